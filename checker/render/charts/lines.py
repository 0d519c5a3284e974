"""Which lines a network has, going by where its trains run."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby, pairwise

from checker.render.charts.line import NEAR, Corridor
from checker.render.tracks import Tracks, back, way_back
from checker.witness.route import Route, vertices_of
from dsl.model import Edge

_MOST_LINES = 12


def lines_of(tracks: Tracks, routes: Iterable[Sequence[str]]) -> tuple[list[Corridor], int]:
    """The busiest first, and how many tracks with trains are on none of them."""
    distinct = _distinct(tracks, routes)
    traffic: dict[Edge, float] = defaultdict(float)
    for route, count in distinct.items():
        for edge in route.edges:
            traffic[edge] = traffic[back(edge)] = traffic[edge] + count * tracks.length(edge)
    lines, covered = list[Corridor](), set[Edge]()
    while len(lines) < _MOST_LINES:
        fresh = {route: [e for e in route.edges if e not in covered] for route in distinct}
        route = max(distinct, key=lambda route: sum(map(traffic.__getitem__, fresh[route])))
        if not fresh[route]:
            break
        spine = _up_to_a_turn(tracks, _with_junctions(tracks, route.edges, covered))
        lines.append(line := Corridor(tracks, _as_declared(tracks, spine)))
        _widen(line, distinct, covered)
        if covered >= line.placed.keys():
            lines.pop()
            del distinct[route]
        line.borrowed = covered & line.placed.keys()
        covered |= line.placed.keys()
    return lines, len(traffic.keys() - covered) // 2


def line_along(
    tracks: Tracks, way: Sequence[Edge], ends: tuple[str, str], routes: Iterable[Sequence[str]]
) -> Corridor:
    line = Corridor(tracks, way, ends)
    _widen(line, _distinct(tracks, routes), tracks.spec.track_between)
    return line


def take_in(line: Corridor, edges: Iterable[Edge]) -> None:
    """Place tracks that no train uses, if they lie beside the line."""
    for edge in edges:
        if edge not in line.placed:
            behind, ahead = (line.tracks.shortest([e], line.placed) for e in (back(edge), edge))
            way = [*way_back(behind[1:]), *(ahead or [edge])]
            route = Route(line.tracks.spec, vertices_of(way))
            line.lay(route, line.tracks.spec.track_between)


def _distinct(tracks: Tracks, routes: Iterable[Sequence[str]]) -> dict[Route, int]:
    counts = Counter(map(tuple, routes)).most_common()
    return {Route(tracks.spec, vertices): count for vertices, count in counts}


def _widen(line: Corridor, routes: Collection[Route], elsewhere: Collection[Edge]) -> None:
    """A route may touch the line only by the tracks of another."""
    count = 0
    while count < (count := len(line.placed)):
        for route in routes:
            line.lay(route, elsewhere)


def _with_junctions(tracks: Tracks, edges: list[Edge], covered: Collection[Edge]) -> list[Edge]:
    """What is new in a route, out to the stations where it meets other lines."""
    new = [i for i, edge in enumerate(edges) if edge not in covered]

    def beyond(rest: list[Edge]) -> int:
        """How many edges lead to the far end of the next station, or else a little way on."""
        count, metres, near = 0, 0.0, 0
        for stations, group in groupby(rest, key=tracks.stations_on):
            for edge in group:
                count += 1
                near += metres < NEAR
                metres += tracks.length(edge)
            if stations:
                return count
        return near

    first, last = new[0], new[-1]
    return edges[first + 1 - beyond(edges[first::-1]) : last + beyond(edges[last:])]


def _up_to_a_turn(tracks: Tracks, edges: list[Edge]) -> list[Edge]:
    """Without the loop in which it turns, and its way back."""
    seen: dict[Edge, int] = {}
    end = len(edges)
    for i, edge in enumerate(edges):
        if (before := seen.get(back(edge), seen.get(edge))) is not None:
            end = before + 1 if back(edge) in seen else i
            break
        seen[edge] = i
    visits, metres = list[tuple[str, int, float]](), 0.0
    for i, edge in enumerate(edges[:end]):
        metres += tracks.length(edge)
        for name in tracks.stations_on(edge)[:1]:
            if (
                visits
                and visits[-1][0] == name
                and metres - tracks.length(edge) < visits[-1][2] + NEAR / 3
            ):
                visits.pop()
            visits.append((name, i, metres))
    names = [name for name, _, _ in visits]
    for again, name in enumerate(names):
        if (first := names.index(name)) < again:
            circle = again - first > 2 and not {*names[:first]} & {*names[again + 1 : again + 2]}
            return edges[: visits[again if circle else first][1] + 1]
    return edges[:end]


def _as_declared(tracks: Tracks, spine: list[Edge]) -> list[Edge]:
    """It runs from the end whose tracks the spec names first."""
    rank = {edge: i for i, edge in enumerate(tracks.spec.track_between)}
    rising = sum(1 if rank[a] < rank[b] else -1 for a, b in pairwise(spine))
    forward = rising > 0 if rising else rank[spine[0]] < rank[back(spine[0])]
    return spine if forward else way_back(spine)
