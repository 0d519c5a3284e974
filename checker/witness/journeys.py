"""The rules that a train must keep on its own: its route, its motion and its request."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from checker.witness.fault import Fault, instant
from checker.witness.motion import TOLERANCE
from checker.witness.result import Halt, Journey
from checker.witness.trip import Trip
from dsl.model import Edge, Spec, Stop, Window
from dsl.words import listed, number

_LARGEST = 1e12
"""Beyond this a float no longer resolves the tolerance."""


def untraceable(spec: Spec, name: str, journey: Journey) -> Fault | None:
    """Why a journey cannot even be followed over the network; None if it can."""
    if name not in spec.trains:
        return Fault("train", f"{name} is not a train of the spec.", (name,))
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


def journey_faults(trip: Trip) -> Iterator[Fault]:
    for rule in (_route, _gates, _continuity, _acceleration, _top_speed, _speed_limits, _stops):
        yield from rule(trip)


def _route(trip: Trip) -> Iterator[Fault]:
    train, route, vertices = trip.train, trip.route, trip.journey.route

    def fault(index: int, deed: str, why: str) -> Fault:
        time = trip.motion.front_passes(route.offsets[index])
        return trip.fault("route", time, deed, why, route.edges[min(index, len(route.edges) - 1)])

    if vertices[0] != train.enter.vertex:
        yield fault(0, f"enters by {vertices[0]}", f"but must enter by {train.enter.vertex}")
    if vertices[-1] != train.exit.vertex:
        why = f"but must exit by {train.exit.vertex}"
        yield fault(len(route.edges), f"exits by {vertices[-1]}", why)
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
    if train.route is not None and tuple(vertices) != train.route:
        parting = next((i for i, (a, b) in enumerate(zip(vertices, train.route)) if a != b), 0)
        yield fault(max(parting - 1, 0), "runs", "off its fixed route")
    for vertex in train.via:
        if vertex not in vertices:
            yield fault(len(route.edges), "ends its route", f"and has not passed {vertex}")


def _gates(trip: Trip) -> Iterator[Fault]:
    train, run = trip.train, trip.journey.run
    for rule, gate, (time, position, speed), wanted in (
        ("enter", train.enter, run[0], 0.0),
        ("exit", train.exit, run[-1], trip.route.length + train.length),
    ):
        deed = f"{rule}s"
        if abs(position - wanted) > TOLERANCE:
            why = f"with its front at {number(position)} m instead of {number(wanted)} m"
            yield trip.fault(rule, time, deed, why)
        if missed := _missed(time, gate.time, instant, "earliest", "latest"):
            yield trip.fault(rule, time, deed, missed)
        if missed := _missed(speed, gate.speed, _speed, "least", "most"):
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
            yield trip.fault("motion", t1, "moves backwards", "but trains never reverse")
            return


def _acceleration(trip: Trip) -> Iterator[Fault]:
    """The tolerance is for any stretch of the run, however many steps it is cut into."""
    for rule, deed, sign, limit in (
        ("acceleration", "accelerates", 1, trip.motion.accel),
        ("braking", "brakes", -1, trip.motion.decel),
    ):
        excess = 0.0
        for (t0, _, v0), (t1, _, v1) in pairwise(trip.journey.run):
            change = sign * (v1 - v0)
            excess = max(excess + change - limit * (t1 - t0), 0.0)
            if excess > TOLERANCE:
                rate = f"at {number(change / (t1 - t0), 5)} m/s2" if t1 > t0 else "in no time"
                why = f"but can manage only {number(limit, 5)} m/s2{_allowing(trip)}"
                yield trip.fault(rule, t0, f"{deed} {rate}", why)
                break


def _top_speed(trip: Trip) -> Iterator[Fault]:
    time, _, speed = trip.motion.fastest(trip.motion.start, trip.motion.end)
    if speed > trip.motion.top_speed + TOLERANCE:
        why = f"but its top speed is {_speed(trip.motion.top_speed)}{_allowing(trip)}"
        yield trip.fault("top speed", time, f"runs at {_speed(speed)}", why)


def _speed_limits(trip: Trip) -> Iterator[Fault]:
    route, motion = trip.route, trip.motion
    for edge, track, (start, end) in zip(route.edges, route.tracks, pairwise(route.offsets)):
        if math.isinf(track.speed):
            continue
        on_track = motion.front_passes(start + TOLERANCE), motion.rear_passes(end - TOLERANCE)
        time, _, speed = motion.fastest(*on_track)
        if speed > motion.limit(track) + TOLERANCE:
            why = f"but the limit is {_speed(motion.limit(track))}{_allowing(trip)}"
            yield trip.fault("speed limit", time, f"runs at {_speed(speed)}", why, edge)


def _stops(trip: Trip) -> Iterator[Fault]:
    name, halts, stops = trip.train.name, trip.journey.stops, trip.train.stops
    made = [halt.station for halt in halts if not halt.extra]
    wanted = [stop.station for stop in stops]
    if made != wanted:
        did, must = (f"at {listed(names)}" if names else "nowhere" for names in (made, wanted))
        yield Fault("stop", f"{name} stops {did}, but must stop {must}.", (name,))
        return
    ready, before = trip.motion.start, "it enters"
    requests = iter(stops)
    for halt in halts:
        if halt.station not in trip.spec.stations:
            yield Fault("stop", f"{name} stops at {halt.station}, which is no station.", (name,))
            return
        stop = Stop(halt.station) if halt.extra else next(requests)
        if halt.arrive < ready - TOLERANCE:
            yield trip.fault("stop", halt.arrive, f"arrives at {stop.station}", f"before {before}")
        yield from _stop_times(trip, halt, stop)
        yield from _standstill(trip, halt)
        ready, before = halt.depart, f"it leaves {stop.station}"


def _stop_times(trip: Trip, halt: Halt, stop: Stop) -> Iterator[Fault]:
    leaves = f"leaves {stop.station}"
    if missed := _missed(halt.arrive, stop.arrive, instant, "earliest", "latest"):
        yield trip.fault("arrive", halt.arrive, f"arrives at {stop.station}", missed)
    if missed := _missed(halt.depart, stop.depart, instant, "earliest", "latest"):
        yield trip.fault("depart", halt.depart, leaves, missed)
    if (dwell := halt.depart - halt.arrive) < stop.dwell - TOLERANCE:
        why = f"after {number(dwell)} s, but must dwell {number(stop.dwell)} s"
        yield trip.fault("dwell", halt.depart, leaves, why)
    if halt.depart > trip.motion.end + TOLERANCE:
        yield trip.fault("stop", halt.depart, leaves, "after it has exited")


def _standstill(trip: Trip, halt: Halt) -> Iterator[Fault]:
    motion, route = trip.motion, trip.route
    time, _, speed = motion.fastest(halt.arrive, halt.depart)
    if speed > TOLERANCE:
        why = f"but should be standing at {halt.station}"
        yield trip.fault("stop", time, f"runs at {_speed(speed)}", why)
        return
    rear, front = motion.rear(halt.arrive) + TOLERANCE, motion.front(halt.depart) - TOLERANCE
    platform = trip.spec.stations[halt.station].edges
    outside = [edge for edge in route.edges_between(rear, front) if edge not in platform]
    if outside or rear < 0 or front > route.length:
        why = f"not wholly inside {halt.station}"
        yield trip.fault("platform", halt.arrive, "stands", why, next(iter(outside), None))


def _missed(
    value: float, window: Window, show: Callable[[float], str], lowest: str, highest: str
) -> str | None:
    if value < window.low - TOLERANCE:
        return f"but the {lowest} allowed is {show(window.low)}"
    if value > window.high + TOLERANCE:
        return f"but the {highest} allowed is {show(window.high)}"
    return None


def _speed(speed: float) -> str:
    return f"{number(speed)} m/s"


def _allowing(trip: Trip) -> str:
    return " with its allowance" if trip.train.allowance else ""
