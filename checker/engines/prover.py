"""Abstraction and refinement: the formula proposes plans, and each is realised or refuted."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from random import Random
from typing import NamedTuple

from checker.encode.formula import Formula
from checker.encode.terms import Term
from checker.engines.clock import Clock, OutOfTime
from checker.engines.probe import Cap
from checker.engines.realiser import Fitter, hasten, realise, undisturbed
from checker.engines.refuter import Refuter, suspects
from checker.engines.shaper import Shaped, shape
from checker.engines.smt import Solver
from checker.railway.plan import Excerpt, Plan, Trips
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling

_EFFORTS = (1, 8, 64)
"""How hard the probe tries, on the first pass over the plans and on later ones."""
_FEW_PAIRS = 70
"""Up to this many pairs of trains are kept apart from the start, not once they meet."""
_TRIES = 2
_SOONER = 20.0
_COMPACTING = 0.35
"""Seconds for making rescheduled trains finish sooner, which leaves room for later ones."""


class TooClose(Exception):
    """Some plan can be neither realised nor refuted: the margin is too thin to decide."""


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


class Prover:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.random = problem, Random(0)
        self.formula = Formula(problem, clock.check)
        self.terms = self.formula.terms
        self._solver = Solver(self.terms, clock)
        self._refuter = Refuter(self.formula)
        meetings = list(islice(self.formula.separation.possible_meetings(), _FEW_PAIRS + 1))
        if len(meetings) > _FEW_PAIRS:
            meetings = [pair for twins in problem.twins for pair in pairwise(twins)]
        for pair in meetings:
            clock.check()
            self.formula.separation.keep_apart(*pair)

    def __enter__(self) -> Prover:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.close()

    def _most_borders(self, target: Target) -> float:
        return min(target.max_vss, self.problem.max_vss)

    def candidate(
        self, target: Target, clock: Clock, *assumed: Term, fixed: Trips | None = None
    ) -> Candidate | None:
        """A plan that nothing rules out so far. With nothing assumed, None is a proof."""
        formula, cap = self.formula, target.cap
        most = self._most_borders(target)
        goals = [*assumed, formula.optional_at_least(target.optional)]
        if cap:
            goals.append(formula.cost_at_most(cap.measure, cap.limit, self.problem.trains))
        while True:
            values = self._solver.check([*goals, formula.borders_at_most(most)], clock)
            if values is None:
                return None
            if plan := formula.plan_in(values, fixed or {}):
                added = {
                    s: self.terms.value(n, values) for s, n in formula.separation.added.items()
                }
                used = {leader.section for leader, _ in plan.successions}
                split = {s: math.floor(added[s]) for s in sorted(used) if added.get(s, 0) >= 1}
                counts = {s: self._refuter.count(plan, s, split, most, clock) for s in split}
                if all(counts[s] <= split[s] for s in split):
                    return Candidate(plan, {s: int(count) for s, count in counts.items()}, split)

    def attempt(
        self, target: Target, clock: Clock, seen: Callable[[Schedule], None] = lambda _: None
    ) -> Schedule | None:
        """A schedule that meets the target, or None as a proof that there is none.

        `seen` gets those found on the way that miss only the cap.
        """
        refuter, limited = self._refuter, self._most_borders(target) < math.inf
        for effort in _EFFORTS:
            # Plans that stay undecided are set aside under a flag, which no proof may rest on.
            exploring, undecided = self.terms.flag(f"exploring.{len(self.terms.symbols)}"), False
            while found := self.candidate(target, clock, exploring):
                plan, split = found.plan, found.allowed
                if limited and refuter.refute_counts(plan, split, target.cap, 3 * effort, clock):
                    continue
                shaped = self._realise(found, target, clock, restarts=min(effort // 3, 6))
                cap = target.cap if shaped.kept else None
                if shaped.kept and not (cap and shaped.schedule.cost(cap.measure) > cap.limit):
                    return shaped.schedule
                if shaped.kept:
                    seen(shaped.schedule)
                for excerpts in suspects(plan, shaped, whole_trips=bool(cap)):
                    if not refuter.refute(
                        excerpts[: effort + 1],
                        shaped.schedule.trips,
                        split,
                        cap,
                        12 * effort,
                        clock,
                    ):
                        undecided, counts = True, refuter.at_most(split if limited else {})
                        refuter.rule_out(exploring, refuter.premise(excerpts[0], split), counts)
            if not undecided or self.candidate(target, clock) is None:
                return None
        raise TooClose

    def reschedule(self, fixed: Trips, target: Target, clock: Clock) -> Trips | None:
        """Fit the trains around the trips of others, and early. Failure proves nothing."""
        around = self.formula.around(fixed)
        best = self._fit(fixed, target, clock, around)
        patience, systems = clock.part(_COMPACTING), self.formula.systems.values()
        with contextlib.suppress(OutOfTime):
            while best and not target.cap:
                due = max(trip.run.ts[-1] for trip in best.values()) - _SOONER
                sooner = (self.terms.gap(system.exit, self.terms.zero, -due) for system in systems)
                if not (better := self._fit(fixed, target, patience, around, *sooner)):
                    break
                best = better
        return best

    def _fit(self, fixed: Trips, target: Target, clock: Clock, *assumed: Term) -> Trips | None:
        signalling, free = Signalling(self.problem.moving_block), self.problem.trains.keys()
        for _ in range(_TRIES):
            if not (found := self.candidate(target, clock, *assumed, fixed=fixed)):
                break
            plan = found.plan
            schedule = Schedule(plan.driven(signalling, clock.check, fixed), signalling)
            if not plan.kept_by(schedule.trips, signalling):
                shaped = shape(plan, schedule, clock, self.random, free=free, rounds=1)
                if not shaped.kept:
                    self._refuter.rule_out(
                        *assumed, self.formula.follows(Excerpt.among(plan, free))
                    )
                    continue
                schedule = shaped.schedule
            return {name: schedule.trips[name] for name in free}
        return None

    def _realise(self, found: Candidate, target: Target, clock: Clock, restarts: int) -> Shaped:
        plan, most = found.plan, self._most_borders(target)
        if most and plan.successions and not self.problem.moving_block:
            counts = found.allowed if most < math.inf else found.counts
            shaped = Fitter(plan, self.problem.network, clock, self.random).fit(counts, most)
        else:
            shaped = realise(plan, Signalling(self.problem.moving_block), clock, self.random)
        for restart in range(restarts):
            if shaped.kept:
                break
            # Where a train stands in its berth is a choice that shaping may not undo.
            start = undisturbed(plan, self.random.random if restart else lambda: 0.0)
            other = realise(plan, shaped.schedule.signalling, clock, self.random, start)
            shaped = min(shaped, other, key=lambda option: (not option.kept, option.shortfall))
        if shaped.kept and (cap := target.cap) and shaped.schedule.cost(cap.measure) > cap.limit:
            return hasten(plan, shaped.schedule, cap.measure, clock, self.random)
        return shaped
