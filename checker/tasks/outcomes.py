"""What every task starts with: a first schedule, or the result that says why there is none."""

from __future__ import annotations

from checker.explain.conflict import explain
from checker.railway.problem import Problem, Schedule
from checker.search.decide import decide
from checker.search.refinement import TooClose
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock, Undecided
from checker.solvers.progress import Progress
from checker.witness.result import Result
from dsl.model import Spec


def first_schedule(
    spec: Spec, task: str, problem: Problem, clock: Clock, explained: bool = True
) -> Schedule | Result:
    left_out = tuple(name for name in spec.trains if name not in problem.trains)
    try:
        outcome = decide(problem, clock)
    except Undecided as doubt:
        why = cause(doubt, clock).capitalize() + (
            ": no run was found, and none could be ruled out."
            if isinstance(doubt, TooClose)
            else " before a run was found or all runs were ruled out."
        )
        known = (f"The search had got as far as this: {clock.latest}.",) if clock.latest else ()
        return Result(task, "unknown", problem.moving_block, left_out=left_out, notes=(why, *known))
    if not isinstance(outcome, Refuted):
        return outcome
    if not explained:
        return Result(task, "infeasible", problem.moving_block)
    clock.report(Progress("infeasible; looking for the reason", "explaining"))
    with clock.stage("explaining") as part:
        conflict = explain(spec, problem, outcome, part)
    return Result(task, "infeasible", problem.moving_block, conflict=conflict, left_out=left_out)


def cause(doubt: Undecided, clock: Clock) -> str:
    return str(doubt) if isinstance(doubt, TooClose) else clock.ending
