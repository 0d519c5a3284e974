"""Where a train can go: its part of the network, its berths, and when it can be there."""

from __future__ import annotations

import heapq
import math
from collections.abc import Container, Iterator, Sequence
from copy import copy
from itertools import accumulate, islice, pairwise, product
from typing import NamedTuple, TypeAlias

from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.curved import dynamics_of
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import top_speed
from checker.railway.motion.rates import can_stop
from checker.railway.network import Network
from checker.railway.parts import terminal_stops, turned_back
from checker.railway.services import untimed
from checker.railway.tolerances import FIT
from checker.railway.trip import windows
from dsl.model import Train

Berth: TypeAlias = tuple[int, ...]
"""The links under a standing train, from rear to front."""
RouteStage: TypeAlias = tuple[int, int]
"""A link under the front, and the number of stops made so far."""

_FEW_COURSES = 4
_MARGIN = 1.0
"""Seconds by which a route must miss a deadline to be left out."""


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
    """All routes of one train, as a graph. It may hold more than the train can use, never less.

    If it is `timely`, it leaves out what the train cannot pass within its deadlines, unless that is
    everything. With a `detour`, which is not for proofs, it also leaves out what would make a leg
    so many seconds longer than the fastest.
    """

    def __init__(
        self, network: Network, train: Train, timely: bool = True, detour: float = math.inf
    ) -> None:
        self.network, self.train, self._detour = network, train, detour
        self._service = untimed(train), tuple(stop.dwell for stop in train.stops)
        own = self._service[0] if train.route or train.curves else None
        self._tracks = network.remembered((_Tracks, own), lambda: _tracks(network, train))
        self._lay_out(timely)
        if timely and not self.earliest:
            self._lay_out(timely=False)

    def on(self, network: Network) -> Routes:
        """For the same tracks with another period or buffer, which its courses must know of."""
        if network is self.network:
            return self
        twin = copy(self)
        twin.network = network
        twin.__dict__.pop("few_courses", None)
        return twin

    def _lay_out(self, timely: bool) -> None:
        train, tracks = self.train, self._tracks
        self.berths = self.network.remembered((berths, self._service[0]), self._all_berths)
        self.entries = tracks.leaving.get(train.enter.vertex, [])
        self.exits = tracks.reaching.get(train.exit.vertex, [])
        self._at_terminals()
        # A way may have begun or ended on a berth that is then dropped, so go on until none is.
        while self._prune(timely):
            pass

    def _all_berths(self) -> list[list[Berth]]:
        stops = range(len(self.train.stops))
        return [[b for b in dict.fromkeys(self._berths(i)) if self._has(b)] for i in stops]

    def _prune(self, timely: bool) -> bool:
        """Drop the links and berths that are on no complete route. True if its ends changed."""
        train, terminals = self.train, (self.entries, self.exits)
        self._behind = (
            {link for berth in self.berths[0] for link in berth} if train.starts else set()
        )
        self._fronts = [{berth[-1] for berth in choices} for choices in self.berths]
        times = [window for _, window in windows(train)]
        due = [window.high if timely else math.inf for window in times[1::2]]
        for i, stop in enumerate(train.stops if timely else ()):
            due[i] = min(due[i], stop.depart.high - stop.dwell)
        for i in reversed(range(len(train.stops))):
            due[i] = min(due[i], due[i + 1])
        opens = list(accumulate((window.low for window in times), max))[::2]
        # Trains of one service share the search from the exit, if their times are alike.
        spans = tuple(_rounded_up(end - start) for start, end in zip(opens, due))
        ends = tuple(
            frozenset(own) for own in (self.entries, self.exits, self._behind, *self._fronts)
        )
        key = self._service, self._detour, spans, self.standing, ends
        rough = self.network.remembered(key, lambda: self._to_the_exit(spans))
        self.earliest = self._from_the_entry(*rough, due)
        """No front is on the link earlier, but for `standing`. Only complete routes are here."""
        self.remaining = self._to_the_exit(spans, self.earliest)[0]
        """The least running time from the end of a stage's link to the exit."""
        stages = {s: time for s, time in self.earliest.items() if s in self.remaining}
        usable, after = self._reachable({link for link, _ in stages}), self._tracks.after
        self.earliest = {stage: time for stage, time in stages.items() if stage[0] in usable}

        self.after = {i: tuple(j for j in after[i] if j in usable) for i in sorted(usable)}
        self.berths = [
            [b for b in choices if usable >= set(b) and (b[-1], i + 1) in self.earliest]
            for i, choices in enumerate(self.berths)
        ]
        self._at_terminals()
        return terminals != (self.entries, self.exits)

    def _reachable(self, links: set[int]) -> set[int]:
        """A deadline may have cut the way to some of these."""
        found = [link for link in self.entries if link in links]
        left = links.difference(found)
        for link in found:
            onward = left.intersection(self._tracks.after[link])
            found += onward
            left -= onward
        return set(found)

    def _to_the_exit(
        self, spans: Sequence[float], within: Container[RouteStage] | None = None
    ) -> tuple[dict[RouteStage, float], list[float]]:
        """Dijkstra's algorithm backwards, a leg at a time, for as far as each leg's span allows.

        It also gives, for each leg, a remaining time from which on the leg is surely not over.
        """
        before, seconds, last = self._tracks.before, self._seconds, len(self.train.stops)
        remaining: dict[RouteStage, float] = {}
        beyond, sources = [0.0] * (last + 1), [(0.0, link) for link in self.exits]
        for leg in range(last, -1, -1):
            starts = self._fronts[leg - 1] if leg else set(self.entries)
            ends = (time + seconds[link] for time, link in sources)
            beyond[leg] = max(ends, default=0.0) + self.standing + _MARGIN
            limit, queue, moving = beyond[leg] + spans[leg], sorted(sources), self._moving(leg)
            while queue:
                time, link = heapq.heappop(queue)
                if time > limit:
                    break
                if (link, leg) in remaining or (within is not None and (link, leg) not in within):
                    continue
                remaining[link, leg] = time
                if link in starts and within is None:
                    limit = min(limit, time + self._detour + self.standing)
                for previous in before[link]:
                    if (previous, leg) not in remaining and (moving is None or previous in moving):
                        heapq.heappush(queue, (time + seconds[link], previous))
            dwell = self.train.stops[leg - 1].dwell if leg else 0.0
            sources = [(remaining[i, leg] + dwell, i) for i in starts if (i, leg) in remaining]
        return remaining, beyond

    def _from_the_entry(
        self, remaining: dict[RouteStage, float], beyond: list[float], due: list[float]
    ) -> dict[RouteStage, float]:
        """Dijkstra's algorithm forwards, over the stages from which the deadlines can be met."""
        train, after, seconds = self.train, self._tracks.after, self._seconds
        earliest: dict[RouteStage, float] = {}
        sources = [(train.enter.time.low, link) for link in self.entries]
        for leg in range(len(train.stops) + 1):
            queue = sorted(source for source in sources if (source[1], leg) in remaining)
            moving = self._moving(leg)
            fastest = min((t + seconds[i] + remaining[i, leg] for t, i in queue), default=0.0)
            limit = min(due[leg] + beyond[leg], due[-1] + beyond[-1])
            limit = min(limit, fastest + self._detour + self.standing)
            while queue:
                time, link = heapq.heappop(queue)
                if (link, leg) in earliest or time + seconds[link] + remaining[link, leg] > limit:
                    continue
                earliest[link, leg] = time
                for following in after[link] if moving is None or link in moving else ():
                    if (following, leg) in remaining:
                        heapq.heappush(queue, (time + seconds[link], following))
            if leg < len(train.stops):
                stop = train.stops[leg]
                ready = max(stop.arrive.low + stop.dwell, stop.depart.low)
                sources = [
                    (max(earliest[link, leg] + stop.dwell, ready - seconds[link]), link)
                    for link in self._fronts[leg]
                    if (link, leg) in earliest
                ]
        return earliest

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
        stops = terminal_stops(self.train)
        times = ([sum(map(self.running_time, berth)) for berth in self.berths[i]] for i in stops)
        self.standing = sum(max(options, default=0.0) for options in times)
        """The most running time that is counted for the links of a start and an end in vain."""

    def _moving(self, leg: int) -> Container[int] | None:
        """The links from which it goes on, if not all: its berths before a start, none after an
        end."""
        if self.train.starts and not leg:
            return self._behind
        return () if self.train.ends and leg == len(self.train.stops) else None

    def moves_at(self, stage: RouteStage) -> bool:
        return (moving := self._moving(stage[1])) is None or stage[0] in moving

    def _has(self, path: Berth) -> bool:
        """A fixed route may have two links, and yet not the move between them."""
        after = self._tracks.after
        return path[0] in after and all(following in after[i] for i, following in pairwise(path))

    @cached
    def _top_speeds(self) -> list[float]:
        train, links = self.train, self.network.links
        key = top_speed, train.speed, train.allowance, train.stock
        return self.network.remembered(
            key, lambda: [top_speed(train, i.limit(train)) for i in links]
        )

    @cached
    def _seconds(self) -> list[float]:
        train, pairs = self.train, zip(self.network.links, self._top_speeds)
        key = Routes, train.speed, train.allowance, train.stock
        return self.network.remembered(key, lambda: [link.length / top for link, top in pairs])

    def top_speed(self, link: int) -> float:
        return self._top_speeds[link]

    @cached
    def highest_speed(self) -> float:
        return max(map(self.top_speed, self.after), default=self.train.speed)

    @cached
    def best_dynamics(self) -> Dynamics:
        """Its rates bound those on every route."""
        gradients = [self.network.links[link].gradient for link in self.after]
        return dynamics_of(self.train, lambda: ((0.0, min(gradients)), (1.0, max(gradients))))

    def running_time(self, link: int) -> float:
        return self._seconds[link]

    @cached
    def few_courses(self) -> list[Course]:
        """All of the train's courses if there are only a few, and otherwise none."""
        paths = [[link] for link in self.entries if link in self.after]
        for path in paths:
            used = set(path)
            while onward := [link for link in self.after[path[-1]] if link not in used]:
                paths += [[*path, link] for link in onward[1:]]
                path.append(onward[0])
                used.add(onward[0])
                if len(paths) > _FEW_COURSES:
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
        found = list(islice(courses, _FEW_COURSES + 1))
        return found if len(found) <= _FEW_COURSES else []


def _places(path: list[int], berths: list[Berth]) -> Iterator[tuple[int, int]]:
    """Where on a path the rear and the front are, for each of the berths that it runs through."""
    for berth in berths:
        if (
            berth[0] in path
            and tuple(path[(rear := path.index(berth[0])) :][: len(berth)]) == berth
        ):
            yield rear, rear + len(berth) - 1


def _rounded_up(seconds: float) -> float:
    return 2 ** math.ceil(math.log2(max(seconds, 1.0))) if seconds < math.inf else seconds


class _Tracks(NamedTuple):
    """The moves that a train's fixed route, if any, and its brakes allow."""

    after: dict[int, tuple[int, ...]]
    before: dict[int, list[int]]
    leaving: dict[str | None, list[int]]
    reaching: dict[str | None, list[int]]
    """The links by the vertex at their start, and at their end."""


def _tracks(network: Network, train: Train) -> _Tracks:
    links, after = network.links, dict(enumerate(network.after))
    if train.route:
        fixed = [link for edge in pairwise(train.route) for link in network.links_of[edge]]
        after = {link: (following,) for link, following in pairwise(fixed)}
        after[fixed[-1]] = ()
    if train.curves:
        held = {link for link in after if can_stop(train, links[link].gradient)}
        after = {i: tuple(j for j in after[i] if j in held) for i in sorted(held)}
    tracks = _Tracks(after, {link: [] for link in after}, {}, {})
    for link, successors in after.items():
        tracks.leaving.setdefault(links[link].origin, []).append(link)
        tracks.reaching.setdefault(links[link].target, []).append(link)
        for following in successors:
            tracks.before[following].append(link)
    return tracks
