"""How hard a train can accelerate and brake at each place and speed, and where it would stop."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise

from checker.witness.route import Route
from dsl.model import GRAVITY, Curves, Train

_LEAST_BRAKING = 1e-9
"""Metres per second squared. Where the brakes fail, a train still holds its speed."""


class Forces:
    """Speeds and rates are those that the train's allowance leaves."""

    def __init__(self, train: Train, route: Route) -> None:
        self._train, self._slower = train, 1 + train.allowance
        self._curves = curves = train.curves or Curves()
        self._points = [speed / self._slower for speed, _ in curves.effort]
        self._steps = [speed / self._slower for speed, _ in curves.brake] or [0.0]
        self.even_brakes = not curves.brake
        own = (t.gradient_from(edge[0]) for t, edge in zip(route.tracks, route.edges))
        gradients = pairwise([0.0, *(own if train.curves or train.brake_data else ()), 0.0])
        self.slopes = [(x, b) for x, (a, b) in zip(route.offsets, gradients) if a != b]
        """Each place where the gradient changes, and the gradient from there on."""
        changes = self.slopes if train.curves else []
        self.changes = [x for x, _ in changes]
        """Where the gradient changes, for a train that feels it."""
        self._gradients = [0.0, *(gradient for _, gradient in changes)]

    def gradient(self, position: float) -> float:
        return self._gradients[bisect_right(self.changes, position)]

    def accel(self, speed: float, gradient: float) -> float:
        curves, rate = self._curves, self._train.accel
        if effort := curves.effort:
            real, i = speed * self._slower, bisect_right(self._points, speed)
            (v0, f0), (v1, f1) = effort[max(i - 1, 0)], effort[min(i, len(effort) - 1)]
            force = f0 + (f1 - f0) * (real - v0) / (v1 - v0) if v1 > v0 else f0
            a, b, c = curves.resistance
            force -= a + b * real + c * real * real + curves.mass * GRAVITY * gradient
            rate = min(rate, force / (curves.mass * curves.rotating))
        return rate / self._slower**2

    def decel(self, speed: float, gradient: float) -> float:
        return self._decel(max(bisect_right(self._steps, speed) - 1, 0), gradient)

    def _decel(self, step: int, gradient: float) -> float:
        if self.even_brakes:
            return self._train.decel / self._slower**2
        rate = self._curves.brake[step][1] + GRAVITY * gradient / self._curves.rotating
        return max(rate / self._slower**2, 0.0)

    def least_accel(self, low: float, high: float, gradient: float) -> float:
        """Over a range of speeds. Between two points of `effort` it is least at an end."""
        inner = self._points[bisect_right(self._points, low) : bisect_left(self._points, high)]
        least = min(self.accel(low, gradient), self.accel(high, gradient))
        return min(least, *(self.accel(speed, gradient) for speed in inner)) if inner else least

    def least_decel(self, low: float, high: float, gradient: float) -> float:
        inner = self._steps[bisect_right(self._steps, low) : bisect_right(self._steps, high)]
        return min(self.decel(speed, gradient) for speed in (low, *inner))

    def braking_into(self, square: float, gradient: float) -> tuple[float, float]:
        """The deceleration just above a squared speed, and up to which square it holds."""
        step = sum(speed * speed <= square for speed in self._steps) - 1
        top = self._steps[step + 1] if step + 1 < len(self._steps) else math.inf
        return max(self._decel(step, gradient), _LEAST_BRAKING), top * top

    def stop(self, position: float, speed: float) -> tuple[float, tuple[tuple[int, int], ...]]:
        """Where full braking ends, and by which gradients and steps of the brake.

        Among states with the same way to rest, that place is linear in position and speed squared.
        """
        square, way = speed * speed, []
        if self.even_brakes:
            return position + square / (2 * self._decel(0, 0.0)), ()
        slope, step = (
            bisect_right(self.changes, position),
            max(bisect_left(self._steps, speed), 1) - 1,
        )
        while step >= 0:
            way.append((slope, step))
            rate = max(self._decel(step, self._gradients[slope]), _LEAST_BRAKING)
            end = position + max(square - self._steps[step] ** 2, 0.0) / (2 * rate)
            if slope < len(self.changes) and end > (change := self.changes[slope]):
                position, square, slope = change, square - 2 * rate * (change - position), slope + 1
            else:
                position, square, step = end, self._steps[step] ** 2, step - 1
        return position, tuple(way)
