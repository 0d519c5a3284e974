"""When a train claims and releases each section along its route."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from checker.witness.authority import Authority
from checker.witness.motion import TOLERANCE
from checker.witness.sections import Passage, Piece, Sections
from checker.witness.trip import Trip
from dsl.model import Edge, Train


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
    begins: float
    """The route position that it must be able to reach, to claim it."""
    counter: float
    """Where on the route it leaves the TTD section."""
    authority: Authority
    overlap: bool = False
    """It is only held on the way to a stop, and is freed once the train stands."""


def holds(sections: Sections, trips: list[Trip], moving_block: bool = False) -> list[list[Hold]]:
    """For each part of a journey, one hold for each piece that the train touches, in order."""
    parts = [_holds(sections, Authority(sections, trip, moving_block)) for trip in trips]
    for i in () if reports(trips[0].train) else reversed(range(len(trips) - 1)):
        # What it has kept when it reverses, it keeps until it is out of the TTD section.
        since, end = trips[i + 1].motion.start, trips[i].motion.end
        until = {hold.ttd: hold.release for hold in parts[i + 1] if hold.claim <= since}
        parts[i] = [
            hold._replace(release=until.get(hold.ttd, end)) if hold.release >= end else hold
            for hold in parts[i]
        ]
    return parts


def reports(train: Train) -> bool:
    """Whether its position reports can free a section behind it."""
    return train.integrity and train.etcs


def further_holds(sections: Sections, held: list[Hold]) -> list[list[Hold]]:
    """What one part holds besides, in stretches of one claim each.

    That is its overlap on the way to each stop, and for a train without ETCS the parts of a TTD
    section that lie off its route.
    """
    if not held or (held[0].authority.plain and held[0].trip.train.etcs):
        return []
    authority, by_arrival = held[0].authority, dict[float, dict[float, Hold]]()
    trip, route = authority.trip, authority.trip.route
    beyond = [
        Hold(
            trip, piece.section, piece.ttd, edge, piece.start, piece.end, at, *held[-1][7:]
        )._replace(begins=at + piece.start)
        for edge, at in zip(route.edges, route.offsets)
        for piece in sections.along(edge)
        if at + piece.start >= held[-1].offset + held[-1].end - TOLERANCE
        if piece.section != held[-1].section
    ]
    stood_in = [
        hold._replace(begins=front + 2 * TOLERANCE)
        for _, _, front in (authority.stands if authority.moving_block else ())
        for hold in held
        if hold.begins <= front < hold.offset + hold.end - 2 * TOLERANCE
        if sections.breakable(hold.ttd)
    ]
    for hold in sorted((*held, *beyond, *stood_in), key=lambda hold: hold.offset + hold.start):
        for claim, arrive in authority.claims(hold.begins)[:-1]:
            own = hold._replace(claim=claim, release=arrive, overlap=True)
            by_arrival.setdefault(arrive, {}).setdefault(hold.offset + hold.start, own)
    found = [list(own.values()) for own in by_arrival.values()]
    for stretch in () if trip.train.etcs else [held, *found]:
        for ttd, group in groupby(stretch, key=lambda hold: hold.ttd):
            on_route = list(group)
            taken = {hold.section for hold in on_route}
            found += (
                [on_route[0]._replace(section=piece.section)]
                for piece in sections.within[ttd]
                if piece.section not in taken
            )
    return found


def _holds(sections: Sections, authority: Authority) -> list[Hold]:
    trip = authority.trip
    train, (rear, front) = trip.train, trip.covered
    kind = train.integrity, train.etcs, train.length
    if (
        key := (trip.journey.route, trip.starts, trip.ends, rear, front, kind)
    ) not in sections.ways:
        sections.ways[key] = list(_way(sections, trip))
    found: list[Hold] = []
    for begins, kept, counter, pieces in sections.ways[key]:
        claim = authority.claims(begins)[-1][0] if found else trip.motion.start
        release = authority.frees(kept, counter)
        for piece in pieces:
            found.append(Hold(trip, *piece, claim, release, kept, begins, counter, authority))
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
        piece, offset = _last_in(passes[i:], trip)
        counter = offset + piece.end
        for _, in_section in groupby(visit, key=lambda item: item[0].section):
            pieces = list(in_section)
            first, first_offset = pieces[0] if trip.train.etcs else visit[0]
            # Without integrity monitoring only the axle counter shows that the rear has gone.
            kept = pieces[-1][1] + pieces[-1][0].end if reports(trip.train) else counter
            places = [
                (own.section, own.ttd, own.edge, own.start, own.end, at) for own, at in pieces
            ]
            yield first_offset + first.start, kept, counter, places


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
