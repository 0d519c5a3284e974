"""For one part of a duty: its signals, the ways from each to the next, and where it can stand."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from operator import eq

from checker.find.staircases import Ahead, Staircases, TrainState
from checker.parameters import Freedom
from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.kinematics import stopping_distance
from checker.railway.motion.rates import starting_rates
from checker.railway.parts import turned_back
from checker.railway.routes import Berth, Routes, berths
from checker.railway.tolerances import FIT
from dsl.model import Train

_LOOKAHEADS = 6
_ROAMING, _DETOUR = 300, 60.0
"""After this many links, as among yards, only ways that lose at most these seconds are followed."""


class Ways:
    """With `open_line`, a train with no pace may wait outside stations, and beyond its stops."""

    def __init__(
        self, train: Train, staircases: Staircases, open_line: bool, freedom: Freedom
    ) -> None:
        self.train, self.staircases, self._network = train, staircases, staircases.network
        detour = math.inf if train.via else freedom.detour
        self._most = freedom.paths
        self.routes = Routes(self._network, replace(train, via=()), timely=False, detour=detour)
        self.stands_freely = open_line and not train.pace
        self.open_line = set(self._long_sections()) if self.stands_freely else set()
        self._platforms = self._network.remembered((Ways, train.length), self._platform_ends)
        self._paths: dict[tuple[object, ...], list[tuple[tuple[int, ...], frozenset[str]]]] = {}
        self._aheads: dict[tuple[int, int, tuple[int, ...]], list[Ahead]] = {}

    @property
    def plain(self) -> bool:
        return self._network.is_plain_for(self.train)

    def _platform_ends(self) -> dict[int, list[str]]:
        """The stations in which the train can stand with its front on each link."""
        found: dict[int, list[str]] = {}
        for station in self._network.spec.stations:
            for front in {berth[-1] for berth in berths(self._network, station, self.train.length)}:
                found.setdefault(front, []).append(station)
        return found

    def is_signal(self, link: int) -> bool:
        return link in self._platforms or link in self.open_line

    def setback(self, signal: int) -> float:
        """How far before the end of this link the train must stand, to reach its exit speed."""
        short = self._run_up - self._metres_to_exit.get(signal, math.inf) - self.train.length
        fits = FIT < short < self._network.links[signal].length
        return max(math.ceil(short * 100) / 100 if fits else 0.0, self._overlap_before(signal))

    def _overlap_before(self, link: int) -> float:
        """Where a border ends its authority an overlap short, it stands there if it fits."""
        network, own = self._network, self._network.links[link]
        if self.plain:
            return 0.0
        course = Course(network, self.staircases.stock, (link,), ())
        short = own.length - course.authorities.last_within.place
        at_a_border = short <= network.spec.etcs.overlap + FIT
        return short if at_a_border and short <= own.length - self.train.length + FIT else 0.0

    def lookaheads(self, state: TrainState, links: tuple[int, ...], stops: int) -> list[Ahead]:
        """For a way on from a state: the links beyond it that the train may come to hold.

        They go as far as the overlap of the next end of authority, and agree with the state's.
        """
        if self.plain:
            return [()]
        if not self.follows(state, links):
            return []
        if (key := (links[-1], stops, (state.ahead or ())[len(links) :])) not in self._aheads:
            self._aheads[key] = list(islice(self._look_ahead(*key), _LOOKAHEADS))
        return self._aheads[key]

    def follows(self, state: TrainState, links: tuple[int, ...]) -> bool:
        return state.ahead is not None and all(map(eq, state.ahead, links))

    def _look_ahead(self, signal: int, stops: int, taken: tuple[int, ...]) -> Iterator[Ahead]:
        routes, network = self.routes, self._network
        stand, paths = network.links[signal].length - self.setback(signal), [taken]
        if self.train.ends and signal in routes.exits and stops >= len(self.train.stops) - 1:
            yield None
        for path in paths:
            course, last = (
                Course(network, self.staircases.stock, (signal, *path), ()),
                (signal, *path)[-1],
            )
            enough = course.authorities.last_within.place >= stand - FIT
            onward = [
                link
                for link in routes.after[last]
                if link not in path and any((link, stops + n) in routes.earliest for n in (0, 1, 2))
            ]
            if enough or (last in routes.exits and (path or not self.train.ends)):
                yield path
            if not enough:
                paths += [(*path, link) for link in onward]

    @cached
    def _run_up(self) -> float:
        return stopping_distance(self.train.exit.speed.low, starting_rates(self.train)[0])

    @cached
    def _metres_to_exit(self) -> dict[int, float]:
        """From the ends of the links that are within a run-up of it."""
        network, found = self._network, dict[int, float]()
        queue = sorted((0.0, link) for link in self.routes.exits)
        while queue and queue[0][0] < self._run_up:
            metres, link = heapq.heappop(queue)
            if link not in found and link in self.routes.after:
                found[link] = metres
                for previous in network.before[link]:
                    heapq.heappush(queue, (metres + network.links[link].length, previous))
        return found

    def stations_at(self, rest: TrainState) -> list[str]:
        return [s for s in self._platforms.get(rest.links[-1], ()) if self._within(rest, s)]

    def vertices(self, links: tuple[int, ...]) -> set[str]:
        return {vertex for link in links for vertex in self._network.links[link].edge}

    def _length(self, links: tuple[int, ...]) -> float:
        return sum(self._network.links[link].length for link in links)

    def berth_of(self, rest: TrainState) -> Berth:
        """For a train that stands at a signal."""
        under, length = (rest.links[-n:] for n in range(1, len(rest.links))), self.train.length
        return next(
            (b for b in under if self._length(b) >= length + rest.setback - FIT), rest.links
        )

    def starts(self) -> Iterator[TrainState]:
        """On its own, it appears at a signal."""
        for berth in self.routes.berths[0]:
            state = TrainState(berth, round(self._length(berth), 8), 0.0, 1.0)
            if self.berth_of(state) == berth:
                yield state

    def taking_over(self, rest: TrainState) -> Iterator[TrainState]:
        """From a part that has ended at a signal."""
        berth, reverses = self.berth_of(rest), turned_back(self.train)
        if not reverses and berth in self.routes.berths[0]:
            yield TrainState(berth, round(self._length(berth) - rest.setback, 8), 0.0, 1.0)
        if (back := self._network.backwards(berth)) in self.routes.berths[0]:
            kept = tuple(sorted({*rest.kept, *rest.links[: -len(berth)]})) if reverses else ()
            yield TrainState(back, self.train.length + rest.setback, 0.0, 1.0, kept)

    def _long_sections(self) -> Iterator[int]:
        """The last links of those in which the train can stand clear of all others."""
        links, sections = self._network.links, self._network.sections
        for link, after in self.routes.after.items():
            section = links[link].section
            ends = all(links[following].section != section for following in after)
            if ends and sections[section].length >= self.train.length - FIT:
                yield link

    def _within(self, rest: TrainState, station: str) -> bool:
        edges, room = self._network.spec.stations[station].edges, -rest.setback
        for link in map(self._network.links.__getitem__, reversed(rest.links)):
            if link.edge not in edges:
                break
            room += link.length
        return room >= self.train.length - FIT

    def may_wait(self, rest: TrainState, station: str) -> bool:
        """With a pace, only at the far end of the station: that makes it once at most."""
        network, edges = self._network, self._network.spec.stations[station].edges
        last = all(network.links[i].edge not in edges for i in network.after[rest.links[-1]])
        return not self.train.pace or (last and station in self.train.may_stop)

    def onward(
        self, signal: int | None, stops: int, via: frozenset[str]
    ) -> list[tuple[tuple[int, ...], frozenset[str]]]:
        """The links to each next signal or exit, with the vertices that are then left to pass."""
        if (key := (signal, stops, via)) in self._paths:
            return self._paths[key]
        routes, found = self.routes, self._paths.setdefault(key, [])
        # A way that leads away from the exit might come round to the same link again.
        before = math.inf if signal is None or via else routes.remaining.get((signal, stops), 0.0)
        tried: Counter[tuple[int, frozenset[str]]] = Counter()
        queue: list[tuple[float, tuple[int, ...], frozenset[str]]] = [(0.0, (), via)]
        while queue:
            time, path, left = heapq.heappop(queue)
            if path:
                detour = time + routes.remaining[path[-1], stops] - before
                if len(tried) > _ROAMING and detour > _DETOUR:
                    continue
                tried[path[-1], left] += 1
                if tried[path[-1], left] > self._most:
                    continue
                if self.is_signal(path[-1]) or (path[-1] in routes.exits and not self.train.ends):
                    if routes.remaining[path[-1], stops] < before:
                        found.append((path, left))
                    continue
            last = path[-1] if path else signal
            for link in routes.entries if last is None else routes.after[last]:
                if (link, stops) in routes.earliest and link not in path:
                    rest = left - set(self._network.links[link].edge)
                    heapq.heappush(queue, (time + routes.running_time(link), (*path, link), rest))
        return found
