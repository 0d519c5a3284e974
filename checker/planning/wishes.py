"""The runs that the trains ask for: each as early as it can be with the railway to itself."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, tee

from checker.find.alone import courses, lone_trip
from checker.find.drive.driver import Waits, drive
from checker.parameters import LONE_COURSES
from checker.railway.course import Course
from checker.railway.parts import duties, turns_back, whole
from checker.railway.problem import Problem
from checker.railway.routes import Routes
from checker.railway.services import untimed
from checker.railway.tolerances import SLACK
from checker.railway.trip import Moment, Trip
from checker.solvers.clock import Clock
from checker.solvers.progress import Progress
from dsl.model import Train

_EVENLY = 0.01
"""With this pace a train spends the time that it has to spare by slowing evenly."""
_LAST = 8
"""So many blocking times that begin before another are looked at for an overlap with it."""


class Wishes:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock, self._period = problem, clock, problem.network.period
        self._courses: dict[Train, Iterator[Course]] = {}
        self._taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
        self.trips: dict[str, Trip] = {}
        """A train that has no route is left out."""
        in_turn = sorted(duties(problem.trains).values(), key=self._enters)
        for i, duty in enumerate(in_turn):
            clock.report(Progress("driving each train alone", count=(i, len(in_turn))))
            self._drive(duty)

    def _enters(self, duty: list[str]) -> float:
        train = self._problem.trains[duty[0]]
        return max(
            [train.enter.time.low, *(stop.depart.low for stop in train.stops[: train.starts])]
        )

    def _ways(self, name: str) -> Iterator[Course]:
        """The trains of one service share the search for them."""
        train = self._problem.trains[name]
        if (service := untimed(train)) not in self._courses:
            routes = Routes(self._problem.network, train, timely=False)
            self._courses[service] = islice(courses(routes, self._clock.check), 4 * LONE_COURSES)
        self._courses[service], own = tee(self._courses[service])
        return (replace(course, train=train) for course in own)

    def _drive(self, duty: list[str]) -> None:
        before = None
        for name, after in zip(duty, [*duty[1:], None]):
            if not (trip := self._best(name, before, after)):
                # What cannot go on from a reversal has no journey at all.
                self.trips = {n: own for n, own in self.trips.items() if whole(n) != whole(name)}
                if turns_back(self._problem.trains[name]):
                    return
            elif before and (appears := self._handover(before, trip)) > before.run.ts[-1]:
                gone = Moment(before.course.train.name, "exit")
                self.trips[gone.train] = _until(before, appears)
            if before := trip:
                self.trips[name] = trip
                for section, (claim, release) in trip.spans:
                    start = claim % self._period if self._period else claim
                    insort(self._taken[section], (start, start + release - claim))

    def _handover(self, before: Trip, after: Trip) -> float:
        """When the vehicles become the next part: in a period, its next copy."""
        wait = after.run.ts[0] - before.run.ts[-1]
        repeats = self._period and not turns_back(before.course.train)
        return before.run.ts[-1] + (wait % self._period if repeats and abs(wait) > SLACK else wait)

    def _best(self, name: str, before: Trip | None, after: str | None) -> Trip | None:
        """Of the routes, one that is on time and lets the next part go on, and overlaps least."""
        best: tuple[tuple[bool, bool, float, float], Trip] | None = None
        for course in self._ways(name):
            place = before.place_for(course) if before else None
            trip = self._run(course, before, place)
            stranded = after and all(trip.place_for(own) is None for own in self._ways(after))
            late = trip.lateness() if trip.lateness() > SLACK else 0.0
            rank = (
                bool(before) and place is None,
                bool(stranded),
                round(late, 0),
                self._overlap(trip),
            )
            if best is None or rank < best[0]:
                best = rank, trip
            if not any(rank):
                break
        return best[1] if best else None

    def _run(self, course: Course, before: Trip | None, place: float | None) -> Trip:
        train, waits = course.train, Waits(start=place)
        if before and not (self._period and not turns_back(before.course.train)):
            waits.hold(Moment(train.name, "enter"), before.run.ts[-1])
        even = replace(course, train=replace(train, pace=train.pace or _EVENLY))
        trip = replace(drive(even, waits), course=course)
        if trip.lateness() > SLACK:
            others = [drive(course, waits), *([] if before else [lone_trip(course)])]
            trip = min(trip, *others, key=Trip.lateness)
        if before and (gone := before.run.ts[-1]) < trip.run.ts[0] and not self._period:
            return _since(trip, max(gone, train.enter.time.low))
        return trip

    def _overlap(self, trip: Trip) -> float:
        total, gap = 0.0, self._problem.network.gap
        for section, (claim, release) in trip.spans:
            taken, first = self._taken[section], claim % self._period if self._period else claim
            for start in {first - self._period, first, first + self._period}:
                end = start + release - claim
                i = bisect_left(taken, (end + gap, math.inf))
                overlaps = (
                    min(end, b) + gap - max(start, a) for a, b in taken[max(i - _LAST, 0) : i]
                )
                total += sum(seconds for seconds in overlaps if seconds > SLACK)
        return total


def _until(trip: Trip, gone: float) -> Trip:
    """It stands at its end for longer."""
    run, (arrive, _) = trip.run, trip.halts[-1]
    longer = run.of([*run.knots, (gone, run.xs[-1], 0.0)], run.dynamics)
    return Trip(trip.course, longer, [*trip.halts[:-1], (arrive, gone)])


def _since(trip: Trip, appears: float) -> Trip:
    """It stands at its start from earlier on."""
    run, (_, depart) = trip.run, trip.halts[0]
    longer = run.of([(appears, run.xs[0], 0.0), *run.knots], run.dynamics)
    return Trip(trip.course, longer, [(appears, depart), *trip.halts[1:]])
