"""The least time for which a train holds a stretch of track, however it drives.

At the claim it has some speed v, and its front is a braking distance v² / 2d short of the stretch,
or at its entry if that is nearer. A fast train has far to go, and a slow one must gather speed. So

    least = min over v of  cover(approach(v), from v) + cover(stretch + length, from u(v)),

where u(v) is the most speed with which it gets onto the stretch. The minimum is taken over cells
of v, each at the end that favours the train.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Array

_CELLS = 256


@lru_cache(4096)
def least_blocking(
    dynamics: Dynamics, metres: float, top: float, approach_top: float, from_entry: float
) -> float:
    """From the claim until the front has gone so many `metres` beyond it, at no more than `top`.

    Before that it runs at no more than `approach_top`, and for `from_entry` metres at least.
    """
    speeds = np.linspace(0.0, approach_top, _CELLS + 1)
    braking = speeds**2 / (2 * dynamics.decel)
    approach = np.minimum(braking[:-1], from_entry)
    longest = speeds[1:] ** 2 / (2 * dynamics.weakest_decel)
    onto = np.sqrt(speeds[1:] ** 2 + 2 * dynamics.accel * longest)
    before = _cover(approach, speeds[1:], dynamics.accel, approach_top)
    return float((before + _cover(metres, np.minimum(onto, top), dynamics.accel, top)).min())


def _cover(metres: ArrayLike, speed: Array, accel: float, top: float) -> Array:
    """The time under full power."""
    last = np.minimum(np.sqrt(speed**2 + 2 * accel * np.asarray(metres)), top)
    return np.asarray((last - speed) / accel + (metres - (last**2 - speed**2) / (2 * accel)) / top)
