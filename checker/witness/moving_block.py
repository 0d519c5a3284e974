"""Under moving block no two trains block one place at once, whichever way they face."""

from collections.abc import Iterator
from itertools import pairwise

from checker.witness.fault import Fault, instant
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.occupancy import Hold
from checker.witness.route import track_name
from checker.witness.sections import Sections
from dsl.words import number


def held_between(hold: Hold, start: float, end: float) -> tuple[float, float]:
    """When a train holds some place between two positions in the hold's TTD section."""
    trip, motion = hold.trip, hold.trip.motion
    claim = motion.authority_passes(start + TOLERANCE) if start > 0 else motion.start
    if not trip.train.integrity:
        return claim, hold.release
    return claim, motion.rear_passes(end - TOLERANCE) if end < trip.route.length else motion.end


def distance_faults(sections: Sections, one: list[Hold], other: list[Hold]) -> Iterator[Fault]:
    """For two visits to a TTD section. On each stretch that both touch, one of them must lead."""
    for sign, shift in _alignments(one, other):
        fault = _too_close(sections, one, other, sign, shift)
        if fault and _too_close(sections, other, one, sign, -sign * shift):
            yield fault


def _extent(visit: list[Hold]) -> tuple[float, float]:
    rear, front = visit[0].trip.covered
    return max(visit[0].offset + visit[0].start, rear), min(visit[-1].offset + visit[-1].end, front)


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
    if sign < 0 or not leader.train.integrity:
        message = (
            f"{names[0]} claims section {sections.ttd_name(behind[0].ttd)} at {instant(claim)}, "
            f"but {names[1]} holds it until {instant(release)}{signalling}."
        )
        return Fault(
            "separation", message, names, claim, follower.route.edge_at(start + TOLERANCE), start
        )
    # What the leader blocks now is what it held that gap ago.
    run = [(time + gap, x, v) for time, x, v in leader.journey.run]
    delayed = Motion(leader.train, run, leader.motion.forces)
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
