"""A run on a course, and the instants of it that requests and conditions speak of."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from checker.railway.blocking.visit import Visit
from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.pace import Stand, dawdling, stands
from checker.railway.motion.run import Run
from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.network import Network
from checker.railway.tolerances import FIT, OVERRUN
from dsl.model import Train, Window


class Moment(NamedTuple):
    """An instant of a run. `number` counts stops, or else indexes the course's offsets.

    The front passes an offset, the authority claims it, the rear clears it, and the train releases
    what lies before it.
    """

    train: str
    kind: Literal["enter", "exit", "arrive", "depart", "pass", "claim", "clear", "release"]
    number: int = 0


def windows(train: Train) -> list[tuple[Moment, Window]]:
    """The requested times, in the order of the run."""
    requests = [(Moment(train.name, "enter"), train.enter.time)]
    for i, stop in enumerate(train.stops):
        requests.append((Moment(train.name, "arrive", i), stop.arrive))
        requests.append((Moment(train.name, "depart", i), stop.depart))
    return [*requests, (Moment(train.name, "exit"), train.exit.time)]


def appearance(train: Train) -> Window:
    """When it is worth entering. A train gains nothing by appearing long before it may leave."""
    window = train.enter.time
    if not train.starts:
        return window
    depart, dwell = train.stops[0].depart, train.stops[0].dwell
    low = max(window.low, min(depart.low - dwell, window.high))
    return Window(low, max(min(window.high, depart.high - dwell), low))


@dataclass(frozen=True)
class Trip:
    course: Course
    run: Run
    halts: list[tuple[float, float]]
    """Arrival and departure for each stop."""

    def __reduce__(self) -> tuple[Callable[..., Trip], tuple[object, ...]]:
        return _trip, (self.course, self.run.ts, self.run.xs, self.run.vs, self.halts)

    @cached
    def stands(self) -> list[Stand]:
        return stands(self.course, self.run, self.halts)

    @cached
    def wheels(self) -> list[tuple[float, float]]:
        """For each stop, when the wheels really stop and start, short of any other stop there."""
        times = [self.run.ts[0], *(time for stand in self.stands for time in stand[:2]), math.inf]
        return [
            (max(first, before), min(last, after))
            for stand, before, after in zip(self.stands, times[::2], times[3::2])
            if stand.stop is not None
            for first, last in [self.run.rest(*stand[:2])]
        ]

    @cached
    def spans(self) -> list[tuple[int, tuple[float, float]]]:
        """Each section that it passes, with its claim and its release."""
        return [(v.section, (self.claims(v.start), self.releases(v))) for v in self.course.visits]

    def at(self, moment: Moment) -> float:
        match moment.kind:
            case "enter":
                return self.run.ts[0]
            case "exit":
                return self.run.ts[-1]
            case "pass":
                return self.run.passes(self.course.offsets[moment.number])
            case "claim":
                return self.claims(self.course.offsets[moment.number])
            case "clear":
                return self.clears(self.course.offsets[moment.number])
            case "release":
                return self.frees(self.course.offsets[moment.number])
            case _:
                return self.halts[moment.number][moment.kind == "depart"]

    def readings(self, moment: Moment) -> list[float]:
        """The times that a moment may be given: a stand next to a vertex blurs its pass."""
        if moment.kind == "pass":
            moves_off = self.run.moves_off(self.course.offsets[moment.number])
            if moves_off is not None:
                return [self.at(moment), moves_off]
        return [self.at(moment)]

    def claims(
        self, position: float, guard: EndOfAuthority | None = None, resumed: bool = False
    ) -> float:
        """When it first holds a place or, if `resumed`, first after its last stop before that.

        `guard` is the end of authority that keeps it from there, by default with no added border.
        """
        course, run = self.course, self.run
        if course.plain:
            return run.claims(position) if position > 0 else run.ts[0]
        position = course.authorities.claimed_with(position)
        if position <= 0 or position < run.xs[0] - OVERRUN:
            return run.ts[0]
        stand = self.waits_before(position, resumed)
        guard = guard or course.authorities.guard(position)
        return course.loses(run, guard, stand.depart if stand else -math.inf)

    def waits_before(self, position: float, resumed: bool) -> Stand | None:
        """The stop from whose end a claim counts: its start or, if `resumed`, the last one."""
        if not self.halts or not (resumed or self.course.train.starts):
            return None
        stands = self.stands if resumed else self.stands[:1]
        return next((own for own in reversed(stands) if own.position <= position + OVERRUN), None)

    def frees(self, position: float) -> float:
        """When a position report or an axle counter shows that the rear is past a position."""
        course, values = self.course, self.course.network.spec.etcs
        if not (values.report or values.accuracy):
            return self.clears(position)
        counter, rear = course.counter_after(position), self.run.xs[-1] - course.train.length
        if position >= counter - FIT or rear < position - OVERRUN:
            return self.clears(position)
        reported = self.clears(position + values.accuracy)
        if course.train.ends and self.halts:
            reported = min(reported, self.halts[-1][0])
        return min(
            reported + values.report, self.clears(counter) if rear > counter - FIT else math.inf
        )

    def clears(self, position: float) -> float:
        """When the rear is at a position. The end of the route is held until the exit."""
        if position >= self.course.offsets[-1]:
            return self.run.ts[-1]
        return self.run.reaches(position + self.course.train.length)

    def releases(self, visit: Visit) -> float:
        return self.frees(self.course.offsets[visit.kept + 1])

    def place_for(self, successor: Course) -> float | None:
        """Where on its own course a part that takes over these vehicles has its front."""
        way = successor.takes_over(self.course)
        return way[0] * self.run.xs[-1] + way[1] if way else None

    def on(self, network: Network) -> Trip:
        """With another period or buffer."""
        trip = Trip(replace(self.course, network=network), self.run, self.halts)
        trip.__dict__["_lateness"] = self.lateness()
        return trip

    def later(self, seconds: float) -> Trip:
        run = Run([t + seconds for t in self.run.ts], self.run.xs, self.run.vs, self.run.dynamics)
        return Trip(self.course, run, [(a + seconds, b + seconds) for a, b in self.halts])

    @property
    def overdue(self) -> float:
        """By how much it misses a deadline at worst."""
        return max(self.at(moment) - window.high for moment, window in windows(self.course.train))

    @property
    def overruns(self) -> float:
        """For how long before it ends at a station it has lost the end of its route."""
        course = self.course
        if course.plain or not course.train.ends:
            return -math.inf
        leaves = self.halts[0][1] if course.train.starts else -math.inf
        return self.halts[-1][0] - course.loses(self.run, course.last_end, leaves)

    def lateness(self) -> float:
        """By how much the trip misses its request at worst; a wrong speed counts too."""
        return self._lateness

    @cached
    def _lateness(self) -> float:
        train = self.course.train
        misses = [max(w.low - self.at(m), self.at(m) - w.high) for m, w in windows(train)]
        misses += [
            stop.dwell - (end - start) for stop, (start, end) in zip(train.stops, self.halts)
        ]
        for gate, speed in ((train.enter, self.run.vs[0]), (train.exit, self.run.vs[-1])):
            misses += [gate.speed.low - speed, speed - gate.speed.high]
        if train.pace:
            misses.append(dawdling(self.course, self.run, self.stands))
        return max(self.run.strain, self.overruns, *misses)


def _trip(
    course: Course,
    ts: list[float],
    xs: list[float],
    vs: list[float],
    halts: list[tuple[float, float]],
) -> Trip:
    return Trip(course, Run(ts, xs, vs, course.dynamics), halts)
