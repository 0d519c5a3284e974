"""Lay a network out as a schematic: roads run left to right in lanes, joined by diagonals."""

from __future__ import annotations

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from checker.render.plan.columns import columns
from checker.render.plan.lanes import Lanes
from checker.render.plan.roads import TrackRow, roads
from checker.render.scene import XY
from checker.render.tracks import Tracks, back
from dsl.model import Edge, Track

LANE = 54.0
_SLOPE = 34.0
"""The width of a diagonal from one lane to the next."""


class Schematic:
    def __init__(
        self, tracks: Tracks, room: Mapping[Track, float], clearance: Mapping[str, float]
    ) -> None:
        """`room` is the least width of some tracks, and `clearance` the room beyond some ends."""
        self.tracks, self.room = tracks, room
        self._column = columns(tracks, room)
        self.roads = roads(tracks, self._column)
        self.lanes = Lanes(tracks, self.roads, self._column, clearance)
        self._bends = {x: width for x in self.lanes.bends if (width := self._bend(x))}
        self._x = self._widened()
        """Where each column and each bend comes to lie, with room for the diagonals."""
        self.shapes: dict[Edge, list[XY]] = {}
        """The line of each track, in either direction."""
        for i, road in enumerate(self.roads):
            for edge, line in zip(road.edges, self._lines(i, road)):
                self.shapes[edge], self.shapes[back(edge)] = line, line[::-1]

    def _lane(self, road: int, vertex: str) -> int:
        return self.lanes.at(road, self._column[vertex])

    def _point(self, road: int, vertex: str) -> XY:
        return self._x[self._column[vertex]], self._lane(road, vertex) * LANE

    def _bend(self, x: float) -> float:
        """The width of the diagonals of all roads that change lane at a place."""
        present = (i for i, (first, last) in self.lanes.extents.items() if first < x < last)
        steps = (self.lanes.at(i, x) - self.lanes.at(i, x - 0.1) for i in present)
        return _width(max(map(abs, steps), default=0))

    def _needs(self) -> Iterator[tuple[str, str, float]]:
        """Pairs of vertices, and how far apart they must be for the diagonals."""
        column, lanes = self._column, self.lanes
        for i, road in enumerate(self.roads):
            if i in lanes.crossovers:
                (start, one), (end, other) = road.forks
                yield start, end, _width(self._lane(one, start) - self._lane(other, end))
                continue
            widths: dict[Edge, float] = defaultdict(float)
            for vertex, parent in road.forks:
                side = road.ends.index(vertex)
                low, high = sorted(self._lane(own, vertex) for own in (i, parent))
                widths[road.edges[-side]] += (width := _width(high - low))
                # The diagonal is over before a road begins in a lane that it passes.
                for other in lanes.extents if high - low > 1 else ():
                    end = self.roads[other].ends[side]
                    near = abs(column[end] - column[vertex]) < width + 8
                    sibling = self.roads[other].parents[side] == parent
                    if near and not sibling and low < self._lane(other, end) < high:
                        yield (end, vertex, width + 8) if side else (vertex, end, width + 8)
            for edge, width in widths.items():
                yield *edge, width + self.room.get(self.tracks.spec.track_between[edge], 0.0)

    def _widened(self) -> dict[float, float]:
        """Whole columns move, so that no vertex passes another. A bend is where it ends."""
        needs: dict[float, list[tuple[float, float]]] = defaultdict(list)
        for left, right, width in self._needs():
            if self._column[left] < self._column[right]:
                needs[self._column[right]].append((self._column[left], width))
        moved: dict[float, float] = {}
        shift = 0.0
        for x in sorted({*self._column.values(), *self._bends}):
            least = max((moved[left] + width for left, width in needs[x]), default=x)
            shift = max(shift + self._bends.get(x, 0.0), least - x)
            moved[x] = x + shift
        return moved

    def _lines(self, i: int, road: TrackRow) -> list[list[XY]]:
        if i in self.lanes.crossovers:
            (left, top), (right, bottom) = (self._point(parent, end) for end, parent in road.forks)
            xs = (self._x[self._column[vertex]] for vertex in road.vertices)
            points = [(x, top + (bottom - top) * (x - left) / (right - left)) for x in xs]
            return [list(pair) for pair in pairwise(points)]
        lines = [
            [self._point(i, a), *self._corners(i, a, b), self._point(i, b)] for a, b in road.edges
        ]
        for vertex, parent in road.forks:
            inward = 1 if vertex == road.ends[0] else -1
            (x, y), (_, home) = self._point(i, vertex), self._point(parent, vertex)
            fork = [(x, home), (x + inward * _width((y - home) / LANE), y)]
            if self.lanes.turns_at(vertex):
                angles = [math.pi * step / 12 for step in range(13)]
                fork = [
                    (x - inward * LANE / 2 * math.sin(a), home + (y - home) * (1 - math.cos(a)) / 2)
                    for a in angles
                ]
            if inward > 0:
                lines[0][:1] = fork
            else:
                lines[-1][-1:] = fork[::-1]
        return [list(dict.fromkeys(line)) for line in lines]

    def _corners(self, road: int, left: str, right: str) -> Iterator[XY]:
        """Where a road changes lane between two of its vertices."""
        bends = self.lanes.bends
        for x in bends[bisect(bends, self._column[left]) : bisect(bends, self._column[right])]:
            before, after = self.lanes.at(road, x - 0.1), self.lanes.at(road, x)
            if before != after:
                yield from (
                    (self._x[x] - self._bends[x], before * LANE),
                    (self._x[x], after * LANE),
                )

    def between(self, edge: Edge, start: float, end: float) -> list[XY]:
        """The line of a part of a track, given in metres along an edge."""
        points = self.shapes[edge]
        scale = sum(math.dist(*pair) for pair in pairwise(points)) / self.tracks.length(edge)
        found, start, end = [], start * scale, end * scale
        for a, b in pairwise(points):
            length = math.dist(a, b)
            if start <= length + 1e-6 and end >= 0:
                shares = max(start / length, 0), min(end / length, 1)
                found += [(a[0] + s * (b[0] - a[0]), a[1] + s * (b[1] - a[1])) for s in shares]
            start, end = start - length, end - length
        return found or points[-1:] * 2


def _width(lanes: float) -> float:
    """Of a diagonal. Long ones are steeper."""
    return _SLOPE * min(abs(lanes), 3)
