"""All the ways to chain staircases from entry to exit, shared by the trains of one service."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, count, product
from typing import NamedTuple, TypeAlias

from checker.find.staircases import OUTSIDE, Staircase, TrainState
from checker.find.ways import Ways
from checker.railway.parts import turns_back
from checker.railway.tolerances import FIT
from checker.schedule.model import Operation

_TIMED_WAYS = 4
_STATES = 12
"""At one signal, a train may be in this many states."""
_EXTRA_STOP, _SLOWER, _LINGERING, _OPEN_LINE = 20.0, 30.0, 60.0, 90.0
"""The seconds that each must save to be worth it."""

Paces: TypeAlias = tuple[tuple[float, ...], ...]


class Manoeuvre(NamedTuple):
    staircase: Staircase
    to: Stance
    fuss: float = 0.0
    """The seconds that it must save to be worth taking."""
    stands: bool = False
    """It lasts for as long as it must."""


@dataclass(eq=False)
class Stance:
    """A place in a journey, after so many of its stops."""

    state: TrainState
    part: int
    stops: int
    via: frozenset[str]
    """The vertices still to pass."""
    event: int | None
    """Which of the request's windows applies here."""
    steps: list[Manoeuvre] = field(default_factory=list)
    to_go: float = math.inf
    """The least time to the next arrival, or to the exit."""

    @property
    def arrival(self) -> bool:
        """It ends a leg."""
        return self.event is not None and self.event % 2 == 1


class Service:
    """`firsts` has the stop that each part begins with, and `paces` those on offer in each leg."""

    def __init__(
        self,
        parts: Sequence[Ways],
        firsts: Sequence[int],
        paces: Paces,
        check: Callable[[float], None],
    ) -> None:
        self._parts, self._firsts, self._paces, self._check = parts, firsts, paces, check
        self._points: dict[tuple[object, ...], Stance] = {}
        self._crowd: Counter[tuple[object, ...]] = Counter()
        stops = firsts[-1] + len(parts[-1].train.stops)
        self.start = Stance(OUTSIDE, 0, 0, frozenset(parts[0].train.via), 0)
        self.finish = Stance(OUTSIDE, len(parts) - 1, stops, frozenset(), 2 * stops + 1)
        self._explore()
        self.legs = [math.inf] * (stops + 1)
        """The least time of each."""
        self._measure()
        self.manoeuvres, self.operations = self._as_operations()
        """For the scheduling core. The first and the last operation only mark the ends."""

    def running_times(self, leg: int) -> list[float]:
        """Those of the fastest few ways through a leg that make no wait."""
        order, found = count(), list[float]()
        starts = (p for p in (self.start, *self._points.values()) if p.event == 2 * leg)
        queue = sorted((point.to_go, next(order), 0.0, point) for point in starts)
        seen: set[tuple[Stance, float]] = set()
        while queue and queue[0][0] < math.inf and len(found) < _TIMED_WAYS:
            _, _, time, point = heapq.heappop(queue)
            if point.arrival and not (found and time < found[-1] + FIT):
                found.append(time)
            for staircase, to, _, stands in point.steps:
                if not stands and (to, later := round(time + staircase.seconds, 9)) not in seen:
                    seen.add((to, later))
                    heapq.heappush(queue, (later + to.to_go, next(order), later, to))
        return found

    def _explore(self) -> None:
        """The soonest states first, since only so many are kept at one signal."""
        order, seen = count(), {self.start, self.finish}
        queue = [(0.0, next(order), self.start)]
        while queue:
            self._check(20)
            time, _, point = heapq.heappop(queue)
            point.steps = point.steps or list(self._steps(point))
            for staircase, to, fuss, _ in point.steps:
                if to not in seen:
                    seen.add(to)
                    later = time + fuss + staircase.seconds
                    heapq.heappush(queue, (later, next(order), to))

    def _point(
        self, state: TrainState, part: int, stops: int, via: frozenset[str], *kind: int | None
    ) -> Stance:
        if (key := (state, part, stops, via, *kind)) not in self._points:
            self._points[key] = Stance(state, part, stops, via, kind[0])
            self._crowd[state.links[-1], stops, via, state.pace] += state.speed > 0
        return self._points[key]

    def _steps(self, point: Stance) -> Iterator[Manoeuvre]:
        ways = self._parts[point.part]
        if point is self.start and ways.train.starts:
            for state in ways.starts():
                via = point.via - ways.vertices(state.links)
                arrived = self._point(state, 0, 0, via, 1, True)
                stand = ways.staircases.at_rest(state, terminal=True)
                arrived.steps = [Manoeuvre(stand, self._point(state, 0, 1, via, 2), stands=True)]
                yield Manoeuvre(ways.staircases.at_rest(state, True, appears=True), arrived)
        elif ways.train.ends and self._made(point) == len(ways.train.stops):
            yield from self._after_the_end(point)
        else:
            yield from self._stops(point)
            yield from self._runs(point)
            # It stays on after its time of departure, unless it would then hold links yet unknown.
            if ways.stands_freely and point.event and (point.state.ahead or ways.plain):
                ready = self._point(point.state, point.part, point.stops, point.via, None)
                stand = ways.staircases.at_rest(point.state, terminal=False, stops=False)
                yield Manoeuvre(stand, ready, _LINGERING, stands=True)

    def _made(self, point: Stance) -> int:
        """How many of its own part's stops."""
        return point.stops - self._firsts[point.part]

    def _after_the_end(self, point: Stance) -> Iterator[Manoeuvre]:
        """The train is gone, or the next part appears and is ready to leave."""
        ways = self._parts[point.part]
        if point.via and not turns_back(ways.train):
            return
        if point.part == self.finish.part:
            yield Manoeuvre(ways.staircases.at_rest(point.state, terminal=True), self.finish)
            return
        onward = self._parts[point.part + 1]
        via = point.via if turns_back(ways.train) else frozenset(onward.train.via)
        for state in onward.taking_over(point.state):
            left = via - onward.vertices(state.links)
            ready = self._point(state, point.part + 1, point.stops, left, 2 * point.stops)
            yield Manoeuvre(onward.staircases.at_rest(state, True, appears=True), ready)

    def _stops(self, point: Stance) -> Iterator[Manoeuvre]:
        """The train brakes to the signal, and stands."""
        state, stops, part, ways = point.state, point.stops, point.part, self._parts[point.part]
        if not (state.speed and state.links and (braking := ways.staircases.stop(state))):
            return
        rest, calls = braking.end, ways.train.stops[self._made(point) :]
        stations = ways.stations_at(rest)

        def halt(arrival: int | None, departure: int | None, terminal: bool = False) -> Stance:
            arrived = self._point(rest, part, stops, point.via, arrival, True)
            ready = self._point(rest, part, stops + bool(arrival), point.via, departure)
            stand = ways.staircases.at_rest(rest, terminal, stops=bool(arrival or ways.train.pace))
            arrived.steps = [Manoeuvre(stand, ready, stands=True)]
            return arrived

        def arrive(arrived: Stance) -> Iterator[Manoeuvre]:
            yield Manoeuvre(braking, arrived)
            if ways.stands_freely:  # It is there before its time of arrival.
                early = self._point(rest, part, stops, point.via, None, True, True)
                stand = ways.staircases.at_rest(rest, terminal=False, stops=False)
                early.steps = [Manoeuvre(stand, arrived, stands=True)]
                yield Manoeuvre(braking, early, _LINGERING)

        if calls and calls[0].station in stations:
            if calls[1:] or not ways.train.ends:
                yield from arrive(halt(2 * stops + 1, 2 * stops + 2))
            elif ways.berth_of(rest) in ways.routes.berths[-1] and not rest.ahead:
                departure = 2 * stops + 2 if part == self.finish.part else None
                yield from arrive(halt(2 * stops + 1, departure, terminal=True))
        if any(ways.may_wait(rest, station) for station in stations):
            yield Manoeuvre(braking, halt(None, None), _EXTRA_STOP)
        elif rest.links[-1] in ways.open_line:
            yield Manoeuvre(braking, halt(None, None), _OPEN_LINE)

    def _runs(self, point: Stance) -> Iterator[Manoeuvre]:
        state, stops, ways = point.state, point.stops, self._parts[point.part]
        exits = [] if ways.train.ends else ways.routes.exits
        signal = state.links[-1] if state.links else None
        moves_off = signal is None or not state.speed
        onward = (
            [((), point.via)]
            if signal in exits
            else ways.onward(signal, self._made(point), point.via)
        )
        for (links, via), pace in product(
            onward, self._paces[stops] if moves_off else [state.pace]
        ):
            paced, fuss = state._replace(pace=pace), _SLOWER if moves_off and pace < 1 else 0.0
            done = not via and stops == self.finish.stops and (links or state.links)[-1] in exits
            done = done and ways.follows(state, links)
            if done and (links or moves_off) and (leaving := ways.staircases.exit(paced, links)):
                yield Manoeuvre(leaving, self.finish, fuss)
            if not (links and ways.is_signal(links[-1])):
                continue
            for ahead in ways.lookaheads(state, links, self._made(point)):
                if not (
                    run := ways.staircases.approach(paced, links, ways.setback(links[-1]), ahead)
                ):
                    continue
                place = run.end, point.part, stops, via, None
                if place in self._points or self._crowd[links[-1], stops, via, pace] < _STATES:
                    yield Manoeuvre(run, self._point(*place), fuss)

    def _measure(self) -> None:
        """Work back from the exit, a leg at a time, and drop the steps that lead nowhere."""
        points, order = [self.start, *self._points.values()], count()
        sources: dict[Stance, list[tuple[Stance, float]]] = {}
        for point in points:
            for staircase, to, *_ in point.steps:
                sources.setdefault(to, []).append((point, staircase.seconds))
        queue = [(0, 0.0, next(order), self.finish)]
        while queue:
            _, time, _, point = heapq.heappop(queue)
            if point.to_go == math.inf:
                point.to_go = time
                if point.event is not None and not point.arrival:
                    self.legs[point.stops] = min(self.legs[point.stops], time)
                for source, seconds in sources.get(point, ()):
                    to_go = 0.0 if source.arrival else time + seconds
                    legs_after = self.finish.stops - source.stops
                    heapq.heappush(queue, (legs_after, to_go, next(order), source))
        for point in points:
            point.steps = [step for step in point.steps if step.to.to_go < math.inf]

    def _as_operations(self) -> tuple[list[Manoeuvre], list[Operation]]:
        points = self._in_order()
        if self.start not in points:
            return [], []
        # Operation 0 is the entry, and the last one the exit.
        firsts = dict(zip(points, accumulate(map(len, points.values()), initial=1)))
        onward = {p: tuple(range(firsts[p], firsts[p] + max(len(points[p]), 1))) for p in points}
        operations = [Operation(0.0, 0.0, onward[self.start], milestone=0)]
        for point, steps in points.items():
            for staircase, to, fuss, stands in steps:
                most = math.inf if stands else staircase.seconds
                milestone = point.event or -1
                # A train appears at a station no sooner than it must.
                late = point.event == 1 and self._parts[0].train.starts
                operations.append(
                    Operation(staircase.seconds, most, onward[to], milestone, fuss, late)
                )
        operations.append(Operation(0.0, 0.0, (), 2 * self.finish.stops + 1))
        return [step for steps in points.values() for step in steps], operations

    def _in_order(self) -> dict[Stance, list[Manoeuvre]]:
        """A topological order, by depth-first search. A step that would close a ring is dropped."""
        done: dict[Stance, list[Manoeuvre]] = {self.finish: []}
        seen, stack = {self.start, self.finish}, [(self.start, iter(self.start.steps))]
        while stack:
            point, steps = stack[-1]
            if step := next((own for own in steps if own.to not in seen), None):
                seen.add(step.to)
                stack.append((step.to, iter(step.to.steps)))
                continue
            stack.pop()
            if onward := [own for own in point.steps if own.to in done]:
                done[point] = onward
        return dict(reversed(done.items()))
