"""How one train hands a section over to the next: whole, block by block, or in moving block."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from checker.railway.blocking.handover import spacing
from checker.railway.blocking.visit import Visit, trails
from checker.railway.tolerances import OVERRUN, SLACK
from checker.railway.trip import Trip

Cuts: TypeAlias = Mapping[int, tuple[float, ...]]
"""Added borders: for each breakable section, ascending positions along its line."""


class Occupant(NamedTuple):
    """A visit, and the trip that makes it."""

    trip: Trip
    visit: Visit


@dataclass(frozen=True)
class Signalling:
    moving_block: bool = False
    cuts: Cuts = field(default_factory=dict)

    @property
    def added(self) -> int:
        return sum(map(len, self.cuts.values()))

    def marks(self, visit: Visit) -> list[float]:
        """The positions of a section's borders along a course, both ends included."""
        cuts = self.cuts.get(visit.section, ())[:: visit.heading or 1]
        inner = [visit.start + cut if visit.heading > 0 else visit.end - cut for cut in cuts]
        return [visit.start, *inner, visit.end]

    def handovers(self, leader: Occupant, follower: Visit) -> list[tuple[float, float]]:
        """The follower may claim the first position once the leader has cleared the second."""
        ahead = leader.visit
        if not trails(ahead, follower):
            return [(follower.start, leader.trip.course.offsets[ahead.kept + 1])]
        if self.moving_block:
            trip, ends = leader.trip, [(follower.start, ahead.start), (follower.end, ahead.end)]
            rear = trip.run.xs[-1] - trip.course.train.length
            if trip.course.train.ends and ahead.start <= rear < ahead.end:
                ends.append((rear - ahead.start + follower.start, trip.course.offsets[-1]))
            return ends
        return list(zip(self.marks(follower), self.marks(ahead)[1:]))

    def shortage(self, leader: Occupant, follower: Occupant) -> float:
        """The seconds by which the follower is too early at its worst handover, if positive."""
        gap = spacing(leader.trip.course.network, leader.visit, follower.visit)
        return gap + max(
            leader.trip.clears(cleared) - follower.trip.claims(claimed)
            for claimed, cleared in self.handovers(leader, follower.visit)
        )

    def separates(self, leader: Occupant, follower: Occupant) -> bool:
        return self.shortage(leader, follower) <= SLACK and not (
            self.moving_block
            and trails(leader.visit, follower.visit)
            and any(gap < -OVERRUN for _, gap in gaps(leader, follower))
        )


def gaps(leader: Occupant, follower: Occupant) -> Iterator[tuple[float, float]]:
    """(time, metres from the follower's authority to the leader's rear) while both block a section.

    The rear is where it was a signalling time ago. The gap is quadratic between knots, so its least
    value is among these.
    """
    ahead, behind = leader.trip.run, follower.trip.run
    lag = spacing(leader.trip.course.network, leader.visit, follower.visit)
    start = follower.trip.claims(follower.visit.start)
    end = leader.trip.releases(leader.visit) + lag
    shift = follower.visit.start - leader.visit.start - leader.trip.course.train.length

    def gap(time: float) -> float:
        return ahead.state(time - lag)[0] + shift - behind.authority(time)

    if start >= end - SLACK:
        return
    knots = *(time + lag for time in ahead.ts), *behind.bends
    times = sorted({start, end, *(time for time in knots if start < time < end)})
    samples = [(time, gap(time)) for time in times]
    yield from samples
    for (t0, g0), (t1, g1) in pairwise(samples):
        middle = gap((t0 + t1) / 2)
        yield (t0 + t1) / 2, middle
        bend = 2 * (g0 + g1 - 2 * middle)
        if abs(g1 - g0) < bend:
            time = t0 + (t1 - t0) * (0.5 - (g1 - g0) / (2 * bend))
            yield time, gap(time)
