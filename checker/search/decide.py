"""Decide a problem, by one strategy after another."""

from __future__ import annotations

from checker.railway.problem import Problem, Schedule
from checker.search.strategies import (
    Attempt,
    Refuted,
    dispatch_in_turn,
    dispatch_with_even_blocks,
    roll_beside_a_growing_group,
    solve_a_small_timetable,
    solve_the_tied_trains,
)
from checker.solvers.clock import Clock, Undecided

STRATEGIES = (
    dispatch_in_turn,
    solve_a_small_timetable,
    solve_the_tied_trains,
    dispatch_with_even_blocks,
    roll_beside_a_growing_group,
)
"""Cheapest first. Each gives None where it does not apply or finds nothing."""


def decide(problem: Problem, clock: Clock) -> Schedule | Refuted:
    """Rules must tie every optional train. Raises `Undecided` when in doubt."""
    attempt = Attempt(problem)
    return next(filter(None, (strategy(attempt, clock) for strategy in STRATEGIES)))


def try_deciding(problem: Problem, clock: Clock) -> Schedule | Refuted | None:
    try:
        return decide(problem, clock)
    except Undecided:
        return None
