"""The formula, its solver and the lemmas learnt so far: it proposes plans until none is left.

It admits every real run because the formula does, and each lemma holds for every real run. Callers
may narrow one question with assumptions, but nothing that they assume outlasts it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from checker.encode.formula import Formula
from checker.prove.lemmas import Lemmas
from checker.railway.blocking.plan import Plan, Trips
from checker.railway.objective import Cap
from checker.railway.problem import Problem
from checker.solvers.clock import Clock
from checker.solvers.smt import Solver
from checker.solvers.terms import Term

_FEW_PAIRS = 70
"""Up to this many pairs of trains are kept apart from the start, not once they meet."""


@dataclass(frozen=True)
class Target:
    """What a schedule must achieve beyond its problem."""

    max_vss: float = math.inf
    optional: int = 0
    cap: Cap | None = None


class Candidate(NamedTuple):
    plan: Plan
    counts: Mapping[int, int]
    """The sections that the plan may split, and the fewest borders proved for each."""
    allowed: Mapping[int, int]
    """The borders that the formula's model gives each of them."""


class Relaxation:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem = problem
        self.formula = Formula(problem, clock.check)
        self.terms = self.formula.terms
        self._solver = Solver(self.terms)
        self.lemmas = Lemmas(self.formula)
        meetings = list(islice(self.formula.separation.possible_meetings(), _FEW_PAIRS + 1))
        if len(meetings) > _FEW_PAIRS:
            meetings = [pair for twins in problem.twins for pair in pairwise(twins)]
        for pair in meetings:
            clock.check()
            self.formula.separation.keep_apart(*pair)

    def __enter__(self) -> Relaxation:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.close()

    def most_borders(self, target: Target) -> float:
        return min(target.max_vss, self.problem.max_vss)

    def candidate(
        self, target: Target, clock: Clock, *assumed: Term, fixed: Trips | None = None
    ) -> Candidate | None:
        """A plan that nothing rules out so far. With nothing assumed, None is a proof.

        With any assumption, the plan is one that the finders can keep.
        """
        formula, cap = self.formula, target.cap
        most = self.most_borders(target)
        goals = [*assumed, formula.optional_at_least(target.optional)]
        if cap:
            goals.append(formula.cost_at_most(cap, self.problem.trains))
        while True:
            # A plain plan comes first, since lemmas can be learnt from it.
            plain, few = formula.separation.plain, formula.borders_at_most(most)
            values = self._solver.check([*goals, few, plain], clock)
            if values is None and not assumed and plain is not self.terms.true:
                values = self._solver.check([*goals, few], clock)
            if values is None:
                return None
            if plan := formula.plan_in(values, fixed or {}):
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
