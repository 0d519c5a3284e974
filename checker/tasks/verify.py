"""Can all trains meet their requests on this layout, and do the assertions hold?"""

from __future__ import annotations

from dataclasses import replace

from checker.find.drive.smoothing import drivable
from checker.railway.problem import Problem, Schedule, problem_of
from checker.railway.rules import loosened
from checker.railway.tolerances import STRICTLY
from checker.search.decide import decide
from checker.search.refinement import TooClose
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, Undecided
from checker.solvers.progress import Progress
from checker.tasks.outcomes import cause, first_schedule
from checker.witness.conditions import satisfied
from checker.witness.motion import TOLERANCE
from checker.witness.result import Assertion, Result
from dsl.model import Not, Property, Spec


def verify(spec: Spec, clock: Clock, moving_block: bool = False) -> Result:
    problem = problem_of(spec, moving_block=moving_block)
    schedule = first_schedule(spec, "verify", problem, clock)
    if isinstance(schedule, Result):
        unchecked = tuple(Assertion(assertion.name, "unknown") for assertion in spec.assertions)
        note = ("The assertions were not checked.",) if unchecked else ()
        return replace(schedule, assertions=unchecked, notes=schedule.notes + note)
    with clock.stage("smoothing") as part:
        schedule = drivable(problem, schedule, part)
    with clock.stage("replay"):
        result = witness(spec, "verify", schedule)
    checked, notes = [], []
    for i, claim in enumerate(spec.assertions):
        news = f"feasible; checking assertion {i + 1} of {len(spec.assertions)}"
        clock.report(Progress(news, "checking"))
        share = min(2 / (len(spec.assertions) - i + 1), 1.0)
        try:
            with clock.part(share=share).stage("assertions") as part:
                checked.append(_check(spec, problem, claim, result, part))
        except Undecided as doubt:
            checked.append(Assertion(claim.name, "unknown"))
            notes.append(f'The assertion "{claim.name}" is undecided: {cause(doubt, clock)}.')
    return replace(result, assertions=tuple(checked), notes=(*result.notes, *notes))


def _check(spec: Spec, problem: Problem, claim: Property, run: Result, clock: Clock) -> Assertion:
    """It holds if its opposite is infeasible, and is violated by a run that plainly breaks it."""
    doubt = TooClose()
    # A run that breaks it by no more than replay forgives settles nothing, so look further.
    for condition in (claim.condition, loosened(claim.condition, STRICTLY)):
        if not satisfied(spec, run, claim.condition, TOLERANCE):
            break
        opposite = replace(claim, condition=Not(condition))
        breaking = replace(problem, rules=(*problem.rules, opposite))
        try:
            outcome = decide(breaking, clock)
        except TooClose as error:
            doubt = error
            continue
        if isinstance(outcome, Schedule):
            run = witness(spec, "verify", drivable(breaking, outcome, clock))
        elif condition is claim.condition:
            return Assertion(claim.name, "holds")
        else:
            doubt = TooClose()  # No run breaks it by more than a few milliseconds.
    if satisfied(spec, run, claim.condition, TOLERANCE):
        raise doubt
    return Assertion(claim.name, "violated", run)
