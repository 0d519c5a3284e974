"""A journey laid over the network, and how its faults are worded."""

from functools import cached_property

from checker.witness.fault import Fault, instant
from checker.witness.forces import Forces
from checker.witness.motion import Motion
from checker.witness.result import Halt, Journey
from checker.witness.route import Route, track_name
from dsl.model import Edge, Spec, Train

_TOUCH = 1e-6
"""Metres."""


class Trip:
    """A part of a journey, up to a reversal. It must be traceable."""

    def __init__(self, spec: Spec, train: Train, journey: Journey, before: "Trip | None") -> None:
        self.spec, self.train, self.journey, self.before = spec, train, journey, before
        self.route = Route(spec, journey.route)
        self.motion = Motion(train, journey.run, Forces(train, self.route))
        self.starts = bool(before or train.starts)
        """It begins at rest on a platform, and not at a border."""
        self.ends = bool(journey.then or train.ends)

    @cached_property
    def halts(self) -> list[Halt]:
        """Its stops. The reversal that it begins with may be listed again, and is left out."""
        stops = self.journey.stops
        again = self.before and stops and self.before.journey.stops[-1:] == stops[:1]
        return list(stops[1:] if again and not self._repeats() else stops)

    def _repeats(self) -> bool:
        """Whether it makes a further stop in no time at all, which looks the same."""
        first = self
        while first.before:
            first = first.before
        calls = (halt for part in first.journey.parts for halt in part.stops if not halt.extra)
        return len([*calls]) == len(self.train.stops)

    @property
    def covered(self) -> tuple[float, float]:
        """The positions on its route that the train ever touches."""
        rear = self.motion.rear(self.motion.start) if self.starts else 0.0
        return rear, self.motion.front(self.motion.end) if self.ends else self.route.length

    @property
    def joints(self) -> range:
        """The indices of the vertices that count for `route` and `via`.

        At a start or an end, a route may list a track that the train only touches. It does not
        hold that track, and has not taken it.
        """
        (rear, front), offsets = self.covered, self.route.offsets
        first = int(self.starts and rear >= offsets[1] - _TOUCH)
        return range(first, len(offsets) - (self.ends and front <= offsets[-2] + _TOUCH))

    def limit(self, edge: Edge) -> float:
        """The lowest speed limit on an edge for this train, slowed by its allowance."""
        lowest = self.spec.track_between[edge].speed
        for limit in self.spec.limits_on.get(edge, ()):
            if self.train.stock in limit.stock or not limit.stock:
                lowest = min(lowest, limit.speed)
        return lowest / (1 + self.train.allowance)

    def fault(self, rule: str, time: float, deed: str, why: str, edge: Edge | None = None) -> Fault:
        """Reads "<train> <deed> on <track> at <time>, <why>." By default, where the front is."""
        position = self.motion.front(time)
        edge = edge or self.route.edge_at(position)
        message = f"{self.train.name} {deed} on {track_name(edge)} at {instant(time)}, {why}."
        return Fault(rule, message, (self.train.name,), time, edge, position)


def trips_of(spec: Spec, name: str, journey: Journey) -> list[Trip]:
    trips: list[Trip] = []
    for part in journey.parts:
        trips.append(Trip(spec, spec.trains[name], part, trips[-1] if trips else None))
    return trips


def trip_at(trips: list[Trip], time: float) -> Trip:
    """The part of a journey that a time falls in, or the nearest."""
    return next((trip for trip in trips if time <= trip.motion.end), trips[-1])
