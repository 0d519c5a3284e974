"""Bounds on the time between two events of one train, which hold for every real run.

The states in which an event can happen are covered by *cells*, each a small range of speeds or of
standing positions. Every bound here holds for all states in its cells, not just for a sample.
They take a train at its best rates, under its true ceiling.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from checker.railway.caching import cached
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.curved import Curved
from checker.railway.motion.envelopes import Envelopes
from checker.railway.motion.kinematics import Array, speed_after
from checker.railway.tolerances import FIT, REACH, TINY

EventKind: TypeAlias = Literal["front", "claim", "stand"]
"""The front is at a position, the authority goes beyond one, or the train stands."""


class Cells:
    """`grid` divides speeds, or for a stand positions.

    At constant rates there may be a row of cells for each of a column of positions.
    """

    def __init__(self, ceiling: Ceiling, kind: EventKind, position: Any, grid: Array) -> None:
        self.ceiling, self.kind, self.grid = ceiling, kind, grid
        self.position = position
        accel, decel = ceiling.accel, ceiling.decel
        speed = np.zeros_like(grid) if kind == "stand" else grid
        braking = speed**2 / (2 * decel)
        x = grid if kind == "stand" else self.position + np.zeros_like(grid)
        self.origin_bend: ArrayLike = 0.5 / accel
        self.authority_bend = 0.5 / decel
        """The origin falls, and the authority grows, at least this fast with the speed squared."""
        self._on_one_curve = np.full(grid[..., 1:].shape, False)
        if kind == "claim":
            # A train that enters with its authority already past the position claims it there.
            x = ceiling.dynamics.fronts(position, speed)
            self._on_one_curve = x[..., 1:] >= 0
            self.origin_bend = 0.5 / accel + self._on_one_curve * (0.5 / decel)
            self.authority_bend = 0.0
            x = np.maximum(x, 0.0)
        self.front, self.speed = _ranges(x), _ranges(speed)
        self.origin = _ranges(x - speed**2 / (2 * accel))
        self.authority = low, high = _ranges(x + braking)
        if kind == "claim" and not ceiling.dynamics.steady_brakes:
            self.authority = np.where(self._on_one_curve, low, braking[:-1]), high

    @classmethod
    def at(cls, ceiling: Ceiling, kind: EventKind, position: Any, count: int) -> Cells:
        """All speeds that the ceiling allows at a position."""
        if kind != "claim":
            top = ceiling.speed(position)
        elif ceiling.dynamics.steady_brakes:
            # Just short of the position the ceiling has not yet fallen, but it may still rise.
            short = ceiling.speed(np.maximum(ceiling.leaves(position - REACH), 0.0))
            top = np.hypot(short, speed_after(2 * REACH, ceiling.accel))
        else:
            x = ceiling.sights(position - REACH)
            top = np.maximum(ceiling.speed(x), ceiling.dynamics.speed_for(x, position))
        return cls(ceiling, kind, position, top * np.linspace(0, 1, count + 1))

    @cached
    def _extent(self) -> list[float]:
        ends = (self.origin, self.authority)
        return [float(x) for low, high in ends for x in (low.min(), high.max())]

    def may_precede(self, then: Cells) -> bool:
        """Neither the origin nor the authority ever falls."""
        own, other = self._extent, then._extent
        return other[1] >= own[0] - FIT and other[3] >= own[2] - FIT

    @cached
    def envelopes(self) -> Envelopes | None:
        """Only for a train with curves."""
        if not isinstance(dynamics := self.ceiling.dynamics, Curved):
            return None
        return Envelopes(self.ceiling, dynamics, self.front, self.speed, self._on_one_curve)

    @cached
    def joining_speed(self) -> Array:
        """Full acceleration meets the ceiling at no higher speed."""
        reach = self.ceiling.joins(self.origin[1] + REACH) - self.origin[0]
        return np.asarray(np.sqrt(2 * self.ceiling.accel * np.maximum(reach, TINY)))

    @cached
    def leaving_speed(self) -> Array:
        """Full braking into the cell leaves the ceiling at no higher speed."""
        reach = self.authority[1] - self.ceiling.leaves(self.authority[0] - REACH)
        return np.asarray(np.sqrt(2 * self.ceiling.decel * np.maximum(reach, TINY)))


def _ranges(values: Array) -> tuple[Array, Array]:
    left, right = values[..., :-1], values[..., 1:]
    return np.minimum(left, right), np.maximum(left, right)


def _head_start(speed: tuple[Array, Array], rate: float, bend: ArrayLike, top: Array) -> Array:
    """The most time that being under way saves, against starting from rest at a cell's corner.

    A speed v saves v / rate, but lengthens the run from rest, which goes no faster than `top`.
    """
    low, high = speed
    bend = np.asarray(bend)
    best = np.clip(top / np.maximum(2 * rate * bend, TINY), low, high)
    return np.asarray(best / rate - bend * (best**2 - low**2) / top)


def _one_way(first: Cells, then: Cells) -> tuple[Array, Array]:
    """Least and most time from each cell of `first` (rows) on to each of `then` (columns)."""

    def rows(pair: tuple[Array, Array]) -> tuple[Array, Array]:
        return pair[0][..., :, None], pair[1][..., :, None]

    def columns(pair: tuple[Array, Array]) -> tuple[Array, Array]:
        return pair[0][..., None, :], pair[1][..., None, :]

    ceiling = first.ceiling
    v1, origin1, authority1 = map(rows, (first.speed, first.origin, first.authority))
    v2, origin2, authority2 = map(columns, (then.speed, then.origin, then.authority))
    reachable = (origin2[1] >= origin1[0] - FIT) & (authority2[1] >= authority1[0] - FIT)
    if not reachable.any():
        return np.full(reachable.shape, np.inf), np.full(reachable.shape, -np.inf)

    peak = np.sqrt(2 * ceiling.peak_rate * np.maximum(authority2[1] - origin1[0], TINY))
    flat = np.where(authority2[0] < origin1[1], 1 / TINY, 0.0)
    joining = np.minimum(first.joining_speed[..., :, None], peak) + flat
    leaving = np.minimum(then.leaving_speed[..., None, :], peak) + flat
    least = (
        ceiling.rest_to_rest(origin1[1], authority2[0])
        - _head_start(v1, ceiling.accel, np.asarray(first.origin_bend)[..., None], joining)
        - _head_start(v2, ceiling.decel, then.authority_bend, leaving)
    )
    if first.envelopes and then.envelopes:
        least = np.maximum(least, first.envelopes.least_to(then.envelopes))
        reachable &= least < np.inf
    overshoot = authority1[0] - origin2[1]
    slowest = np.sqrt(2 * ceiling.peak_rate * np.maximum(overshoot, 0))
    most = (v1[1] - slowest) / ceiling.decel + (v2[1] - slowest) / ceiling.accel
    most = np.where(overshoot > FIT, np.maximum(most, 0), np.inf)
    return np.where(reachable, np.maximum(least, 0), np.inf), np.where(reachable, most, -np.inf)


def time_between(first: Cells, then: Cells, *, ordered: bool = False) -> tuple[Array, Array]:
    """The range of `then` minus `first` for each pair of cells; empty if no run has both."""
    if not ordered and not first.may_precede(then) and then.may_precede(first):
        least, most = (np.swapaxes(times, -1, -2) for times in _one_way(then, first))
        return -most, -least
    least, most = _one_way(first, then)
    if ordered or not then.may_precede(first):
        return least, most
    back_least, back_most = (np.swapaxes(times, -1, -2) for times in _one_way(then, first))
    return np.minimum(least, -back_most), np.maximum(most, -back_least)


@lru_cache(4096)
def least_after_claim(
    ceiling: Ceiling, position: float, rests: tuple[float, ...], *targets: float
) -> Array:
    """From claiming a position to the front at each target beyond, then to each place of rest."""
    cells = Cells.at(ceiling, "claim", position, 48)
    xs, rest = np.array(targets)[:, None], np.array(rests)[:, None]
    ends = np.vstack([xs, rest])
    top = np.sqrt(2 * ceiling.accel * np.maximum(ends - cells.origin[0], TINY))
    origin = cells.origin[1]
    from_rest = np.vstack([ceiling.from_rest(origin, xs), ceiling.rest_to_rest(origin, rest)])
    top = np.minimum(top, cells.joining_speed)
    saved = _head_start(cells.speed, ceiling.accel, cells.origin_bend, top)
    return np.asarray(np.maximum((from_rest - saved).min(axis=1), 0))
