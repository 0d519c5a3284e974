"""Lambda and gamma brake data as decelerations and build-up times: SUBSET-026, appendix A.3."""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import NamedTuple

from dsl.model import EtcsValues, GammaBrakes, LambdaBrakes, Points

_BANDS = (
    # Up to a speed in km/h, the coefficients of the deceleration as a cubic in lambda (A.3.7).
    (100, (0.0663, 4.72e-3, 6.10e-5, -6.30e-7)),
    (120, (0.1300, 5.14e-3, -4.54e-6, 2.73e-7)),
    (150, (0.0479, 5.81e-3, -6.76e-6, 5.58e-8)),
    (180, (0.0480, 5.52e-3, -3.85e-6, 3.00e-8)),
    (math.inf, (0.0559, 5.06e-3, 1.66e-6, 3.23e-9)),
)


class Brakes(NamedTuple):
    """What both kinds of ETCS brake data come down to."""

    safe: Points
    service: Points
    emergency_time: float
    service_time: float
    rotating: float | None


def brakes_of(data: LambdaBrakes | GammaBrakes, length: float, values: EtcsValues) -> Brakes:
    if isinstance(data, GammaBrakes):
        factors = data.emergency, data.dry, data.wet
        speeds = sorted({speed for steps in factors for speed, _ in steps})
        safe = tuple((v, math.prod(_value_at(steps, v) for steps in factors)) for v in speeds)
        return Brakes(safe, data.service, data.emergency_time, data.service_time, data.rotating)
    safe = tuple((v, values.kv * values.kr * rate) for v, rate in _converted(data.percentage))
    emergency, service = _build_up_times(data.position, length / 100)
    slower = _converted(min(data.percentage, 135))
    return Brakes(safe, slower, values.kt * emergency, service, data.rotating)


def _value_at(steps: Points, speed: float) -> float:
    return steps[bisect_right(steps, (speed, math.inf)) - 1][1]


def _converted(percentage: float) -> Points:
    steps, low = [(0.0, 0.0075 * percentage + 0.076)], 16.85 * percentage**0.428
    for high, factors in _BANDS:
        if low < high:
            steps.append((low / 3.6, sum(a * percentage**n for n, a in enumerate(factors))))
            low = high
    return tuple(steps)


def _build_up_times(position: str, hundreds: float) -> tuple[float, float]:
    """Of the emergency and the service brake, for a length in hundreds of metres (A.3.8, A.3.9)."""
    long = max(hundreds, 4)
    if position == "passenger":
        return 2.3 + 0.17 * long**2, 3 + 1.5 * hundreds + 0.1 * hundreds**2
    if hundreds > 9:
        return -0.4 + 1.6 * long + 0.03 * long**2, 10.5 + 0.32 * long + 0.18 * long**2
    if position == "freight_p":
        return 2.3 + 0.17 * long**2, 3 + 2.77 * hundreds
    return 12 + 0.05 * hundreds**2, 3 + 2.77 * long
