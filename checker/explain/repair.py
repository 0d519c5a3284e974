"""Widen a few windows, by little, until the spec has a witness."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from random import Random

from checker.explain.requests import (
    WindowEnd,
    kind_of,
    limits,
    place_of,
    retimed,
    verb_of,
    widened,
    without,
)
from checker.explain.shrinking import whole_trains
from checker.find.drive.following import drive_in_turn
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import retime
from checker.railway.parts import as_written, first_stop, whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import BLUR, SLACK
from checker.railway.trip import Moment, windows
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, OutOfTime
from checker.witness.result import Repair, Widening
from dsl.errors import RailcheckError
from dsl.model import Spec, Window
from dsl.words import listed

_MOST_TOLD = 4
_FEW_SECONDS = 10.0
_ROUGHLY, _CLOSELY = 10.0, 1.5
"""A repair is narrowed until it has this ratio to one that failed, or to a few seconds."""


def find_repair(
    spec: Spec, problem: Problem, core: Problem, ends: list[WindowEnd], clock: Clock
) -> Repair | None:
    """The conflict of the `core` needs the `ends`. Further conflicts are mended in turn."""
    mended = problem
    while found := _smallest(core, ends, clock.part(share=0.6)):
        trains = {name: widened(train, found[0]) for name, train in mended.trains.items()}
        mended = replace(mended, trains=trains)
        complete = len(core.trains) == len(problem.trains)
        outcome = found[1] if complete else try_deciding(mended, clock)
        if isinstance(outcome, Schedule):
            missed = tuple(_missed(problem, outcome)) or _by_a_hair(core, found[0], clock)
            widenings = tuple(_of_whole_train(spec, widening) for widening in missed)
            trains = {name: widened(train, widenings) for name, train in spec.trains.items()}
            run = witness(replace(spec, trains=trains), "verify", outcome)
            return Repair(as_written(_told(problem, missed)), widenings, run)
        if not isinstance(outcome, Refuted):
            break
        core, ends = whole_trains(mended, outcome), []
    return None


def _by_a_hair(core: Problem, widenings: list[Widening], clock: Clock) -> tuple[Widening, ...]:
    """A run keeps every window of a refuted conflict. Only rounding can excuse that."""
    trains = {
        name: retimed(train, lambda _, w: Window(max(w.low - BLUR, 0.0), w.high + BLUR))
        for name, train in core.trains.items()
    }
    if isinstance(try_deciding(replace(core, trains=trains), clock), Refuted):
        raise RailcheckError(f"{listed(wholes(core.trains))} were refuted, and yet have a run")
    return tuple(widenings)


def _of_whole_train(spec: Spec, widening: Widening) -> Widening:
    part, stop = widening.train, widening.stop
    stop = None if stop is None else stop + first_stop(part, spec.trains)
    return replace(widening, train=whole(part), stop=stop)


def _smallest(
    problem: Problem, ends: list[WindowEnd], clock: Clock
) -> tuple[list[Widening], Schedule] | None:
    for tier in _tiers(problem, ends):
        options = []
        for dropped in tier:
            if schedule := _nearest(problem, dropped, clock.part(share=0.4)):
                missed = list(_missed(problem, schedule)) or [_widening(*dropped[0], 1)]
                options.append((missed, schedule))
        if options:
            return min(options, key=lambda option: _nuisance(option[0]))
    return None


def _tiers(problem: Problem, ends: list[WindowEnd]) -> Iterator[list[list[WindowEnd]]]:
    """What to let go of: one end of a window, a train's deadlines from there on, then ever more."""
    deadlines = [limit for limit in limits(problem) if limit.side == "high"]

    def onward(end: WindowEnd) -> list[WindowEnd]:
        return [x for x in deadlines[deadlines.index(end) :] if x.moment.train == end.moment.train]

    yield [[end] for end in sorted(ends, key=lambda end: end.side == "low")]
    yield [onward(end) for end in ends if end.side == "high" and len(onward(end)) > 1]
    by_train = ([x for x in deadlines if x.moment.train == name] for name in problem.trains)
    yield [group for group in by_train if group]
    yield [deadlines] if deadlines and len(problem.trains) > 1 else []


def _nearest(problem: Problem, dropped: list[WindowEnd], clock: Clock) -> Schedule | None:
    """A schedule without some ends of windows, that misses the first of them by little."""
    relaxed = without(problem, set(dropped))
    schedule = try_deciding(relaxed, clock)
    if not isinstance(schedule, Schedule):
        return None
    moment, side = dropped[0]
    if side == "low":  # Finders go as early as they may, which is now 00:00.
        schedule = _narrowed(problem, schedule, _ROUGHLY, clock.part(share=0.6))
    options = [schedule]
    with contextlib.suppress(OutOfTime):
        if plan := relaxed.plan_of(schedule.trips):
            if problem.curved:  # Staircases are coarse, and stop at the far end of a platform.
                trips = drive_in_turn(plan, schedule.signalling, clock.check)
                kept = plan.kept_by(trips, schedule.signalling)
                options += [replace(schedule, trips=trips)] if kept else []
            aim = Aim(pull=(moment, 1.0 if side == "high" else -1.0))
            pulled = retime(plan, schedule, clock, Random(0), aim, rounds=1)
            options += [pulled.schedule] if pulled.kept else []
    best = min(options, key=lambda own: _size(_missed(problem, own)))
    return _narrowed(problem, best, _CLOSELY, clock)


def _narrowed(problem: Problem, best: Schedule, ratio: float, clock: Clock) -> Schedule:
    """Other routes or orders may need less. Steps go by ratio: it may start hours off."""
    refused = _FEW_SECONDS
    while (size := _size(widenings := list(_missed(problem, best)))) > ratio * refused:
        wanted = math.sqrt(size * refused)
        less = [replace(w, seconds=round(w.seconds * wanted / size)) for w in widenings]
        trains = {name: widened(train, less) for name, train in problem.trains.items()}
        closer = try_deciding(replace(problem, trains=trains), clock.part(share=0.3))
        if isinstance(closer, Schedule) and _size(_missed(problem, closer)) < size:
            best = closer
        else:
            refused = wanted
    return best


def _nuisance(widenings: list[Widening]) -> float:
    """A planner would rather let a train be late than move it forward by as much."""
    return sum(w.seconds if w.seconds > 0 else -2 * w.seconds for w in widenings)


def _size(widenings: Iterable[Widening]) -> float:
    return sum(abs(widening.seconds) for widening in widenings)


def _missed(problem: Problem, schedule: Schedule) -> Iterator[Widening]:
    """In whole seconds."""
    for name, trip in schedule.trips.items():
        for moment, window in windows(problem.trains[name]):
            late, early = trip.at(moment) - window.high, window.low - trip.at(moment)
            if max(late, early) > SLACK:
                seconds = math.ceil(max(late, early) - SLACK)
                yield _widening(moment, "high" if late > early else "low", seconds)


def _widening(moment: Moment, side: str, seconds: int) -> Widening:
    stop = moment.number if moment.kind in ("arrive", "depart") else None
    return Widening(moment.train, kind_of(moment), stop, seconds if side == "high" else -seconds)


def _told(problem: Problem, widenings: tuple[Widening, ...]) -> str:
    parts = [
        f"{w.train} may {verb_of(problem, moment)[1]} {place_of(problem, moment)} "
        f"{abs(w.seconds):.0f} s {'later' if w.seconds > 0 else 'earlier'}"
        for w in widenings
        for moment in [Moment(w.train, w.kind, w.stop or 0)]
    ]
    if len(parts) > _MOST_TOLD:
        rest = widenings[_MOST_TOLD - 1 :]
        most = max(abs(w.seconds) for w in rest)
        parts[_MOST_TOLD - 1 :] = [f"{len(rest)} more windows widen by up to {most:.0f} s"]
    return f"Feasible if {listed(parts)}."
