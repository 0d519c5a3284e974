"""A train with the railway to itself."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from checker.find.drive.driver import Waits, drive
from checker.railway.course import Course
from checker.railway.routes import Routes
from checker.railway.trip import Trip, windows
from dsl.model import Window

_VISITS = 6
"""How many ways to one place are followed, in case the faster ones cannot be driven."""


class _Way(NamedTuple):
    links: tuple[int, ...]
    berths: tuple[tuple[int, int], ...]
    via: frozenset[str]
    """The vertices still to pass."""


def courses(routes: Routes, check: Callable[[], None]) -> Iterator[Course]:
    """Drivable ones, by A*: the shortest at the speed limits first."""
    train, order, visits = routes.train, count(), Counter[object]()
    queue = [(0.0, next(order), 0.0, _Way((), (), frozenset(train.via)))]
    while queue:
        check()
        _, _, time, way = heapq.heappop(queue)
        visits[place := (way.links[-1:], len(way.berths), way.via)] += 1
        if visits[place] > _VISITS:
            continue
        done = len(way.berths) == len(train.stops) and not way.via
        if done and way.links and way.links[-1] in routes.exits:
            course = Course(routes.network, train, way.links, way.berths)
            if course.drivable:
                yield course
        for seconds, onward in _steps(routes, way):
            to_go = routes.remaining[onward.links[-1], len(onward.berths)]
            heapq.heappush(queue, (time + seconds + to_go, next(order), time + seconds, onward))


def _steps(routes: Routes, way: _Way) -> Iterator[tuple[float, _Way]]:
    links, stops, train = way.links, len(way.berths), routes.train
    for berth in routes.berths[stops] if links and stops < len(train.stops) else ():
        rear = len(links) - len(berth)
        if links[-len(berth) :] == berth and not (train.starts and not stops and rear):
            stopped = way._replace(berths=(*way.berths, (rear, len(links) - 1)))
            yield train.stops[stops].dwell, stopped
    if links and not routes.moves_at((links[-1], stops)):
        return
    for link in routes.after[links[-1]] if links else routes.entries:
        if (link, stops) in routes.earliest and link not in links:
            via = way.via - set(routes.network.links[link].edge)
            yield routes.running_time(link), _Way((*links, link), way.berths, via)


def lone_trip(course: Course) -> Trip:
    """It enters as late as it can without making its first timed event later. It may be late."""
    train = course.train
    stops = tuple(replace(stop, arrive=Window(), depart=Window()) for stop in train.stops)
    untimed = replace(train, stops=stops, exit=replace(train.exit, time=Window()))
    fastest, waits, room = drive(replace(course, train=untimed), Waits()), Waits(), math.inf
    for moment, window in windows(train):
        room = min(room, window.high - fastest.at(moment))
        if (early := window.low - fastest.at(moment)) > 0:
            waits.hold(windows(train)[0][0], train.enter.time.low + max(min(early, room), 0.0))
            break
    return drive(course, waits)
