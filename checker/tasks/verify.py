"""Can all trains meet their requests on this layout, and do the assertions hold?"""

from __future__ import annotations

from dataclasses import replace

from checker.railway.problem import Problem, Schedule, problem_of
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import Clock
from checker.tasks.outcomes import first_schedule
from checker.witness.conditions import satisfied
from checker.witness.result import Assertion, Result
from dsl.model import Not, Property, Spec


def verify(spec: Spec, clock: Clock, moving_block: bool = False) -> Result:
    problem = problem_of(spec, moving_block=moving_block)
    schedule = first_schedule(spec, "verify", problem, clock)
    if isinstance(schedule, Result):
        unchecked = tuple(Assertion(assertion.name, "unknown") for assertion in spec.assertions)
        notes = ("The assertions were not checked.",) if unchecked else ()
        return replace(schedule, assertions=unchecked, notes=schedule.notes + notes)
    result, checked = witness(spec, "verify", schedule), []
    for i, assertion in enumerate(spec.assertions):
        clock.report(f"feasible; checking assertion {i + 1} of {len(spec.assertions)}")
        share = min(2 / (len(spec.assertions) - i + 1), 1.0)
        checked.append(_check(spec, problem, assertion, result, clock.part(share=share)))
    return replace(result, assertions=tuple(checked))


def _check(
    spec: Spec, problem: Problem, assertion: Property, run: Result, clock: Clock
) -> Assertion:
    """An assertion holds if requiring its opposite is infeasible."""
    name, condition = assertion.name, assertion.condition
    if satisfied(spec, run, condition):
        outcome = try_deciding(replace(problem, rules=(*problem.rules, Not(condition))), clock)
        if isinstance(outcome, Refuted):
            return Assertion(name, "holds")
        if isinstance(outcome, Schedule):
            run = witness(spec, "verify", outcome)
    if satisfied(spec, run, condition):
        return Assertion(name, "unknown")
    return Assertion(name, "violated", run)
