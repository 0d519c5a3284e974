"""The best slot for one train: a search over the times at which it can be at each point."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import NamedTuple, TypeAlias

from checker.find.day.occupation import Bar, Occupation
from checker.find.day.request import Request
from checker.find.itinerary import Booking, Itinerary, Move
from checker.find.services import Point
from checker.find.staircases import Staircase
from checker.railway.tolerances import MEETING

Price: TypeAlias = Callable[[str], float]
"""What it costs to push a train aside. It is infinite for one that must stay."""

_HORIZON = 1800.0
"""Seconds of a range that are looked at in one go, so that an open window costs no more."""


class _Range(NamedTuple):
    """The train can be at a point at any of these times, if some others are pushed aside."""

    point: Point
    earliest: float
    latest: float
    pushed: frozenset[str]
    cost: float
    fuss: float
    before: _Range | None
    staircase: Staircase | None


class SlotSearch:
    """`rules` has the times at which each event would break a rule with another train."""

    def __init__(
        self,
        request: Request,
        occupation: Occupation,
        rules: Mapping[int, list[Bar]],
        check: Callable[[float], None],
    ) -> None:
        self.request, self.service, self.occupation = request, request.service, occupation
        self.rules, self._check = rules, check
        self.price: Price | None = None
        self._queue: list[tuple[float, float, float, int, _Range]] = []
        self._order = count()

    def best(self, late: bool = False, price: Price | None = None) -> Itinerary | None:
        """The cheapest, and of those the first to exit. If `late`, it starts as late as it can."""
        start, seen = self.service.start, defaultdict[Point, list[tuple[float, float]]](list)
        self.price, self._queue = price, []
        if start.to_go < math.inf and not self.request.duty.circulates:
            self._reach(
                _Range(start, 0.0, self.request.last_entry, frozenset(), 0.0, 0.0, None, None)
            )
        while self._queue:
            self._check(2)
            here = heapq.heappop(self._queue)[-1]
            if here.point is self.service.finish:
                # A late start makes short stands, which its own copies may need.
                options = (self._itinerary(here, own) for own in dict.fromkeys((late, True)))
                fitting = (
                    o for o in options if self.occupation.repeatable(o.holds(self.occupation))
                )
                return itinerary if (itinerary := next(fitting, None)) and itinerary.legal else None
            if not (news := _beyond(seen[here.point], here.earliest, here.latest)):
                continue
            earliest, latest = news
            if earliest + _HORIZON < min(latest, self.occupation.latest):
                self._push(here._replace(earliest=earliest + _HORIZON, latest=latest))
                latest = earliest + _HORIZON
            seen[here.point].append((earliest, latest))
            self._go_on(here._replace(earliest=earliest, latest=latest))
        return None

    def partners_let_down(self, booking: Booking) -> Iterator[str]:
        for event, bars in self.rules.items():
            time = booking.times[event]
            yield from (bar.train for bar in bars if bar.start + MEETING < time < bar.end - MEETING)

    def _go_on(self, here: _Range) -> None:
        occupation = self.occupation
        for staircase, to, fuss in here.point.steps:
            if staircase is None:
                self._stand(here, to)
                continue
            seconds = staircase.seconds
            latest = min(here.latest, self.request.due(to) - seconds)
            if latest < here.earliest - MEETING:
                continue
            bars = occupation.bars(occupation.steps_of(staircase), here.earliest, latest)
            for low, high, pushed, cost in self._openings(here, here.earliest, latest, bars):
                times = low + seconds, high + seconds
                self._reach(_Range(to, *times, pushed, cost, here.fuss + fuss, here, staircase))

    def _stand(self, here: _Range, to: Point) -> None:
        assert here.staircase
        ready, due = here.earliest + self.request.dwell(here.point), self.request.due(to)
        pushed, cost = here.pushed, here.cost
        rivals = self.occupation.comers(self.occupation.under(here.staircase), here.earliest)
        for claim, train in rivals:
            if train not in pushed:
                if ready <= claim + MEETING:
                    self._reach(_Range(to, ready, claim, pushed, cost, here.fuss, here, None))
                if claim >= due or not self.price or (price := self.price(train)) == math.inf:
                    return
                ready, pushed, cost = max(ready, claim), pushed | {train}, cost + price
                if len(pushed) > len(here.pushed) + 2:
                    return
        latest = here.latest + self.request.patience
        self._reach(_Range(to, ready, latest, pushed, cost, here.fuss, here, None))

    def _openings(
        self, here: _Range, earliest: float, latest: float, bars: list[Bar]
    ) -> Iterator[tuple[float, float, frozenset[str], float]]:
        """Parts of a range, each with the trains that it pushes aside, and their cost."""
        bars = sorted(bar for bar in bars if bar.train not in here.pushed)
        time = earliest
        for start, end, _ in bars:
            if time - MEETING <= start and time <= latest + MEETING:
                yield time, max(min(start, latest), time), here.pushed, here.cost
            time = max(time, end) if end > time + MEETING else time
        if time <= latest + MEETING and time < math.inf:
            yield time, max(latest, time), here.pushed, here.cost
        if not self.price:
            return
        edges = sorted({t for bar in bars for t in bar[:2] if earliest < t < latest})
        for low, high in zip([earliest, *edges], [*edges, max(latest, earliest)]):
            middle = min((low + high) / 2, low + 1)
            trains = sorted({train for start, end, train in bars if start < middle < end})
            if trains and (price := sum(map(self.price, trains))) < math.inf:
                yield low, high, here.pushed.union(trains), here.cost + price

    def _reach(self, there: _Range) -> None:
        point = there.point
        if point.event is None:
            return self._push(there)
        earliest, latest = self.request.within(point, there.earliest, there.latest)
        if earliest <= latest + MEETING:
            bars = self.rules.get(point.event, [])
            for low, high, pushed, cost in self._openings(there, earliest, latest, bars):
                self._push(_Range(point, low, high, pushed, cost, *there[5:]))

    def _push(self, there: _Range) -> None:
        to_go = self.request.to_go(there.point)
        leave = self.request.soonest_exit(there.point, there.earliest) + there.fuss
        heapq.heappush(self._queue, (there.cost, round(leave, 3), to_go, next(self._order), there))

    def _itinerary(self, last: _Range, late: bool) -> Itinerary:
        time = min(last.latest, last.earliest + _HORIZON) if late and last.pushed else last.earliest
        moves: list[Move] = []
        while before := last.before:
            if last.staircase:
                start = time - last.staircase.seconds
            else:
                latest = min(before.latest, time - self.request.dwell(before.point))
                appears = before.staircase and before.staircase.appears
                start = latest if late or appears else before.earliest
            moves.append(Move(start, time, last.staircase, last.point.event))
            time, last = start, before
        return Itinerary(self.request.duty, tuple(reversed(moves)))


def _beyond(
    seen: list[tuple[float, float]], earliest: float, latest: float
) -> tuple[float, float] | None:
    """A range without what has been seen at either end of it."""
    for low, high in sorted(seen):
        if low <= earliest + MEETING and latest <= high + MEETING:
            return None
        if low <= earliest + MEETING:
            earliest = max(earliest, high)
        elif latest <= high + MEETING:
            latest = min(latest, low)
    return earliest, max(earliest, latest)
