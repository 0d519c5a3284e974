"""Where a train can go: its part of the network, its berths, and when it can be there."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice, pairwise, product
from typing import TypeAlias

from checker.railway.course import Course
from checker.railway.kinematics import top_speed
from checker.railway.network import Network
from checker.railway.tolerances import FIT
from dsl.model import Train

Berth: TypeAlias = tuple[int, ...]
"""The links under a standing train, from rear to front."""
Stage: TypeAlias = tuple[int, int]
"""A link under the front, and the number of stops made so far."""

_FEW = 4


def berths(network: Network, station: str, length: float) -> Iterator[Berth]:
    """Every way for a train to stand in a station.

    The front is past the start of the last link, and the rear short of the end of the first.
    """
    edges = network.spec.stations[station].edges
    inside = {link for edge in edges for link in network.links_of.get(edge, ())}
    paths: list[tuple[Berth, float]] = [((link,), 0.0) for link in sorted(inside)]
    for path, beyond_first in paths:
        if network.links[path[0]].length + beyond_first >= length - FIT:
            yield path
        if beyond_first < length:
            for link in network.after[path[-1]]:
                if link in inside and link not in path:
                    paths.append(((*path, link), beyond_first + network.links[link].length))


class Routes:
    """All routes of one train, as a graph. It may hold more than the train can use, never less."""

    def __init__(self, network: Network, train: Train) -> None:
        self.network, self.train = network, train
        links = network.links
        self.after: dict[int, tuple[int, ...]] = dict(enumerate(network.after))
        if train.route:
            fixed = [link for edge in pairwise(train.route) for link in network.links_of[edge]]
            self.after = {link: (following,) for link, following in pairwise(fixed)}
            self.after[fixed[-1]] = ()
        self.entries = [i for i in self.after if links[i].origin == train.enter.vertex]
        self.exits = [i for i in self.after if links[i].target == train.exit.vertex]
        self.berths = [
            [b for b in berths(network, stop.station, train.length) if self._has(b)]
            for stop in train.stops
        ]
        self._fronts = [{berth[-1] for berth in choices} for choices in self.berths]
        self._before: dict[int, list[int]] = defaultdict(list)
        for link, successors in self.after.items():
            for following in successors:
                self._before[following].append(link)

        done = len(train.stops)
        self.remaining = _flood({(link, done): 0.0 for link in self.exits}, self._back)
        """The least running time from the end of a stage's link to the exit."""
        starts = {(i, 0): train.enter.time.low for i in self.entries if (i, 0) in self.remaining}
        self.earliest = _flood(starts, self._onward)
        """No front is on the link earlier. Only the stages of complete routes are here."""

        usable = {link for link, _ in self.earliest}
        self.after = {i: tuple(j for j in self.after[i] if j in usable) for i in sorted(usable)}
        self.berths = [
            [b for b in choices if usable >= set(b) and (b[-1], i + 1) in self.earliest]
            for i, choices in enumerate(self.berths)
        ]

    def _has(self, path: Berth) -> bool:
        """A fixed route may have two links, and yet not the move between them."""
        moves = (following in self.after[link] for link, following in pairwise(path))
        return path[0] in self.after and all(moves)

    def top_speed(self, link: int) -> float:
        return top_speed(self.train, self.network.links[link].speed)

    def running_time(self, link: int) -> float:
        return self.network.links[link].length / self.top_speed(link)

    @cached_property
    def few_courses(self) -> list[Course]:
        """All of the train's courses if there are only a few, and otherwise none."""
        paths = [[link] for link in self.entries if link in self.after]
        for path in paths:
            used = set(path)
            while onward := [link for link in self.after[path[-1]] if link not in used]:
                paths += [[*path, link] for link in onward[1:]]
                path.append(onward[0])
                used.add(onward[0])
                if len(paths) > _FEW:
                    return []
        courses = (
            Course(self.network, self.train, tuple(path), berths)
            for path in paths
            if path[-1] in self.exits
            for berths in product(*(_places(path, choices) for choices in self.berths))
        )
        found = list(islice(courses, _FEW + 1))
        return found if len(found) <= _FEW else []

    def _back(self, stage: Stage, time: float) -> Iterator[tuple[Stage, float]]:
        link, stops = stage
        for previous in self._before[link]:
            yield (previous, stops), time + self.running_time(link)
        if stops and link in self._fronts[stops - 1]:
            yield (link, stops - 1), time + self.train.stops[stops - 1].dwell

    def _onward(self, stage: Stage, time: float) -> Iterator[tuple[Stage, float]]:
        link, stops = stage
        for following in self.after[link]:
            if (following, stops) in self.remaining:
                yield (following, stops), time + self.running_time(link)
        if (link, stops + 1) in self.remaining and link in self._fronts[stops]:
            stop = self.train.stops[stops]
            ready = max(stop.arrive.low + stop.dwell, stop.depart.low) - self.running_time(link)
            yield (link, stops + 1), max(time + stop.dwell, ready)


def _places(path: list[int], berths: list[Berth]) -> Iterator[tuple[int, int]]:
    """Where on a path the rear and the front are, for each of the berths that it runs through."""
    for berth in berths:
        if (
            berth[0] in path
            and tuple(path[(rear := path.index(berth[0])) :][: len(berth)]) == berth
        ):
            yield rear, rear + len(berth) - 1


def _flood(
    sources: dict[Stage, float], steps: Callable[[Stage, float], Iterable[tuple[Stage, float]]]
) -> dict[Stage, float]:
    """The least time at which each stage is reached."""
    reached: dict[Stage, float] = {}
    queue = sorted((time, stage) for stage, time in sources.items())
    while queue:
        time, stage = heapq.heappop(queue)
        if stage not in reached:
            reached[stage] = time
            for following, later in steps(stage, time):
                if following not in reached:
                    heapq.heappush(queue, (later, following))
    return reached
