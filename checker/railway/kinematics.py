"""Equations of motion.

A state is also given by two points. Its *authority* is where the front would come to rest under
full braking; its *origin* is where it would have started from rest under full acceleration.
Neither ever decreases along a run.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from checker.railway.tolerances import NOISE
from dsl.model import Train

Array: TypeAlias = NDArray[np.float64]
Zone: TypeAlias = tuple[float, float, float]
"""From and to which front position a top speed binds."""


def in_slow_motion(train: Train) -> Train:
    """With the speed and rates that its allowance leaves. Limits are a matter of `top_speed`."""
    slower = 1 + train.allowance
    rates = train.accel / slower**2, train.decel / slower**2
    return replace(train, speed=train.speed / slower, accel=rates[0], decel=rates[1])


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


class Ceiling:
    """The highest speed that a train can have at each front position.

    It is continued to rest at both ends, so that every state under it lies on a run from rest to
    rest. Methods on arrays serve the proofs; `fastest` serves the driver.
    """

    def __init__(
        self, zones: Sequence[Zone], first: float, last: float, accel: float, decel: float
    ) -> None:
        self.accel, self.decel = accel, decel
        self.peak_rate = accel * decel / (accel + decel)
        """A run from rest to rest over a distance peaks as if it accelerated at this rate."""
        caps = [zone[2] for zone in zones]
        speeds = [min(pair) for pair in pairwise([first, *caps, last])]
        for i, (start, end, _) in enumerate(zones):
            speeds[i + 1] = min(
                speeds[i + 1], math.hypot(speeds[i], speed_after(end - start, accel))
            )
        for i, (start, end, _) in reversed(list(enumerate(zones))):
            speeds[i] = min(speeds[i], math.hypot(speeds[i + 1], speed_after(end - start, decel)))
        self.first, self.last = speeds[0], speeds[-1]
        self.start, self.end = zones[0][0], zones[-1][1]

        knots = [(zones[0][0] - stopping_distance(speeds[0], accel), 0.0), (zones[0][0], speeds[0])]
        for (start, end, cap), (v0, v1) in zip(zones, pairwise(speeds)):
            origin = start - stopping_distance(v0, accel)
            authority = end + stopping_distance(v1, decel)
            top = min(cap, speed_after(authority - origin, self.peak_rate))
            rise = min(max(origin + stopping_distance(top, accel), start), end)
            fall = min(max(authority - stopping_distance(top, decel), rise), end)
            knots += [(rise, top), (fall, top), (end, v1)]
        knots.append((zones[-1][1] + stopping_distance(speeds[-1], decel), 0.0))
        knots = knots[:1] + [b for a, b in pairwise(knots) if b[0] > a[0] + NOISE]

        self.xs, self.vs = [x for x, _ in knots], [v for _, v in knots]
        self.origins = list(accumulate((x - v * v / (2 * accel) for x, v in knots), max))
        self.authorities = list(accumulate((x + v * v / (2 * decel) for x, v in knots), max))
        steps = (2 * (x1 - x0) / max(v0 + v1, NOISE) for (x0, v0), (x1, v1) in pairwise(knots))
        self._times = np.array([0.0, *accumulate(steps)])

    @property
    def corners(self) -> list[tuple[float, float]]:
        """Position and speed, from its start to its end."""
        inner = [c for c in zip(self.xs, self.vs) if self.start + NOISE < c[0] < self.end - NOISE]
        return [(self.start, self.first), *inner, (self.end, self.last)]

    def speed(self, x: ArrayLike) -> Array:
        return np.asarray(np.sqrt(np.interp(np.asarray(x, float), self.xs, np.square(self.vs))))

    def time(self, x: ArrayLike) -> Array:
        """When a train that keeps to the ceiling is at `x`."""
        x = np.clip(np.asarray(x, float), self.xs[0], self.xs[-1])
        i = np.searchsorted(self.xs, x, side="right") - 1
        mean = np.maximum(np.take(self.vs, i) + self.speed(x), NOISE) / 2
        return np.asarray(self._times[i] + (x - np.take(self.xs, i)) / mean)

    def joins(self, origin: ArrayLike) -> Array:
        """Where full acceleration from rest at `origin` meets the ceiling."""
        return np.asarray(np.interp(np.asarray(origin, float), self.origins, self.xs))

    def leaves(self, authority: ArrayLike) -> Array:
        """Where full braking to rest at `authority` leaves the ceiling."""
        return np.asarray(np.interp(np.asarray(authority, float), self.authorities, self.xs))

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
        head = self.from_rest(origin, join) - self.time(join)
        tail = self.to_rest(leave, authority) + self.time(leave)
        peaked = np.sqrt(2 * np.maximum(authority - origin, 0) / self.peak_rate)
        return np.where(join <= leave, head + tail, peaked)

    def fastest(self, x: float, speed: float, authority: float) -> list[tuple[float, float]]:
        """The (position, speed) corners of the fastest run from a state to rest at `authority`."""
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
        if i == len(self.xs) or end > self.xs[i]:
            return False
        share = (end - self.xs[i - 1]) / (self.xs[i] - self.xs[i - 1])
        return speed**2 <= self.vs[i - 1] ** 2 * (1 - share) + self.vs[i] ** 2 * share

    def _meets(self, curve: list[float], value: float) -> tuple[int, float]:
        i = bisect_right(curve, value)
        if i in (0, len(curve)):
            return i, self.xs[-1 if i else 0]
        share = (value - curve[i - 1]) / (curve[i] - curve[i - 1])
        return i, self.xs[i - 1] + share * (self.xs[i] - self.xs[i - 1])
