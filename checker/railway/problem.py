"""The question that a search answers, and its answer."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from checker.railway.blocking.handover import Precedence
from checker.railway.blocking.plan import Plan, in_place, leeway
from checker.railway.blocking.signalling import Signalling
from checker.railway.caching import cached
from checker.railway.motion.kinematics import in_slow_motion
from checker.railway.network import Network
from checker.railway.parts import (
    duties,
    in_parts,
    part_names,
    parts_of,
    turns_back,
    vias,
    whole,
    wholes,
)
from checker.railway.routes import Routes
from checker.railway.rules import ALWAYS, grounds, normal_form, regardless_of
from checker.railway.tolerances import SLACK
from checker.railway.trip import Trip
from dsl.model import And, Condition, Property, Spec, Train, trains_in


@dataclass(frozen=True)
class Problem:
    network: Network
    trains: Mapping[str, Train]
    """Parts of journeys, in slow motion. The optional ones among them may be left out."""
    rules: tuple[Property, ...] = ()
    """As the spec has them: about whole trains."""
    moving_block: bool = False
    max_vss: float = 0
    spelt_out: bool = False
    """It is for a proof file, in which every assumption must be a fact with a name."""

    def routes(self, name: str) -> Routes:
        train, timely = self.trains[name], not self.spelt_out
        key = Routes, train, timely
        return self.network.remembered(key, lambda: Routes(self.network, train, timely)).on(
            self.network
        )

    @cached
    def conditions(self) -> list[Condition]:
        """What the rules ask of the parts, and what `via` asks of several parts together."""
        trains = self.network.spec.trains
        present = (trains[name] for name in wholes(self.trains))
        complete = (t for t in present if t.via and self.trains.keys() >= set(part_names(t)))
        ways = (via for train in complete for via in vias(train))
        return [*(in_parts(rule.condition, trains) for rule in self.rules), *ways]

    @property
    def condition(self) -> Condition:
        return And(tuple(self.conditions))

    @cached
    def wanted(self) -> set[str]:
        """The trains that say `optional` themselves. Those are what `capacity` counts."""
        written = self.network.spec.trains
        return {name for name in self.trains if name in written and written[name].optional}

    @cached
    def curved(self) -> bool:
        return any(train.curves or train.brake_data for train in self.trains.values())

    @cached
    def divisible(self) -> bool:
        """Breakable sections may have borders that the network lacks."""
        return bool(self.moving_block or self.max_vss)

    @cached
    def duty_of(self) -> dict[str, list[str]]:
        """For each part, all that its vehicles run in turn."""
        return {name: duty for duty in duties(self.trains).values() for name in duty}

    @cached
    def turnrounds(self) -> list[tuple[str, str]]:
        """Each part that another takes over from, with that one."""
        parts = (self.trains[name] for duty in duties(self.trains).values() for name in duty)
        return [(part.name, str(part.forms)) for part in parts if part.forms in self.trains]

    def with_duties(self, names: Iterable[str]) -> set[str]:
        return {part for name in names for part in self.duty_of[name]}

    @cached
    def ruled(self) -> set[str]:
        """The trains that a rule speaks of, and those with the same vehicles."""
        return self.with_duties(trains_in(self.condition) & self.trains.keys())

    @cached
    def tied(self) -> set[str]:
        """The trains that cannot be planned one by one."""
        return self.ruled | {name for pair in self.turnrounds for name in pair}

    @cached
    def twins(self) -> list[list[str]]:
        """Groups of trains that differ in name alone, so that any may stand in for another."""
        groups: dict[Train, list[str]] = {}
        for name, train in self.trains.items():
            key = train if name in self.tied else replace(train, name="\n")
            groups.setdefault(key, []).append(name)
        return list(groups.values())

    @cached
    def kind_of(self) -> dict[str, str]:
        """The first of each train's twins."""
        return {name: twins[0] for twins in self.twins for name in twins}

    def only(self, names: Collection[str]) -> Problem:
        """Some trains, and what the rules ask of them alone. A solution solves the part too."""
        dropped = self.trains.keys() - set(names)
        trains = {name: train for name, train in self.trains.items() if name not in dropped}
        absent = set(map(whole, dropped))
        parts = (replace(r, condition=regardless_of(absent, r.condition)) for r in self.rules)
        rules = tuple(part for part in parts if part.condition != ALWAYS)
        return replace(self, trains=trains, rules=rules)

    def mandatory(self) -> Problem:
        """Without the optional trains, apart from those that a rule may need."""
        return self.only(
            [n for n, train in self.trains.items() if not train.optional or n in self.ruled]
        )

    def on(self, network: Network) -> Problem:
        """On other signalling for the same tracks. Its splits count as added borders."""
        if network is self.network:
            return self
        spare = max(self.max_vss - len(network.splits) + len(self.network.splits), 0)
        return replace(self, network=network, max_vss=0 if self.moving_block else spare)

    def with_spec(self, spec: Spec) -> Problem:
        """With other closures, limits or signalling times."""
        return self.on(Network(spec, self.network.splits))

    def with_setting(self, name: str, value: float | None, shortest: float = 0.0) -> Problem:
        return self.on(self.network.with_setting(name, value, shortest))

    def as_in(self, schedule: Schedule) -> Problem:
        return self.on(schedule.network or self.network)

    def under_moving_block(self) -> Problem:
        """Borders at the ends of closures change nothing then, and let them shut whole sections."""
        ends = self.network.closure_ends
        problem = replace(self, moving_block=True, max_vss=0)
        return problem.on(self.network.split(ends)) if ends else problem

    def plan_of(self, trips: Mapping[str, Trip]) -> Plan | None:
        """The plan that the trips follow; None if they break a rule."""
        reasons = _grounds(self.condition, trips)
        broken = reasons is None or next(self._broken_turnrounds(trips), None)
        return None if broken else Plan.of(trips, reasons or ())

    def rule_breakers(self, trips: Mapping[str, Trip]) -> Iterator[set[str]]:
        """The trains in each rule, and each turnround, that these trips break."""
        for condition in self.conditions:
            if _grounds(condition, trips) is None:
                yield trains_in(condition) & self.trains.keys()
        yield from self._broken_turnrounds(trips)

    def _broken_turnrounds(self, trips: Mapping[str, Trip]) -> Iterator[set[str]]:
        for before, after in self.turnrounds:
            if before in trips and after in trips:
                wait, period = (
                    trips[after].run.ts[0] - trips[before].run.ts[-1],
                    self.network.period,
                )
                if period and not turns_back(self.trains[before]):
                    wait = math.remainder(wait, period)
                if abs(wait) > SLACK or not in_place(trips, before, after):
                    yield {before, after}
            elif before in trips or after in trips:
                yield {before, after}

    def plan_kept_by(self, schedule: Schedule) -> Plan:
        """For a schedule that is known to solve the problem."""
        return self.plan_of(schedule.trips) or Plan.of(schedule.trips)


def _grounds(condition: Condition, trips: Mapping[str, Trip]) -> list[Precedence] | None:
    courses = {name: trip.course for name, trip in trips.items()}
    return grounds(normal_form(condition), courses, lambda p: leeway(p, trips) >= -SLACK)


def problem_of(
    spec: Spec,
    *,
    moving_block: bool = False,
    max_vss: float = 0,
    optional: bool = False,
    weighted: bool = False,
) -> Problem:
    """Weights count only where asked for: without them, more trains are interchangeable."""
    limited = {stock for limit in spec.limits for stock in limit.stock}
    trains = {}
    for name, train in spec.trains.items():
        if optional or name not in spec.optional:
            plain = replace(
                train,
                weight=train.weight if weighted else 1.0,
                stock=train.stock if train.stock in limited else None,
                optional=name in spec.optional,
                integrity=train.integrity and train.etcs,
            )
            trains.update({p.name: p for p in parts_of(in_slow_motion(plain), spec.trains)})
    problem = Problem(Network(spec), trains, spec.requirements, max_vss=max_vss)
    return problem.under_moving_block() if moving_block else problem


@dataclass(frozen=True)
class Schedule:
    trips: Mapping[str, Trip]
    signalling: Signalling

    @property
    def network(self) -> Network | None:
        return next((trip.course.network for trip in self.trips.values()), None)

    @property
    def added(self) -> int:
        """Borders, under fixed block."""
        return self.signalling.added + (len(self.network.splits) if self.network else 0)
