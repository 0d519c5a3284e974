"""What a conflict owes to closures, limits, signalling times and the time to turn.

Each is blamed only if the conflict has a run without it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from checker.railway.parts import duties, whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock
from checker.witness.result import Clash, Demand
from dsl.model import Closure, Limit, Spec, Train
from dsl.words import clock as clock_time
from dsl.words import duration, listed, number

_T = TypeVar("_T")
_FINEST = 0.25
"""Seconds to which the time that a train has to turn is found."""


class Cause(NamedTuple):
    text: str
    demands: tuple[Demand, ...] = ()
    clash: Clash | None = None
    alone: bool = True
    """It explains the conflict. Otherwise it adds to the reason that lies in the trains' times."""

    @property
    def turn(self) -> bool:
        return any(demand.kind == "turn" for demand in self.demands)


def causes(problem: Problem, clock: Clock) -> list[Cause]:
    kinds = _closures, _turning, _limits, _signalling
    return [cause for kind in kinds for cause in kind(problem, clock.part(share=0.5))]


def without_signalling_times(spec: Spec) -> Spec:
    return replace(_without_throws(spec), setup=0.0, release=0.0, buffer=0.0)


def _without_throws(spec: Spec) -> Spec:
    return replace(spec, vertices={n: replace(v, throw=0.0) for n, v in spec.vertices.items()})


def _runs(problem: Problem, spec: Spec, clock: Clock) -> Schedule | Refuted | None:
    return try_deciding(problem.with_spec(spec), clock.part(share=0.4))


def _needed(
    problem: Problem, things: Sequence[_T], keeping: Callable[[list[_T]], Spec], clock: Clock
) -> list[_T]:
    """Those that cannot be dropped. There are none unless it is feasible without them all."""
    if not things or not isinstance(_runs(problem, keeping([]), clock), Schedule):
        return []
    kept = list(things)

    def drop(group: Sequence[_T]) -> None:
        rest = [thing for thing in kept if thing not in group]
        if rest and isinstance(_runs(problem, keeping(rest), clock), Refuted):
            kept[:] = rest
        elif len(group) > 1 and clock.left:
            drop(group[: len(group) // 2])
            drop(group[len(group) // 2 :])

    drop(things)
    return kept


def _closures(problem: Problem, clock: Clock) -> Iterator[Cause]:
    spec = problem.network.spec
    if found := _needed(problem, spec.closures, lambda c: replace(spec, closures=(*c,)), clock):
        demands = tuple(Demand("closed", _told(closure), span=closure.span) for closure in found)
        names = wholes(problem.trains)
        who = f"{listed(names)} cannot {'all keep their' if names[1:] else 'keep its'} times"
        first = found[0]
        clash = Clash(first.edges, first.start, min(first.end, first.start + 86_400))
        yield Cause(f"{who}: {listed(demand.text for demand in demands)}.", demands, clash)


def _told(closure: Closure) -> str:
    vertices = " -- ".join([closure.edges[0][0], *(end for _, end in closure.edges)])
    since = f" from {clock_time(closure.start, short=True)}" * bool(closure.start)
    until = f" until {clock_time(closure.end, short=True)}" if closure.end < float("inf") else ""
    return f"the track {vertices} is closed{since}{until}"


def _limits(problem: Problem, clock: Clock) -> Iterator[Cause]:
    def told(limit: Limit) -> str:
        start, end = min(limit.edges)
        way = (
            f"between {start} and {end}"
            if (end, start) in limit.edges
            else f"from {start} to {end}"
        )
        stock = f" for {listed(sorted(limit.stock))}" * bool(limit.stock)
        return f"the limit of {number(3.6 * limit.speed, 1)} km/h {way}{stock}"

    spec = problem.network.spec
    if found := _needed(problem, spec.limits, lambda own: replace(spec, limits=(*own,)), clock):
        demands = tuple(Demand("limit", told(limit), span=limit.span) for limit in found)
        text = f"It would work without {listed(demand.text for demand in demands)}."
        yield Cause(text, demands, alone=False)


def _signalling(problem: Problem, clock: Clock) -> Iterator[Cause]:
    network, spec = problem.network, problem.network.spec
    if not network.longest_spacing or len(wholes(problem.trains)) < 2:
        return

    def throwing(names: list[str]) -> Spec:
        vertices = _without_throws(spec).vertices
        return replace(spec, vertices={**vertices, **{n: spec.vertices[n] for n in names}})

    if found := _needed(problem, list(network.throws), throwing, clock):
        times = listed(
            f"the {duration(network.throws[n])} that it takes to throw {n}" for n in found
        )
        yield Cause(f"They would fit without {times}.", alone=False)
    elif spec.gap and isinstance(_runs(problem, without_signalling_times(spec), clock), Schedule):
        parts = {"release": spec.release, "buffer": spec.buffer, "setup": spec.setup}
        times = listed(
            f"{duration(seconds)} of {name}" for name, seconds in parts.items() if seconds
        )
        yield Cause(
            f"They would fit without the signalling time between them: {times}.", alone=False
        )


def _turning(problem: Problem, clock: Clock) -> Iterator[Cause]:
    """Where other trains are in the conflict, it is they that take the time away."""
    alone = len(duties(problem.trains)) == 1
    for before, after in problem.turnrounds if alone else ():
        ends, starts = problem.trains[before].stops[-1], problem.trains[after].stops[0]
        needs = ends.dwell + starts.dwell
        if not needs or not isinstance(_quicker(problem, before, after, 0.0, clock), Schedule):
            continue
        has = _time_to_turn(problem, before, after, needs, clock)
        who = whole(after) + f", which starts from {whole(before)}," * (
            whole(before) != whole(after)
        )
        text = f"{who} needs {_minutes(needs)} to turn at {ends.station}"
        span = starts.span if starts.dwell else ends.span
        yield Cause(
            f"{text} and {has}.", (Demand("turn", text, whole(after), ends.station, span=span),)
        )
        return


def _time_to_turn(problem: Problem, before: str, after: str, needs: float, clock: Clock) -> str:
    """In words. A figure lies between a dwell that has a run and one that is refuted."""
    arrive, depart = problem.trains[before].stops[-1].arrive, problem.trains[after].stops[0].depart
    by_the_windows = depart.high - arrive.low
    if problem.network.period and by_the_windows < math.inf:
        by_the_windows %= problem.network.period
    guesses, low, high = [by_the_windows, by_the_windows + _FINEST], 0.0, needs
    while high - low > _FINEST:
        guess = next((own for own in guesses if low < own < high), (low + high) / 2)
        outcome = _quicker(problem, before, after, guess / needs, clock)
        if outcome is None:
            break
        low, high = (low, guess) if isinstance(outcome, Refuted) else (guess, high)
    if high - low >= 1:
        return f"has less than {_minutes(math.ceil(high))}" if high + 1 < needs else "has less"
    has = round((low + high) / 2)
    return f"has {_minutes(has)}" if has < needs else "has a little less"


def _quicker(
    problem: Problem, before: str, after: str, share: float, clock: Clock
) -> Schedule | Refuted | None:
    def hurried(train: Train, stop: int) -> Train:
        stops = list(train.stops)
        stops[stop] = replace(stops[stop], dwell=round(share * stops[stop].dwell, 6))
        return replace(train, stops=tuple(stops))

    trains = dict(problem.trains)
    trains[before] = hurried(trains[before], -1)
    trains[after] = hurried(trains[after], 0)  # It may be the same train, a period later.
    return try_deciding(replace(problem, trains=trains), clock.part(share=0.4))


def _minutes(seconds: float) -> str:
    return f"{seconds // 60:.0f} min" if seconds >= 60 and not seconds % 60 else duration(seconds)
