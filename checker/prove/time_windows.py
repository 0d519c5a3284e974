"""Prove that no real run keeps an excerpt of a plan, by narrowing speeds and times together.

Each event has an earliest and a latest time for each of its cells. Pairs of events of one train
narrow each other through the laws of motion, and events of two trains through their order. An event
with no cell left is a refutation.

The windows admit every real run because cells are ranges, not samples.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from itertools import pairwise

import numpy as np

from checker.prove.events import TimedEvent, same_place, support
from checker.prove.pace_windows import PaceWindows
from checker.railway.blocking.handover import least_spacing, turnrounds
from checker.railway.blocking.latest import claimed_by, least_report
from checker.railway.blocking.plan import Excerpt
from checker.railway.blocking.visit import Visit
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.kinematics import Array
from checker.railway.motion.running_times import Cells, EventKind, time_between
from checker.railway.objective import Cap, Cost
from checker.railway.parts import turns_back
from checker.railway.tolerances import COST_ROUNDING, LENIENCY, NUDGE
from checker.railway.trip import Moment, windows
from dsl.model import Window

_NEWS = 2e-3
"""A change of fewer seconds is not passed on."""
_FOR_EVER = 1e12
_ANY_TIME = Window(-math.inf, math.inf)
_NEIGHBOURS = 4
_CELLS = 32
_POINT = 1e-4
"""A smaller range of speeds or positions is one cell."""
NARROWING, _PER_TABLE, _PER_CURVED_TABLE = 15, 15, 80
"""The work that it counts for to narrow others by one event, and to time one event from another."""
FINEST = 0.01
"""Smaller cells are not divided."""


class TimeWindows:
    def __init__(
        self,
        excerpt: Excerpt,
        check: Callable[[float], None],
        cap: Cap | None = None,
        origin: Visit | None = None,
        divisible: bool = True,
    ) -> None:
        """With an `origin`, times count from its claim, and all times of day are left out.

        Unless sections are `divisible`, no added border can end an authority.
        """
        self._divisible = divisible
        self.excerpt, self.check, self._cap, self._afloat = excerpt, check, cap, bool(origin)
        self.events: list[TimedEvent] = []
        self.refuted = False
        self.named: dict[object, int] = {}
        self._links: dict[int, tuple[tuple[int, float], ...]] = defaultdict(tuple)
        """For each event: another that is at least so many seconds later."""
        self._backlinks: dict[int, tuple[tuple[int, float], ...]] = defaultdict(tuple)
        self._pairs: dict[int, tuple[int, ...]] = defaultdict(tuple)
        self._tables: dict[tuple[int, int], tuple[Cells, Cells, Array, Array]] = {}
        self.ceilings: dict[str, Ceiling] = {}
        self.paces = {n: PaceWindows(excerpt.courses[n], legs) for n, legs in excerpt.legs.items()}
        self._extent: dict[str, tuple[float, float]] = {}
        self.anchors: dict[str, list[int]] = {}
        """Entry, arrivals, departures and exit, in order."""
        self._dwells: dict[int, tuple[int, float]] = {}
        self._turnrounds: dict[tuple[int, int], tuple[int, float, float]] = {}
        """For two stands of the same vehicles: the sign and shift from one place to the other,
        and how far apart their times may be."""
        self._passes: dict[tuple[str, float], list[tuple[Moment | None, float]]] = defaultdict(list)
        """For a train and a vertex's position: what comes so many seconds after its passing."""
        self._news: dict[int, None] = {}
        for name, legs in excerpt.legs.items():
            self._add_train(name, *legs)
        for first, then, gap, _ in excerpt.precedences:
            self._add_precedence(first, then, gap)
        for before, after in turnrounds(excerpt.courses):
            self._add_turnround(before, after)
        if origin and (claim := self._claim(origin.train, origin.start)) is not None:
            self.narrow(claim, 0.0, 0.0)

    def _add_train(self, name: str, first: int, last: int) -> None:
        course = self.excerpt.courses[name]
        train, stands, anchors = course.train, course.stands, []
        first, last = max(first, course.driven.start), min(last, course.driven.stop - 1)
        start = (stands[first - 1][0], 0.0) if first else (0.0, train.enter.speed.high)
        end = (stands[last][1], 0.0) if last < len(stands) else (course.end, train.exit.speed.high)
        ceiling = self.ceilings[name] = course.road.ceiling_between(*start, *end)
        self._extent[name] = (
            stands[first - 1][1] if first else -math.inf,
            stands[last][0] if last < len(stands) else math.inf,
        )
        times = [(m, _ANY_TIME if self._afloat else window) for m, window in windows(train)]
        for moment, window in times[max(2 * first - 1, 0) : 2 * last + 3]:
            kind: EventKind = "stand" if moment.kind in ("arrive", "depart") else "front"
            if kind == "stand":
                position, (low, high) = stands[moment.number][0], stands[moment.number]
            elif moment.kind == "enter":
                position, low, high = 0.0, train.enter.speed.low, ceiling.first
            else:
                position, low, high = course.end, train.exit.speed.low, ceiling.last
            grid = np.linspace(min(low, high), high, (_CELLS if high > low + _POINT else 1) + 1)
            cells = Cells(ceiling, kind, position, grid)
            anchors.append(self._add(moment, name, cells, window.low, window.high))
            if moment.kind == "depart":
                dwell = train.stops[moment.number].dwell
                self._dwells[anchors[-2]] = anchors[-1], dwell
        for terminal, event, (moment, window) in (
            (train.starts and first == 1, anchors[0], times[0]),
            (train.ends and last == len(stands) - 1, anchors[-1], times[-1]),
        ):
            if terminal:
                self.named[moment] = event
                self.narrow(event, window.low, window.high)
        self.anchors[name] = anchors
        for pair in pairwise(anchors):
            self._pair(*pair)

    def _add_turnround(self, before: str, after: str) -> None:
        gone, appears = (
            self.named.get(Moment(before, "exit")),
            self.named.get(Moment(after, "enter")),
        )
        way = self.excerpt.courses[after].takes_over(self.excerpt.courses[before])
        if gone is not None and appears is not None and way:
            # The copy that is taken over may be of any period: precedences say which.
            course = self.excerpt.courses[before]
            apart = math.inf if course.network.period and not turns_back(course.train) else 0.0
            self._turnrounds[gone, appears] = *way, apart
            self._turnrounds[appears, gone] = way[0], -way[0] * way[1], apart
            self._pair(gone, appears)

    def _add(self, key: object, name: str, cells: Cells, low: float, high: float) -> int:
        moment = key if isinstance(key, Moment) else None
        self.events.append(
            self._at_pace(TimedEvent(name, cells, np.array(low), np.array(high), moment))
        )
        self.named[key] = len(self.events) - 1
        self._news[len(self.events) - 1] = None
        return len(self.events) - 1

    def _at_pace(self, event: TimedEvent) -> TimedEvent:
        """Without the cells that are too slow."""
        possible = self.paces[event.train].possible(event.cells, event.moment)
        self.refuted |= not (possible & (event.earliest < np.inf)).any()
        times = (
            np.where(possible, event.earliest, np.inf),
            np.where(possible, event.latest, -np.inf),
        )
        return event._replace(earliest=times[0], latest=times[1])

    def _pair(self, one: int, other: int) -> None:
        if other not in self._pairs[one]:
            self._pairs[one] += (other,)
            self._pairs[other] += (one,)
            self._news.update({one: None, other: None})

    def covers(self, name: str, position: float) -> bool:
        """Whether a place is sure to lie on the excerpt's legs."""
        return self._extent[name][0] <= position <= self._extent[name][1]

    def near(self, name: str, position: float) -> list[int]:
        """The events that bear most on a place: the nearest, and the stops on either side."""

        def place(i: int) -> float:
            return float(self.events[i].cells.position)

        anchors = self.anchors[name]
        others = [i for i, e in enumerate(self.events) if e.train == name and i not in anchors]
        before = sorted((i for i in others if place(i) <= position), key=place)[-_NEIGHBOURS:]
        after = sorted((i for i in others if place(i) > position), key=place)[:_NEIGHBOURS]
        passed = sum(place(i) <= position for i in anchors)
        return anchors[max(passed - 3, 0) : passed + 2] + before + after

    def _event(self, name: str, kind: EventKind, position: float) -> int | None:
        """None if it may fall outside the excerpt's legs."""
        if not self.covers(name, position):
            return None
        if (key := (name, kind, round(position, 7))) not in self.named:
            near = self.near(name, position)
            cells = Cells.at(self.ceilings[name], kind, position, _CELLS)
            event = self._add(key, name, cells, -math.inf, math.inf)
            for other in near:
                self._pair(other, event)
        return self.named[key]

    def _moment(self, moment: Moment, side: int) -> int | None:
        if moment.kind not in ("pass", "claim", "clear", "release"):
            return self.named.get(moment)
        position = self.excerpt.courses[moment.train].offsets[moment.number]
        if moment.kind != "pass":
            return (self._claim if moment.kind == "claim" else self._clear)(moment.train, position)
        return self._event(moment.train, "front", max(position + side * NUDGE, 0.0))

    def _add_precedence(self, first: Moment | None, then: Moment | None, gap: float) -> None:
        if first is None:
            if then and (late := self._moment(then, 1)) is not None and not self._afloat:
                self.narrow(late, gap, math.inf)
            return
        if first.kind == "pass":
            position = self.excerpt.courses[first.train].offsets[first.number]
            self._passes[first.train, position].append((then, gap))
        self._precede(self._moment(first, -1), then, gap)

    def _precede(self, early: int | None, then: Moment | None, gap: float) -> None:
        late = then and self._moment(then, 1)
        if early is not None and late is not None:
            self._link(early, late, gap)
        elif early is not None and then is None and not self._afloat:
            self.narrow(early, -math.inf, -gap)

    def _link(self, first: int, then: int, gap: float) -> None:
        self._links[first] += ((then, gap),)
        self._backlinks[then] += ((first, gap),)
        self._news.update({first: None, then: None})

    def _clear(self, name: str, position: float) -> int | None:
        """An event no later than the rear's reaching a position, or the train's going."""
        course = self.excerpt.courses[name]
        rear = course.berths[-1][0] if course.train.ends else len(course.links) - 1
        front = position + course.train.length - NUDGE
        if position >= course.offsets[rear + 1] or (
            course.train.ends and front > course.stands[-1][1]
        ):
            return self.named.get(Moment(name, "exit"))
        return self._event(name, "front", front)

    def claim_of(
        self, name: str, position: float, divisible: bool = True
    ) -> Moment | tuple[EventKind, float]:
        """What comes no earlier than a train's claim of a place."""
        course = self.excerpt.courses[name]
        position, departure, supervised = claimed_by(course, position, divisible)
        if departure is not None:
            return Moment(name, "depart", departure)
        if supervised and (front := self.paces[name].front_on_losing(position)) is not None:
            return ("front", front + NUDGE) if front > 0 else Moment(name, "enter")
        held = course.train.starts and position + NUDGE < course.stands[0][0]
        if held or position <= (course.offsets[course.berths[0][1]] if course.train.starts else 0):
            return Moment(name, "enter")
        return "claim", position + NUDGE

    def _claim(self, name: str, position: float) -> int | None:
        claim = self.claim_of(name, position, self._divisible)
        return self.named.get(claim) if isinstance(claim, Moment) else self._event(name, *claim)

    def hand_over(self, leader: Visit, cleared: float, follower: Visit, claimed: float) -> None:
        """The follower claims a position only after the leader's rear has reached another."""
        clear, claim = self._clear(leader.train, cleared), self._claim(follower.train, claimed)
        wait = least_spacing(self.excerpt.courses[leader.train].network, leader, follower)
        wait += least_report(self.excerpt.courses[leader.train], cleared)
        if clear is not None and claim is not None:
            self._link(clear, claim, wait)
        # Cells cannot tell a train that stands at a vertex from one that has just passed it.
        for then, gap in self._passes.get((follower.train, claimed), ()):
            self._precede(clear, then, wait + gap)

    def fork(self) -> TimeWindows:
        twin = copy(self)
        for name in ("events", "named", "_links", "_backlinks", "_pairs", "_tables", "_news"):
            setattr(twin, name, copy(getattr(self, name)))
        return twin

    def narrow(self, i: int, earliest: Array | float, latest: Array | float) -> None:
        event = self.events[i]
        low, high = np.maximum(event.earliest, earliest), np.minimum(event.latest, latest)
        out = (low > high + LENIENCY) | (low == np.inf) | (high == -np.inf)
        low[out], high[out] = np.inf, -np.inf
        if (low > event.earliest + _NEWS).any() or (high < event.latest - _NEWS).any():
            self.events[i] = event._replace(earliest=low, latest=high)
            self._news[i] = None
            self.refuted |= bool(out.all())

    def _table(self, one: int, other: int) -> tuple[Array, Array]:
        if one > other:
            least, most = self._table(other, one)
            return -most.T, -least.T
        first, then = self.events[one].cells, self.events[other].cells
        known = self._tables.get((one, other))
        if way := self._turnrounds.get((one, other)):
            return same_place(first, then, *way)
        if not known or known[0] is not first or known[1] is not then:
            anchors = self.anchors[self.events[one].train]
            starts = one == anchors[0] or other in anchors
            self.check(_PER_TABLE if first.ceiling.dynamics.steady else _PER_CURVED_TABLE)
            ends = (first, self.events[one].moment), (then, self.events[other].moment)
            table = time_between(first, then, ordered=starts)
            least, most = self.paces[self.events[one].train].narrowed(table, *ends)
            if self._dwells.get(one, (None,))[0] == other:
                (low, high), (start, end) = first.origin, then.origin
                apart = (len(low) > 1) & ((low[:, None] >= end) | (high[:, None] <= start))
                least = np.where(apart, np.inf, self._dwells[one][1])
                most = np.where(apart, -np.inf, np.inf)
            known = self._tables[one, other] = first, then, least, most
        return known[2], known[3]

    def settle(self) -> bool:
        """Narrow everything as far as it goes. True if that refutes the excerpt."""
        budget = 60 * len(self.events)
        while self._news and not self.refuted and (budget := budget - 1):
            self.check(NARROWING)
            i = next(iter(self._news))
            del self._news[i]
            event = self.events[i]
            low, high = event.span
            for other, gap in self._links[i]:
                self.narrow(other, low + gap, math.inf)
            for other, gap in self._backlinks[i]:
                self.narrow(other, -math.inf, high - gap)
            for other in self._pairs[i]:
                target = self.events[other]
                self.narrow(
                    other, *support(event, self._table(i, other), target.earliest, target.latest)
                )
            if not self._news and not self.refuted:
                self._apply_cap()
            if not self._news and not self.refuted:
                for j in range(len(self.events)):
                    self._zoom(j)
        return self.refuted

    def _apply_cap(self) -> None:
        """Each cost may be as high as the cap leaves room for, with all others at their least."""
        if not self._cap:
            return
        objective, limit = self._cap.objective, self._cap.limit + COST_ROUNDING
        running = {name: self._running(own) for name, own in self.anchors.items()}
        least = {
            (name, cost): self._least(cost, name, float(running[name][0].min()))
            for name in self.anchors
            for cost in objective.costs(self.excerpt.courses[name].train)
            if cost.weight and all(moment in self.named for moment in cost[:2] if moment)
        }
        spent = sum(least.values())
        for (name, cost), own in least.items():
            others = 0.0 if objective.worst else spent - own
            self.refuted |= own + others > limit + LENIENCY
            allowed = cost.free + (limit - others) / cost.weight
            first, then = (self.named[moment] if moment else None for moment in cost[:2])
            if then is not None:
                self.narrow(then, -math.inf, self._span(cost.first)[1] + allowed)
            if first is not None:
                self.narrow(first, self._span(cost.then)[0] - allowed, math.inf)
            if self._spans_the_run(cost, name):
                for i, times in zip(self.anchors[name], running[name]):
                    self.narrow(i, np.where(times > allowed + LENIENCY, np.inf, -np.inf), math.inf)

    def _span(self, moment: Moment | None) -> tuple[float, float]:
        return self.events[self.named[moment]].span if moment else (0.0, 0.0)

    def _spans_the_run(self, cost: Cost, name: str) -> bool:
        ends = [self.anchors[name][0], self.anchors[name][-1]]
        return [self.named.get(moment) for moment in cost[:2]] == ends

    def _least(self, cost: Cost, name: str, quickest: float) -> float:
        seconds = self._span(cost.then)[0] - self._span(cost.first)[1]
        if self._spans_the_run(cost, name):
            seconds = max(seconds, min(quickest, _FOR_EVER))
        return cost.weight * max(seconds - cost.free, 0.0)

    def _running(self, anchors: list[int]) -> list[Array]:
        """For each cell of each of these events, the least time through them all by way of it."""
        barred = [np.where(self.events[i].earliest < np.inf, 0.0, np.inf) for i in anchors]
        tables = [self._table(*pair)[0] for pair in pairwise(anchors)]
        before, after = barred[:1], barred[-1:]
        for table, cells in zip(tables, barred[1:]):
            before.append((before[-1][:, None] + table).min(axis=0) + cells)
        for table, cells in zip(tables[::-1], barred[-2::-1]):
            after.append((table + after[-1]).min(axis=1) + cells)
        return [one + other for one, other in zip(before, after[::-1])]

    def _zoom(self, i: int) -> None:
        """Spread the cells over what is left of an event's range."""
        event = self.events[i]
        alive, grid = np.flatnonzero(event.earliest < np.inf), event.cells.grid
        first, last = alive[0], alive[-1] + 1
        if last - first > (len(grid) - 1) / 2 or grid[1] - grid[0] < FINEST:
            return
        parts = (len(grid) - 1) // (last - first)
        finer = np.linspace(grid[first], grid[last], (last - first) * parts + 1)
        cells = Cells(event.cells.ceiling, event.cells.kind, event.cells.position, finer)
        earliest, latest = (np.repeat(t[first:last], parts) for t in (event.earliest, event.latest))
        self.events[i] = self._at_pace(
            TimedEvent(event.train, cells, earliest, latest, event.moment)
        )
        self._news.update(dict.fromkeys((*self._pairs[i], i)))

    @property
    def timed(self) -> set[int]:
        """The events whose times bear on another train, or on the cost."""
        timed = {i for links in (self._links, self._backlinks) for i, some in links.items() if some}
        if self._cap:
            timed.update(i for anchors in self.anchors.values() for i in (anchors[0], anchors[-1]))
        return timed
