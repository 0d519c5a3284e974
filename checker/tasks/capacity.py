"""The most optional trains that fit with at most so many added borders."""

from __future__ import annotations

from checker.find.annealing import anneal, spread_borders
from checker.railway.objective import OPTIONAL_TRAINS
from checker.railway.problem import problem_of
from checker.search.bounding import bound_the_absences
from checker.search.further_trains import add_a_train
from checker.search.improve import Method
from checker.solvers.clock import Clock
from checker.tasks.optimum import optimum
from checker.witness.result import Result
from dsl.model import Spec

METHOD = Method(
    OPTIONAL_TRAINS,
    {
        "annealing": (anneal, 1.0),
        "spreading borders": (spread_borders, 1.0),
        "adding a train": (add_a_train, 0.3),
    },
    [bound_the_absences],
)


def capacity(spec: Spec, clock: Clock, max_vss: int, moving_block: bool, sweep: bool) -> Result:
    problem = problem_of(spec, moving_block=moving_block, max_vss=max_vss, optional=True)
    return optimum(spec, "capacity", problem, METHOD, clock, max_vss if sweep else None)
