"""One duty's windows, laid over the points of its service."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import count

from checker.find.connections import Connection
from checker.find.day.occupation import Bar
from checker.find.duties import Duty
from checker.find.itinerary import Booking
from checker.find.services import Point, Service
from checker.railway.tolerances import MEETING
from checker.railway.trip import windows
from dsl.model import Window


class Request:
    def __init__(
        self, duty: Duty, service: Service, connections: list[Connection], period: float
    ) -> None:
        self.duty, self.train, self.service, train = duty, duty.train, service, duty.train
        self.connections = [tie for tie in connections if tie.partner is not None]
        self.windows = [window for _, window in windows(train)]
        for event, leads, gap, _, _ in (tie for tie in connections if tie.partner is None):
            window = self.windows[event]
            low, high = (0.0, -gap) if leads else (gap, math.inf)
            self.windows[event] = Window(max(window.low, low), min(window.high, high))
        self.patience = period or math.inf
        """It gains nothing by waiting longer than this."""
        # For each leg: its latest arrival, the least time from then to the exit, the soonest exit.
        self._due, self._rest, self._soonest = (
            [self.windows[-1].high],
            [0.0],
            [self.windows[-1].low],
        )
        stops = zip(train.stops, self.windows[1::2], self.windows[2::2], service.legs[1:])
        for stop, arrive, depart, leg in reversed(list(stops)):
            leaves = min(depart.high, self._due[0] - leg) if leg < math.inf else -math.inf
            ready = max(depart.low, arrive.low + stop.dwell)
            self._due.insert(0, min(arrive.high, leaves - stop.dwell))
            self._soonest.insert(0, max(self._soonest[0], ready + leg + self._rest[0]))
            self._rest.insert(0, stop.dwell + leg + self._rest[0])

    def bars(self, booked: Mapping[str, Booking]) -> dict[int, list[Bar]]:
        """The times at which each event would break a connection with a booked train."""
        found: dict[int, list[Bar]] = defaultdict(list)
        for event, leads, gap, partner, theirs in self.connections:
            if partner is not None and partner in booked:
                time = booked[partner].times[theirs]
                barred = (time - gap, math.inf) if leads else (-math.inf, time + gap)
                found[event].append(Bar(*barred, partner))
        return found

    @property
    def last_entry(self) -> float:
        return max(window.low for window in self.windows) + self.patience

    def dwell(self, arrived: Point) -> float:
        return self.train.stops[arrived.stops].dwell if arrived.arrival else 0.0

    def due(self, point: Point) -> float:
        """Any later, and the train misses a deadline."""
        return self._due[point.stops] - point.to_go

    def within(self, point: Point, earliest: float, latest: float) -> tuple[float, float]:
        if point.event is None:
            return earliest, latest
        window = self.windows[point.event]
        return max(earliest, window.low), min(latest, window.high, self.due(point))

    def to_go(self, point: Point) -> float:
        return point.to_go + self._rest[point.stops]

    def soonest_exit(self, point: Point, time: float) -> float:
        return max(time + self.to_go(point), self._soonest[point.stops])

    def ranges(self) -> dict[Point, tuple[float, float]]:
        """When the train could be at each point that it can reach in time, if it were alone."""
        found, order = dict[Point, tuple[float, float]](), count()
        queue = [(self.windows[0].low, next(order), self.service.start)]
        while queue:
            time, _, point = heapq.heappop(queue)
            earliest, latest = self.within(point, time, self.due(point))
            if point not in found and earliest <= latest + MEETING:
                found[point] = earliest, max(earliest, min(latest, earliest + 2 * self.patience))
                for staircase, to, _ in point.steps:
                    later = earliest + (staircase.seconds if staircase else self.dwell(point))
                    heapq.heappush(queue, (later, next(order), to))
        return found
