"""The most optional trains that fit with at most so many added borders."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial

from checker.find.borders.rounding import on_whole_metres
from checker.find.day.improving import fuller
from checker.find.dispatcher import Dispatcher
from checker.find.drive.smoothing import drivable
from checker.find.extra_trains import filled, refill
from checker.find.record import OnOneNetwork
from checker.prove.counting import MOST_COUNTED, least_left_out
from checker.prove.relaxation import Candidate, Relaxation, Target
from checker.railway.problem import Problem, Schedule, problem_of
from checker.search.bounds import objective_of
from checker.search.decide import try_deciding
from checker.search.incumbent import Incumbent
from checker.search.refinement import Refinement
from checker.solvers.clock import Clock, OutOfTime, Undecided
from checker.tasks.sweep import SEARCHING, solve
from checker.witness.result import Objective, Result
from dsl.model import Spec


def capacity(spec: Spec, clock: Clock, max_vss: int, moving_block: bool, sweep: bool) -> Result:
    problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss, optional=True)
    return solve(spec, "capacity", problem, _improve, max_vss if sweep else None, clock)


def _improve(problem: Problem, start: Schedule, clock: Clock) -> tuple[Schedule, Objective]:
    """The search minimises the number of trains left out."""
    written = problem.network.spec.trains
    counted = {name for name in problem.trains if name in written and written[name].optional}
    optional = len(counted)
    best = Incumbent(
        start,
        lambda schedule: len(counted - schedule.trips.keys()),
        0,
        lambda _: 0,
        lambda out, least: (
            f"{optional - out:.0f} optional trains fit; at most {optional - least:.0f}"
        ),
        search := clock.part(share=SEARCHING),
    )
    with contextlib.suppress(OutOfTime):
        for schedule in fuller(problem.as_in(start), start, search):
            best.offer(schedule)
        best.offer(filled(Dispatcher(problem.as_in(start), search), best.schedule))
        if len(problem.trains) <= MOST_COUNTED:
            best.prove(least_left_out(problem, counted, search))
    provers = [] if problem.vast else [partial(_prove, problem, optional, best)]
    best.improve(partial(_find, problem, best), *provers)
    value, bound = optional - int(best.value), optional - int(best.bound)
    schedule = on_whole_metres(problem, _renamed(problem, best.schedule), clock)
    schedule = drivable(problem, schedule, clock)
    return schedule, objective_of("optional_trains", value, bound, 0)


def _renamed(problem: Problem, schedule: Schedule) -> Schedule:
    """Among twins, those that run are the first, in the order in which they enter."""
    trips = {}
    for twins in problem.twins:
        running = (schedule.trips[name] for name in twins if name in schedule.trips)
        for name, trip in zip(twins, sorted(running, key=lambda trip: trip.run.ts[0])):
            trips[name] = replace(trip, course=replace(trip.course, train=problem.trains[name]))
    return Schedule(trips, schedule.signalling)


def _find(problem: Problem, best: Incumbent, clock: Clock) -> None:
    """Refill the timetable. Then ask for one more train at a time, with all planned anew."""
    record = OnOneNetwork(best, problem)
    refill(record.problem, record, clock)
    for twins in (twins for twins in problem.twins if problem.duty_of[twins[0]][0] == twins[0]):
        while left_out := [
            n for n in twins if n not in best.schedule.trips and n not in problem.ruled
        ]:
            part = problem.only([*best.schedule.trips, *problem.duty_of[left_out[0]]])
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
            except Undecided:
                clock.check()
                low, high = (low, count - 1) if exact else (count, high)
            else:
                if found is None:
                    best.prove(optional - count + 1)
                elif isinstance(found, Schedule):
                    best.offer(filled(Dispatcher(problem, clock), found))
                else:
                    low = count
            step *= 2


def _ask(problem: Problem, count: int, exact: bool, clock: Clock) -> Schedule | Candidate | None:
    # This many twins are enough, since any of them may stand in for the others.
    spare = {n for twins in problem.twins for n in twins[count:] if problem.trains[n].optional}
    with Relaxation(problem.only(problem.trains.keys() - spare), clock) as relaxation:
        ask = Refinement(relaxation).attempt if exact else relaxation.candidate
        return ask(Target(optional=count), clock)
