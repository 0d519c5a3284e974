"""Rule out a timetable with no search, where a place is asked for more time than it has.

It admits every real run because each keeps its bookings, and no two overlap in one lane.
Every interval from one booking's earliest start to another's latest end is tried at once: a row
of each table is a start, and a column an end.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from checker.prove.loads import Load, Requirement, loads
from checker.railway.problem import Problem
from checker.railway.tolerances import LENIENCY
from checker.solvers.clock import Clock

MOST_COUNTED = 200
"""Trains. The tables grow with the square of their number."""
_PER_CELL = 0.002
"""The work that a cell of a table counts for."""


class Overload(NamedTuple):
    load: Load
    """With only the bookings that cannot all be kept."""
    start: float
    end: float
    """The same as `start` where all of them need the place at that instant."""


def overload(problem: Problem, clock: Clock) -> Overload | None:
    """The one of fewest trains, among those that must run."""
    needed = problem.only([name for name, train in problem.trains.items() if not train.optional])
    found = _overloads(problem, loads(needed), 0, clock)
    return min(found, key=lambda own: len(own.load.bookings), default=None)


def least_left_out(problem: Problem, among: set[str], clock: Clock) -> int:
    """Of some optional trains, at least this many cannot run."""
    names = [name for name, train in problem.trains.items() if name in among or not train.optional]
    known, absent = list(loads(problem.only(names))), 0
    while absent < len(among) and any(_overloads(problem, known, absent, clock)):
        absent += 1
    return absent


def _overloads(
    problem: Problem, known: Iterable[Load], absent: int, clock: Clock
) -> Iterator[Overload]:
    """Those that are left when any `absent` trains are taken away."""
    for load in known:
        clock.check(_PER_CELL * len(load.bookings) ** 2)
        yield from _too_much_in_all(problem, load, absent)
        if not load.queue and not load.divisible:
            yield from _too_many_at_once(load, absent)


def _too_much_in_all(problem: Problem, load: Load, absent: int) -> Iterator[Overload]:
    bookings = sorted(load.bookings, key=lambda own: _end(load, own))
    earliest, seconds = np.array([(own.earliest, own.seconds) for own in bookings]).T
    starts, ends = np.unique(earliest), np.array([_end(load, own) for own in bookings])
    inside = earliest >= starts[:, None]
    count, time = inside.cumsum(axis=1) - absent, ends - starts[:, None] + LENIENCY
    if load.divisible:
        over = _too_long(problem, load, count - load.queue, time)
    else:
        queued = waiting(problem, load)
        longest = np.maximum.accumulate(inside * seconds, axis=1)
        asked = (inside * seconds).cumsum(axis=1) - (queued + absent) * longest
        over = (asked > load.lanes * time) & (count > queued + load.lanes)
    if (over := over & inside).any():
        row, column = np.unravel_index(np.where(over, count, np.inf).argmin(), over.shape)
        own = [booking for booking in bookings[: column + 1] if booking.earliest >= starts[row]]
        yield Overload(load._replace(bookings=own), float(starts[row]), float(ends[column]))


def most_borders(problem: Problem, load: Load) -> int:
    """With one for each train, more would change no count."""
    return int(min(math.inf if problem.moving_block else problem.max_vss, len(load.bookings)))


def waiting(problem: Problem, load: Load) -> int:
    """Each section of a queue may hold back one train, and so may each border added there."""
    return load.queue + most_borders(problem, load) if load.queue else 0


def _end(load: Load, booking: Requirement) -> float:
    return booking.latest + booking.seconds * (not load.divisible)


def _too_long(
    problem: Problem, load: Load, count: NDArray[np.int_], time: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Whether blocks that are short enough for so many trains fail to reach the section's end.

    When the last train claims the first block, all the others have left it, all but one have left
    the second, and so on. That limits how far on each block can end.
    """
    length = sum(problem.network.links[link].length for link in load.links)
    speed, passing = load.briskest
    at_the_start = (count > 1) & (time < (count - 1) * passing) & (not load.queue)
    short, reach = np.ones(count.shape, bool), np.zeros(count.shape)
    for block in range(most_borders(problem, load) + 1):
        gone = count - block - 1
        reach = ((time - gone * passing) * speed + (gone - 1) * reach) / np.maximum(gone, 1)
        short &= (gone > 0) & (reach < length)
        if not short.any():
            break
        reach = np.maximum(reach, 0.0)
    return at_the_start | short


def _too_many_at_once(load: Load, absent: int) -> Iterator[Overload]:
    """Between its latest start and its earliest end, a booking is sure to be there."""
    sure = [own for own in load.bookings if own.latest + LENIENCY < own.earliest + own.seconds]
    there: list[Requirement] = []
    for booking in sorted(sure, key=lambda own: own.latest):
        now = booking.latest
        there = [own for own in there if own.earliest + own.seconds > now + LENIENCY] + [booking]
        if len(there) > load.lanes + absent:
            yield Overload(load._replace(bookings=there), now, now)
            return
