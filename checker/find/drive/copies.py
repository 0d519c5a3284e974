"""Which copy of each train a periodic witness shows."""

from __future__ import annotations

import math
from dataclasses import replace

from checker.railway.parts import duties, whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.railway.trip import Trip, windows


def beside_their_vehicles(problem: Problem, schedule: Schedule) -> Schedule:
    """A train with no earliest time runs next to the one that it has its vehicles from or for.

    It moves by whole periods, as far as its deadlines and the rules allow.
    """
    trips = dict(schedule.trips)
    if not (period := problem.as_in(schedule).network.period):
        return schedule
    for duty in duties({name: trip.course.train for name, trip in trips.items()}).values():
        parts = [[part for part in duty if whole(part) == name] for name in wholes(duty)]
        timed = [any(_has_earliest_time(trips[part]) for part in own) for own in parts]
        anchor = timed.index(True) if any(timed) else 0
        for i in [*range(anchor + 1, len(parts)), *reversed(range(anchor))]:
            if timed[i]:
                continue
            if i > anchor:
                apart = trips[parts[i - 1][-1]].run.ts[-1] - trips[parts[i][0]].run.ts[0]
            else:
                apart = trips[parts[i + 1][0]].run.ts[0] - trips[parts[i][-1]].run.ts[-1]
            laps = _allowed(round(apart / period), [trips[part] for part in parts[i]], period)
            moved = {part: trips[part].later(laps * period) for part in parts[i]}
            if problem.ruled.isdisjoint(moved) or not any(problem.rule_breakers(trips | moved)):
                trips |= moved
    return replace(schedule, trips=trips)


def _has_earliest_time(trip: Trip) -> bool:
    return any(window.low for _, window in windows(trip.course.train))


def _allowed(laps: int, trips: list[Trip], period: float) -> int:
    """The nearest number of periods by which the trips can move and keep their windows."""
    for trip in trips:
        for moment, window in windows(trip.course.train):
            time = trip.at(moment)
            laps = max(laps, math.ceil((window.low - time - SLACK) / period))
            if window.high < math.inf:
                laps = min(laps, math.floor((window.high - time + SLACK) / period))
    return laps
