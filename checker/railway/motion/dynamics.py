"""The seam for a train's dynamics on its way. Constant rates are the simplest case."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from checker.railway.motion.kinematics import Array, Corner, Zone, speed_after, stopping_distance
from checker.railway.motion.rates import Grade


class Dynamics:
    steady = True
    """The rates are the same at every place and speed."""
    steady_brakes = True
    changes: Sequence[float] = ()
    """The places where the gradient changes, for a train that feels it."""

    def __init__(self, accel: float, decel: float) -> None:
        self.accel, self.decel = accel, decel
        """No rate is higher."""
        self.weakest_decel = decel
        self.peak_rate = accel * decel / (accel + decel)
        """A run from rest to rest over a distance peaks as if it accelerated at this rate."""

    def authority(self, x: float, speed: float) -> float:
        """Where full braking brings the front to rest."""
        return x + speed * speed / (2 * self.decel)

    def leverage(self, x: float, speed: float) -> tuple[float, float]:
        """How fast the authority grows with the position, and with the speed."""
        return 1.0, speed / self.decel

    def regime(self, x: float, speed: float) -> Hashable:
        """Between states of one regime the authority is linear in the place and speed squared."""
        return None

    def speed_for(self, x: float, authority: float) -> float:
        return speed_after(authority - x, self.decel)

    def fronts(self, authority: float, speeds: Array) -> Array:
        """Where a train with this authority is at each speed."""
        return authority - speeds**2 / (2 * self.decel)

    def sights(self, one: Corner, other: Corner, position: float) -> float:
        """Where between two corners the authority first is at a position."""
        near, far = self.authority(*one), self.authority(*other)
        share = min(max((position - near) / (far - near), 0.0), 1.0) if far > near else 0.0
        return one[0] + share * (other[0] - one[0])

    def slowing(self, x: float, speed: float) -> list[Corner]:
        """Full braking from a state to rest."""
        return [(x, speed), (self.authority(x, speed), 0.0)]

    def run_up(self, x: float, speed: float) -> list[Corner]:
        """Full acceleration from rest to a state."""
        return [(x - stopping_distance(speed, self.accel), 0.0), (x, speed)]

    def rest_by(self, x: float, target: float) -> float:
        """The last place up to `x` from which a train at rest can still get to a target."""
        return x

    def limits(self, x: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The acceleration and the deceleration at each place that hold for a range of speeds."""
        return np.full(x.shape, self.accel), np.full(x.shape, self.decel)

    def creeping(self, corners: Sequence[Corner], grade: Grade) -> Iterator[Zone]:
        """From where to where a fastest run only pretends to move, and the true acceleration."""
        return iter(())

    def fastest(
        self, zones: Sequence[Zone], first: float, last: float, grade: Grade
    ) -> Iterator[Corner]:
        """Through some zones, with a top speed at either end."""
        accel, decel = self.accel, self.decel
        caps = [zone[2] for zone in zones]
        speeds = [min(pair) for pair in pairwise([first, *caps, last])]
        for i, (start, end, _) in enumerate(zones):
            speeds[i + 1] = min(
                speeds[i + 1], math.hypot(speeds[i], speed_after(end - start, accel))
            )
        for i, (start, end, _) in reversed(list(enumerate(zones))):
            speeds[i] = min(speeds[i], math.hypot(speeds[i + 1], speed_after(end - start, decel)))
        yield zones[0][0], speeds[0]
        for (start, end, cap), (v0, v1) in zip(zones, pairwise(speeds)):
            origin = start - stopping_distance(v0, accel)
            authority = end + stopping_distance(v1, decel)
            top = min(cap, speed_after(authority - origin, self.peak_rate))
            rise = min(max(origin + stopping_distance(top, accel), start), end)
            fall = min(max(authority - stopping_distance(top, decel), rise), end)
            yield from ((rise, top), (fall, top), (end, v1))
