"""Place a day's trains in turn. One with no free slot pushes others aside, to be placed again.

Pushing the same train gets dearer each time. Where that goes round in circles, the trains involved
are a knot, and a solver fits them all at once.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from random import Random
from typing import NamedTuple

from checker.find.borders.placement import moving_blocks
from checker.find.catalogue import Catalogue
from checker.find.connections import Connections
from checker.find.day.knots import untie
from checker.find.day.occupation import CLOSED, Hold, Occupation
from checker.find.day.request import Request
from checker.find.day.rounds import Rounds
from checker.find.day.slots import SlotSearch
from checker.find.dispatcher import Dispatcher, in_turn
from checker.find.drive.driver import Waits, drive
from checker.find.duties import Duty
from checker.find.itinerary import Booking, Given, Itinerary
from checker.find.timetable import Timetable
from checker.railway.blocking.plan import Trips
from checker.railway.blocking.signalling import Signalling
from checker.railway.parts import wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.trip import Trip
from checker.solvers.clock import Clock
from dsl.words import clock as clock_time
from dsl.words import listed

_PATIENCE = 8
"""Pushes for each train involved, with no further train placed, that make a knot."""
_KNOTS = (3, 5, 7, 9, 12)
"""How many trains the solver gets at each try."""
_NEAR = 600.0
"""Seconds. A train that comes no closer than this to a knot is no part of it."""


class Knot(NamedTuple):
    trains: list[str]
    """Those that resisted most come first."""
    tries: int
    """How often it has resisted the solver. It is high if the planner has given up."""


class DayPlanner:
    def __init__(
        self,
        problem: Problem,
        signalling: Signalling,
        clock: Clock,
        catalogue: Catalogue | None = None,
    ) -> None:
        self.problem, self.signalling, self.clock = problem, signalling, clock
        self.catalogue, self.random = catalogue or Catalogue(problem.network), Random(0)
        cuts = moving_blocks(problem.network.sections) if signalling.moving_block else None
        self.occupation = (Rounds if problem.network.period else Occupation)(
            problem.network, cuts or signalling.cuts
        )
        self.booked: dict[str, Booking] = {}
        """Each duty goes by the name of its first part, here and throughout."""
        self.pinned = {CLOSED}
        """These are never moved."""
        self.duty = cache(lambda name: Duty([problem.trains[n] for n in problem.duty_of[name]]))
        self._connections = Connections(problem, self.duty)
        self._flexible: set[str] = set()
        self._placed, self._trains = 0, len(wholes(problem.trains))
        self._odd: set[str] = set()
        self._dispatcher = Dispatcher(problem, clock)
        self._pushes: Counter[tuple[str, str]] = Counter()

    @property
    def schedule(self) -> Schedule:
        trips = self.trips(self.booked)
        return Schedule({n: trips[n] for n in self.problem.trains if n in trips}, self.signalling)

    def trips(self, names: Iterable[str]) -> dict[str, Trip]:
        return {t.course.train.name: t for name in names for t in self.booked[name].trips}

    def firsts(self, parts: Iterable[str]) -> set[str]:
        """The duties that some parts belong to."""
        return {self.problem.duty_of[name][0] for name in parts}

    @property
    def complete(self) -> bool:
        return self.booked.keys() == self.firsts(self.problem.trains)

    @property
    def keeps_rules(self) -> bool:
        return self.rule_breakers() is None

    def rule_breakers(self) -> set[str] | None:
        """The trains in the first rule that is broken."""
        ruled = self.trips(self.problem.ruled & self.booked.keys())
        return next(self.problem.rule_breakers(ruled), None)

    def book(self, name: str, booking: Booking) -> None:
        self.booked[name] = booking
        self._placed += len(wholes(self.problem.duty_of[name]))
        self.occupation.book(name, booking.holds(self.occupation))

    def cancel(self, name: str) -> Booking:
        self.occupation.cancel(name)
        self._placed -= len(wholes(self.problem.duty_of[name]))
        return self.booked.pop(name)

    def keep(self, trips: Trips) -> None:
        """Book trips that are known to fit together."""
        for name in (name for name in trips if self.problem.duty_of[name][0] == name):
            self.book(name, Given([trips[part] for part in self.problem.duty_of[name]]))

    def in_the_way(self, booking: Booking) -> list[str]:
        return [bar.train for bar in self.occupation.bars(booking.holds(self.occupation), 0.0, 0.0)]

    def request(self, name: str, flexible: bool = False) -> Request:
        service = self.catalogue.service(self.duty(name), flexible, self.clock.check)
        return Request(
            self.duty(name), service, self._connections.of(name), self.problem.network.period
        )

    def free_slot(self, name: str, quickest: bool = False) -> Itinerary | None:
        """The one that exits first. The `quickest` enters as late as that allows."""
        return self._search(name).best(late=quickest)

    def _search(self, name: str) -> SlotSearch:
        request = self.request(name, name in self._flexible)
        return SlotSearch(request, self.occupation, request.bars(self.booked), self.clock.check)

    def place(
        self, names: Iterable[str], report: Callable[[str], None] = lambda _: None
    ) -> Iterator[Knot]:
        """It tells of each knot before it tries harder, and ends once all trains are placed."""
        order = in_turn(self.problem, self.firsts({*names, *self.booked}))
        turn = {name: i for i, name in enumerate(order)}
        waiting = [i for i, name in enumerate(order) if name not in self.booked]
        fewest, tries, moves, reached = len(waiting), 0, 0, 0.0
        resisting: Counter[str] = Counter()
        tried: dict[str, Booking] = {}
        while waiting:
            if (name := order[heapq.heappop(waiting)]) in self.booked:
                continue
            if (pushed := self.push(name)) is None:
                report(f"{self._progress(reached)}; {name} resisted")
                yield Knot([name], 2 * len(_KNOTS))
                return
            for other in pushed:
                heapq.heappush(waiting, turn[other])
            resisting[name] += 1
            tried[name], moves = self.booked[name], moves + 1
            if moves >= _PATIENCE * min(len(resisting), 2 * _KNOTS[-1]):
                knot, moves = [name for name, _ in resisting.most_common()], 0
                report(f"{self._progress(reached)}; {listed(knot[:4])} resisted")
                if not tries:
                    yield Knot(knot, 0)
                size = _KNOTS[min(tries, len(_KNOTS) - 1)]
                if not self._untie(knot := self._surrounded(knot, tried, size)):
                    yield Knot(knot, tries := tries + 1)
                    self._flexible.update(knot[: 2 * tries])
            if (left := len(order) - len(self.booked)) < fewest:
                fewest, tries, moves = left, 0, 0
                resisting.clear()
                tried.clear()
                self._flexible.clear()
                reached = max(reached, self.booked[name].times[0])
                report(self._progress(reached))

    def _progress(self, reached: float) -> str:
        placed = f"{self._placed} of {self._trains} trains placed"
        return f"{placed}, up to {clock_time(reached // 60 * 60, short=True)}"

    def push(self, name: str) -> dict[str, Booking] | None:
        """Book a train. Returns those that had to make way; None if it has no slot at any price."""

        @cache
        def price(other: str) -> float:
            if other in self.pinned:
                return math.inf
            return (1 + self._pushes[name, other]) * self.random.uniform(1.0, 1.5)

        search = self._search(name)
        slot = search.best() or search.best(self.random.random() < 0.5, price)
        if not slot and name not in self._flexible:
            self._flexible.add(name)
            return self.push(name)
        if not (booking := slot or self._dispatched(name)):
            return None
        in_the_way = [*self.in_the_way(booking), *search.partners_let_down(booking)]
        if self.pinned.intersection(in_the_way):
            return None
        pushed = {other: self.cancel(other) for other in dict.fromkeys(in_the_way)}
        self._pushes.update((name, other) for other in pushed)
        self.book(name, booking)
        return pushed

    def _dispatched(self, name: str) -> Given | None:
        """For a train that no staircases suit: a free run if there is one, else its own."""
        self._odd.add(name)
        if self.problem.duty_of[name][1:] or not (alone := self._dispatcher.alone(name)):
            return None
        own = Given([drive(alone[0], Waits())])
        near = self._near(own.holds(self.occupation), _NEAR)
        for others in (near, [other for other in near if other in self.pinned]):
            timetable = Timetable(self.signalling, self.trips(others).values())
            if self._dispatcher.insert(timetable, name) is None:
                return Given([timetable.trips[name]])
        return None

    def squeeze_in(self, name: str, pushes: int) -> bool:
        """Add a train by moving few others. If that fails, all stays as it was."""
        if not pushes:
            if slot := self.free_slot(name):
                self.book(name, slot)
            return bool(slot)
        before: dict[str, Booking | None] = {name: None}
        waiting = [name]
        while waiting and (pushes := pushes - 1) >= 0:
            if (pushed := self.push(waiting[0])) is None:
                break
            waiting, before = [*waiting[1:], *pushed], pushed | before
        if waiting:
            self.restore(before)
        return not waiting

    def restore(self, bookings: Mapping[str, Booking | None]) -> None:
        for name in bookings.keys() & self.booked.keys():
            self.cancel(name)
        for name, booking in bookings.items():
            if booking:
                self.book(name, booking)

    def near(self, name: str, seconds: float) -> list[str]:
        """The trains that come this close to a booked one, the closest first."""
        return self._near(self.booked[name].holds(self.occupation), seconds)

    def _near(self, holds: Iterable[Hold], seconds: float) -> list[str]:
        bars = (
            bar for bar in self.occupation.bars(holds, -seconds, seconds) if bar.train != CLOSED
        )
        closest = sorted(bars, key=lambda bar: max(bar.start, -bar.end))
        return list(dict.fromkeys(bar.train for bar in closest))  # Several copies may be near.

    def _surrounded(self, knot: list[str], tried: dict[str, Booking], size: int) -> list[str]:
        """The trains that resist most, and those that come closest to them."""
        names = knot[: size - size // 3]
        names += self._near(
            (h for name in names for h in tried[name].holds(self.occupation)), _NEAR
        )
        return [name for name in dict.fromkeys(names) if name not in self.pinned][:size]

    def _untie(self, knot: list[str]) -> bool:
        names = [name for name in knot if name not in self._odd]
        if set(names) <= self.booked.keys():
            return False
        before = {name: self.cancel(name) for name in names if name in self.booked}
        found = untie(list(map(self.request, names)), self.booked, self.occupation, self.clock)
        self.restore(dict(zip(names, found)) or before)
        # The solver is content with any times, and any number of waits.
        for name in sorted(names, key=lambda name: self.booked[name].times[0]) if found else ():
            booking = self.cancel(name)
            self.book(name, self.free_slot(name) or booking)
        return bool(found)
