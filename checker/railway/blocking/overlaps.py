"""A train that stops frees its overlap, so it may hold a section twice, with others in between."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from typing import TypeAlias

from checker.railway.blocking.handover import Courses, Takeovers, When, same_vehicles
from checker.railway.blocking.laps import in_one_round
from checker.railway.blocking.visit import Visit
from checker.railway.tolerances import OVERRUN
from checker.railway.trip import Moment

Arrivals: TypeAlias = Callable[[str], Sequence[tuple[float, float]]]
"""For a train, the front position and the time of each arrival."""


def interrupted(
    visits: list[Visit],
    courses: Courses,
    when: When,
    arrivals: Arrivals,
    period: float,
    takeovers: Takeovers,
) -> tuple[list[Visit], list[tuple[Visit, Visit]]]:
    """A section's visits in turn, with those marked that are resumed, and the orders of overlaps.

    A visit that no other comes into stays whole, from its first claim on.
    """
    timed = [(when(Moment(own.train, "pass", own.first)) + own.lap * period, own) for own in visits]
    for (time, visit), lap in in_one_round(
        _overlaps(visits, courses, arrivals), lambda own: own[0], period
    ):
        timed.append((time + lap * period, visit._replace(overlap=True, lap=lap)))
    if len(timed) == len(visits):
        return visits, []
    network, round_ = courses[visits[0].train].network, [own for _, own in sorted(timed)]
    laps = (-1, 0, 1) if period else (0,)
    order = [own._replace(lap=own.lap + lap) for lap in laps for own in round_]
    first, resumed = len(round_) * bool(period), set[tuple[str, int]]()
    for i, own in enumerate(round_, first):
        if own.overlap and order[i + 1 : i + 2] != [own._replace(overlap=False)]:
            resumed.add((own.train, own.number))

    def marked(visit: Visit) -> Visit:
        return visit._replace(resumed=not visit.overlap and (visit.train, visit.number) in resumed)

    pairs = []
    for i, own in enumerate(round_, first):
        if own.overlap and (own.train, own.number) in resumed:
            for way in (-1, 1):
                others = [
                    other
                    for other in (order[i + 1 :] if way > 0 else order[:i][::-1])
                    if not other.overlap or (other.train, other.number) in resumed
                    if not same_vehicles(network, other, own, takeovers)
                ]
                # An overlap may turn out not to be claimed, so each is paired up to a real visit.
                count = len([*takewhile(lambda other: other.overlap, others)]) + 1
                pairs += [(own, marked(other))[::way] for other in others[:count]]
    as_first = ((a._replace(lap=a.lap - b.lap), b._replace(lap=0)) for a, b in pairs)
    return [marked(own) for own in visits], list(dict.fromkeys(as_first))


def _overlaps(
    visits: list[Visit], courses: Courses, arrivals: Arrivals
) -> Iterator[tuple[float, Visit]]:
    """The visits that may be claimed before a stop, each with the time of that arrival."""
    for visit in visits:
        if (course := courses[visit.train]).plain:
            continue
        position = course.authorities.claimed_with(course.offsets[visit.first])
        made = [
            own
            for own in arrivals(visit.train)[course.train.starts :]
            if own[0] <= position + OVERRUN
        ]
        if made:
            (front, time), fastest = made[-1], course.train.speed
            reach = course.road.sight(front, fastest) if course.supervision else front - OVERRUN
            if course.authorities.guard(position).place < reach:
                yield time, visit
