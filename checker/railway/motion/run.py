"""A train's motion: time, front position and speed at knots, at constant acceleration between."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from checker.railway.caching import cached
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import time_to_cover
from checker.railway.tolerances import (
    AT_REST,
    INSTANT,
    OVERRUN,
    SETTLED,
    SLACK,
    STRAIN,
    TINY,
    TOUCH,
)


class Run:
    def __init__(
        self, ts: list[float], xs: list[float], vs: list[float], dynamics: Dynamics
    ) -> None:
        self.ts, self.xs, self.vs, self.dynamics = ts, xs, vs, dynamics

    @classmethod
    def through(
        cls, corners: Sequence[tuple[float, float]], dynamics: Dynamics, pace: float = 1.0
    ) -> Run:
        """From time 0, at a share of the speed that is given with each position."""
        xs, vs = [x for x, _ in corners], [v * pace for _, v in corners]
        steps = (2 * (x1 - x0) / max(v0 + v1, TINY) for (x0, v0), (x1, v1) in pairwise(zip(xs, vs)))
        return cls([0.0, *accumulate(steps)], xs, vs, dynamics)

    @classmethod
    def of(cls, knots: Iterable[tuple[float, float, float]], dynamics: Dynamics) -> Run:
        """With no knot twice, and none in the middle of a steady speed."""
        kept: list[tuple[float, float, float]] = []
        for knot in knots:
            if not kept or knot[0] > kept[-1][0] + INSTANT:
                if len(kept) > 1 and kept[-2][2] == kept[-1][2] == knot[2]:
                    kept.pop()
                kept.append(knot)
        ts, xs, vs = map(list, zip(*kept))
        return cls(ts, xs, vs, dynamics)

    @property
    def knots(self) -> list[tuple[float, float, float]]:
        return list(zip(self.ts, self.xs, self.vs))

    @cached
    def _authorities(self) -> list[float]:
        return list(accumulate(map(self.dynamics.authority, self.xs, self.vs), max))

    @cached
    def bends(self) -> list[float]:
        """The times between which the authority is quadratic."""
        if self.dynamics.steady_brakes:
            return self.ts
        marks = [(time, self.dynamics.regime(x, v)) for time, x, v in reversed(self.knots)]
        times, here = [*self.ts], marks.pop()
        while marks:
            if here[1] == marks[-1][1]:
                here = marks.pop()
            elif marks[-1][0] - here[0] < SLACK:
                here = marks.pop()
                times.append(here[0])
            else:
                middle = (here[0] + marks[-1][0]) / 2
                marks.append((middle, self.dynamics.regime(*self.state(middle))))
        return sorted(set(times))

    @cached
    def strain(self) -> float:
        """The metres per second by which it outdoes the train's curves, all told."""
        if self.dynamics.steady:
            return 0.0
        times = np.union1d(self.ts, [self.passes(x) for x in self.dynamics.changes])
        speeds = np.interp(times, self.ts, self.vs)
        span, gain, mean = np.diff(times), np.diff(speeds), (speeds[:-1] + speeds[1:]) / 2
        knots = np.searchsorted(self.ts, times[:-1], side="right") - 1
        since, speed = times[:-1] - np.take(self.ts, knots), np.take(self.vs, knots)
        middle = np.take(self.xs, knots) + since * (speed + speeds[:-1]) / 2 + span * mean / 2
        reach = np.maximum(np.abs(gain) / 2 - SLACK, 0.0)
        near = [
            self.dynamics.limits(middle + d, mean - reach, mean + reach)
            for d in (-OVERRUN, OVERRUN)
        ]
        accel, decel = np.max(near, axis=0) + STRAIN
        excess = np.maximum(gain - accel * span, -gain - decel * span)
        return float(excess[(excess > 0) & (mean > SETTLED)].sum())

    def _rate(self, i: int) -> float:
        span = self.ts[i + 1] - self.ts[i]
        return (self.vs[i + 1] - self.vs[i]) / span if span > 0 else 0.0

    def state(self, time: float) -> tuple[float, float]:
        """Front position and speed. Outside the run, those at its nearer end."""
        i = bisect_right(self.ts, time) - 1
        if not 0 <= i < len(self.ts) - 1:
            return self.xs[max(i, 0)], self.vs[max(i, 0)]
        since = time - self.ts[i]
        speed = self.vs[i] + self._rate(i) * since
        return self.xs[i] + (self.vs[i] + speed) / 2 * since, speed

    def authority(self, time: float) -> float:
        return self.dynamics.authority(*self.state(time))

    def reaches(self, x: float) -> float:
        """When the front first is at `x`."""
        return self._crossing(bisect_left(self.xs, x - TOUCH) - 1, x, self.xs, 0.0)

    def passes(self, x: float) -> float:
        """When the front goes beyond `x`."""
        return self._crossing(bisect_right(self.xs, x + TOUCH) - 1, x, self.xs, 0.0)

    def moves_off(self, x: float) -> float | None:
        """When the train last is all but at rest, with its front all but at `x`."""
        near = zip(self.ts, self.xs, self.vs)
        return max((t for t, at, v in near if max(abs(at - x), v) <= AT_REST), default=None)

    def rest(self, start: float, end: float) -> tuple[float, float]:
        """When the wheels stop and start, for a train that stands from one time to another."""
        i, j = bisect_right(self.ts, start + INSTANT) - 1, bisect_left(self.ts, end - INSTANT)
        while i >= 0 and self.vs[i] <= SETTLED:
            start, i = min(start, self.ts[i]), i - 1
        while j < len(self.ts) and self.vs[j] <= SETTLED:
            end, j = max(end, self.ts[j]), j + 1
        return start, end

    def claims(self, x: float) -> float:
        """When the authority goes beyond `x`."""
        ahead, dynamics = self._authorities, self.dynamics
        i = bisect_right(ahead, x + TOUCH) - 1
        if dynamics.steady_brakes or not 0 <= i < len(ahead) - 1:
            return self._crossing(i, x, ahead, 1 / dynamics.decel)
        corners = (self.xs[i], self.vs[i]), (self.xs[i + 1], self.vs[i + 1])
        return self._crossing(i, dynamics.sights(*corners, x), self.xs, 0.0)

    def _crossing(self, i: int, x: float, curve: list[float], lookahead: float) -> float:
        if not 0 <= i < len(self.ts) - 1:
            return self.ts[max(i, 0)]
        rate = self._rate(i)
        gain = max(1 + rate * lookahead, TINY)  # The authority moves at this multiple of the speed.
        since = time_to_cover(max(x - curve[i], 0.0) / gain, self.vs[i], rate)
        return min(self.ts[i] + since, self.ts[i + 1])
