"""What replay reports."""

from collections.abc import Callable
from dataclasses import dataclass

from checker.witness.motion import TOLERANCE
from dsl.model import Edge, Window
from dsl.words import clock


@dataclass(frozen=True)
class Fault:
    """One broken rule."""

    rule: str
    message: str
    """A sentence that names the train, the place and the time."""
    trains: tuple[str, ...] = ()
    time: float | None = None
    edge: Edge | None = None
    position: float | None = None
    """Along the route of the first of `trains`."""


def instant(time: float) -> str:
    """A clock time, fine enough to show the smallest fault."""
    return clock(time, digits=3)


def missed_by(
    value: float, window: Window, show: Callable[[float], str], lowest: str, highest: str
) -> str | None:
    if value < window.low - TOLERANCE:
        return f"but the {lowest} allowed is {show(window.low)}"
    if value > window.high + TOLERANCE:
        return f"but the {highest} allowed is {show(window.high)}"
    return None
