"""A run in the making: towards a signal at full power, until it clears."""

from __future__ import annotations

import math

from checker.railway.course import Course
from checker.railway.kinematics import speed_after, time_to_cover
from checker.railway.run import Run
from checker.railway.tolerances import NOISE, SETTLED

_GLIDE = 3.0


class Cab:
    def __init__(self, course: Course, time: float, x: float, speed: float) -> None:
        self.course = course
        self.ts, self.xs, self.vs = [time], [x], [speed]

    def copy(self) -> Cab:
        twin = Cab(self.course, 0.0, 0.0, 0.0)
        twin.ts, twin.xs, twin.vs = self.ts[:], self.xs[:], self.vs[:]
        return twin

    def approach(self, position: float, until: float) -> bool:
        """Run towards rest at a position, until a time or the exit. True if at rest."""
        end = self.course.end
        if until <= self.ts[-1] or self._glide(position, until):
            return False
        reach = self.course.dynamics.authority(self.xs[-1], self.vs[-1])
        for x, v in self.course.fastest(self.xs[-1], self.vs[-1], max(position, reach)):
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
        train = self.course.train
        span, x0, v0 = until - self.ts[-1], self.xs[-1], self.vs[-1]
        room = position - x0 - span * v0 / 2
        if span > _GLIDE or room <= 0 or train.curves:
            return False
        lost = train.decel * span / 2
        v = math.hypot(lost, speed_after(room, train.decel)) - lost
        x = x0 + (v0 + v) / 2 * span
        if not -train.decel * span <= v - v0 <= train.accel * span or not self.course.ceiling.spans(
            x0, x, v
        ):
            return False
        self._add(until, x, v)
        return True

    def stand(self, until: float) -> None:
        gone = self.vs[-1] > 0 and self.xs[-1] > self.course.end - SETTLED  # Too fast to stop.
        if until > self.ts[-1] + NOISE and not gone:
            self._add(until, self.xs[-1], 0.0)

    def exit(self) -> Run:
        course = self.course
        last = min(course.train.exit.speed.high, course.zones[-1][2])
        self.approach(course.dynamics.authority(course.end, last), math.inf)
        return Run(self.ts, self.xs, self.vs, course.dynamics)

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
