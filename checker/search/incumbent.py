"""The best schedule and the best bound so far, shared by the threads of an anytime search."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable

from checker.railway.problem import Schedule
from checker.solvers.clock import Clock, Undecided
from checker.solvers.race import race


class Incumbent:
    """Lower values are better."""

    def __init__(
        self,
        schedule: Schedule,
        value_of: Callable[[Schedule], float],
        bound: float,
        tolerance: Callable[[float], float],
        describe: Callable[[float, float], str],
        clock: Clock,
    ) -> None:
        self.schedule, self.value, self.bound = schedule, value_of(schedule), bound
        self.value_of, self.tolerance, self._describe = value_of, tolerance, describe
        self._clock, self._lock = clock.part(), threading.Lock()
        self._changed()

    @property
    def optimal(self) -> bool:
        return self.value - self.bound <= self.tolerance(self.value)

    def offer(self, schedule: Schedule) -> None:
        with self._lock:
            if (value := self.value_of(schedule)) < self.value:
                self.schedule, self.value = schedule, value
                self._changed()

    def prove(self, bound: float) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._changed()

    def _changed(self) -> None:
        self._clock.report(self._describe(self.value, self.bound))
        if self.optimal:
            self._clock.stop()

    def improve(self, *searches: Callable[[Clock], None]) -> None:
        """Run searches side by side, until the bound is met, they end, or time runs out."""
        with contextlib.suppress(Undecided):
            self._clock.check()
            race(self._clock, *searches)
