"""What replay reports."""

from dataclasses import dataclass

from dsl.model import Edge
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
