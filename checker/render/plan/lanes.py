"""How high each road lies: near its parents, and level but where a line fans out for a station."""

from __future__ import annotations

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise

from checker.render.plan.roads import TrackRow
from checker.render.plan.stacking import stacked
from checker.render.tracks import Tracks
from checker.solvers.clock import Clock
from checker.solvers.lp import Program

_LONGEST_CROSSOVER = 500.0
"""Metres. A longer link between two roads gets a lane."""
_BEND = 2500.0
"""A road bends by one lane if that closes up this many points of empty lane beside it."""
_FORK = 150.0
"""The same for a diagonal that gets one lane shorter."""


class Lanes:
    def __init__(
        self,
        tracks: Tracks,
        roads: Sequence[TrackRow],
        x: Mapping[str, float],
        clearance: Mapping[str, float],
    ) -> None:
        """`clearance` is the room that the end of a road needs beyond its vertex."""
        self.tracks, self.roads, self.x = tracks, roads, x
        self.height = stacked(tracks, roads, x)
        self.crossovers = {i for i, road in enumerate(roads) if self._is_crossover(i, road)}
        """They run straight from one parent to the other, and have no lane."""
        self.extents = {
            i: tuple(
                x[vertex]
                + side * (clearance.get(vertex, 16.0) if parent is None else -0.25)
                + side * 40.0 * self.turns_at(vertex)
                for side, vertex, parent in zip((-1, 1), road.ends, road.parents)
            )
            for i, road in enumerate(roads)
            if i not in self.crossovers
        }
        self.bends = list(self._open_line())
        """The places at which roads may change lane, all at once. They part the plan in zones."""
        self._lane = self._solved()

    def at(self, road: int, x: float) -> int:
        return self._lane[road, bisect(self.bends, x)]

    def turns_at(self, vertex: str) -> bool:
        """A loop turns here: the two tracks of this vertex lie on one side of it."""
        sides = [self.x[other] < self.x[vertex] for other in self.tracks.neighbours[vertex]]
        return sides in ([True, True], [False, False])

    def _is_crossover(self, i: int, road: TrackRow) -> bool:
        tracks, (left, right) = self.tracks, (self.x[end] for end in road.ends)
        heights = sorted(self.height[parent] for _, parent in road.forks)
        return (
            len(heights) == 2
            and heights[0] < self.height[i] < heights[1]
            and sum(map(tracks.length, road.edges)) <= _LONGEST_CROSSOVER
            and all(len(tracks.neighbours[vertex]) == 2 for vertex in road.vertices[1:-1])
            and not any(edge in tracks.platforms_on for edge in road.edges)
            and not any(map(self.turns_at, road.ends))
            and not any(
                heights[0] < height < heights[1]
                and len(other.forks) < 2
                and any(left <= self.x[end] <= right for end in other.ends)
                for other, height in zip(self.roads, self.height)
            )
        )

    def _open_line(self) -> Iterator[float]:
        """The middle of the first and the last gap between columns, in each plain stretch."""
        x, busy = self.x, list[tuple[float, float]]()
        busy += [(x[a], x[b]) for a, b in self.tracks.platforms_on if x[a] < x[b]]
        for i, road in enumerate(self.roads):
            if i in self.crossovers:
                busy.append((x[road.ends[0]], x[road.ends[1]]))
            else:
                first, last = self.extents[i]
                busy += [(first, x[road.vertices[1]]), (x[road.vertices[-2]], last)]
        busy.sort(reverse=True)
        reach, gaps = -math.inf, []
        for left, right in pairwise(sorted(set(x.values()))):
            while busy and busy[-1][0] < right:
                reach = max(reach, busy.pop()[1])
            if reach <= left:
                gaps.append((len(busy), (left + right) / 2))
        for _, stretch in groupby(gaps, key=lambda gap: gap[0]):
            first, *_, last = [middle for _, middle in stretch] * 2
            yield from dict.fromkeys((first, last))

    def _solved(self) -> dict[tuple[int, int], int]:
        program, height, bends = Program(), self.height, self.bends
        lane: dict[tuple[int, int], int] = {}
        for i, (first, last) in self.extents.items():
            for zone in range(bisect(bends, first), bisect(bends, last) + 1):
                lane[i, zone] = program.variable(0, math.inf, drag=1e-3)
                if (i, zone - 1) in lane:  # The lesser roads give way.
                    terms = (lane[i, zone], 1), (lane[i, zone - 1], -1)
                    program.equal(terms, 0, _BEND * (1 + 0.5 / (1 + i)))

        pulls: dict[tuple[int, int], float] = defaultdict(float)

        def keep_apart(one: int, other: int, x: float, pull: float) -> None:
            pair = sorted((one, other), key=height.__getitem__)
            upper, lower = (lane[i, bisect(bends, x)] for i in pair)
            pulls[upper, lower] += pull

        for i, road in enumerate(self.roads):
            for vertex, parent in road.forks[: 1 if i in self.crossovers else 2]:
                other = road.forks[1][1] if i in self.crossovers else i
                if (other, bisect(bends, self.x[vertex])) in lane:
                    keep_apart(other, parent, self.x[vertex], _FORK)
        events = [(end, i) for i, extent in self.extents.items() for end in extent]
        present: list[int] = []
        for (x, i), (until, _) in pairwise(sorted([*events, *((x, -1) for x in bends)])):
            if i in present:
                present.remove(i)
            elif i >= 0:
                present.insert(bisect(present, height[i], key=height.__getitem__), i)
            for upper, lower in pairwise(present):
                keep_apart(upper, lower, x, until - x)
        for (upper, lower), pull in pulls.items():
            program.at_most([(upper, 1), (lower, -1)], -1)
            program.cost(lower, pull)
            program.cost(upper, -pull)
        program.at_most([(0, 1)], math.inf)  # A program needs a row.
        best = program.solve(Clock(math.inf))
        assert best, "roads in one order can always be given lanes"
        return {key: round(best.steps[variable]) for key, variable in lane.items()}
