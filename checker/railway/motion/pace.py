"""What a pace asks of a run: to stand only at stops, and to keep a share of the fastest speed."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from checker.railway.course import Course
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.rates import CLOSE, CLOSE_BOUND, FINE
from checker.railway.motion.run import Run
from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.tolerances import FIT, OVERRUN, PACE_KEPT, SETTLED, SLACK, SUPERVISED_PACE
from dsl.model import Train

_NEAR = 0.993
"""The share of the one ceiling that the other must reach, for a full pace to be kept."""


class Refuge(NamedTuple):
    """One pass of a station of `may stop`: the least and the greatest front position in it."""

    low: float
    high: float
    station: str


class Stand(NamedTuple):
    arrive: float
    depart: float
    position: float
    station: str | None
    """None if the train has no leave to stand there."""
    stop: int | None
    """Which of the train's stops; None for an extra one."""


def refuges(course: Course) -> list[Refuge]:
    """In the order in which they end."""
    network, found = course.network, []
    for name in course.train.may_stop:
        edges = network.spec.stations[name].edges
        inside = [network.links[link].edge in edges for link in course.links]
        for within, indices in groupby(range(len(inside)), inside.__getitem__):
            first, *_, last = [*indices] * 2
            low, high = course.cleared(first - 1), course.offsets[last + 1]
            if within and low <= high + FIT:
                found.append(Refuge(min(low, high), high, name))
    return sorted(found, key=lambda refuge: refuge.high)


def stands(course: Course, run: Run, halts: Sequence[tuple[float, float]]) -> list[Stand]:
    """The stops of a run in turn. With a pace, the extra ones are among them."""
    train, unused = course.train, refuges(course)
    found = [
        Stand(arrive, depart, run.state(arrive)[0], stop.station, i)
        for i, (stop, (arrive, depart)) in enumerate(zip(train.stops, halts))
    ]
    times = [run.ts[0], *(time for halt in halts for time in halt), run.ts[-1]]
    for leg in zip(times[::2], times[1::2]) if train.pace else ():
        for arrive, depart in _rests(run, *leg):
            x = run.state(arrive)[0]
            refuge = next((r for r in unused if r.low - OVERRUN <= x <= r.high + OVERRUN), None)
            unused = [other for other in unused if other is not refuge]
            found.append(Stand(arrive, depart, x, refuge.station if refuge else None, None))
    return sorted(found, key=lambda stand: stand[:2]) if train.pace else found


def _rests(run: Run, start: float, end: float) -> Iterator[tuple[float, float]]:
    times = [start, *(time for time in run.ts if start < time < end), end]
    for resting, group in groupby(times, lambda time: run.state(time)[1] <= SETTLED):
        first, *_, last = [*group] * 2
        if resting and (last > first + 10 * SLACK or (start < first and last < end)):
            yield first, last


def fastest_leg(
    course: Course, start: float, first: float, end: float, last: float, flat_out: bool = False
) -> tuple[Ceiling, Ceiling]:
    """No true fastest run is faster than the first, and the second can be driven.

    Unless it runs `flat_out`, a supervised train stops as if for a closed signal. Then both are the
    one that can be driven, and the pace to keep makes up for that.
    """
    way = start, first, max(start, end), last
    if course.supervision:
        signal = None if flat_out or end >= course.end else EndOfAuthority(end)
        below = course.road.ceiling_between(*way, FINE if course.dynamics.steady else CLOSE, signal)
        return below, below
    above = course.road.ceiling_between(*way)
    if course.dynamics.steady:
        return above, above
    below, (xs, speeds) = course.road.ceiling_between(*way, FINE), np.array(above.corners).T
    if all(below.speed(xs) >= _NEAR * speeds - SLACK):
        return above, below
    return course.road.ceiling_between(*way, CLOSE_BOUND), course.road.ceiling_between(*way, CLOSE)


def fastest_legs(course: Course, positions: Sequence[float]) -> list[Ceiling]:
    """For a train that stands at these positions."""
    starts = [(0.0, course.train.enter.speed.high), *((x, 0.0) for x in positions)]
    ends = [*starts[1:], (course.end, course.train.exit.speed.high)]
    return [fastest_leg(course, *start, *end)[0] for start, end in zip(starts, ends)]


def pace_to_keep(train: Train) -> float:
    return train.pace * (SUPERVISED_PACE if train.brake_data else PACE_KEPT if train.curves else 1)


def dawdling(course: Course, run: Run, made: Sequence[Stand]) -> float:
    """The metres per second by which a run falls short of its pace at worst."""
    if any(stand.station is None for stand in made):
        return math.inf
    train, worst, pace = course.train, 0.0, pace_to_keep(course.train)
    blur = 2 * max(course.dynamics.accel, course.dynamics.decel) * OVERRUN
    legs = fastest_legs(course, [stand.position for stand in made])
    for leg in legs[train.starts : len(legs) - train.ends]:
        own = run.xs[bisect_left(run.xs, leg.start) : bisect_right(run.xs, leg.end)]
        xs = np.array([x for x in (*leg.xs, *own) if leg.start <= x <= leg.end] or [leg.start])
        needed = pace * np.sqrt(np.maximum(leg.speed(xs) ** 2 - blur, 0.0))
        kept = np.sqrt(np.interp(xs, run.xs, np.square(run.vs)))
        worst = max(worst, float((needed - kept).max()))
    return worst
