"""The rules between trains: sections, moving block and the headways of border vertices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from checker.witness.fault import Fault, instant
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.occupancy import Hold, holds
from checker.witness.route import track_name
from checker.witness.sections import Sections
from checker.witness.trip import Trip
from dsl.model import Edge, Spec
from dsl.words import number


class _Block(NamedTuple):
    """What trains contend for: a VSS section, or a whole TTD section under moving block."""

    section: int
    moving: bool


def separation_faults(
    sections: Sections, trips: Mapping[str, Trip], moving_block: bool
) -> Iterator[Fault]:
    for block, visits in _visits(sections, trips, moving_block).items():
        for earlier, later in _overlaps(visits):
            leader, follower = trips[earlier.train], trips[later.train]
            if block.moving and leader.train.integrity and earlier.edge == later.edge:
                yield from _keeps_distance(leader, earlier, follower, later)
                continue
            name = (sections.ttd_name if block.moving else sections.name)(block.section)
            message = (
                f"{later.train} claims section {name} at {instant(later.claim)}, "
                f"but {earlier.train} holds it until {instant(earlier.release)}."
            )
            trains, position = (later.train, earlier.train), later.offset + later.start
            yield Fault("separation", message, trains, later.claim, later.edge, position)


def headway_faults(spec: Spec, trips: Mapping[str, Trip]) -> Iterator[Fault]:
    events: dict[str, list[tuple[float, str, str, Edge]]] = defaultdict(list)
    for name, trip in trips.items():
        first, last = trip.route.edges[0], trip.route.edges[-1]
        events[first[0]].append((trip.motion.start, name, "enters", first))
        events[last[1]].append((trip.motion.end, name, "exits", last))
    for vertex, here in events.items():
        headway = spec.vertices[vertex].headway
        for (before, other, did, _), (time, name, does, edge) in pairwise(sorted(here)):
            if name != other and time - before < headway - TOLERANCE:
                message = (
                    f"{name} {does} at {vertex} at {instant(time)}, {number(time - before)} s "
                    f"after {other} {did}, but the headway is {number(headway)} s."
                )
                position = trips[name].motion.front(time)
                yield Fault("headway", message, (name, other), time, edge, position)


def _visits(
    sections: Sections, trips: Mapping[str, Trip], moving_block: bool
) -> dict[_Block, list[Hold]]:
    """For each block, the first piece of every visit, held until the block is released."""
    blocks = {
        piece.section: _Block(piece.ttd, True)
        if moving_block and sections.breakable(piece.ttd)
        else _Block(piece.section, False)
        for piece in sections.pieces
    }
    visits: dict[_Block, list[Hold]] = defaultdict(list)
    for trip in trips.values():
        held = holds(sections, trip.train, trip.journey)
        for block, visit in groupby(held, key=lambda hold: blocks[hold.section]):
            first, *rest = visit
            visits[block].append(replace(first, release=rest[-1].release) if rest else first)
    return visits


def _overlaps(visits: list[Hold]) -> Iterator[tuple[Hold, Hold]]:
    """Each visit with the last other train to go in before it, if that is still there.

    Trains further ahead need no check: that one has been checked against them.
    """
    inside: list[Hold] = []
    for visit in sorted(visits, key=lambda hold: hold.claim):
        inside = [hold for hold in inside if hold.release > visit.claim + TOLERANCE]
        if ahead := next((hold for hold in reversed(inside) if hold.train != visit.train), None):
            yield ahead, visit
        inside.append(visit)


def _keeps_distance(leader: Trip, ahead: Hold, follower: Trip, behind: Hold) -> Iterator[Fault]:
    shift = behind.offset - ahead.offset
    changes = {behind.claim, ahead.release}
    for motion in (leader.motion, follower.motion):
        changes.update(time for time, _, _ in motion.points_between(behind.claim, ahead.release))
    for start, end in pairwise(sorted(changes)):
        overrun, time = _furthest_overrun(leader.motion, follower.motion, start, end)
        if overrun - shift > TOLERANCE:
            position = max(leader.motion.rear(time) + shift, behind.offset)
            edge = follower.route.edge_at(position + TOLERANCE)
            message = (
                f"The braking distance of {behind.train} reaches {number(overrun - shift)} m "
                f"past the rear of {ahead.train} on {track_name(edge)} at {instant(time)}."
            )
            yield Fault("moving block", message, (behind.train, ahead.train), time, edge, position)
            return


def _furthest_overrun(
    leader: Motion, follower: Motion, start: float, end: float
) -> tuple[float, float]:
    """The peak of authority minus rear, and its time, while both accelerations are constant."""
    middle, reach = (start + end) / 2, (end - start) / 2
    accel = follower.acceleration(middle)
    gearing = 1 + accel / follower.decel  # metres of authority for each metre run
    value = follower.authority(middle) - leader.rear(middle)
    slope = gearing * follower.state(middle)[1] - leader.state(middle)[1]
    bend = gearing * accel - leader.acceleration(middle)
    steps = [-reach, reach]
    if abs(slope) < -bend * reach:
        steps.append(-slope / bend)
    return max((value + slope * step + bend * step * step / 2, middle + step) for step in steps)
