"""The discrete half of a schedule: each train's course, and who goes first where."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeAlias

from checker.railway.blocking.handover import (
    Precedence,
    Takeovers,
    after_reversals,
    around_closures,
    at_border,
    at_open_junctions,
    at_turnrounds,
    beside_the_route,
    in_turn,
    successions,
    takeovers_of,
    turnrounds,
)
from checker.railway.blocking.overlaps import Arrivals, interrupted
from checker.railway.blocking.signalling import Occupant, Signalling
from checker.railway.blocking.visit import Visit
from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.parts import whole
from checker.railway.tolerances import OVERRUN, SLACK
from checker.railway.trip import Moment, Trip

Trips: TypeAlias = Mapping[str, Trip]


@dataclass(frozen=True)
class Plan:
    courses: Mapping[str, Course]
    orders: Mapping[int, list[Visit]]
    """For each section, its visits in turn."""
    headways: tuple[Precedence, ...]
    """What border vertices, junctions, closures and turnrounds ask."""
    rules: tuple[Precedence, ...] = ()
    """What the properties ask."""
    takeovers: Takeovers = field(default_factory=dict)
    overlaps: tuple[tuple[Visit, Visit], ...] = ()
    """The orders between what trains hold on their way to a stop, and the visits next to that."""

    @classmethod
    def ordered(
        cls,
        courses: Mapping[str, Course],
        when: Callable[[Moment], float],
        rules: Iterable[Precedence] = (),
        period: float | None = None,
        arrivals: Arrivals | None = None,
    ) -> Plan:
        """The plan that has everything in the order of the given times.

        They repeat with the network's period, or with this one from its range. Trains stand
        at the near ends of their berths, unless there are `arrivals`.
        """

        def at_stops(name: str) -> list[tuple[float, float]]:
            stands = enumerate(courses[name].stands)
            return [(low, when(Moment(name, "arrive", i))) for i, (low, _) in stands]

        visits: dict[int, list[Visit]] = defaultdict(list)
        borders: dict[tuple[str, float], list[Moment]] = defaultdict(list)
        for course in courses.values():
            network, period = course.network, period or course.network.period
            for visit in course.visits:
                visits[visit.section].append(visit)
            for moment, vertex, headway in border_moments(course):
                borders[vertex, headway].append(moment)
        period = period or 0.0
        headways = tuple(
            precedence
            for (_, headway), moments in borders.items()
            for precedence in at_border(network, moments, headway, when, period)
        )
        orders = {section: in_turn(own, when, period) for section, own in visits.items()}
        takeovers = takeovers_of(courses, when, period)
        overlaps: list[tuple[Visit, Visit]] = []
        for section in () if all(own.plain for own in courses.values()) else orders:
            times = when, cache(arrivals or at_stops), period
            orders[section], pairs = interrupted(orders[section], courses, *times, takeovers)
            overlaps += pairs
        plan = cls(courses, orders, headways, tuple(rules), takeovers, tuple(overlaps))
        further = (
            *at_turnrounds(courses, takeovers),
            *around_closures(courses, when, period),
            *at_open_junctions(courses, when, period, takeovers),
            *beside_the_route(courses, when, period, takeovers),
            *after_reversals(courses, plan.successions),
        )
        return replace(plan, headways=headways + further) if further else plan

    @classmethod
    def of(cls, trips: Trips, rules: Iterable[Precedence] = ()) -> Plan:
        courses = {name: trip.course for name, trip in trips.items()}

        def arrivals(name: str) -> list[tuple[float, float]]:
            return [(stand.position, stand.arrive) for stand in trips[name].stands]

        return cls.ordered(courses, lambda own: trips[own.train].at(own), rules, arrivals=arrivals)

    @property
    def precedences(self) -> tuple[Precedence, ...]:
        return self.headways + self.rules

    @cached
    def successions(self) -> list[tuple[Visit, Visit]]:
        """Each visit with the earlier ones to its section that it must keep clear of."""
        networks = (course.network for course in self.courses.values())
        if (network := next(networks, None)) is None:
            return []
        pairs = (successions(network, visits, self.takeovers) for visits in self.orders.values())
        return [*(pair for own in pairs for pair in own), *self.overlaps]

    @cached
    def guarded_from(self) -> dict[int, list[tuple[Visit, Visit]]]:
        """For each section, the successions on which its added borders bear, but for its convoys.

        Such a border may be the last end of authority before another section, or end an overlap.
        """
        found: dict[int, list[tuple[Visit, Visit]]] = defaultdict(list)
        for pair in self.successions:
            for visit in pair if pair[0].overlap else pair[1:]:
                if not (course := self.courses[visit.train]).plain:
                    guard = course.authorities.guard(visit.start).place
                    before = [own for own in course.visits[: visit.number] if own.end > guard]
                    overlap = course.network.spec.etcs.overlap
                    near = {own.section for own in before if own.end - overlap > guard + SLACK}
                    for section in near | ({visit.section} if visit.overlap else set()):
                        found[section].append(pair)
        return found

    def only(self, trains: Collection[str]) -> Plan:
        kept = set(trains)
        return Plan(
            {name: course for name, course in self.courses.items() if name in kept},
            {s: [v for v in visits if v.train in kept] for s, visits in self.orders.items()},
            tuple(p for p in self.headways if p.trains <= kept),
            tuple(p for p in self.rules if p.trains <= kept),
            self.takeovers,
            tuple(pair for pair in self.overlaps if {pair[0].train, pair[1].train} <= kept),
        )

    def breaches(
        self,
        trips: Trips,
        signalling: Signalling,
        trains: Collection[str] | None = None,
        sections: Collection[int] = (),
    ) -> Iterator[set[str]]:
        """The trains in each thing that these trips get wrong.

        If just some `trains` and the borders of some `sections` have changed, the rest is skipped.
        """
        own = set(trips if trains is None else trains)
        guarded = {pair for section in sections for pair in self.guarded_from.get(section, ())}
        yield from ({name} for name in trips if name in own and trips[name].lateness() > SLACK)
        yield from ({*pair} for pair in turnrounds(self.courses) if not in_place(trips, *pair))
        for precedence in self.precedences:
            if (trains is None or precedence.trains & own) and leeway(precedence, trips) < -SLACK:
                yield precedence.trains
        for leader, follower in self.successions:
            moved = leader.section in sections or (leader, follower) in guarded
            if not (leader.train in own or follower.train in own or moved):
                continue
            uses = Occupant(trips[leader.train], leader), Occupant(trips[follower.train], follower)
            if not signalling.separates(*uses):
                yield {leader.train, follower.train}

    def kept_by(self, trips: Trips, signalling: Signalling) -> bool:
        return next(self.breaches(trips, signalling), None) is None


def meanwhile(trips: Trips, start: float, end: float) -> dict[str, Trip]:
    """All parts of the trains that run at some time between these two."""
    running = {whole(n) for n, t in trips.items() if t.run.ts[-1] >= start and t.run.ts[0] <= end}
    return {name: trip for name, trip in trips.items() if whole(name) in running}


def in_place(trips: Trips, before: str, after: str) -> bool:
    """Whether a part appears where the one before it is gone."""
    place = trips[before].place_for(trips[after].course)
    return place is not None and abs(place - trips[after].run.xs[0]) <= OVERRUN


def leeway(precedence: Precedence, trips: Trips) -> float:
    first, then = (trips[m.train].readings(m) if m else [0.0] for m in precedence[:2])
    return min(then) - max(first) - precedence.wanted


def border_moments(course: Course) -> Iterator[tuple[Moment, str, float]]:
    """Entry and exit where a headway applies, with the vertex and that headway."""
    train, vertices = course.train, course.network.spec.vertices
    moments = Moment(train.name, "enter"), Moment(train.name, "exit")
    for moment, gate in zip(moments, (train.enter, train.exit)):
        if gate.vertex is not None and (headway := vertices[gate.vertex].headway):
            yield moment, gate.vertex, headway


@dataclass(frozen=True)
class Excerpt:
    """A part of a plan: some legs of some trains, and some of the orders between them."""

    courses: Mapping[str, Course]
    legs: Mapping[str, tuple[int, int]]
    """The first and the last leg of each train."""
    successions: tuple[tuple[Visit, Visit], ...]
    precedences: tuple[Precedence, ...]

    @classmethod
    def among(cls, plan: Plan, trains: Collection[str]) -> Excerpt:
        """All that the plan says about these trains."""
        part = replace(plan.only(trains), overlaps=())  # No proof rests on those.
        legs = {name: (0, len(course.berths)) for name, course in part.courses.items()}
        return cls(part.courses, legs, tuple(part.successions), part.precedences)

    def _legs_of(self, visit: Visit) -> tuple[int, int]:
        """The legs in which the section is claimed and released."""
        berths = self.courses[visit.train].berths
        return sum(visit.first > f for _, f in berths), sum(visit.kept >= r for r, _ in berths)

    def trimmed(self) -> Excerpt:
        """Without the legs before and after its orders."""
        needed: dict[str, list[int]] = defaultdict(list)
        for visit in (visit for pair in self.successions for visit in pair):
            needed[visit.train] += self._legs_of(visit)
        for name in (name for precedence in self.precedences for name in precedence.trains):
            needed[name] += self.legs[name]
        reach = {name: needed[name] or legs for name, legs in self.legs.items()}
        return replace(self, legs={name: (min(at), max(at)) for name, at in reach.items()})

    def within_legs(self) -> Excerpt:
        """Without the orders outside its legs."""

        def inside(visit: Visit) -> bool:
            (first, last), (claimed, released) = self.legs[visit.train], self._legs_of(visit)
            return first <= released and claimed <= last

        kept = tuple(pair for pair in self.successions if all(map(inside, pair)))
        return replace(self, successions=kept)
