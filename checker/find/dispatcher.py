"""Build a timetable one train at a time, as a dispatcher would."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from random import Random

from checker.find.drive.driver import Waits, drive
from checker.find.pathfinder import find_course
from checker.find.timetable import Timetable
from checker.railway.blocking.signalling import Signalling
from checker.railway.course import Course
from checker.railway.problem import Problem
from checker.railway.tolerances import SETTLED
from checker.railway.trip import Trip, appearance, windows
from checker.solvers.clock import Clock
from dsl.model import Window


def in_turn(problem: Problem, names: Iterable[str]) -> list[str]:
    written = {name: i for i, name in enumerate(problem.trains)}

    def urgency(name: str) -> tuple[float, ...]:
        train = problem.trains[name]
        enter = appearance(train)
        return enter.low, enter.high, train.exit.time.high, written[name]

    return sorted(names, key=urgency)


class Dispatcher:
    def __init__(self, problem: Problem, clock: Clock, seed: int = 0) -> None:
        self.problem, self.clock, self.random = problem, clock, Random(seed)
        self._alone: dict[str, tuple[Course, float] | None] = {}

    def alone(self, name: str) -> tuple[Course, float] | None:
        """A course through the empty network, and an entry that needs no wait on the way."""
        if name not in self._alone:
            self.clock.check()
            course = find_course(
                self.problem.routes(name), Timetable(Signalling()), self.clock.check
            )
            self._alone[name] = (course, _timely_entry(course)) if course else None
        return self._alone[name]

    def insert(self, timetable: Timetable, name: str, choices: int = 1) -> set[str] | None:
        """Add the best of a few trips that fit. If none does, returns the trains in the way."""
        trips: list[Trip] = []
        blockers: set[str] = set()
        for course, enter in self._options(timetable, name):
            trip, waited_for = timetable.thread(course, enter, self.clock.check)
            blockers |= waited_for
            trips += [trip] if trip else []
            if len(trips) >= choices or (trip and not waited_for):
                break
        if not trips:
            return blockers
        timetable.add(min(trips, key=lambda trip: trip.run.ts[-1]))
        return None

    def enter_later(self, timetable: Timetable, name: str) -> None:
        """Let a train do its waiting outside the network, where its request allows."""
        best = timetable.remove(name)
        course, low, end = best.course, best.run.ts[0], best.run.ts[-1]
        free = _unhurried(course).run.ts
        enter = high = min(course.train.enter.time.high, end - (free[-1] - free[0]))
        # The latest entry that costs no time; if that runs freely, the earliest that does.
        while high - low > 1e-3:
            trip, waited_for = timetable.thread(course, enter, self.clock.check)
            if trip and trip.run.ts[-1] <= best.run.ts[-1] + SETTLED:
                best = trip
            if best is not trip or waited_for:
                low = enter
            else:
                high = enter
            enter = (low + high) / 2
        timetable.add(best)

    def _options(self, timetable: Timetable, name: str) -> Iterator[tuple[Course, float]]:
        if not (alone := self.alone(name)):
            return
        routes, (direct, timely) = self.problem.routes(name), alone
        entry = appearance(routes.train)
        tried = set()
        for enter, caution in ((timely, 1.0), (timely, 0.0), (entry.low, 3.0)):
            course = direct
            if not routes.train.route or routes.train.stops:
                course = find_course(routes, timetable, self.clock.check, enter, caution) or direct
            if (course, enter) not in tried:
                tried.add((course, enter))
                yield course, enter
        if (direct, entry.low) not in tried:
            yield direct, entry.low
        if entry.high > entry.low:
            yield course, self.random.uniform(entry.low, min(entry.high, timely + 600))

    def fill(self, timetable: Timetable, names: Iterable[str]) -> dict[str, set[str]]:
        """Insert trains in turn. Returns those that did not fit, with the trains in their way."""
        outcomes = {name: self.insert(timetable, name) for name in in_turn(self.problem, names)}
        return {name: blockers for name, blockers in outcomes.items() if blockers is not None}

    def displace(self, timetable: Timetable, name: str, moves: int) -> bool:
        """Make room for a train by taking others out and putting them back after it.

        If that fails, the timetable is left as it was.
        """
        before, waiting = dict(timetable.trips), [name]
        while waiting and (moves := moves - 1) >= 0:
            blockers = self.insert(timetable, waiting[-1])
            if blockers is None:
                waiting.pop()
            elif movable := sorted(blockers - self.problem.tied):
                waiting.insert(-1, self.random.choice(movable))
                timetable.remove(waiting[-2])
        if waiting:
            timetable.restore(before)
        return not waiting


def _unhurried(course: Course) -> Trip:
    """The fastest trip from the earliest entry, with no wait for the time of a stop or the exit."""
    train = course.train
    stops = tuple(replace(stop, arrive=Window(), depart=Window()) for stop in train.stops)
    free = replace(train, stops=stops, exit=replace(train.exit, time=Window()))
    return drive(replace(course, train=free), Waits())


def _timely_entry(course: Course) -> float:
    """As late as the request allows without making the first timed event later."""
    train, trip, room = course.train, _unhurried(course), float("inf")
    for moment, window in windows(train):
        room = min(room, window.high - trip.at(moment))
        if (early := window.low - trip.at(moment)) > 0:
            return train.enter.time.low + max(min(early, room), 0.0)
    return train.enter.time.low
