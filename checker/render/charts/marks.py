"""What a diagram points out: requested windows, broken rules and the events of an assertion."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from checker.witness.conditions import event_time
from checker.witness.fault import Fault
from checker.witness.result import Conflict, Result
from checker.witness.trip import trip_at, trips_of
from dsl.model import Condition, Event, Spec, events_in
from dsl.words import clock


class Mark(NamedTuple):
    """A point on a train's route, at an instant or over a window with perhaps one open end."""

    train: str
    time: float
    """It says which part of the journey the position is on."""
    position: float
    earliest: float | None
    latest: float | None
    text: str
    alarming: bool = False


def demand_marks(spec: Spec, conflict: Conflict, wishes: Result) -> Iterator[Mark]:
    for demand in conflict.demands:
        if demand.train is None or demand.kind not in ("enter", "exit", "arrive", "depart"):
            continue
        if demand.earliest is None and demand.latest is None:
            continue
        time = event_time(spec, wishes, Event(demand.train, demand.kind, demand.place))
        if time is not None:
            train = spec.trains[demand.train]
            middle = _front(spec, wishes, train.name, time) - train.length / 2
            first, last = (
                clock(t, short=True) if t is not None else ""
                for t in (demand.earliest, demand.latest)
            )
            when = first if first == last else f"{first}..{last}"
            text = f"{train.name} {demand.kind} {when}"
            yield Mark(train.name, time, middle, demand.earliest, demand.latest, text)


def _front(spec: Spec, run: Result, name: str, time: float) -> float:
    return trip_at(trips_of(spec, name, run.trains[name]), time).motion.front(time)


def fault_marks(faults: Iterable[Fault]) -> Iterator[Mark]:
    for i, fault in enumerate(faults, 1):
        if fault.trains and fault.time is not None and fault.position is not None:
            text = f"{i}. {fault.rule}"
            yield Mark(
                fault.trains[0], fault.time, fault.position, fault.time, fault.time, text, True
            )


def event_marks(spec: Spec, run: Result, condition: Condition) -> Iterator[Mark]:
    for event in events_in(condition):
        if (time := event_time(spec, run, event)) is not None:
            position = _front(spec, run, event.train, time)
            yield Mark(event.train, time, position, time, time, f"{event} {clock(time)}", True)
