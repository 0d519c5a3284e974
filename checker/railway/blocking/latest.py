"""What signals, overlaps and reports are sure to cost. These bounds hold for every real run."""

from __future__ import annotations

from typing import NamedTuple

from checker.railway.course import Course
from checker.railway.motion.pace import refuges
from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.tolerances import FIT


class Claim(NamedTuple):
    """A train has claimed a place for good once its braking distance goes beyond `position`."""

    position: float
    departure: int | None = None
    """It has even done so as it departs from this stop."""
    supervised: bool = False
    """An end of authority is there, and it may lose that sooner to its supervision."""


def latest_guard(course: Course, place: float, divisible: bool) -> EndOfAuthority:
    """No layout has an end of authority further on that keeps a train from a place."""
    ends = course.authorities
    return ends.guard_if_divided(place, True) if divisible else ends.guard(place)


def claimed_by(course: Course, place: float, divisible: bool) -> Claim:
    """Any stop on the way frees the place again, and so does any extra one that it may make."""
    if course.plain or place <= 0 or (place >= course.offsets[-1] - FIT and course.train.ends):
        return Claim(place)
    guard = latest_guard(course, place, divisible).place
    stands = [(high, low, i) for i, (low, high) in enumerate(course.stands) if low <= place + FIT]
    stands += [(high, low, -1) for low, high, _ in refuges(course) if low <= place + FIT]
    high, low, stop = max(stands, default=(-1.0, -1.0, -1))
    if high > place + FIT:
        return Claim(place)
    if guard >= high:
        return Claim(max(guard, 0.0), supervised=bool(course.supervision))
    alone = all(other < low for other, _, i in stands if i != stop)
    return Claim(max(high, 0.0), stop if stop >= 0 and guard < low - FIT and alone else None)


def least_report(course: Course, position: float) -> float:
    """The seconds from the rear's reaching a place to its release."""
    values, train = course.network.spec.etcs, course.train
    if not (train.integrity and (values.report or values.accuracy)):
        return 0.0
    counter = course.counter_after(position)
    if train.ends and counter + train.length > course.stands[-1][0]:
        return 0.0  # It may be gone before either.
    to_go = min(counter, course.offsets[-1]) - position
    return max(min(values.report + values.accuracy / train.speed, to_go / train.speed), 0.0)
