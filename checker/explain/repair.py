"""Widen a few windows, by little, until the spec has a witness."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from random import Random

from checker.explain.requests import Limit, kind_of, limits, place_of, verb_of, widened, without
from checker.explain.shrinking import whole_trains
from checker.find.aim import Aim
from checker.find.following import drive_in_turn
from checker.find.retiming import retime
from checker.railway.parts import as_written, first_stop, whole
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.railway.trip import Moment, windows
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, OutOfTime
from checker.witness.result import Repair, Widening
from dsl.model import Spec
from dsl.words import listed

_MOST_TOLD = 4


def find_repair(
    spec: Spec, problem: Problem, core: Problem, ends: list[Limit], clock: Clock
) -> Repair | None:
    """The conflict of the `core` needs the `ends`. Further conflicts are mended in turn."""
    mended = problem
    while found := _smallest(core, ends, clock.part(share=0.6)):
        trains = {name: widened(train, found[0]) for name, train in mended.trains.items()}
        mended = replace(mended, trains=trains)
        complete = len(core.trains) == len(problem.trains)
        outcome = found[1] if complete else try_deciding(mended, clock)
        if isinstance(outcome, Schedule):
            missed = tuple(_missed(problem, outcome))
            widenings = tuple(_of_whole_train(spec, widening) for widening in missed)
            trains = {name: widened(train, widenings) for name, train in spec.trains.items()}
            run = witness(replace(spec, trains=trains), "verify", outcome)
            return Repair(as_written(_told(problem, missed)), widenings, run)
        if not isinstance(outcome, Refuted):
            break
        core, ends = whole_trains(mended, outcome), []
    return None


def _of_whole_train(spec: Spec, widening: Widening) -> Widening:
    part, stop = widening.train, widening.stop
    stop = None if stop is None else stop + first_stop(part, spec.trains)
    return replace(widening, train=whole(part), stop=stop)


def _smallest(
    problem: Problem, ends: list[Limit], clock: Clock
) -> tuple[list[Widening], Schedule] | None:
    for tier in _tiers(problem, ends):
        options = []
        for dropped in tier:
            if schedule := _nearest(problem, dropped, clock.part(share=0.4)):
                options.append((list(_missed(problem, schedule)), schedule))
        if options:
            return min(options, key=lambda option: _size(option[0]))
    return None


def _tiers(problem: Problem, ends: list[Limit]) -> Iterator[list[list[Limit]]]:
    """What to let go of: one end of a window, a train's deadlines from there on, then ever more."""
    deadlines = [limit for limit in limits(problem) if limit.side == "high"]

    def onward(end: Limit) -> list[Limit]:
        return [x for x in deadlines[deadlines.index(end) :] if x.moment.train == end.moment.train]

    for side in ("high", "low"):
        yield [[end] for end in ends if end.side == side]
    yield [onward(end) for end in ends if end.side == "high" and len(onward(end)) > 1]
    by_train = ([x for x in deadlines if x.moment.train == name] for name in problem.trains)
    yield [group for group in by_train if group]
    yield [deadlines] if deadlines and len(problem.trains) > 1 else []


def _nearest(problem: Problem, dropped: list[Limit], clock: Clock) -> Schedule | None:
    """A schedule without some ends of windows, that misses the first of them by little."""
    relaxed = without(problem, set(dropped))
    schedule = try_deciding(relaxed, clock)
    if not isinstance(schedule, Schedule):
        return None
    moment, side = dropped[0]
    options = [schedule]
    with contextlib.suppress(OutOfTime):
        if plan := relaxed.plan_of(schedule.trips):
            if problem.curved:  # Staircases are coarse, and stop at the far end of a platform.
                trips = drive_in_turn(plan, schedule.signalling, clock.check)
                kept = plan.kept_by(trips, schedule.signalling)
                options += [replace(schedule, trips=trips)] if kept else []
            aim = Aim(pull=(moment, 1.0 if side == "high" else -1.0))
            retimed = retime(plan, schedule, clock, Random(0), aim, rounds=1)
            options += [retimed.schedule] if retimed.kept else []
    best, refused = min(options, key=lambda option: _size(_missed(problem, option))), 0.0
    # Other routes or orders may need less: halve the widening for as long as that succeeds.
    while (size := _size(widenings := list(_missed(problem, best)))) > max(2 * refused, 20):
        halved = [replace(w, seconds=math.trunc(w.seconds / 2)) for w in widenings]
        trains = {name: widened(train, halved) for name, train in problem.trains.items()}
        closer = try_deciding(replace(problem, trains=trains), clock.part(share=0.5))
        best, refused = (closer, refused) if isinstance(closer, Schedule) else (best, size)
    return best


def _size(widenings: Iterable[Widening]) -> float:
    return sum(abs(widening.seconds) for widening in widenings)


def _missed(problem: Problem, schedule: Schedule) -> Iterator[Widening]:
    """In whole seconds."""
    for name, trip in schedule.trips.items():
        for moment, window in windows(problem.trains[name]):
            late, early = trip.at(moment) - window.high, window.low - trip.at(moment)
            if max(late, early) > SLACK:
                seconds = math.ceil(max(late, early) - SLACK) * (1 if late > early else -1)
                stop = moment.number if moment.kind in ("arrive", "depart") else None
                yield Widening(name, kind_of(moment), stop, seconds)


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
