"""Guess a good course through the free times of a timetable. The driver has the last word."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from checker.find.timetable import Timetable
from checker.railway.course import Course
from checker.railway.motion.rates import starting_rates
from checker.railway.routes import Routes
from checker.railway.tolerances import FIT
from checker.railway.trip import appearance


class _Step(NamedTuple):
    """The front is at the end of a link."""

    time: float
    cost: float
    link: int
    stops: int
    speed: float
    via: frozenset[str]
    """The vertices still to pass."""
    dues: tuple[tuple[float, float], ...]
    """For each link under the train: the metres to go until it is clear, and by when."""
    previous: _Step | None
    berth: int = 0
    """If this step is a stop, the number of links under the train."""

    def trail(self) -> Iterator[_Step]:
        step: _Step | None = self
        while step:
            yield step
            step = step.previous


def find_course(
    routes: Routes,
    timetable: Timetable,
    check: Callable[[], None],
    enter: float = 0.0,
    caution: float = 1.0,
) -> Course | None:
    """The course that promises the earliest exit.

    `caution` scales the time allowed for braking distance and for starting again.
    """
    return _Pathfinder(routes, timetable, caution).search(enter, check)


class _Pathfinder:
    def __init__(self, routes: Routes, timetable: Timetable, caution: float) -> None:
        self.routes, self.train, self.timetable = routes, routes.train, timetable
        self.caution = caution
        self.accel, self.decel = starting_rates(self.train)
        self.links = routes.network.links
        self.free: dict[int, list[tuple[float, float]]] = {}
        self.berths: dict[tuple[int, int], list[tuple[int, ...]]] = {}
        for stop, berths in enumerate(routes.berths):
            for berth in berths:
                self.berths.setdefault((berth[-1], stop), []).append(berth)

    def search(self, enter: float, check: Callable[[], None]) -> Course | None:
        train, routes = self.train, self.routes
        via = frozenset(train.via) - {train.enter.vertex}
        speed = min(train.enter.speed.high, train.speed)
        enter = max(enter, appearance(train).low)
        outside = _Step(max(enter, train.enter.time.low), 0.0, -1, 0, speed, via, (), None)
        ties = count()
        queue = [(0.0, next(ties), outside)]
        seen = set()
        while queue:
            check()
            step = heapq.heappop(queue)[2]
            inside = step.link in routes.after and self._on_berth(step)
            state = step.link, step.stops, step.via, step.dues[-1:], inside
            if state in seen:
                continue
            seen.add(state)
            if step.stops == len(train.stops) and step.link in routes.exits and not step.via:
                course = self._course(step)
                if course.drivable and len(set(course.links)) == len(course.links):
                    return course
            for following in (*self._stop(step), *self._advance(step)):
                to_go = routes.remaining[following.link, following.stops]
                if following.time + to_go <= train.exit.time.high + self._grace(following):
                    rank = following.time + following.cost + to_go
                    heapq.heappush(queue, (rank, next(ties), following))
        return None

    def _on_berth(self, step: _Step) -> int:
        """How far the way here has been on the next stop's station, which tells ways apart."""
        if step.stops == len(self.train.stops):
            return 0
        edges = self.routes.network.spec.stations[self.train.stops[step.stops].station].edges
        for passed, earlier in enumerate(step.trail()):
            if earlier.link < 0 or self.links[earlier.link].edge not in edges:
                return passed
        return 0

    def _grace(self, step: _Step) -> float:
        """The guess puts a stop at the end of a link, and may be that much too late."""
        return (
            self.routes.standing
            + self.routes.running_time(step.link)
            + self.train.speed / self.decel
        )

    def _free_times(self, link: int) -> list[tuple[float, float]]:
        if link not in self.free:
            train, times, start = self.train, [], -math.inf
            span = train.enter.time.low, train.exit.time.high
            closures = self.routes.network.closures.get(self.links[link].section, ())
            taken = self.timetable.closed(self.links[link], *span)
            for claim, release in sorted([*taken, *((c.start, c.end) for c in closures)]):
                if claim > start:
                    times.append((start, claim))
                start = max(start, release)
            self.free[link] = [*times, *[(start, math.inf)] * (start < math.inf)]
        return self.free[link]

    def _meets_its_tail(self, step: _Step, link: int) -> bool:
        """Whether the train is still on the vertex to which a further link leads."""
        vertex, loop = self.links[link].target, self.links[link].length
        for earlier in step.trail():
            if vertex is None or earlier.link < 0:
                break
            if not earlier.berth:
                loop += self.links[earlier.link].length
                if loop >= self.train.length - FIT:
                    break
                if self.links[earlier.link].origin == vertex:
                    return True
        return False

    def _advance(self, step: _Step) -> Iterator[_Step]:
        train, routes = self.train, self.routes
        if step.link >= 0 and not routes.moves_at((step.link, step.stops)):
            return
        for link in routes.entries if step.link < 0 else routes.after[step.link]:
            if (link, step.stops) not in routes.earliest or self._meets_its_tail(step, link):
                continue
            length, top = self.links[link].length, routes.top_speed(link)
            if train.starts and not step.stops:
                length = 0.0  # It appears on these links, and takes no time over them.
            speed = min(step.speed, top)
            braking = (step.speed - speed) ** 2 / (2 * self.decel * step.speed) if speed else 0.0
            lookahead = self.caution * speed / (2 * self.decel) if step.link >= 0 else 0.0
            for opens, closes in self._free_times(link):
                if closes <= step.time:
                    continue
                time, first = step.time + braking, speed
                if opens + lookahead > time:
                    time = opens + lookahead
                    first = speed if step.link < 0 else speed / (1 + self.caution)
                if step.link < 0 and time > train.enter.time.high:
                    break
                if any(time + min(rest, length) / top > due for rest, due in step.dues):
                    break
                last = min(top, math.sqrt(first**2 + 2 * self.accel * length))
                time += length / last + (last - first) ** 2 / (2 * self.accel * last)
                if time + train.length / train.speed > closes:
                    continue
                dues = [(rest - length, due) for rest, due in step.dues if rest > length]
                yield _Step(
                    time,
                    step.cost,
                    link,
                    step.stops,
                    last,
                    step.via - set(self.links[link].edge) if step.via else step.via,
                    (*dues, (train.length, closes)),
                    step,
                )

    def _stop(self, step: _Step) -> Iterator[_Step]:
        for berth in self.berths.get((step.link, step.stops), ()):
            behind = (earlier.link for earlier in step.trail() if not earlier.berth)
            if any(link != passed for link, passed in zip(reversed(berth), behind)):
                continue
            if self.train.starts and not step.stops and len([*step.trail()]) > len(berth) + 1:
                continue
            stop = self.train.stops[step.stops]
            arrive = max(step.time + step.speed / (2 * self.decel), stop.arrive.low)
            depart = max(arrive + stop.dwell, stop.depart.low)
            if step.time - self._grace(step) <= min(
                stop.arrive.high, stop.depart.high - stop.dwell
            ):
                yield step._replace(
                    time=depart,
                    cost=step.cost + 1e-3 * len(berth),
                    stops=step.stops + 1,
                    speed=0.0,
                    previous=step,
                    berth=len(berth),
                )

    def _course(self, last: _Step) -> Course:
        links: list[int] = []
        berths = []
        for step in reversed([*last.trail()][:-1]):
            if step.berth:
                berths.append((len(links) - step.berth, len(links) - 1))
            else:
                links.append(step.link)
        return Course(self.routes.network, self.train, tuple(links), tuple(berths))
