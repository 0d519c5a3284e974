"""What a train's curves add to the least time between two events. It holds for every real run.

Two runs under full power never cross, and nor do two under full braking. So one run out of a cell
is faster at every place than all others, and so is one run into it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from checker.railway.caching import cached
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.curved import Curved
from checker.railway.motion.kinematics import Array, Corner
from checker.railway.tolerances import FIT, NOISE, REACH, TINY

Intervals: TypeAlias = tuple[Array, Array]

_MOST = 24
"""With more cells than this, neighbours share their runs."""
_SPLITS = 21
"""The places at which a bound may change from the run out of one cell to the run into another."""


class _Fan:
    """A run out of each cell, all in one array. Positions grow the way that the runs lead."""

    def __init__(self, runs: list[list[Corner]], size: int, edges: Array, rate: float) -> None:
        """`size` cells share a run. Time counts from their `edges`: at `rate` from rest, if any."""
        runs = [[*run, run[-1]] for run in runs]
        counts, own = np.array([len(run) for run in runs]), np.arange(len(edges)) // size
        self._xs, self._vs = xs, vs = np.array([corner for run in runs for corner in run]).T
        self._last = (np.cumsum(counts) - 1)[own, None]
        self._first = self._last - counts[own, None] + 1
        width = float(xs.max() - xs.min()) + 1
        self._keys, self._shift = (
            xs + width * np.repeat(range(len(runs)), counts),
            width * own[:, None],
        )
        steps = 2 * np.maximum(np.diff(xs), 0.0) / np.maximum(vs[:-1] + vs[1:], NOISE)
        steps[np.cumsum(counts)[:-1] - 1] = 0.0
        self._times = np.concatenate([[0.0], np.cumsum(steps)])
        self.edges, self.ends, self._rate = edges[:, None], xs[self._last], rate
        self._joins = self.edges
        if rate:
            curves = [np.array(run).T for run in runs]
            origins = [np.maximum.accumulate(x - v**2 / (2 * rate)) for x, v in curves]
            joins = [np.interp(edge, origins[i], curves[i][0]) for i, edge in zip(own, edges)]
            self._joins = np.maximum(np.array(joins)[:, None], self.edges)

    def _at(self, places: Array) -> tuple[Array, Array]:
        """Time and squared speed. Off a run, those at its nearer end."""
        xs, vs = self._xs, self._vs
        x = np.minimum(np.maximum(places, xs[self._first]), self.ends)
        i = np.searchsorted(self._keys, x + self._shift, side="right") - 1
        i = np.minimum(np.maximum(i, self._first), self._last - 1)
        way = np.maximum(x - xs[i], 0.0)
        share = np.minimum(way / np.maximum(xs[i + 1] - xs[i], TINY), 1.0)
        square = vs[i] ** 2 * (1 - share) + vs[i + 1] ** 2 * share
        return self._times[i] + 2 * way / np.maximum(vs[i] + np.sqrt(square), NOISE), square

    def squares(self, places: Array) -> Array:
        return np.where(places > self.ends, np.inf, self._at(places)[1])

    def least(self, places: Array, ceiling_time: Callable[[Array], Array]) -> Array:
        """From each cell (rows) to each place: along its run, and then along the ceiling."""
        leaves = np.maximum(np.minimum(places, self.ends), self.edges)
        joins = np.minimum(self._joins, leaves)
        least = (
            self._at(leaves)[0] - self._at(joins)[0] + ceiling_time(places) - ceiling_time(leaves)
        )
        if self._rate:
            least += np.sqrt(2 * (joins - self.edges) / self._rate)
        return np.where(places >= self.edges, least, -np.inf)


class Envelopes:
    def __init__(
        self,
        ceiling: Ceiling,
        dynamics: Curved,
        front: Intervals,
        speed: Intervals,
        on_one_curve: NDArray[np.bool_],
    ) -> None:
        """The states in a cell that is `on_one_curve` all have the same authority."""
        self._ceiling, self._dynamics, self._front, self._speed = ceiling, dynamics, front, speed
        self._at_rest, self._on_one_curve = not speed[1].any(), on_one_curve
        self._size = math.ceil(len(on_one_curve) / _MOST)
        self._groups = np.arange(0, len(on_one_curve), self._size)

    @cached
    def _out(self) -> _Fan:
        xs = np.minimum.reduceat(self._front[0], self._groups).tolist()
        speeds = np.maximum.reduceat(self._speed[1], self._groups).tolist()
        runs = (self._dynamics.rising(x, v, self._ceiling.end) for x, v in zip(xs, speeds))
        cut = [self._up_to_the_ceiling(run) for run in runs]
        return _Fan(cut, self._size, self._front[1], self._dynamics.accel * self._at_rest)

    @cached
    def _into(self) -> _Fan:
        """Mirrored, so that it leads out too."""
        groups, (low, high) = self._groups, self._speed
        xs = np.maximum.reduceat(self._front[1], groups).tolist()
        alike = np.logical_and.reduceat(self._on_one_curve, groups)
        speeds = np.where(
            alike, np.minimum.reduceat(low, groups), np.maximum.reduceat(high, groups)
        )
        start = self._ceiling.start
        runs = (self._dynamics.falling(x, v, start) for x, v in zip(xs, speeds.tolist()))
        cut = [[(-x, v) for x, v in self._up_to_the_ceiling(run)] for run in runs]
        return _Fan(cut, self._size, -self._front[0], self._dynamics.decel * self._at_rest)

    def _up_to_the_ceiling(self, run: Iterable[Corner]) -> list[Corner]:
        """A run may be cut anywhere. Beyond here it would add nothing."""
        corners: list[Corner] = []
        for x, speed in run:
            if speed * speed < self._ceiling.square(x) or not corners:
                corners.append((x, speed))
                continue
            (start, first), low, high = corners[-1], 0.0, 1.0
            for _ in range(8):
                share = (low + high) / 2
                square = first**2 + share * (speed**2 - first**2)
                under = square < self._ceiling.square(start + share * (x - start))
                low, high = (share, high) if under else (low, share)
            square = first**2 + high * (speed**2 - first**2)
            return [*corners, (start + high * (x - start), math.sqrt(max(square, 0.0)))]
        return corners

    def least_to(self, then: Envelopes) -> Array:
        """From each cell (rows) to each of another event; infinite where no run leads."""
        ceiling, (rear, front), (near, far) = self._ceiling, self._front, then._front
        places = np.linspace(front.min(), near.max(), _SPLITS)
        out = self._out.least(places, ceiling.time)
        into = then._into.least(-places, lambda mirrored: -ceiling.time(-mirrored))
        if self._at_rest:
            out = np.maximum(
                out, np.where(out > -np.inf, ceiling.from_rest(front[:, None], places), out)
            )
        if then._at_rest:
            into = np.maximum(
                into, np.where(into > -np.inf, ceiling.to_rest(places, near[:, None]), into)
            )
        least = (out[:, None, :] + into[None, :, :]).max(axis=-1)
        gain = 2 * ceiling.accel * (far - near + REACH) + FIT
        loss = 2 * ceiling.decel * (front - rear + REACH) + FIT
        too_fast = then._speed[0] ** 2 > self._out.squares(near) + gain
        too_fast |= (self._speed[0] ** 2 > then._into.squares(-front) + loss).T
        return np.asarray(np.where(too_fast, np.inf, least))
