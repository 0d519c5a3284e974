"""What a finder may know of the best schedule so far. It has no say in the bound."""

from typing import Protocol

from checker.railway.problem import Problem, Schedule


class Record(Protocol):
    """Lower values are better."""

    @property
    def schedule(self) -> Schedule: ...

    @property
    def value(self) -> float: ...

    def offer(self, schedule: Schedule) -> None: ...


class OnOneNetwork:
    """A finder's view of a record, to which others may offer schedules on other splits."""

    def __init__(self, best: Record, problem: Problem) -> None:
        self._best, self._own = best, best.schedule
        self.problem = problem.as_in(self._own)
        self._network = self.problem.network

    @property
    def schedule(self) -> Schedule:
        if (best := self._best.schedule).network is self._network:
            self._own = best
        return self._own

    @property
    def value(self) -> float:
        return self._best.value

    def offer(self, schedule: Schedule) -> None:
        self._best.offer(schedule)
