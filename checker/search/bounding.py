"""Prove how low the cost of a schedule can go: for single trains, then for ever larger groups."""

from __future__ import annotations

import contextlib

from checker.prove.cost_bounds import CostBounds, Group
from checker.prove.relaxation import Relaxation, Target
from checker.railway.objective import Cap, Objective
from checker.railway.parts import duties, part_names, wholes
from checker.railway.problem import Problem
from checker.search.incumbent import Incumbent
from checker.search.refinement import Refinement
from checker.solvers.clock import Clock, OutOfTime, Undecided

_FEW = 3
"""Up to this many trains are solved together at once."""
_MOST = 16
"""The largest group in a vast problem."""


class Bounder:
    def __init__(self, problem: Problem, objective: Objective, best: Incumbent) -> None:
        self.problem, self.objective, self.best = problem, objective, best
        self.bounds = CostBounds(problem, objective)

    def run(self, clock: Clock) -> None:
        trips, bounds, groups = self.best.schedule.trips, self.bounds, list[Group]()
        in_turn = sorted(duties(self.problem.trains).values(), key=lambda d: trips[d[0]].run.ts[0])
        for name in wholes(part for duty in in_turn for part in duty):
            clock.check()
            groups.append(bounds.single((*part_names(self.problem.network.spec.trains[name]),)))
        self.best.prove(bounds.total(groups))
        while len(groups) > 1 and len(trips) > _FEW:
            for i, group in enumerate(groups):
                self._raise(group, clock.part(share=0.5 / (len(groups) - i)), finish=False)
                clock.check()
                self.best.prove(bounds.total(groups))
            groups = [bounds.joined(groups[i : i + 2]) for i in range(0, len(groups), 2)]
            if self.problem.vast and len(groups[0]) > _MOST:
                return
        self._raise(bounds.joined(groups), clock, finish=True)

    def _raise(self, group: Group, clock: Clock, finish: bool) -> None:
        """Bisect on the formula alone. To `finish`, refute or schedule its plans one by one too."""
        best, objective = self.best, self.objective
        enough = 0.3 * best.tolerance(best.value) * len(group) / len(self.problem.trains)
        high = objective.cost(best.schedule.trips[name] for name in group)
        if high - self.bounds.least[group] <= enough:
            return
        with (
            contextlib.suppress(OutOfTime),
            Relaxation(self.problem.only(group), clock) as relaxation,
        ):
            self.bounds.teach(relaxation)
            refinement = Refinement(relaxation)
            for exact in (False, True)[: 1 + finish]:
                high, boldness = (
                    objective.cost(best.schedule.trips[name] for name in group),
                    float(len(group) <= _FEW),
                )
                while True:
                    low, high = (
                        self.bounds.least[group],
                        min(high, objective.cost(best.schedule.trips[name] for name in group)),
                    )
                    if high <= low + enough:
                        break
                    limit = high - enough if boldness else (low + high) / 2
                    boldness, step = 0, clock.part(share=0.3)
                    if not self._exceeds(refinement, Cap(objective, limit), exact, step):
                        high = limit
                        continue
                    self.bounds.least[group] = limit
                    if finish:
                        best.prove(limit)
            while finish and not best.optimal:
                limit = best.value - 0.95 * best.tolerance(best.value)
                if found := refinement.attempt(
                    Target(cap=Cap(objective, limit)), clock, best.offer
                ):
                    best.offer(found)
                else:
                    best.prove(limit)

    def _exceeds(self, refinement: Refinement, cap: Cap, exact: bool, clock: Clock) -> bool:
        """Whether every schedule was proved to cost more than the cap."""
        with contextlib.suppress(Undecided):
            if not exact:
                return refinement.relaxation.rules_out(Target(cap=cap), clock)
            if not (found := refinement.attempt(Target(cap=cap), clock, self.best.offer)):
                return True
            self.best.offer(found)
        return False
