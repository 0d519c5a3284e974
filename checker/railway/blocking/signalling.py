"""How one train hands a section over to the next: whole, block by block, or in moving block."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from checker.railway.blocking.handover import spacing
from checker.railway.blocking.visit import Visit, trails
from checker.railway.course import Course
from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.tolerances import FIT, OVERRUN, SLACK
from checker.railway.trip import Trip

NEAREST_PLACES = 0.5
"""Metres. Under moving block with reports or overlaps, finders follow no more finely than this."""

Cuts: TypeAlias = Mapping[int, tuple[float, ...]]
"""Added borders: for each breakable section, ascending positions along its line."""


class Occupant(NamedTuple):
    """A visit, and the trip that makes it."""

    trip: Trip
    visit: Visit
    guard: EndOfAuthority | None = None
    """That of the section, if added borders before it have been taken into account."""

    def claims(self, position: float, guard: EndOfAuthority | None = None) -> float:
        """It is infinite for a place that an overlap does not reach."""
        time = self.trip.claims(position, guard, self.visit.resumed)
        return math.inf if self.visit.overlap and time >= self._arrival - SLACK else time

    def frees(self, position: float) -> float:
        return self._arrival if self.visit.overlap else self.trip.frees(position)

    @property
    def release(self) -> float:
        return self.frees(self.trip.course.offsets[self.visit.kept + 1])

    @property
    def _arrival(self) -> float:
        """At the stop that frees its overlap. A trip that lacks that stop keeps it."""
        stand = self.trip.waits_before(self.trip.course.offsets[self.visit.first], resumed=True)
        return stand.arrive if stand else self.trip.releases(self.visit)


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

    def guard(self, course: Course, position: float) -> EndOfAuthority:
        """The last end of authority that keeps a train from a place."""
        if course.plain:
            return EndOfAuthority(position)
        if self.moving_block:
            return course.authorities.guard_if_divided(position, touching=False)
        guard = course.authorities.guard(position)
        visits = course.visits if self.cuts and course.train.etcs else []
        for i in reversed(range(bisect_right(visits, position + FIT, key=lambda own: own.start))):
            if visits[i].end <= guard.place:
                break
            if behind := [at for at in self.marks(visits[i])[1:-1] if at <= position + FIT]:
                return max(guard, course.authorities.before(behind[-1]))
        return guard

    def claims(self, occupant: Occupant, position: float) -> float:
        course = occupant.trip.course
        return occupant.claims(position, None if course.plain else self.guard(course, position))

    def is_void(self, occupant: Occupant) -> bool:
        """It is an overlap that does not reach its section."""
        return occupant.visit.overlap and self.claims(occupant, occupant.visit.start) == math.inf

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
        if self.is_void(leader):
            return -math.inf
        gap = spacing(leader.trip.course.network, leader.visit, follower.visit)
        return gap + max(
            leader.frees(cleared) - self.claims(follower, claimed)
            for claimed, cleared in self.handovers(leader, follower.visit)
        )

    def separates(self, leader: Occupant, follower: Occupant) -> bool:
        if self.shortage(leader, follower) > SLACK:
            return False
        if not (self.moving_block and trails(leader.visit, follower.visit)):
            return True
        course, values = follower.trip.course, follower.trip.course.network.spec.etcs
        if course.plain and not (values.report or values.accuracy):
            return all(gap >= -OVERRUN for _, gap in gaps(leader, follower))
        return self._keeps_behind(leader, follower)

    def _keeps_behind(self, leader: Occupant, follower: Occupant) -> bool:
        """Under moving block. A stretch that cannot be handed over as a block is halved."""
        gap = spacing(leader.trip.course.network, leader.visit, follower.visit)
        shift = leader.visit.start - follower.visit.start
        stretches = [(follower.visit.start, follower.visit.end)]
        while stretches:
            near, far = stretches.pop()
            if leader.frees(far + shift) + gap > self.claims(follower, near) + SLACK:
                if far - near < NEAREST_PLACES:
                    return False
                stretches += [((near + far) / 2, far), (near, (near + far) / 2)]
        return True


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
