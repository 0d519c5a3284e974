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
"""Metres. Where a train joins or leaves its ceiling can jump, so look this far to the fast side."""
COST_ROUNDING = 1e-4
"""Seconds taken off a proved cost before the formula is told that nothing is cheaper."""
BLOCK_ROUNDING = 1e-6
"""Blocks added before rounding down, so that blocks of exactly `min_block` fill a section."""
BORDER_RESOLUTION = 0.01
"""Metres. A block is taken to reach up to this much further than it can."""


def floored(seconds: float) -> float:
    """A computed least time, rounded down so that it stays one."""
    return math.floor(seconds * 10_000 + 1e-5) / 10_000


# In finders. Each one accepts a little more than the exact rule, and less than replay.

SLACK = 1e-5
"""Seconds of rounding that count as on time."""
TOUCH = 1e-5
"""Metres by which rounding may carry a train over a border that it only touches."""
OVERRUN = 1e-4
"""Metres by which a retimed run may miss a place: a leader's rear, or what its speeds give."""
SETTLED = 1e-6
"""Metres or seconds. Positions and times that come from an iteration are the same this near."""
INSTANT = 1e-7
"""Seconds. Bisection ends here, and knots this close are one."""
STRICTLY = 0.005
"""Seconds by which a witness keeps a strict comparison, so that it shows in replay. Stricter."""

# In arithmetic. These have no direction: they are as small as a float's own error.

NOISE = 1e-9
"""Metres, seconds or metres per second. A step this small is no step."""
TINY = 1e-12
"""Any unit. It stands in for zero in a divisor."""


def optimality_gap(seconds: float) -> float:
    """A bound this near to a time proves it optimal."""
    return max(0.5, 0.001 * seconds)
