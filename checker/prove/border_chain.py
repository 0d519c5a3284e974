"""Where the borders of a section can lie, when each train's slack has to last for all of them.

A follower's lateness is carried from border to border, forwards and then backwards, and is handed
on to the next train.

That admits every real run and layout. Each border is rounded to a grid both ways, so that the
follower claims later and the leader clears sooner than they really do.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from checker.prove.lateness import BlockStep, Claims
from checker.prove.passing_times import claims, soonest_clear
from checker.prove.time_windows import NARROWING, TimeWindows
from checker.railway.blocking.handover import spacing
from checker.railway.blocking.visit import Visit
from checker.railway.course import Course
from checker.railway.motion.kinematics import Array
from checker.railway.tolerances import BORDER_RESOLUTION, NUDGE

Range: TypeAlias = tuple[float, float]
Succession: TypeAlias = tuple[Visit, Visit]
"""A leader and its follower."""

_POINTS = (48, 192)
"""The places of the grid in the widest range: at first, and at most."""
_CELLS = 8
_END_CELLS = 4
"""For each place of the grid, the cells at the section's far end, where the slack is reckoned."""
_SAMPLES = 6
"""A leader is timed at this many places in a range, and taken at full speed in between."""


class _Border(NamedTuple):
    """Each place that it may have is a small range."""

    near: Array
    far: Array


def within_slack(
    windows: TimeWindows, convoy: list[Succession], ranges: Sequence[Range]
) -> list[Range]:
    """Narrow the ranges of a section's ends and borders. Empty if one has no place left.

    Narrower ranges allow a finer grid, which narrows them again.
    """

    def as_met(ranges: Sequence[Range]) -> list[Range]:
        if heading > 0:
            return list(ranges)
        return [(length - high, length - low) for low, high in reversed(ranges)]

    heading, length, points = convoy[0][0].heading, ranges[-1][1], _POINTS[0]
    left = as_met(ranges)
    while before := spread(left):
        left, convoy = _sweep(windows, convoy, left, points)
        if spread(left) > (0.97 if points < _POINTS[1] else 0.9) * before:
            break
        if spread(left) > 0.7 * before:
            if spread(left) > length:  # No finer grid closes ranges that overlap.
                break
            points = min(2 * points, _POINTS[1])
    return as_met(left)


def spread(ranges: Iterable[Range]) -> float:
    return sum(high - low for low, high in ranges)


def _sweep(
    windows: TimeWindows, convoy: list[Succession], ranges: list[Range], points: int
) -> tuple[list[Range], list[Succession]]:
    """What is left of the ranges, and the convoy up to the last train that narrowed them."""
    step = max(max(high - low for low, high in ranges) / points, BORDER_RESOLUTION)
    borders = []
    for low, high in ranges:
        grid = np.arange(math.ceil(low / step), math.ceil(high / step) + 1) * step
        borders.append(_Border(np.maximum(grid - step, low), np.minimum(grid, ranges[-1][1])))
    clears = [np.full((len(a.far), len(b.far)), -np.inf) for a, b in pairwise(borders)]
    """For each block and each pair of places of its ends, when the last train has left it."""
    telling = 0
    for i, tie in enumerate(convoy):
        clears = _follow(windows, tie, borders, clears, points, leads=tie is not convoy[-1])
        left = ranges[:1]
        for block, border, (_, high) in zip(clears, borders[1:], ranges[1:]):
            if not len(places := np.flatnonzero((block < np.inf).any(axis=0))):
                return [], []
            left.append((float(border.near[places[0]]), min(float(border.far[places[-1]]), high)))
        ranges, telling = left, i + 1 if spread(left) < spread(ranges) else telling
    return ranges, convoy[:telling]


def _follow(
    windows: TimeWindows,
    tie: Succession,
    borders: list[_Border],
    clears: list[Array],
    points: int,
    leads: bool,
) -> list[Array]:
    """From when the leader has left each block to when its follower has, if that `leads` another.

    Each is a table by the places of the block's two ends, infinite for those that are ruled out.
    """
    (leader, follower), course = tie, windows.excerpt.courses[tie[1].train]
    wait = spacing(course.network, *tie)
    chain: list[Claims] = []
    free: list[Array] = []

    def step(i: int) -> BlockStep:
        windows.check(NARROWING)
        return BlockStep(chain[i], chain[i + 1], free[i])

    for i, border in enumerate(borders):
        count = _END_CELLS * points if border is borders[-1] else _CELLS
        if not (event := claims(windows, follower, border.far, count)):
            return [np.where(block < np.inf, -np.inf, np.inf) for block in clears]
        chain.append(Claims(event))
        if i:
            free.append(np.maximum(clears[i - 1], _cleared(windows, leader, border.near)) + wait)
            step(i - 1).forwards()
        if not chain[i].alive.any():
            return [np.full(block.shape, np.inf) for block in clears]
    left: list[Array] = []
    for i in reversed(range(len(clears))):
        fronts = _fronts_on_clearing(course, follower, borders[i + 1].near) if leads else None
        left.insert(0, step(i).backwards(fronts))
    return left


def _fronts_on_clearing(course: Course, visit: Visit, places: Array) -> Array:
    """A train that ends with its rear short of a place frees it by being gone."""
    return np.minimum(visit.start + places + course.train.length, course.surely_run[1]) - NUDGE


def _cleared(windows: TimeWindows, leader: Visit, places: Array) -> Array:
    course = windows.excerpt.courses[leader.train]
    running = course.ceiling.time(_fronts_on_clearing(course, leader, places))
    behind = np.full(len(places), -np.inf)
    for i in range(0, len(places), len(places) // _SAMPLES + 1):
        behind[i] = soonest_clear(windows, leader, float(places[i])) - running[i]
    return np.asarray(running + np.maximum.accumulate(behind))
