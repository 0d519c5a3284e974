"""The way from one stop to the next for the real train, and one run on it from signal to signal."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from checker.railway.caching import cached
from checker.railway.motion.cab import Cab
from checker.railway.motion.curved import dynamics_of
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Array, Corner, Zone
from checker.railway.motion.rates import FINE
from checker.railway.motion.road import Road
from checker.railway.motion.run import Run
from checker.railway.motion.supervision import EndOfAuthority, Supervision, supervision_of
from checker.witness.result import Point
from checker.witness.trip import Trip

HAIR = 1e-6
"""Metres or seconds that are only rounding."""


def dynamics_on(trip: Trip) -> Dynamics:
    forces = trip.motion.forces
    return dynamics_of(trip.train, lambda: tuple((x, forces.gradient(x)) for x in forces.changes))


def supervision_on(trip: Trip) -> Supervision | None:
    train, slopes = trip.train, tuple(trip.motion.forces.slopes)
    if not train.brake_data:
        return None
    size = train.length, train.speed, train.allowance
    return supervision_of(train.brake_data, trip.spec.etcs, size, slopes)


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


class Leg(Road):
    """The way from an entry or a stop to the next stop or the exit.

    A supervised train comes to a stop as if a closed signal stood there.
    """

    def __init__(
        self,
        way: tuple[Dynamics, Sequence[Zone], Supervision | None],
        first: Corner,
        last: Corner,
        halts: bool = False,
    ) -> None:
        super().__init__(way[0], way[1], first, last, way[2])
        self.halts = halts

    @cached
    def free(self) -> list[Point] | None:
        """The run with every signal clear, from time 0."""
        return self.drive(0.0, ())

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

        places = [sighting(signal) for signal in signals]
        if self.supervision and self.free:
            run, loses = Run.of(self.free, self.dynamics), self.supervision.loses
            times = (
                loses(run, EndOfAuthority(signal), 0.0, run.reaches(own))
                for signal, own in zip(signals, places)
            )
            places = [run.state(time)[0] for time in times]
        return np.array(places)

    def drive(self, time: float, signals: Sequence[tuple[float, float]]) -> list[Point] | None:
        """Full power, but full braking for each signal until it clears. None if the train stalls.

        A signal is a place and the time at which it clears. The nearest comes first.
        """
        if self.end - self.start < HAIR:
            return [(time, self.start, 0.0)]
        speed = self.entry_speed
        red = [place for place, clears in signals if clears > time] + [self.end] * self.halts
        if speed and red:
            speed = min(speed, self.speed_for(self.start, red[0]))
        cab = Cab(self, time, self.start, speed, glides=False)
        for place, clears in signals:
            if cab.approach(place, clears):
                cab.stand(clears)
        if self.supervision and self.halts:
            cab.approach(self.end, math.inf)
        run = cab.exit().knots
        return None if self._stalls(run) else run

    def _stalls(self, run: Sequence[Point]) -> bool:
        if self.dynamics.steady:
            return False
        driven = ([a[1:], b[1:]] for a, b in pairwise(run) if b[2] >= a[2])
        return any(any(self.dynamics.creeping(piece, FINE)) for piece in driven)
