"""What the optimising tasks share: a first schedule, the search, the finish, and the sweep."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random
from typing import TypeAlias

from checker.find.borders.block_planner import BlockPlanner
from checker.find.borders.rounding import on_whole_metres
from checker.find.drive.smoothing import drivable
from checker.parameters import FINISHING, MOST_RETIMED
from checker.railway.blocking.signalling import Signalling
from checker.railway.network import Network
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import floored
from checker.search.bounds import MAXIMISED, outcome_of, total_weight
from checker.search.improve import Method, improve
from checker.search.incumbent import Incumbent
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, OutOfTime
from checker.tasks.outcomes import first_schedule
from checker.witness.result import Objective as Outcome
from checker.witness.result import Result, SweepRow
from dsl.model import Spec

First: TypeAlias = Callable[[Spec, str, Problem, Clock, bool], Schedule | Result]
"""A schedule of the trains that must run, or why there is none; explained if that is asked."""

_LEAST_STEP = 1.0
"""Seconds. A long sweep gives its first steps this much, rather than all of them next to none."""


def optimum(
    spec: Spec,
    task: str,
    problem: Problem,
    method: Method,
    clock: Clock,
    sweep_to: int | None = None,
    first: First = first_schedule,
) -> Result:
    """With `sweep_to`, also for each number of added borders up to that, and for moving block."""
    rows: list[SweepRow] = []
    schedule, result, fixed = None, None, replace(problem, moving_block=False)
    if sweep_to is not None and problem.moving_block and problem.network.splits:
        fixed = replace(fixed.on(Network(spec)), max_vss=0)
    for count, part in () if sweep_to is None else _steps(sweep_to, clock):
        # Each step starts from the schedule before it, so that no step is worse.
        step = fixed.under_moving_block() if count is None else replace(fixed, max_vss=count)
        start = schedule or first(spec, task, step.mandatory(), part, False)
        if isinstance(start, Result):
            rows.append(SweepRow(count, start.verdict, None))
            continue
        best, found = _best_from(start, spec, task, step, method, part)
        schedule = schedule if step.moving_block else best
        rows.append(SweepRow(count, "feasible", found.objective, found.added_vss))
        if (step.max_vss, step.moving_block) == (problem.max_vss, problem.moving_block):
            result = found
    if result is None:
        # A schedule holds for more borders too. Its bound does not, so that is proved afresh.
        start = schedule or first(spec, task, problem.mandatory(), clock, True)
        if isinstance(start, Result):
            result = start
        else:
            result = _best_from(start, spec, task, problem, method, clock)[1]
    return result if sweep_to is None else _swept(spec, result, rows, sweep_to, clock)


def _best_from(
    start: Schedule, spec: Spec, task: str, problem: Problem, method: Method, clock: Clock
) -> tuple[Schedule, Result]:
    objective = method.objective
    if problem.moving_block:
        start = Schedule(start.trips, Signalling(moving_block=True))
    best = Incumbent(problem, objective, start, objective.floor)
    # The last replay takes about as long as this one, and must fit in the time-out too.
    before = time.monotonic()
    with clock.stage("replay"):
        witness(spec, task, start, _outcome(spec, best, start))
    clock = clock.part(clock.left - 4 * (time.monotonic() - before))
    improve(best, method, clock.part(share=1 - FINISHING))
    with clock.stage("smoothing") as part:
        schedule = _finished(best, part)
    with clock.stage("replay"):
        return schedule, witness(spec, task, schedule, _outcome(spec, best, schedule))


def _outcome(spec: Spec, best: Incumbent, schedule: Schedule) -> Outcome:
    objective, problem = best.objective, best.problem
    value, bound = objective.value(problem, schedule), best.bound
    if objective.timed:
        value, bound = round(value, 6), floored(bound)
    value, bound = (objective.shown(problem, own) for own in (value, bound))
    if objective.counts:
        value, bound = round(value), round(bound)
    elif objective.setting:
        bound = round(bound, 3)
    found = outcome_of(objective.name, value, bound, best.gap, total_weight(spec))
    return replace(found, optimal=found.optimal or best.optimal)


def _finished(best: Incumbent, clock: Clock) -> Schedule:
    """With runs that a driver could drive, and borders that a builder could build."""
    schedule, problem = (
        _twins_in_order(best.problem, best.schedule),
        best.problem.as_in(best.schedule),
    )
    cost = best.objective if best.objective.timed else None

    def planner() -> BlockPlanner:
        return BlockPlanner(problem.plan_kept_by(schedule), problem.network, clock, Random(0))

    if schedule.signalling.cuts and len(schedule.trips) <= MOST_RETIMED:
        if best.objective.borders:
            with contextlib.suppress(OutOfTime):
                schedule = planner().with_play(schedule)
        rounded = on_whole_metres(problem, schedule, clock, cost)
        still_optimal = best.objective.value(problem, rounded) - best.bound <= best.gap
        schedule = rounded if still_optimal or not best.optimal else schedule
    schedule = drivable(problem, schedule, clock, cost)
    return planner().tidied(schedule) if schedule.signalling.cuts else schedule


def _twins_in_order(problem: Problem, schedule: Schedule) -> Schedule:
    """Among twins of which some are left out, those that run are the first, as they enter."""
    trips = dict(schedule.trips)
    for twins in (own for own in problem.twins if own[1:] and problem.trains[own[0]].optional):
        running = sorted((trips.pop(n) for n in twins if n in trips), key=lambda t: t.run.ts[0])
        for name, trip in zip(twins, running):
            trips[name] = replace(trip, course=replace(trip.course, train=problem.trains[name]))
    return replace(schedule, trips=trips)


def _swept(spec: Spec, result: Result, rows: list[SweepRow], most: int, clock: Clock) -> Result:
    """A bound for more borders holds for fewer too, and no layout beats moving block."""
    later: list[float] = []
    for i, row in reversed([*enumerate(rows)]):
        if row.objective:
            rows[i] = replace(row, objective=_bounded(spec, row.objective, later))
            later.append(row.objective.bound)
    if result.objective and (limit := rows[-1].objective):
        result = replace(result, objective=_bounded(spec, result.objective, [limit.bound]))
    if (reached := len(rows) - 2) < most:
        note = f"The sweep got to {reached} of {most} borders before {clock.ending}."
        result = replace(result, notes=(*result.notes, note))
    return replace(result, sweep=tuple(rows))


def _bounded(spec: Spec, outcome: Outcome, bounds: list[float]) -> Outcome:
    assert outcome.value is not None
    bound = (min if outcome.name in MAXIMISED else max)([outcome.bound, *bounds])
    tighter = outcome_of(outcome.name, outcome.value, bound, 0, total_weight(spec))
    return replace(tighter, optimal=outcome.optimal or tighter.optimal)


def _steps(most: int, clock: Clock) -> Iterator[tuple[int | None, Clock]]:
    """Each number of borders that time allows, then None for moving block; each with its clock."""
    least = min(_LEAST_STEP, clock.left / 10)
    for count in range(most + 1):
        yield count, clock.part(max(least, 1.5 * clock.left / (most + 2 - count)))
        if clock.left <= least:
            break
    yield None, clock
