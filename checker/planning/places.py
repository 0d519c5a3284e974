"""Who needs each place from when to when: sections, junctions and border vertices."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from checker.witness.copies import span_of
from checker.witness.moving_block import held_between
from checker.witness.occupancy import Hold, holds
from checker.witness.result import Result
from checker.witness.sections import Sections
from checker.witness.separation import Block, BlockingTime, blocking_times
from checker.witness.trip import Trip, trips_of
from dsl.model import Spec

_APART = 20.0
"""Metres between the points of a track that stand for all of it under moving block."""


class Spot(NamedTuple):
    """A section, a vertex, or under moving block a point in a section."""

    kind: str
    section: int = -1
    vertex: str = ""
    point: tuple[str, str, int] | None = None


class Use(NamedTuple):
    trip: Trip
    claim: float
    release: float
    position: float
    """Where the place begins on the trip's route."""
    moves: tuple[tuple[str, frozenset[str]], ...] = ()

    @property
    def train(self) -> str:
        return self.trip.train.name


class Places:
    def __init__(self, spec: Spec, result: Result) -> None:
        """The journeys must be traceable."""
        self.spec, self._journeys = spec, result.trains
        self.sections = Sections(spec, result.added_vss)
        self.trips = {name: trips_of(spec, name, own) for name, own in result.trains.items()}
        self.held: Mapping[str, list[list[Hold]]] = {
            name: holds(self.sections, own, result.moving_block) for name, own in self.trips.items()
        }
        self.uses: dict[Spot, list[Use]] = defaultdict(list)
        parts = (part for own in self.held.values() for part in own)
        for block, times in blocking_times(self.sections, parts, result.moving_block).items():
            for spot, use in (pair for own in times for pair in self._of(block, own)):
                self.uses[spot].append(use)
        for trip in (trip for own in self.trips.values() for trip in own):
            for end, inside in ((0, trip.starts), (-1, trip.ends)):
                vertex, (time, position, _) = trip.journey.route[end], trip.journey.run[end]
                if not inside and spec.vertices[vertex].headway:
                    use = Use(trip, time, time, min(position, trip.route.length))
                    self.uses[Spot("border", vertex=vertex)].append(use)

    def _of(self, block: Block | str, own: BlockingTime) -> Iterator[tuple[Spot, Use]]:
        first = own.holds[0]
        use = Use(first.trip, own.claim, own.release, first.offset + first.start, (*own.moves,))
        if isinstance(block, str):
            yield Spot("junction", vertex=block), use
        elif not block.moving:
            yield Spot("section", block.section), use
        else:
            yield from (pair for hold in own.holds for pair in self._points(hold))

    def _points(self, hold: Hold) -> Iterator[tuple[Spot, Use]]:
        track, (rear, front) = self.spec.track_between[hold.edge], hold.trip.covered
        count = math.ceil(track.length / _APART)
        for i in range(count):
            along = (i + 0.5) / count * track.length
            along = along if hold.edge[0] == track.start else track.length - along
            if hold.start <= along < hold.end and rear <= (at := hold.offset + along) <= front:
                claim, release = held_between(hold, at, at)
                if claim < math.inf:
                    spot = Spot("section", hold.section, point=(track.start, track.end, i))
                    yield spot, Use(hold.trip, claim, release, at)

    def name(self, spot: Spot) -> str:
        return f"{spot.kind} {spot.vertex}" if spot.vertex else self.sections.name(spot.section)

    def spacing(self, spot: Spot, leader: Use, follower: Use, buffer: float) -> float:
        """The least time from a release to the next claim. Minus infinity stands for none."""
        spec = self.spec
        if spot.kind == "border":
            return spec.vertices[spot.vertex].headway
        pairs = product(leader.moves, follower.moves)
        changed = (spec.vertices[v].throw for (v, a), (w, b) in pairs if v == w and a != b)
        if not (throw := max(changed, default=0.0)) and spot.kind == "junction":
            return -math.inf
        return spec.setup + spec.release + buffer + throw

    def turnround_laps(self, before: str, after: str) -> int:
        """By how many periods the copy that takes over the vehicles is later than the first."""
        wait = span_of(self._journeys[before])[1] - span_of(self._journeys[after])[0]
        return round(wait / self.spec.period) if self.spec.period else 0

    def same_vehicles(self, spot: Spot, one: str, other: str, laps: int) -> bool:
        """No rule parts a train from itself, nor on the tracks from the one that it forms."""
        if one == other and not laps:
            return True
        return spot.kind != "border" and any(
            self.spec.trains[before].forms == after and later == self.turnround_laps(before, after)
            for before, after, later in ((one, other, laps), (other, one, -laps))
        )
