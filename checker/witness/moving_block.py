"""Under moving block no two trains block one place at once, whichever way they face."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from checker.witness.authority import peak
from checker.witness.fault import Fault, instant
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.occupancy import Hold, reports
from checker.witness.route import track_name
from checker.witness.sections import Sections
from dsl.words import number

_GRID = 25.0
"""Metres."""
_WORTH_A_LOOK = 0.5
"""Seconds to spare at a point of the grid, with which a place nearby may have none."""


def held_between(hold: Hold, start: float, end: float) -> tuple[float, float]:
    """When a train holds some place between two positions in the hold's TTD section.

    Of an overlap that does not reach them, the claim is infinite.
    """
    if not hold.trip.train.etcs:
        return hold.claim, hold.release
    spans = hold.authority.claims(start)
    if hold.overlap:
        return next((span for span in spans if span[1] == hold.release), (math.inf, -math.inf))
    if not hold.trip.train.integrity:
        return spans[-1][0], hold.release
    return spans[-1][0], hold.authority.frees(end, hold.counter)


def distance_faults(sections: Sections, one: list[Hold], other: list[Hold]) -> Iterator[Fault]:
    """For two visits to a TTD section. On each stretch that both touch, one of them must lead."""
    whole = not (one[0].trip.train.etcs and other[0].trip.train.etcs)
    for sign, shift in _alignments(one, other) or ([(1, 0.0)] if whole else []):
        fault = _too_close(sections, one, other, sign, shift)
        if fault and _too_close(sections, other, one, sign, -sign * shift):
            yield fault


def _extent(visit: list[Hold]) -> tuple[float, float]:
    first, last, (rear, front) = visit[0], visit[-1], visit[0].trip.covered
    if not first.trip.train.etcs:
        return -math.inf, math.inf
    if first.overlap:
        rear, front = first.trip.motion.front(first.release), first.authority.reach(first.release)
    return max(first.offset + first.start, rear), min(last.offset + last.end, front)


def _alignments(ahead: list[Hold], behind: list[Hold]) -> list[tuple[int, float]]:
    """The sign and shift from the leader's positions to the follower's, for each shared stretch.

    Round a ring there can be two, whose shifts differ by its length.
    """
    offsets, found = {hold.edge: hold.offset for hold in behind}, list[tuple[int, float]]()
    for hold in ahead:
        if hold.edge in offsets:
            sign, shift = 1, offsets[hold.edge] - hold.offset
        elif (back := (hold.edge[1], hold.edge[0])) in offsets:
            sign, shift = (
                -1,
                offsets[back] + hold.trip.spec.track_between[back].length + hold.offset,
            )
        else:
            continue
        if not any(sign == way and abs(shift - known) < TOLERANCE for way, known in found):
            found.append((sign, shift))
    return found


def _too_close(
    sections: Sections, ahead: list[Hold], behind: list[Hold], sign: int, shift: float
) -> Fault | None:
    leader, follower, gap = ahead[0].trip, behind[0].trip, sections.spec.gap
    theirs, own = sorted(sign * x + shift for x in _extent(ahead)), _extent(behind)
    start, end = max(theirs[0], own[0]), min(theirs[1], own[1])
    if end - start <= TOLERANCE:
        return None
    claim = held_between(behind[0], start, end)[0]
    release = held_between(ahead[-1], *sorted(sign * (x - shift) for x in (start, end)))[1]
    if release + gap <= claim + TOLERANCE:
        return None
    names = follower.train.name, leader.train.name
    signalling = f", and signalling takes {number(gap)} s" * bool(gap)
    whole = not (reports(leader.train) and follower.train.etcs)
    if sign < 0 or whole or ahead[0].overlap:
        message = (
            f"{names[0]} claims section {sections.ttd_name(behind[0].ttd)} at {instant(claim)}, "
            f"but {names[1]} holds it until {instant(release)}{signalling}."
        )
        place = start if follower.train.etcs else behind[0].offset + behind[0].start
        edge = follower.route.edge_at(place + TOLERANCE)
        return Fault("separation", message, names, claim, edge, place)
    # What the leader blocks now is what it held that gap ago.
    run = [(time + gap, x, v) for time, x, v in leader.journey.run]
    delayed = Motion(leader.train, run, leader.motion.forces)
    if not behind[0].authority.plain or sections.spec.etcs.report or sections.spec.etcs.accuracy:
        return _place_by_place(sections, ahead, behind, shift, (start, end))
    changes = {claim, release + gap}
    for motion in (delayed, follower.motion):
        changes.update(time for time, _, _ in motion.points_between(claim, release + gap))
    steps = pairwise(sorted(changes))
    for times in (span for step in steps for span in follower.motion.smooth_spans(*step)):
        overrun, time = _furthest_overrun(delayed, follower.motion, *times)
        if overrun - shift > TOLERANCE:
            position = max(delayed.rear(time) + shift, start)
            edge = follower.route.edge_at(position + TOLERANCE)
            rear = (
                f"where the rear of {names[1]} was {number(gap)} s before"
                if gap
                else f"the rear of {names[1]}"
            )
            message = (
                f"The braking distance of {names[0]} reaches {number(overrun - shift)} m "
                f"past {rear} on {track_name(edge)} at {instant(time)}."
            )
            return Fault("moving block", message, names, time, edge, position)
    return None


def _place_by_place(
    sections: Sections,
    ahead: list[Hold],
    behind: list[Hold],
    shift: float,
    shared: tuple[float, float],
) -> Fault | None:
    """Seek the place that the follower claims soonest after the leader has freed it."""
    leader, follower, (start, end) = ahead[0].trip, behind[0].trip, shared

    @cache
    def times(place: float) -> tuple[float, float]:
        freed = held_between(ahead[-1], place - shift, place - shift)[1]
        return held_between(behind[0], place, place)[0], freed + sections.spec.gap

    def early(place: float) -> float:
        claim, free = times(place)
        return free - claim

    # Between these, the lead has one peak at most. Either time jumps where a train stands.
    count = math.ceil((end - start) / _GRID)
    places = {start + (end - start) * i / count for i in range(count)}
    lag = leader.train.length + sections.spec.etcs.accuracy - shift
    marks = [x - lag for _, x, _ in leader.journey.run]
    marks += (behind[0].authority.needs(time) for time, _, _ in follower.journey.run)
    places |= {x + side * TOLERANCE for x in marks for side in (-3, 3)}
    inside = sorted({end - 3 * TOLERANCE, *(x for x in places if start <= x < end - 3 * TOLERANCE)})

    def doubtful(first: int, last: int) -> Iterator[int]:
        """Both times rise with the place, so a stretch that is handed over as a block is safe."""
        if times(inside[last])[1] > times(inside[first])[0] + TOLERANCE:
            if last - first <= 1:
                yield from (first, last)
            else:
                yield from doubtful(first, middle := (first + last) // 2)
                yield from doubtful(middle, last)

    for i in dict.fromkeys(doubtful(0, len(inside) - 1)):
        place, near = inside[i], inside[max(i - 1, 0) : i + 2]
        if -_WORTH_A_LOOK < (lead := early(place)) <= TOLERANCE and lead >= max(map(early, near)):
            place = peak(early, near[0], near[-1])
        if early(place) > TOLERANCE:
            (claim, free), edge = times(place), follower.route.edge_at(place + TOLERANCE)
            names = follower.train.name, leader.train.name
            message = (
                f"{names[0]} claims a place on {track_name(edge)} at {instant(claim)}, "
                f"but {names[1]} blocks it until {instant(free)}."
            )
            return Fault("moving block", message, names, claim, edge, place)
    return None


def _furthest_overrun(
    leader: Motion, follower: Motion, start: float, end: float
) -> tuple[float, float]:
    """The peak of authority minus rear, and its time, in a span in which that is quadratic."""

    def overrun(time: float) -> tuple[float, float]:
        return follower.authority(time) - leader.rear(time), time

    samples = [overrun(time) for time in (start, (start + end) / 2, end)]
    first, middle, last = (value for value, _ in samples)
    if abs(last - first) < (bulge := 2 * (2 * middle - first - last)):
        samples.append(overrun(start + (end - start) * (0.5 + (last - first) / (2 * bulge))))
    return max(samples)
