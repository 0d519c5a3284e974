"""The question that a search answers, and its answer."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from checker.railway.kinematics import in_slow_motion
from checker.railway.network import Network
from checker.railway.plan import Plan, Precedence, leeway
from checker.railway.routes import Routes
from checker.railway.rules import ALWAYS, grounds, normal_form, regardless_of
from checker.railway.signalling import Signalling
from checker.railway.tolerances import SLACK
from checker.railway.trip import Trip
from dsl.model import And, Condition, Property, Spec, Train, trains_in

Measure: TypeAlias = Literal["travel", "longest", "delay"]

_VAST = 100


class Cap(NamedTuple):
    """Some trains cost no more than this together."""

    measure: Measure
    limit: float


@dataclass(frozen=True)
class Problem:
    network: Network
    trains: Mapping[str, Train]
    """In slow motion. The optional ones among them may be left out."""
    rules: tuple[Property, ...] = ()
    moving_block: bool = False
    max_vss: float = 0
    _routes: dict[Train, Routes] = field(default_factory=dict, repr=False, compare=False)

    def routes(self, name: str) -> Routes:
        train = self.trains[name]
        if train not in self._routes:
            self._routes[train] = Routes(self.network, train)
        return self._routes[train]

    @property
    def condition(self) -> Condition:
        return And(tuple(rule.condition for rule in self.rules))

    @property
    def vast(self) -> bool:
        """A formula or a linear program for all of it would only fill the memory."""
        return len(self.trains) > _VAST

    @cached_property
    def tied(self) -> set[str]:
        """The trains that a rule speaks of."""
        return trains_in(self.condition) & self.trains.keys()

    @cached_property
    def twins(self) -> list[list[str]]:
        """Groups of trains that differ in name alone, so that any may stand in for another."""
        groups: dict[Train, list[str]] = {}
        for name, train in self.trains.items():
            key = train if name in self.tied else replace(train, name="\n")
            groups.setdefault(key, []).append(name)
        return list(groups.values())

    @cached_property
    def kind_of(self) -> dict[str, str]:
        """The first of each train's twins."""
        return {name: twins[0] for twins in self.twins for name in twins}

    def only(self, names: Collection[str]) -> Problem:
        """Some trains, and what the rules ask of them alone. A solution solves the part too."""
        dropped = self.trains.keys() - set(names)
        trains = {name: train for name, train in self.trains.items() if name not in dropped}
        parts = (replace(r, condition=regardless_of(dropped, r.condition)) for r in self.rules)
        rules = tuple(part for part in parts if part.condition != ALWAYS)
        return replace(self, trains=trains, rules=rules)

    def mandatory(self) -> Problem:
        """Without the optional trains, apart from those that a rule may need."""
        return self.only(
            [n for n, train in self.trains.items() if not train.optional or n in self.tied]
        )

    def plan_of(self, trips: Mapping[str, Trip]) -> Plan | None:
        """The plan that the trips follow; None if they break a rule."""
        reasons = _grounds(self.condition, trips)
        return None if reasons is None else Plan.of(trips, reasons)

    def rule_breakers(self, trips: Mapping[str, Trip]) -> Iterator[set[str]]:
        """The trains in each rule that these trips break."""
        for rule in self.rules:
            if _grounds(rule.condition, trips) is None:
                yield trains_in(rule.condition) & self.trains.keys()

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
    trains = {
        name: in_slow_motion(train if weighted else replace(train, weight=1.0))
        for name, train in spec.trains.items()
        if optional or not train.optional
    }
    max_vss = 0 if moving_block else max_vss
    return Problem(Network(spec), trains, spec.requirements, moving_block, max_vss)


@dataclass(frozen=True)
class Schedule:
    trips: Mapping[str, Trip]
    signalling: Signalling

    def cost(self, measure: Measure, names: Iterable[str] | None = None) -> float:
        trips = self.trips.values() if names is None else [self.trips[name] for name in names]
        return total(
            measure, (cost(measure, t.course.train, t.run.ts[0], t.run.ts[-1]) for t in trips)
        )


def weight(measure: Measure, train: Train) -> float:
    return 1.0 if measure == "longest" else train.weight


def cost(measure: Measure, train: Train, enter: float, leave: float) -> float:
    start = train.exit.time.low if measure == "delay" else enter
    return weight(measure, train) * (leave - start)


def total(measure: Measure, costs: Iterable[float]) -> float:
    return max(costs, default=0.0) if measure == "longest" else sum(costs)
