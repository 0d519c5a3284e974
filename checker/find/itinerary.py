"""From a path through a service, with its times, back to the trips of a duty."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from checker.find.duties import Duty
from checker.find.services import Manoeuvre, Service
from checker.railway.blocking.plan import Plan
from checker.railway.blocking.signalling import Signalling
from checker.railway.course import Course
from checker.railway.motion.pace import dawdling
from checker.railway.motion.run import Run
from checker.railway.network import Network
from checker.railway.tolerances import OVERRUN, SLACK, snapped
from checker.railway.trip import Trip
from checker.schedule.model import Placement
from dsl.model import Train


class _Timed(NamedTuple):
    start: float
    end: float
    manoeuvre: Manoeuvre


def trips_of(network: Network, duty: Duty, service: Service, path: Placement) -> list[Trip] | None:
    """None if steps that are each legal add up to something that is not."""
    steps = [
        _Timed(start, end, service.manoeuvres[operation - 1])
        for operation, (start, end) in zip(path.operations[1:], pairwise(path.starts[1:]))
    ]
    times = [path.starts[0], *(step.end for step in steps if step.manoeuvre.to.event)]
    # A later part begins when it appears.
    appear = (i for i, step in enumerate(steps) if i and step.manoeuvre.staircase.appears)
    parts = (steps[first:end] for first, end in pairwise([0, *appear, len(steps)]))
    trips = [_trip(network, *part) for part in zip(duty.parts, parts, duty.times_of_parts(times))]
    return trips if _legal(network, trips) else None


def _legal(network: Network, trips: list[Trip]) -> bool:
    """A route may take a link twice, or a train come too soon after one with the same vehicles."""
    if any(len(set(trip.course.links)) < len(trip.course.links) for trip in trips):
        return False
    first, last = trips[0].course.train, trips[-1].course.train
    if any(map(_dawdles, trips)) or any(trip.overruns > SLACK for trip in trips):
        return False
    if not (first.starts or first.ends):
        return True
    soon = trips[-1].run.ts[-1] < trips[0].run.ts[0] + network.reach
    spaced = (soon and first.enter.vertex == last.exit.vertex) or (
        len(trips) > 2 and network.longest_spacing
    )
    if not all(trip.course.drivable for trip in trips):
        return False
    if not spaced:
        return True
    by_name = {trip.course.train.name: trip for trip in trips}
    breaches = Plan.of(by_name).breaches(by_name, Signalling())
    return all(len(trains) == 1 for trains in breaches)


def _dawdles(trip: Trip) -> bool:
    """At constant rates and with no supervision, every staircase keeps its pace."""
    train = trip.course.train
    if not (train.pace and (train.curves or train.brake_data)):
        return False
    return dawdling(trip.course, trip.run, trip.stands) > SLACK


def _trip(network: Network, train: Train, steps: Sequence[_Timed], times: list[float]) -> Trip:
    links: list[int] = []
    places: list[float] = []
    knots: list[tuple[float, float, float]] = []
    for start, end, (staircase, to, _, stands) in steps:
        if stands:
            knots.append((min(end, times[-1]), knots[-1][1], 0.0))
        elif not staircase.end.outside:
            run = staircase.run
            shift = knots[-1][1] - run.xs[0] if knots else 0.0
            start = times[0] if staircase.appears else start
            knots += [(start + t, shift + x, v) for t, x, v in zip(run.ts, run.xs, run.vs)]
        links += staircase.fresh
        if staircase.appears or (to.arrival and len(places) < len(train.stops)):
            places.append(knots[-1][1])
    if train.starts:
        knots.insert(1, (times[2], knots[0][1], 0.0))
    course = Course(network, train, tuple(links), ())
    fronts = (bisect_left(course.offsets, place - OVERRUN) - 1 for place in places)
    berths = tuple((course.rear_link(snapped(x)), front) for x, front in zip(places, fronts))
    halts = list(zip(times[1:-1:2], times[2:-1:2]))
    course = Course(network, train, course.links, berths)
    return Trip(course, Run.of(knots, course.dynamics), halts)
