"""A train's motion: time, front position and speed at knots, at constant acceleration between."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

from checker.railway.kinematics import stopping_distance, time_to_cover
from checker.railway.tolerances import AT_REST, INSTANT, SETTLED, TINY, TOUCH


class Run:
    def __init__(self, ts: list[float], xs: list[float], vs: list[float], decel: float) -> None:
        self.ts, self.xs, self.vs, self.decel = ts, xs, vs, decel

    @classmethod
    def through(
        cls, corners: Sequence[tuple[float, float]], decel: float, pace: float = 1.0
    ) -> Run:
        """From time 0, at a share of the speed that is given with each position."""
        xs, vs = [x for x, _ in corners], [v * pace for _, v in corners]
        steps = (2 * (x1 - x0) / max(v0 + v1, TINY) for (x0, v0), (x1, v1) in pairwise(zip(xs, vs)))
        return cls([0.0, *accumulate(steps)], xs, vs, decel)

    @classmethod
    def of(cls, knots: Iterable[tuple[float, float, float]], decel: float) -> Run:
        """With no knot twice, and none in the middle of a steady speed."""
        kept: list[tuple[float, float, float]] = []
        for knot in knots:
            if not kept or knot[0] > kept[-1][0] + INSTANT:
                if len(kept) > 1 and kept[-2][2] == kept[-1][2] == knot[2]:
                    kept.pop()
                kept.append(knot)
        ts, xs, vs = map(list, zip(*kept))
        return cls(ts, xs, vs, decel)

    @property
    def knots(self) -> list[tuple[float, float, float]]:
        return list(zip(self.ts, self.xs, self.vs))

    @cached_property
    def _authorities(self) -> list[float]:
        ahead = (x + stopping_distance(v, self.decel) for x, v in zip(self.xs, self.vs))
        return list(accumulate(ahead, max))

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
        x, speed = self.state(time)
        return x + stopping_distance(speed, self.decel)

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
        ahead = self._authorities
        return self._crossing(bisect_right(ahead, x + TOUCH) - 1, x, ahead, 1 / self.decel)

    def _crossing(self, i: int, x: float, curve: list[float], lookahead: float) -> float:
        if not 0 <= i < len(self.ts) - 1:
            return self.ts[max(i, 0)]
        rate = self._rate(i)
        gain = max(1 + rate * lookahead, TINY)  # The authority moves at this multiple of the speed.
        since = time_to_cover(max(x - curve[i], 0.0) / gain, self.vs[i], rate)
        return min(self.ts[i] + since, self.ts[i + 1])
