"""The one loop that raises a bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator


def bisection(
    low: Callable[[], float],
    high: Callable[[], float],
    enough: float,
    exceeds: Callable[[float], bool],
    bold: bool = False,
) -> Iterator[float]:
    """Ever higher limits that every schedule is proved to exceed.

    Either end may move meanwhile. A limit that is not proved counts as out of reach. If it is
    `bold`, it first tries the one that would end the search.
    """
    proved, unproved = -math.inf, math.inf
    while (top := min(high(), unproved)) > (bottom := max(low(), proved)) + enough:
        limit, bold = top - enough if bold else (bottom + top) / 2, False
        if exceeds(limit):
            yield (proved := limit)
        else:
            unproved = limit
