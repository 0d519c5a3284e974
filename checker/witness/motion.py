"""Where a train is at every instant of a run, and when it gets where."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

from checker.witness.forces import Forces
from checker.witness.result import Point
from dsl.model import Train

TOLERANCE = 1e-3
"""In metres, seconds and metres per second."""
_HAIR = 1e-8
"""Metres."""
_MOMENT = 1e-6
"""Seconds. A bend in the authority is not placed more exactly."""


class Motion:
    """A run of two or more points in time order. Times outside it count as its nearer end."""

    def __init__(self, train: Train, run: Sequence[Point], forces: Forces) -> None:
        self.train, self.forces = train, forces
        self.top_speed = train.speed / (1 + train.allowance)
        self.run = run
        self.times = [time for time, _, _ in run]
        self.start, self.end = self.times[0], self.times[-1]
        steps = (
            (x0, x0 + (v0 + v1) / 2 * (t1 - t0)) for (t0, x0, v0), (t1, _, v1) in pairwise(run)
        )
        self._steps = list(steps)
        """Where the front begins and ends each step."""
        self._fronts = _reach(self._steps)

    @cached_property
    def _authorities(self) -> list[float]:
        return _reach(self._braking_steps)

    @cached_property
    def _braking_steps(self) -> list[tuple[float, float]]:
        stop, speeds = self.forces.stop, pairwise(speed for _, _, speed in self.run)
        return [
            (stop(x0, v0)[0], stop(x1, v1)[0]) for (x0, x1), (v0, v1) in zip(self._steps, speeds)
        ]

    def state(self, time: float) -> tuple[float, float]:
        """Front position and speed."""
        if time >= self.end:
            return self.run[-1][1:]
        since, position, speed = self.run[self._step(time)]
        if (elapsed := time - since) <= 0:
            return position, speed
        gain = self.acceleration(since) * elapsed
        return position + (speed + gain / 2) * elapsed, speed + gain

    def acceleration(self, time: float) -> float:
        if not self.start <= time < self.end:
            return 0.0
        step = self._step(time)
        (t0, _, v0), (t1, _, v1) = self.run[step], self.run[step + 1]
        return (v1 - v0) / (t1 - t0)

    def front(self, time: float) -> float:
        return self.state(time)[0]

    def rear(self, time: float) -> float:
        return self.front(time) - self.train.length

    def authority(self, time: float) -> float:
        """The end of the braking distance."""
        return self.forces.stop(*self.state(time))[0]

    def smooth_spans(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """Cut a time within one step into spans in which the authority is quadratic."""
        ways = {self.forces.stop(*self.state(time))[1] for time in (start, end)}
        if len(ways) == 1 or not start + _MOMENT < (middle := (start + end) / 2):
            yield start, end
        else:
            yield from self.smooth_spans(start, middle)
            yield from self.smooth_spans(middle, end)

    def front_passes(self, position: float) -> float:
        """When the front first goes beyond a position; the end of the run if it never does."""
        return self._passes(bisect_right(self._fronts, position), position, braking=False)

    def rear_passes(self, position: float) -> float:
        return self.front_passes(position + self.train.length)

    def authority_passes(self, position: float) -> float:
        return self._passes(bisect_right(self._authorities, position), position, braking=True)

    def steps_between(self, start: float, end: float) -> slice:
        """Those from the one in which the front passes one position to that for another."""
        return slice(bisect_right(self._fronts, start), bisect_right(self._fronts, end) + 1)

    def points_between(self, start: float, end: float) -> Sequence[Point]:
        """The points of the run from one time to another, both included."""
        return self.run[bisect_left(self.times, start) : bisect_right(self.times, end)]

    def fastest(self, start: float, end: float) -> Point:
        """The first instant of highest speed from one time to another."""
        points = [(start, *self.state(start)), *self.points_between(start, end)]
        return max(*points, (end, *self.state(end)), key=lambda point: point[2])

    def _step(self, time: float) -> int:
        return max(bisect_right(self.times, time) - 1, 0)

    def _passes(self, step: int, position: float, braking: bool) -> float:
        if step == len(self.run) - 1:
            return self.end
        (t0, _, v0), (t1, _, v1) = self.run[step], self.run[step + 1]
        first, last = (self._braking_steps if braking else self._steps)[step]
        if position <= first:
            return t0
        # At constant acceleration the front and v² advance in proportion, and with even brakes
        # so does the authority.
        share = (position - first) / (last - first)
        if braking and not self.forces.even_brakes:
            share = self._share_to(step, position, first - position, last - position)
        speed = math.sqrt(max(v0 * v0 + share * (v1 * v1 - v0 * v0), 0.0))
        if v0 + speed <= 0:
            return t0
        return t0 + (t1 - t0) * min(max(share * (v0 + v1) / (v0 + speed), 0.0), 1.0)

    def _share_to(self, step: int, position: float, short: float, beyond: float) -> float:
        """How far through a step's distance the authority is at a position: by regula falsi."""
        (_, _, v0), (_, _, v1) = self.run[step], self.run[step + 1]
        x0, x1 = self._steps[step]
        low, high, side = 0.0, 1.0, 0
        for _ in range(100):
            share = low + (high - low) * short / (short - beyond)
            speed = math.sqrt(max(v0 * v0 + share * (v1 * v1 - v0 * v0), 0.0))
            miss = self.forces.stop(x0 + share * (x1 - x0), speed)[0] - position
            if abs(miss) < _HAIR:
                break
            if miss > 0:
                high, beyond, short, side = share, miss, short / (1 + (side > 0)), 1
            else:
                low, short, beyond, side = share, miss, beyond / (1 + (side < 0)), -1
        return share


def _reach(steps: list[tuple[float, float]]) -> list[float]:
    """The furthest point up to the end of each step: sorted, even if rounding steps back."""
    return list(accumulate(map(max, steps), max))
