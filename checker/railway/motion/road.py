"""What bounds a train's speed along one way: its own rates, the speed limits, and both ends."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np

from checker.railway.caching import cached
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Corner, Zone, envelope
from checker.railway.motion.rates import BOUND, FINE, Grade
from checker.railway.motion.supervision import EndOfAuthority, Supervision
from checker.railway.tolerances import NOISE


class Road:
    def __init__(
        self,
        dynamics: Dynamics,
        zones: Sequence[Zone],
        first: Corner,
        last: Corner,
        supervision: Supervision | None = None,
        terminus: tuple[EndOfAuthority, float] | None = None,
    ) -> None:
        """`first` and `last` are its ends, each with the highest speed there.

        A train that ends at a station must always be able to use the end of authority of its
        `terminus`. With that comes a place beyond which its route is sure not to end.
        """
        self.supervision, self._terminus = supervision, terminus
        self.dynamics, self.zones = dynamics, zones
        (self.start, self.first), (self.end, self.last) = first, last

    def _zones_between(self, start: float, end: float) -> tuple[Zone, ...]:
        first = bisect_left(self.zones, start, key=lambda zone: zone[1])
        last = bisect_right(self.zones, end, key=lambda zone: zone[0])
        zones = [(max(a, start), min(b, end), top) for a, b, top in self.zones[first:last]]
        return tuple(zones or [(start, start, 0.0)])

    def ceiling_between(
        self,
        start: float,
        first: float,
        end: float,
        last: float,
        grade: Grade = BOUND,
        signal: EndOfAuthority | None = None,
    ) -> Ceiling:
        """The fastest run on a part of the road, with a top speed at either end.

        With curves, the grade says whether it bounds all runs or is one that can be driven. A
        supervised train keeps a `signal` in use.
        """
        build = _ceiling.__wrapped__ if self.dynamics.steady else _ceiling
        ceiling = build(self.dynamics, self._zones_between(start, end), first, last, grade)
        if roofs := self._roofs(grade, signal):
            return Ceiling(envelope([ceiling.corners, *roofs], lowest=True), self.dynamics)
        return ceiling

    def at_worst(self, start: float, first: float, end: float, last: float) -> Ceiling:
        """No supervised run to a stop at `end` or beyond need be slower."""
        assert self.supervision
        free = _ceiling(self.dynamics, self._zones_between(start, end), first, last, FINE)
        weakest = Dynamics(self.dynamics.accel, self.dynamics.weakest_decel)
        roof = self.supervision.at_worst.roof(EndOfAuthority(end), weakest, 1)
        return Ceiling(envelope([free.corners, roof], lowest=True), self.dynamics)

    def _roofs(self, grade: Grade, signal: EndOfAuthority | None) -> list[list[Corner]]:
        if not (supervision := self.supervision):
            return []
        if grade.above:
            far = [EndOfAuthority(self._terminus[1])] if self._terminus else []
            return [_roof(supervision.at_best, end, self.dynamics, -1) for end in far]
        ends = filter(None, (signal, self._terminus and self._terminus[0]))
        return [_roof(supervision, end, self.dynamics, 1) for end in ends]

    def speed_for(self, x: float, signal: float) -> float:
        """The highest with which a train at a place can use an end of authority."""
        speed = self.dynamics.speed_for(x, signal)
        for roof in self._roofs(FINE, EndOfAuthority(signal)):
            xs, speeds = np.array(roof).T
            speed = min(speed, math.sqrt(np.interp(x, xs, speeds**2)))
        return speed

    def sight(self, x: float, speed: float) -> float:
        """A train in this state can use any end of authority from here on."""
        own = self.dynamics.authority(x, speed)
        if not self.supervision:
            return own
        return max(own, x + self.supervision.at_worst.distance(EndOfAuthority(0.0), speed))

    @cached
    def ceiling(self) -> Ceiling:
        return self.ceiling_between(self.start, self.first, self.end, self.last)

    @cached
    def entry_speed(self) -> float:
        """The highest that can be driven."""
        if self.supervision:
            return self.ceiling_between(self.start, self.first, self.end, self.last, FINE).first
        if self.dynamics.steady:
            return self.ceiling.first
        zones = self._zones_between(self.start, self.end)
        return next(self.dynamics.fastest(zones, self.first, self.last, FINE))[1]

    @property
    def exit_speed(self) -> float:
        """The highest that is allowed."""
        return min(self.last, self._zones_between(self.end, self.end)[-1][2])

    def fastest(
        self, x: float, speed: float, authority: float, signal: bool = False
    ) -> Iterable[Corner]:
        """What can be driven from a state to rest at a position, which may be past the end.

        If a `signal` is there, a supervised train keeps it in use, or else brakes until it can.
        """
        dynamics, end = self.dynamics, min(authority, self.end)
        if dynamics.steady and not self.supervision:
            return self.ceiling.fastest(x, speed, authority)
        last = min(self.last, dynamics.speed_for(end, authority))
        corners = dynamics.fastest(self._zones_between(min(x, end), end), speed, last, FINE)
        if roofs := self._roofs(FINE, EndOfAuthority(authority) if signal else None):
            under = envelope([[*corners], *roofs], lowest=True)
            corners = iter(envelope([under, dynamics.slowing(x, speed)], lowest=False))
        return chain((c for c in corners if c[0] > x + NOISE), [(authority, 0.0)])


_roof = lru_cache(1024)(Supervision.roof)


@lru_cache(128)
def _ceiling(
    dynamics: Dynamics, zones: tuple[Zone, ...], first: float, last: float, grade: Grade
) -> Ceiling:
    return Ceiling([*dynamics.fastest(zones, first, last, grade)], dynamics)
