"""Equations of motion, and what an allowance does to a train."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from checker.railway.tolerances import NOISE
from dsl.model import Curves, Train

Array: TypeAlias = NDArray[np.float64]
Zone: TypeAlias = tuple[float, float, float]
"""From and to which front position a top speed binds."""
Corner: TypeAlias = tuple[float, float]
"""A front position and a speed. From one to the next the acceleration is constant."""


def in_slow_motion(train: Train) -> Train:
    """With the speed and rates that its allowance leaves. Limits are a matter of `top_speed`."""
    slower = 1 + train.allowance
    rates = train.accel / slower**2, train.decel / slower**2
    curves = train.curves and _slowed(train.curves, slower)
    return replace(train, speed=train.speed / slower, accel=rates[0], decel=rates[1], curves=curves)


@lru_cache(256)
def _slowed(curves: Curves, slower: float) -> Curves:
    """More inertia divides the effect of every force, gravity included."""
    return Curves(
        tuple((speed / slower, force) for speed, force in curves.effort),
        curves.mass,
        curves.rotating * slower**2,
        tuple(factor * slower**power for power, factor in enumerate(curves.resistance)),
        tuple((speed / slower, rate / slower**2) for speed, rate in curves.brake),
    )


def top_speed(train: Train, limit: float) -> float:
    """Of a train in slow motion, under a speed limit."""
    return min(train.speed, limit / (1 + train.allowance))


def stopping_distance(speed: float, rate: float) -> float:
    return speed * speed / (2 * rate)


def speed_after(distance: float, rate: float) -> float:
    """The speed reached from rest, or the one that can be braked away, in `distance`."""
    return math.sqrt(2 * rate * distance) if distance > 0 else 0.0


def time_to_cover(distance: float, speed: float, rate: float) -> float:
    """At constant acceleration `rate`, in a form that stays exact as the rate nears zero."""
    mean = speed + math.sqrt(max(speed * speed + 2 * rate * distance, 0.0))
    return 2 * distance / mean if mean > 0 else 0.0


def envelope(curves: Sequence[Sequence[Corner]], lowest: bool) -> list[Corner]:
    """The lowest or the highest of some runs at each place of the first. Each is level outside."""
    tables = [np.array(curve) for curve in curves]
    xs = np.unique(np.clip(np.vstack(tables)[:, 0], tables[0][0, 0], tables[0][-1, 0]))
    squares = [np.interp(xs, table[:, 0], table[:, 1] ** 2) for table in tables]
    crossings = [
        xs[i] + (xs[i + 1] - xs[i]) * gap[i] / (gap[i] - gap[i + 1])
        for gap in (one - other for one, other in combinations(squares, 2))
        for i in np.flatnonzero(gap[:-1] * gap[1:] < 0)
    ]
    at = np.unique([*xs, *crossings])
    chosen = (np.min if lowest else np.max)([np.interp(at, xs, own) for own in squares], axis=0)
    # The corners of the other runs lie on straight pieces of this one.
    rates = np.diff(chosen) / np.diff(at)
    bends = np.flatnonzero(np.abs(np.diff(rates)) > NOISE) + 1
    return [(float(at[i]), math.sqrt(chosen[i])) for i in dict.fromkeys((0, *bends, len(at) - 1))]
