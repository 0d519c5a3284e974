"""Trips that do not conflict, and how a further train threads its way between them."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import itemgetter

from checker.find.drive.driver import Waits, drive
from checker.find.drive.following import protect
from checker.railway.blocking.handover import Precedence
from checker.railway.blocking.laps import meeting
from checker.railway.blocking.plan import Plan, Trips, border_moments, leeway, meanwhile
from checker.railway.blocking.signalling import Occupant, Signalling
from checker.railway.blocking.visit import Visit
from checker.railway.course import Course
from checker.railway.network import Link
from checker.railway.parts import akin, turns_back
from checker.railway.tolerances import SLACK
from checker.railway.trip import Moment, Trip, windows

_LAPS = 8
"""Periods that the guess at a course looks ahead."""
_CLAIM, _RELEASE = itemgetter(0), itemgetter(1)


class Timetable:
    def __init__(self, signalling: Signalling, trips: Iterable[Trip] = ()) -> None:
        self.signalling = signalling
        self.trips: dict[str, Trip] = {}
        self._holds: dict[int, list[tuple[float, float, Occupant]]] = defaultdict(list)
        self._borders: dict[str, list[tuple[float, str]]] = defaultdict(list)
        self._keepers = False
        """Some train has reversed without integrity, and so holds more than its trips show."""
        self._period = 0.0
        for trip in trips:
            self.add(trip)

    def add(self, trip: Trip) -> None:
        train, self._period = trip.course.train, trip.course.network.period
        self.trips[train.name] = trip
        self._keepers |= turns_back(train) and not train.integrity
        for visit in trip.course.visits:
            hold = trip.claims(visit.start), trip.releases(visit), Occupant(trip, visit)
            insort(self._holds[visit.section], hold, key=_RELEASE)
        for moment, vertex, _ in border_moments(trip.course):
            insort(self._borders[vertex], (trip.at(moment), moment.train))

    def remove(self, name: str) -> Trip:
        trip = self.trips.pop(name)
        for visit in trip.course.visits:
            holds = self._holds[visit.section]
            holds[:] = [hold for hold in holds if hold[2].trip is not trip]
        for moment, vertex, _ in border_moments(trip.course):
            self._borders[vertex].remove((trip.at(moment), name))
        return trip

    def restore(self, trips: Trips) -> None:
        """Change just what differs from these trips."""
        for name in [name for name, trip in self.trips.items() if trips.get(name) is not trip]:
            self.remove(name)
        for name in [name for name in trips if name not in self.trips]:
            self.add(trips[name])

    def closed(self, link: Link, since: float, until: float) -> list[tuple[float, float]]:
        """Roughly when no train may run onto a link, in order."""
        times = []
        until = min(until, since + _LAPS * self._period) if self._period else until
        for claim, release, (trip, visit) in self._between(link.section, since, until):
            if visit.integrity and visit.heading == link.heading != 0:
                marks = self.signalling.marks(visit)
                release = trip.clears(marks[0 if self.signalling.moving_block else 1])
                release += visit.lap * self._period
            gap = trip.course.network.gap
            times.append((claim - gap, release + gap))
        return times

    def _between(
        self, section: int, since: float, until: float
    ) -> list[tuple[float, float, Occupant]]:
        holds, period = self._holds[section], self._period
        if period:
            return [
                (
                    claim + lap * period,
                    release + lap * period,
                    Occupant(trip, visit._replace(lap=lap)),
                )
                for claim, release, (trip, visit) in holds
                for lap in meeting((since + SLACK, until - SLACK), (claim, release), period)
            ]
        first = bisect_right(holds, since + SLACK, key=_RELEASE)
        return holds[first : bisect_left(holds, until - SLACK, lo=first, key=_CLAIM)]

    def thread(
        self, course: Course, enter: float, check: Callable[[], None]
    ) -> tuple[Trip | None, set[str]]:
        """The earliest trip that gives way wherever it would conflict, and whom it waits for."""
        waits, waited_for = Waits(), set[str]()
        waits.hold(Moment(course.train.name, "enter"), enter)
        behind: set[tuple[int, Visit]] = set()
        network, name = course.network, course.train.name
        while (trip := drive(course, waits)).lateness() <= SLACK:
            check()
            if network.period and not self._repeats(trip, enter):
                break
            known, free = (len(behind), dict(waits.moments)), True
            for visit in course.visits:
                use = Occupant(trip, visit)
                margin = network.longest_spacing
                hold = trip.claims(visit.start) - margin, trip.releases(visit) + margin
                for _, _, other in self._between(visit.section, *hold):
                    if akin(name, other.visit.train, network.spec.trains) and not network.period:
                        continue
                    if not any(self.signalling.separates(*p) for p in ((other, use), (use, other))):
                        free = False
                        waited_for.add(other.visit.train)
                        self._give_way(course, visit, other, waits, behind)
            for moment, vertex, headway in border_moments(course):
                events, time = self._borders[vertex], trip.at(moment)
                if period := network.period:  # The last copy of each that may be too near.
                    laps = (math.ceil((time + headway - SLACK - t) / period) - 1 for t, _ in events)
                    events = sorted((t + lap * period, n) for (t, n), lap in zip(events, laps))
                near = bisect_left(events, (time + headway - SLACK,)) - 1
                if near >= 0 and events[near][0] + headway > time + SLACK:
                    free = False
                    waited_for.add(events[near][1])
                    waits.hold(moment, events[near][0] + headway)
            for precedence, short in self._further_breaches(trip) if free else ():
                free = False
                waited_for |= precedence.trains - {name}
                if (then := precedence.then) and then.train == name:
                    waits.hold(then, trip.at(then) + short)
            if free:
                return trip, waited_for
            if known == (len(behind), waits.moments):
                break  # It cannot wait as long as it was told to.
        return None, waited_for

    def _repeats(self, trip: Trip, enter: float) -> bool:
        """Whether a trip keeps clear of its own copies, and has not waited a whole period."""
        trips, network = {trip.course.train.name: trip}, trip.course.network
        plan = Plan.of(trips)
        own = (p for p in plan.headways if p.first and p.then)
        waited = trip.run.ts[0] - max(enter, *(w.low for _, w in windows(trip.course.train)))
        return waited <= network.period and replace(plan, headways=(*own,)).kept_by(
            trips, self.signalling
        )

    def _further_breaches(self, trip: Trip) -> Iterator[tuple[Precedence, float]]:
        """Of closures, open junctions and what is kept over a reversal, and by how many seconds."""
        network, name = trip.course.network, trip.course.train.name
        if not (network.closures or network.throws or self._keepers):
            return
        start, end = trip.run.ts[0] - network.reach, trip.run.ts[-1] + network.reach
        others = self.trips if network.period else meanwhile(self.trips, start, end)
        trips = {**others, name: trip}
        for precedence in Plan.of(trips).headways:
            turnround = precedence.first and precedence.first.kind in ("enter", "exit")
            if (
                name in precedence.trains
                and not turnround
                and (spare := leeway(precedence, trips)) < -SLACK
            ):
                yield precedence, -spare

    def _give_way(
        self,
        course: Course,
        visit: Visit,
        other: Occupant,
        waits: Waits,
        behind: set[tuple[int, Visit]],
    ) -> None:
        """Neither train can pass the other on a stretch that they share, so yield on all of it."""
        mine, theirs = course.visits, other.trip.course.visits
        stretch = [(visit, other.visit)]
        for own, ahead in stretch:
            if (own.number, ahead) in behind:
                continue
            behind.add((own.number, ahead))
            protect(self.signalling, Occupant(other.trip, ahead), own, waits)
            stretch += [
                (mine[i], theirs[j]._replace(lap=ahead.lap))
                for i in (own.number - 1, own.number + 1)
                for j in (ahead.number - 1, ahead.number + 1)
                if 0 <= i < len(mine) and 0 <= j < len(theirs)
                if mine[i].section == theirs[j].section
            ]
