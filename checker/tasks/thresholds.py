"""The least period, or the greatest buffer, with at most so many added borders."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from checker.find.drive.smoothing import drivable
from checker.railway.blocking.signalling import Signalling
from checker.railway.problem import Problem, Schedule, problem_of
from checker.search.bounds import objective_of
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.thresholds import Threshold, Tightest, at_a_long_period
from checker.search.witnesses import witness
from checker.solvers.clock import Clock
from checker.tasks.outcomes import first_schedule
from checker.tasks.sweep import steps, swept, tidied
from checker.witness.result import Result, SweepRow
from dsl.model import Spec

_SEARCHING = 0.92
"""The share of the time for the search. The rest is for making its runs drivable, and replay."""


def tightest(
    spec: Spec, clock: Clock, max_vss: int, name: Threshold, moving_block: bool, sweep: bool
) -> Result:
    spec = unset(spec, name)
    rows: list[SweepRow] = []
    known: Schedule | None = None
    result = None
    for count, part in steps(max_vss, clock) if sweep else ():
        step = problem_of(spec, moving_block=count is None, max_vss=count or 0)
        # Each step starts from the schedule before it, so that no step is worse.
        start = known or _first(spec, step, name, part, explained=False)
        if isinstance(start, Result):
            rows.append(SweepRow(count, start.verdict, None))
            continue
        schedule, found = _best(spec, step, name, start, part)
        known = known if count is None else schedule
        rows.append(SweepRow(count, "feasible", found.objective, found.added_vss))
        result = found if count == (None if moving_block else max_vss) else result
    if result is None:
        problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss)
        start = known or _first(spec, problem, name, clock, explained=True)
        result = start if isinstance(start, Result) else _best(spec, problem, name, start, clock)[1]
    return swept(spec, result, rows, max_vss, clock) if sweep else result


def unset(spec: Spec, objective: str) -> Spec:
    """Without its own value for what the objective is to find."""
    if objective == "period":
        return replace(spec, period=None)
    return replace(spec, buffer=0.0) if objective == "buffer" else spec


def _first(
    spec: Spec, problem: Problem, name: Threshold, clock: Clock, explained: bool
) -> Schedule | Result:
    """What cannot run once, or with no buffer, cannot run at all."""
    unknown = Result("optimize", "unknown", problem.moving_block)
    # But a train may need the vehicles of another period.
    linked = name == "period" and any(t.formed_from is not None for t in spec.trains.values())
    once: Schedule | Result | Refuted | None = None
    if not linked:
        solve = partial(first_schedule, spec, "optimize") if explained else try_deciding
        once = solve(problem, clock) or unknown
    if isinstance(once, Refuted):
        return replace(unknown, verdict="infeasible")
    if isinstance(once, Result) or (once and name == "buffer"):
        return once
    note = "No period was found with which the trains can repeat, and not all were ruled out."
    return at_a_long_period(problem, once, clock) or replace(unknown, notes=(note,))


def _best(
    spec: Spec, problem: Problem, name: Threshold, start: Schedule, clock: Clock
) -> tuple[Schedule, Result]:
    if problem.moving_block:
        start = Schedule(start.trips, Signalling(moving_block=True))
    best = Tightest(problem, name, start, clock.report)
    search = clock.part(share=_SEARCHING)
    best.start(search)
    if problem.max_vss and not problem.moving_block and not best.optimal:
        # No layout beats moving block, whose bound is far quicker to prove.
        moving = replace(best.schedule, signalling=Signalling(moving_block=True))
        limit = Tightest(problem.under_moving_block(), name, moving, lambda _: None)
        limit.start(part := search.part(share=0.15))
        limit.run(part)
        best.bound = (
            max(best.bound, limit.bound) if name == "period" else min(best.bound, limit.bound)
        )
    best.run(search)
    solved = problem.as_in(best.schedule)
    schedule = tidied(solved, drivable(solved, best.schedule, clock), clock)
    objective = objective_of(name, best.value, best.bound, best.gap, len(spec.trains))
    return schedule, witness(spec, "optimize", schedule, objective)
