"""The rules between trains: sections, junctions, closures, and the headways of border vertices."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise, product
from typing import NamedTuple

from checker.witness.fault import Fault, instant
from checker.witness.motion import TOLERANCE
from checker.witness.moving_block import distance_faults, held_between
from checker.witness.occupancy import Hold, further_holds, holds
from checker.witness.route import vertices_of
from checker.witness.sections import Sections
from checker.witness.trip import Trip
from dsl.model import Edge, Spec
from dsl.words import clock, number


class Block(NamedTuple):
    """What trains contend for: a VSS section, or a whole TTD section under moving block."""

    section: int
    moving: bool


class BlockingTime(NamedTuple):
    """One train's time in a block, or on a junction that is a border."""

    claim: float
    release: float
    holds: list[Hold]
    moves: list[tuple[str, frozenset[str]]]
    """Each pass of a junction that has a throw time, with the two neighbours that it joins."""

    @property
    def name(self) -> str:
        return self.holds[0].trip.train.name


def separation_faults(
    sections: Sections, journeys: Iterable[list[Trip]], moving_block: bool
) -> Iterator[Fault]:
    spec, blocks = sections.spec, _blocks(sections, moving_block)
    throw = max(vertex.throw for vertex in spec.vertices.values())
    parts = [part for trips in journeys for part in holds(sections, trips, moving_block)]
    yield from (fault for held in parts for hold in held[:1] for fault in hold.authority.faults())
    visits = blocking_times(sections, parts, moving_block)
    for block, here in visits.items():
        for later, ahead in _overlaps(here, spec.gap + throw):
            faults = (f for earlier in ahead for f in _between(sections, block, earlier, later))
            if fault := next(faults, None):
                yield fault
    yield from _closures(sections, blocks, visits)


def blocking_times(
    sections: Sections, parts: Iterable[list[Hold]], moving_block: bool
) -> dict[Block | str, list[BlockingTime]]:
    """By block, or by the name of a junction that is a border."""
    spec, blocks = sections.spec, _blocks(sections, moving_block)
    visits: dict[Block | str, list[BlockingTime]] = defaultdict(list)
    throws = any(vertex.throw for vertex in spec.vertices.values())
    for held in parts:
        for stretch in (held, *further_holds(sections, held)):
            for block, visit in _visits(spec, stretch, blocks, throws):
                visits[block].append(visit)
    return visits


def _blocks(sections: Sections, moving_block: bool) -> dict[int, Block]:
    return {
        piece.section: Block(piece.ttd, True)
        if moving_block and sections.breakable(piece.ttd)
        else Block(piece.section, False)
        for piece in sections.pieces
    }


def _visits(
    spec: Spec, held: list[Hold], blocks: dict[int, Block], throws: bool
) -> Iterator[tuple[Block | str, BlockingTime]]:
    def junctions(pieces: list[Hold]) -> Iterator[tuple[str, frozenset[str], Hold]]:
        for a, b in pairwise(pieces):
            if a.edge != b.edge and spec.vertices[b.edge[0]].throw:
                yield b.edge[0], frozenset((a.edge[0], b.edge[1])), b

    for block, group in groupby(held, key=lambda hold: blocks[hold.section]):
        pieces = list(group)
        inner = junctions(pieces) if throws and len(pieces) > 1 else ()
        moves = [(v, move) for v, move, _ in inner if not spec.vertices[v].separates]
        yield block, BlockingTime(pieces[0].claim, pieces[-1].release, pieces, moves)
    for vertex, move, hold in junctions(held) if throws else ():
        if spec.vertices[vertex].separates:
            times = hold.claim, hold.release
            if not hold.overlap:
                claim = hold.authority.claims(hold.offset)[-1][0]
                times = claim, hold.trip.motion.rear_passes(hold.offset - TOLERANCE)
            yield vertex, BlockingTime(*times, [hold], [(vertex, move)])


def _overlaps(
    visits: list[BlockingTime], gap: float
) -> Iterator[tuple[BlockingTime, list[BlockingTime]]]:
    """Each visit with those of other vehicles that went in before it and may still count."""
    inside: list[BlockingTime] = []
    for visit in sorted(visits, key=lambda visit: visit[:2]):
        inside = [other for other in inside if other.release + gap > visit.claim + TOLERANCE]
        if inside:
            train = visit.holds[0].trip.train
            own = train.name, train.formed_from, train.forms
            yield visit, [other for other in reversed(inside) if other.name not in own]
        inside.append(visit)


def _apart(leader: BlockingTime, follower: BlockingTime, gap: float, throw: float) -> bool:
    """Where a train reverses in the block, one move ends as it arrives and the next begins as it
    departs, wherever in between its journey is divided."""
    ahead, behind = leader.holds[0].trip, follower.holds[0].trip
    ends, begins = leader.release, follower.claim
    if ahead.journey.then and ahead.halts and ends == ahead.motion.end:
        ends = ahead.halts[-1].arrive
    if behind.before and behind.before.halts and begins == behind.motion.start:
        begins = behind.before.halts[-1].depart
    return min(follower.claim - leader.release, begins - ends - throw) >= gap - TOLERANCE


def _between(
    sections: Sections, block: Block | str, earlier: BlockingTime, later: BlockingTime
) -> Iterator[Fault]:
    spec, first = sections.spec, later.holds[0]
    if isinstance(block, Block) and block.moving:
        yield from distance_faults(sections, earlier.holds, later.holds)
        return
    changed = (
        v for (v, one), (w, other) in product(earlier.moves, later.moves) if v == w and one != other
    )
    throw, junction = max(((spec.vertices[v].throw, v) for v in changed), default=(0.0, ""))
    lead = later.claim - earlier.release
    if isinstance(block, str) and not throw:
        return
    # A train that is there for no time at all may just as well count as the first.
    if _apart(earlier, later, spec.gap, throw) or _apart(later, earlier, spec.gap, throw):
        return
    place = (
        f"junction {block}" if isinstance(block, str) else f"section {sections.name(block.section)}"
    )
    rule, why = "separation", f"but {earlier.name} holds it until {instant(earlier.release)}"
    if lead >= -TOLERANCE:
        rule = "throw" if lead >= spec.gap - TOLERANCE else "signalling time"
        throwing = f", with {number(throw)} s to throw {junction}" * bool(throw)
        why = (
            f"{number(max(lead, 0.0))} s after {earlier.name} releases it, "
            f"but signalling takes {number(spec.gap + throw)} s{throwing}"
        )
    place += " for its overlap" if first.overlap else ""
    message = f"{later.name} claims {place} at {instant(later.claim)}, {why}."
    trains = later.name, earlier.name
    yield Fault(rule, message, trains, later.claim, first.edge, first.offset + first.start)


def _closures(
    sections: Sections, blocks: dict[int, Block], visits: dict[Block | str, list[BlockingTime]]
) -> Iterator[Fault]:
    for closure in sections.spec.closures:
        shut = {blocks[p.section]: None for edge in closure.edges for p in sections.along(edge)}
        tracks = {frozenset(edge) for edge in closure.edges}
        for block, visit in ((b, visit) for b in shut for visit in visits.get(b, ())):
            on = [hold for hold in visit.holds if frozenset(hold.edge) in tracks]
            spans = [visit[:2]]
            if block.moving:
                spans = [held_between(h, h.offset + h.start, h.offset + h.end) for h in on]
            for claim, release in spans:
                if claim < closure.end - TOLERANCE and release > closure.start + TOLERANCE:
                    hold, track = (on or visit.holds)[0], " -- ".join(vertices_of(closure.edges))
                    until = f" until {clock(closure.end)}" if closure.end < float("inf") else ""
                    why = f"but {track} is closed from {clock(closure.start)}{until}"
                    yield hold.trip.fault(
                        "closed", max(claim, closure.start), "holds track", why, hold.edge
                    )
                    break


def headway_faults(spec: Spec, journeys: Iterable[list[Trip]]) -> Iterator[Fault]:
    events: dict[str, list[tuple[float, str, str, Edge, float]]] = defaultdict(list)
    for trip in (trip for trips in journeys for trip in trips):
        name, run, (first, *_, last) = trip.train.name, trip.journey.run, trip.route.edges * 2
        if not trip.starts:
            events[first[0]].append((run[0][0], name, "enters", first, run[0][1]))
        if not trip.ends:
            events[last[1]].append((run[-1][0], name, "exits", last, run[-1][1]))
    for vertex, here in events.items():
        headway = spec.vertices[vertex].headway
        for (before, other, did, *_), (time, name, does, edge, position) in pairwise(sorted(here)):
            if name != other and time - before < headway - TOLERANCE:
                message = (
                    f"{name} {does} at {vertex} at {instant(time)}, {number(time - before)} s "
                    f"after {other} {did}, but the headway is {number(headway)} s."
                )
                yield Fault("headway", message, (name, other), time, edge, position)
