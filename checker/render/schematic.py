"""Lay a network out as a schematic: tracks run left to right in lanes, joined by diagonals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, groupby, pairwise

from checker.render.chainage import Chainage
from checker.render.scene import XY
from dsl.model import Edge, Spec, Track

LANE = 58.0
_SLOPE = 34.0
"""The width of a diagonal."""


class Schematic:
    def __init__(self, spec: Spec, room: Mapping[Track, float]) -> None:
        """`room` is the least width of some tracks, for what is to be written on them."""
        self.spec, self.chainage = spec, Chainage(spec)
        self.order = sorted(spec.vertices, key=self.chainage.at.__getitem__)
        rank = {vertex: i for i, vertex in enumerate(self.order)}
        self.lefts: dict[str, list[str]] = defaultdict(list)
        for vertex, other in spec.track_between:
            if rank[other] < rank[vertex]:
                self.lefts[vertex].append(other)
        self.x = dict(self._columns(room))
        self.lane: dict[str, float] = {}
        self.shapes: dict[Edge, list[XY]] = {}
        """The line of each track, in either direction."""
        self._used: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for chain in sorted(self._chains(), key=lambda chain: self.x[chain[0]] - self.x[chain[-1]]):
            cuts = [
                0,
                *(i for i in range(1, len(chain) - 1) if chain[i] in self.lane),
                len(chain) - 1,
            ]
            side = 0
            for first, last in pairwise(cuts):
                # A line that crosses another comes out on its far side.
                side = -self._lay(chain[first : last + 1], side)

    def point(self, vertex: str) -> XY:
        return self.x[vertex], self.lane[vertex] * LANE

    def _columns(self, room: Mapping[Track, float]) -> Iterator[tuple[str, float]]:
        """In the order of chainage, with long tracks shortened and short ones stretched."""
        placed: dict[str, float] = {}
        x = 0.0
        for _, level in groupby(self.order, key=lambda vertex: round(self.chainage.at[vertex], 3)):
            vertices = list(level)
            for vertex in vertices:
                for left in self.lefts[vertex]:
                    track = self.spec.track_between[left, vertex]
                    width = max(_SLOPE, min(4.5 * math.sqrt(track.length), 170), room.get(track, 0))
                    x = max(x, placed.get(left, x) + width)
            placed.update(dict.fromkeys(vertices, x))
        yield from placed.items()

    def _chains(self) -> Iterator[list[str]]:
        """The longest ways that a train could take, until every track is on one."""
        best: dict[Edge, tuple[float, Edge | None]] = {}
        for vertex in self.order:
            for left in self.lefts[vertex]:
                ways = [(best[e][0], e) for e in self._before((left, vertex))]
                length, before = max(ways, key=lambda way: way[0], default=(0.0, None))
                best[left, vertex] = length + self._worth(left, vertex), before
        left_over = dict.fromkeys(sorted(best, key=lambda edge: -best[edge][0]))
        while left_over:
            edge: Edge | None = next(iter(left_over))
            chain = [edge[1]] if edge else []
            while edge:
                del left_over[edge]
                chain.insert(0, edge[0])
                options = (e for e in self._before(edge) if e in left_over)
                edge = max(options, key=lambda e: best[e][0], default=None)
            yield chain

    def _worth(self, left: str, right: str) -> float:
        """Of two ways, the straight one has fewer junctions."""
        junction = len(self.chainage.neighbours[right]) > 2
        return self.x[right] - self.x[left] - junction * _SLOPE / 2

    def _before(self, edge: Edge) -> Iterable[Edge]:
        start, end = edge
        lefts = self.lefts[start]
        return [(left, start) for left in lefts if self.chainage.joined(left, start, end)]

    def _lay(self, chain: list[str], side: int) -> int:
        """Put a chain in a free lane, if possible to one side. Returns the side that it took."""
        known = [self.lane[end] for end in (chain[0], chain[-1]) if end in self.lane]
        low, high = self.x[chain[0]], self.x[chain[-1]]
        junctions_only = all(len(self.chainage.neighbours[v]) > 2 for v in chain[1:-1])
        if len(set(known)) == 2 and junctions_only and len(chain) <= 3:
            for vertex in chain[1:-1]:
                self.lane[vertex] = known[0] + (known[1] - known[0]) * (self.x[vertex] - low) / (
                    high - low or 1
                )
            for left, right in pairwise(chain):
                self._join(left, right, [])
            return 0
        home = round(sum(known) / len(known)) if known else 0
        outward = side or (1 if home > 0 or not known else -1)

        def free(lane: int) -> bool:
            return all(end < low - 1 or start > high + 1 for start, end in self._used[lane])

        lane = next(
            n for step in count() for n in (home + step * outward, home - step * outward) if free(n)
        )
        self._used[lane].append(
            (low + 2 * (chain[0] in self.lane), high - 2 * (chain[-1] in self.lane))
        )
        for vertex in chain:
            self.lane.setdefault(vertex, lane)
        for left, right in pairwise(chain):
            turning = [self.lane[end] != lane for end in (left, right)]
            slope = min(_SLOPE, (self.x[right] - self.x[left]) / max(sum(turning), 1))
            bends = (self.x[left] + slope, self.x[right] - slope)
            self._join(left, right, [(x, lane * LANE) for x, turns in zip(bends, turning) if turns])
        return (lane > home) - (lane < home)

    def _join(self, left: str, right: str, bends: list[XY]) -> None:
        self.shapes[left, right] = list(
            dict.fromkeys([self.point(left), *bends, self.point(right)])
        )
        self.shapes[right, left] = self.shapes[left, right][::-1]

    def between(self, edge: Edge, start: float, end: float) -> list[XY]:
        """The line of a part of a track, given in metres along an edge."""
        points = self.shapes[edge]
        scale = (
            sum(math.dist(*pair) for pair in pairwise(points))
            / self.spec.track_between[edge].length
        )
        found, start, end = [], start * scale, end * scale
        for a, b in pairwise(points):
            length = math.dist(a, b)
            if start <= length + 1e-6 and end >= 0:
                shares = max(start / length, 0), min(end / length, 1)
                found += [(a[0] + s * (b[0] - a[0]), a[1] + s * (b[1] - a[1])) for s in shares]
            start, end = start - length, end - length
        return found or points[-1:] * 2
