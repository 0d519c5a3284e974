"""How one stage is driven, given when its signals clear: flat out, or by its planned run.

Flat out is not always soonest. A planned run may hang back so as to pass a signal at speed, where a
train that rushes up to it has to stop. So the planned run, shifted in time, takes its place:

- if it keeps every time that the plan relies on, and the other does not. By induction, nobody is
  then late without a delay. Where closures repeat, the plan some whole periods later counts too, so
  a train that is too slow for the gap between two closures from a stand takes it as planned;
- if it arrives sooner, by more than it has to wait for a clear road;
- if the train would stall.

In the arrays a row is a signal or a mark, and a column a run.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from checker.delays.drivers import Driver, SteadyDriver
from checker.delays.legs import HAIR
from checker.delays.stages import DEPARTURE, Stage
from checker.railway.motion.kinematics import Array
from checker.witness.motion import TOLERANCE
from checker.witness.result import Point

_HALVINGS = 24
_WORTH = 0.1
"""Seconds that the planned run must gain. It has less from the tolerance of `replay` alone."""


class Driven(NamedTuple):
    times: Array
    """At each mark. The first is the departure, and the last the arrival."""
    shift: Array
    """By how much it is the planned run shifted. Infinite if it is another."""


class Choice:
    def __init__(
        self, stage: Stage, due: Mapping[float, float], period: float | None, one_by_one: bool
    ) -> None:
        """`due` has the latest time at each mark that lets the trains behind run as planned."""
        self._period = period
        self.stage, road, hurry = stage, stage.road, stage.part.hurry if stage.road else 1.0
        due = {DEPARTURE: math.inf, **due}
        due[stage.end.place] = min(due.get(stage.end.place, math.inf), stage.arrive)
        self.marks = sorted(due)
        self.signals = [*sorted(stage.signals, key=lambda signal: signal.place), *stage.headways]
        planned = np.array([stage.planned(place) for place in self.marks])[:, None]
        claims = np.array([signal.claim for signal in self.signals])[:, None]
        self._due = np.array([due[place] for place in self.marks])[:, None] + HAIR
        self._planned = stage.depart + (planned - stage.depart) / hurry
        self._claims = stage.depart + (claims - stage.depart) / hurry
        self._leeway = float((np.maximum(self._due, planned + HAIR) - self._planned).min())
        self._as_planned = hurry == 1
        if not road:
            return
        places = [road.waiting_place(signal.place) for signal in self.signals[: len(stage.signals)]]
        # A train waits outside until it can come in as fast as planned.
        speed = 0.0 if stage.before else min(stage.part.plan.journey.run[0][2], road.entry_speed)
        in_sight = max(road.sight(road.start, speed) - 2 * TOLERANCE, road.start)
        self._at_start = sum(place <= in_sight + TOLERANCE for place in places)
        ahead = np.array([*places[self._at_start :], *[road.end] * len(stage.headways)])
        steady = road.dynamics.steady and not road.supervision
        kind = SteadyDriver if steady and not one_by_one else Driver
        self._driver = kind(road, ahead, _short_of(ahead, np.array(self.marks[1:])))

    def drive(
        self, ready: Array, clears: Array, leaders: Array, bound: NDArray[np.bool_]
    ) -> Driven:
        """`leaders` has the shift of the train that each signal waits for.

        In the runs that are `bound`, the stage keeps to its planned run.
        """
        stage, needs = self.stage, clears - self._claims
        if self._as_planned:  # Two planned runs that are shifted alike still fit.
            needs = np.minimum(needs, leaders)
        shift = np.maximum(ready - stage.depart, needs.max(axis=0, initial=0.0))
        shift[shift < 2 * HAIR] = 0.0
        planned = self._planned + shift
        if not stage.road:
            return Driven(planned, shift)
        times, _ = self._flat_out(ready, clears)
        wait = np.maximum(planned[0] - times[0], 0.0)
        keeps = bound | (planned[-1] + wait + _WORTH < times[-1])
        keeps |= self._spoils_the_plan(times, shift)
        return Driven(
            np.where(keeps, planned, times), np.where(keeps & self._as_planned, shift, math.inf)
        )

    def _spoils_the_plan(self, times: Array, shift: Array) -> NDArray[np.bool_]:
        """Whether these times miss one that is due, which the shifted planned run keeps."""
        if self._period:
            later = np.ceil((shift - self._leeway) / self._period) * self._period
            return np.asarray((times > self._due + later).any(axis=0))
        return np.asarray((shift <= self._leeway) & (times > self._due).any(axis=0))

    def _flat_out(self, ready: Array, clears: Array) -> tuple[Array, Array]:
        """The times, and when the signals on the way clear."""
        depart = np.maximum(ready, clears[: self._at_start].max(axis=0, initial=-math.inf))
        ahead = clears[self._at_start :].copy()
        if self.stage.headways:
            ahead[-1] = -math.inf
        times = self._driver.times(depart, ahead)
        if self.stage.headways and len(soon := np.flatnonzero(times[-1] < clears[-1])):
            # It brakes for the exit for just so long that it is there no sooner than it may be.
            low, high, trial = depart[soon], clears[-1, soon], ahead[:, soon]
            for _ in range(_HALVINGS):
                trial[-1] = middle = (low + high) / 2
                early = self._driver.times(depart[soon], trial)[-1] < clears[-1, soon]
                low, high = np.where(early, middle, low), np.where(early, high, middle)
            trial[-1] = ahead[-1, soon] = high
            times[:, soon] = self._driver.times(depart[soon], trial)
            times[-1, soon] = np.maximum(times[-1, soon], clears[-1, soon])
        return np.vstack([depart, times]), ahead

    def run(self, ready: Array, clears: Array, driven: Driven) -> list[Point]:
        """The points of a leg that has been driven in a single run."""
        stage, depart, arrive = self.stage, float(driven.times[0, 0]), float(driven.times[-1, 0])
        times, ahead = self._flat_out(ready, clears)
        if math.isinf(driven.shift[0]) and np.allclose(times, driven.times, 0.0, 10 * HAIR):
            run = self._driver.run(depart, ahead[:, 0])
            assert run
            return [*run, *[(arrive, *run[-1][1:])] * (arrive > run[-1][0] + HAIR)]
        hurry = stage.part.hurry
        return [
            (depart + (time - stage.depart) / hurry, x, speed * hurry)
            for time, x, speed in stage.planned_run()
        ]

    def hindrance(self, ready: Array, clears: Array) -> tuple[Array, NDArray[np.intp]]:
        """When it would arrive on a clear road, and which signal is most in its way."""
        if not self.stage.road:
            return ready, (clears - ready).argmax(axis=0)
        driver = self._driver
        sighted = np.vstack([np.zeros((self._at_start, 1)), driver.sighted])
        if self.stage.headways:
            sighted[-1] = driver.passing[-1]
        seconds = min(driver.passing[-1, 0], self._planned[-1, 0] - self.stage.depart)
        sighted = sighted if self.stage.road.free else self._claims - self.stage.depart
        return ready + seconds, (clears - sighted).argmax(axis=0)


def _short_of(signals: Array, marks: Array) -> Array:
    """A train that just fits between two borders is clear of one when it stands at the other."""
    nearest = np.append(signals, math.inf)[signals.searchsorted(marks - TOLERANCE + 10 * HAIR)]
    return np.append(np.minimum(marks, nearest - HAIR)[:-1], marks[-1])
