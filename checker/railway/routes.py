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
from checker.railway.parts import turned_back
from checker.railway.rates import can_stop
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
        if beyond_first < length - FIT:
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
        if train.curves:
            held = {link for link in self.after if can_stop(train, links[link].gradient)}
            self.after = {i: tuple(j for j in self.after[i] if j in held) for i in sorted(held)}
        self.berths = [
            [b for b in dict.fromkeys(self._berths(i)) if self._has(b)]
            for i in range(len(train.stops))
        ]
        self.entries = [i for i in self.after if links[i].origin == train.enter.vertex]
        self.exits = [i for i in self.after if links[i].target == train.exit.vertex]
        self._at_terminals()
        # A way may have begun or ended on a berth that is then dropped, so go on until none is.
        while self._prune():
            pass

    def _prune(self) -> bool:
        """Drop the links and berths that are on no complete route. True if its ends changed."""
        train, terminals = self.train, (self.entries, self.exits)
        self._behind = (
            {link for berth in self.berths[0] for link in berth} if train.starts else set()
        )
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
        """No front is on the link earlier, but for `standing`. Only complete routes are here."""

        usable = {link for link, _ in self.earliest}
        self.after = {i: tuple(j for j in self.after[i] if j in usable) for i in sorted(usable)}
        self.berths = [
            [b for b in choices if usable >= set(b) and (b[-1], i + 1) in self.earliest]
            for i, choices in enumerate(self.berths)
        ]
        self._at_terminals()
        return terminals != (self.entries, self.exits)

    def _berths(self, stop: int) -> Iterator[Berth]:
        network, train = self.network, self.train
        first, last = train.starts and not stop, train.ends and stop == len(train.stops) - 1
        edges = list(pairwise(train.route or ()))
        for berth in berths(network, train.stops[stop].station, train.length):
            if train.stops[stop].reverse and not network.backwards(berth):
                continue
            ways = [network.backwards(berth)] if first and turned_back(train) else [berth]
            if first and train.formed_from is not None:  # It may face either way.
                ways += filter(None, [network.backwards(berth)])
            ends = [0] * first + [-1] * last if edges else []
            yield from (w for w in ways if all(network.links[w[i]].edge == edges[i] for i in ends))

    def _at_terminals(self) -> None:
        """A route begins under the rear of a train that starts, and ends under its front."""
        if self.train.starts:
            self.entries = sorted({berth[0] for berth in self.berths[0]})
        if self.train.ends:
            self.exits = sorted({berth[-1] for berth in self.berths[-1]})

    @cached_property
    def standing(self) -> float:
        """The most running time that is counted for the links of a start and an end in vain."""
        stops = [0] * self.train.starts + [-1] * self.train.ends
        times = ([sum(map(self.running_time, berth)) for berth in self.berths[i]] for i in stops)
        return sum(max(options, default=0.0) for options in times)

    def moves_at(self, stage: Stage) -> bool:
        """Only along its berths before its start, and not at all after its end."""
        link, stops = stage
        if self.train.starts and not stops:
            return link in self._behind
        return not self.train.ends or stops < len(self.train.stops)

    def _has(self, path: Berth) -> bool:
        """A fixed route may have two links, and yet not the move between them."""
        moves = (following in self.after[link] for link, following in pairwise(path))
        return path[0] in self.after and all(moves)

    def top_speed(self, link: int) -> float:
        return top_speed(self.train, self.network.links[link].limit(self.train))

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
        exits = set(self.exits)
        ways = {tuple(p[: i + 1]): None for p in paths for i, link in enumerate(p) if link in exits}
        courses = (
            Course(self.network, self.train, way, berths)
            for way in ways
            for berths in product(*(_places(list(way), choices) for choices in self.berths))
            if not (self.train.starts and berths[0][0])
            if not (self.train.ends and berths[-1][1] < len(way) - 1)
        )
        found = list(islice(courses, _FEW + 1))
        return found if len(found) <= _FEW else []

    def _back(self, stage: Stage, time: float) -> Iterator[tuple[Stage, float]]:
        link, stops = stage
        for previous in self._before[link]:
            if self.moves_at((previous, stops)):
                yield (previous, stops), time + self.running_time(link)
        if stops and link in self._fronts[stops - 1]:
            yield (link, stops - 1), time + self.train.stops[stops - 1].dwell

    def _onward(self, stage: Stage, time: float) -> Iterator[tuple[Stage, float]]:
        link, stops = stage
        for following in self.after[link]:
            if (following, stops) in self.remaining and self.moves_at(stage):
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
