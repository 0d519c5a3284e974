"""Turn what the time windows prove about a plan into clauses of the formula.

A lemma admits every real run because its premise names all that its proof assumed. Trips from a
finder only suggest where to look: they never enter a proof.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from checker.encode.formula import Formula
from checker.parameters import LONGEST_CONVOY
from checker.prove.block_counts import border_ranges, borders_needed, in_convoy, too_few
from checker.prove.border_chain import Range, spread
from checker.prove.orders import follow_at, separate
from checker.prove.splitting import refuted_by_splitting
from checker.prove.time_windows import TimeWindows
from checker.railway.blocking.plan import Excerpt, Plan, Trips
from checker.railway.blocking.signalling import Occupant, gaps
from checker.railway.blocking.visit import Visit, may_share
from checker.railway.objective import Cap
from checker.solvers.clock import Clock
from checker.solvers.terms import Term

_MOST_COUNTED = 200
_MOST_PLACES = 6
_MOST_ORIGINS = 3


class Lemmas:
    """`split` names the sections that may have added borders; all others are taken to have none."""

    def __init__(self, formula: Formula) -> None:
        self.formula, self.problem, self.terms = formula, formula.problem, formula.terms
        self._counted: dict[tuple[Term, int], float] = {}
        self._ranges: dict[tuple[Term, int, int], list[Range]] = {}

    def rule_out(self, *premises: Term) -> None:
        self.terms.state([self.terms.negation(self.terms.every(premises))])

    def premise(self, excerpt: Excerpt, split: Collection[int], cap: Cap | None = None) -> Term:
        """All that the windows of an excerpt assume."""
        self.terms.about("time windows show that no run goes this way", *excerpt.courses)
        terms, formula, parts = self.terms, self.formula, [self.formula.follows(excerpt)]
        if self.problem.max_vss:
            following = {a.section for a, b in excerpt.successions if may_share(a, b)}
            whole = sorted(following - set(split))
            parts += [terms.negation(formula.separation.has_borders(s, 1)) for s in whole]
        if cap:
            parts.append(formula.cost_at_most(cap, excerpt.courses))
        return terms.every(parts)

    def _windows(
        self, excerpt: Excerpt, split: Collection[int], clock: Clock, cap: Cap | None = None
    ) -> Iterator[TimeWindows]:
        """Any of them may refute it.

        A ring of orders through several periods fails at any time of day or at none. That shows
        best if time counts from a claim in the ring.
        """
        blocks = {section: self.problem.network.sections[section].end_block for section in split}
        if self.problem.moving_block:
            blocks = {leader.section: 0.0 for leader, _ in excerpt.successions}
        origins = [follower for leader, follower in excerpt.successions if leader.lap and not cap]
        for origin in [*origins[:_MOST_ORIGINS], None]:
            windows = TimeWindows(excerpt, clock.check, cap, origin, self.problem.divisible)
            separate(windows, blocks, clock.check)
            yield windows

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
        tried = []
        for windows in (own for one in excerpts for own in self._windows(one, split, clock, cap)):
            tried.append(windows)
            for leader, follower, into in _places_to_follow(windows.excerpt, trips):
                follow_at(windows, leader, follower, into)
            if windows.settle():
                break
        for windows in sorted(tried, key=lambda windows: not windows.refuted):
            if refuted_by_splitting(windows, splits):
                self.rule_out(self.premise(windows.excerpt, split, cap))
                return True
        return False

    def count(
        self, plan: Plan, section: int, split: Collection[int], most: float, clock: Clock
    ) -> float:
        """State, and return, how many borders a section needs under this plan."""
        ties = tuple(
            tie for tie in plan.successions if tie[0].section == section and in_convoy(*tie)
        )
        whole = Excerpt.among(plan, {visit.train for tie in ties for visit in tie})
        near = replace(whole, successions=ties, precedences=()).trimmed()
        needed, enough = 0.0, min(self.problem.max_vss + 1, _MOST_COUNTED)
        for excerpt in (near, replace(whole, legs=near.legs).within_legs()) if ties else ():
            premise = self.premise(excerpt, split)
            if (premise, section) not in self._counted:
                count = max(
                    math.inf if windows.settle() else borders_needed(windows, section, enough)
                    for windows in self._windows(excerpt, split, clock)
                )
                self._counted[premise, section] = count
                self.rule_out(premise, self.at_most({section: count - 1}))
            if (needed := max(needed, self._counted[premise, section])) > most:
                break
        return needed

    def need_borders(self, sections: Collection[int], count: int) -> None:
        """State a count that has been proved for any trains that the layout must serve."""
        if count:
            self.rule_out(self.formula.borders_at_most(count - 1, sections))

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
        ties = (tie for tie in plan.successions if tie[0].section in counts and in_convoy(*tie))
        trains = {visit.train for tie in ties for visit in tie}
        if (
            not trains
            or len(trains) > LONGEST_CONVOY
            or (cap and len(plan.courses) > LONGEST_CONVOY)
        ):
            return False
        excerpt = Excerpt.among(
            plan, plan.courses if len(plan.courses) <= LONGEST_CONVOY else trains
        )
        # One section is blamed, if it can be, whatever borders the others have.
        sections = self.problem.network.sections
        following = {a.section for a, b in excerpt.successions if may_share(a, b)}
        split = {section for section in following if sections[section].room} | counts.keys()
        premise, ranges = self.premise(excerpt, split, cap), {}
        for section, count in counts.items():
            if (key := (premise, section, count)) not in self._ranges:
                found = (
                    [] if windows.settle() else border_ranges(windows, section, count)
                    for windows in self._windows(excerpt, split, clock, cap)
                )
                self._ranges[key] = min(found, key=lambda own: (bool(own), spread(own)))
            ranges[section] = self._ranges[key]
            if not ranges[section]:
                self.rule_out(premise, self.at_most({section: count}))
                return True
        options = self._windows(excerpt, counts, clock, cap)
        if refuted := any(own.settle() or too_few(own, ranges, rounds) for own in options):
            self.rule_out(self.premise(excerpt, counts, cap), self.at_most(counts))
        return refuted


def _places_to_follow(excerpt: Excerpt, trips: Trips) -> Iterator[tuple[Visit, Visit, float]]:
    """Where in their section the order of two trains is likely to bind.

    That is where they come closest, and where the leader makes room for a train to get into its
    berth: the follower, or one further back in the convoy.
    """
    needed: dict[Visit, list[float]] = {}
    for leader, follower in reversed(excerpt.successions):
        if leader.integrity and leader.heading == follower.heading != 0:
            uses = Occupant(trips[leader.train], leader), Occupant(trips[follower.train], follower)
            berths = (low - follower.start for low, _ in excerpt.courses[follower.train].stands)
            room = [into - 0.01 for into in berths if 0 < into <= follower.end - follower.start]
            room += needed.get(follower, [])[:_MOST_PLACES]
            length = excerpt.courses[leader.train].train.length
            needed[leader] = [into + length - 0.01 for into in room]
            yield from ((leader, follower, into) for into in (*_closest(*uses), *room))


def _closest(leader: Occupant, follower: Occupant) -> list[float]:
    """A few places in a section where the follower's authority is at the leader's rear."""
    trip, visit, length = follower.trip, follower.visit, follower.visit.end - follower.visit.start
    values = trip.course.network.spec.etcs
    times = (time for time, gap in gaps(leader, follower) if gap < 1.0)
    places = sorted({round(trip.run.authority(time) - visit.start - 0.01, 2) for time in times})
    if values.report or values.accuracy:  # From here on the axle counter is sooner than a report.
        places = sorted(
            [
                *places,
                length / 2,
                length - values.accuracy - values.report * trip.course.train.speed,
            ]
        )
    inside = [into for into in places if 0 < into < length]
    return inside[:-1][:: len(inside) // _MOST_PLACES + 1] + inside[-1:]
