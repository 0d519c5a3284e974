"""The highest speed that a train can have at each place, and the least times that follow from it.

A state is also given by two points. Its *authority* is where the front would come to rest under
full braking; its *origin* is where it would have started from rest under full acceleration. Here
both are taken at the best rates that the train ever has. Neither ever decreases along a run.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from checker.railway.caching import cached
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Array, Corner, speed_after, stopping_distance
from checker.railway.tolerances import NOISE


class Ceiling:
    """It is continued to rest at both ends, so that every state under it lies on a run from rest
    to rest. Methods on arrays serve the proofs; `fastest` serves the driver at constant rates.
    """

    def __init__(self, corners: Sequence[Corner], dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.accel, self.decel, self.peak_rate = dynamics.accel, dynamics.decel, dynamics.peak_rate
        (self.start, self.first), (self.end, self.last) = corners[0], corners[-1]
        origin = self.start - stopping_distance(self.first, self.accel)
        authority = self.end + stopping_distance(self.last, self.decel)
        knots = [(origin, 0.0), *corners, (authority, 0.0)]
        knots = knots[:1] + [b for a, b in pairwise(knots) if b[0] > a[0] + NOISE]
        self.xs, self.vs = [x for x, _ in knots], [v for _, v in knots]

    @cached
    def origins(self) -> list[float]:
        return list(
            accumulate((x - v * v / (2 * self.accel) for x, v in zip(self.xs, self.vs)), max)
        )

    @cached
    def authorities(self) -> list[float]:
        return list(
            accumulate((x + v * v / (2 * self.decel) for x, v in zip(self.xs, self.vs)), max)
        )

    @cached
    def _arrays(self) -> tuple[Array, Array, Array, Array]:
        """Position, speed, its square, and time."""
        xs, vs = np.array(self.xs), np.array(self.vs)
        steps = 2 * np.diff(xs) / np.maximum(vs[:-1] + vs[1:], NOISE)
        return xs, vs, vs**2, np.concatenate([[0.0], np.cumsum(steps)])

    @cached
    def _rests(self) -> tuple[Array, Array]:
        return np.array(self.origins), np.array(self.authorities)

    @property
    def corners(self) -> list[Corner]:
        """Position and speed, from its start to its end."""
        inner = [c for c in zip(self.xs, self.vs) if self.start + NOISE < c[0] < self.end - NOISE]
        return [(self.start, self.first), *inner, (self.end, self.last)]

    def speed(self, x: ArrayLike) -> Array:
        xs, _, squares, _ = self._arrays
        return np.asarray(np.sqrt(np.interp(np.asarray(x, float), xs, squares)))

    def highest(self, start: Array, end: Array) -> Array:
        """The top speed from each start to its end."""
        xs, vs, _, _ = self._arrays
        inside = np.where((start[..., None] < xs) & (xs < end[..., None]), vs, 0.0).max(axis=-1)
        return np.asarray(np.maximum(inside, np.maximum(self.speed(start), self.speed(end))))

    def square(self, x: float) -> float:
        """Of the speed at one place."""
        i = bisect_right(self.xs, x)
        if i in (0, len(self.xs)):
            return 0.0
        share = (x - self.xs[i - 1]) / (self.xs[i] - self.xs[i - 1])
        return self.vs[i - 1] ** 2 * (1 - share) + self.vs[i] ** 2 * share

    def time(self, x: ArrayLike) -> Array:
        """When a train that keeps to the ceiling is at `x`."""
        xs, vs, squares, times = self._arrays
        x = np.minimum(np.maximum(x, xs[0]), xs[-1])
        i = xs.searchsorted(x, side="right") - 1
        speeds = vs[i] + np.sqrt(np.interp(x, xs, squares))
        return np.asarray(times[i] + 2 * (x - xs[i]) / np.maximum(speeds, NOISE))

    def joins(self, origin: ArrayLike) -> Array:
        """Where full acceleration from rest at `origin` meets the ceiling."""
        return np.asarray(np.interp(np.asarray(origin, float), self._rests[0], self._arrays[0]))

    def leaves(self, authority: ArrayLike) -> Array:
        """Where full braking to rest at `authority` leaves the ceiling."""
        return np.asarray(np.interp(np.asarray(authority, float), self._rests[1], self._arrays[0]))

    def sights(self, position: float, share: float = 1.0) -> float:
        """The first place at which a train at a share of this speed has its true authority at a
        position; the nearer end if there is none."""
        dynamics, xs, vs = self.dynamics, self.xs, self.vs

        def authority(i: int) -> float:
            return dynamics.authority(xs[i], share * vs[i])

        count = bisect_right(xs, self.end + NOISE)
        i = bisect_left(range(count), position, key=authority)
        if i in (0, count):
            return self.end if i else self.start
        x = dynamics.sights((xs[i - 1], share * vs[i - 1]), (xs[i], share * vs[i]), position)
        return min(max(x, self.start), self.end)

    def from_rest(self, origin: ArrayLike, x: ArrayLike) -> Array:
        """The least time from rest at `origin` to `x`."""
        join = np.minimum(self.joins(origin), np.asarray(x, float))
        rising = np.sqrt(2 * np.maximum(join - np.asarray(origin), 0) / self.accel)
        return np.asarray(rising + self.time(x) - self.time(join))

    def to_rest(self, x: ArrayLike, authority: ArrayLike) -> Array:
        """The least time from `x` to rest at `authority`."""
        leave = np.maximum(self.leaves(authority), np.asarray(x, float))
        falling = np.sqrt(2 * np.maximum(np.asarray(authority) - leave, 0) / self.decel)
        return np.asarray(falling + self.time(leave) - self.time(x))

    def rest_to_rest(self, origin: ArrayLike, authority: ArrayLike) -> Array:
        """The least time from rest at `origin` to rest at `authority`."""
        origin, authority = np.asarray(origin, float), np.asarray(authority, float)
        join, leave = self.joins(origin), self.leaves(authority)
        head = np.sqrt(2 * np.maximum(join - origin, 0) / self.accel) - self.time(join)
        tail = np.sqrt(2 * np.maximum(authority - leave, 0) / self.decel) + self.time(leave)
        peaked = np.sqrt(2 * np.maximum(authority - origin, 0) / self.peak_rate)
        return np.asarray(np.where(join <= leave, head + tail, peaked))

    def fastest(self, x: float, speed: float, authority: float) -> list[Corner]:
        """The fastest run from a state to rest at `authority`."""
        origin = x - stopping_distance(speed, self.accel)
        i, join = self._meets(self.origins, origin)
        j, leave = self._meets(self.authorities, authority)
        if join >= leave:
            peak = speed_after(authority - origin, self.peak_rate)
            corners = [(origin + stopping_distance(peak, self.accel), peak)]
        else:
            corners = [
                (join, speed_after(join - origin, self.accel)),
                *zip(self.xs[i:j], self.vs[i:j]),
                (leave, speed_after(authority - leave, self.decel)),
            ]
        return [corner for corner in corners if corner[0] > x + NOISE] + [(authority, 0.0)]

    def spans(self, start: float, end: float, speed: float) -> bool:
        """Whether it runs straight from `start` to `end`, and allows `speed` there."""
        i = bisect_right(self.xs, start)
        return i < len(self.xs) and end <= self.xs[i] and speed**2 <= self.square(end)

    def _meets(self, curve: list[float], value: float) -> tuple[int, float]:
        i = bisect_right(curve, value)
        if i in (0, len(curve)):
            return i, self.xs[-1 if i else 0]
        share = (value - curve[i - 1]) / (curve[i] - curve[i - 1])
        return i, self.xs[i - 1] + share * (self.xs[i] - self.xs[i - 1])
