"""From a schedule to a result whose witness has passed replay."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, takewhile

import numpy as np

from checker.find.borders.placement import convoys, occupants
from checker.find.borders.reasons import Shortage, without_cut, without_split
from checker.railway.blocking.plan import Plan, Trips
from checker.railway.parts import turned_back, turns_back, whole
from checker.railway.problem import Schedule
from checker.railway.tolerances import UNNOTICED
from checker.railway.trip import Trip
from checker.witness.replay import replay
from checker.witness.result import AddedVss, Halt, Journey, Objective, Result
from dsl.errors import RailcheckError
from dsl.model import Spec, Track
from dsl.words import clock, listed

_DEEDS = ("comes to rest in", "moves off from")


def journeys(trips: Trips) -> dict[str, Journey]:
    """One for each train, from the parts of it that follow on from its first."""
    found = {}
    for name in (name for name in trips if name == whole(name)):
        parts = [trips[name]]
        while turns_back(train := parts[-1].course.train) and train.forms in trips:
            parts.append(trips[str(train.forms)])
        journey = None
        for trip, onward in reversed([*zip(parts, [*parts[1:], None])]):
            journey = _journey(trip, onward.halts[0][1] if onward else None, journey)
        assert journey
        found[name] = journey
    return found


def _journey(trip: Trip, leaves: float | None, then: Journey | None) -> Journey:
    """A reversal is listed once, and the part before it lasts until the train `leaves`."""
    course, network, knots, stands = trip.course, trip.course.network, trip.run.knots, trip.stands
    edges = [edge for edge, _ in groupby(network.links[link].edge for link in course.links)]
    behind = takewhile(course.links[0].__ne__, network.links_of[edges[0]])
    shift = sum(network.links[link].length for link in behind)
    if turned_back(course.train):
        departs, stands = trip.halts[0][1], stands[1:]
        knots = [(departs, knots[0][1], 0.0), *(knot for knot in knots if knot[0] > departs)]
    if leaves is not None:
        knots += [(leaves, knots[-1][1], 0.0)] * (leaves > knots[-1][0])
        stands = [*stands[:-1], stands[-1]._replace(depart=leaves)]
    points = np.array(knots if knots[1:] else knots * 2) + np.array([0.0, shift, 0.0])
    return Journey(
        (edges[0][0], *(end for _, end in edges)),
        tuple(map(tuple, (np.round(points, 9) + 0.0).tolist())),
        tuple(
            Halt(stand.station, _tidy(stand.arrive), _tidy(stand.depart), stand.stop is None)
            for stand in stands
            if stand.station is not None
        ),
        then,
    )


def _tidy(value: float) -> float:
    return round(float(value), 9) + 0.0


def added_borders(schedule: Schedule) -> Iterator[AddedVss]:
    signalling, network = schedule.signalling, schedule.network
    if not network or signalling.moving_block:
        return
    for track, at in network.splits:
        yield _border(track, at, without_split(network, schedule.trips, track, at))
    if not signalling.cuts:
        return
    trips, plan = schedule.trips, Plan.of(schedule.trips)
    following = convoys(plan, trips)
    for number, cuts in sorted(signalling.cuts.items()):
        beyond = plan.guarded_from.get(number, ())
        pairs = following.get(number, []) + occupants(beyond, trips)
        for cut in cuts:
            track, at = network.sections[number].locate(cut)
            shortage = without_cut(signalling, pairs, number, cut)
            yield _border(track, round(float(at), 6), shortage)


def _border(track: Track, at: float, shortage: Shortage | None) -> AddedVss:
    if not shortage:
        return AddedVss(track.start, track.end, at)
    seconds, leader, follower, laps = shortage
    return AddedVss(track.start, track.end, at, (leader, follower), round(float(seconds), 3), laps)


def _standing_longer(trip: Trip) -> str | None:
    """A planner takes `arrive` and `depart` for the instants at which the wheels stop and start."""
    train, facts = trip.course.train, []
    for stop, told, real in zip(train.stops, trip.halts, trip.wheels):
        for deed, label, shown, time in zip(_DEEDS, ("arrive", "depart"), told, real):
            if abs(time - shown) > UNNOTICED:
                digits = 2 * (abs(time - shown) < 1)
                really, by_label = (clock(t, digits=digits) for t in (time, shown))
                facts.append(f"{deed} {stop.station} at {really} ({label} {by_label})")
    remedy = "Without a `pace`, a train may stand longer than its stop."
    return f"{whole(train.name)} {listed(facts)}. {remedy}" if facts else None


def witness(
    spec: Spec, task: str, schedule: Schedule, objective: Objective | None = None
) -> Result:
    trains = journeys(schedule.trips)
    result = Result(
        task,
        "feasible",
        schedule.signalling.moving_block,
        tuple(added_borders(schedule)),
        {name: trains[name] for name in spec.trains if name in trains},
        objective,
        left_out=tuple(name for name in spec.trains if name not in schedule.trips),
        notes=tuple(filter(None, map(_standing_longer, schedule.trips.values()))),
    )
    if faults := replay(spec, result):
        raise RailcheckError(f"a witness failed replay: {faults[0].message}")
    return result
