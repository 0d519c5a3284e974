"""How the tracks of a network lie together, whichever way trains may run on them."""

from __future__ import annotations

import heapq
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from checker.witness.route import track_name, vertices_of
from dsl.model import Edge, Spec, Station


class Platform(NamedTuple):
    """A chain of a station's tracks."""

    station: str
    vertices: tuple[str, ...]

    @property
    def name(self) -> str:
        return track_name((self.vertices[0], self.vertices[-1]))

    @property
    def edges(self) -> list[Edge]:
        return list(pairwise(self.vertices))


class Tracks:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for vertex, other in spec.track_between:
            self.neighbours[vertex].append(other)
        self.platforms = {
            name: sorted(self._platforms(station), key=lambda platform: _natural(platform.name))
            for name, station in spec.stations.items()
        }
        self.platforms_on: dict[Edge, list[Platform]] = {}
        """Under both directions of a track. Stations may overlap."""
        for platform in (one for own in self.platforms.values() for one in own):
            for way in both_ways(platform.edges):
                self.platforms_on.setdefault(way, []).append(platform)

    def length(self, edge: Edge) -> float:
        return self.spec.track_between[edge].length

    def onward(self, edge: Edge) -> list[Edge]:
        """The edges that lie ahead of one: some train can pass between them, one way or other."""
        (came, vertex), successors = edge, self.spec.successors
        ahead = [(vertex, other) for other in self.neighbours[vertex] if other != came]
        return [
            way
            for way in ahead
            if not ahead[1:]
            or way in successors.get(edge, ())
            or back(edge) in successors.get(back(way), ())
        ]

    def stations_on(self, edge: Edge) -> list[str]:
        return [platform.station for platform in self.platforms_on.get(edge, ())]

    def reached(self, start: Iterable[Edge]) -> Iterator[tuple[float, Edge, Edge | None]]:
        """Nearest first: the metres to the end of each edge ahead, and the edge before it."""
        queue = sorted((self.length(edge), edge, edge) for edge in start)
        seen: set[Edge] = set()
        while queue:
            metres, edge, before = heapq.heappop(queue)
            if edge not in seen:
                seen.add(edge)
                yield metres, edge, None if before == edge else before
                for way in self.onward(edge):
                    heapq.heappush(queue, (metres + self.length(way), way, edge))

    def shortest(self, start: Iterable[Edge], goal: Collection[Edge]) -> list[Edge]:
        """A way with no reversal, from one of some edges to one of others. Empty if none."""
        befores: dict[Edge, Edge | None] = {}
        for _, edge, before in self.reached(start):
            befores[edge] = before
            if edge in goal:
                way = [edge]
                while earlier := befores[way[-1]]:
                    way.append(earlier)
                return way[::-1]
        return []

    def _platforms(self, station: Station) -> Iterator[Platform]:
        tracks = (self.spec.track_between[edge] for edge in sorted(station.edges))
        left = dict.fromkeys(both_ways(track.edges[0] for track in tracks))
        while left:
            chain = [next(iter(left))]
            del left[chain[0]], left[back(chain[0])]
            for _ in range(2):
                while way := next((e for e in self.onward(chain[-1]) if e in left), None):
                    del left[way], left[back(way)]
                    chain.append(way)
                chain = way_back(chain)
            yield Platform(station.name, vertices_of(chain))


def back(edge: Edge) -> Edge:
    return edge[1], edge[0]


def both_ways(edges: Iterable[Edge]) -> list[Edge]:
    return [way for edge in edges for way in (edge, back(edge))]


def way_back(way: Sequence[Edge]) -> list[Edge]:
    return [back(edge) for edge in reversed(way)]


def _natural(name: str) -> list[str]:
    """Platform 2 comes before platform 10."""
    return [part.rjust(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
