"""What a task minimises, as data: piecewise linear costs of events, and counts.

The formula, the time windows, the linear programs and the scheduling core each lower these terms in
one place, and know no objective by its name.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from checker.railway.parts import turns_back, whole
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import optimality_gap
from checker.railway.trip import Moment, Trip, windows
from dsl.model import Train
from dsl.values import SMALLEST

Name: TypeAlias = Literal[
    "vss", "travel", "longest", "delay", "period", "buffer", "optional_trains", "deviation"
]
Setting: TypeAlias = Literal["period", "buffer"]


class Cost(NamedTuple):
    """`weight` for each second by which `then` is more than `free` after `first`.

    None stands for 00:00.
    """

    first: Moment | None
    then: Moment | None
    free: float
    weight: float
    linear: bool = True
    """No run has the two less than `free` apart, so the cost needs no floor at zero."""

    def of(self, trip: Trip) -> float:
        first, then = (trip.at(moment) if moment else 0.0 for moment in self[:2])
        return self.weight * max(then - first - self.free, 0.0)


def _free(_: Train) -> Iterable[Cost]:
    return ()


@dataclass(frozen=True)
class Objective:
    name: Name
    costs: Callable[[Train], Iterable[Cost]] = _free
    """Of one part of a journey."""
    worst: bool = False
    """Only the dearest train counts."""
    borders: bool = False
    """It counts the added borders."""
    absences: bool = False
    """It counts the optional trains that do not run."""
    setting: Setting | None = None
    """It is this value of the spec, which is better if it is smaller, or else `larger`."""
    larger: bool = False
    floor: float = 0.0
    """No value is lower, or none that is lower is looked for."""

    @property
    def counts(self) -> bool:
        return self.borders or self.absences

    @property
    def timed(self) -> bool:
        """Its value comes from the times of the trains."""
        return self.costs is not _free

    def total(self, costs: Iterable[float]) -> float:
        """From the costs of whole trains, or of groups that have none in common."""
        return max(costs, default=0.0) if self.worst else sum(costs)

    def cost(self, trips: Iterable[Trip]) -> float:
        by_train: dict[str, float] = defaultdict(float)
        for trip in trips:
            train = trip.course.train
            by_train[whole(train.name)] += sum(cost.of(trip) for cost in self.costs(train))
        return self.total(by_train.values())

    def value(self, problem: Problem, schedule: Schedule) -> float:
        """Lower is better."""
        if self.setting:
            if not schedule.network:
                return self.floor
            value: float = getattr(schedule.network.spec, self.setting)
            return -value if self.larger else value
        if self.absences:
            return len(problem.wanted - schedule.trips.keys())
        return schedule.added if self.borders else self.cost(schedule.trips.values())

    def shown(self, problem: Problem, value: float) -> float:
        """A value or a bound as the user reads it."""
        if self.absences:
            return len(problem.wanted) - value
        return 0.0 - value if self.larger else value

    def gap(self, problem: Problem, value: float) -> float:
        """A bound this near to a value proves it optimal."""
        return 0.0 if self.counts else optimality_gap(abs(value), problem.curved)


class Cap(NamedTuple):
    """Some trains cost no more than this together."""

    objective: Objective
    limit: float


def _on_the_network(train: Train, weight: float) -> Iterator[Cost]:
    yield Cost(Moment(train.name, "enter"), Moment(train.name, "exit"), 0.0, weight)


def _travel(train: Train) -> Iterator[Cost]:
    return _on_the_network(train, train.weight)


def _longest(train: Train) -> Iterator[Cost]:
    return _on_the_network(train, 1.0)


def _delay(train: Train) -> Iterator[Cost]:
    if not turns_back(train):
        yield Cost(None, Moment(train.name, "exit"), train.exit.time.low, train.weight)


def _deviation(train: Train) -> Iterator[Cost]:
    for moment, window in windows(train):
        if window.low:
            yield Cost(moment, None, -window.low, train.weight, linear=False)
        if window.high < float("inf"):
            yield Cost(None, moment, window.high, train.weight, linear=False)


TRAVEL = Objective("travel", _travel)
LONGEST = Objective("longest", _longest, worst=True)
DELAY = Objective("delay", _delay)
DEVIATION = Objective("deviation", _deviation)
BORDERS = Objective("vss", borders=True)
OPTIONAL_TRAINS = Objective("optional_trains", absences=True, larger=True)
PERIOD = Objective("period", setting="period", floor=SMALLEST)
BUFFER = Objective("buffer", setting="buffer", larger=True, floor=-3600.0)
TO_OPTIMIZE: dict[str, Objective] = {
    own.name: own for own in (TRAVEL, LONGEST, DELAY, PERIOD, BUFFER)
}
