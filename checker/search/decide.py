"""Decide a problem, by one strategy after another."""

from __future__ import annotations

from checker.railway.problem import Problem, Schedule
from checker.search import strategies
from checker.search.strategies import Attempt, Refuted
from checker.solvers.clock import Clock, Undecided

STRATEGIES = (
    strategies.fit_staircases,
    strategies.dispatch_in_turn,
    strategies.solve_a_small_timetable,
    strategies.solve_a_lone_train,
    strategies.fit_with_even_blocks,
    strategies.roll_and_untie_by_turns,
    strategies.grow_a_group,
)
"""Cheapest first. Each gives None where it does not apply or finds nothing."""


def decide(problem: Problem, clock: Clock) -> Schedule | Refuted:
    """Rules must tie every optional train. Raises `Undecided` when in doubt."""
    attempt = Attempt(problem, clock)
    return next(filter(None, (strategy(attempt, clock) for strategy in STRATEGIES)))


def try_deciding(problem: Problem, clock: Clock) -> Schedule | Refuted | None:
    try:
        return decide(problem, clock)
    except Undecided:
        return None
