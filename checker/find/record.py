"""What a finder may know of the best schedule so far. It has no say in the bound."""

from typing import Protocol

from checker.railway.problem import Schedule


class Record(Protocol):
    """Lower values are better."""

    schedule: Schedule
    value: float

    def offer(self, schedule: Schedule) -> None: ...
