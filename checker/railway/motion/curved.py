"""The dynamics of a train with traction or braking curves, on the gradients of its way."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Array, Corner, Zone
from checker.railway.motion.rates import (
    BOUND,
    FINE,
    ROUGH_BOUND,
    TOKEN_RATE,
    Grade,
    Rates,
    Steps,
    rates_of,
)
from checker.railway.motion.slopes import EnergyPoint, Slope, backward, onward, until
from checker.railway.tolerances import CREEP, SETTLED
from dsl.model import Train

Profile = tuple[tuple[float, float], ...]
"""Each place where the gradient changes, and the gradient from there on. It is level before."""

_PLAINLY = 1.05
_RUN_UP = 0.02
"""The share by which a train that needs momentum waits further back than it must."""


def dynamics_of(train: Train, profile: Callable[[], Profile]) -> Dynamics:
    if train.curves:
        return _curved(rates_of(train), profile())
    return _steady(train.accel, train.decel)


class Curved(Dynamics):
    steady = False

    def __init__(self, rates: Rates, profile: Profile) -> None:
        self.rates, self.steady_brakes = rates, not rates.curves.brake
        self.changes = [x for x, _ in profile]
        self.gradients = [0.0, *(gradient for _, gradient in profile)]
        self._edges = [-math.inf, *self.changes, math.inf]
        down, up = min(self.gradients), max(self.gradients)
        best = (rates.drive(down, grade).creeping.rates for grade in (BOUND, ROUGH_BOUND))
        super().__init__(max(TOKEN_RATE, *map(max, best)), max(rates.brakes(up).rates))
        self.weakest_decel = min(rates.brakes(down).rates)
        self._always_starts = rates.drive(up, FINE).starting > 0
        self._needing_momentum = cache(self._momentum_ranges)

    def gradient(self, x: float) -> float:
        return self.gradients[bisect_right(self.changes, x)]

    def _stretches(self, start: float, end: float, way: int = 1) -> Iterator[Zone]:
        """From and to where each gradient holds; the last first if `way` is -1."""
        edges, first = self._edges, bisect_right(self.changes, start)
        for i in range(first, max(bisect_left(self.changes, end), first) + 1)[::way]:
            yield max(edges[i], start), min(edges[i + 1], end), self.gradients[i]

    def _slopes(
        self, start: float, end: float, steps: Callable[[float], Steps], way: int = 1
    ) -> Iterator[Slope]:
        return (Slope(a, b, steps(gradient)) for a, b, gradient in self._stretches(start, end, way))

    def _to_rest(self, x: float, speed: float) -> Iterator[tuple[float, float, int, int]]:
        """The points of full braking after the first, each with its gradient's and step's index."""
        energy, i = speed * speed / 2, bisect_right(self.changes, x)
        while energy > 0:
            energies, rates = self.rates.brakes(self.gradients[i])
            step, regime = bisect_left(energies, energy) - 1, i
            if (reach := x + (energy - energies[step]) / rates[step]) <= self._edges[i + 1]:
                x, energy = reach, energies[step]
            else:
                i += 1
                x, energy = self._edges[i], energy - rates[step] * (self._edges[i] - x)
            yield x, energy, regime, step

    def authority(self, x: float, speed: float) -> float:
        if self.steady_brakes:
            return x + speed * speed / (2 * self.decel)
        return max((point[0] for point in self._to_rest(x, speed)), default=x)

    def leverage(self, x: float, speed: float) -> tuple[float, float]:
        if self.steady_brakes or not speed:
            return super().leverage(x, speed)
        here = self.authority(x, speed)
        further, faster = self.authority(x + SETTLED, speed), self.authority(x, speed + SETTLED)
        return (further - here) / SETTLED, (faster - here) / SETTLED

    def regime(self, x: float, speed: float) -> Hashable:
        if self.steady_brakes:
            return None
        return tuple(point[2:] for point in self._to_rest(x, max(speed, SETTLED)))

    def slowing(self, x: float, speed: float) -> list[Corner]:
        return [(x, speed), *_corners(point[:2] for point in self._to_rest(x, speed))]

    def _braking(self, start: float, authority: float) -> Iterator[EnergyPoint]:
        """Backward from rest."""
        return backward(0.0, self._slopes(min(start, authority), authority, self.rates.brakes, -1))

    def speed_for(self, x: float, authority: float) -> float:
        return math.sqrt(2 * max(energy for _, energy in self._braking(x, authority)))

    def fronts(self, authority: float, speeds: Array) -> Array:
        if self.steady_brakes:
            return super().fronts(authority, speeds)
        most = float(speeds.max()) ** 2 / 2
        curve = self._braking(authority - most / self.weakest_decel - 1, authority)
        xs, energies = zip(*until(curve, -1.0, most))
        return np.asarray(np.interp(speeds**2 / 2, energies, xs))

    def sights(self, one: Corner, other: Corner, position: float) -> float:
        (start, v0), (end, v1) = one, other
        if self.steady_brakes or end <= start:
            return super().sights(one, other, position)
        rate = (v1 * v1 - v0 * v0) / (2 * (end - start))
        curve = reversed([*self._braking(start, position)])
        gaps = [(x, energy - v0 * v0 / 2 - rate * (x - start)) for x, energy in curve]
        for (a, short), (b, beyond) in pairwise(gaps):
            if short <= 0 or beyond <= 0:
                return min(a + (b - a) * short / (short - beyond) if short > 0 else a, end)
        return min(max(position, start), end)

    def rising(self, x: float, speed: float, end: float) -> Iterator[Corner]:
        """No run from this state is faster, whatever the speed limits."""
        steps = self._slopes(x, end, lambda slope: self.rates.drive(slope, ROUGH_BOUND).creeping)
        top = max(self.rates.top, speed) ** 2 / 2
        roofed = (slope._replace(roof=top, roof_at_end=top) for slope in steps)
        return _corners(onward(speed * speed / 2, roofed))

    def falling(self, x: float, speed: float, start: float) -> Iterator[Corner]:
        """Backward: no run into this state is faster."""
        return _corners(backward(speed * speed / 2, self._slopes(start, x, self.rates.brakes, -1)))

    def _needs(self, start: float, x: float, speed: float) -> Iterator[EnergyPoint]:
        """Backward: the least energy with which full power leads to a state."""
        steps = self._slopes(start, x, lambda i: self.rates.drive(i, FINE).true.negated(), -1)
        return backward(speed * speed / 2, steps)

    def too_steep(self, x: float) -> tuple[float, float]:
        """From where to where round a place a train cannot start."""

        def steep(i: int) -> bool:
            return (
                0 <= i < len(self.gradients)
                and self.rates.drive(self.gradients[i], FINE).starting <= 0
            )

        first = last = bisect_right(self.changes, x)
        while steep(first - 1):
            first -= 1
        while steep(last + 1):
            last += 1
        return self._edges[first], self._edges[last + 1]

    def speed_needed(self, x: float, target: float) -> float:
        """To get from one place to another without stalling."""
        *_, (_, energy) = self._needs(x, target, 0.0)
        return math.sqrt(2 * energy)

    def run_up(self, x: float, speed: float) -> list[Corner]:
        """One that does not fit on the way starts somewhere before the entry."""
        points = until(self._needs(0.0, x, speed), 0.0)
        if energy := points[-1][1]:
            points.append((-energy / self.accel, 0.0))
        return [*_corners(reversed(points))]

    def _momentum_ranges(self, target: float) -> list[tuple[float, float]]:
        """Where a train must not come to rest, the last first."""
        ranges: list[tuple[float, float]] = []
        for (b, after), (a, before) in pairwise(self._needs(0.0, target, 0.0)):
            if before or after:
                ranges.append((a, ranges.pop()[1] if after else b))
        return [(a - _RUN_UP * (b - a) - 1, b) for a, b in ranges]

    def rest_by(self, x: float, target: float) -> float:
        for start, end in () if self._always_starts else self._needing_momentum(target):
            x = start if start < x < end else x
        return x

    def limits(self, x: Array, low: Array, high: Array) -> tuple[Array, Array]:
        gradient = np.take(self.gradients, np.searchsorted(self.changes, x, side="right"))
        decel = np.maximum(self.rates.decel(gradient, low, high), 0.0)  # It can hold its speed.
        return self.rates.accel(gradient, low, high), decel

    def creeping(self, corners: Sequence[Corner], grade: Grade) -> Iterator[Zone]:
        for (a, v0), (b, v1) in () if self._always_starts else pairwise(corners):
            slow = max(v0, v1) <= CREEP + SETTLED and b > a
            if slow and (rate := self.rates.drive(self.gradient((a + b) / 2), grade).starting) <= 0:
                yield a, b, rate

    def fastest(
        self, zones: Sequence[Zone], first: float, last: float, grade: Grade
    ) -> Iterator[Corner]:
        """The brakes set a roof, and full power climbs under it."""
        rates = self.rates
        roof = self._roof(zones, last * last / 2, grade)
        slopes = [
            Slope(a, b, rates.drive(self.gradient((a + b) / 2), grade).creeping, high, low)
            for (a, high), (b, low) in pairwise(roof)
            if b > a
        ]
        energy = min(first * first / 2, roof[0][1])
        return _corners(onward(energy, slopes) if slopes else [(roof[0][0], energy)] * 2)

    def _roof(self, zones: Sequence[Zone], energy: float, grade: Grade) -> list[EnergyPoint]:
        """The most energy from which the train can brake for every limit, and down to `energy`."""
        points: list[EnergyPoint] = []
        for start, end, top in reversed(zones):
            for a, b, gradient in self._stretches(start, end, -1):
                most = top * top / 2
                if not grade.above:
                    drive = self.rates.drive(gradient, grade)
                    # Faster than its brakes hold, a train can go only if it need not slow down.
                    coasts = min(energy, most) > _PLAINLY * drive.held
                    most = min(most, drive.safe, math.inf if coasts else drive.held)
                own = [*backward(energy, [Slope(a, b, self.rates.brakes(gradient), most, most)])]
                points += own[1:] if points[-1:] == own[:1] else own
                energy = own[-1][1]
        return points[::-1]


def _corners(points: Iterable[EnergyPoint]) -> Iterator[Corner]:
    return ((x, math.sqrt(2 * energy) if energy > 0 else 0.0) for x, energy in points)


_steady, _curved = lru_cache(256)(Dynamics), lru_cache(4096)(Curved)
