"""Prove how many borders a section needs.

A follower claims a block only after its leader has cleared it. So the latest claim of one border
limits how far on the next can be, and stepping through the section counts the blocks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

from checker.engines.probe import Probe
from checker.railway.course import Visit, trails

_RESOLUTION = 0.01
"""Metres."""


def borders_needed(probe: Probe, section: int, enough: float) -> float:
    """For the orders of a settled probe. It stops counting at `enough`."""
    ties = [t for t in probe.excerpt.successions if t[0].section == section and trails(*t)]
    if not ties:
        return 0
    line = probe.excerpt.courses[ties[0][0].train].network.sections[section]
    clear, claim = cache(probe.soonest_clear), cache(probe.latest_claim)

    def overlap(tie: tuple[Visit, Visit], low: float, high: float) -> float:
        """For how long, at the least, the two would share a block between these positions."""
        leader, follower = tie
        if leader.heading < 0:
            low, high = line.length - high, line.length - low
        seconds = clear(leader, high) - claim(follower, low)
        return -math.inf if math.isnan(seconds) else seconds

    position, count = 0.0, 0
    while count < enough:
        end = line.length
        for tie in ties:
            end = _limit(lambda at: overlap(tie, position, at), position, end)  # noqa: B023
        if end >= line.length:
            return count
        if end - position < line.min_block - _RESOLUTION or count >= line.room:
            return math.inf
        position, count = end, count + 1
    return count


def _limit(overlap: Callable[[float], float], low: float, high: float) -> float:
    """A position where the overlap is positive and near to the first such, or else `high`."""
    above = overlap(high)
    if above <= 0:
        return high
    below, moved = overlap(low), 0
    if below > 0:
        return low
    for _ in range(30):
        if high - low < _RESOLUTION or above < 1e-4:
            break
        share = below / (below - above) if math.isfinite(below - above) else 0.5
        middle = min(
            low + (high - low) * max(share, 0.01) + _RESOLUTION / 4, high - _RESOLUTION / 2
        )
        # Regula falsi, with the end that stays put halved so that both ends close in.
        if (value := overlap(middle)) > 0:
            high, above, below, moved = middle, value, below / (1 + (moved > 0)), 1
        else:
            low, below, above, moved = middle, value, above / (1 + (moved < 0)), -1
    return high
