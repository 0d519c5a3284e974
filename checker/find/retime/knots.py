"""A state on a run that a linear program can move in time, place and speed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.supervision import EndOfAuthority, Supervision
from checker.solvers.lp import Linear

_DIFFERENCE = 1e-4
PHYSICS = 1e4
"""The penalty for a metre that no train can run. It outweighs all else."""


@dataclass(eq=False, slots=True)
class Knot:
    t: float
    x: float
    v: float
    place: tuple[float, float] | None = None
    """Where a pinned knot must stay: at the entry, a stop, a change of limit or gradient, or
    the exit. With a pace, each corner of the fastest run has one that may be anywhere."""
    top: float = math.inf
    """The speed limit from a pinned knot to the next."""
    anchored: bool = False
    """It is kept at or beyond a place, which the knots before it may need to move back from."""
    dt: int = 0
    dx: int = 0
    dv: int = 0
    stride: float = 1.0
    """How far one step may change its speed: less after a swing, and more while it drifts."""
    last: float = 0.0
    """Its last change of speed."""

    @property
    def time(self) -> Linear:
        return self.t, [(self.dt, 1.0)]

    @property
    def front(self) -> Linear:
        return self.x, [(self.dx, 1.0)]

    def supervised(self, supervision: Supervision, end: EndOfAuthority) -> Linear:
        """The nearest place for an end of authority that it can use."""
        distance = supervision.distance(end, self.v)
        by_speed = (supervision.distance(end, self.v + _DIFFERENCE) - distance) / _DIFFERENCE
        return self.x + distance, [(self.dx, 1.0), (self.dv, by_speed)]

    def authority(self, dynamics: Dynamics) -> Linear:
        by_place, by_speed = dynamics.leverage(self.x, self.v)
        return dynamics.authority(self.x, self.v), [(self.dx, by_place), (self.dv, by_speed)]
