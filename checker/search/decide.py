"""Decide a problem, by strategies that take turns."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias

from checker.find.borders.splits import splits
from checker.parameters import SPLIT_ROUNDS
from checker.railway.blocking.signalling import Cuts
from checker.railway.problem import Problem, Schedule
from checker.search import strategies
from checker.search.refinement import TooClose
from checker.search.strategies import Attempt, Refuted
from checker.solvers.clock import Clock, OutOfTime, Undecided
from checker.solvers.turns import Runner, take_turns

Strategy: TypeAlias = Callable[[Attempt, Clock], Schedule | Refuted | None]

STRATEGIES: dict[str, tuple[Strategy, float]] = {
    "inserting staircases": (strategies.insert_staircases, 0.5),
    "counting": (strategies.count_the_trains, 1.0),
    "sweeping for borders": (strategies.sweep_for_borders, 2.0),
    "annealing the lateness": (strategies.anneal_the_lateness, 1.0),
    "refuting a jam": (strategies.refute_the_jam, 0.5),
    "growing a group": (strategies.grow_a_group, 0.5),
}
"""With their shares of the work. The first runs alone until it meets a jam."""


def decide(problem: Problem, clock: Clock) -> Schedule | Refuted:
    """Rules must tie every optional train. Raises `Undecided` when in doubt."""
    return _by_strategies(problem, clock, STRATEGIES | _ON_OTHER_NETWORKS)


def _by_strategies(
    problem: Problem, clock: Clock, chosen: Mapping[str, tuple[Strategy, float]]
) -> Schedule | Refuted:
    attempt = Attempt(problem)
    runners = [Runner(name, partial(own, attempt), share) for name, (own, share) in chosen.items()]
    answer = take_turns(clock, runners)
    assert answer, "growing a group answers or raises"
    return answer


def divide_platforms(attempt: Attempt, clock: Clock) -> Schedule | None:
    """Build a few borders into the network, and solve that by all the other strategies."""
    problem, layouts = attempt.problem, splits(attempt.problem)
    for work in SPLIT_ROUNDS:
        for cuts in list(layouts):
            clock.check()
            with contextlib.suppress(OutOfTime):
                if schedule := _on_split(problem, cuts, clock.muted().part(work=work)):
                    return _least_split(problem, cuts, schedule, clock.part(work=2 * work))
                layouts.remove(cuts)
    clock.check()
    return None


_ON_OTHER_NETWORKS: dict[str, tuple[Strategy, float]] = {
    "dividing platforms": (divide_platforms, 0.5)
}


def _on_split(problem: Problem, cuts: Cuts, clock: Clock) -> Schedule | None:
    """To refute one layout proves nothing."""
    split = problem.on(problem.network.split(cuts))
    plain = replace(split, max_vss=0, moving_block=False)
    # Fixed blocks are the quicker to solve, and moving block allows all that they do.
    for variant in (plain, split) if split.max_vss or split.moving_block else (plain,):
        with contextlib.suppress(TooClose):
            if isinstance(outcome := _by_strategies(variant, clock, STRATEGIES), Schedule):
                signalling = replace(outcome.signalling, moving_block=problem.moving_block)
                return replace(outcome, signalling=signalling)
    return None


def _least_split(problem: Problem, cuts: Cuts, schedule: Schedule, clock: Clock) -> Schedule:
    for section in () if problem.moving_block else list(cuts):
        fewer = {other: at for other, at in cuts.items() if other != section}
        with contextlib.suppress(OutOfTime):
            found = _on_split(problem, fewer, clock.part(share=0.5)) if fewer else None
            if found and found.added < schedule.added:
                cuts, schedule = fewer, found
    return schedule


def try_deciding(problem: Problem, clock: Clock) -> Schedule | Refuted | None:
    try:
        return decide(problem, clock)
    except Undecided:
        return None
