"""Decide a problem: the dispatcher looks for a schedule while the prover works on its failures."""

from __future__ import annotations

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import TypeVar

from checker.engines.clock import Clock, OutOfTime
from checker.engines.dispatcher import Dispatcher
from checker.engines.prover import Prover, Target, TooClose
from checker.railway.placement import evenly
from checker.railway.plan import Trips
from checker.railway.problem import Problem, Schedule
from checker.railway.signalling import Signalling
from checker.railway.timetable import Timetable

T = TypeVar("T")

_FEW = 4
"""Up to this many trains go to the prover together."""
_DISPLACEMENTS = 30
_HEAD_START = 7.0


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
    """Rules must tie every optional train. Raises `OutOfTime` or `TooClose` when in doubt."""
    dispatcher, timetable = Dispatcher(problem, clock), Timetable(Signalling(problem.moving_block))
    order, first = dispatcher.in_turn(problem.trains), set[str]()
    for name in order:
        if (blockers := dispatcher.insert(timetable, name)) is not None:
            first = blockers | {name} if dispatcher.alone(name) else {name}
            break
    if not first and problem.plan_of(timetable.trips):
        return Schedule(timetable.trips, timetable.signalling)
    if len(order) <= _FEW:
        return _prove(problem, set(order), clock)
    if problem.rules or len(first) == 1:
        return _prove(problem, first | problem.tied, clock)
    if len(order) > 2 * _FEW and (schedule := _with_even_blocks(problem, clock.part(share=0.4))):
        return schedule
    rolled = threading.Event()

    def roll(clock: Clock) -> Schedule | Refuted | None:
        try:
            return _roll(problem, timetable, clock)
        finally:
            rolled.set()

    def prove(clock: Clock) -> Schedule | Refuted:
        # Rolling mostly gets there first, and sooner with both cores to itself.
        head_start = clock.part(_HEAD_START, share=0.2)
        while head_start.left and not rolled.wait(0.05):
            pass
        return _prove(problem, first, clock)

    answer = race(clock, roll, prove)
    assert answer
    return answer


def _with_even_blocks(problem: Problem, clock: Clock) -> Schedule | None:
    """Dispatch all trains again with ever more added borders, if any are allowed."""
    dispatcher, network = Dispatcher(problem, clock), problem.network
    order = dispatcher.in_turn(problem.trains)
    with contextlib.suppress(OutOfTime):
        for count in sorted({int(min(2**power, problem.max_vss)) for power in range(9)} - {0}):
            links = (link for name in order for link in problem.routes(name).after)
            use = Counter(network.links[link].section for link in links)
            timetable = Timetable(Signalling(cuts=evenly(network.sections, use, count)))
            if all(dispatcher.displace(timetable, name, _DISPLACEMENTS) for name in order):
                return Schedule(timetable.trips, timetable.signalling)
    return None


def try_deciding(problem: Problem, clock: Clock) -> Schedule | Refuted | None:
    try:
        return decide(problem, clock)
    except (OutOfTime, TooClose):
        return None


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
            with Prover(part, clock) as prover:
                if trips := prover.reschedule(
                    bystanders(part, timetable.trips), Target(max_vss=0), clock
                ):
                    timetable.restore({**timetable.trips, **trips})
                    break
                with contextlib.suppress(OutOfTime):
                    if not prover.candidate(Target(), clock.part(time.monotonic() - since)):
                        return Refuted(tuple(part.trains))
            size += size // 2
    return Schedule(timetable.trips, timetable.signalling)


def bystanders(part: Problem, trips: Trips) -> Trips:
    """The trips of other trains that those of the part might meet."""
    headway = part.network.longest_headway
    start = min(train.enter.time.low for train in part.trains.values()) - headway
    end = max(train.exit.time.high for train in part.trains.values()) + headway
    others = {name: trip for name, trip in trips.items() if name not in part.trains}
    return {name: t for name, t in others.items() if t.run.ts[-1] >= start and t.run.ts[0] <= end}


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
        joining = dict.fromkeys(n for name, way in stuck.items() for n in (name, *sorted(way)))
        group = group.union([name for name in joining if name not in group][: 2 + len(group) // 3])
