"""The rules for a train with a pace: it stands only at its stops, and never dawdles in between."""

from collections.abc import Iterator
from itertools import groupby

from checker.witness.fastest import fastest_run, speed_at, supervised
from checker.witness.fault import Fault
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.trip import Trip
from dsl.words import number

_WITH_CURVES = 0.99
"""The share of the fastest run against which a train with curves or supervision is measured."""


def pace_faults(trip: Trip, passed: set[object]) -> Iterator[Fault]:
    """An extra stop need not be listed: the run shows it.

    `passed` has the legs of other trains that were found right, so that none is checked twice.
    """
    if not trip.train.pace:
        return
    leave, stops = _Leave(trip), trip.halts
    for halt in stops:
        if halt.extra and not leave.take(halt.arrive, halt.station):
            why = f"but has no `may stop {halt.station}` left"
            yield trip.fault("pace", halt.arrive, "makes an extra stop", why)
    stands = [(halt.arrive, min(halt.depart, trip.motion.end)) for halt in stops]
    if trip.before:
        departs = max([trip.motion.start, *(halt.depart for halt in trip.before.halts[-1:])])
        stands.append((trip.motion.start, departs))
    for start, end in _legs(trip, stands):
        for arrive, depart in _stands(trip, start, end):
            if not leave.take(arrive):
                deed = f"stands for {number(depart - arrive)} s"
                yield trip.fault("pace", arrive, deed, "but its pace lets it stand only at a stop")
            stands.append((arrive, depart))
    train, motion = trip.train, trip.motion
    stock = train.length, train.speed, train.accel, train.decel, train.curves, train.stock
    manner = train.pace, train.allowance, train.enter.speed.high, train.exit.speed.high
    kind = stock, train.brake_data, manner, tuple(trip.route.edges)
    for leg, (start, end) in enumerate(_legs(trip, stands)):
        enters, exits = not leg, leg == len(stands)
        inner = (point[1:] for point in motion.points_between(start, end))
        key = kind, enters, exits, motion.state(start), motion.state(end), *inner
        if key not in passed:
            yield from (faults := list(_dawdling(trip, start, end, enters, exits)))
            if not faults:
                passed.add(key)


def _legs(trip: Trip, stands: list[tuple[float, float]]) -> list[tuple[float, float]]:
    times = [trip.motion.start, *(t for stand in sorted(stands) for t in stand), trip.motion.end]
    return list(zip(times[::2], times[1::2]))


def _stands(trip: Trip, start: float, end: float) -> Iterator[tuple[float, float]]:
    """When the train is at rest in a leg, other than to move off or to come to rest."""
    motion = trip.motion
    times = [start, *(time for time, _, _ in motion.points_between(start, end)), end]
    for resting, group in groupby(times, lambda time: motion.state(time)[1] <= TOLERANCE):
        first, *_, last = [*group] * 2
        if resting and (start < first <= last < end or last > first):
            gentlest = trip.train.pace**2 * _weakest(motion, motion.front(first))
            lingers = (last - first - TOLERANCE) * gentlest > 2 * motion.fastest(first, last)[2]
            midway = motion.front(start) + TOLERANCE < motion.front(first)
            if lingers or (midway and motion.front(last) < motion.front(end) - TOLERANCE):
                yield first, last


def _weakest(motion: Motion, position: float) -> float:
    """The lowest rate with which the train can start or stop at about a place."""
    forces = motion.forces
    near = (forces.gradient(position + side) for side in (-TOLERANCE, TOLERANCE))
    rates = [rate(0.0, gradient) for gradient in near for rate in (forces.accel, forces.decel)]
    return min((rate for rate in rates if rate > 0), default=0.0)


class _Leave:
    """One extra stop for each time that the route passes a station of `may stop`."""

    def __init__(self, trip: Trip) -> None:
        self._motion, route = trip.motion, trip.route
        self._unused: list[tuple[float, float, str]] = []
        for name in trip.train.may_stop:
            inside = [edge in trip.spec.stations[name].edges for edge in route.edges]
            for within, indices in groupby(range(len(inside)), inside.__getitem__):
                first, *_, last = [*indices] * 2
                self._unused += [(route.offsets[last + 1], route.offsets[first], name)] * within
        self._unused.sort()  # Where stations overlap, the one that ends first is used first.

    def take(self, time: float, station: str | None = None) -> bool:
        rear, front = self._motion.rear(time) + TOLERANCE, self._motion.front(time) - TOLERANCE
        for end, start, name in self._unused:
            if start <= rear and front <= end and station in (None, name):
                self._unused.remove((end, start, name))
                return True
        return False


def _dawdling(trip: Trip, start: float, end: float, enters: bool, exits: bool) -> Iterator[Fault]:
    """Both squared speeds are straight between their corners, so only those need a look."""
    train, motion = trip.train, trip.motion
    first = train.enter.speed.high if enters else 0.0
    last = train.exit.speed.high if exits else 0.0
    corners = fastest_run(trip, motion.front(start), first, motion.front(end), last)
    if train.brake_data and not exits:
        corners = supervised(trip, corners, motion.front(end))
    pace = train.pace * (_WITH_CURVES if train.curves or train.brake_data else 1.0)
    times = {start, end, *(time for time, _, _ in motion.points_between(start, end))}
    times.update(min(max(motion.front_passes(x), start), end) for x, _ in corners)
    for time in sorted(times) if corners else ():
        position, speed = motion.state(time)
        fastest = min(speed_at(corners, position + side) for side in (-TOLERANCE, TOLERANCE))
        if speed < pace * fastest - TOLERANCE:
            why = f"but its pace needs {number(pace * fastest)} m/s"
            yield trip.fault("pace", time, f"runs at {number(speed)} m/s", why)
            return
