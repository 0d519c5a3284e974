"""When a train that drives from signal to signal passes each mark, in many runs.

Both drivers give the same times. In their arrays a row is a signal or a mark, and a column a run.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from checker.delays.legs import HAIR, Leg, reaching
from checker.railway.motion.kinematics import Array
from checker.witness.result import Point


class Driver:
    """Drives each run that a signal checks on its own. That serves any train."""

    def __init__(self, road: Leg, signals: Array, marks: Array) -> None:
        """Both are ascending places. The last mark is the end of the road."""
        self.road, self.signals, self.marks = road, signals, marks
        self.free = np.array(road.free or [(math.inf, road.start, 0.0)])
        self.sightings = road.sightings(signals.tolist())
        self.sighted = reaching(self.free, self.sightings)[:, None]
        """The seconds from the departure to each sighting, in the free run."""
        self.passing = reaching(self.free, marks)[:, None]

    def run(self, depart: float, clears: Array) -> list[Point] | None:
        return self.road.drive(depart, [*zip(self.signals.tolist(), clears.tolist())])

    def times(self, depart: Array, clears: Array) -> Array:
        """They are infinite in a run in which the train stalls."""
        times = depart + self.passing
        red = clears > depart + self.sighted
        if len(checked := np.flatnonzero(red.any(axis=0))):
            times[:, checked] = self._checked(depart[checked], clears[:, checked], red)
        return times

    def _checked(self, depart: Array, clears: Array, red: NDArray[np.bool_]) -> Array:
        """A signal that is not `red` for the free run is clear for every slower one too."""
        times = np.full((len(self.marks), len(depart)), math.inf)
        for i, time in enumerate(depart.tolist()):
            if run := self.run(time, clears[:, i]):
                times[:, i] = reaching(run, self.marks)
        return times


class SteadyDriver(Driver):
    """Drives all runs at once, in closed form. That takes constant rates.

    Whatever has checked it, the train goes on as if it had left some *origin* at some time under
    full power, until it *joins* its free run. From there it has a constant *lag* behind that.
    """

    def __init__(self, road: Leg, signals: Array, marks: Array) -> None:
        super().__init__(road, signals, marks)
        self._accel, self._decel = road.dynamics.accel, road.dynamics.decel
        _, xs, vs = self.free.T
        self._origins = np.maximum.accumulate(xs - vs**2 / (2 * self._accel))
        self._beyond_sighting = marks.searchsorted(self.sightings, side="right")
        self._beyond_signal = marks.searchsorted(signals, side="right")

    def _state(self, time: Array, x: Array | float, speed: Array) -> Array:
        """The rows are origin, time there, join and lag."""
        origin, left = x - speed**2 / (2 * self._accel), time - speed / self._accel
        join = np.interp(origin, self._origins, self.free[:, 1])
        joined = left + np.sqrt(np.maximum(join - origin, 0.0) * (2 / self._accel))
        return np.array([origin, left, join, joined - reaching(self.free, join)])

    def _at(self, state: Array, x: Array, free: Array) -> Array:
        """When it is at places which the free run reaches at the times `free`."""
        origin, left, join, lag = state
        rising = left + np.sqrt(np.maximum(x - origin, 0.0) * (2 / self._accel))
        return np.asarray(np.where(x <= join, rising, lag + free))

    def _checked(self, depart: Array, clears: Array, red: NDArray[np.bool_]) -> Array:
        road, accel, decel, marks = self.road, self._accel, self._decel, self.marks[:, None]
        room = np.where(clears > depart, self.signals[:, None], math.inf).min(axis=0) - road.start
        state = self._state(
            depart, road.start, np.minimum(np.sqrt(2 * decel * room), road.entry_speed)
        )
        times, done = np.empty((len(marks), len(depart))), 0
        for i in np.flatnonzero(red.any(axis=1)).tolist():
            signal, near, far = self.signals[i], self._beyond_sighting[i], self._beyond_signal[i]
            if far > done:
                times[done:far] = self._at(state, marks[done:far], self.passing[done:far])
                done = far
            peak = state[0] + (signal - state[0]) * (decel / (accel + decel))
            sighting = np.maximum(peak, self.sightings[i])
            sighted = self._at(state, sighting, self.sighted[i])
            if not len(held := np.flatnonzero(clears[i] > sighted)):
                continue
            sighting, sighted, until = sighting[held], sighted[held], clears[i, held]
            at_rest = sighted + np.sqrt(np.maximum(signal - sighting, 0.0) * (2 / decel))
            speed = np.maximum(at_rest - until, 0.0) * decel
            x = signal - speed**2 / (2 * decel)
            state[:, held] = onward = self._state(until, x, speed)
            if far > near:
                passed = marks[near:far]
                braking = at_rest - np.sqrt((signal - passed) * (2 / decel))
                later = self._at(onward, passed, self.passing[near:far])
                later = np.where(passed <= x + HAIR**2, braking, later)
                times[near:far, held] = np.where(passed > sighting, later, times[near:far, held])
        times[done:] = self._at(state, marks[done:], self.passing[done:])
        return times
