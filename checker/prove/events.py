"""An event of a train, with the times that are left for each of its cells.

Narrowing one by another admits every real run: a time stays as long as any cell allows it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from checker.railway.motion.kinematics import Array
from checker.railway.motion.running_times import Cells
from checker.railway.tolerances import LENIENCY, NUDGE
from checker.railway.trip import Moment


class TimedEvent(NamedTuple):
    train: str
    cells: Cells
    earliest: Array
    latest: Array
    """A cell is ruled out when these are infinite and the wrong way round."""
    moment: Moment | None

    @property
    def span(self) -> tuple[float, float]:
        return float(self.earliest.min()), float(self.latest.max())


def support(
    source: TimedEvent, table: tuple[Array, Array], earliest: Array, latest: Array
) -> tuple[Array, Array]:
    """The times that some cell of the source allows for each cell of another event."""
    with np.errstate(invalid="ignore"):
        low, high = source.earliest[:, None] + table[0], source.latest[:, None] + table[1]
    fits = (
        (table[0] < np.inf)
        & (source.earliest < np.inf)[:, None]
        & (low <= latest[..., None, :] + LENIENCY)
        & (high >= earliest[..., None, :] - LENIENCY)
    )
    return np.where(fits, low, np.inf).min(axis=-2), np.where(fits, high, -np.inf).max(axis=-2)


def same_place(
    first: Cells, then: Cells, sign: int, shift: float, apart: float
) -> tuple[Array, Array]:
    """The table from one stand to another that is at the same place."""
    low, high = (sign * x[:, None] + shift for x in first.front[::sign])
    meet = (low <= then.front[1] + NUDGE) & (high >= then.front[0] - NUDGE)
    return np.where(meet, -apart, np.inf), np.where(meet, apart, -np.inf)
