"""Abstraction and refinement: the formula proposes plans, and each is realised or refuted."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from random import Random
from typing import NamedTuple

from checker.encode.formula import Formula
from checker.encode.terms import Term
from checker.engines.clock import Clock
from checker.engines.counting import borders_needed
from checker.engines.probe import Cap, Probe
from checker.engines.realiser import Fitter, hasten, realise
from checker.engines.shaper import Shaped, Tie, shape, trains_of
from checker.engines.smt import Solver
from checker.railway.course import trails
from checker.railway.driver import SLACK
from checker.railway.plan import Excerpt, Plan, Precedence, Trips
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling

_SPLITS = (12, 100, 800)
"""How hard the probe tries at each level of effort."""
_FEW_PAIRS = 70
"""Up to this many pairs of trains are kept apart from the start, not once they meet."""
_MOST_COUNTED = 200
_TRIES = 2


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
    """The sections that the plan has to split, and the fewest borders proved for each."""


class Prover:
    def __init__(self, problem: Problem, clock: Clock, seed: int = 0) -> None:
        self.problem, self.random = problem, Random(seed)
        self.formula = Formula(problem, clock.check)
        self.terms = self.formula.terms
        self._solver = Solver(self.terms, clock)
        self._counted: dict[tuple[Term, int], int] = {}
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

    def candidate(self, target: Target, clock: Clock, *assumed: Term) -> Candidate | None:
        """A plan that nothing rules out so far. With nothing assumed, None is a proof."""
        formula, cap = self.formula, target.cap
        most = min(target.max_vss, self.problem.max_vss)
        goals = [*assumed, formula.optional_at_least(target.optional)]
        if cap:
            goals.append(formula.cost_at_most(cap.measure, cap.limit, self.problem.trains))
        while True:
            values = self._solver.check([*goals, formula.borders_at_most(most)], clock)
            if values is None:
                return None
            if plan := formula.plan_in(values):
                added = {
                    s: self.terms.value(n, values) for s, n in formula.separation.added.items()
                }
                used = {leader.section for leader, _ in plan.successions}
                split = {s for s in used if added.get(s, 0) >= 1}
                counts = {s: self._count(plan, s, split, most, clock) for s in sorted(split)}
                if all(count <= added[s] for s, count in counts.items()):
                    return Candidate(plan, counts)

    def attempt(
        self, target: Target, clock: Clock, seen: Callable[[Schedule], None] = lambda _: None
    ) -> Schedule | None:
        """A schedule that meets the target, or None as a proof that there is none.

        `seen` gets those found on the way that miss only the cap.
        """
        for splits in _SPLITS:
            # Plans that stay undecided are set aside under a flag, which no proof may rest on.
            exploring, undecided = self.terms.flag(f"exploring.{len(self.terms.symbols)}"), False
            while found := self.candidate(target, clock, exploring):
                shaped = self._realise(found, target, clock)
                cap = target.cap if shaped.kept else None
                if shaped.kept and not (cap and shaped.schedule.cost(cap.measure) > cap.limit):
                    return shaped.schedule
                if shaped.kept:
                    seen(shaped.schedule)
                for excerpts in self._suspects(found.plan, shaped, cap):
                    if not self._refute(excerpts, found, cap, splits, clock):
                        undecided = True
                        self._rule_out(
                            self.terms.every((exploring, self._premise(excerpts[0], found.counts)))
                        )
            if not undecided or self.candidate(target, clock) is None:
                return None
        raise TooClose

    def reschedule(self, fixed: Trips, target: Target, clock: Clock) -> Trips | None:
        """Fit the trains around the trips of others. Failure proves nothing."""
        around, signalling = self.formula.around(fixed), Signalling(self.problem.moving_block)
        for _ in range(_TRIES):
            if not (found := self.candidate(target, clock, around)):
                break
            plan, free = found.plan, self.problem.trains.keys()
            schedule = Schedule(plan.driven(signalling, clock.check, fixed), signalling)
            if not plan.kept_by(schedule.trips, signalling):
                shaped = shape(plan, schedule, clock, self.random, free=free, rounds=1)
                if not shaped.kept:
                    tried = self.formula.follows(Excerpt.among(plan, free))
                    self._rule_out(self.terms.every((around, tried)))
                    continue
                schedule = shaped.schedule
            return {name: schedule.trips[name] for name in free}
        return None

    def _realise(self, found: Candidate, target: Target, clock: Clock) -> Shaped:
        plan, most = found.plan, min(target.max_vss, self.problem.max_vss)
        if most and plan.successions and not self.problem.moving_block:
            shaped = Fitter(plan, self.problem.network, clock, self.random).fit(found.counts, most)
        else:
            shaped = realise(plan, Signalling(self.problem.moving_block), clock, self.random)
        if shaped.kept and (cap := target.cap) and shaped.schedule.cost(cap.measure) > cap.limit:
            return hasten(plan, shaped.schedule, cap.measure, clock, self.random)
        return shaped

    def _suspects(self, plan: Plan, shaped: Shaped, cap: Cap | None) -> Iterator[list[Excerpt]]:
        """For each knot of trains that the shaper could not undo, ever larger excerpts."""
        late = (name for name, trip in shaped.schedule.trips.items() if trip.lateness() > SLACK)
        groups: list[tuple[set[str], list[Tie]]] = [({name}, []) for name in late]
        for tie in shaped.ties:
            joined = [group for group in groups if group[0] & trains_of(tie)]
            groups = [group for group in groups if group not in joined]
            trains = trains_of(tie).union(*(group[0] for group in joined))
            groups.append((trains, [*(t for group in joined for t in group[1]), tie]))
        if cap or not groups:
            groups = [(set(plan.courses), shaped.ties)]
        for trains, ties in groups:
            whole = Excerpt.among(plan, trains)
            core = replace(
                whole,
                successions=tuple(tie for tie in ties if not isinstance(tie, Precedence)),
                precedences=tuple(tie for tie in ties if isinstance(tie, Precedence)),
            )
            ladder = [core, whole] if cap else [core.trimmed(), core, whole]
            yield [excerpt for i, excerpt in enumerate(ladder) if excerpt not in ladder[:i]]

    def _refute(
        self, excerpts: list[Excerpt], found: Candidate, cap: Cap | None, splits: int, clock: Clock
    ) -> bool:
        probes = []
        for excerpt in excerpts if splits > _SPLITS[0] else excerpts[:2]:
            probes.append(self._probe(excerpt, found.counts, clock, cap, samples=3))
            if probes[-1].settle():
                break
        for probe in sorted(probes, key=lambda probe: not probe.refuted):
            if probe.refute(splits):
                premise = [self._premise(probe.excerpt, found.counts)]
                if cap:
                    premise.append(self.formula.cost_at_most(*cap, probe.excerpt.courses))
                self._rule_out(self.terms.every(premise))
                return True
        return False

    def _probe(
        self,
        excerpt: Excerpt,
        split: Mapping[int, int] | set[int],
        clock: Clock,
        cap: Cap | None = None,
        samples: int = 0,
    ) -> Probe:
        sections = self.problem.network.sections
        blocks = {section: sections[section].min_block for section in split}
        if self.problem.moving_block:
            blocks = {leader.section: 0.0 for leader, _ in excerpt.successions}
        probe = Probe(excerpt, clock.check, cap)
        probe.separate(blocks, samples)
        return probe

    def _premise(self, excerpt: Excerpt, split: Mapping[int, int] | set[int]) -> Term:
        """A run keeps to the excerpt, and has no added border where the probe assumed none."""
        terms, separation = self.terms, self.formula.separation
        whole = {
            a.section for a, b in excerpt.successions if trails(a, b) and a.section not in split
        }
        if self.problem.moving_block or not self.problem.max_vss:
            whole = set()
        unsplit = (terms.negation(separation.has_borders(section, 1)) for section in sorted(whole))
        return terms.every((self.formula.follows(excerpt), *unsplit))

    def _rule_out(self, premise: Term) -> None:
        self.terms.state([self.terms.negation(premise)])

    def _count(self, plan: Plan, section: int, split: set[int], most: float, clock: Clock) -> int:
        """State, and return, how many borders a section needs under this plan."""
        ties = tuple(tie for tie in plan.successions if tie[0].section == section and trails(*tie))
        whole = Excerpt.among(plan, {visit.train for tie in ties for visit in tie})
        near = replace(whole, successions=ties, precedences=()).trimmed()
        around = replace(whole, legs=near.legs).within_legs()
        needed = 0
        for excerpt in (near, around):
            premise = self._premise(excerpt, split)
            if (premise, section) not in self._counted:
                probe = self._probe(excerpt, split, clock)
                count = (
                    math.inf if probe.settle() else borders_needed(probe, section, _MOST_COUNTED)
                )
                if count == math.inf:
                    self._rule_out(premise)
                    return 2**62
                self._counted[premise, section] = int(count)
                enough = self.formula.separation.has_borders(section, count)
                self.terms.state([self.terms.implies(premise, enough)])
            needed = max(needed, self._counted[premise, section])
            if needed > most:
                break
        return needed
