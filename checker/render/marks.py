"""What a diagram points out: requested windows, broken rules and the events of an assertion."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from checker.witness.conditions import event_time
from checker.witness.fault import Fault
from checker.witness.motion import Motion
from checker.witness.result import Conflict, Result
from dsl.model import Condition, Event, Spec, events_in
from dsl.words import clock


class Mark(NamedTuple):
    """A point on a train's route, at an instant or over a window with perhaps one open end."""

    train: str
    position: float
    earliest: float | None
    latest: float | None
    text: str
    alarming: bool = False


def demand_marks(spec: Spec, conflict: Conflict, wishes: Result) -> Iterator[Mark]:
    for demand in conflict.demands:
        if demand.train is None or demand.kind in ("stop", "pace", "require"):
            continue
        time = event_time(spec, wishes, Event(demand.train, demand.kind, demand.place))
        if time is not None:
            train = spec.trains[demand.train]
            middle = Motion(train, conflict.wishes[train.name].run).front(time) - train.length / 2
            first, last = (
                clock(t, short=True) if t is not None else ""
                for t in (demand.earliest, demand.latest)
            )
            when = first if first == last else f"{first}..{last}"
            text = f"{train.name} {demand.kind} {when}"
            yield Mark(train.name, middle, demand.earliest, demand.latest, text)


def fault_marks(faults: Iterable[Fault]) -> Iterator[Mark]:
    for i, fault in enumerate(faults, 1):
        if fault.trains and fault.time is not None and fault.position is not None:
            text = f"{i}. {fault.rule}"
            yield Mark(fault.trains[0], fault.position, fault.time, fault.time, text, True)


def event_marks(spec: Spec, run: Result, condition: Condition) -> Iterator[Mark]:
    for event in events_in(condition):
        if (time := event_time(spec, run, event)) is not None:
            position = Motion(spec.trains[event.train], run.trains[event.train].run).front(time)
            yield Mark(event.train, position, time, time, f"{event} {clock(time)}", True)
