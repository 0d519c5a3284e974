"""What a run holds, each thing from its claim to its release."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from checker.railway.blocking.handover import release
from checker.railway.blocking.signalling import Signalling
from checker.railway.blocking.visit import Move, Visit
from checker.railway.course import Course
from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.network import Network
from checker.railway.tolerances import FIT, MOMENT
from checker.railway.trip import Trip


class Block(NamedTuple):
    """A part of a section between two added borders. They are numbered along its line."""

    section: int
    number: int


class Junction(NamedTuple):
    """One that has a throw time."""

    name: str


class Gateway(NamedTuple):
    """A border vertex. A train holds it for just the instant of its entry or exit."""

    vertex: str


Resource: TypeAlias = Block | Junction | Gateway


class Hold(NamedTuple):
    resource: Resource
    claim: float
    release: float
    move: Move | None = None
    """Through a junction. None if the run ends before that is chosen."""


def kept_for(network: Network, resource: Resource, gap: float) -> float:
    """The least time from one train's release to the next one's claim."""
    return network.spec.vertices[resource.vertex].headway if isinstance(resource, Gateway) else gap


def changeover(network: Network, resource: Resource) -> float:
    """The further time between two trains that make different moves."""
    return network.throws[resource.name] if isinstance(resource, Junction) else 0.0


class Reach(NamedTuple):
    """For a piece of a journey: up to where its ends of authority are passed as it begins and ends.

    While it is `standing` at a stop, the train holds only what it stands on.
    """

    before: float
    after: float
    standing: bool = False


def holds(
    trip: Trip, signalling: Signalling, opens: bool, closes: bool, reach: Reach | None = None
) -> Iterator[Hold]:
    """The trip may be a mere piece of a journey, unless it `opens` and `closes` it.

    A train that appears or is gone in a section passes the rest of that in no time.
    """
    course, run, network = trip.course, trip.run, trip.course.network
    rear = -math.inf if opens else run.xs[0] - course.train.length + FIT
    accuracy = network.spec.etcs.accuracy

    def spans(position: float) -> Iterator[tuple[float, float | None]]:
        """Each claim of a place, with the arrival that frees it, if any."""
        guard = signalling.guard(course, position)
        if reach and reach.standing:
            taken = position if course.plain else course.authorities.claimed_with(position)
            yield from [(run.ts[0], None)] if taken < run.xs[0] - FIT else ()
        elif reach and guard.place < reach.before - FIT:
            yield run.ts[0], None
        elif course.plain or reach:
            if closes or (reach and guard.place < reach.after - FIT):
                yield trip.claims(position, guard), None
        else:
            yield from _spans_over_stops(trip, position, guard)

    for visit in course.visits:
        for block, start, end in _blocks(signalling, visit):
            kept = end if visit.integrity else max(end, course.offsets[visit.kept + 1])
            reported = accuracy and kept < course.counter_after(kept) - FIT
            for claim, arrival in spans(start) if rear < kept + accuracy * bool(reported) else ():
                times = claim, trip.frees(kept) if arrival is None else arrival
                yield from (Hold(own, *times) for own in _with(block, course, signalling))
                for move in visit.moves:
                    yield Hold(Junction(move.junction), *times, move)
                if network.throws and not closes and visit is course.visits[-1]:
                    for junction in network.junctions_ahead(course.links[-1]):
                        yield Hold(Junction(junction), *times)
    for i, move in course.moves.items():
        position = course.offsets[i]
        for claim, arrival in (
            spans(position) if network.is_open(move.junction) and rear < position else ()
        ):
            release = trip.clears(position) if arrival is None else arrival
            yield Hold(Junction(move.junction), claim, release, move)
    first, last = (network.links[course.links[end]] for end in (0, -1))
    for passes, vertex, time in (
        (opens and not course.train.starts, first.origin, run.ts[0]),
        (closes and not course.train.ends, last.target, run.ts[-1]),
    ):
        if passes and vertex is not None and network.spec.vertices[vertex].headway:
            yield Hold(Gateway(vertex), time, time)


def _spans_over_stops(
    trip: Trip, position: float, guard: EndOfAuthority
) -> Iterator[tuple[float, float | None]]:
    first, last = (trip.claims(position, guard, resumed) for resumed in (False, True))
    if first < last and (stand := trip.waits_before(position, resumed=True)):
        yield from [(first, stand.arrive)] if first < stand.arrive else ()
    yield last, None


def _with(block: Block, course: Course, signalling: Signalling) -> list[Block]:
    """A train without ETCS holds all of a TTD section."""
    if course.train.etcs:
        return [block]
    sections = course.network.detected_with[block.section]
    return [own for section in sections for own in whole_section(signalling, section)]


def _blocks(signalling: Signalling, visit: Visit) -> Iterator[tuple[Block, float, float]]:
    """Each with the positions of its ends on the course."""
    marks = signalling.marks(visit)
    for i, (start, end) in enumerate(pairwise(marks)):
        yield Block(visit.section, i if visit.heading >= 0 else len(marks) - 2 - i), start, end


def whole_section(signalling: Signalling, section: int) -> list[Block]:
    return [Block(section, i) for i in range(len(signalling.cuts.get(section, ())) + 1)]


def holds_of_duty(trips: Sequence[Trip], signalling: Signalling) -> Iterator[Hold]:
    """For the parts that the same vehicles run in turn."""
    by_name = {trip.course.train.name: trip for trip in trips}
    courses = {name: trip.course for name, trip in by_name.items()}
    for name, trip in by_name.items():
        for hold in holds(trip, signalling, opens=True, closes=True):
            passed = isinstance(hold.resource, Block) and hold.release <= hold.claim
            yield hold._replace(release=hold.claim + MOMENT) if passed else hold
        for visit in trip.course.visits:
            if visit.handed_on and (moment := release(courses, visit)).train != name:
                times = trip.run.ts[-1], by_name[moment.train].at(moment)
                yield from (
                    Hold(block, *times) for block in whole_section(signalling, visit.section)
                )
