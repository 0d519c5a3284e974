"""The deadline of a task, and the line on which it reports its progress."""

from __future__ import annotations

import math
import time
from collections.abc import Callable


class Undecided(Exception):
    """Raised inside a search to unwind it. The best result so far stands."""


class OutOfTime(Undecided):
    """The clock has stopped."""


class Clock:
    def __init__(self, seconds: float, report: Callable[[str], None] | None = None) -> None:
        self._end = time.monotonic() + seconds
        self._report = report
        self._parent: Clock | None = None
        self.interrupted = False
        self.latest = ""
        """The last report of this clock or of one of its parts."""

    @property
    def left(self) -> float:
        own = max(self._end - time.monotonic(), 0.0)
        return min(own, self._parent.left) if self._parent else own

    def part(self, seconds: float = math.inf, share: float = 1.0) -> Clock:
        """A clock for one step of the work. It stops with this one, or earlier."""
        child = Clock(min(seconds, share * self.left), self.report)
        child._parent = self
        return child

    def stop(self) -> None:
        self._end = -math.inf

    def interrupt(self) -> None:
        self.interrupted = True
        self.stop()

    @property
    def ending(self) -> str:
        """Why it has stopped."""
        if self._parent:
            return self._parent.ending
        return "the search was interrupted" if self.interrupted else "time ran out"

    def check(self) -> None:
        if not self.left:
            raise OutOfTime

    def report(self, text: str) -> None:
        self.latest = text
        if self._report:
            self._report(text)
