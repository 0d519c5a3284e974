"""Run an optimising task for one number of added borders, or for each number in turn."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import TypeAlias

from checker.find.block_planner import BlockPlanner
from checker.railway.plan import Plan
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import Clock
from checker.tasks.outcomes import first_schedule
from checker.witness.result import Objective, Result, SweepRow
from dsl.model import Spec

Improve: TypeAlias = Callable[[Problem, Schedule, Clock], tuple[Schedule, Objective]]
"""From a schedule of the trains that must run to the best that time allows."""


def solve(
    spec: Spec, task: str, problem: Problem, improve: Improve, sweep_to: int | None, clock: Clock
) -> Result:
    def best_of(problem: Problem, start: Schedule, clock: Clock) -> tuple[Schedule, Result]:
        # The last replay takes about as long as this one, and must fit in the time-out too.
        before = time.monotonic()
        witness(spec, task, start)
        search = clock.part(clock.left - 2 * (time.monotonic() - before))
        schedule, objective = improve(problem, start, search)
        if schedule.signalling.cuts:
            planner = BlockPlanner(Plan.of(schedule.trips), problem.network, clock, Random(0))
            schedule = planner.tidied(schedule)
        return schedule, replace(witness(spec, task, schedule), objective=objective)

    counts: list[int | None] = [] if sweep_to is None else [*range(sweep_to + 1), None]
    rows: list[SweepRow] = []
    schedule, found, result = None, None, None
    for i, count in enumerate(counts):
        # Each step starts from the schedule before it, so that no step is worse.
        step = replace(problem, max_vss=count or 0, moving_block=count is None)
        part = clock.part(share=min(1.5 / (len(counts) - i), 1.0))
        start = schedule or try_deciding(step.mandatory(), part)
        if not isinstance(start, Schedule):
            rows.append(
                SweepRow(count, "infeasible" if isinstance(start, Refuted) else "unknown", None)
            )
            continue
        if step.moving_block:
            start = Schedule(start.trips, Signalling(moving_block=True))
        if found and not clock.left and count:
            # A schedule holds for more borders too. A bound does not.
            unproved = improve(step, start, part)[1]
            found = replace(found, objective=unproved)
        else:
            schedule, found = best_of(step, start, part)
        rows.append(SweepRow(count, "feasible", found.objective, found.added_vss))
        if (step.max_vss, step.moving_block) == (problem.max_vss, problem.moving_block):
            result = found
    if result is None:
        first = first_schedule(spec, task, problem.mandatory(), clock)
        result = first if isinstance(first, Result) else best_of(problem, first, clock)[1]
    return replace(result, sweep=tuple(rows))
