"""A train's staircases and stands, each with its time."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from checker.find.day.occupation import Hold, Occupation
from checker.find.duties import Duty
from checker.find.staircases import Staircase
from checker.railway.blocking.plan import Plan
from checker.railway.blocking.signalling import Signalling
from checker.railway.course import Course
from checker.railway.motion.run import Run
from checker.railway.tolerances import OVERRUN, SLACK, snapped
from checker.railway.trip import Trip, windows
from dsl.model import Train


class Move(NamedTuple):
    start: float
    end: float
    staircase: Staircase | None
    """None for a stand."""
    event: int | None
    """Which of the request's windows applies at its end."""


@dataclass(frozen=True)
class Itinerary:
    duty: Duty
    moves: tuple[Move, ...]

    @cached_property
    def times(self) -> list[float]:
        """One for each window of the request."""
        return [self.moves[0].start, *(move.end for move in self.moves if move.event)]

    @property
    def legal(self) -> bool:
        """Steps that are each legal may still add up to a route that takes a link twice, or to
        a train that comes too soon after an earlier one with the same vehicles."""
        for moves in self._parts:
            links = [i for move in moves if move.staircase for i in move.staircase.fresh]
            if len(set(links)) < len(links):
                return False
        first = self.duty.parts[0]
        if first.curves and any(t.course.train.pace and t.lateness() > SLACK for t in self.trips):
            return False
        if not (first.starts or first.ends):
            return True
        trips = {trip.course.train.name: trip for trip in self.trips}
        network, gates = self.trips[0].course.network, (first.enter, self.duty.parts[-1].exit)
        soon = gates[0].vertex == gates[1].vertex and self.times[-1] < self.times[0] + network.reach
        spaced = soon or (len(trips) > 2 and network.longest_spacing)
        drivable = all(trip.course.drivable for trip in self.trips)
        return drivable and (not spaced or Plan.of(trips).kept_by(trips, Signalling()))

    @cached_property
    def _parts(self) -> list[Sequence[Move]]:
        """The moves of each part. A later one begins when it appears."""
        appear = (i for i, m in enumerate(self.moves) if i and m.staircase and m.staircase.appears)
        return [self.moves[first:end] for first, end in pairwise([0, *appear, len(self.moves)])]

    def holds(self, occupation: Occupation) -> Iterator[Hold]:
        for i, (start, end, staircase, _) in enumerate(self.moves):
            if staircase:
                yield from ((b, start + c, start + r) for b, c, r in occupation.steps_of(staircase))
            elif braking := self.moves[i - 1].staircase:
                yield from ((block, start, end) for block, _, _ in occupation.under(braking))

    @cached_property
    def trips(self) -> list[Trip]:
        times = self.duty.times_of_parts(self.times)
        return [_trip(*part) for part in zip(self.duty.parts, self._parts, times)]


def _trip(train: Train, moves: Sequence[Move], times: list[float]) -> Trip:
    links: list[int] = []
    places: list[float] = []
    knots: list[tuple[float, float, float]] = []
    for start, end, staircase, event in moves:
        if not staircase:
            knots.append((min(end, times[-1]), knots[-1][1], 0.0))
            continue
        network, run = staircase.course.network, staircase.run
        links += staircase.fresh
        shift = knots[-1][1] - run.xs[0] if knots else 0.0
        if not staircase.end.outside:
            start = times[0] if staircase.appears else start
            knots += [(start + t, shift + x, v) for t, x, v in run.knots]
        if staircase.appears or (event and event % 2 and len(places) < len(train.stops)):
            places.append(knots[-1][1])
    if train.starts:
        knots.insert(1, (times[2], knots[0][1], 0.0))
    course = Course(network, train, tuple(links), ())
    fronts = (bisect_left(course.offsets, place - OVERRUN) - 1 for place in places)
    berths = tuple((course.rear_link(snapped(x)), front) for x, front in zip(places, fronts))
    halts = list(zip(times[1:-1:2], times[2:-1:2]))
    course = Course(network, train, course.links, berths)
    return Trip(course, Run.of(knots, course.dynamics), halts)


@dataclass(frozen=True)
class Given:
    """The trips of a duty that were found in another way."""

    trips: list[Trip]

    @cached_property
    def times(self) -> list[float]:
        times: list[float] = []
        for trip in self.trips:
            own = [trip.at(moment) for moment, _ in windows(trip.course.train)]
            times = times[:-2] + own[2:] if times else own
        return times

    def holds(self, occupation: Occupation) -> Iterator[Hold]:
        return occupation.of_trips(self.trips)


Booking: TypeAlias = Itinerary | Given
