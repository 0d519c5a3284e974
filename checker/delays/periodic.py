"""Delays in a periodic timetable: they spread through the copies that run next."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from checker.witness.copies import as_solved, closures_between, span_of, unrolled
from checker.witness.result import Result
from dsl.model import And, Comparison, Condition, Event, Not, Or, Property, Spec, Via, trains_in
from dsl.words import lap_name

_FOLLOWED = 3600.0
"""Seconds after the first copies, and at least two periods."""
_MOST_COPIES = 1000


def as_simulated(spec: Spec, result: Result) -> tuple[Spec, Result]:
    """With a train for each copy that sets out while the first ones run, or soon after.

    The period is then that of the closures alone, which no delay gets a train past.
    """
    spec = as_solved(spec, result)
    if not (period := spec.period) or not result.trains:
        return spec, result
    spans = {name: span_of(journey) for name, journey in result.trains.items()}
    first = min(start for start, _ in spans.values())
    last = max(end for _, end in spans.values()) + max(_FOLLOWED, 2 * period)
    laps = {}
    for name, (start, end) in spans.items():
        # Earlier copies that are still on their way may be held up too.
        since = max(math.ceil((first - end) / period), math.ceil(-start / period))
        most = max(_MOST_COPIES // len(spans), 3)
        laps[name] = range(max(since, -most), min(math.floor((last - start) / period), most) + 1)
    plain, runs, copies = unrolled(spec, result, laps, lap_name)
    names = {copy: name for name, copy in copies.items()}
    requirements = (_of_every_copy(own, laps, names, period) for own in spec.requirements)
    plain = replace(plain, requirements=tuple(requirements))
    # The plan does not use a track that never opens.
    closures = tuple(closure for closure in spec.closures if closure.end - closure.start < period)
    return replace(plain, closures=closures, period=period if closures else None), runs


def as_drawn(spec: Spec, result: Result, disturbed: Result) -> tuple[Spec, Result]:
    """The same trains with no period, and the closures for as long as any of them runs."""
    solved, (spec, result) = as_solved(spec, result), as_simulated(spec, result)
    if not solved.period or not result.trains:
        return spec, result
    journeys = *result.trains.values(), *disturbed.trains.values()
    times = [time for journey in journeys for time in span_of(journey)]
    closures = closures_between(solved, min(times), max(times))
    return replace(spec, closures=closures, period=None), result


def _of_every_copy(
    requirement: Property,
    laps: Mapping[str, range],
    names: Mapping[tuple[str, int], str],
    period: float,
) -> Property:
    """Stated once for each lap in which all of its trains that run are driven."""
    trains = trains_in(requirement.condition) & laps.keys()
    first = max((laps[train].start for train in trains), default=0)
    end = min((laps[train].stop for train in trains), default=1)
    copies = (
        _later(requirement.condition, {train: names[train, lap] for train in trains}, lap * period)
        for lap in range(first, end)
    )
    return replace(requirement, condition=And(tuple(copies)))


def _later(condition: Condition, names: Mapping[str, str], seconds: float) -> Condition:
    """The same of the trains with these other names, which run so much later."""

    def renamed(event: Event | None) -> Event | None:
        return event and replace(event, train=names.get(event.train, event.train))

    match condition:
        case Not(operand):
            return Not(_later(operand, names, seconds))
        case And(operands) | Or(operands):
            return type(condition)(tuple(_later(own, names, seconds) for own in operands))
        case Via(train, vertex):
            return Via(names.get(train, train), vertex)
        case Comparison(left, op, right, offset):
            # A missing event stands for 00:00, which does not move with the trains.
            if right is None:
                offset += seconds
            if left is None:
                offset -= seconds
            return Comparison(renamed(left), op, renamed(right), offset)
