"""A first layout, and ever fewer borders from it: drop one, and mend what that breaks."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from checker.find.borders.block_planner import BlockPlanner
from checker.find.borders.placement import (
    convoys,
    least_overlap,
    legal,
    occupants,
    place,
    short_blocks,
)
from checker.find.mending import Patch
from checker.find.moves import Best
from checker.find.planner import Planner
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import retime, trains_of
from checker.parameters import MOST_RETIMED, SHORT_BLOCKS, THINNING_TRIES
from checker.railway.blocking.signalling import Signalling
from checker.railway.problem import Problem, Schedule
from checker.solvers.clock import Clock

_ROUGHLY = 0.05
"""Seconds of overlap that make no difference to a trial."""


def first_layout(problem: Problem, clock: Clock, random: Random) -> Schedule | None:
    """Schedule the trains on short blocks, then keep just the borders that they need.

    Moving block allows whatever those blocks do.
    """
    if not (found := next(filter(None, _on_short_blocks(problem, clock, random)), None)):
        return None
    if problem.moving_block:
        return Schedule(found.trips, Signalling(moving_block=True))
    return BlockPlanner(problem.plan_kept_by(found), problem.network, clock, random).pruned(found)


def _on_short_blocks(problem: Problem, clock: Clock, random: Random) -> Iterator[Schedule | None]:
    """Ever shorter ones. The longest are quickest, but not worth annealing if they fail."""
    tried = list[Signalling]()
    for length in SHORT_BLOCKS:
        signalling = Signalling(cuts=short_blocks(problem.network, length, problem.moving_block))
        if signalling not in tried:
            tried.append(signalling)
            planner = Planner(problem, signalling, seed=random.randrange(1 << 30))
            if planner.fits(clock, jams=2) and problem.plan_of(planner.schedule.trips):
                yield planner.schedule
        if length != SHORT_BLOCKS[0]:
            everything = Patch(problem, Schedule({}, signalling), problem.trains, clock)
            yield everything.reorder(clock, random, patience=2, retimes=False)


def drop_borders(best: Best, clock: Clock) -> Iterator[Schedule]:
    """The move. It takes up the best layout whenever that is better than its own."""
    thinning = Thinning(best.problem, best.schedule, clock, Random(0))
    while not thinning.exhausted:
        if best.value < thinning.schedule.added:
            thinning = Thinning(best.problem, best.schedule, clock, thinning.random)
        if thinning.step():
            yield thinning.schedule


def start_afresh(best: Best, clock: Clock) -> Iterator[Schedule]:
    """The move for other routes and orders: a new first layout, thinned while that is easy."""
    random, misses = Random(best.value), 0
    problem = best.problem.as_in(best.schedule)
    while misses < THINNING_TRIES and (first := first_layout(problem, clock, random)):
        thinning, misses = Thinning(problem, first, clock, random), misses + 1
        while thinning.tries < (3 if thinning.schedule.added <= 1.25 * best.value + 1 else 1):
            thinning.step()
        if thinning.schedule.added < best.value:
            misses = 0
            yield thinning.schedule


class Thinning:
    """Each step tries to do with fewer borders in one section. It tries harder where it failed."""

    def __init__(self, problem: Problem, start: Schedule, clock: Clock, random: Random) -> None:
        self.problem, self.clock, self.random = problem.as_in(start), clock, random
        self._sections, self._failures = self.problem.network.sections, Counter[int]()
        self._single: set[int] = set()
        """Sections in which dropping several borders at once has failed."""
        self._take(start)

    def _take(self, schedule: Schedule) -> None:
        self.clock.check(sum(len(trip.course.visits) for trip in schedule.trips.values()))
        self._plan = self.problem.plan_kept_by(schedule)
        planner = BlockPlanner(self._plan, self.problem.network, self.clock, self.random)
        self.schedule = planner.pruned(schedule)
        following = convoys(self._plan, schedule.trips, self.schedule.signalling)
        self._convoys = defaultdict(list, following)
        self._overlaps: dict[int, float] = {}

    @property
    def tries(self) -> float:
        """How often every section has resisted."""
        return min((self._failures[s] for s in self.schedule.signalling.cuts), default=math.inf)

    @property
    def exhausted(self) -> bool:
        return self.tries >= THINNING_TRIES

    def _overlap(self, section: int) -> float:
        """What its trains would lack with one border less."""
        if section not in self._overlaps:
            count, convoy = len(self.schedule.signalling.cuts[section]) - 1, self._convoys[section]
            self.clock.check(len(convoy) * (1 + count))
            self._overlaps[section] = least_overlap(self._sections[section], convoy, count, 1.0)[0]
        return self._overlaps[section]

    def step(self) -> bool:
        """True if the schedule has changed. It never has more borders for that."""
        cuts, tries = self.schedule.signalling.cuts, self.tries
        section = min((s for s in cuts if self._failures[s] == tries), key=self._overlap)
        several = section not in self._single and len(cuts[section]) > 4
        counts = {section: len(cuts[section]) - (len(cuts[section]) // 3 if several else 1)}
        if tries >= 3 and tries % 3 and (other := self._partner(section)) is not None:
            counts[other] = len(cuts.get(other, ())) + 1
        before, trial = self.schedule.added, self._with(counts)
        found = trial and self._mend(trial, frozenset(counts), int(tries))
        if several and not found:
            self._single.add(section)
        elif not found or found.added >= before:
            self._failures[section] += 1
        if found:
            self._take(found)
            if self.schedule.added < before and tries:
                # What failed with the old times may work with the new ones.
                self._failures = Counter({s: min(n, 1) for s, n in self._failures.items()})
        return bool(found)

    def _partner(self, section: int) -> int | None:
        """A section that gets the border in exchange, which may open new ways down."""
        cuts = self.schedule.signalling.cuts
        roomy = [
            other
            for other in list(self._convoys)
            if other != section and len(cuts.get(other, ())) < self._sections[other].room
        ]
        weights = [self._sections[s].length / (1 + len(cuts.get(s, ()))) for s in roomy]
        return self.random.choices(roomy, weights)[0] if roomy else None

    def _with(self, counts: dict[int, int]) -> Schedule | None:
        """The same runs, with so many borders in some sections. They may be in breach."""
        cuts = dict(self.schedule.signalling.cuts)
        for section, count in counts.items():
            self.clock.check(3 * len(self._convoys[section]) * (1 + count))
            cuts[section] = place(self._sections[section], self._convoys[section], count, _ROUGHLY)
            if not legal(self._sections[section], cuts[section]):
                return None
        return replace(
            self.schedule, signalling=Signalling(cuts={s: c for s, c in cuts.items() if c})
        )

    def _mend(self, trial: Schedule, sections: frozenset[int], tries: int) -> Schedule | None:
        pairs = [pair for section in sections for pair in self._convoys[section]]
        for section in sections:
            pairs += occupants(self._plan.guarded_from.get(section, ()), trial.trips)
        clashes = [pair for pair in pairs if not trial.signalling.separates(*pair)]
        if not (names := {use.visit.train for pair in clashes for use in pair}):
            return trial
        if tries % 3 == 2:  # A linear program costs most, so it comes last.
            return self._retime(trial, names, sections)
        more = (2 + 2 * tries) * len(clashes)
        patch = Patch(self.problem, trial, names, self.clock, more)
        if not tries:
            return patch.reinsert(self.clock, self.random)
        return patch.reorder(self.clock, self.random, 1 + tries // 3, retimes=tries > 2)

    def _retime(
        self, trial: Schedule, names: set[str], sections: frozenset[int]
    ) -> Schedule | None:
        """Bend the runs in breach, then those that hold them back, and move the borders."""
        free, aim, shortfall = self.problem.with_duties(names), Aim(movable=sections), math.inf
        while len(free) <= MOST_RETIMED:
            retimed = retime(self._plan, trial, self.clock, self.random, aim, free, rounds=1)
            if retimed.kept:
                return retimed.schedule
            involved = self.problem.with_duties(set().union(*map(trains_of, retimed.ties)))
            if involved <= free and retimed.shortfall > 0.7 * shortfall:
                break
            trial, free, shortfall = retimed.schedule, free | involved, retimed.shortfall
        return None
