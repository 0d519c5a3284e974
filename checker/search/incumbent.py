"""The best schedule and the best bound so far, shared by the moves and the provers."""

from __future__ import annotations

import threading
from collections.abc import Callable

from checker.railway.objective import Objective
from checker.railway.problem import Problem, Schedule
from checker.solvers.progress import Progress
from dsl.words import counted


class Incumbent:
    """Lower values are better. `changed` hears of each new schedule and bound, with its source."""

    def __init__(
        self, problem: Problem, objective: Objective, schedule: Schedule, bound: float
    ) -> None:
        self.problem, self.objective, self.schedule = problem, objective, schedule
        self.value, self.bound = objective.value(problem, schedule), bound
        self.changed: Callable[[Schedule | float, str], None] = lambda *_: None
        self._lock = threading.Lock()

    @property
    def gap(self) -> float:
        """A bound this near to the value proves it optimal."""
        return self.objective.gap(self.problem, self.value)

    @property
    def optimal(self) -> bool:
        return self.value - self.bound <= self.gap

    def offer(self, schedule: Schedule, source: str = "") -> float:
        """Returns what it gains."""
        value = self.objective.value(self.problem, schedule)
        with self._lock:
            if (gain := self.value - value) > 0:
                self.schedule, self.value = schedule, value
                self.changed(schedule, source)
        return max(gain, 0.0)

    def prove(self, bound: float, source: str = "") -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self.changed(bound, source)

    @property
    def progress(self) -> Progress:
        objective = self.objective
        value, bound = (objective.shown(self.problem, own) for own in (self.value, self.bound))
        limit = "at most" if objective.larger else "at least"
        if objective.borders:
            text = f"{counted(round(value), 'border')}; at least {bound:.0f} needed"
        elif objective.absences:
            text = f"{value:.0f} optional trains fit; at most {bound:.0f}"
        else:
            text = f"{objective.name} {value:.1f} s; {limit} {bound:.1f} s"
        return Progress(text, "improving", best=(value, bound))
