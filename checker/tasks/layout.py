"""The fewest added borders with which the timetable works."""

from __future__ import annotations

import math
from dataclasses import replace

from checker.find.borders.thinning import drop_borders, start_afresh
from checker.railway.objective import BORDERS
from checker.railway.problem import problem_of
from checker.search.border_bounds import bound_the_borders
from checker.search.bounds import outcome_without_value
from checker.search.improve import Method
from checker.solvers.clock import Clock
from checker.tasks.optimum import optimum
from checker.witness.result import Result
from dsl.model import Spec

METHOD = Method(
    BORDERS,
    {"dropping borders": (drop_borders, 1.0), "starting afresh": (start_afresh, 0.5)},
    [bound_the_borders],
)


def layout(spec: Spec, clock: Clock) -> Result:
    result = optimum(spec, "layout", problem_of(spec, max_vss=math.inf), METHOD, clock)
    if result.verdict == "unknown":
        return replace(result, objective=outcome_without_value("vss", 0))
    return result
