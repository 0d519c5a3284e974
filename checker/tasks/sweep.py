"""Run an optimising task for one number of added borders, or for each number in turn."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random
from typing import TypeAlias

from checker.find.borders.block_planner import BlockPlanner
from checker.railway.blocking.plan import Plan
from checker.railway.blocking.signalling import Signalling
from checker.railway.network import Network
from checker.railway.problem import Problem, Schedule
from checker.search.bounds import MAXIMISED, objective_of, total_weight
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import Clock
from checker.tasks.outcomes import first_schedule
from checker.witness.result import Objective, Result, SweepRow, Verdict
from dsl.model import Spec

Improve: TypeAlias = Callable[[Problem, Schedule, Clock], tuple[Schedule, Objective]]
"""From a schedule of the trains that must run to the best that time allows."""

SEARCHING = 0.96
"""The share of the time for which a search may go on. The rest is for making its runs drivable."""
_LEAST_STEP = 1.0
"""Seconds. A long sweep gives its first steps this much, rather than all of them next to none."""


def solve(
    spec: Spec, task: str, problem: Problem, improve: Improve, sweep_to: int | None, clock: Clock
) -> Result:
    def best_of(problem: Problem, start: Schedule, clock: Clock) -> tuple[Schedule, Result]:
        # The last replay takes about as long as this one, and must fit in the time-out too.
        before = time.monotonic()
        witness(spec, task, start)
        search = clock.part(clock.left - 4 * (time.monotonic() - before))
        schedule, objective = improve(problem, start, search)
        schedule = tidied(problem.as_in(schedule), schedule, clock)
        return schedule, witness(spec, task, schedule, objective)

    rows: list[SweepRow] = []
    schedule, result, fixed = None, None, replace(problem, moving_block=False)
    if problem.moving_block and problem.network.splits and sweep_to is not None:
        fixed = replace(fixed.on(Network(spec)), max_vss=0)
    for count, part in () if sweep_to is None else steps(sweep_to, clock):
        # Each step starts from the schedule before it, so that no step is worse.
        step = fixed.under_moving_block() if count is None else replace(fixed, max_vss=count)
        start = schedule or try_deciding(step.mandatory(), part)
        if not isinstance(start, Schedule):
            verdict: Verdict = "infeasible" if isinstance(start, Refuted) else "unknown"
            rows.append(SweepRow(count, verdict, None))
            continue
        if step.moving_block:
            found = best_of(step, Schedule(start.trips, Signalling(moving_block=True)), part)[1]
        else:
            schedule, found = best_of(step, start, part)
        rows.append(SweepRow(count, "feasible", found.objective, found.added_vss))
        if (step.max_vss, step.moving_block) == (problem.max_vss, problem.moving_block):
            result = found
    if result is None:
        # A schedule holds for more borders too. Its bound does not, so that is proved afresh.
        first = schedule or first_schedule(spec, task, problem.mandatory(), clock)
        result = first if isinstance(first, Result) else best_of(problem, first, clock)[1]
    return result if sweep_to is None else swept(spec, result, rows, sweep_to, clock)


def tidied(problem: Problem, schedule: Schedule, clock: Clock) -> Schedule:
    if not schedule.signalling.cuts:
        return schedule
    return BlockPlanner(Plan.of(schedule.trips), problem.network, clock, Random(0)).tidied(schedule)


def swept(spec: Spec, result: Result, rows: list[SweepRow], most: int, clock: Clock) -> Result:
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


def _bounded(spec: Spec, objective: Objective, bounds: list[float]) -> Objective:
    assert objective.value is not None
    bound = (min if objective.name in MAXIMISED else max)([objective.bound, *bounds])
    tighter = objective_of(objective.name, objective.value, bound, 0, total_weight(spec))
    return replace(tighter, optimal=objective.optimal or tighter.optimal)


def steps(most: int, clock: Clock) -> Iterator[tuple[int | None, Clock]]:
    """Each number of borders that time allows, then None for moving block; each with its clock."""
    least = min(_LEAST_STEP, clock.left / 10)
    for count in range(most + 1):
        yield count, clock.part(max(least, 1.5 * clock.left / (most + 2 - count)))
        if clock.left <= least:
            break
    yield None, clock
