"""Every allowance for rounding outside replay, which keeps its own.

Each has its unit, its reason and its direction. Those that a proof uses may only admit more runs.
Those that a finder uses are far below replay's 1 mm and 1 ms, so what it accepts replay does too.
"""

import math

# In proofs. Each one admits more runs, or gives a weaker bound.

FIT = 1e-7
"""Metres, or metres per second. Sums of lengths are rounded, and an exact fit must still fit."""
NUDGE = 1e-5
"""Metres. A release counts this much earlier and a claim later, so that ties have an order."""
LENIENCY = 5e-6
"""Seconds by which an earliest time must pass a latest one before that refutes anything."""
REACH = 1e-6
"""Metres. Where a train joins or leaves its ceiling can jump, so a cell covers both sides."""
RESOLUTION = 1e-6
"""Metres or seconds. The grid of a spec's values. A cap on cost is loosened by one step."""
COST_ROUNDING = 1e-4
"""Seconds by which a lemma about a cost claims less than was proved. It outweighs `RESOLUTION`."""
BLOCK_ROUNDING = 1e-6
"""Blocks added before rounding down, so that blocks of exactly `min_block` fill a section."""
LINGERING = 2e-4
"""Seconds that a train with a pace is given beyond its slowest run."""
BORDER_RESOLUTION = 0.01
"""Metres. A block is taken to reach up to this much further than it can."""
CREEP = 0.01
"""Metres per second. Where a train would stall, its fastest run goes on at this speed."""
FEEBLE = 1e-9
"""Metres per second squared. Brakes count as at least this strong, as they do in replay."""
CHORD = 0.1
"""Metres by which straight pieces may stray from a supervision curve. Each use picks its side."""
CURVED_PACE = 0.99
"""The share of its pace to which a train with curves is held."""


def floored(seconds: float) -> float:
    """A computed least time, rounded down to a tenth of a millisecond so that it stays one.

    A round time that a float just misses stays round, so that a tie with it can be decided.
    """
    return math.floor((seconds + 100 * TINY) * 10_000) / 10_000


def snapped(metres: float) -> float:
    """A sum of lengths without its float error, which near rest is microseconds of running."""
    return round(metres, 6)


# In finders. Each one accepts a little more than the exact rule, and less than replay.

SLACK = 1e-5
"""Seconds of rounding that count as on time."""
MOMENT = 2e-5
"""Seconds for which a train holds what it passes in no time, which gives an order. Stricter."""
TOUCH = 1e-5
"""Metres by which rounding may carry a train over a border that it only touches."""
OVERRUN = 1e-4
"""Metres by which a retimed run may miss a place: a leader's rear, or what its speeds give."""
SETTLED = 1e-6
"""Metres or seconds. Positions and times that come from an iteration are the same this near."""
INSTANT = 1e-7
"""Seconds. Bisection ends here, and knots this close are one."""
STRAIN = 5e-5
"""Metres per second squared by which a run may exceed a curve."""
PACE_KEPT = 0.991
"""The share of its pace that a train with curves keeps, of a speed no lower than its fastest."""
SUPERVISED_PACE = 0.996
"""The same for a supervised train, of a speed that is at most a `CHORD` below its fastest."""
STRICTLY = 0.005
"""Seconds by which a witness keeps a strict comparison, so that it shows in replay. Stricter."""
UNNOTICED = 0.01
"""Seconds by which `arrive` and `depart` may differ from the wheels with no note."""
AT_REST = 0.0011
"""Metres, and metres per second. Replay may take such a state for a stand at a vertex. Stricter."""

BLUR = 0.05
"""Seconds for each train by which a witness may beat a sound bound: a train that starts from rest
takes about this long over the millimetre that replay forgives."""

# In arithmetic. These have no direction: they are as small as a float's own error.

NOISE = 1e-9
"""Metres, seconds or metres per second. A step this small is no step."""
TINY = 1e-12
"""Any unit. It stands in for zero in a divisor."""


def optimality_gap(seconds: float, curves: bool = False) -> float:
    """A bound this near to a time proves it optimal."""
    return max(0.5, (0.005 if curves else 0.001) * seconds)
