"""Offer a problem to the scheduling core, and read its solutions as schedules."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

from checker.find.alone import courses, lone_trip
from checker.find.catalogue import service_for
from checker.find.connections import Connection, Connections
from checker.find.duties import Duty
from checker.find.itinerary import trips_of
from checker.find.jobs import milestones
from checker.find.resources import Blocks
from checker.find.services import Service
from checker.parameters import ABSENCE, FREEDOMS, LONE_COURSES, PATIENCE
from checker.railway.blocking.plan import Trips
from checker.railway.blocking.signalling import Signalling
from checker.railway.objective import Objective
from checker.railway.parts import duties
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.railway.trip import Trip
from checker.schedule.model import Job, Lag, Placement, Routing, Shop
from checker.schedule.scheduler import Scheduler
from checker.schedule.tuning import FILLING, Tuning
from checker.solvers.clock import Clock

Offer: TypeAlias = Service | tuple[Trip, ...]
"""What a duty may run: any path through a service, or these very trips at any time."""


class Jam(NamedTuple):
    """Trains that keep evicting each other, the most stubborn first."""

    trains: list[str]
    hopeless: bool = False
    """It is one train, which has no path here at any price."""


class _Candidate:
    """A duty that the core is to place."""

    def __init__(self, duty: Duty) -> None:
        self.duty, self.name = duty, duty.parts[0].name
        self.freedom = -1
        """How many of `FREEDOMS` it has been given, less one."""
        self.offers: list[Offer] = []
        self.routings: list[Routing] = []
        self.path: Placement | None = None
        self.trips: list[Trip] | None = None
        """Those of its path, once they have been worked out."""

    def drop_unused_services(self) -> None:
        """A wider one has nearly all of their paths, and each one slows every search."""
        taken = self.path.routing if self.path else None
        kept = [
            i for i, own in enumerate(self.offers) if i == taken or not isinstance(own, Service)
        ]
        self.offers = [self.offers[i] for i in kept]
        self.routings = [self.routings[i] for i in kept]
        if self.path:
            self.path = self.path._replace(routing=kept.index(self.path.routing))

    def move_to(self, path: Placement | None) -> None:
        if path != self.path:
            self.path, self.trips = path, None


class Planner:
    """Places the duties of a problem under one signalling, and improves their schedule.

    A duty starts with few choices, and gets more when it resists. `fixed` trips are obstacles, and
    may be those of other trains. With `soft` deadlines, the cost is that of missing them.
    """

    def __init__(
        self,
        problem: Problem,
        signalling: Signalling,
        objective: Objective | None = None,
        fixed: Trips | None = None,
        soft: bool = False,
        seed: int = 1,
    ) -> None:
        self.problem, self.signalling, self.fixed = problem, signalling, dict(fixed or {})
        self._objective, self._soft, self._seed = objective, soft, seed
        self._blocks = Blocks(problem.network, signalling)
        self._duties = {
            name: Duty([problem.trains[part] for part in duty])
            for name, duty in problem.duty_of.items()
            if name == duty[0]
        }
        self._candidates = {
            n: _Candidate(d) for n, d in self._duties.items() if n not in self.fixed
        }
        self._connections = Connections(problem, self._duties.__getitem__)
        self._downtimes = list(self._blocks.downtimes(_by_duty(self.fixed)))
        self.placed = 0

    def start_from(self, trips: Trips) -> None:
        """Those that do not fit together will be placed anew."""
        for own in self._candidates.values():
            given = [trips[part.name] for part in own.duty.parts if part.name in trips]
            if len(given) < len(own.duty.parts):
                own.move_to(None)
            elif not own.trips or any(a is not b for a, b in zip(given, own.trips)):
                times = own.duty.times_in(given)
                if own.duty.is_continuous(given):
                    number = self._offer(own, tuple(given))
                    own.path = Placement(number, tuple(range(len(times))), tuple(times))
                    own.trips = given

    @property
    def schedule(self) -> Schedule:
        """With the fixed trips of the problem's trains."""
        placed = (own.trips or () for own in self._candidates.values())
        trips = self.fixed | {trip.course.train.name: trip for own in placed for trip in own}
        ordered = {name: trips[name] for name in self.problem.trains if name in trips}
        return Schedule(ordered, self.signalling)

    def take_out(self, names: Iterable[str]) -> None:
        for own in filter(None, map(self._candidates.get, names)):
            own.move_to(None)

    def widen(self, names: Iterable[str], clock: Clock, freedom: int | None = None) -> bool:
        """Give duties their next freedom, or this one. False if none has more choices for it."""
        widened = False
        for own in filter(None, map(self._candidates.get, names)):
            before = own.offers[-1:]
            while own.freedom < (len(FREEDOMS) if freedom is None else freedom):
                own.freedom = own.freedom + 1 if freedom is None else freedom
                for offer in self._offers(own, clock):
                    self._offer(own, offer)
                if own.offers and not (before and own.offers[-1] is before[0]):
                    widened = True
                    break
        return widened

    def _offers(self, own: _Candidate, clock: Clock) -> Iterator[Offer]:
        """The last freedom is to drive as no staircases can, in the way that it would alone."""
        if own.duty.circulates:
            return
        if own.freedom < len(FREEDOMS):
            network, freedom = self.problem.network, FREEDOMS[own.freedom]
            service = service_for(network, own.duty, freedom, clock.check)
            sizes = (len(known.operations) for known in own.offers if isinstance(known, Service))
            if len(service.operations) not in (0, *sizes):
                yield service
        elif len(own.duty.parts) == 1:
            ways = islice(courses(self.problem.routes(own.name), clock.check), LONE_COURSES)
            yield from ((trip,) for trip in map(lone_trip, ways) if trip.lateness() <= SLACK)

    def _offer(self, own: _Candidate, offer: Offer) -> int:
        if isinstance(offer, Service) and offer in own.offers:
            return own.offers.index(offer)
        if isinstance(offer, Service) and self._objective:
            own.drop_unused_services()
        own.offers.append(offer)
        if isinstance(offer, Service):
            own.routings.append(self._blocks.routing(offer))
        else:
            own.routings.append(self._blocks.rigid(own.duty, offer))
        return len(own.offers) - 1

    def _scheduler(self, clock: Clock) -> Scheduler:
        candidates = list(self._candidates.values())
        self.widen((own.name for own in candidates if own.freedom < 0), clock, freedom=0)
        numbers = {own.name: number for number, own in enumerate(candidates)}
        jobs = [self._job(own) for own in candidates]
        lags = [
            Lag(numbers[own.name], event, numbers[partner], theirs, gap)
            for own in candidates
            for event, leads, gap, partner, theirs in self._connections.of(own.name)
            if leads and partner is not None and partner in numbers
        ]
        worst = bool(self._objective and self._objective.worst)
        period, self._seed = self.problem.network.period, self._seed + 1
        shop = Shop(jobs, self._blocks.changeovers, lags, self._downtimes, period, worst)
        clock.check(2 * len(jobs) + sum(len(own.operations) for own in shop.routings) / 2)
        start = {number: own.path for number, own in enumerate(candidates) if own.path}
        tuning = FILLING if self._objective and self._objective.absences else Tuning()
        return Scheduler(shop, start, self._seed, tuning)

    def _job(self, own: _Candidate) -> Job:
        absence, wanted = math.inf, self.problem.wanted
        counted = self._objective and self._objective.absences and own.duty.parts[0].optional
        if counted and own.name not in self.problem.ruled:
            absence = ABSENCE * sum(part.name in wanted for part in own.duty.parts)
        stages = milestones(own.duty, self._limits(own.name), self._objective, self._soft)
        return Job(own.routings, stages, absence)

    def _limits(self, name: str) -> Iterator[Connection]:
        """Its connections to times of day, and to trains that are fixed."""
        for own in self._connections.of(name):
            if own.partner is None:
                yield own
            elif own.partner in self.fixed:
                partner = self._duties[own.partner]
                time = partner.times_in([self.fixed[p.name] for p in partner.parts])[own.theirs]
                yield own._replace(gap=own.gap - time if own.leads else own.gap + time)

    def _take(self, scheduler: Scheduler) -> None:
        solution = scheduler.solution
        for number, own in enumerate(self._candidates.values()):
            own.move_to(solution.get(number))

    def _illegal(self, clock: Clock) -> list[_Candidate]:
        """Work out the trips of all paths. Returns the duties for which that fails."""
        for own in self._candidates.values():
            if own.path and not own.trips:
                clock.check(len(own.path.starts) / 2)
                if isinstance(offer := own.offers[own.path.routing], Service):
                    own.trips = trips_of(self.problem.network, own.duty, offer, own.path)
                else:
                    shift = own.path.starts[0] - offer[0].run.ts[0]
                    own.trips = [trip.later(shift) if shift else trip for trip in offer]
        return [own for own in self._candidates.values() if own.path and not own.trips]

    def place(self, clock: Clock, patience: int = PATIENCE) -> Iterator[Jam | None]:
        """It ends once all duties are placed, or after a jam that is hopeless.

        It tells of each jam before it tries harder. In between it pauses with None.
        """
        names = list(self._candidates)
        scheduler = self._scheduler(clock)
        while True:
            for _ in scheduler.complete(clock, patience):
                self.placed = len(self._duties) - scheduler.waiting
                yield None
            self._take(scheduler)
            if scheduler.stuck is None and scheduler.waiting:
                yield (jam := Jam([names[job] for job in scheduler.jam]))
                if not self.widen(jam.trains, clock):
                    patience += patience // 2
                    continue
            if scheduler.stuck is not None:
                odd = [names[scheduler.stuck]]
            elif scheduler.waiting:
                odd = []
            elif not (odd := [self._withdraw(own) for own in self._illegal(clock)]):
                return
            if hopeless := [name for name in odd if not self._widen_kind(name, clock)]:
                yield Jam(hopeless[:1], hopeless=True)
                return
            scheduler = self._scheduler(clock)

    def _withdraw(self, own: _Candidate) -> str:
        assert own.path
        del own.offers[own.path.routing], own.routings[own.path.routing]
        own.move_to(None)
        return own.name

    def _widen_kind(self, name: str, clock: Clock) -> bool:
        """Trains that have the same offers are likely to need the same freedom."""
        own = self._candidates[name]
        alike = [c.name for c in self._candidates.values() if c.offers[:1] == own.offers[:1]]
        if not self.widen([name], clock):
            return False
        self.widen((n for n in alike if not self._candidates[n].path), clock, own.freedom)
        return True

    def fits(self, clock: Clock, jams: int = 0, patience: int = PATIENCE) -> bool:
        """Whether all duties could be placed, with no more than so many jams on the way."""
        for jam in filter(None, self.place(clock, patience)):
            if jam.hopeless or (jams := jams - 1) < 0:
                return False
        return True

    def misfits(self, clock: Clock, most: int) -> list[str]:
        """Up to so many duties that find no place. The others are placed if there are none."""
        found: list[str] = []
        while len(found) < most:
            jams = islice(filter(None, self.place(clock)), 2)
            last = [*jams][-1:]
            if self._complete():
                break
            found += (own := last[0].trains[: 1 if last[0].hopeless else most - len(found)])
            for name in own:
                del self._candidates[name]
        return found

    def _complete(self) -> bool:
        return all(own.trips for own in self._candidates.values())

    def improve(self, clock: Clock, cycle: int = 0) -> Iterator[Schedule | None]:
        """Once all duties are placed: the best schedule after each cycle of annealing.

        It may break a rule. It is None if some path was not legal.
        """
        scheduler = self._scheduler(clock)
        if scheduler.waiting:
            return
        for _ in scheduler.improve(clock, cycle):
            self._take(scheduler)
            yield None if self._illegal(clock) else self.schedule


def _by_duty(trips: Trips) -> Iterable[list[Trip]]:
    return (
        [trips[name] for name in duty]
        for duty in duties({name: trip.course.train for name, trip in trips.items()}).values()
    )
