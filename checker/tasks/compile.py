"""The unrolled transition system as an SMT-LIB script."""

from __future__ import annotations

from checker.encode.formula import Formula
from checker.find.alone import courses
from checker.railway.problem import Problem, problem_of
from checker.solvers.clock import Clock
from dsl.model import Spec
from dsl.words import printable


def compile_smtlib(spec: Spec, clock: Clock, moving_block: bool) -> str:
    """With every pair of trains that can meet, and the motion on at least the fastest routes."""
    problem = problem_of(spec, moving_block=moving_block)
    formula = Formula(problem, clock.check)
    for name in problem.trains:
        if fastest := next(courses(problem.routes(name), clock.check), None):
            formula.learn_motion(fastest)
    for pair in formula.separation.possible_meetings():
        formula.separation.keep_apart(*pair)
    comments = header(
        problem,
        "The formula admits every real run. If it is unsat, the timetable is infeasible.",
        "If it is sat, its model is a plan that `railcheck verify` must still schedule or refute.",
    )
    return "\n".join([*comments, *formula.terms.script, "(check-sat)", ""])


def header(problem: Problem, *remarks: str) -> list[str]:
    """The comments that open a script: its title, what it means, and which train is which."""
    parts = (name.replace("\n", " after reversal ") for name in problem.trains)
    trains = (f"train{number} is {part}" for number, part in enumerate(parts, 1))
    lines = f"railcheck: {problem.network.spec.title}", *remarks, *trains
    return [f"; {printable(line)}" for line in lines]
