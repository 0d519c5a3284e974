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
from checker.railway.parts import turned_back
from checker.railway.tolerances import AT_REST, FIT, snapped
from dsl.model import Train


class Move(NamedTuple):
    """A way through a junction that has a throw time. Its reverse is the same move."""

    junction: str
    arms: frozenset[str]

    @classmethod
    def between(cls, network: Network, link: int, following: int) -> Move | None:
        before, after = network.links[link], network.links[following]
        if before.target not in network.throws:
            return None
        return cls(before.edge[1], frozenset((before.edge[0], after.edge[1])))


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
    starts: bool = False
    ends: bool = False
    """It appears, or is gone, in this section. Positions still span all of a breakable one."""
    handed_on: bool = False
    """It holds the section when another part takes over its vehicles."""
    moves: tuple[Move, ...] = ()

    @property
    def partial(self) -> bool:
        return self.starts or self.ends


def trails(leader: Visit, follower: Visit) -> bool:
    """Whether one train can follow the other through their section, block by block.

    For this a train that starts or ends there counts as passing the rest of it in no time. So
    nothing follows a train that is handed on: its successor comes next.
    """
    return leader.integrity and leader.heading == follower.heading != 0 and not leader.handed_on


def may_share(leader: Visit, follower: Visit) -> bool:
    """Whether any real run has the two in their section at once, given added borders."""
    following = leader.integrity and leader.heading == follower.heading
    return bool(leader.heading) and (following or leader.partial or follower.partial)


def common_ends(leader: Visit, follower: Visit) -> list[tuple[int, int]]:
    """The ends of a breakable section that both trains pass, by each one's index of offsets."""

    def ends(visit: Visit) -> list[int | None]:
        passed = [None if visit.starts else visit.first, None if visit.ends else visit.last + 1]
        return passed[:: visit.heading]

    pairs = zip(ends(leader), ends(follower))
    return [(one, other) for one, other in pairs if one is not None and other is not None]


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
        names.append(self.network.links[self.links[-1]].target)
        return [(name, i) for i, name in enumerate(names) if name is not None]

    @cached_property
    def stands(self) -> list[tuple[float, float]]:
        """For each stop, the least and the greatest front position."""
        at = self.offsets
        lows = [max(at[front], self.cleared(rear - 1)) for rear, front in self.berths]
        highs = [min(at[front + 1], self.cleared(rear)) for rear, front in self.berths]
        return [(min(low, high), high) for low, high in zip(lows, highs)]

    @cached_property
    def places(self) -> list[tuple[float, float]]:
        """Where finders let it stand: at a start or an end, plainly on each link of its berth."""
        places, at = list(self.stands), self.offsets
        for stop in [0] * self.train.starts + [-1] * self.train.ends:
            (rear, front), (low, high) = self.berths[stop], self.stands[stop]
            margin = min(2 * AT_REST, (high - low) / 2)
            places[stop] = (
                low + margin * (low <= at[front]),
                high - margin * (high >= self.cleared(rear)),
            )
        return places

    @property
    def driven(self) -> range:
        """The legs that it runs. There is none before a start, or after an end."""
        return range(self.train.starts, len(self.berths) + 1 - self.train.ends)

    def passes(self, joint: int) -> bool:
        """Whether the front goes beyond one of the offsets."""
        after_start = not self.train.starts or joint > self.berths[0][1]
        return after_start and (not self.train.ends or joint < len(self.links))

    def takes_over(self, before: Course) -> tuple[int, float] | None:
        """The sign and shift from the other's last position to this one's first, if any."""
        rear = before.berths[-1][0]
        left, taken = before.links[rear:], self.links[: self.berths[0][1] + 1]
        if taken == self.network.backwards(left):
            return -1, before.end
        return (1, -before.offsets[rear]) if taken == left and not turned_back(self.train) else None

    @cached_property
    def moves(self) -> dict[int, Move]:
        """By the index of their junction in `offsets`."""
        pairs = enumerate(pairwise(self.links) if self.network.throws else (), 1)
        return {i: move for i, pair in pairs if (move := Move.between(self.network, *pair))}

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
                visit = Visit(train.name, len(visits), section, *way)
                visits.append(
                    self._operated(visit) if self.moves or train.starts or train.ends else visit
                )
        return visits

    def _operated(self, visit: Visit) -> Visit:
        """With its terminals and its junctions."""
        train, network, start, end = self.train, self.network, visit.start, visit.end
        starts = train.starts and not visit.first
        ends = train.ends and visit.last == len(self.links) - 1
        if visit.heading and (starts or ends):
            start = snapped(start - network.links[self.links[visit.first]].into)
            end = snapped(start + network.sections[visit.section].length)
        inside = (move for i, move in self.moves.items() if visit.first < i <= visit.last)
        return visit._replace(
            start=start,
            end=end,
            starts=starts,
            ends=ends,
            handed_on=train.forms is not None and visit.kept >= self.berths[-1][0],
            moves=tuple(m for m in inside if not network.spec.vertices[m.junction].separates),
        )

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
            (self.offsets[i], self.cleared(i), self.network.links[link].limit(train))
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

    @property
    def _repeats_a_track(self) -> bool:
        """It starts and ends on different links of one track, with a loop between them."""
        first, last = (self.network.links[self.links[i]].edge for i in (0, -1))
        return first == last and any(self.network.links[i].edge != first for i in self.links)

    @cached_property
    def drivable(self) -> bool:
        """Whether the train fits its loops, and can make its stops and the speeds asked for."""
        rests = [(self.first_rest, self.end), *self.stands, (0.0, self.last_rest)]
        return (
            not self.tight_loop
            and not self._repeats_a_track
            and self.train.enter.speed.low <= self.legs[0].first + FIT
            and self.train.exit.speed.low <= self.legs[-1].last + FIT
            and (not self.stands or in_order(rests))
        )


def in_order(ranges: Sequence[tuple[float, float]]) -> bool:
    """Whether a non-decreasing choice of one value from each range exists."""
    lows = accumulate((low for low, _ in ranges), max)
    return all(low <= high + FIT for low, (_, high) in zip(lows, ranges))
