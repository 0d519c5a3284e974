"""Driving up to signals: full power, and full braking for a signal until it clears."""

from __future__ import annotations

import math

from checker.railway.motion.kinematics import speed_after, time_to_cover
from checker.railway.motion.road import Road
from checker.railway.motion.run import Run
from checker.railway.tolerances import NOISE, SETTLED

_GLIDE = 3.0
"""Seconds."""


class Cab:
    """A run in the making, from a state on."""

    def __init__(
        self, road: Road, time: float, x: float, speed: float, glides: bool = True
    ) -> None:
        self.road, self._glides = road, glides and road.dynamics.steady and not road.supervision
        self.ts, self.xs, self.vs = [time], [x], [speed]

    def copy(self) -> Cab:
        twin = Cab(self.road, 0.0, 0.0, 0.0, self._glides)
        twin.ts, twin.xs, twin.vs = self.ts[:], self.xs[:], self.vs[:]
        return twin

    def approach(self, position: float, until: float, signal: bool = True) -> bool:
        """Run towards rest at a position, until a time or the exit. True if at rest.

        Supervision counts only if there is a `signal`.
        """
        end = self.road.end
        if until <= self.ts[-1] or self._glide(position, until):
            return False
        reach = self.road.dynamics.authority(self.xs[-1], self.vs[-1])
        for x, v in self.road.fastest(self.xs[-1], self.vs[-1], max(position, reach), signal):
            t0, x0, v0 = self.ts[-1], self.xs[-1], self.vs[-1]
            if v0 + v <= 0 or x <= x0:
                self.vs[-1] = min(v0, v)
                continue
            whole = 2 * (x - x0) / (v0 + v)
            rate = (v - v0) / whole
            span = min(until - t0, time_to_cover(end - x0, v0, rate) if x > end else whole)
            if span < whole:
                v = max(v0 + rate * span, 0.0)
                self._add(t0 + span, x0 + (v0 + v) / 2 * span, v)
                return False
            self._add(t0 + whole, x, v)
        return True

    def _glide(self, position: float, until: float) -> bool:
        """Meet a signal that is about to clear at one steady rate, not in a sawtooth."""
        accel, decel = self.road.dynamics.accel, self.road.dynamics.decel
        span, x0, v0 = until - self.ts[-1], self.xs[-1], self.vs[-1]
        room = position - x0 - span * v0 / 2
        if span > _GLIDE or room <= 0 or not self._glides:
            return False
        lost = decel * span / 2
        v = math.hypot(lost, speed_after(room, decel)) - lost
        x = x0 + (v0 + v) / 2 * span
        if not -decel * span <= v - v0 <= accel * span or not self.road.ceiling.spans(x0, x, v):
            return False
        self._add(until, x, v)
        return True

    def stand(self, until: float) -> None:
        gone = self.vs[-1] > 0 and self.xs[-1] > self.road.end - SETTLED  # Too fast to stop.
        if until > self.ts[-1] + NOISE and not gone:
            self._add(until, self.xs[-1], 0.0)

    def exit(self) -> Run:
        """Run on to the end of the road."""
        road = self.road
        self.approach(road.dynamics.authority(road.end, road.exit_speed), math.inf, False)
        return Run(self.ts, self.xs, self.vs, road.dynamics)

    def _add(self, time: float, x: float, speed: float) -> None:
        ts, xs, vs = self.ts, self.xs, self.vs
        if time <= ts[-1]:
            return
        if len(ts) > 1:
            straight = vs[-2] + (speed - vs[-2]) * (ts[-1] - ts[-2]) / (time - ts[-2])
            if abs(straight - vs[-1]) * (time - ts[-2]) < 10 * NOISE:
                del ts[-1], xs[-1], vs[-1]
        ts.append(time)
        xs.append(x)
        vs.append(speed)
