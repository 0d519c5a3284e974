"""Where added borders go, given the runs of the trains that follow each other."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

from checker.railway.blocking.handover import spacing
from checker.railway.blocking.plan import Plan, Trips
from checker.railway.blocking.signalling import Cuts, Occupant, Signalling
from checker.railway.blocking.visit import Visit, trails
from checker.railway.network import Network, Section
from checker.railway.tolerances import INSTANT, SETTLED

Convoy: TypeAlias = list[tuple[Occupant, Occupant]]
"""The leaders and followers that added borders would bring closer in one section."""

_SHORTEST_BLOCK = 0.01
_MOST_EVEN = 1000
_MOST_SHORT = 150


def convoys(plan: Plan, trips: Trips, signalling: Signalling | None = None) -> dict[int, Convoy]:
    """Followers may use the added borders of a `signalling` on their way to each section."""
    found: dict[int, Convoy] = defaultdict(list)
    for leader, follower in plan.successions:
        if trails(leader, follower):
            behind = trips[follower.train]
            guard = signalling.guard(behind.course, follower.start) if signalling else None
            uses = Occupant(trips[leader.train], leader), Occupant(behind, follower, guard)
            found[leader.section].append(uses)
    return dict(found)


def occupants(pairs: Iterable[tuple[Visit, Visit]], trips: Trips) -> Convoy:
    return [(Occupant(trips[a.train], a), Occupant(trips[b.train], b)) for a, b in pairs]


def least_block(section: Section, position: float) -> float:
    """How far a border here must keep from the next."""
    return max(section.locate(position)[0].min_block, section.clearance, _SHORTEST_BLOCK)


def legal(section: Section, cuts: Sequence[float]) -> bool:
    if cuts and section.endless:
        return False  # Cuts take the ends of the line for borders: `splits` gives it one first.
    if any(low + SETTLED < at < high - SETTLED for low, high in section.barred for at in cuts):
        return False
    marks = [0.0, *cuts, section.length]
    return all(
        min(at - before, after - at) >= least_block(section, at) - SETTLED
        for before, at, after in zip(marks, cuts, marks[2:])
    )


def reach(convoy: Convoy, position: float, direction: int, overlap: float = 0.0) -> float:
    """How far a block may extend from a position, along the line (1) or against it (-1).

    Leader and follower may share it for `overlap` seconds.
    """
    room = math.inf
    for leading, following in convoy:
        ahead, leader, follower = leading.trip, leading.visit, following.visit
        values = ahead.course.network.spec.etcs
        shared = overlap - spacing(ahead.course.network, leader, follower)
        here = position if leader.heading > 0 else leader.end - leader.start - position
        if leader.heading == direction:
            time = _claim(following, here) + shared
            front = ahead.run.state(time - values.report)[0] - values.accuracy
            rear = front - ahead.course.train.length - leader.start
            room = min(room, rear - here if time < leading.release else math.inf)
        elif (time := leading.frees(leader.start + here) - shared) > _claim(following, 0.0):
            room = min(room, here - _claimed_by(following, time))
    return room + SETTLED


def _claim(follower: Occupant, into: float) -> float:
    """Of a block that begins so far into the section, at an added border unless that is 0."""
    course, position = follower.trip.course, follower.visit.start + into
    if course.plain or into <= SETTLED:
        return follower.claims(position, follower.guard)
    guard = max(course.authorities.guard(position), course.authorities.before(position))
    return follower.claims(position, guard)


def _claimed_by(follower: Occupant, time: float) -> float:
    """No block that begins further into the section is claimed before a time."""
    if follower.trip.course.plain:
        return follower.trip.run.authority(time) - follower.visit.start
    low, high = 0.0, follower.visit.end - follower.visit.start
    while high - low > _SHORTEST_BLOCK:
        middle = (low + high) / 2
        low, high = (middle, high) if _claim(follower, middle) < time else (low, middle)
    return high


def stab(
    section: Section, convoy: Convoy, most: float, overlap: float = SETTLED
) -> list[float] | None:
    """The fewest borders that part the trains, each as far along as it can be; None past `most`."""
    cuts, position = list[float](), 0.0
    while (step := reach(convoy, position, 1, overlap)) + position < section.length:
        step = section.free_around(position + step)[0] - position if section.barred else step
        if step < _SHORTEST_BLOCK or len(cuts) >= most:
            return None
        position += step
        cuts.append(position)
    return cuts


def overlap_of(leader: Occupant, follower: Occupant) -> float:
    """The seconds for which both would hold their section, if it had no added border."""
    gap = spacing(leader.trip.course.network, leader.visit, follower.visit)
    return leader.release + gap - _claim(follower, 0.0)


def least_overlap(
    section: Section, convoy: Convoy, count: int, precision: float = INSTANT
) -> tuple[float, list[float]]:
    """With so many borders at most: the worst overlap of two trains in a block, and the borders.

    It is negative if there is time to spare.
    """
    overlaps = [overlap_of(*pair) for pair in convoy]
    high = max(overlaps, default=0.0)
    low, cuts = min(high, 0.0) - 120.0, list[float]()
    while count and high - low > precision:
        middle = (low + high) / 2
        close = [pair for pair, overlap in zip(convoy, overlaps) if overlap > middle]
        if (found := stab(section, close, count, middle)) is None:
            low = middle
        else:
            high, cuts = middle, found
    return high, cuts


def place(
    section: Section, convoy: Convoy, count: int, precision: float = INSTANT
) -> tuple[float, ...]:
    """This many borders, such that the worst overlap of two trains in a block is least."""
    cuts = least_overlap(section, convoy, count, precision)[1]
    while len(cuts) < count:
        start, end = max(pairwise([0.0, *cuts, section.length]), key=lambda b: b[1] - b[0])
        cuts = sorted([*cuts, _allowed(section, (start + end) / 2)])
    return _spaced(section, cuts)


def fewest(sections: Sequence[Section], following: Mapping[int, Convoy], most: float) -> Cuts:
    """The borders that part each convoy, as far as so many go."""
    cuts = {}
    for number, convoy in following.items():
        if found := stab(sections[number], convoy, min(most, _MOST_EVEN)):
            at = place(sections[number], convoy, len(found))
            if legal(sections[number], at):
                cuts[number], most = at, most - len(at)
    return cuts


def evenly(sections: Sequence[Section], pressure: Mapping[int, float], count: int) -> Cuts:
    """Equal blocks in each section, with every further border where blocks weigh most."""
    counts = dict.fromkeys(pressure, 0)
    for _ in range(min(count, _MOST_EVEN)):
        if open_ := [s for s in counts if counts[s] < sections[s].room]:
            counts[
                max(open_, key=lambda s: pressure[s] * sections[s].length / (counts[s] + 1))
            ] += 1
    cuts = {section: equal_blocks(sections[section], n) for section, n in counts.items()}
    return {section: at for section, at in cuts.items() if at and legal(sections[section], at)}


def equal_blocks(section: Section, borders: int) -> tuple[float, ...]:
    """As nearly as `no_vss` allows, which may leave fewer."""
    cuts = even_cuts(section, borders)
    if not section.barred:
        return cuts
    kept: list[float] = []
    for at in sorted({_allowed(section, at) for at in cuts}):
        if len(kept) < borders and legal(section, [*kept, at]):
            kept.append(at)
    return tuple(kept)


def even_cuts(section: Section, borders: int) -> tuple[float, ...]:
    return tuple(section.length * (i + 1) / (borders + 1) for i in range(borders))


def _allowed(section: Section, position: float) -> float:
    """The nearest place inside the section that `no_vss` allows, if there is one."""
    inside = [at for at in section.free_around(position) if 0 < at < section.length]
    return min(inside, key=lambda at: abs(at - position), default=position)


def short_blocks(network: Network, length: float, moving_block: bool) -> Cuts:
    """Equal blocks of about this length in every breakable section, or the shortest allowed.

    Where they stand in for moving block, no `min_block` binds them.
    """
    cuts = {}
    for number, section in enumerate(network.sections):
        limits = (section.clearance, *(piece.track.min_block for piece in section.pieces))
        least = length if moving_block else max(length, *limits)
        count = min(int(section.length / least + 0.5) - 1, _MOST_SHORT) if section.line else 0
        divided = even_cuts if moving_block else equal_blocks
        options = (divided(section, own) for own in (count, count - 1) if own > 0)
        if at := next((own for own in options if moving_block or legal(section, own)), None):
            cuts[number] = at
    return cuts


def _spaced(section: Section, cuts: list[float]) -> tuple[float, ...]:
    marks = [0.0, *cuts, section.length]
    needs = [max(pair) for pair in pairwise([0.0, *(least_block(section, at) for at in cuts), 0.0])]
    for i in range(1, len(cuts) + 1):
        marks[i] = max(marks[i], marks[i - 1] + needs[i - 1])
    for i in range(len(cuts), 0, -1):
        marks[i] = max(min(marks[i], marks[i + 1] - needs[i]), i * _SHORTEST_BLOCK)
    return tuple(marks[1:-1])


def is_round(section: Section, cuts: Sequence[float]) -> bool:
    return all(abs(section.rounded(at, 0) - at) < SETTLED for at in cuts)


def centred(section: Section, convoy: Convoy, cuts: Sequence[float]) -> tuple[float, ...]:
    """Each border in the middle of its play, on a whole metre of its track if one is in reach."""
    marks = [0.0, *cuts, section.length]
    for sweep in range(30, -1, -1):
        for i in range(1, len(cuts) + 1):
            before, now, after = marks[i - 1 : i + 2]
            need = least_block(section, now)
            low = max(before + need, after - reach(convoy, after, -1, SETTLED))
            high = min(after - need, before + reach(convoy, before, 1, SETTLED))
            middle = (low + high) / 2
            options = [middle] if sweep else [section.rounded(middle, d) for d in range(4)]
            for option in options:
                trial = [*marks[1:i], option, *marks[i + 1 : -1]]
                if low - SETTLED <= option <= high + SETTLED and legal(section, trial):
                    marks[i] = option
                    break
    neat = tuple(marks[1:-1])
    return tuple(cuts) if is_round(section, cuts) and not is_round(section, neat) else neat
