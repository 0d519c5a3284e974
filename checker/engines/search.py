"""Decide a problem: the dispatcher looks for a schedule while the prover works on its failures."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import TypeVar

from checker.engines.clock import Clock, OutOfTime
from checker.engines.dispatcher import Dispatcher
from checker.engines.prover import Prover, Target, TooClose
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling
from checker.railway.timetable import Timetable

T = TypeVar("T")

_FEW = 4
"""Up to this many trains go to the prover together."""


@dataclass(frozen=True)
class Refuted:
    """These trains cannot all meet their requests, whatever the others do."""

    trains: tuple[str, ...]


def race(clock: Clock, *runners: Callable[[Clock], T | None]) -> T | None:
    """The first answer. The others are stopped, and have ended when this returns."""
    shared, doubt = clock.part(), None
    with ThreadPoolExecutor(len(runners)) as pool:
        try:
            for future in as_completed([pool.submit(runner, shared) for runner in runners]):
                try:
                    if (answer := future.result()) is not None:
                        return answer
                except (OutOfTime, TooClose) as error:
                    doubt = doubt or error
        finally:
            shared.stop()
    if doubt:
        raise doubt
    return None


def decide(problem: Problem, clock: Clock) -> Schedule | Refuted:
    """For a problem with no optional trains. Raises `OutOfTime` or `TooClose` if it cannot."""
    signalling = Signalling(problem.moving_block)
    dispatcher, timetable = Dispatcher(problem, clock), Timetable(signalling)
    stuck = dispatcher.fill(timetable, problem.trains)
    if not stuck and problem.plan_of(timetable.trips):
        return Schedule(timetable.trips, signalling)

    def rearrange(clock: Clock) -> Schedule | Refuted | None:
        dispatcher.clock, since = clock, time.monotonic()
        for move, done in enumerate(dispatcher.rearrange(timetable, stuck)):
            if done and problem.plan_of(timetable.trips):
                return Schedule(timetable.trips, signalling)
            # The longer it fails, the more it leaves the interpreter to the prover.
            rest = (time.monotonic() - since) * min(move / (4 * len(problem.trains)), 4)
            time.sleep(min(rest, 0.2, clock.left))
            since = time.monotonic()
        return None

    if len(problem.trains) <= _FEW:
        return _prove(problem, set(problem.trains), clock)
    first = next((blockers | {name} for name, blockers in stuck.items()), set())
    answer = race(clock, rearrange, lambda clock: _prove(problem, first | problem.tied, clock))
    assert answer
    return answer


def _prove(problem: Problem, group: set[str], clock: Clock) -> Schedule | Refuted:
    """Solve a group exactly and dispatch the rest around it. Those that do not fit join it."""
    dispatcher = Dispatcher(problem, clock)
    while True:
        clock.report(f"solving {len(group)} of {len(problem.trains)} trains together")
        whole = len(group) == len(problem.trains)
        try:
            with Prover(problem.only(group), clock) as prover:
                schedule = prover.attempt(Target(), clock)
        except TooClose:
            if whole:
                raise
            group = set(problem.trains)
            continue
        if schedule is None:
            return Refuted(tuple(name for name in problem.trains if name in group))
        timetable = Timetable(schedule.signalling, schedule.trips.values())
        stuck = dispatcher.fill(timetable, problem.trains.keys() - group)
        if not stuck:
            return Schedule(timetable.trips, schedule.signalling)
        size = 1.5 * len(group)
        for name, blockers in stuck.items():
            group = group | blockers | {name}
            if len(group) >= size:
                break
