"""Follow tables of steps along a line, under a roof. Points are a position and an energy."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from checker.railway.motion.rates import Steps
from checker.railway.tolerances import TINY

EnergyPoint: TypeAlias = tuple[float, float]


class Slope(NamedTuple):
    """A stretch on one gradient. Its roof is level, or falls no faster than the brakes act."""

    start: float
    end: float
    steps: Steps
    roof: float = math.inf
    roof_at_end: float = math.inf


def onward(energy: float, slopes: Iterable[Slope]) -> Iterator[EnergyPoint]:
    """Every point at which the rate or the slope changes. Energy never falls below zero."""
    point = None
    for x, end, (energies, rates), roof, lowest in slopes:
        fall = (lowest - roof) / (end - x) if roof > lowest else 0.0
        energy = min(energy, roof)
        if point != (x, energy):
            yield x, energy
        while x < end:
            roof = lowest - fall * (end - x)
            up, down = bisect_right(energies, energy), max(bisect_left(energies, energy) - 1, 0)
            under = energy < roof * (1 - TINY)
            if under and rates[up - 1] > 0:
                rate, goal = rates[up - 1], energies[up]
            elif rates[down] < 0 and energy and (under or not fall):
                rate, goal = rates[down], energies[down]
            else:
                rate, goal = (0.0, energy) if under else (fall, lowest)
            reach = x + (goal - energy) / rate if rate and (under or not fall) else end
            if under and rate > fall and (meets := x + (roof - energy) / (rate - fall)) < reach:
                reach, goal = meets, lowest - fall * (end - meets)
            if reach > end:
                reach, goal = end, max(energy + rate * (end - x), 0.0)
            x, energy = reach, goal if reach < end else min(goal, lowest)
            yield x, energy
        point = x, energy


def backward(energy: float, slopes: Iterable[Slope]) -> Iterator[EnergyPoint]:
    """The same from the end, over slopes that come last first and have level roofs."""
    mirrored = (Slope(-slope.end, -slope.start, *slope[2:]) for slope in slopes)
    return ((-x, value) for x, value in onward(energy, mirrored))


def until(points: Iterable[EnergyPoint], low: float, high: float = math.inf) -> list[EnergyPoint]:
    """Up to the first whose energy is no longer between two values."""
    taken = []
    for point in points:
        taken.append(point)
        if not low < point[1] < high:
            break
    return taken
