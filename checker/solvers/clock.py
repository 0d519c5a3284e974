"""The deadline of a task, the budgets of its steps, and the line on which it reports its progress.

Budgets count work, not time, so a busy machine takes the same steps and finds the same answer.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable

SECOND = 40_000
"""About as much work as one core does in a second."""


class Undecided(Exception):
    """Raised inside a search to unwind it. The best result so far stands."""


class OutOfTime(Undecided):
    """The clock has stopped, or its budget is spent."""


class Clock:
    def __init__(
        self, seconds: float, report: Callable[[str], None] | None = None, brief: bool = False
    ) -> None:
        self._start = time.monotonic()
        self._end = self._start + seconds
        self.brief = brief
        """Whether an explanation must add little to the time of its verdict."""
        self._report = report
        self._parent: Clock | None = None
        self._budget = math.inf
        self.done = 0.0
        """The work of this clock and of its parts."""
        self.patience = math.inf
        """Seconds for one call of a solver, whose work cannot be counted. Parts inherit it."""
        self.interrupted = False
        self.latest = ""
        """The last report of this clock or of one of its parts."""

    @property
    def left(self) -> float:
        """Seconds. There are none once the budget is spent."""
        own = max(self._end - time.monotonic(), 0.0) if self.done <= self._budget else 0.0
        return min(own, self._parent.left) if self._parent else own

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def part(self, seconds: float = math.inf, share: float = 1.0, work: float = math.inf) -> Clock:
        """A clock for one step of the work. It stops with this one, or earlier.

        A `share` is of the budget if there is one, and otherwise of the time.
        """
        spare = self._spare()
        seconds = seconds if spare < math.inf else min(seconds, share * self.left)
        child = Clock(seconds, self.report, self.brief)
        child._parent, child._budget = self, min(work, share * spare)
        child.patience = self.patience
        return child

    def _spare(self) -> float:
        return min(self._budget - self.done, self._parent._spare() if self._parent else math.inf)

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

    def check(self, work: float = 1.0) -> None:
        now, clock = time.monotonic(), self
        stopped = False
        while True:
            clock.done += work
            stopped = stopped or now >= clock._end or clock.done > clock._budget
            if not clock._parent:
                break
            clock = clock._parent
        if stopped:
            raise OutOfTime

    def report(self, text: str) -> None:
        self.latest = text
        if self._report:
            self._report(text)
