"""One way for a train through the network: its links, and where it stands for each stop."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from checker.railway.kinematics import Ceiling, Zone, stopping_distance, top_speed
from checker.railway.network import Network
from checker.railway.tolerances import FIT, snapped
from dsl.model import Train


class Visit(NamedTuple):
    """A train's way through one section. Positions count from its entry."""

    train: str
    number: int
    section: int
    first: int
    last: int
    """Indices into the course's links."""
    start: float
    end: float
    kept: int
    """The link whose end the rear must pass to release the section: later without integrity."""
    heading: int
    integrity: bool


def trails(leader: Visit, follower: Visit) -> bool:
    """Whether added borders, or moving block, would let the two share their section."""
    return leader.integrity and leader.heading == follower.heading != 0


@dataclass(frozen=True)
class Course:
    network: Network = field(compare=False, repr=False)
    train: Train
    links: tuple[int, ...]
    berths: tuple[tuple[int, int], ...]
    """For each stop, the indices of the links under the rear and under the front."""

    @cached_property
    def offsets(self) -> list[float]:
        """Where each link starts, and last of all where the route ends."""
        lengths = (self.network.links[link].length for link in self.links)
        return [0.0, *map(snapped, accumulate(lengths))]

    @property
    def end(self) -> float:
        """The front position at the exit."""
        return self.cleared(len(self.links) - 1)

    @cached_property
    def vertices(self) -> list[tuple[str, int]]:
        """Each vertex on the way, with its index in `offsets`."""
        names = [self.network.links[link].origin for link in self.links]
        names.append(self.train.exit.vertex)
        return [(name, i) for i, name in enumerate(names) if name is not None]

    @cached_property
    def stands(self) -> list[tuple[float, float]]:
        """For each stop, the least and the greatest front position."""
        at = self.offsets
        lows = [max(at[front], self.cleared(rear - 1)) for rear, front in self.berths]
        highs = [min(at[front + 1], self.cleared(rear)) for rear, front in self.berths]
        return [(min(low, high), high) for low, high in zip(lows, highs)]

    @cached_property
    def visits(self) -> list[Visit]:
        links, train = [self.network.links[link] for link in self.links], self.train
        visits: list[Visit] = []
        for _, in_ttd in groupby(range(len(links)), key=lambda i: links[i].ttd):
            detected = list(in_ttd)
            for section, in_section in groupby(detected, key=lambda i: links[i].section):
                first, *_, last = [*in_section] * 2
                start, end = self.offsets[first], self.offsets[last + 1]
                kept = last if train.integrity else detected[-1]
                way = (first, last, start, end, kept, links[first].heading, train.integrity)
                visits.append(Visit(train.name, len(visits), section, *way))
        return visits

    def cleared(self, index: int) -> float:
        """The front position at which the rear is at the end of a link."""
        return snapped(self.offsets[index + 1] + self.train.length)

    def rear_link(self, front: float) -> int:
        """The index of the first link that the train has not cleared."""
        return min(bisect_right(self.offsets, front - self.train.length + FIT), len(self.links)) - 1

    @cached_property
    def zones(self) -> list[Zone]:
        """The top speed by front position: a limit binds until the rear has left its track."""
        train = self.train
        limits = [
            (self.offsets[i], self.cleared(i), self.network.links[link].speed)
            for i, link in enumerate(self.links)
        ]
        zones: list[Zone] = []
        rear = front = 0
        for start, end in pairwise(sorted({x for limit in limits for x in limit[:2]})):
            while limits[rear][1] <= start:
                rear += 1
            while front < len(limits) and limits[front][0] < end:
                front += 1
            top = top_speed(train, min(limit[2] for limit in limits[rear:front]))
            if zones and zones[-1][2] == top:
                start = zones.pop()[0]
            zones.append((start, end, top))
        return zones

    def ceiling_between(self, start: float, first: float, end: float, last: float) -> Ceiling:
        """The ceiling of a part of the course, with a top speed at either end."""
        zones = [
            (max(a, start), min(b, end), top) for a, b, top in self.zones if a <= end and b >= start
        ]
        zones = zones or [(start, start, 0.0)]
        return Ceiling(zones, first, last, self.train.accel, self.train.decel)

    @cached_property
    def ceiling(self) -> Ceiling:
        """From entry to exit, as if there were no stops."""
        train = self.train
        return self.ceiling_between(0.0, train.enter.speed.high, self.end, train.exit.speed.high)

    @cached_property
    def legs(self) -> list[Ceiling]:
        """From the entry or a stop to the next stop or the exit, wherever the train stands."""
        starts = [(0.0, self.train.enter.speed.high), *((low, 0.0) for low, _ in self.stands)]
        ends = [*((high, 0.0) for _, high in self.stands), (self.end, self.train.exit.speed.high)]
        return [self.ceiling_between(*start, *end) for start, end in zip(starts, ends)]

    @property
    def first_rest(self) -> float:
        """The train enters too fast to stand before here."""
        return stopping_distance(self.train.enter.speed.low, self.train.decel)

    @property
    def last_rest(self) -> float:
        """The train needs a run-up from here to its exit speed."""
        return self.end - stopping_distance(self.train.exit.speed.low, self.train.accel)

    @cached_property
    def tight_loop(self) -> tuple[int, ...]:
        """The links of a loop on which the train would meet its own tail, if there is one."""
        visited: dict[str, int] = {}
        for vertex, i in self.vertices:
            earlier, visited[vertex] = visited.get(vertex), i
            if earlier is not None and self.offsets[i] < self.cleared(earlier - 1) - FIT:
                return self.links[earlier:i]
        return ()

    @cached_property
    def drivable(self) -> bool:
        """Whether the train fits its loops, and can make its stops and the speeds asked for."""
        rests = [(self.first_rest, self.end), *self.stands, (0.0, self.last_rest)]
        return (
            not self.tight_loop
            and self.train.enter.speed.low <= self.legs[0].first + FIT
            and self.train.exit.speed.low <= self.legs[-1].last + FIT
            and (not self.stands or in_order(rests))
        )


def in_order(ranges: Sequence[tuple[float, float]]) -> bool:
    """Whether a non-decreasing choice of one value from each range exists."""
    lows = accumulate((low for low, _ in ranges), max)
    return all(low <= high + FIT for low, (_, high) in zip(lows, ranges))
