"""The deadline of a task, the budgets of its steps, and the line on which it reports its progress.

Budgets count work, not time, so a busy machine takes the same steps and finds the same answer.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Protocol

from checker.solvers.progress import Progress, Statistics

SECOND = 40_000
"""About as much work as one core does in a second."""


class Undecided(Exception):
    """Raised inside a search to unwind it. The best result so far stands."""


class OutOfTime(Undecided):
    """The clock has stopped, or its budget is spent."""


class Turn(Protocol):
    """The place of a search among others that share its core."""

    def charge(self, work: float) -> None: ...

    def advanced(self) -> None: ...

    def stalled(self) -> None: ...

    def giving_way(self) -> AbstractContextManager[None]: ...


class Clock:
    def __init__(
        self, seconds: float, report: Callable[[Progress], None] | None = None, brief: bool = False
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
        self.turn: Turn | None = None
        self.statistics: Statistics | None = Statistics()
        """Parts share them. Within a stage there are none, so that no time counts twice."""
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

    @property
    def whole(self) -> Clock:
        """That of the task."""
        return self._parent.whole if self._parent else self

    def part(self, seconds: float = math.inf, share: float = 1.0, work: float = math.inf) -> Clock:
        """A clock for one step of the work. It stops with this one, or earlier.

        A `share` is of the budget if there is one, and otherwise of the time.
        """
        spare = self._spare()
        seconds = seconds if spare < math.inf else min(seconds, share * self.left)
        child = Clock(seconds, self.report, self.brief)
        child._parent, child._budget = self, min(work, share * spare)
        child.statistics = self.statistics
        return child

    def step(self, work: float) -> Clock:
        """A part for one of many questions. A slow solver must not let it take all the time."""
        return self.part(6 * work / SECOND, work=work)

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
        """Count some work. Other searches may have their turns before this returns."""
        clock: Clock | None = self
        while clock:
            clock.done += work
            if clock.turn and work:
                clock.turn.charge(work)
            clock = clock._parent
        now, clock = time.monotonic(), self
        while clock:
            if now >= clock._end or clock.done > clock._budget:
                raise OutOfTime
            clock = clock._parent

    def _own_turn(self) -> Turn | None:
        return self.turn or (self._parent._own_turn() if self._parent else None)

    def advanced(self) -> None:
        """The search has made progress, so it deserves more turns."""
        if turn := self._own_turn():
            turn.advanced()

    def stalled(self) -> None:
        """The first search of a rota no longer deserves all turns."""
        if turn := self._own_turn():
            turn.stalled()

    def giving_way(self) -> AbstractContextManager[None]:
        """Other searches go on meanwhile."""
        return turn.giving_way() if (turn := self._own_turn()) else nullcontext()

    def rest(self, seconds: float) -> None:
        with self.giving_way():
            time.sleep(min(seconds, self.left))
        self.check(0)

    @contextmanager
    def stage(self, name: str) -> Iterator[Clock]:
        """A part, all of whose time counts under one name."""
        part = self.part()
        part.statistics = None
        try:
            yield part
        finally:
            if self.statistics:
                self.statistics.of(name).seconds += part.elapsed
                self.statistics.of(name).turns += 1

    def muted(self) -> Clock:
        """A part whose reports nobody hears."""
        part = self.part()
        part._report = None
        return part

    def report(self, progress: Progress) -> None:
        self.latest = progress
        if self._report:
            self._report(progress)
