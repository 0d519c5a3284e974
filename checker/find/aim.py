"""What retiming strives for once a plan is kept."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from checker.find.speed_profile import SpeedProfile
from checker.railway.parts import spans
from checker.railway.problem import Measure, weight
from checker.railway.trip import Moment
from checker.solvers.lp import Program

_GOAL = 10.0
"""The worth of a second off every train's cost."""


@dataclass(frozen=True)
class Aim:
    measure: Measure | None = None
    pull: tuple[Moment, float] | None = None
    """Make a moment early (1) or late (-1)."""
    margin: float = 0.0
    """Metres of play to win on either side of each added border."""
    pinned: bool = False
    """The added borders stay where they are."""

    def enrol(self, lp: Program, free: Mapping[str, SpeedProfile], strength: float) -> None:
        """Add it to the costs of a program that moves these trains."""
        profiles = free.values()
        if self.pull:
            moment, sign = self.pull
            lp.cost(free[moment.train].moments[moment].dt, sign * _GOAL * strength)
        if self.measure == "longest":
            own = spans(profile.train for profile in profiles)
            ends = [(free[a.name].knots[0], free[b.name].knots[-1]) for a, b in own]
            worst, now = (
                lp.variable(-math.inf, math.inf),
                max(end.t - start.t for start, end in ends),
            )
            lp.cost(worst, _GOAL * strength)
            for start, end in ends:
                lp.keep(end.time, (start.t + now, [(start.dt, 1.0), (worst, 1.0)]), 0.0, 0.0)
        elif self.measure:
            scale = _GOAL * strength / (sum(profile.train.weight for profile in profiles) or 1.0)
            for profile in profiles:
                lp.cost(profile.knots[-1].dt, scale * weight(self.measure, profile.train))
                if self.measure == "travel":
                    lp.cost(profile.knots[0].dt, -scale * weight(self.measure, profile.train))
