"""The text of an imported network."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

from dsl.importers.account import WIDTH
from dsl.model import Edge, Limit, Signal, Track, Vertex
from dsl.printer import metres, name
from dsl.values import units_of
from dsl.words import number

_SPEEDS = units_of("speed")

Neighbours = tuple[str, str]
"""The neighbours that a train comes from and goes to."""


@dataclass
class WrittenNetwork:
    vertices: list[Vertex] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    moves: dict[str, set[Neighbours]] = field(default_factory=dict)
    """A vertex with two neighbours that is not listed lets trains through."""
    stations: dict[str, list[Edge]] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    unit: str = "km/h"
    """That of the source's speeds."""

    def blocks(self) -> Iterator[Iterable[str]]:
        speeds = Counter(track.speed for track in self.tracks)
        usual = math.inf if math.inf in speeds else speeds.most_common(1)[0][0]
        min_block = Counter(track.min_block for track in self.tracks).most_common(1)[0][0]
        yield [
            *[f"default speed {speed_text(usual, self.unit)}"] * (usual < math.inf),
            *[f"default min_block {metres(min_block)}"] * bool(min_block),
        ]
        yield self._borders()
        yield (wrapped(f"station {name(s)}:", _paths(edges)) for s, edges in self.stations.items())
        yield (_track(track, usual, min_block, self.unit) for track in self.tracks)
        yield self._junctions()
        yield self._limits()
        yield map(_signal, self.signals)

    def _limits(self) -> Iterator[str]:
        by_speed: dict[float, list[Edge]] = defaultdict(list)
        for limit in self.limits:
            by_speed[limit.speed] += sorted(limit.edges)
        for speed, edges in by_speed.items():
            yield from (f"limit {path} {speed_text(speed, self.unit)}" for path in _paths(edges))

    def _borders(self) -> Iterator[str]:
        by_headway: dict[float, list[str]] = defaultdict(list)
        for vertex in (vertex for vertex in self.vertices if vertex.border):
            by_headway[vertex.headway].append(name(vertex.name))
        for seconds, names in by_headway.items():
            yield wrapped("border", names) + f" headway {number(seconds, 6)} s" * bool(seconds)
        for kind in ("ttd", "vss"):
            if names := [
                name(v.name) for v in self.vertices if v.separates == kind and not v.border
            ]:
                yield wrapped(kind, names)

    def _junctions(self) -> Iterator[str]:
        edges = {edge for track in self.tracks for edge in track.edges}
        neighbours: dict[str, list[str]] = defaultdict(list)
        for track in self.tracks:
            neighbours[track.start].append(track.end)
            neighbours[track.end].append(track.start)
        throws = {vertex.name: vertex.throw for vertex in self.vertices}
        for vertex, near in neighbours.items():
            if len(near) > 1 and vertex in self.moves:
                line = _junction(vertex, near, self.moves[vertex], edges)
                throw = throws[vertex] * bool(self.moves[vertex])
                yield from [line + f" throw {number(throw)} s" * bool(throw)] * bool(line)


def _junction(vertex: str, near: list[str], moves: set[Neighbours], edges: set[Edge]) -> str:
    """In the plainest form that has just these moves; empty if none is needed."""

    def drivable(options: Iterable[Neighbours]) -> set[Neighbours]:
        return {
            (a, b) for a, b in options if a != b and (a, vertex) in edges and (vertex, b) in edges
        }

    def amounts_to(pairs: list[Neighbours]) -> bool:
        return drivable(move for pair in pairs for move in (pair, pair[::-1])) == drivable(moves)

    if len(near) == 2 and amounts_to([(near[0], near[1])]):
        return ""
    for toe in near if len(near) == 3 else ():
        left, right = (arm for arm in near if arm != toe)
        if amounts_to([(toe, left), (toe, right)]):
            return f"turnout {name(vertex)}: {name(toe)} -> {name(left)} | {name(right)}"
    ways = [[m for m in (pair, pair[::-1]) if m in moves] for pair in combinations(near, 2)]
    written = [(" -- " if both[1:] else " -> ").join(map(name, both[0])) for both in ways if both]
    arms = Counter(a for a, _ in moves)
    kind = _FOUR_ARMS.get(tuple(sorted(arms.values())), "junction")
    kind = kind if len(near) == 4 and all(len(both) != 1 for both in ways) else "junction"
    return (
        wrapped(f"{kind} {name(vertex)}:", written)
        if written
        else f"junction {name(vertex)} closed"
    )


_FOUR_ARMS: dict[tuple[int, ...], str] = {
    (1, 1, 1, 1): "crossing",
    (1, 1, 2, 2): "single_slip",
    (2, 2, 2, 2): "double_slip",
}


def _paths(edges: list[Edge]) -> list[str]:
    """Tracks that follow each other in the list make one path, as far as a line has room."""
    listed, done, paths = set(edges), set[Edge](), list[str]()
    first = last = ""
    for start, end in edges:
        if (start, end) not in done:
            done.update(((start, end), (end, start)))
            arrow = " -- " if (end, start) in listed else " -> "
            fits = paths and len(paths[-1] + arrow + start + end) < WIDTH - 10
            if fits and start == last:
                paths[-1], last = paths[-1] + arrow + name(end), end
            elif fits and end == first:
                paths[-1], first = name(start) + arrow + paths[-1], start
            else:
                paths.append(name(start) + arrow + name(end))
                first, last = start, end
    return paths


def _track(track: Track, usual: float, min_block: float, unit: str) -> str:
    arrow = "--" if track.two_way else "->"
    return (
        f"track {name(track.start)} {arrow} {name(track.end)} {metres(track.length)}"
        + (f" speed {speed_text(track.speed, unit)}" if track.speed != usual else "")
        + f" gradient {number(1000 * track.gradient, 6)} ‰" * bool(track.gradient)
        + f" min_block {metres(track.min_block)}" * (track.min_block != min_block)
        + " unbreakable" * track.unbreakable
    )


def _signal(signal: Signal) -> str:
    place = f" at {metres(signal.at)}" * bool(signal.at)
    return f"signal {name(signal.name or '')}: {' -> '.join(map(name, signal.edge))}{place}"


def speed_text(value: float, unit: str) -> str:
    """In this unit if it is round there, or else in another in which it is."""
    for own in (unit, *_SPEEDS) if math.isfinite(value) else ():
        if math.isclose(value / _SPEEDS[own], round(value / _SPEEDS[own]), rel_tol=1e-12):
            return f"{round(value / _SPEEDS[own])} {own}"
    return f"{value:.15g} m/s"


def wrapped(head: str, items: Iterable[str], margin: str = "  ") -> str:
    lines = [head]
    for item in items:
        if len(lines[-1]) + len(item) > WIDTH and lines[-1] != head:
            lines.append(margin[:-1])
        lines[-1] += f" {item},"
    return "\n".join(lines).removesuffix(",")
