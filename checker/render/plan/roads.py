"""Split a network into roads: the chains of tracks that the plan draws straight."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from checker.render.tracks import Tracks, back
from checker.witness.route import vertices_of
from dsl.model import Edge

_TURNOUT = 60.0
"""Points. A way over a crossover meets more turnouts than the straight one, and is no better."""


@dataclass(frozen=True)
class TrackRow:
    vertices: tuple[str, ...]
    """From left to right."""
    parents: tuple[int | None, int | None]
    """The earlier roads that it leaves and joins."""

    @property
    def edges(self) -> list[Edge]:
        return list(pairwise(self.vertices))

    @property
    def ends(self) -> tuple[str, str]:
        return self.vertices[0], self.vertices[-1]

    @property
    def forks(self) -> list[tuple[str, int]]:
        """Each end that lies on another road, with that road."""
        return [(end, parent) for end, parent in zip(self.ends, self.parents) if parent is not None]


def roads(tracks: Tracks, x: Mapping[str, float]) -> list[TrackRow]:
    """The main lines come first, then what branches off them."""
    rightward = [(a, b) for a in x for b in tracks.neighbours[a] if x[a] < x[b]]
    owner: dict[str, int] = {}
    found: list[TrackRow] = []
    groups = list(_groups(tracks, rightward, owner))
    for group in groups:
        chain = _straightest(tracks, group, x, owner)
        vertices = vertices_of(chain)
        road = TrackRow(vertices, (owner.get(vertices[0]), owner.get(vertices[-1])))
        for vertex in vertices:
            owner.setdefault(vertex, len(found))
        found.append(road)
        laid = set(chain)
        groups += _groups(tracks, [edge for edge in group if edge not in laid], owner)
    return found


def _groups(tracks: Tracks, edges: list[Edge], laid: Mapping[str, int]) -> Iterable[list[Edge]]:
    """The edges that hang together, other than by a road. They keep their order."""
    part: dict[str, str] = {}
    groups: dict[object, list[Edge]] = {}
    for edge in edges:
        free = [vertex for vertex in edge if vertex not in laid]
        stack = [vertex for vertex in free[:1] if vertex not in part]
        while stack:
            if (vertex := stack.pop()) not in part and vertex not in laid:
                part[vertex] = free[0]
                stack += tracks.neighbours[vertex]
        groups.setdefault(part[free[0]] if free else edge, []).append(edge)
    return groups.values()


def _straightest(
    tracks: Tracks, edges: list[Edge], x: Mapping[str, float], laid: Mapping[str, int]
) -> list[Edge]:
    """The widest way that a train could take, over few turnouts and on their faster legs."""

    def behind(edge: Edge) -> Iterator[Edge]:
        ways = () if edge[0] in laid else map(back, tracks.onward(back(edge)))
        return (way for way in ways if way in best)

    best: dict[Edge, tuple[float, Edge | None]] = {}
    for edge in edges:
        before = max(behind(edge), key=lambda way: best[way][0], default=None)
        width, speed = x[edge[1]] - x[edge[0]], tracks.spec.track_between[edge].speed
        worth = width * (1 - 0.1 / (1 + speed)) - _TURNOUT * (len(tracks.neighbours[edge[1]]) > 2)
        best[edge] = worth + (best[before][0] if before else 0.0), before
    continued = {way for edge in edges for way in behind(edge)}
    chain = [max((edge for edge in edges if edge not in continued), key=lambda e: best[e][0])]
    while before := best[chain[-1]][1]:
        chain.append(before)
    return chain[::-1]
