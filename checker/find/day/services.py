"""All the ways to chain staircases from entry to exit, shared by the trains of one service."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count, product
from typing import NamedTuple, TypeAlias

from checker.find.day.staircases import OUTSIDE, Staircase, Staircases, State
from checker.railway.routes import Routes, berths
from checker.railway.tolerances import FIT
from dsl.model import Train

_PATHS = 4
"""The fastest few ways from one signal to the next are offered."""
_STATES = 24
"""At one signal, a train may be in this many states."""

Paces: TypeAlias = tuple[tuple[float, ...], ...]


class Step(NamedTuple):
    staircase: Staircase | None
    """None for a stand, which lasts for as long as it must."""
    to: Point
    fuss: float = 0.0
    """The seconds that it must save to be worth taking."""


@dataclass(eq=False)
class Point:
    """A place in a journey, after so many of its stops."""

    state: State
    stops: int
    via: frozenset[str]
    """The vertices still to pass."""
    event: int | None
    """Which of the request's windows applies here."""
    steps: list[Step] = field(default_factory=list)
    to_go: float = math.inf
    """The least time to the next arrival, or to the exit."""

    @property
    def arrival(self) -> bool:
        """It ends a leg."""
        return self.event is not None and self.event % 2 == 1


class Service:
    """`paces` has those on offer in each leg. With `open_line` it may wait outside stations."""

    def __init__(
        self,
        train: Train,
        staircases: Staircases,
        paces: Paces,
        open_line: bool,
        check: Callable[[float], None],
    ) -> None:
        self.train, self._staircases, self._network = train, staircases, staircases.network
        self._routes, self._paces, self._check = Routes(self._network, train), paces, check
        self._open_line = set(self._long_sections()) if open_line else set()
        self._platforms: dict[int, list[str]] = {}
        for station in self._network.spec.stations:
            for front in {berth[-1] for berth in berths(self._network, station, train.length)}:
                self._platforms.setdefault(front, []).append(station)
        self._points: dict[tuple[object, ...], Point] = {}
        self._crowd: Counter[tuple[object, ...]] = Counter()
        self._paths: dict[tuple[object, ...], list[tuple[tuple[int, ...], frozenset[str]]]] = {}
        self.start = Point(OUTSIDE, 0, frozenset(train.via) - {train.enter.vertex}, 0)
        self.finish = Point(OUTSIDE, len(train.stops), frozenset(), 2 * len(train.stops) + 1)
        self._explore()
        self.legs = [math.inf] * (len(train.stops) + 1)
        """The least time of each."""
        self._measure()

    def running_times(self, leg: int) -> list[float]:
        """Those of the fastest few ways through a leg that make no wait."""
        order, found = count(), list[float]()
        starts = (p for p in (self.start, *self._points.values()) if p.event == 2 * leg)
        queue = sorted((point.to_go, next(order), 0.0, point) for point in starts)
        seen: set[tuple[Point, float]] = set()
        while queue and queue[0][0] < math.inf and len(found) < _PATHS:
            _, _, time, point = heapq.heappop(queue)
            if point.arrival and not (found and time < found[-1] + FIT):
                found.append(time)
            for staircase, to, _ in point.steps:
                if staircase and (to, later := round(time + staircase.seconds, 9)) not in seen:
                    seen.add((to, later))
                    heapq.heappush(queue, (later + to.to_go, next(order), later, to))
        return found

    def _long_sections(self) -> Iterator[int]:
        """The last links of those in which the train can stand clear of all others."""
        links, sections = self._network.links, self._network.sections
        for link, after in self._routes.after.items():
            section = links[link].section
            ends = all(links[following].section != section for following in after)
            if ends and sections[section].length >= self.train.length - FIT:
                yield link

    def _explore(self) -> None:
        """The soonest states first, since only so many are kept at one signal."""
        order, seen = count(), {self.start, self.finish}
        queue = [(0.0, next(order), self.start)]
        while queue:
            self._check(20)
            time, _, point = heapq.heappop(queue)
            point.steps = point.steps or [*self._stops(point), *self._runs(point)]
            for staircase, to, fuss in point.steps:
                if to not in seen:
                    seen.add(to)
                    later = time + fuss + (staircase.seconds if staircase else 0.0)
                    heapq.heappush(queue, (later, next(order), to))

    def _point(self, state: State, stops: int, via: frozenset[str], *kind: int | None) -> Point:
        if (key := (state, stops, via, *kind)) not in self._points:
            self._points[key] = Point(state, stops, via, kind[0])
            self._crowd[state.links[-1], stops, via, state.pace] += 1
        return self._points[key]

    def _stops(self, point: Point) -> Iterator[Step]:
        """The train brakes to the signal, and stands."""
        state, stops, train = point.state, point.stops, self.train
        if not (state.speed and state.links and (braking := self._staircases.stop(state))):
            return
        rest = braking.end
        stations = [s for s in self._platforms.get(rest.links[-1], ()) if self._within(rest, s)]
        kinds: list[tuple[int | None, int | None, float]] = []
        if stops < len(train.stops) and train.stops[stops].station in stations:
            kinds.append((2 * stops + 1, 2 * stops + 2, 0.0))
        if any(self._may_wait(rest, station) for station in stations):
            kinds.append((None, None, 20.0))
        elif rest.links[-1] in self._open_line:
            kinds.append((None, None, 90.0))
        for arrival, departure, fuss in kinds:
            arrived = self._point(rest, stops, point.via, arrival, True)
            ready = self._point(rest, stops + bool(arrival), point.via, departure)
            arrived.steps = [Step(None, ready)]
            yield Step(braking, arrived, fuss)

    def _within(self, rest: State, station: str) -> bool:
        edges, room = self._network.spec.stations[station].edges, 0.0
        for link in map(self._network.links.__getitem__, reversed(rest.links)):
            if link.edge not in edges:
                break
            room += link.length
        return room >= self.train.length - FIT

    def _may_wait(self, rest: State, station: str) -> bool:
        """With a pace, only at the far end of the station: that makes it once at most."""
        network, edges = self._network, self._network.spec.stations[station].edges
        last = all(network.links[i].edge not in edges for i in network.after[rest.links[-1]])
        return not self.train.pace or (last and station in self.train.may_stop)

    def _runs(self, point: Point) -> Iterator[Step]:
        state, stops, exits = point.state, point.stops, self._routes.exits
        signal = state.links[-1] if state.links else None
        moves_off = signal is None or not state.speed
        ways = [((), point.via)] if signal in exits else self._ways_on(signal, stops, point.via)
        for (links, via), pace in product(ways, self._paces[stops] if moves_off else [state.pace]):
            paced, fuss = state._replace(pace=pace), 30.0 * moves_off * (pace < 1)
            done = not via and stops == self.finish.stops and (links or state.links)[-1] in exits
            if done and (links or moves_off) and (leaving := self._staircases.exit(paced, links)):
                yield Step(leaving, self.finish, fuss)
            if links and self._is_signal(links[-1]):
                yield from self._approach(paced, links, stops, via, fuss)

    def _approach(
        self, state: State, links: tuple[int, ...], stops: int, via: frozenset[str], fuss: float
    ) -> Iterator[Step]:
        if staircase := self._staircases.approach(state, links):
            known = (staircase.end, stops, via, None) in self._points
            if known or self._crowd[links[-1], stops, via, state.pace] < _STATES:
                yield Step(staircase, self._point(staircase.end, stops, via, None), fuss)

    def _is_signal(self, link: int) -> bool:
        return link in self._platforms or link in self._open_line

    def _ways_on(
        self, signal: int | None, stops: int, via: frozenset[str]
    ) -> list[tuple[tuple[int, ...], frozenset[str]]]:
        """The links to each next signal or exit, with the vertices that are then left to pass."""
        if (key := (signal, stops, via)) in self._paths:
            return self._paths[key]
        routes, found = self._routes, self._paths.setdefault(key, [])
        # A way that leads away from the exit might come round to the same link again.
        before = math.inf if signal is None or via else routes.remaining[signal, stops]
        tried: Counter[tuple[int, frozenset[str]]] = Counter()
        queue: list[tuple[float, tuple[int, ...], frozenset[str]]] = [(0.0, (), via)]
        while queue:
            time, path, left = heapq.heappop(queue)
            if path:
                tried[path[-1], left] += 1
                if tried[path[-1], left] > _PATHS:
                    continue
                if self._is_signal(path[-1]) or path[-1] in routes.exits:
                    found += [(path, left)] * (routes.remaining[path[-1], stops] < before)
                    continue
            last = path[-1] if path else signal
            for link in routes.entries if last is None else routes.after[last]:
                if (link, stops) in routes.earliest and link not in path:
                    rest = left - {self._network.links[link].target}
                    heapq.heappush(queue, (time + routes.running_time(link), (*path, link), rest))
        return found

    def _measure(self) -> None:
        """Work back from the exit, a leg at a time, and drop the steps that lead nowhere."""
        points, order = [self.start, *self._points.values()], count()
        sources: dict[Point, list[tuple[Point, float]]] = {}
        for point in points:
            for staircase, to, _ in point.steps:
                sources.setdefault(to, []).append((point, staircase.seconds if staircase else 0.0))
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
