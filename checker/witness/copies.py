"""A periodic timetable as an ordinary one, with a train for each of some copies."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from checker.witness.result import Journey, Result
from dsl.model import Closure, Spec, Train
from dsl.words import periods_on


class Unrolled(NamedTuple):
    """Only the first copies keep their requests, so it serves for separation and for pictures."""

    spec: Spec
    result: Result
    copies: dict[str, tuple[str, int]]
    """For each name: the train, and how many periods later it runs."""


def as_solved(spec: Spec, result: Result) -> Spec:
    """With the period or the buffer that the result has found."""
    found = result.objective
    if found and found.name == "period" and found.value and found.value > 0:
        return replace(spec, period=found.value)
    if found and found.name == "buffer" and found.value is not None and found.value >= 0:
        return replace(spec, buffer=found.value)
    return spec


def span_of(journey: Journey) -> tuple[float, float]:
    return journey.run[0][0], journey.parts[-1].run[-1][0]


def unrolled(
    spec: Spec,
    result: Result,
    laps: Mapping[str, Iterable[int]],
    called: Callable[[str, int], str] = periods_on,
) -> Unrolled:
    """With these copies of each train. The journeys must be traceable."""
    period, names, taken = spec.period, dict[tuple[str, int], str](), set(spec.trains)
    assert period
    for name, lap in ((name, lap) for name, own in laps.items() for lap in own):
        copy = called(name, lap) if lap else name
        while lap and copy in taken:
            copy += " "
        names[name, lap] = copy
        taken.add(copy)

    def handed_on(before: str | None, after: str | None) -> int | None:
        """By how many periods the copy that is taken over is ahead of the one that takes it."""
        if before not in result.trains or after not in result.trains:
            return None
        wait = span_of(result.trains[str(after)])[0] - span_of(result.trains[str(before)])[1]
        return round(wait / period)

    def copy_of(train: Train, lap: int) -> Train:
        back, on = handed_on(train.formed_from, train.name), handed_on(train.name, train.forms)
        return replace(
            train,
            name=names[train.name, lap],
            formed_from=None if back is None else names.get((str(train.formed_from), lap + back)),
            forms=None if on is None else names.get((str(train.forms), lap - on)),
        )

    trains = {copy: copy_of(spec.trains[name], lap) for (name, lap), copy in names.items()}
    runs = {copy: shifted(result.trains[n], lap * period) for (n, lap), copy in names.items()}
    times = [time for journey in runs.values() for time in span_of(journey)] or [0.0]
    closures = closures_between(spec, min(times), max(times))
    plain = replace(spec, trains=trains, closures=closures, period=None, requirements=())
    copies = {copy: key for key, copy in names.items()}
    return Unrolled(plain, replace(result, trains=runs, objective=None), copies)


def closures_between(spec: Spec, since: float, until: float) -> tuple[Closure, ...]:
    """The copies of a periodic spec's closures that fall in a time."""
    period, closures = spec.period, []
    assert period
    for closure in spec.closures:
        if closure.end - closure.start >= period:
            closures.append(replace(closure, start=min(0.0, since), end=math.inf))
            continue
        first = math.floor((since - closure.end) / period) + 1
        for lap in range(first, math.ceil((until - closure.start) / period)):
            start, end = closure.start + lap * period, closure.end + lap * period
            closures.append(replace(closure, start=start, end=end))
    return tuple(closures)


def shifted(journey: Journey, seconds: float) -> Journey:
    return Journey(
        journey.route,
        tuple((time + seconds, x, speed) for time, x, speed in journey.run),
        tuple(
            replace(halt, arrive=halt.arrive + seconds, depart=halt.depart + seconds)
            for halt in journey.stops
        ),
        journey.then and shifted(journey.then, seconds),
    )
