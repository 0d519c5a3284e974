"""The copies of a periodic timetable. A lap counts the periods by which one runs later."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")

_ORIGIN = 0.318309886
"""The share of a period at which a round begins: no round time, so that ties stay together."""


def in_one_round(
    items: Iterable[T], time: Callable[[T], float], period: float
) -> list[tuple[T, int]]:
    """Each item with the lap that brings it into one and the same period; unsorted."""
    return [(item, -math.floor(time(item) / period - _ORIGIN) if period else 0) for item in items]


def meeting(one: tuple[float, float], other: tuple[float, float], period: float) -> range:
    """The laps of the other span of time that overlap the first."""
    if not period:
        return range(other[0] < one[1] and one[0] < other[1])
    return range(
        math.floor((one[0] - other[1]) / period) + 1, math.ceil((one[1] - other[0]) / period)
    )
