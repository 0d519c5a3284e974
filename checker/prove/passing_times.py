"""When a train can pass or claim any place, as far as settled time windows tell.

That admits every real run because only the cells that some event rules out are dropped.
"""

from __future__ import annotations

import math

import numpy as np

from checker.prove.events import TimedEvent, support
from checker.prove.time_windows import NARROWING, TimeWindows
from checker.railway.blocking.latest import least_report
from checker.railway.blocking.visit import Visit
from checker.railway.motion.kinematics import Array
from checker.railway.motion.running_times import Cells, EventKind, time_between
from checker.railway.tolerances import LENIENCY, NUDGE
from checker.railway.trip import Moment

_CELLS = 64
_PARTS = 8


def soonest_clear(windows: TimeWindows, leader: Visit, into: float) -> float:
    """No run has the rear this far into the section earlier, or the train gone from there."""
    course = windows.excerpt.courses[leader.train]
    front = min(leader.start + into + course.train.length, course.surely_run[1]) - NUDGE
    lag = least_report(course, leader.start + into)
    return window(windows, leader.train, "front", front)[0] + lag


def latest_claim(windows: TimeWindows, follower: Visit, into: float) -> float:
    """No run claims what lies this far into the section later, if a border is there."""
    claim = windows.claim_of(follower.train, follower.start + into)
    if isinstance(claim, Moment):
        event = windows.named.get(claim)
        return math.inf if event is None else windows.events[event].span[1] + LENIENCY
    return window(windows, follower.train, *claim)[1] + LENIENCY


def window(
    windows: TimeWindows, name: str, kind: EventKind, position: float
) -> tuple[float, float]:
    """When the front can be at, or the authority go beyond, a position."""
    if not windows.covers(name, position):
        return -math.inf, math.inf
    near, ceiling = windows.near(name, position), windows.ceilings[name]
    cells = Cells.at(ceiling, kind, position, _CELLS)
    soonest, last = -math.inf, math.inf
    for _ in range(4):
        event = _timed(windows, name, cells, near)
        alive = np.flatnonzero(event.earliest < np.inf)
        soonest, last = max(soonest, event.span[0]), min(last, event.span[1])
        if not len(alive) or alive[-1] - alive[0] > len(event.earliest) / 3:
            break
        # Few speeds are left, so the train has little slack: look closely, from its stops.
        near = [i for i in near if i in windows.anchors[name]]
        count = min(20_000 // sum(len(windows.events[i].earliest) for i in near), 2000)
        finer = np.linspace(cells.grid[alive[0]], cells.grid[alive[-1] + 1], count + 1)
        cells = Cells(ceiling, kind, position, finer)
    return soonest, last


def claims(windows: TimeWindows, visit: Visit, places: Array, count: int) -> TimedEvent | None:
    """For each of some places in the section, in rising order, `count` cells in fine parts.

    None for a train with curves, or beyond the excerpt's legs.
    """
    name, positions = visit.train, visit.start + places[:, None] + NUDGE
    ceiling, ends = windows.ceilings[name], positions[[0, -1], 0]
    if not ceiling.dynamics.steady or not all(windows.covers(name, x) for x in ends):
        return None
    near = sorted({i for x in ends for i in windows.near(name, x)})
    # Only the requests are worth a close look: the other events are coarse themselves.
    close = [i for i in near if i in windows.anchors[name]]
    fine, coarse = (
        _timed(windows, name, Cells.at(ceiling, "claim", positions, cells), events)
        for cells, events in (
            (count * _PARTS, close),
            (count, [i for i in near if i not in close]),
        )
    )
    return fine._replace(
        earliest=np.maximum(fine.earliest, coarse.earliest.repeat(_PARTS, axis=1)),
        latest=np.minimum(fine.latest, coarse.latest.repeat(_PARTS, axis=1)),
    )


def _timed(windows: TimeWindows, name: str, cells: Cells, near: list[int]) -> TimedEvent:
    """What some events leave of each cell. A pace is left out for rows of them."""
    pace, single = windows.paces[name], cells.grid.ndim == 1
    possible = pace.possible(cells, None) if single else np.full(cells.speed[0].shape, True)
    earliest = np.where(possible, -np.inf, np.inf)
    latest = -earliest
    for i in near:
        windows.check(NARROWING)
        event = windows.events[i]
        table = time_between(event.cells, cells, ordered=i == windows.anchors[name][0])
        if single:
            table = pace.narrowed(table, (event.cells, event.moment), (cells, None))
        lows, highs = support(event, table, earliest, latest)
        earliest, latest = np.maximum(earliest, lows), np.minimum(latest, highs)
    alive = earliest <= latest + LENIENCY
    times = np.where(alive, earliest, np.inf), np.where(alive, latest, -np.inf)
    return TimedEvent(name, cells, *times, None)
