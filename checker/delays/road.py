"""The way from one stop to the next for the real train, and one run on it from signal to signal."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from checker.railway.curved import dynamics_of
from checker.railway.dynamics import Dynamics
from checker.railway.kinematics import Array, Corner, Zone
from checker.railway.rates import FINE
from checker.witness.result import Point
from checker.witness.trip import Trip

HAIR = 1e-6
"""Metres or seconds that are only rounding."""


def dynamics_on(trip: Trip) -> Dynamics:
    forces = trip.motion.forces
    return dynamics_of(trip.train, lambda: tuple((x, forces.gradient(x)) for x in forces.changes))


def zones_on(trip: Trip) -> list[Zone]:
    """The top speed by the place of the front. A limit binds until the rear has left it."""
    route, length = trip.route, trip.train.length
    limits = [min(trip.limit(edge), trip.train.speed) for edge in route.edges]
    zones: list[Zone] = []
    for start, end in pairwise(sorted({*route.offsets, *(x + length for x in route.offsets)})):
        middle = (start + end) / 2
        first = min(max(bisect_right(route.offsets, middle - length) - 1, 0), len(limits) - 1)
        top = min(limits[first : bisect_right(route.offsets, middle)])
        zones.append((zones.pop()[0] if zones and zones[-1][2] == top else start, end, top))
    return zones


def reaching(run: Sequence[Point] | Array, places: Array) -> Array:
    """When the front first is at each place."""
    ts, xs, vs = np.asarray(run).T
    if len(ts) == 1:
        return np.full(places.shape, ts[0])
    places = np.minimum(np.maximum(places, xs[0]), xs[-1])
    i = np.maximum(xs.searchsorted(places) - 1, 0)
    gone = places - xs[i]
    share = gone / np.maximum(xs[i + 1] - xs[i], HAIR**2)
    speeds = np.sqrt(vs[i] ** 2 * (1 - share) + vs[i + 1] ** 2 * share)
    return np.asarray(ts[i] + 2 * gone / np.maximum(vs[i] + speeds, HAIR))


class Road:
    def __init__(
        self, dynamics: Dynamics, zones: Sequence[Zone], first: Corner, last: Corner
    ) -> None:
        """`first` and `last` are its ends, each with the highest speed there."""
        self.dynamics, self._zones = dynamics, zones
        self.start, (self.end, self._last) = first[0], last
        self.speed = next(self._fastest(*first), (0.0, 0.0))[1]
        """At the start, with no signal in sight."""
        self.free = self.drive(0.0, ())
        """With every signal clear, from time 0."""

    def _fastest(self, x: float, speed: float) -> Iterator[Corner]:
        end = self.end
        zones = [(max(a, x), min(b, end), top) for a, b, top in self._zones if x < b and a < end]
        if not zones or end - x < HAIR:
            return iter(())
        return self.dynamics.fastest(zones, speed, self._last, FINE)

    def waiting_place(self, signal: float) -> float:
        """A train that needs momentum for a ramp waits where it can still gather it."""
        return max(self.dynamics.rest_by(signal, self.end), self.start)

    def sightings(self, signals: Sequence[float]) -> Array:
        """Where the free run would have to begin braking for each signal."""
        corners = [point[1:] for point in self.free or ()]
        reach = list(accumulate((self.dynamics.authority(*corner) for corner in corners), max))

        def sighting(signal: float) -> float:
            # Braking for a speed limit may keep the authority at a signal: take the last place.
            if (i := bisect_right(reach, signal + HAIR)) in (0, len(reach)):
                return self.end if i else self.start
            return self.dynamics.sights(corners[i - 1], corners[i], signal)

        return np.array([sighting(signal) for signal in signals])

    def drive(self, time: float, signals: Sequence[tuple[float, float]]) -> list[Point] | None:
        """Full power, but full braking for each signal until it clears. None if the train stalls.

        A signal is a place and the time at which it clears. The nearest comes first.
        """
        dynamics, speed = self.dynamics, self.speed
        if speed and (red := [place for place, clears in signals if clears > time]):
            speed = min(speed, dynamics.speed_for(self.start, red[0]))
        run = [(time, self.start, speed)]
        ahead = self._fastest(self.start, speed)
        corner = next(ahead, None)
        for place, clears in signals:
            while corner and clears > run[-1][0] and dynamics.authority(*corner) <= place:
                _advance(run, corner)
                corner = next(ahead, None)
            if clears <= run[-1][0]:
                continue
            if corner and corner[0] > run[-1][1]:
                (_, x0, v0), (x1, v1) = run[-1], corner
                x = dynamics.sights((x0, v0), corner, place)
                v = math.sqrt(max(v0 * v0 + (v1 * v1 - v0 * v0) * (x - x0) / (x1 - x0), 0.0))
                if run[-1][0] + 2 * (x - x0) / max(v0 + v, HAIR) >= clears:
                    continue
                _advance(run, (x, v))
            self._brake(run, clears)
            ahead = self._fastest(*run[-1][1:])
            corner = next(ahead, None)
        for onward in (corner, *ahead) if corner else ():
            _advance(run, onward)
        return None if self._stalls(run) else run

    def _brake(self, run: list[Point], until: float) -> None:
        for x1, v1 in self.dynamics.slowing(*run[-1][1:])[1:]:
            t0, x0, v0 = run[-1]
            if (whole := 2 * (x1 - x0) / max(v0 + v1, HAIR)) > until - t0:
                v = v0 + (v1 - v0) * (until - t0) / whole
                run.append((until, x0 + (v0 + v) / 2 * (until - t0), v))
                return
            run.append((t0 + whole, x1, v1))
        run.append((until, run[-1][1], 0.0))

    def _stalls(self, run: Sequence[Point]) -> bool:
        if self.dynamics.steady:
            return False
        driven = ([a[1:], b[1:]] for a, b in pairwise(run) if b[2] >= a[2])
        return any(any(self.dynamics.creeping(piece, FINE)) for piece in driven)


def _advance(run: list[Point], corner: Corner) -> None:
    (time, x0, v0), (x1, v1) = run[-1], corner
    if x1 > x0:
        run.append((time + 2 * (x1 - x0) / max(v0 + v1, HAIR), x1, v1))
