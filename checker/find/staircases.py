"""Fastest runs from signal to signal. Each is rigid, so only its start time is left to choose.

A staircase ends when the train's authority reaches the signal. Up to then the run is the same
whatever comes beyond, so one staircase serves every route on from there, and the stop as well.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from checker.railway.blocking.holds import Hold, Reach, holds, whole_section
from checker.railway.blocking.signalling import Signalling
from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.rates import COARSE
from checker.railway.motion.run import Run
from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.network import Network
from checker.railway.tolerances import CHORD, FIT, MOMENT, SETTLED, SLACK
from checker.railway.trip import Trip
from dsl.model import Train

Ahead: TypeAlias = tuple[int, ...] | None


class TrainState(NamedTuple):
    """A train whose authority is at the end of its links, or that has just appeared on them."""

    links: tuple[int, ...]
    """From the first that it still holds."""
    front: float
    speed: float
    """That of the fastest run. It is infinite while the train has yet to enter."""
    pace: float
    """The share of that speed at which it goes."""
    kept: tuple[int, ...] = ()
    """Without integrity: links that it held before a reversal, in a TTD section that it is in."""
    setback: float = 0.0
    """Metres by which its authority ends short of that, to leave a run-up to the exit, or to
    keep an overlap within the platform."""
    ahead: Ahead = ()
    """The links beyond, as far as it holds them. None if its route is to end here."""

    @property
    def outside(self) -> bool:
        return self.speed == math.inf


_EVERYTHING = Reach(-math.inf, math.inf)
OUTSIDE = TrainState((), 0.0, math.inf, 1.0)


@dataclass(frozen=True, eq=False)
class Staircase:
    course: Course
    """Just the links that it holds at some time."""
    run: Run
    """It starts at time 0."""
    fresh: tuple[int, ...]
    """The links that it adds to the route."""
    end: TrainState
    enters: bool = False
    exits: bool = False
    terminal: bool = False
    """It is at rest on a platform at which the train starts, turns or ends."""
    kept: tuple[int, ...] = ()
    reach: Reach = _EVERYTHING

    @property
    def seconds(self) -> float:
        return self.run.ts[-1]

    @property
    def appears(self) -> bool:
        return self.terminal and bool(self.fresh)

    @cached
    def sections(self) -> list[int]:
        links = self.course.network.links
        return sorted({links[link].section for link in (*self.course.links, *self.kept)})

    def holds(self, signalling: Signalling) -> Iterator[Hold]:
        """At a terminal a train holds whole sections."""
        if self.end.outside:
            return
        course, run, links = self.course, self.run, self.course.network.links
        yield from holds(Trip(course, run, []), signalling, self.enters, self.exits, self.reach)
        for section in self.sections if self.terminal else ():
            yield from (Hold(block, 0.0, MOMENT) for block in whole_section(signalling, section))
        for link in self.kept:
            same = [i for i, own in enumerate(course.links) if links[own].ttd == links[link].ttd]
            release = run.reaches(course.cleared(same[-1])) if same else 0.0
            blocks = whole_section(signalling, links[link].section)
            yield from (Hold(block, 0.0, release) for block in blocks)


class Staircases:
    """Those of one stock, each worked out once. None stands for one that breaks a request."""

    def __init__(self, network: Network, stock: Train) -> None:
        self.network, self.stock = network, stock
        self._known: dict[tuple[object, ...], Staircase | None] = {}

    def approach(
        self, state: TrainState, links: tuple[int, ...], setback: float, ahead: Ahead
    ) -> Staircase | None:
        return self._get(state, links, "approach", setback, ahead)

    def stop(self, state: TrainState) -> Staircase | None:
        return self._get(state, (), "stop", state.setback, state.ahead)

    def at_rest(
        self, state: TrainState, terminal: bool, appears: bool = False, stops: bool = True
    ) -> Staircase:
        """It takes no time of its own: the train stands, appears, or is gone.

        Unless it `stops`, it merely waits, and keeps what it holds ahead.
        """
        stops = stops or self.network.is_plain_for(self.stock)
        aim = terminal, appears, stops
        if not (staircase := self._known.get((state, (), aim))):
            links = state.links if stops else state.links + (state.ahead or ())
            course = Course(self.network, self.stock, links, ())
            run = Run([0.0], [state.front], [0.0], course.dynamics)
            fresh = state.links if appears else ()
            reach = Reach(state.front, state.front, standing=stops)
            staircase = Staircase(
                course, run, fresh, state, False, False, terminal, state.kept, reach
            )
            self._known[state, (), aim] = staircase
        return staircase

    def exit(self, state: TrainState, links: tuple[int, ...]) -> Staircase | None:
        return self._get(state, links, "exit", 0.0, ())

    def _get(
        self, state: TrainState, links: tuple[int, ...], aim: str, setback: float, ahead: Ahead
    ) -> Staircase | None:
        if (key := (state, links, aim, setback, ahead)) not in self._known:
            self._known[key] = self._drive(*key)
        return self._known[key]

    def _drive(
        self, state: TrainState, fresh: tuple[int, ...], aim: str, setback: float, ahead: Ahead
    ) -> Staircase | None:
        stock, pace = self.stock, state.pace
        course = Course(self.network, stock, state.links + fresh + (ahead or ()), ())
        count = len(state.links) + len(fresh)
        first = stock.enter.speed.high if state.outside else state.speed
        signal = course.offsets[count] - setback
        end = (course.end, stock.exit.speed.high) if aim == "exit" else (signal, 0.0)
        closed = None if aim == "exit" else EndOfAuthority(signal)
        corners = course.road.ceiling_between(state.front, first, *end, COARSE, closed).corners
        if course.supervision and not state.outside and corners[0][1] < first - SLACK:
            return None
        if aim == "approach":
            del corners[[_sights(course, signal, *corner) for corner in corners].index(True) + 1 :]
        run = Run.through(corners, course.dynamics, pace)
        if state.outside and len(corners) == 1:  # It enters with its authority further on.
            outside = state._replace(links=course.links[:count], setback=setback, ahead=ahead)
            return Staircase(course, run, fresh, outside)
        if (
            course.tight_loop
            or run.strain > SLACK
            or (state.outside and run.vs[0] < stock.enter.speed.low - FIT)
            or (aim == "exit" and run.vs[-1] < stock.exit.speed.low - FIT)
        ):
            return None
        after = _state(course, count, *corners[-1], pace if corners[-1][1] else 1.0)
        after = after._replace(setback=setback, ahead=ahead)
        held = course.offsets[len(state.links)] - state.setback if state.speed else state.front
        reach = Reach(-math.inf if state.outside else held, math.inf if aim == "exit" else signal)
        if state.kept:
            links = self.network.links
            within = {links[link].ttd for link in after.links}
            after = after._replace(kept=tuple(i for i in state.kept if links[i].ttd in within))
        exits = aim == "exit"
        return Staircase(course, run, fresh, after, state.outside, exits, False, state.kept, reach)


def _sights(course: Course, signal: float, x: float, speed: float) -> bool:
    """From this state on, the run depends on whether the signal is closed."""
    if course.dynamics.authority(x, speed) > signal - SETTLED:
        return True
    supervision = course.supervision
    if not supervision or speed < supervision.release - SETTLED:
        return False
    faster = max(speed, supervision.release + 2 * SETTLED)
    return x + supervision.distance(EndOfAuthority(signal), faster) > signal - 3 * CHORD


def _state(course: Course, count: int, front: float, speed: float, pace: float) -> TrainState:
    """Of so many links, without those left behind. It is rounded, so that equals are recognised."""
    last, reported = count - 1, front - course.network.spec.etcs.accuracy
    kept = range(last) if course.train.integrity else course.detected_until[:last]
    rear = next((i for i, end in enumerate(kept) if course.cleared(end) > reported + FIT), last)
    if course.moves:  # The junctions in a section are held for as long as it is.
        rear = next((v.first for v in course.visits if v.moves and v.first <= rear <= v.last), rear)
    return TrainState(
        course.links[rear:count], round(front - course.offsets[rear], 8), round(speed, 10), pace
    )
