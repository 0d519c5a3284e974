"""Local repair: make room for a few trains by moving those nearest to them, and no others."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice
from random import Random

from checker.find.drive.following import drive_punctually
from checker.find.planner import Planner
from checker.find.retime.scheduling import schedule_plan
from checker.parameters import AMPLE_FREEDOM, MORE_DRIVEN, PATIENCE, WORTH_DRIVING, WORTH_RETIMING
from checker.railway.blocking.plan import Trips, meanwhile
from checker.railway.blocking.signalling import Signalling
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.railway.trip import Trip, windows
from checker.solvers.clock import Clock


class Patch:
    """Some trains of a schedule that may change, among the fixed trips that they might meet.

    The schedule may lack them, or be in breach because of them.
    """

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        names: Iterable[str],
        clock: Clock,
        more: int = 0,
        pinned: Collection[str] = (),
    ) -> None:
        """So many `more` duties may change too: those that come nearest, unless `pinned`."""
        self._schedule, self.signalling, trips = schedule, schedule.signalling, schedule.trips
        self.core = problem.with_duties(names)
        self.nearest_first = [name for name in problem.trains if name in self.core]
        others = _bystanders(problem, trips, self.core) if more else {}
        if others := {name: trip for name, trip in others.items() if name not in pinned}:
            own = {name: trips[name] for name in self.core if name in trips}
            own |= wished(problem.only(self.core - own.keys()), clock)
            near = dict.fromkeys(problem.duty_of[name][0] for name in nearest(own, others, clock))
            self.nearest_first += islice(near, more)
        self.free = free = problem.with_duties(self.nearest_first)
        self.fixed = _bystanders(problem, trips, free)
        self.part = problem.only(free | self.fixed.keys())
        self.trips = {name: trips[name] for name in self.part.trains if name in trips}
        self.partial = len(self.trips) < len(trips)
        """The schedule has further trains, for whose sake the borders must stay where they are."""

    def whole(self, trips: Trips, signalling: Signalling | None = None) -> Schedule:
        """The schedule with new trips for these trains."""
        return Schedule({**self._schedule.trips, **trips}, signalling or self.signalling)

    def planner(self, random: Random, soft: bool = False) -> Planner:
        seed = random.randrange(1 << 30)
        planner = Planner(self.part, self.signalling, fixed=self.fixed, soft=soft, seed=seed)
        planner.start_from({n: trip for n, trip in self.trips.items() if n not in self.core})
        return planner

    def reinsert(self, clock: Clock, random: Random) -> Schedule | None:
        """By staircases alone."""
        planner = self.planner(random)
        if planner.fits(clock, jams=1, patience=min(PATIENCE, 3 * len(self.free))):
            trips = planner.schedule.trips
            return self.whole(trips) if self.part.plan_of(trips) else None
        return None

    def redrive(self, clock: Clock, random: Random, retimes: bool = True) -> Schedule | None:
        """Keep the courses and orders. Drive greedily, and if that nearly works, retime."""
        if not (plan := self.part.plan_of(self.trips)):
            return None
        driven = drive_punctually(plan, self.signalling, clock.check, self.fixed)
        if not any(plan.breaches(driven, self.signalling, self.free)):
            return self.whole(driven)
        start = min(self.trips, driven, key=self._lateness)
        if not retimes or self._lateness(start) > WORTH_RETIMING:
            return None
        found = schedule_plan(
            plan, self.signalling, clock, random, start, None, self.fixed, self.partial
        )
        return self.whole(found.schedule.trips, found.schedule.signalling) if found.kept else None

    def _lateness(self, trips: Trips) -> float:
        return max(trips[name].lateness() for name in self.free)

    def reorder(
        self, clock: Clock, random: Random, patience: int, retimes: bool = True
    ) -> Schedule | None:
        """Anneal towards staircases that are on time. Those that stay late are driven freely.

        It gives up after so many cycles that gain little.
        """
        planner = self.planner(random, soft=True)
        while True:
            if not planner.fits(clock):
                return None
            late = _late(planner.schedule.trips, self.free)
            around = Patch(self.part, planner.schedule, late, clock, 2 * len(late), self.fixed)
            if not planner.widen(around.nearest_first, clock, AMPLE_FREEDOM):
                break
            planner.take_out(around.nearest_first)
        schedule, cycle, least, tried = planner.schedule, 0, math.inf, math.inf
        cycles = planner.improve(clock)
        while True:
            late = _late(schedule.trips, self.free)
            if not late:
                return self.whole(schedule.trips) if self.part.plan_of(schedule.trips) else None
            around = Patch(self.part, schedule, late, clock, MORE_DRIVEN * len(late), self.fixed)
            around.partial |= self.partial
            if (lateness := sum(late.values())) < 0.95 * tried and lateness < WORTH_DRIVING * len(
                late
            ):
                tried = lateness
                found = around.redrive(clock, random, retimes)
                if found and self.part.plan_of(found.trips):  # Trains on time may break rules too.
                    return self.whole(found.trips, found.signalling)
            if lateness < 0.8 * least:
                least = lateness
                clock.advanced()
            elif (patience := patience - 1) < 0:
                return None
            if cycle and planner.widen(around.nearest_first[: 3 * len(late)], clock, AMPLE_FREEDOM):
                cycles = planner.improve(clock, cycle - 1)
            schedule, cycle = next(cycles, None) or schedule, cycle + 1


def _late(trips: Trips, names: Iterable[str]) -> dict[str, float]:
    """By how much each of some trains misses a deadline, if it does."""
    misses = {name: trips[name].overdue for name in sorted(names)}
    return {name: seconds for name, seconds in misses.items() if seconds > SLACK}


def wished(problem: Problem, clock: Clock) -> dict[str, Trip]:
    """Each duty as if it were alone, on time if it can be. One with no way at all is left out."""
    trips: dict[str, Trip] = {}
    for duty in (duty for name, duty in problem.duty_of.items() if name == duty[0]):
        planner = Planner(problem.only(duty), Signalling(), soft=True)
        if planner.fits(clock):
            trips |= planner.schedule.trips
    return trips


def nearest(own: Trips, others: Trips, clock: Clock) -> list[str]:
    """The other trains, by how near in time they come to these in a section that both use."""
    spans: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for trip in own.values():
        for section, span in trip.spans:
            spans[section].append(span)

    def distance(name: str) -> float:
        clock.check(len(others[name].spans) / 4)
        period, least = others[name].course.network.period, math.inf
        for section, (claim, release) in others[name].spans:
            for start, end in spans.get(section, ()):
                apart = (claim + release - start - end) / 2
                apart = math.remainder(apart, period) if period else apart
                least = min(least, abs(apart) - (release - claim + end - start) / 2)
        return least

    return sorted(others, key=distance)


def _bystanders(problem: Problem, trips: Trips, free: Collection[str]) -> dict[str, Trip]:
    """The trips of other duties that these trains might meet, or share a rule with."""
    others, network = {n: trip for n, trip in trips.items() if n not in free}, problem.network
    if network.period or not free:
        return others
    duties = [problem.duty_of[name] for name in free]
    start = min(problem.trains[duty[0]].enter.time.low for duty in duties)
    end = max(windows(problem.trains[duty[-1]])[-1][1].high for duty in duties)
    names = set(meanwhile(others, start - network.reach, end + network.reach))
    if not problem.ruled.isdisjoint(free):
        names |= problem.ruled
    names = problem.with_duties(names)
    return {name: trip for name, trip in others.items() if name in names}
