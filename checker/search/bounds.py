"""The one place where a value and a bound become part of a result."""

from __future__ import annotations

from checker.railway.tolerances import BLUR
from checker.witness.result import Goal, Objective
from dsl.errors import RailcheckError
from dsl.model import Spec
from dsl.words import number

MAXIMISED = ("optional_trains", "buffer")
_COUNTS = ("vss", "optional_trains")


def outcome_of(
    name: Goal, value: float, bound: float, gap: float, weight: float = 1.0
) -> Objective:
    """It is optimal if the two are within `gap`. A time sums up trains of this `weight` in all.

    A bound beyond the value of a witness means that a proof is unsound, and raises an error.
    """
    spare = bound - value if name in MAXIMISED else value - bound
    if spare < (0 if name in _COUNTS else -BLUR * weight):
        raise RailcheckError(
            f"the bound {number(bound)} on {name} is beyond the value {number(value)} of a witness"
        )
    return Objective(name, value, bound if spare >= 0 else value, spare <= gap)


def outcome_without_value(name: Goal, bound: float) -> Objective:
    return Objective(name, None, bound, False)


def total_weight(spec: Spec) -> float:
    return max(sum(train.weight for train in spec.trains.values()), 1.0)
