"""How far before an end of authority a supervised train must be: SUBSET-026, section 3.13.

The measured acceleration counts as 0. There is no guidance curve, and no reduced adhesion.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from dsl.brake_model import Brakes, brakes_of
from dsl.model import BrakeData, EtcsValues, Points, SimpleBrakes

Gradients = Sequence[tuple[float, float]]
"""Each place where the gradient changes, and the gradient from there on. It is level before."""

_KMH = 1 / 3.6
_LEAST_BRAKING = 1e-9


class Distances(NamedTuple):
    """For one speed, before the end of authority. EBD and EBI count from the end of the overlap."""

    ebd: float
    sbd: float
    ebi: float
    sbi: float
    warning: float
    permitted: float
    indication: float


class Target:
    """An end of authority, as one train approaches it."""

    def __init__(
        self,
        brakes: Brakes,
        values: EtcsValues,
        length: float,
        gradients: Gradients = (),
        place: float = 0.0,
        overlap: float = 0.0,
    ) -> None:
        self._brakes, self._values, self._length = brakes, values, length
        self._gradients, self._place, self._overlap = gradients, place, overlap

    @cached_property
    def _ebd(self) -> Callable[[float], float]:
        return self._curve(self._brakes.safe, self._place + self._overlap)

    @cached_property
    def _sbd(self) -> Callable[[float], float]:
        return self._curve(self._brakes.service, self._place)

    def distances(self, speed: float) -> Distances:
        brakes, values = self._brakes, self._values
        error = (2 + 10 * max(speed / _KMH - 30, 0) / 470) * _KMH if values.speed_error else 0.0
        ebi = self._ebd(speed + error) + (speed + error) * brakes.emergency_time
        sbi = max(self._sbd(speed), ebi + values.accuracy - self._overlap)
        sbi += speed * brakes.service_time if values.service_brake else 0.0
        permitted = sbi + 4 * speed
        indication = permitted + speed * (max(0.8 * brakes.service_time, 5) + 4)
        curves = self._ebd(speed), self._sbd(speed)
        return Distances(*curves, ebi, sbi, sbi + 2 * speed, permitted, indication)

    def _pull(self, front: float) -> float:
        """What the lowest gradient under the train adds to its deceleration."""
        places = [place for place, _ in self._gradients]
        first, last = (bisect_right(places, x) for x in (front - self._length, front))
        lowest = min([0.0, *(gradient for _, gradient in self._gradients)][first : last + 1])
        return 9.81 * lowest / (self._brakes.rotating or (1.15 if lowest > 0 else 1.02))

    def _curve(self, steps: Points, target: float) -> Callable[[float], float]:
        """The distance to stop, from arcs of parabolas that are laid backwards from the target."""
        marks = {x + rear for x, _ in self._gradients for rear in (0, self._length)}
        changes = sorted(x for x in marks if x < target)
        arcs: list[tuple[float, float, float]] = []
        x, square, step = target, 0.0, 0
        while x > -math.inf:
            change = changes[-1] if changes else -math.inf
            rate = max(steps[step][1] + self._pull(max((x + change) / 2, x - 1)), _LEAST_BRAKING)
            arcs.append((square, target - x, rate))
            top = steps[step + 1][0] ** 2 if step + 1 < len(steps) else math.inf
            if (reach := x - (top - square) / (2 * rate)) > change or not changes:
                x, square, step = reach, top, step + 1
            else:
                x, square = changes.pop(), square + 2 * rate * (x - change)

        def distance(speed: float) -> float:
            low, before, rate = arcs[bisect_right(arcs, (speed * speed, math.inf)) - 1]
            return before + (speed * speed - low) / (2 * rate)

        return distance


def supervised_distance(
    data: BrakeData, values: EtcsValues, length: float, gradients: Gradients, *eoa: float
) -> Callable[[float], float]:
    """D(v) of the real train, for the place and the overlap of an end of authority."""
    if isinstance(data, SimpleBrakes):
        return lambda speed: speed * speed / (2 * data.decel) + data.reaction * speed
    target = Target(brakes_of(data, length, values), values, length, gradients, *eoa)
    return lambda speed: float(getattr(target.distances(speed), values.curve))
