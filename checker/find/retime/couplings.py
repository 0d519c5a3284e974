"""The knots at which the runs of one round of retiming bear on each other, and on borders."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random
from typing import NamedTuple, TypeAlias

from checker.find.retime.aim import Aim
from checker.find.retime.knots import Knot
from checker.find.retime.speed_profile import SpeedProfile
from checker.railway.blocking.handover import spacing
from checker.railway.blocking.plan import Plan
from checker.railway.blocking.signalling import Occupant
from checker.railway.blocking.visit import Visit, trails
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.supervision import EndOfAuthority, Supervision
from checker.railway.problem import Schedule
from checker.railway.tolerances import AT_REST, OVERRUN, SLACK, TOUCH
from checker.railway.trip import Moment
from checker.solvers.clock import Clock

_NEAR = 15.0
"""Handovers with more seconds to spare than this are left out until they are broken."""

Border: TypeAlias = tuple[int, int, int]
"""A section, the number of an added border in it, and a train's heading."""


class BorderTime(NamedTuple):
    """When a frozen train claims or clears a border that may move."""

    time_at: Callable[[float], float]
    position: float
    border: Border


Instant: TypeAlias = Knot | BorderTime | float
"""A knot of a free train, or else a time of a frozen one."""


class Handover(NamedTuple):
    tie: tuple[Visit, Visit]
    clear: Instant
    claim: Instant
    block: float
    gap: float = 0.0


class _Post(NamedTuple):
    """Keeps a knot's front or authority beyond a position, or short of one."""

    knot: Knot
    position: float
    side: int
    braking: Dynamics | None = None
    """Given for an authority."""
    border: Border | None = None
    """It moves the position."""
    supervision: tuple[Supervision, EndOfAuthority] | None = None


class Couplings:
    """Only the `free` trains have knots that move. `watched` has the pairs that came close."""

    def __init__(
        self,
        plan: Plan,
        schedule: Schedule,
        free: set[str],
        aim: Aim,
        watched: set[tuple[Visit, Visit]],
        random: Random,
        clock: Clock,
    ) -> None:
        self.plan, self.trips, self.signalling = plan, schedule.trips, schedule.signalling
        self.aim, self.random, self.clock, self.free = aim, random, clock, free
        self.profiles: dict[str, SpeedProfile] = {}
        for name in (name for name in plan.courses if name in free):
            clock.check()
            self.profiles[name] = SpeedProfile(self.trips[name])
        self.sections = next(iter(plan.courses.values())).network.sections
        frozen = {a.section for a, b in plan.successions if not free >= {a.train, b.train}}
        movable = set() if aim.pinned else self.signalling.cuts.keys() - frozen
        movable |= self.signalling.cuts.keys() & aim.movable
        self.cuts = {section: list(self.signalling.cuts[section]) for section in sorted(movable)}
        self.posts: list[_Post] = []
        self.handovers: list[Handover] = []
        self.convoys: list[tuple[Visit, Visit]] = []
        for tie in plan.successions:
            if tie[0].train in free or tie[1].train in free or tie[0].section in aim.movable:
                self._watch(tie, watched)
        self.precedences = [
            (p, self._moment(p.first, 1), self._moment(p.then, -1))
            for p in plan.precedences
            if p.trains & free
        ]
        posted = {post.knot for post in self.posts}
        for name, profile in self.profiles.items():
            everywhere = len(profile.knots) < 30 or self.convoys or aim.objective or aim.pull
            clock.check()
            if name in free:
                profile.refine(None if everywhere else [k.t for k in profile.knots if k in posted])

    def _watch(self, tie: tuple[Visit, Visit], watched: set[tuple[Visit, Visit]]) -> None:
        self.clock.check()
        leader, follower = tie
        ahead, behind = self.trips[leader.train], self.trips[follower.train]
        leading, following = Occupant(ahead, leader), Occupant(behind, follower)
        places = self.signalling.handovers(leading, follower)
        convoy = self.signalling.moving_block and trails(leader, follower)
        gap = spacing(ahead.course.network, leader, follower)
        spare = self.signalling.claims(following, follower.start) - leading.release - gap
        if spare == math.inf or self.signalling.is_void(leading):
            return
        if spare > _NEAR and tie not in watched and len(self.plan.successions) > 40:
            return
        watched.add(tie)
        if convoy:
            self.convoys.append(tie)
            self.profiles.update(
                {
                    v.train: SpeedProfile(self.trips[v.train], free=False)
                    for v in tie
                    if v.train not in self.profiles
                }
            )
        if convoy and len(places) > 2 and leader.train in self.free:
            self.posts.append(_Post(self.profiles[leader.train].knots[-1], ahead.run.xs[-1], 1))
        count = len(places) - 1 if leader.section in self.cuts and trails(leader, follower) else 0

        def border(i: int) -> Border | None:
            number = i - 1 if leader.heading > 0 else count - i
            return (leader.section, number, leader.heading) if 0 < i <= count else None

        for i, (claimed, cleared) in enumerate(places):
            block = cleared - leader.start - (claimed - follower.start)
            if (due := self.signalling.claims(following, claimed) - gap) == math.inf:
                continue
            clear, lag = self._freeing(leading, cleared, border(i + 1), due)
            claim = self._claiming(follower.train, claimed, border(i), follower.resumed)
            self.handovers.append(
                Handover(tie, clear, claim, block * trails(leader, follower), gap + lag)
            )

    def _freeing(
        self, leader: Occupant, position: float, border: Border | None, due: float
    ) -> tuple[Instant, float]:
        """The instant from which the release of a place counts, and the seconds that it adds."""
        trip, name = leader.trip, leader.visit.train
        time, values = leader.frees(position), trip.course.network.spec.etcs
        if leader.visit.overlap:
            return self.profiles[name].arrival_at(time) if name in self.free else time, 0.0
        if time > trip.clears(position) + SLACK:
            counter = trip.course.counter_after(position)
            if counter < math.inf and time >= trip.clears(counter) - SLACK:
                return self._clearing(name, counter, None, due), 0.0
            return self._clearing(name, position + values.accuracy, border, due), values.report
        return self._clearing(name, position, border, due), 0.0

    def _clearing(self, name: str, position: float, border: Border | None, due: float) -> Instant:
        trip = self.trips[name]
        if name not in self.free:
            return BorderTime(trip.clears, position, border) if border else trip.clears(position)
        stays = (
            trip.course.train.ends and position + trip.course.train.length > trip.run.xs[-1] + TOUCH
        )
        if position >= trip.course.offsets[-1] or stays:
            return self.profiles[name].knots[-1]
        time = trip.clears(position)
        for (low, _), (_, depart) in zip(trip.course.stands, trip.halts):
            # If it clears by stopping just there, clearing on departure frees the stop to move.
            stands_there = (
                time <= depart and trip.run.state(depart)[0] < trip.run.state(time)[0] + OVERRUN
            )
            movable = low < position + trip.course.train.length - OVERRUN
            if stands_there and movable and (depart <= due or self.random.random() < 0.3):
                time = depart
        knot = self.profiles[name].knot_at(time)
        knot.anchored = True
        self.posts.append(_Post(knot, position + trip.course.train.length, 1, border=border))
        return knot

    def _claiming(
        self, name: str, position: float, border: Border | None, resumed: bool = False
    ) -> Instant:
        trip = self.trips[name]
        guard = self.signalling.guard(trip.course, position)
        time = trip.claims(position, guard, resumed)

        def moved(place: float) -> float:
            return trip.claims(place, guard._replace(place=guard.place + place - position), resumed)

        if name not in self.free:
            return BorderTime(moved, position, border) if border else time
        if not trip.course.plain:
            stand = trip.waits_before(trip.course.authorities.claimed_with(position), resumed)
            if stand and time <= stand.depart + SLACK and guard.place < stand.position - TOUCH:
                return self.profiles[name].departure_at(stand.depart)
        position = guard.place
        overshoot = trip.course.road.sight(*trip.run.state(trip.run.ts[0])) - position
        on_entry = overshoot > OVERRUN or (overshoot > -OVERRUN and self.random.random() < 0.3)
        if position <= 0 or on_entry:
            return self.profiles[name].knots[0]
        knot = self.profiles[name].knot_at(time)
        if supervision := trip.course.supervision:
            self.posts.append(_Post(knot, position, -1, None, border, (supervision, guard)))
        if border:
            self.profiles[name].loosen(knot)
        self.posts.append(_Post(knot, position, -1, trip.course.dynamics, border))
        return knot

    def _moment(self, moment: Moment | None, side: int) -> Instant:
        if moment is None or moment.train not in self.free:
            return self.trips[moment.train].at(moment) if moment else 0.0
        profile = self.profiles[moment.train]
        if moment in profile.moments:
            return profile.moments[moment]
        position = profile.course.offsets[moment.number]
        if moment.kind == "claim":
            return self._claiming(moment.train, position, None)
        if moment.kind in ("clear", "release"):
            return self._clearing(moment.train, position, None, -math.inf)
        knot = profile.knot_at(self.trips[moment.train].at(moment))
        self.posts.append(_Post(knot, position + (2 * TOUCH if side > 0 else 0.0), side))
        if side > 0:  # A train that can still stop at the vertex has not plainly passed it.
            self.posts.append(_Post(knot, position + 2 * AT_REST, side, profile.course.dynamics))
        return knot
