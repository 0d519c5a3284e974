"""What a move is: one way to get from the best schedule so far to a better one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol, TypeAlias

from checker.railway.objective import Objective
from checker.railway.problem import Problem, Schedule
from checker.solvers.clock import Clock


class Best(Protocol):
    """What a move may know of the search. It changes as other moves succeed. Lower is better."""

    @property
    def problem(self) -> Problem: ...

    @property
    def objective(self) -> Objective: ...

    @property
    def schedule(self) -> Schedule: ...

    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...


Improvement: TypeAlias = Callable[[Best, Clock], Iterator[Schedule]]
"""A move. It gives schedules that solve the problem, and ends when it has nothing more to try.

It is started again once another move has found a better one.
"""
