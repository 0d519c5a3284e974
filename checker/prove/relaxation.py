"""The formula, its solver and the lemmas learnt so far: it proposes plans until none is left.

It admits every real run because the formula does, and each lemma holds for every real run. Callers
may narrow one question with assumptions, but nothing that they assume outlasts it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from checker.encode.formula import Formula
from checker.parameters import EAGER_PAIRS, LARGEST_FORMULA
from checker.prove.lemmas import Lemmas
from checker.railway.blocking.plan import Excerpt, Plan
from checker.railway.objective import Cap
from checker.railway.problem import Problem
from checker.solvers.clock import Clock, OutOfTime
from checker.solvers.smt import Solver
from checker.solvers.terms import Term

_PER_PAIR = 70
"""The work that it counts for to keep two trains apart."""


class TooLarge(OutOfTime):
    """The formula would fill the memory."""


@dataclass(frozen=True)
class Target:
    """What a schedule must achieve beyond its problem."""

    max_vss: float = math.inf
    optional: int = 0
    cap: Cap | None = None
    in_section: tuple[int, int] | None = None
    """A section, and the most borders that it may have."""


class Candidate(NamedTuple):
    plan: Plan
    counts: Mapping[int, int]
    """The sections that the plan may split, and the fewest borders proved for each."""
    allowed: Mapping[int, int]
    """The borders that the formula's model gives each of them."""


class Relaxation:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem
        sizes = (len(problem.routes(name).after) for name in problem.trains)
        if any(size > LARGEST_FORMULA for size in accumulate(sizes)) and len(problem.trains) > 1:
            raise TooLarge
        self.formula = Formula(problem, clock.check)
        self.terms = self.formula.terms
        self._solver = Solver(self.terms)
        self.lemmas = Lemmas(self.formula)
        meetings = list(islice(self.formula.separation.possible_meetings(), EAGER_PAIRS + 1))
        if len(meetings) > EAGER_PAIRS:
            meetings = [pair for twins in problem.twins for pair in pairwise(twins)]
        for pair in meetings:
            clock.check(_PER_PAIR)
            self.formula.separation.keep_apart(*pair)

    def __enter__(self) -> Relaxation:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.close()

    def most_borders(self, target: Target) -> float:
        return min(target.max_vss, self.problem.max_vss)

    def candidate(self, target: Target, clock: Clock, *assumed: Term) -> Candidate | None:
        """A plan that nothing rules out so far. With nothing assumed, None is a proof.

        With any assumption, the plan is one that the finders can keep.
        """
        formula, cap = self.formula, target.cap
        most = self.most_borders(target)
        goals = [*assumed, formula.optional_at_least(target.optional)]
        if target.in_section:
            goals.append(self.lemmas.at_most(dict([target.in_section])))
        if cap:
            goals.append(formula.cost_at_most(cap, self.problem.trains))
        same_courses: Term | None = None
        while True:
            # A plain plan comes first, since lemmas can be learnt from it.
            plain, few = formula.separation.plain, formula.borders_at_most(most)
            values = None
            if same_courses is not None:  # Left alone, the solver strays to ever new ones.
                values = self._solver.check([*goals, few, plain, same_courses], clock)
            if values is None:
                values = self._solver.check([*goals, few, plain], clock)
            if values is None and not assumed and plain is not self.terms.true:
                values = self._solver.check([*goals, few], clock)
            if values is None:
                return None
            known = formula.known_courses
            plan = formula.plan_in(values)
            same_courses = formula.courses_of(values) if formula.known_courses > known else None
            if plan:
                added = {
                    s: self.terms.value(n, values) for s, n in formula.separation.added.items()
                }
                used = {leader.section for leader, _ in plan.successions}
                split = {s: math.floor(added[s]) for s in sorted(used) if added.get(s, 0) >= 1}
                if not self.terms.value(formula.separation.plain, values):
                    # Its orders may be none that the model keeps.
                    return Candidate(plan, {}, split)
                counts = {s: self.lemmas.count(plan, s, split, most, clock) for s in split}
                if all(counts[s] <= split[s] for s in split):
                    return Candidate(plan, {s: int(count) for s, count in counts.items()}, split)

    def rules_out(self, target: Target, clock: Clock) -> bool:
        """True is a proof that no schedule meets the target."""
        return self.candidate(target, clock) is None


class Exploration:
    """One pass over the plans that a relaxation admits. Each must be refuted, or be set aside.

    That is stated under a flag of the pass, which no other question assumes.
    """

    def __init__(self, relaxation: Relaxation, target: Target) -> None:
        self._relaxation, self._target, terms = relaxation, target, relaxation.terms
        self._flag = terms.flag(f"exploring.{len(terms.symbols)}")
        self.undecided = False
        """Some plan has been set aside."""

    def next(self, clock: Clock) -> Candidate | None:
        return self._relaxation.candidate(self._target, clock, self._flag)

    def set_aside(self, excerpt: Excerpt, found: Candidate) -> None:
        lemmas, limited = (
            self._relaxation.lemmas,
            self._relaxation.most_borders(self._target) < math.inf,
        )
        counts = lemmas.at_most(found.allowed if limited else {})
        lemmas.rule_out(self._flag, lemmas.premise(excerpt, found.allowed), counts)
        self.undecided = True

    def is_proof(self, clock: Clock) -> bool:
        """Once no plan is left: whether no schedule meets the target."""
        relaxation = self._relaxation
        complete = (
            not self.undecided and relaxation.formula.separation.plain is relaxation.terms.true
        )
        return complete or relaxation.rules_out(self._target, clock)
