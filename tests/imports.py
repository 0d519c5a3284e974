"""What the tests of the importers share."""

import heapq
from pathlib import Path

from checker import import_file, lint, load


def imported(format, content, name="in", **options):
    """The spec and the account. It works in the current folder."""
    if isinstance(content, Path):
        source = content
    else:
        (source := Path(name)).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
    account = import_file(format, source, to=f"{format}.rail", **options)
    assert [found for found in lint(f"{format}.rail") if found.severity == "error"] == []
    return load(f"{format}.rail"), account


def distance(spec, starts, ends):
    """The shortest way between two sets of vertices with no reversal; None if there is none."""
    starts, ends = ({given} if isinstance(given, str) else given for given in (starts, ends))
    queue = sorted((spec.track_between[e].length, e) for e in spec.successors if e[0] in starts)
    seen = set()
    while queue:
        metres, edge = heapq.heappop(queue)
        if edge[1] in ends:
            return round(metres, 3)
        for onward in spec.successors[edge] if edge not in seen else ():
            heapq.heappush(queue, (metres + spec.track_between[onward].length, onward))
        seen.add(edge)
    return None


def profile(spec, start):
    """Along a plain line from its end: the length, km/h and ‰ of each stretch."""
    edges, stretches = [next(edge for edge in spec.successors if edge[0] == start)], []
    for edge in edges:
        track = spec.track_between[edge]
        speed = min([track.speed, *(limit.speed for limit in spec.limits_on.get(edge, ()))])
        values = round(3.6 * speed, 6), round(1000 * track.gradient_from(edge[0]), 6)
        before = stretches.pop()[0] if stretches and stretches[-1][1:] == values else 0
        stretches.append((round(before + track.length, 3), *values))
        edges += spec.successors[edge][:1]
    return stretches


def platforms(spec, station):
    """The metres of track in a station."""
    return round(
        sum(
            {
                spec.track_between[e]: spec.track_between[e].length
                for e in spec.stations[station].edges
            }.values()
        ),
        1,
    )
