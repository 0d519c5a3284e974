"""Fill the gaps of a timetable with optional trains."""

from __future__ import annotations

import contextlib

from checker.find.borders.placement import convoys, evenly
from checker.find.dispatcher import Dispatcher, in_turn
from checker.find.record import Record
from checker.find.timetable import Timetable
from checker.railway.blocking.plan import Plan
from checker.railway.blocking.signalling import Signalling
from checker.railway.problem import Problem, Schedule
from checker.solvers.clock import Clock, OutOfTime

_PATIENCE = 30
"""Fresh timetables without a further train before the dispatcher gives up."""


def filled(dispatcher: Dispatcher, schedule: Schedule, vary: bool = False) -> Schedule:
    """With every further train that fits as things are, or as many as time allows."""
    problem, timetable = dispatcher.problem, Timetable(schedule.signalling, schedule.trips.values())
    waiting = in_turn(problem, problem.trains.keys() - schedule.trips.keys() - problem.tied)
    unhindered = vary and dispatcher.random.random() < 0.5
    if vary and dispatcher.random.random() < 0.5:
        dispatcher.random.shuffle(waiting)
    kind, full = problem.kind_of, set[str]()
    with contextlib.suppress(OutOfTime):
        for name in waiting:
            if kind[name] in full or dispatcher.insert(timetable, name) is not None:
                full.add(kind[name])
            elif unhindered:
                dispatcher.enter_later(timetable, name)
    return Schedule(timetable.trips, schedule.signalling)


def refill(problem: Problem, best: Record, clock: Clock) -> None:
    """Take some trains out, try other borders, and fill the timetable again."""
    dispatcher, current, misses = Dispatcher(problem, clock, seed=1), best.schedule, 0
    random = dispatcher.random
    while misses < _PATIENCE:
        clock.check()
        before = best.value
        current = max(current, best.schedule, key=_running)
        signalling, share = current.signalling, random.choice((0.1, 0.3, 1.0, 1.0))
        if problem.max_vss and misses % 3 == 0:
            following = convoys(Plan.of(current.trips), current.trips)
            pressure = {section: random.uniform(0.5, 1.5) for section in following}
            cuts = evenly(problem.network.sections, pressure, int(problem.max_vss))
            signalling, share = Signalling(cuts=cuts), 1.0
        kept = {
            name: trip
            for name, trip in current.trips.items()
            if name in problem.tied or not problem.trains[name].optional or random.random() > share
        }
        if Plan.of(kept).kept_by(kept, signalling):
            trial = filled(dispatcher, Schedule(kept, signalling), vary=True)
            current = max(trial, current, key=_running)
            best.offer(current)
        misses = 0 if best.value < before else misses + 1


def _running(schedule: Schedule) -> int:
    return len(schedule.trips)
