"""The best schedule, period or buffer with at most so many added borders."""

from __future__ import annotations

from dataclasses import replace

from checker.find.annealing import anneal, move_borders, retime_groups, spread_borders
from checker.railway.objective import TO_OPTIMIZE, Objective
from checker.railway.problem import Problem, Schedule, problem_of
from checker.search.bounding import bound_the_cost
from checker.search.improve import Method
from checker.search.thresholds import at_a_long_period, bound_the_setting, squeeze, try_other_values
from checker.solvers.clock import Clock
from checker.tasks.optimum import optimum
from checker.tasks.outcomes import first_schedule
from checker.witness.result import Result
from dsl.model import Spec

COST_MOVES = {
    "annealing": (anneal, 1.0),
    "retiming": (retime_groups, 1.0),
    "spreading borders": (spread_borders, 0.5),
    "moving borders": (move_borders, 1.0),
}
SETTING_MOVES = {"squeezing": (squeeze, 1.0), "trying other values": (try_other_values, 1.0)}


def method_for(objective: Objective) -> Method:
    if objective.setting:
        return Method(objective, SETTING_MOVES, [bound_the_setting])
    return Method(objective, COST_MOVES, [bound_the_cost])


def optimize(
    spec: Spec, clock: Clock, max_vss: int, name: str, moving_block: bool, sweep: bool
) -> Result:
    objective, spec = TO_OPTIMIZE[name], unset(spec, name)
    problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss, weighted=objective.timed)
    first = _first_periodic if objective.setting == "period" else first_schedule
    most = max_vss if sweep else None
    return optimum(spec, "optimize", problem, method_for(objective), clock, most, first)


def unset(spec: Spec, objective: str) -> Spec:
    """Without its own value for what the objective is to find."""
    if objective == "period":
        return replace(spec, period=None)
    return replace(spec, buffer=0.0) if objective == "buffer" else spec


def _first_periodic(
    spec: Spec, task: str, problem: Problem, clock: Clock, explained: bool
) -> Schedule | Result:
    """What cannot run once cannot repeat, unless a train needs the vehicles of another period."""
    once = None
    if all(train.formed_from is None for train in spec.trains.values()):
        found = first_schedule(spec, task, problem, clock, explained)
        if isinstance(found, Result):
            return found
        once = found
    note = "No period was found with which the trains can repeat, and not all were ruled out."
    unknown = Result(task, "unknown", problem.moving_block, notes=(note,))
    return at_a_long_period(problem, once, clock) or unknown
