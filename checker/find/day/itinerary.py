"""A train's staircases and stands, each with its time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from checker.find.day.occupation import Hold, Occupation
from checker.find.day.staircases import Staircase
from checker.railway.course import Course
from checker.railway.run import Run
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
    train: Train
    moves: tuple[Move, ...]

    @cached_property
    def times(self) -> list[float]:
        """One for each window of the request."""
        return [self.moves[0].start, *(move.end for move in self.moves if move.event)]

    @property
    def legal(self) -> bool:
        """Steps that are each legal may still add up to a route that takes a link twice."""
        links = [i for move in self.moves if move.staircase for i in move.staircase.fresh]
        return len(set(links)) == len(links)

    def holds(self, occupation: Occupation) -> Iterator[Hold]:
        for i, (start, end, staircase, _) in enumerate(self.moves):
            if staircase:
                yield from ((b, start + c, start + r) for b, c, r in occupation.steps_of(staircase))
            elif braking := self.moves[i - 1].staircase:
                yield from ((block, start, end) for block, _, _ in occupation.under(braking))

    @cached_property
    def trip(self) -> Trip:
        links: list[int] = []
        fronts: list[int] = []
        knots: list[tuple[float, float, float]] = []
        for start, end, staircase, event in self.moves:
            if not staircase:
                fronts += [len(links) - 1] * bool(event)
                knots.append((end, knots[-1][1], 0.0))
                continue
            network, run = staircase.course.network, staircase.run
            links += staircase.fresh
            shift = knots[-1][1] - run.xs[0] if knots else 0.0
            if not staircase.end.outside:
                knots += [(start + t, shift + x, v) for t, x, v in run.knots]
        course = Course(network, self.train, tuple(links), ())
        berths = tuple((course.rear_link(course.offsets[front + 1]), front) for front in fronts)
        halts = list(zip(self.times[1:-1:2], self.times[2:-1:2]))
        course = Course(network, self.train, course.links, berths)
        return Trip(course, Run.of(knots, self.train.decel), halts)


@dataclass(frozen=True)
class Given:
    """A trip that was found in another way."""

    trip: Trip

    @cached_property
    def times(self) -> list[float]:
        return [self.trip.at(moment) for moment, _ in windows(self.trip.course.train)]

    def holds(self, occupation: Occupation) -> Iterator[Hold]:
        return iter(occupation.holds(self.trip.course, self.trip.run))


Booking: TypeAlias = Itinerary | Given
