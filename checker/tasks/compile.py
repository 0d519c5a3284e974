"""The unrolled transition system as an SMT-LIB script."""

from __future__ import annotations

from dataclasses import replace

from checker.encode.formula import Formula
from checker.explain.requests import limits, without
from checker.find.dispatcher import Dispatcher
from checker.railway.problem import problem_of
from checker.solvers.clock import Clock
from dsl.model import Spec
from dsl.words import printable


def compile_smtlib(spec: Spec, clock: Clock, moving_block: bool) -> str:
    """With every pair of trains that can meet, and the motion on at least the fastest routes."""
    problem = problem_of(spec, moving_block=moving_block)
    formula = Formula(problem, clock.check)
    untimed = Dispatcher(without(problem, set(limits(problem))), clock)
    for name in problem.trains:
        if alone := untimed.alone(name):
            formula.learn_motion(replace(alone[0], train=problem.trains[name]))
    for pair in formula.separation.possible_meetings():
        formula.separation.keep_apart(*pair)
    header = [
        f"railcheck: {spec.title}",
        "The formula admits every real run. If it is unsat, the timetable is infeasible.",
        "If it is sat, its model is a plan that `railcheck verify` must still schedule or refute.",
        *(
            f"train{i + 1} is {name}".replace("\n", " after reversal ")
            for i, name in enumerate(problem.trains)
        ),
    ]
    comments = (f"; {printable(line)}" for line in header)
    return "\n".join([*comments, *formula.terms.script, "(check-sat)", ""])
