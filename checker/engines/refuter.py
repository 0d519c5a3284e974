"""Turn what the probe proves about a plan into lemmas, which hold for every real run."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from checker.encode.formula import Formula
from checker.encode.terms import Term
from checker.engines.clock import Clock
from checker.engines.counting import borders_needed, too_few
from checker.engines.probe import Cap, Probe
from checker.engines.shaper import Shaped, Tie, trains_of
from checker.railway.course import trails
from checker.railway.driver import SLACK
from checker.railway.plan import Excerpt, Plan, Precedence, Trips
from checker.railway.signalling import Use, gaps

_MOST_COUNTED = 200
_MOST_PLACES = 6
_FEW = 6
"""Border positions are narrowed for this many trains at most."""


class Refuter:
    """`split` names the sections that may have added borders; all others are taken to have none."""

    def __init__(self, formula: Formula) -> None:
        self.formula, self.problem, self.terms = formula, formula.problem, formula.terms
        self._counted: dict[tuple[Term, int], float] = {}

    def rule_out(self, *premises: Term) -> None:
        self.terms.state([self.terms.negation(self.terms.every(premises))])

    def premise(self, excerpt: Excerpt, split: Collection[int], cap: Cap | None = None) -> Term:
        """All that the probe of an excerpt assumes."""
        terms, formula, parts = self.terms, self.formula, [self.formula.follows(excerpt)]
        if self.problem.max_vss:
            following = {a.section for a, b in excerpt.successions if trails(a, b)}
            whole = sorted(following - set(split))
            parts += [terms.negation(formula.separation.has_borders(s, 1)) for s in whole]
        if cap:
            parts.append(formula.cost_at_most(*cap, excerpt.courses))
        return terms.every(parts)

    def _probe(
        self, excerpt: Excerpt, split: Collection[int], clock: Clock, cap: Cap | None = None
    ) -> Probe:
        blocks = {section: self.problem.network.sections[section].min_block for section in split}
        if self.problem.moving_block:
            blocks = {leader.section: 0.0 for leader, _ in excerpt.successions}
        probe = Probe(excerpt, clock.check, cap)
        probe.separate(blocks)
        return probe

    def refute(
        self,
        excerpts: list[Excerpt],
        trips: Trips,
        split: Collection[int],
        cap: Cap | None,
        splits: int,
        clock: Clock,
    ) -> bool:
        """Rule out the first of some excerpts that can be. `trips` nearly keep them."""
        probes = []
        for excerpt in excerpts:
            probes.append(probe := self._probe(excerpt, split, clock, cap))
            for leader, follower in excerpt.successions:
                if trails(leader, follower):
                    uses = Use(trips[leader.train], leader), Use(trips[follower.train], follower)
                    for into in _closest(*uses):
                        probe.hand_over(
                            leader, leader.start + into, follower, follower.start + into
                        )
            if probe.settle():
                break
        for probe in sorted(probes, key=lambda probe: not probe.refuted):
            if probe.refute(splits):
                self.rule_out(self.premise(probe.excerpt, split, cap))
                return True
        return False

    def count(
        self, plan: Plan, section: int, split: Collection[int], most: float, clock: Clock
    ) -> float:
        """State, and return, how many borders a section needs under this plan."""
        ties = tuple(tie for tie in plan.successions if tie[0].section == section and trails(*tie))
        whole = Excerpt.among(plan, {visit.train for tie in ties for visit in tie})
        near = replace(whole, successions=ties, precedences=()).trimmed()
        needed, enough = 0.0, min(self.problem.max_vss + 1, _MOST_COUNTED)
        for excerpt in (near, replace(whole, legs=near.legs).within_legs()) if ties else ():
            premise = self.premise(excerpt, split)
            if (premise, section) not in self._counted:
                probe = self._probe(excerpt, split, clock)
                count = math.inf if probe.settle() else borders_needed(probe, section, enough)
                self._counted[premise, section] = count
                self.rule_out(premise, self.at_most({section: count - 1}))
            if (needed := max(needed, self._counted[premise, section])) > most:
                break
        return needed

    def at_most(self, counts: Mapping[int, float]) -> Term:
        """No section has more added borders than its count."""
        more = (
            self.formula.separation.has_borders(s, n + 1) for s, n in counts.items() if n < math.inf
        )
        return self.terms.negation(self.terms.some(more))

    def refute_counts(
        self, plan: Plan, counts: Mapping[int, int], cap: Cap | None, rounds: int, clock: Clock
    ) -> bool:
        """Rule out the plan for up to these numbers of borders, wherever they lie."""
        ties = (tie for tie in plan.successions if tie[0].section in counts and trails(*tie))
        trains = {visit.train for tie in ties for visit in tie}
        if not trains or len(trains) > _FEW or (cap and len(plan.courses) > _FEW):
            return False
        excerpt = Excerpt.among(plan, plan.courses if len(plan.courses) <= _FEW else trains)
        probe = self._probe(excerpt, counts, clock, cap)
        if refuted := probe.settle() or too_few(probe, counts, rounds):
            self.rule_out(self.premise(excerpt, counts, cap), self.at_most(counts))
        return refuted


def _closest(leader: Use, follower: Use) -> list[float]:
    """A few places in a section where the follower's authority is at the leader's rear."""
    (trip, visit), length = follower, follower.visit.end - follower.visit.start
    times = (time for time, gap in gaps(leader, follower) if gap < 1.0)
    places = sorted({round(trip.run.authority(time) - visit.start - 0.01, 2) for time in times})
    inside = [into for into in places if 0 < into < length]
    return inside[:-1][:: len(inside) // _MOST_PLACES + 1] + inside[-1:]


def suspects(plan: Plan, shaped: Shaped, whole_trips: bool) -> Iterator[list[Excerpt]]:
    """For each knot of trains that the shaper could not undo, ever larger excerpts."""
    late = (name for name, trip in shaped.schedule.trips.items() if trip.lateness() > SLACK)
    groups: list[tuple[set[str], list[Tie]]] = [({name}, []) for name in late]
    for tie in shaped.ties:
        joined = [group for group in groups if group[0] & trains_of(tie)]
        groups = [group for group in groups if group not in joined]
        trains = trains_of(tie).union(*(group[0] for group in joined))
        groups.append((trains, [*(t for group in joined for t in group[1]), tie]))
    if whole_trips or not groups:
        groups = [(set(plan.courses), shaped.ties)]
    for trains, ties in groups:
        whole = Excerpt.among(plan, trains)
        core = replace(
            whole,
            successions=tuple(tie for tie in ties if not isinstance(tie, Precedence)),
            precedences=tuple(tie for tie in ties if isinstance(tie, Precedence)),
        )
        ladder = [core, whole] if whole_trips else [core.trimmed(), core, whole]
        yield [excerpt for i, excerpt in enumerate(ladder) if excerpt not in ladder[:i]]
