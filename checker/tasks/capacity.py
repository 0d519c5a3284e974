"""The most optional trains that fit with at most so many added borders."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial

from checker.engines.clock import Clock, OutOfTime
from checker.engines.dispatcher import Dispatcher
from checker.engines.incumbent import Incumbent
from checker.engines.prover import Candidate, Prover, Target, TooClose
from checker.engines.search import try_deciding
from checker.railway.placement import convoys, evenly
from checker.railway.plan import Plan
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling
from checker.railway.timetable import Timetable
from checker.tasks.sweep import solve
from checker.tasks.witnesses import problem_of
from checker.witness.result import Objective, Result
from dsl.model import Spec

_PATIENCE = 30
"""Fresh timetables without a further train before the dispatcher gives up."""


def capacity(spec: Spec, clock: Clock, max_vss: int, moving_block: bool, sweep: bool) -> Result:
    problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss, optional=True)
    return solve(spec, "capacity", problem, _improve, max_vss if sweep else None, clock)


def _improve(problem: Problem, start: Schedule, clock: Clock) -> tuple[Schedule, Objective]:
    """The search minimises the number of trains left out."""
    optional = sum(train.optional for train in problem.trains.values())
    best = Incumbent(
        start,
        lambda schedule: len(problem.trains) - len(schedule.trips),
        0,
        lambda _: 0,
        lambda out, least: (
            f"{optional - out:.0f} optional trains fit; at most {optional - least:.0f}"
        ),
        clock,
    )
    with contextlib.suppress(OutOfTime):
        best.offer(_filled(Dispatcher(problem, clock), start))
    best.improve(partial(_dispatch, problem, best), partial(_prove, problem, optional, best))
    value, bound = optional - int(best.value), optional - int(best.bound)
    return _renamed(problem, best.schedule), Objective(
        "optional_trains", value, bound, best.optimal
    )


def _renamed(problem: Problem, schedule: Schedule) -> Schedule:
    """Among twins, those that run are the first, in the order in which they enter."""
    trips = {}
    for twins in problem.twins:
        running = (schedule.trips[name] for name in twins if name in schedule.trips)
        for name, trip in zip(twins, sorted(running, key=lambda trip: trip.run.ts[0])):
            trips[name] = replace(trip, course=replace(trip.course, train=problem.trains[name]))
    return Schedule(trips, schedule.signalling)


def _filled(dispatcher: Dispatcher, schedule: Schedule, vary: bool = False) -> Schedule:
    """With every further train that fits as things are, or as many as time allows."""
    problem, timetable = dispatcher.problem, Timetable(schedule.signalling, schedule.trips.values())
    waiting = dispatcher.in_turn(problem.trains.keys() - schedule.trips.keys() - problem.tied)
    unhindered = vary and dispatcher.random.random() < 0.5
    if vary and dispatcher.random.random() < 0.5:
        dispatcher.random.shuffle(waiting)
    kind = {name: twins[0] for twins in problem.twins for name in twins}
    full: set[str] = set()
    with contextlib.suppress(OutOfTime):
        for name in waiting:
            if kind[name] in full or dispatcher.insert(timetable, name) is not None:
                full.add(kind[name])
            elif unhindered:
                dispatcher.enter_later(timetable, name)
    return Schedule(timetable.trips, schedule.signalling)


def _dispatch(problem: Problem, best: Incumbent, clock: Clock) -> None:
    """Take some trains out, try other borders, and fill the timetable again."""
    dispatcher, current, misses = Dispatcher(problem, clock, seed=1), best.schedule, 0
    random = dispatcher.random
    while misses < _PATIENCE:
        clock.check()
        before = best.value
        current = min(current, best.schedule, key=best.value_of)
        signalling, share = current.signalling, random.choice((0.1, 0.3, 1.0, 1.0))
        if problem.max_vss and misses % 3 == 0:
            following = convoys(Plan.of(current.trips), current.trips)
            pressure = {section: random.uniform(0.5, 1.5) for section in following}
            cuts = evenly(problem.network.sections, pressure, int(problem.max_vss))
            signalling, share = Signalling(cuts=cuts), 1.0
        kept = {
            name: trip
            for name, trip in current.trips.items()
            if name in problem.tied or not problem.trains[name].optional or random.random() > share
        }
        if Plan.of(kept).kept_by(kept, signalling):
            trial = _filled(dispatcher, Schedule(kept, signalling), vary=True)
            current = min(trial, current, key=best.value_of)
            best.offer(current)
        misses = 0 if best.value < before else misses + 1
    _squeeze_in(problem, best, clock)


def _squeeze_in(problem: Problem, best: Incumbent, clock: Clock) -> None:
    """Ask for one more train at a time, and let all the others be planned anew."""
    for twins in problem.twins:
        while left_out := [
            n for n in twins if n not in best.schedule.trips and n not in problem.tied
        ]:
            part = problem.only([*best.schedule.trips, left_out[0]])
            trains = {name: replace(train, optional=False) for name, train in part.trains.items()}
            outcome = try_deciding(replace(problem, trains=trains), clock.part(share=0.15))
            if not isinstance(outcome, Schedule):
                break
            best.offer(outcome)


def _prove(problem: Problem, optional: int, best: Incumbent, clock: Clock) -> None:
    """Bisect on the number of trains: with the formula alone, then with real runs."""
    for exact in (False, True):
        low, high, step = 0, optional, 1
        while (low := max(low, optional - int(best.value))) < (
            high := min(high, optional - int(best.bound))
        ):
            count = (low + high + 1) // 2 if exact else min(low + step, (low + high + 1) // 2)
            part = clock.part(share=1.0 if exact and count == low + 1 else 0.25)
            try:
                found = _ask(problem, count, exact, part)
            except (OutOfTime, TooClose):
                clock.check()
                low, high = (low, count - 1) if exact else (count, high)
            else:
                if found is None:
                    best.prove(optional - count + 1)
                elif isinstance(found, Schedule):
                    best.offer(_filled(Dispatcher(problem, clock), found))
                else:
                    low = count
            step *= 2


def _ask(problem: Problem, count: int, exact: bool, clock: Clock) -> Schedule | Candidate | None:
    # This many twins are enough, since any of them may stand in for the others.
    spare = {n for twins in problem.twins for n in twins[count:] if problem.trains[n].optional}
    with Prover(problem.only(problem.trains.keys() - spare), clock) as prover:
        return (prover.attempt if exact else prover.candidate)(Target(optional=count), clock)
