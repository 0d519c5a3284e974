"""The reason for an infeasible verdict, as a small SMT-LIB script that any solver can check."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from urllib.parse import quote

from checker.prove.counting import MOST_COUNTED, overload
from checker.prove.relaxation import Relaxation, Target
from checker.prove.tally import state_overload
from checker.railway.network import Section
from checker.railway.parts import whole, wholes
from checker.railway.problem import Problem, problem_of
from checker.search.refinement import Refinement
from checker.solvers.clock import Clock, Undecided
from checker.solvers.smt import unsat_core
from checker.solvers.terms import Subject, Terms
from checker.tasks.compile import header
from checker.tasks.optimize import unset
from checker.witness.result import Result
from dsl.model import Spec
from dsl.words import listed

_ORDERED_BY_SOLVER = 4
"""Up to this many trains, a solver can go through their orders itself."""
_PLAIN = "".join(sorted({chr(code) for code in range(32, 127)} - set("|\\%")))
"""What every solver takes in a quoted symbol."""


def proof(spec: Spec, result: Result, max_vss: float, objective: str, clock: Clock) -> str:
    """For the trains of its conflict. Raises `Undecided` if they are not refuted again in time."""
    assert result.conflict
    spec, optional = unset(spec, objective), result.task == "capacity"
    problem = problem_of(spec, moving_block=result.moving_block, max_vss=max_vss, optional=optional)
    problem = problem.only(
        [name for name in problem.trains if whole(name) in result.conflict.trains]
    )
    terms = _refutation(problem, clock)
    facts = {i: terms.script[i][len("(assert ") : -1] for i in terms.subjects}
    declarations = [line for i, line in enumerate(terms.script) if i not in facts]
    core = unsat_core(declarations, facts, clock)
    used = set(re.findall(r"[\w.]+", " ".join(facts[i] for i in core)))
    comments = header(
        problem,
        "This file explains a refutation, and does not certify it. A solver confirms that the",
        "named facts contradict each other. That each is true of the railway rests on railcheck.",
        "Times are in seconds from 00:00.",
    )
    return "\n".join(
        [
            *comments,
            declarations[0],
            *(line for line in declarations[1:] if line.split()[1] in used),
            *_named(problem, [(terms.subjects[i], facts[i]) for i in core]),
            "(check-sat)\n",
        ]
    )


def _refutation(problem: Problem, clock: Clock) -> Terms:
    if _ORDERED_BY_SOLVER < len(problem.trains) <= MOST_COUNTED and (
        found := overload(problem, clock)
    ):
        state_overload(terms := Terms(), problem, found)
        return terms
    with Relaxation(replace(problem, spelt_out=True), clock) as relaxation:
        if Refinement(relaxation).attempt(Target(), clock):
            raise Undecided
        terms, few = relaxation.terms, relaxation.formula.borders_at_most(problem.max_vss)
        terms.about("so many borders may be added at most")
        terms.state([few])
        return terms


def _named(problem: Problem, facts: Sequence[tuple[Subject, str]]) -> Iterator[str]:
    for number, ((rule, trains, place), fact) in enumerate(facts, 1):
        where = _section(problem.network.sections[place]) if isinstance(place, int) else place
        who = f"{listed(wholes(trains))}: " if trains else ""
        name = quote(f"{number}. {who}{rule} {where}".rstrip(), _PLAIN, errors="replace")
        yield f"(assert (! {fact} :named |{name}|))"


def _section(section: Section) -> str:
    ends = Counter(end or object() for piece in section.pieces for end in piece.ends)
    outer = (end for end, count in ends.items() if count == 1)
    return (
        f"the section between {listed(e if isinstance(e, str) else 'a VSS border' for e in outer)}"
    )
