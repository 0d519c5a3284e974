"""Warnings about a valid spec that is probably not what its author meant."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from dsl.errors import Diagnostic, did_you_mean
from dsl.model import Edge, Located, Spec
from dsl.words import clock, number

_LONG_BLOCK = 5000.0
"""Metres."""
_MOST_DEAD_ENDS = 50
"""Each is compared with the names of the others, so this keeps linting linear."""


def likely_slips(spec: Spec) -> Iterator[Diagnostic]:
    def warning(code: str, message: str, thing: Located, hint: str | None = None) -> Diagnostic:
        return Diagnostic(code, message, thing.span or spec.file, hint, "warning")

    degree = Counter(vertex for vertex, _ in spec.track_between)
    buffer_stops = {v for station in spec.stations.values() for edge in station.edges for v in edge}
    plain = (v for v in spec.vertices.values() if not v.separates and v.name not in buffer_stops)
    dead_ends = [vertex for vertex in plain if degree[vertex.name] == 1]
    for vertex in dead_ends[:_MOST_DEAD_ENDS]:
        apart = (n for n in spec.vertices if (n, vertex.name) not in spec.track_between)
        others = [n for n in apart if n != vertex.name and degree[n] == 1]
        loose = [n for n in others if not spec.vertices[n].border]
        if hint := did_you_mean(vertex.name, loose) or did_you_mean(vertex.name, others):
            message = f"{vertex.name} is a dead end, and may be a misspelt vertex"
            yield warning("dead-end", message, vertex, hint)

    used = {stop.station for train in spec.trains.values() for stop in train.stops}
    used.update(station for train in spec.trains.values() for station in train.may_stop)
    for station in spec.stations.values():
        if station.name not in used:
            yield warning("unused-station", f"no train stops at {station.name}", station)

    for limit in spec.limits:
        if all(spec.track_between[edge].speed <= limit.speed for edge in limit.edges):
            message = "this limit changes nothing: the track's own speed is no higher"
            yield warning("idle-limit", message, limit, "the lowest limit binds")

    for edge, metres in _long_blocks(spec):
        message = (
            f"a train can run {number(metres / 1000, 1)} km from {edge[0]} with no end of authority"
        )
        hint = "once a spec has a signal, axle counters only detect trains"
        yield warning("long-block", message, spec.track_between[edge], hint)

    for train in spec.trains.values():
        stops = [window for stop in train.stops for window in (stop.arrive, stop.depart)]
        earliest = 0.0
        for window in (train.enter.time, *stops, train.exit.time):
            if window.high < earliest:
                message = f"this is before {clock(earliest, short=True)}, which comes first"
                yield warning("order", message, window, "after midnight, count on: 24:10")
                break
            earliest = max(earliest, window.low)


def _long_blocks(spec: Spec) -> Iterator[tuple[Edge, float]]:
    """Each edge on which a long stretch with no signal or VSS border begins, and its length."""
    seen: set[Edge] = set()

    def ends_on(edge: Edge) -> list[float]:
        track, vertex = spec.track_between[edge], spec.vertices[edge[0]]
        vss = (at if edge[0] == track.start else track.length - at for at in track.vss)
        signals = (signal.at for signal in spec.signals_on.get(edge, ()))
        return sorted(
            [*vss, *signals, *([0.0] if vertex.border or vertex.separates == "vss" else [])]
        )

    for first in (edge for edge in spec.successors if spec.signals and ends_on(edge)):
        places = ends_on(first)
        longest = max((b - a for a, b in pairwise(places)), default=0.0)
        ways = [(first, spec.track_between[first].length - places[-1])]
        for edge, metres in ways:
            longest = max(longest, metres)
            for onward in (own for own in spec.successors[edge] if own not in seen):
                if ahead := ends_on(onward):
                    longest = max(longest, metres + ahead[0])
                else:
                    seen.add(onward)
                    ways.append((onward, metres + spec.track_between[onward].length))
        if longest > _LONG_BLOCK:
            yield first, longest
