"""The ways to decide a problem. A `Refuted` comes only from a proof about some of its trains."""

from __future__ import annotations

import contextlib
import threading
import time
from collections import Counter
from dataclasses import dataclass

from checker.find.dispatcher import Dispatcher
from checker.find.placement import evenly
from checker.find.rescheduling import reschedule
from checker.find.timetable import Timetable
from checker.prove.relaxation import Relaxation, Target
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling
from checker.search.refinement import Refinement, TooClose
from checker.solvers.clock import Clock, OutOfTime
from checker.solvers.race import race

_FEW = 4
"""Up to this many trains are solved together at once."""
_MANY = 8
"""Beyond this many trains, even blocks are tried before borders are placed with care."""
_DISPLACEMENTS = 30
_HEAD_START = 7.0
"""Seconds for which rolling has both cores: it mostly gets there first."""


@dataclass(frozen=True)
class Refuted:
    """These trains cannot all meet their requests, whatever the others do."""

    trains: tuple[str, ...]


class Attempt:
    """What one strategy leaves for the next."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.timetable = Timetable(Signalling(problem.moving_block))
        self.at_fault: set[str] = set()
        """The first train that did not fit into the timetable, and those in its way or its rule."""


def dispatch_in_turn(attempt: Attempt, clock: Clock) -> Schedule | None:
    problem, timetable = attempt.problem, attempt.timetable
    dispatcher = Dispatcher(problem, clock)
    for name in dispatcher.in_turn(problem.trains):
        if (blockers := dispatcher.insert(timetable, name)) is not None:
            attempt.at_fault = blockers | {name} if dispatcher.alone(name) else {name}
            return None
    if (breakers := next(problem.rule_breakers(timetable.trips), None)) is not None:
        attempt.at_fault = breakers
        return None
    return Schedule(timetable.trips, timetable.signalling)


def solve_a_small_timetable(attempt: Attempt, clock: Clock) -> Schedule | Refuted | None:
    problem = attempt.problem
    return _grow(problem, set(problem.trains), clock) if len(problem.trains) <= _FEW else None


def solve_the_tied_trains(attempt: Attempt, clock: Clock) -> Schedule | Refuted | None:
    """Rolling is no help with rules, or with a train that fails on its own."""
    problem = attempt.problem
    if not problem.rules and len(attempt.at_fault) != 1:
        return None
    return _grow(problem, attempt.at_fault, clock)


def dispatch_with_even_blocks(attempt: Attempt, clock: Clock) -> Schedule | None:
    """Dispatch all trains again with ever more added borders, if any are allowed."""
    problem = attempt.problem
    if len(problem.trains) <= _MANY:
        return None
    dispatcher, network = Dispatcher(problem, clock.part(share=0.4)), problem.network
    order = dispatcher.in_turn(problem.trains)
    with contextlib.suppress(OutOfTime):
        for count in sorted({int(min(2**power, problem.max_vss)) for power in range(9)} - {0}):
            links = (link for name in order for link in problem.routes(name).after)
            use = Counter(network.links[link].section for link in links)
            timetable = Timetable(Signalling(cuts=evenly(network.sections, use, count)))
            if all(dispatcher.displace(timetable, name, _DISPLACEMENTS) for name in order):
                return Schedule(timetable.trips, timetable.signalling)
    return None


def roll_beside_a_growing_group(attempt: Attempt, clock: Clock) -> Schedule | Refuted | None:
    """The last resort: it answers, or raises `Undecided`."""
    rolled = threading.Event()

    def roll(clock: Clock) -> Schedule | Refuted | None:
        try:
            return _roll(attempt.problem, attempt.timetable, clock)
        finally:
            rolled.set()

    def grow(clock: Clock) -> Schedule | Refuted:
        head_start = clock.part(_HEAD_START, share=0.2)
        while head_start.left and not rolled.wait(0.05):
            pass
        return _grow(attempt.problem, attempt.at_fault, clock)

    return race(clock, roll, grow)


def _roll(problem: Problem, timetable: Timetable, clock: Clock) -> Schedule | Refuted | None:
    """Add trains in turn. Where one does not fit, solve the latest few around the others."""
    dispatcher = Dispatcher(problem, clock)
    order = dispatcher.in_turn(problem.trains)
    for done, name in enumerate(order):
        if name in timetable.trips or (blockers := dispatcher.insert(timetable, name)) is None:
            continue
        clock.report(f"{done} of {len(order)} trains placed")
        if dispatcher.displace(timetable, name, _DISPLACEMENTS):
            continue
        rivals = sorted(order[:done], key=blockers.__contains__)[::-1]
        size = _FEW
        while name not in timetable.trips:
            if size > 2 * len(rivals) + _FEW:
                return None
            part, since = problem.only([name, *rivals[:size]]), time.monotonic()
            with Relaxation(part, clock) as relaxation:
                if trips := reschedule(relaxation, timetable.trips, Target(max_vss=0), clock):
                    timetable.restore({**timetable.trips, **trips})
                    break
                with contextlib.suppress(OutOfTime):
                    if relaxation.rules_out(Target(), clock.part(time.monotonic() - since)):
                        return Refuted(tuple(part.trains))
            size += size // 2
    return Schedule(timetable.trips, timetable.signalling)


def _grow(problem: Problem, group: set[str], clock: Clock) -> Schedule | Refuted:
    """Solve a group exactly and dispatch the rest around it. Those that do not fit join it."""
    dispatcher, mended = Dispatcher(problem, clock), False
    while True:
        clock.report(f"solving {len(group)} of {len(problem.trains)} trains together")
        whole = len(group) == len(problem.trains)
        try:
            with Relaxation(problem.only(group), clock) as relaxation:
                schedule = Refinement(relaxation).attempt(Target(), clock)
        except TooClose:
            if whole:
                raise
            group = set(problem.trains)
            continue
        if schedule is None:
            return Refuted(tuple(name for name in problem.trains if name in group))
        timetable = Timetable(schedule.signalling, schedule.trips.values())
        stuck = dispatcher.fill(timetable, problem.trains.keys() - group)
        if not stuck and (group >= problem.tied or problem.plan_of(timetable.trips)):
            return Schedule(timetable.trips, schedule.signalling)
        joining = dict.fromkeys(n for name, way in stuck.items() for n in (name, *sorted(way)))
        group = group.union([name for name in joining if name not in group][: 2 + len(group) // 3])
        if not stuck:
            # Mending one rule at a time could take as many rounds as there are rules.
            group = group.union(
                *problem.rule_breakers(timetable.trips), problem.tied if mended else ()
            )
            mended = True
