"""What retiming strives for once a plan is kept."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from checker.find.retime.speed_profile import SpeedProfile
from checker.railway.objective import Cost, Objective
from checker.railway.parts import whole
from checker.railway.trip import Moment
from checker.solvers.lp import Linear, Program

_GOAL = 10.0
"""The worth of a second off every train's cost."""


@dataclass(frozen=True)
class Aim:
    objective: Objective | None = None
    pull: tuple[Moment, float] | None = None
    """Make a moment early (1) or late (-1)."""
    margin: float = 0.0
    """Metres of play to win on either side of each added border."""
    pinned: bool = False
    """The added borders stay where they are."""
    movable: frozenset[int] = frozenset()
    """Sections whose borders may move, even though trains that are frozen pass them."""

    def enrol(self, lp: Program, free: Mapping[str, SpeedProfile], strength: float) -> None:
        """Add it to the costs of a program that moves these trains."""
        if self.pull:
            moment, sign = self.pull
            lp.cost(free[moment.train].moments[moment].dt, sign * _GOAL * strength)
        if self.objective:
            _lower(self.objective, lp, free, _GOAL * strength)


def _lower(
    objective: Objective, lp: Program, free: Mapping[str, SpeedProfile], goal: float
) -> None:
    costs: dict[str, list[Linear]] = defaultdict(list)
    for name, profile in free.items():
        costs[whole(name)] += (_linear(own, lp, profile) for own in objective.costs(profile.train))
    totals = [
        (sum(value for value, _ in own), [term for _, terms in own for term in terms])
        for own in costs.values()
    ]
    if objective.worst:
        worst, now = lp.variable(-math.inf, math.inf), max(value for value, _ in totals)
        lp.cost(worst, goal)
        for total in totals:
            lp.keep(total, (now, [(worst, 1.0)]), 0.0, 0.0)
        return
    scale = goal / (sum(profile.train.weight for profile in free.values()) or 1.0)
    for variable, factor in (term for _, terms in totals for term in terms):
        lp.cost(variable, scale * factor)


def _linear(cost: Cost, lp: Program, profile: SpeedProfile) -> Linear:
    ends = [(profile.moments[m], sign) for m, sign in ((cost.then, 1.0), (cost.first, -1.0)) if m]
    now = sum(sign * knot.t for knot, sign in ends) - cost.free
    terms = [(knot.dt, sign) for knot, sign in ends]
    if not cost.linear:
        # A further variable is the change of the seconds that are charged.
        charged = max(now, 0.0)
        change = lp.variable(-charged, math.inf)
        lp.keep((now, terms), (charged, [(change, 1.0)]), 0.0, 0.0)
        now, terms = charged, [(change, 1.0)]
    return cost.weight * now, [(variable, cost.weight * sign) for variable, sign in terms]
