"""The best schedule with at most so many added borders."""

from __future__ import annotations

import contextlib

from checker.find.improver import Improver
from checker.railway.problem import Measure, Problem, Schedule, problem_of
from checker.railway.tolerances import floored, optimality_gap
from checker.search.bounding import Bounder
from checker.search.incumbent import Incumbent
from checker.solvers.clock import Clock, OutOfTime
from checker.tasks.sweep import solve
from checker.witness.result import Objective, Result
from dsl.model import Spec

_LAST_LOOK = 1.5


def optimize(
    spec: Spec, clock: Clock, max_vss: int, measure: Measure, moving_block: bool, sweep: bool
) -> Result:
    def improve(problem: Problem, start: Schedule, clock: Clock) -> tuple[Schedule, Objective]:
        best = Incumbent(
            start,
            lambda schedule: schedule.cost(measure),
            0.0,
            optimality_gap,
            lambda value, bound: f"{measure} {value:.1f} s; at least {bound:.1f} s",
            clock,
        )
        best.improve(
            lambda clock: Improver(problem, measure, best, clock).run(),
            Bounder(problem, measure, best).run,
        )
        if best.value - best.bound > optimality_gap(0.0):
            # A thousandth of a large value is many seconds, which a last look often saves.
            with contextlib.suppress(OutOfTime):
                Improver(problem, measure, best, clock.part(_LAST_LOOK)).run()
        value = round(max(best.value, 0.0), 6)
        return best.schedule, Objective(
            measure, value, min(floored(best.bound), value), best.optimal
        )

    problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss, weighted=True)
    return solve(spec, "optimize", problem, improve, max_vss if sweep else None, clock)
