"""When a train claims and releases each section along its route."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from checker.witness.motion import TOLERANCE
from checker.witness.sections import Passage, Piece, Sections
from checker.witness.trip import Trip
from dsl.model import Edge


class Hold(NamedTuple):
    """One piece of a route, with the times at which the train holds its whole VSS section."""

    trip: Trip
    section: int
    ttd: int
    edge: Edge
    start: float
    """In metres along the edge, in the direction of travel; so is `end`."""
    end: float
    offset: float
    """The route position of the edge's first vertex."""
    claim: float
    release: float
    kept: float
    """The route position that the rear must pass to release it."""


def holds(sections: Sections, trips: list[Trip]) -> list[list[Hold]]:
    """For each part of a journey, one hold for each piece that the train touches, in order."""
    parts = [_holds(sections, trip) for trip in trips]
    for i in () if trips[0].train.integrity else reversed(range(len(trips) - 1)):
        # What it has kept when it reverses, it keeps until it is out of the TTD section.
        since, end = trips[i + 1].motion.start, trips[i].motion.end
        until = {hold.ttd: hold.release for hold in parts[i + 1] if hold.claim <= since}
        parts[i] = [
            hold._replace(release=until.get(hold.ttd, end)) if hold.release >= end else hold
            for hold in parts[i]
        ]
    return parts


def _holds(sections: Sections, trip: Trip) -> list[Hold]:
    route, motion, (rear, front) = trip.route, trip.motion, trip.covered
    train = trip.train
    key = trip.journey.route, trip.starts, trip.ends, rear, front, train.integrity, train.length
    if key not in sections.ways:
        sections.ways[key] = list(_way(sections, trip))
    found: list[Hold] = []
    for begins, kept, pieces in sections.ways[key]:
        claim = motion.authority_passes(begins + TOLERANCE) if found else motion.start
        release = motion.rear_passes(kept - TOLERANCE) if kept < route.length else motion.end
        for piece in pieces:
            found.append(Hold(trip, *piece, claim, release, kept))
    return found


def _way(sections: Sections, trip: Trip) -> Iterator[Passage]:
    route, (rear, front) = trip.route, trip.covered
    placed = [
        (piece, at)
        for edge, at in zip(route.edges, route.offsets)
        for piece in sections.along(edge)
        if not (trip.starts and at + piece.end <= rear + TOLERANCE)
        if not (trip.ends and at + piece.start >= front - TOLERANCE)
    ]
    passes = [list(in_ttd) for _, in_ttd in groupby(placed, key=lambda item: item[0].ttd)]
    for i, visit in enumerate(passes):
        for _, in_section in groupby(visit, key=lambda item: item[0].section):
            pieces = list(in_section)
            first, first_offset = pieces[0]
            # Without integrity monitoring only the axle counter shows that the rear has gone.
            last, last_offset = pieces[-1] if trip.train.integrity else _last_in(passes[i:], trip)
            places = [
                (own.section, own.ttd, own.edge, own.start, own.end, at) for own, at in pieces
            ]
            yield first_offset + first.start, last_offset + last.end, places


def _last_in(passes: list[list[tuple[Piece, float]]], trip: Trip) -> tuple[Piece, float]:
    """The piece at which the train leaves the first of these TTD sections.

    Its front may be back in that section before its rear is out.
    """
    last, offset = passes[0][-1]
    for (piece, at), *rest in passes[1:]:
        if at + piece.start >= offset + last.end + trip.train.length - TOLERANCE:
            break
        if piece.ttd == last.ttd:
            last, offset = [(piece, at), *rest][-1]
    return last, offset
