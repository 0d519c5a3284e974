"""What bounds a train's speed along one way: its own rates, the speed limits, and both ends."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

from checker.railway.caching import cached
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Corner, Zone
from checker.railway.motion.rates import BOUND, FINE, Grade
from checker.railway.tolerances import NOISE


class Road:
    def __init__(
        self, dynamics: Dynamics, zones: Sequence[Zone], first: Corner, last: Corner
    ) -> None:
        """`first` and `last` are its ends, each with the highest speed there."""
        self.dynamics, self.zones = dynamics, zones
        (self.start, self.first), (self.end, self.last) = first, last

    def _zones_between(self, start: float, end: float) -> tuple[Zone, ...]:
        first = bisect_left(self.zones, start, key=lambda zone: zone[1])
        last = bisect_right(self.zones, end, key=lambda zone: zone[0])
        zones = [(max(a, start), min(b, end), top) for a, b, top in self.zones[first:last]]
        return tuple(zones or [(start, start, 0.0)])

    def ceiling_between(
        self, start: float, first: float, end: float, last: float, grade: Grade = BOUND
    ) -> Ceiling:
        """The fastest run on a part of the road, with a top speed at either end.

        With curves, the grade says whether it bounds all runs or is one that can be driven.
        """
        build = _ceiling.__wrapped__ if self.dynamics.steady else _ceiling
        return build(self.dynamics, self._zones_between(start, end), first, last, grade)

    @cached
    def ceiling(self) -> Ceiling:
        return self.ceiling_between(self.start, self.first, self.end, self.last)

    @cached
    def entry_speed(self) -> float:
        """The highest that can be driven."""
        if self.dynamics.steady:
            return self.ceiling.first
        zones = self._zones_between(self.start, self.end)
        return next(self.dynamics.fastest(zones, self.first, self.last, FINE))[1]

    @property
    def exit_speed(self) -> float:
        """The highest that is allowed."""
        return min(self.last, self._zones_between(self.end, self.end)[-1][2])

    def fastest(self, x: float, speed: float, authority: float) -> Iterable[Corner]:
        """What can be driven from a state to rest at a position, which may be past the end."""
        dynamics, end = self.dynamics, min(authority, self.end)
        if dynamics.steady:
            return self.ceiling.fastest(x, speed, authority)
        last = min(self.last, dynamics.speed_for(end, authority))
        corners = dynamics.fastest(self._zones_between(min(x, end), end), speed, last, FINE)
        return chain((c for c in corners if c[0] > x + NOISE), [(authority, 0.0)])


@lru_cache(128)
def _ceiling(
    dynamics: Dynamics, zones: tuple[Zone, ...], first: float, last: float, grade: Grade
) -> Ceiling:
    return Ceiling([*dynamics.fastest(zones, first, last, grade)], dynamics)
