"""A train's traction and braking curves as rows of a linear program."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from checker.find.retime.knots import PHYSICS, Knot
from checker.railway.motion.curved import Curved
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.run import Run
from checker.railway.tolerances import INSTANT, SETTLED, SLACK
from checker.solvers.lp import Program

_SLIGHT = 0.02
"""Metres per second squared. A rate near zero may change by a share of this."""
_NEARBY = 0.05
"""Metres per second, over which the slope of a curve is taken."""


def bends(run: Run, share: float) -> Iterator[int]:
    """The inner knots at which the rate has changed by a share since the last of them."""
    rates = np.diff(run.vs) / np.maximum(np.diff(run.ts), INSTANT)
    since = rates[:1].sum()
    for i, rate in enumerate(rates.tolist()):
        if abs(rate - since) > share * max(abs(since), _SLIGHT) or (rate == 0) != (since == 0):
            since = rate
            yield i


def too_coarse(knots: list[Knot], dynamics: Dynamics, share: float) -> Iterator[float]:
    """The middle of each segment at full power over which the limit changes by over a share."""
    xs, speeds = (np.array([getattr(knot, axis) for knot in knots]) for axis in "xv")
    middles, ends = (xs[:-1] + xs[1:]) / 2, (speeds[:-1], speeds[1:])
    least = dynamics.limits(middles, np.minimum(*ends), np.maximum(*ends))[0]
    most = np.maximum(*(dynamics.limits(middles, end, end)[0] for end in ends))
    for (a, b), low, high in zip(pairwise(knots), least.tolist(), most.tolist()):
        play = share * max(abs(low), _SLIGHT)
        if high - low > play and b.v - a.v > (low - play) * (b.t - a.t) and b.t > a.t + 0.1:
            yield (a.t + b.t) / 2


def enrol_curves(lp: Program, knots: list[Knot], dynamics: Dynamics) -> None:
    """There is a pinned knot at each change of gradient, so a segment has just one."""
    if not isinstance(dynamics, Curved):
        return
    rates, speeds = dynamics.rates, np.array([knot.v for knot in knots])
    gradients = np.array([*_gradients(knots, dynamics)])
    low, high = np.minimum(speeds[:-1], speeds[1:]), np.maximum(speeds[:-1], speeds[1:])
    inset = np.minimum(SLACK / 2, (high - low) / 2)
    weakest = rates.accel(gradients, low, high).tolist()
    brakes = rates.decel(gradients, low + inset, high - inset).tolist()
    ends = []
    for at in (speeds[:-1], speeds[1:]):
        rise = rates.accel(gradients, at + _NEARBY) - rates.accel(gradients, at - _NEARBY)
        ends.append(zip(rates.accel(gradients, at).tolist(), (rise / (2 * _NEARBY)).tolist()))
    for (a, b), least, brake, gradient, *both in zip(
        pairwise(knots), weakest, brakes, gradients, *ends
    ):
        span, gain = b.t - a.t, b.v - a.v
        lp.at_most([(a.dt, 1.0), (b.dt, -1.0)], span)
        if a.top == 0:  # A train may stand where it could not start.
            continue
        # Where the curve sags between the ends, the weaker end stands for that place.
        sag = min(rate for rate, _ in both) - least
        for end, (rate, slope) in zip((a, b), both):
            rate = max(rate - sag, least)
            by_a, by_b = (span * slope * (knot is end) for knot in (a, b))
            terms = (b.dv, 1 - by_b), (a.dv, -1 - by_a), (b.dt, -rate), (a.dt, rate)
            lp.at_most(terms, rate * span - gain, PHYSICS)
        terms = (b.dv, -1.0), (a.dv, 1.0), (b.dt, -brake), (a.dt, brake)
        lp.at_most(terms, brake * span + gain, PHYSICS)
        if not dynamics.steady_brakes:
            slowest, fastest = _holding(dynamics, gradient, a.v, b.v, -gain / max(span, INSTANT))
            lp.at_most([(a.dv, 1.0)], min(fastest - a.v, 100.0), PHYSICS)
            lp.at_most([(b.dv, -1.0)], b.v - slowest, PHYSICS)


def _gradients(knots: list[Knot], dynamics: Curved) -> Iterator[float]:
    gradient = 0.0
    for knot in knots[:-1]:
        if knot is knots[0] or (knot.place and math.isfinite(knot.place[0])):
            gradient = dynamics.gradient(knot.place[0] if knot.place else knot.x)
        yield gradient


def _holding(
    dynamics: Curved, gradient: float, first: float, last: float, rate: float
) -> tuple[float, float]:
    """The speeds round a segment's between which the brakes still manage its rate."""
    energies, brakes = dynamics.rates.brakes(gradient)
    steps = pairwise(math.sqrt(2 * energy) for energy in energies)
    weaker = [step for step, brake in zip(steps, brakes) if brake < rate - SETTLED]
    below = (high for _, high in weaker if high <= last + SLACK)
    above = (low for low, _ in weaker if low >= first - SLACK)
    return max(below, default=0.0), min(above, default=math.inf)
