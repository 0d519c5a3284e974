"""The best schedule with at most so many added borders."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial

from checker.find.borders.rounding import on_whole_metres
from checker.find.day.improving import cheaper
from checker.find.drive.smoothing import drivable
from checker.find.improver import Improver
from checker.find.record import OnOneNetwork
from checker.railway.objective import TO_OPTIMIZE
from checker.railway.problem import Problem, Schedule, problem_of
from checker.railway.tolerances import floored, optimality_gap
from checker.search.bounding import Bounder
from checker.search.bounds import objective_of, total_weight
from checker.search.incumbent import Incumbent
from checker.search.strategies import MANY
from checker.solvers.clock import SECOND, Clock, OutOfTime
from checker.tasks.sweep import SEARCHING, solve
from checker.witness.result import Objective, Result
from dsl.model import Spec

_LAST_LOOK = 1.5 * SECOND


def optimize(
    spec: Spec, clock: Clock, max_vss: int, name: str, moving_block: bool, sweep: bool
) -> Result:
    measure = TO_OPTIMIZE[name]

    def improve(problem: Problem, start: Schedule, clock: Clock) -> tuple[Schedule, Objective]:
        search = clock.part(share=SEARCHING)
        best = Incumbent(
            start,
            lambda schedule: measure.cost(schedule.trips.values()),
            0.0,
            gap,
            lambda value, bound: f"{name} {value:.1f} s; at least {bound:.1f} s",
            search,
        )
        best.improve(
            partial(_find, problem, measure, best),
            Bounder(problem, measure, best).run,
        )
        if best.value - best.bound > gap(0.0):
            # A thousandth of a large value is many seconds, which a last look often saves.
            # Retiming follows curves less closely than the driver does, so it would save none.
            with contextlib.suppress(OutOfTime):
                record = OnOneNetwork(best, problem)
                improver = Improver(record.problem, measure, record, search.part(work=_LAST_LOOK))
                improver.run(retiming=not problem.curved)
        schedule = on_whole_metres(problem, best.schedule, clock, measure)
        if best.optimal and measure.cost(schedule.trips.values()) - best.bound > gap(best.value):
            schedule = best.schedule
        schedule = drivable(problem, schedule, clock, measure)
        value = round(max(measure.cost(schedule.trips.values()), 0.0), 6)
        objective = objective_of(name, value, floored(best.bound), gap(value), total_weight(spec))
        return schedule, replace(objective, optimal=objective.optimal or best.optimal)

    problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss, weighted=True)
    gap = partial(optimality_gap, curves=problem.curved)
    return solve(spec, "optimize", problem, improve, max_vss if sweep else None, clock)


def _find(problem: Problem, measure, best: Incumbent, clock: Clock) -> None:
    record = OnOneNetwork(best, problem)
    if len(problem.trains) > MANY:
        for schedule in cheaper(record.problem, record.schedule, measure, clock):
            best.offer(schedule)
    Improver(record.problem, measure, record, clock).run()
