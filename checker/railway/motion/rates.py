"""A stock's acceleration and deceleration by speed and gradient: exact, and as tables of steps.

On steps, half the squared speed (*energy*) is straight in the distance, so a run needs no numerical
integration. Steps above the true curve bound every real run. Steps below it can be driven.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from checker.railway.motion.kinematics import Array
from checker.railway.tolerances import CREEP, FEEBLE
from dsl.model import GRAVITY, Curves, Train

_SLIGHT = 0.002
"""Metres per second squared. Below it, steps are of equal height and not in proportion."""
TOKEN_RATE = 0.01
"""Metres per second squared, with which a train that cannot start is made to creep."""


class Grade(NamedTuple):
    variation: float
    """The share by which the true rate changes over one step."""
    above: bool


BOUND = Grade(0.002, True)
ROUGH_BOUND = Grade(0.01, True)
FINE = Grade(0.008, False)
COARSE = Grade(0.025, False)
CLOSE_BOUND, CLOSE = Grade(0.0003, True), Grade(0.0003, False)
"""For a climb on which a train nearly stalls, so that small errors add up to a large share."""


class Steps(NamedTuple):
    energies: list[float]
    """From zero to infinity."""
    rates: list[float]
    """One between each two energies."""

    def negated(self) -> Steps:
        return Steps(self.energies, [-rate for rate in self.rates])


class Drive(NamedTuple):
    """Full power on one gradient."""

    true: Steps
    creeping: Steps
    """The same, except that the train always gets up to `CREEP`, so that no run ends early."""
    starting: float
    """The true rate up to that speed."""
    safe: float
    """The energy above which it slows faster than its brakes would."""
    held: float
    """The energy above which the brakes can only keep its speed."""


class Rates:
    """Of a train in slow motion."""

    def __init__(self, curves: Curves, top: float, accel: float, decel: float) -> None:
        self.curves, self.top, self._cap = curves, top, accel
        self._speeds, self._forces = np.array(curves.effort or [(0.0, 0.0)]).T
        self.brake_speeds, self._brakes = np.array(curves.brake or [(0.0, decel)]).T
        self.drive, self.brakes = cache(self._drive), cache(self._brake)
        self._bands = cache(self._band)

    def pull(self, gradient: ArrayLike) -> Array:
        return np.asarray(np.multiply(gradient, GRAVITY / self.curves.rotating))

    def _on_the_level(self, speed: Array) -> Array:
        curves, (a, b, c) = self.curves, self.curves.resistance
        if not curves.effort:
            return np.full(speed.shape, math.inf)
        force = np.interp(speed, self._speeds, self._forces) - a - (b + c * speed) * speed
        return np.asarray(force / (curves.mass * curves.rotating))

    def accel(self, gradient: ArrayLike, low: ArrayLike, high: ArrayLike | None = None) -> Array:
        """The least over a range of speeds. It bulges upward between the points of `effort`."""
        low = np.asarray(low, float)
        level = self._on_the_level(low)
        if high is not None:
            high = np.asarray(high, float)
            within = (low[..., None] < self._speeds) & (self._speeds < high[..., None])
            points = np.where(within, self._on_the_level(self._speeds), math.inf).min(axis=-1)
            level = np.minimum(np.minimum(level, self._on_the_level(high)), points)
        return np.asarray(np.minimum(level - self.pull(gradient), self._cap))

    def decel(self, gradient: ArrayLike, low: ArrayLike, high: ArrayLike | None = None) -> Array:
        """The least over a range of speeds. It may be negative."""
        low = np.asarray(low, float)
        within = np.clip(
            self.brake_speeds, low[..., None], np.asarray(low if high is None else high)[..., None]
        )
        steps = np.maximum(np.searchsorted(self.brake_speeds, within, side="right") - 1, 0)
        return np.asarray(
            self._brakes[steps].min(axis=-1) + self.pull(gradient) * bool(self.curves.brake)
        )

    def _brake(self, gradient: float) -> Steps:
        rates = np.maximum(self.decel(gradient, self.brake_speeds), FEEBLE)
        return Steps([*(self.brake_speeds**2 / 2).tolist(), math.inf], rates.tolist())

    def _band(self, grade: Grade) -> tuple[Array, Array]:
        """Narrow bands of speed up to the top, and the best or the worst level rate in each."""
        count = math.ceil(math.log(max(self.top / CREEP, 2.0)) / (grade.variation / 4))
        even = CREEP * np.exp(np.arange(count + 1) * grade.variation / 4)
        marks = np.concatenate([self._speeds, self.brake_speeds])
        speeds = np.union1d([0.0, *marks[marks < even[-1]]], even)
        level = self._on_the_level(speeds)
        if not grade.above:
            return speeds, np.minimum(level[:-1], level[1:])
        inertia = self.curves.mass * self.curves.rotating
        bulge = self.curves.resistance[2] * np.diff(speeds) ** 2 / (4 * inertia)
        return speeds, np.maximum(level[:-1], level[1:]) + bulge

    def _drive(self, gradient: float, grade: Grade) -> Drive:
        speeds, level = self._bands(grade)
        rates = np.minimum(level - self.pull(gradient), self._cap)
        brakes = self.decel(gradient, speeds[:-1])
        safe, held = (
            _energy_below(speeds, own) for own in (rates < -np.maximum(brakes, 0), brakes <= FEEBLE)
        )
        rates = np.maximum(rates, -np.maximum(brakes, FEEBLE))
        height = np.floor(np.sign(rates) * np.log1p(np.abs(rates) / _SLIGHT) / grade.variation)
        apart = (np.diff(height) != 0) | (np.diff(brakes) != 0) | (np.diff(rates > 0) != 0)
        slow = speeds[:-1] < CREEP
        starts = np.flatnonzero(np.append(True, apart | (slow[:-1] & (rates[:-1] <= 0))))
        merged = (np.maximum if grade.above else np.minimum).reduceat(rates, starts)
        energies = [*(speeds[starts] ** 2 / 2).tolist(), math.inf]
        token = np.where(slow[starts] & (merged <= 0), TOKEN_RATE, merged)
        true, creeping = Steps(energies, merged.tolist()), Steps(energies, token.tolist())
        starting = (np.max if grade.above else np.min)(rates[slow])
        return Drive(true, creeping, float(starting), safe, held)


def _energy_below(speeds: Array, bands: NDArray[np.bool_]) -> float:
    """Just short of the first of some bands, so that no instant is on a step of the brake."""
    if not bands.any():
        return math.inf
    return max(float(speeds[bands.argmax()]) - CREEP, CREEP) ** 2 / 2


def rates_of(train: Train) -> Rates:
    return _rates(train.curves or Curves(), train.speed, train.accel, train.decel)


_rates = lru_cache(256)(Rates)


def starting_rates(train: Train) -> tuple[float, float]:
    """The acceleration and deceleration at walking pace on the level, for rough guesses."""
    if not train.curves:
        return train.accel, train.decel
    return _starting(rates_of(train))


@lru_cache(256)
def _starting(rates: Rates) -> tuple[float, float]:
    return max(float(rates.accel(0.0, 1.0)), _SLIGHT), float(rates.decel(0.0, 0.0))


def can_stop(train: Train, gradient: float) -> bool:
    curves = train.curves
    if not curves or not curves.brake:
        return True
    return curves.brake[0][1] + gradient * GRAVITY / curves.rotating > 0
