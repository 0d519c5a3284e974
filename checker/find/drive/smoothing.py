"""Make runs that a driver could drive: run, wait at a platform or a border, and run again.

One train changes at a time, and only in ways that keep the plan and cost no more.
"""

from __future__ import annotations

import contextlib
from collections import ChainMap, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, compress, pairwise

from checker.find.drive.copies import beside_their_vehicles
from checker.find.drive.driver import Waits, binding, drive
from checker.find.drive.following import drive_in_turn, protect
from checker.railway.blocking.handover import Precedence
from checker.railway.blocking.plan import Plan, Trips, in_place, leeway
from checker.railway.blocking.signalling import Occupant
from checker.railway.blocking.visit import Visit
from checker.railway.motion.cab import Cab
from checker.railway.motion.rates import starting_rates
from checker.railway.motion.run import Run
from checker.railway.objective import Objective
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import INSTANT, OVERRUN, SETTLED, SLACK, UNNOTICED
from checker.railway.trip import Moment, Trip
from checker.solvers.clock import Clock, OutOfTime

_CRAWL = 3.0
"""Metres per second."""
_BRIEFLY = 12.0
"""Seconds for which a train may crawl, beyond what it takes to stop and start."""
_DRAW_UP = 10.0
"""Metres. No driver would start again for less."""


def drivable(
    problem: Problem, schedule: Schedule, clock: Clock, objective: Objective | None = None
) -> Schedule:
    moved = beside_their_vehicles(problem, schedule)
    if moved is not schedule and not _dearer(objective, moved.trips, schedule.trips):
        schedule = moved
    if all(_flaws(trip) == (0, 0) for trip in schedule.trips.values()):
        return schedule
    smoother = _Smoother(problem.plan_kept_by(schedule), schedule, objective, clock)
    with contextlib.suppress(OutOfTime):
        smoother.run()
    return replace(schedule, trips=smoother.trips)


def _dearer(objective: Objective | None, new: Trips, old: Trips) -> bool:
    if not objective:
        return False
    return objective.cost(new.values()) > objective.cost(old[name] for name in new) + SETTLED


def _crawls(trip: Trip) -> Iterator[tuple[float, float]]:
    """From when to when the train moves slowly for too long."""
    run, train = trip.run, trip.course.train
    spans: list[tuple[float, float]] = []
    for (t0, v0), (t1, v1) in () if train.pace else pairwise(zip(run.ts, run.vs)):
        if min(v0, v1) < _CRAWL and max(v0, v1) > SETTLED:
            crossing = t0 + (t1 - t0) * (_CRAWL - v0) / (v1 - v0) if max(v0, v1) > _CRAWL else 0.0
            start, end = crossing if v0 > _CRAWL else t0, crossing if v1 > _CRAWL else t1
            spans.append((spans.pop()[0] if spans and start <= spans[-1][1] else start, end))
    natural = sum(_CRAWL / rate for rate in starting_rates(train))
    return (span for span in spans if span[1] - span[0] > natural + _BRIEFLY)


def _flaws(trip: Trip) -> tuple[int, int]:
    """Seconds of crawling, then the arrivals and departures at which the wheels stand still."""
    pairs = (pair for halts in zip(trip.halts, trip.wheels) for pair in zip(*halts))
    untrue = sum(abs(told - real) > UNNOTICED for told, real in pairs)
    return round(sum(end - start for start, end in _crawls(trip))), untrue


class _Smoother:
    def __init__(
        self, plan: Plan, schedule: Schedule, objective: Objective | None, clock: Clock
    ) -> None:
        self.plan, self.signalling, self.trips = plan, schedule.signalling, dict(schedule.trips)
        self.objective, self.clock = objective, clock
        self._ties: dict[str, list[tuple[Visit, Visit]]] = defaultdict(list)
        self._precedences: dict[str, list[Precedence]] = defaultdict(list)
        for tie in plan.successions:
            for visit in tie:
                self._ties[visit.train].append(tie)
        for precedence in plan.precedences:
            for name in precedence.trains:
                self._precedences[name].append(precedence)

    def run(self) -> None:
        if any(_flaws(trip)[0] for trip in self.trips.values()):
            self._drive_all_again()
        waiting = set(self.trips)
        while waiting:
            for name in sorted(waiting, key=lambda name: (self.trips[name].run.ts[0], name)):
                before = self.trips[name].run
                waiting.remove(name)
                while self._mend(name):
                    pass
                if self.trips[name].run is not before:  # It may have freed another.
                    waiting |= self._neighbours(name)

    def _neighbours(self, name: str) -> set[str]:
        tied = {visit.train for tie in self._ties[name] for visit in tie}
        return tied.union(*(precedence.trains for precedence in self._precedences[name])) - {name}

    def _drive_all_again(self) -> None:
        smooth = {name: trip for name, trip in self.trips.items() if not _flaws(trip)[0]}
        for fixed in (smooth, {}) if smooth else ({},):
            trips = drive_in_turn(self.plan, self.signalling, self.clock.check, fixed)
            if self.plan.kept_by(trips, self.signalling) and not _dearer(
                self.objective, trips, self.trips
            ):
                self.trips = trips
                return

    def _mend(self, name: str) -> bool:
        trip = self.trips[name]
        if (flaws := _flaws(trip)) != (0, 0):
            for option in _options(trip, self._waits(name)):
                self.clock.check()
                if _flaws(option) < flaws and self._fits(name, option):
                    self.trips[name] = option
                    return True
        return False

    def _waits(self, name: str) -> Waits:
        waits, trips, train = Waits(), self.trips, self.trips[name].course.train
        waits.start = trips[name].run.xs[0] if train.formed_from in trips else None
        waits.end = trips[name].run.xs[-1] if train.forms in trips else None
        for leader, follower in self._ties[name]:
            if follower.train == name:
                ahead = Occupant(trips[leader.train], leader)
                protect(self.signalling, ahead, Occupant(trips[name], follower), waits)
        for precedence in self._precedences[name]:
            if (then := precedence.then) and then.train == name:
                waits.hold(then, trips[name].at(then) - leeway(precedence, trips))
        return waits

    def _fits(self, name: str, trip: Trip) -> bool:
        trips, train = ChainMap({name: trip}, self.trips), trip.course.train
        pairs = (str(train.formed_from), name), (name, str(train.forms))
        handovers = compress(pairs, (train.formed_from in trips, train.forms in trips))
        return (
            trip.lateness() <= SLACK
            and _makes_its_stops(trip)
            and _adds_up(trip.run)
            and all(in_place(trips, *pair) for pair in handovers)
            and not _dearer(self.objective, {name: trip}, self.trips)
            and all(leeway(precedence, trips) >= -SLACK for precedence in self._precedences[name])
            and all(
                self.signalling.separates(*(Occupant(trips[visit.train], visit) for visit in tie))
                for tie in self._ties[name]
            )
        )


def _adds_up(run: Run) -> bool:
    """Where two runs are spliced, the positions may no longer follow from the speeds."""
    steps = pairwise(run.knots)
    slips = (x1 - x0 - (v0 + v1) / 2 * (t1 - t0) for (t0, x0, v0), (t1, x1, v1) in steps)
    return all(abs(slip) <= OVERRUN for slip in accumulate(slips))


def _makes_its_stops(trip: Trip) -> bool:
    """A spliced run may have lost one."""
    run = trip.run
    for (arrive, depart), (low, high) in zip(trip.halts, trip.course.stands):
        times = arrive, depart, *(time for time in run.ts if arrive < time < depart)
        states = map(run.state, times)
        if any(speed > OVERRUN or not low - OVERRUN <= x <= high + OVERRUN for x, speed in states):
            return False
    return True


def _options(trip: Trip, waits: Waits) -> Iterator[Trip]:
    """Other ways to make a trip, the least change first. They need not fit."""
    for i, (told, real) in enumerate(zip(trip.halts, trip.wheels)):
        for halt in ((real[0], told[1]), (told[0], real[1])):
            if halt != told:
                yield replace(trip, halts=[*trip.halts[:i], halt, *trip.halts[i + 1 :]])
        if real[0] < told[0] - UNNOTICED:
            yield from _arriving_later(trip, i, waits)
    waits.hold(Moment(trip.course.train.name, "enter"), trip.run.ts[0])
    for forward in (1.0, 0.5, 0.0):
        again = drive(trip.course, waits, forward)
        yield from (replace(again, halts=again.wheels), again)
    for start, end in _crawls(trip):
        yield from _without_crawl(trip, start, end, waits)


def _arriving_later(trip: Trip, stop: int, waits: Waits) -> Iterator[Trip]:
    """Set off later, run slower, or wait at a border or at the near end of the platform."""
    run, course, halts = trip.run, trip.course, trip.halts
    start = trip.wheels[stop - 1][1] if stop else run.ts[0]
    real, told = trip.wheels[stop][0], halts[stop][0]
    leg = [knot for knot in run.knots if start <= knot[0] <= real]
    room = (course.train.stops[stop - 1].depart if stop else course.train.enter.time).high - start
    for wait in (min(max(room, 0.0), told - real), 0.0) if real > start else ():
        slower = (told - start - wait) / (real - start)
        knots = [(start + wait + (t - start) * slower, x, v / slower) for t, x, v in leg]
        left = [(arrive, max(depart, start + wait)) for arrive, depart in halts[:stop][-1:]]
        moved = [*halts[: max(stop - 1, 0)], *left, *halts[stop:]]
        yield replace(_spliced(trip, start, knots, keeps_entry=bool(stop)), halts=moved)
    (here, _), (there, _) = run.state(start), run.state(told)
    borders = [visit.start for visit in course.visits if here < visit.start < there - _DRAW_UP]
    platform = [low for low in course.stands[stop][:1] if here < low < there - _DRAW_UP]
    for place in (*borders[:-4:-1], *platform):
        onward = Cab(course.road, 0.0, place, 0.0)
        onward.approach(there, float("inf"))
        knots = [
            (told - onward.ts[-1] + t, x, v) for t, x, v in zip(onward.ts, onward.xs, onward.vs)
        ]
        yield from _via_a_wait(trip, max(start, _last_chance(run, place)), knots, waits)


def _without_crawl(trip: Trip, start: float, end: float, waits: Waits) -> Iterator[Trip]:
    """Run up to where full acceleration leads back into the run, and wait there."""
    run = trip.run
    earlier = [time for time in run.ts if time <= start][-2:]
    for time in (end, *[time for time in run.ts if time > end][:2]):
        x, speed = run.state(time)
        run_up = Run.through(run.dynamics.run_up(x, speed), run.dynamics)
        knots = [(time - run_up.ts[-1] + t, at, v) for t, at, v in run_up.knots]
        for since in (start, *earlier[::-1]):
            yield from _via_a_wait(trip, since, knots, waits)


def _last_chance(run: Run, place: float) -> float:
    """The last knot from which the train can still stop at a place."""
    return max((time for time in run.ts if run.authority(time) <= place), default=run.ts[0])


def _via_a_wait(
    trip: Trip, since: float, onward: list[tuple[float, float, float]], waits: Waits
) -> Iterator[Trip]:
    """From a time on, run to where some knots start from rest, wait, and follow them."""
    leaves, place, _ = onward[0]
    if trip.run.authority(since) > place + INSTANT:
        return
    cab = Cab(trip.course.road, since, *trip.run.state(since))
    for position, time in reversed(binding(trip.course, waits)):
        if position < place:
            cab.approach(position, time)
            cab.stand(time)
    cab.approach(place, float("inf"))
    untouched = all(depart <= since or onward[-1][0] <= arrive for arrive, depart in trip.halts)
    if cab.ts[-1] <= leaves and untouched:
        yield _spliced(trip, since, [*zip(cab.ts, cab.xs, cab.vs), *onward])


def _spliced(
    trip: Trip, since: float, knots: list[tuple[float, float, float]], keeps_entry: bool = True
) -> Trip:
    """With these knots in place of all from a time to the last of them."""
    run = trip.run
    before = [*(knot for knot in run.knots if knot[0] < since), (since, *run.state(since))]
    after = [knot for knot in run.knots if knot[0] > knots[-1][0]]
    return replace(trip, run=Run.of([*before * keeps_entry, *knots, *after], run.dynamics))
