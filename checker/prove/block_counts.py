"""Prove how many borders a section needs.

A follower claims a block only after its leader has cleared it. So the latest claim of one border
limits how far on the next can be, and stepping through the section counts the blocks. That admits
every real run and layout, because each step goes at least as far as any real block can.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise, product
from typing import TypeAlias

from checker.prove.border_chain import Range, Succession, spread, within_slack
from checker.prove.passing_times import latest_claim, soonest_clear
from checker.prove.time_windows import TimeWindows
from checker.railway.blocking.handover import spacing
from checker.railway.blocking.latest import claimed_by, least_report
from checker.railway.blocking.visit import Visit, may_share
from checker.railway.motion.running_times import least_after_claim
from checker.railway.tolerances import BORDER_RESOLUTION, LENIENCY

BorderRanges: TypeAlias = dict[int, list[Range]]
"""For each section, where its two ends and the added borders between them may lie."""

_ENOUGH = 0.001
"""Seconds of overlap at which the search for the end of a block may stop."""


def in_convoy(leader: Visit, follower: Visit) -> bool:
    """One follows the other through every block of their section."""
    return may_share(leader, follower) and not leader.partial and not follower.partial


class _Ruler:
    """How far the blocks of one section can reach, under the orders of settled windows."""

    def __init__(self, windows: TimeWindows, section: int) -> None:
        self.ties = [
            t for t in windows.excerpt.successions if t[0].section == section and in_convoy(*t)
        ]
        self.convoys: list[list[Succession]] = []
        """Trains that follow each other with none from the other direction between them."""
        for leader, follower in self.ties:
            if not self.convoys or self.convoys[-1][-1][1] != leader._replace(lap=0):
                self.convoys.append([])
            self.convoys[-1].append((leader, follower))
        self._courses = windows.excerpt.courses
        self._network = next(iter(self._courses.values())).network
        self.line = self._network.sections[section]
        self._clear = cache(partial(soonest_clear, windows))
        self._claim = cache(partial(latest_claim, windows))

    def into(self, leader: Visit, low: float, high: float) -> tuple[float, float]:
        """The near and the far end of a block, as a train meets them."""
        return (
            (low, high) if leader.heading > 0 else (self.line.length - high, self.line.length - low)
        )

    def _overlap(self, convoy: list[Succession], one: float, other: float) -> float:
        """The least time for which some two trains would share a block between two positions."""
        near, far = self.into(convoy[0][0], min(one, other), max(one, other))
        free, worst = -math.inf, -math.inf
        for leader, follower in convoy:
            if free > -math.inf:
                free += self._occupation(leader, near, far)
            free = max(free, self._clear(leader, far)) + spacing(self._network, leader, follower)
            if not math.isnan(seconds := free - self._claim(follower, near)):
                worst = max(worst, seconds)
        if convoy[0][0]._replace(lap=0) == convoy[-1][1]:  # A whole round must fit into its period.
            turns = (
                self._occupation(leader, near, far) + spacing(self._network, leader, follower)
                for leader, follower in convoy
            )
            worst = max(worst, sum(turns))
        return worst

    def _occupation(self, visit: Visit, near: float, far: float) -> float:
        """The least time for which a train holds a block.

        One that stands across a border of the section may appear on the block, or be gone from it.
        """
        course = self._courses[visit.train]
        first, last = course.surely_run
        claimed = max(claimed_by(course, visit.start + near, True).position, first)
        cleared = min(visit.start + far + course.train.length, last)
        if cleared <= claimed:
            return 0.0
        running = float(least_after_claim(course.ceiling, claimed, (0.0,), cleared)[0])
        return running + least_report(course, visit.start + far) - LENIENCY

    def reach(self, position: float, end: float) -> tuple[float, bool]:
        """No block from a position gets further towards `end`; also whether it must stop short."""
        short = False
        for convoy in self.convoys:
            if self._overlap(convoy, position, end) > 0:
                end, short = _limit(partial(self._overlap, convoy, position), position, end), True
        return end, short


def borders_needed(windows: TimeWindows, section: int, enough: float) -> float:
    """It stops counting at `enough`."""
    ruler = _Ruler(windows, section)
    line, position, nearest, count = ruler.line, 0.0, 0.0, 0
    while count < enough:
        end, short = ruler.reach(position, line.length)
        if not short:
            break
        end = line.free_around(end)[0]
        # There is a border between `position` and `end`, and it keeps its distance from the last.
        nearest = max(position, nearest + line.min_block)
        if end <= position or nearest > min(end, line.length - line.min_block) + BORDER_RESOLUTION:
            return math.inf
        position, count = end, count + 1
    return count


def border_ranges(windows: TimeWindows, section: int, count: int) -> list[Range]:
    """Where this many borders can lie, between the section's ends. Empty if they are too few."""
    length = next(iter(windows.excerpt.courses.values())).network.sections[section].length
    return _narrowed(windows, section, [(0.0, 0.0), *[(0.0, length)] * count, (length, length)])


def too_few(base: TimeWindows, start: BorderRanges, rounds: int) -> bool:
    """Whether the windows can be refuted if the sections have no borders but in these ranges.

    The ranges give handovers, and so narrow the runs; the runs narrow the ranges in turn. When that
    stalls, the widest range is split.
    """
    rulers = {section: _Ruler(base, section) for section in start}
    stack = [{section: ranges for section, ranges in start.items() if rulers[section].ties}]
    for _ in range(rounds):
        ranges, windows = stack.pop(), base.fork()
        for section, places in ranges.items():
            for (leader, follower), (low, high) in product(rulers[section].ties, pairwise(places)):
                near, far = rulers[section].into(leader, low[1], high[0])
                if near < far:
                    windows.hand_over(leader, leader.start + far, follower, follower.start + near)
        narrowed = (
            {} if windows.settle() else {s: _narrowed(windows, s, at) for s, at in ranges.items()}
        )
        if not windows.refuted and all(narrowed.values()):
            stack += [narrowed] if _spread(narrowed) < 0.85 * _spread(ranges) else _halves(narrowed)
        if not stack:
            return True
    return False


def _narrowed(windows: TimeWindows, section: int, ranges: list[Range]) -> list[Range]:
    """Empty if some border has no place left."""
    ruler, ends = _Ruler(windows, section), [list(pair) for pair in ranges]
    for side, way in ((1, 1), (0, -1)):
        for here, there in pairwise(ends[::way]):
            if way * (there[side] - here[side]) > 0:
                there[side], short = ruler.reach(here[side], there[side])
                if short and there[0] >= there[1]:
                    return []
    left = [(low, high) for low, high in ends]
    for convoy in ruler.convoys:
        left = left and within_slack(windows, convoy, left)
    return left


def _spread(ranges: BorderRanges) -> float:
    return sum(map(spread, ranges.values()))


def _halves(ranges: BorderRanges) -> list[BorderRanges]:
    places = ((high - low, s, i) for s, at in ranges.items() for i, (low, high) in enumerate(at))
    _, section, i = max(places, default=(0, None, 0))
    if section is None:
        return [ranges]
    at = ranges[section]
    middle = sum(at[i]) / 2
    lower = [
        (low, min(high, middle)) if j <= i else (low, high) for j, (low, high) in enumerate(at)
    ]
    upper = [
        (max(low, middle), high) if j >= i else (low, high) for j, (low, high) in enumerate(at)
    ]
    return [ranges | {section: half} for half in (lower, upper)]


def _limit(overlap: Callable[[float], float], near: float, far: float) -> float:
    """Close to the nearest position where the overlap is positive, and itself such a one."""
    below, above, moved = overlap(near), overlap(far), 0
    if below > 0:
        return near
    for _ in range(30):
        if abs(far - near) < BORDER_RESOLUTION or above < _ENOUGH:
            break
        # Regula falsi, with the end that stays put halved so that both ends close in.
        share = (below - _ENOUGH / 2) / (below - above) if math.isfinite(below - above) else 0.5
        middle = near + (far - near) * min(max(share, 0.001), 0.999)
        if (value := overlap(middle)) > 0:
            far, above, below, moved = middle, value, below / (1 + (moved > 0)), 1
        else:
            near, below, above, moved = middle, value, above / (1 + (moved < 0)), -1
    return far
