"""The rules that a train must keep on its own: its route, its motion, its entry and exit."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from checker.witness.fault import Fault, instant, missed_by
from checker.witness.motion import TOLERANCE
from checker.witness.result import Journey, Point
from checker.witness.stops import stop_faults
from checker.witness.trip import Trip
from dsl.model import Edge, Spec
from dsl.words import number

_LARGEST = 1e12
"""Beyond this a float no longer resolves the tolerance."""
_STRAIN = 1e-4
"""Metres per second squared by which a run may exceed a curve."""
_STILL = 1e-6
"""Metres per second. A train may stand on a ramp on which it could not keep any speed."""


def untraceable(spec: Spec, name: str, journey: Journey) -> Fault | None:
    """Why a journey cannot even be followed over the network; None if it can."""
    if name not in spec.trains:
        return Fault("train", f"{name} is not a train of the spec.", (name,))
    return next(filter(None, (_untraceable(spec, name, part) for part in journey.parts)), None)


def _untraceable(spec: Spec, name: str, journey: Journey) -> Fault | None:
    if len(journey.route) < 2:
        return Fault("route", f"The route of {name} has no track.", (name,))
    for start, end in pairwise(journey.route):
        if (start, end) not in spec.track_between:
            message = f"{name} runs from {start} to {end}, which no track joins."
            return Fault("route", message, (name,))
    if len(journey.run) < 2:
        return Fault("run", f"The run of {name} has fewer than two points.", (name,))
    rows = [*journey.run, *((halt.arrive, halt.depart) for halt in journey.stops)]
    for value in (value for row in rows for value in row):
        if not abs(value) < _LARGEST:
            return Fault("run", f"The run of {name} has the unusable number {value}.", (name,))
    for (before, _, _), (after, _, _) in pairwise(journey.run):
        if after < before:
            message = f"{name} goes back in time from {instant(before)} to {instant(after)}."
            return Fault("run", message, (name,), before)
    return None


def journey_faults(trips: list[Trip]) -> Iterator[Fault]:
    """The trips are the parts of one journey."""
    yield from _way(trips)
    for trip in trips:
        for rule in (
            _route,
            _brakes,
            _gates,
            _continuity,
            _acceleration,
            _top_speed,
            _speed_limits,
        ):
            yield from rule(trip)
    yield from stop_faults(trips)


def _route_fault(trip: Trip, index: int, deed: str, why: str) -> Fault:
    time, edges = trip.motion.front_passes(trip.route.offsets[index]), trip.route.edges
    return trip.fault("route", time, deed, why, edges[min(index, len(edges) - 1)])


def _way(trips: list[Trip]) -> Iterator[Fault]:
    first, last, train = trips[0], trips[-1], trips[0].train
    steps = [(first, first.joints.start), *((trip, i) for trip in trips for i in trip.joints[1:])]
    vertices, end = tuple(trip.journey.route[i] for trip, i in steps), len(last.route.edges)
    if not train.starts and vertices[0] != train.enter.vertex:
        why = f"but must enter by {train.enter.vertex}"
        yield _route_fault(first, 0, f"enters by {vertices[0]}", why)
    if not train.ends and vertices[-1] != train.exit.vertex:
        why = f"but must exit by {train.exit.vertex}"
        yield _route_fault(last, end, f"exits by {vertices[-1]}", why)
    if train.route is not None and vertices != train.route:
        parting = next((i for i, (a, b) in enumerate(zip(vertices, train.route)) if a != b), 0)
        yield _route_fault(*steps[max(parting - 1, 0)], "runs", "off its fixed route")
    for vertex in train.via:
        if vertex not in vertices:
            yield _route_fault(last, end, "ends its route", f"and has not passed {vertex}")


def _route(trip: Trip) -> Iterator[Fault]:
    train, route, vertices = trip.train, trip.route, trip.journey.route
    fault = partial(_route_fault, trip)
    used: set[Edge] = set()
    for index, (edge, track) in enumerate(zip(route.edges, route.tracks)):
        if edge not in track.edges:
            yield fault(index, "runs", "against its one direction")
        elif index and edge not in trip.spec.successors.get(route.edges[index - 1], ()):
            why = f"but {edge[0]} has no move from {vertices[index - 1]} to {edge[1]}"
            yield fault(index, "runs", why)
        if edge in used:
            yield fault(index, "runs", "for the second time in that direction")
        used.add(edge)
    visited: dict[str, float] = {}
    for index, (vertex, offset) in enumerate(zip(vertices, route.offsets)):
        if (loop := offset - visited.get(vertex, -math.inf)) < train.length - TOLERANCE:
            why = (
                f"back at {vertex} after {number(loop)} m, but it is {number(train.length)} m long"
            )
            yield fault(index, "runs into its own tail", why)
            break
        visited[vertex] = offset


def _gates(trip: Trip) -> Iterator[Fault]:
    train, run = trip.train, trip.journey.run
    gates = [("enter", train.enter, run[0], 0.0)] * (not trip.before)
    gates += [("exit", train.exit, run[-1], trip.route.length + train.length)] * (
        not trip.journey.then
    )
    for rule, gate, (time, position, speed), wanted in gates:
        deed = f"{rule}s"
        if gate.vertex is not None and abs(position - wanted) > TOLERANCE:
            why = f"with its front at {number(position)} m instead of {number(wanted)} m"
            yield trip.fault(rule, time, deed, why)
        if missed := missed_by(time, gate.time, instant, "earliest", "latest"):
            yield trip.fault(rule, time, deed, missed)
        if missed := missed_by(speed, gate.speed, _speed, "least", "most"):
            yield trip.fault(rule, time, f"{deed} with {_speed(speed)}", missed)


def _continuity(trip: Trip) -> Iterator[Fault]:
    """Positions are held to the speeds over the whole run, so that errors cannot add up."""
    run = trip.journey.run
    reckoned = furthest = run[0][1]
    for (t0, _, v0), (t1, position, v1) in pairwise(run):
        reckoned += (v0 + v1) / 2 * (t1 - t0)
        furthest = max(furthest, reckoned)
        if abs(position - reckoned) > TOLERANCE:
            why = f"but its speeds take it to {number(reckoned)} m"
            yield trip.fault("motion", t1, f"is {number(position)} m along its route", why)
            return
        if reckoned < furthest - TOLERANCE or v1 < -TOLERANCE:
            yield trip.fault("motion", t1, "moves backwards", "but a train reverses only at a stop")
            return


def _acceleration(trip: Trip) -> Iterator[Fault]:
    """The tolerance is for any stretch of the run, however many steps it is cut into."""
    forces, curved = trip.motion.forces, bool(trip.train.curves)
    pieces = list(_on_one_gradient(trip))
    for rule, deed, sign, least in (
        ("acceleration", "accelerates", 1, forces.least_accel),
        ("braking", "brakes", -1, forces.least_decel),
    ):
        excess, limit = 0.0, least(0.0, 0.0, 0.0)
        for (t0, x0, v0), (t1, x1, v1) in pieces:
            change = sign * (v1 - v0)
            if sign < 0 and change <= 0 and not excess:
                continue
            if curved:
                middle, reach = (v0 + v1) / 2, max(abs(v1 - v0) / 2 - TOLERANCE, 0.0)
                near = {forces.gradient((x0 + x1) / 2 + side) for side in (-TOLERANCE, TOLERANCE)}
                limit = max(least(middle - reach, middle + reach, slope) for slope in near)
                limit = max(limit, 0.0) if middle < _STILL else limit
            excess = max(excess + change - (limit + _STRAIN * curved) * (t1 - t0), 0.0)
            if excess > TOLERANCE:
                rate = f"at {number(change / (t1 - t0), 5)} m/s2" if t1 > t0 else "in no time"
                why = f"but can manage only {number(limit, 5)} m/s2{_allowing(trip)}"
                yield trip.fault(rule, t0, f"{deed} {rate}", why)
                break


def _on_one_gradient(trip: Trip) -> Iterator[tuple[Point, Point]]:
    """The steps of the run, cut where the front meets another gradient."""
    motion, changes = trip.motion, trip.motion.forces.changes
    for start, end in pairwise(motion.run):
        first, last = (
            bisect_right(changes, start[1] + TOLERANCE),
            bisect_left(changes, end[1] - TOLERANCE),
        )
        for change in changes[first:last]:
            if start[0] < (time := motion.front_passes(change)) < end[0]:
                yield start, (start := (time, *motion.state(time)))
        yield start, end


def _brakes(trip: Trip) -> Iterator[Fault]:
    route = trip.route
    for index, (track, edge) in enumerate(zip(route.tracks, route.edges)):
        if trip.motion.forces.decel(0.0, gradient := track.gradient_from(edge[0])) <= 0:
            why = f"but its brakes cannot stop it on a gradient of {number(1000 * gradient)} ‰"
            yield _route_fault(trip, index, "runs", why)
            return


def _top_speed(trip: Trip) -> Iterator[Fault]:
    time, _, speed = trip.motion.fastest(trip.motion.start, trip.motion.end)
    if speed > trip.motion.top_speed + TOLERANCE:
        why = f"but its top speed is {_speed(trip.motion.top_speed)}{_allowing(trip)}"
        yield trip.fault("top speed", time, f"runs at {_speed(speed)}", why)


def _speed_limits(trip: Trip) -> Iterator[Fault]:
    route, motion = trip.route, trip.motion
    fastest = max(speed for _, _, speed in motion.run)
    quickest = [max(one[2], other[2]) for one, other in pairwise(motion.run)]
    for edge, (start, end) in zip(route.edges, pairwise(route.offsets)):
        if (limit := trip.limit(edge)) + TOLERANCE >= fastest:
            continue
        steps = motion.steps_between(start + TOLERANCE, end - TOLERANCE + trip.train.length)
        if max(quickest[steps], default=math.inf) <= limit + TOLERANCE:
            continue
        on_track = motion.front_passes(start + TOLERANCE), motion.rear_passes(end - TOLERANCE)
        time, _, speed = motion.fastest(*on_track)
        if speed > limit + TOLERANCE:
            why = f"but the limit is {_speed(limit)}{_allowing(trip)}"
            yield trip.fault("speed limit", time, f"runs at {_speed(speed)}", why, edge)


def _speed(speed: float) -> str:
    return f"{number(speed)} m/s"


def _allowing(trip: Trip) -> str:
    return " with its allowance" if trip.train.allowance else ""
