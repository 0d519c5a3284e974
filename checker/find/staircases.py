"""Fastest runs from signal to signal. Each is rigid, so only its start time is left to choose.

A staircase ends when the train's authority reaches the signal. Up to then the run is the same
whatever comes beyond, so one staircase serves every route on from there, and the stop as well.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from checker.railway.course import Course
from checker.railway.motion.rates import COARSE
from checker.railway.motion.run import Run
from checker.railway.network import Network
from checker.railway.tolerances import FIT, SETTLED, SLACK
from dsl.model import Train


class State(NamedTuple):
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

    @property
    def outside(self) -> bool:
        return self.speed == math.inf


OUTSIDE = State((), 0.0, math.inf, 1.0)


@dataclass(frozen=True, eq=False)
class Staircase:
    course: Course
    """Just the links that it holds at some time."""
    run: Run
    """It starts at time 0."""
    fresh: tuple[int, ...]
    """The links that it adds to the route."""
    end: State
    enters: bool = False
    exits: bool = False
    terminal: bool = False
    """It ends on a platform at which the train starts, turns or ends."""
    kept: tuple[int, ...] = ()

    @property
    def seconds(self) -> float:
        return self.run.ts[-1]

    @property
    def appears(self) -> bool:
        return self.terminal and bool(self.fresh)


class Staircases:
    """Those of one stock, each worked out once. None stands for one that breaks a request."""

    def __init__(self, network: Network, stock: Train) -> None:
        self.network, self.stock = network, stock
        self._known: dict[tuple[State, tuple[int, ...], str], Staircase | None] = {}

    def approach(self, state: State, links: tuple[int, ...]) -> Staircase | None:
        return self._get(state, links, "approach")

    def stop(self, state: State, terminal: bool = False) -> Staircase | None:
        return self._get(state, (), "terminate" if terminal else "stop")

    def instant(self, state: State, appears: bool) -> Staircase:
        """The train appears at rest, or is gone."""
        if (key := (state, (), "appear" if appears else "vanish")) not in self._known:
            course = Course(self.network, self.stock, state.links, ())
            run = Run([0.0], [state.front], [0.0], course.dynamics)
            fresh = state.links if appears else ()
            self._known[key] = Staircase(course, run, fresh, state, terminal=True, kept=state.kept)
        staircase = self._known[key]
        assert staircase
        return staircase

    def exit(self, state: State, links: tuple[int, ...]) -> Staircase | None:
        return self._get(state, links, "exit")

    def _get(self, state: State, links: tuple[int, ...], aim: str) -> Staircase | None:
        if (key := (state, links, aim)) not in self._known:
            self._known[key] = self._drive(*key)
        return self._known[key]

    def _drive(self, state: State, fresh: tuple[int, ...], aim: str) -> Staircase | None:
        stock, pace = self.stock, state.pace
        course = Course(self.network, stock, state.links + fresh, ())
        first = stock.enter.speed.high if state.outside else state.speed
        end = (course.end, stock.exit.speed.high) if aim == "exit" else (course.offsets[-1], 0.0)
        corners = course.road.ceiling_between(state.front, first, *end, COARSE).corners
        if aim == "approach":
            reaches = (course.dynamics.authority(*corner) > end[0] - SETTLED for corner in corners)
            del corners[[*reaches].index(True) + 1 :]
        run = Run.through(corners, course.dynamics, pace)
        if state.outside and len(corners) == 1:  # It enters with its authority further on.
            return Staircase(course, run, fresh, state._replace(links=course.links))
        if (
            course.tight_loop
            or run.strain > SLACK
            or (state.outside and run.vs[0] < stock.enter.speed.low - FIT)
            or (aim == "exit" and run.vs[-1] < stock.exit.speed.low - FIT)
        ):
            return None
        after = _state(course, *corners[-1], pace if corners[-1][1] else 1.0)
        if state.kept:
            links = self.network.links
            within = {links[link].ttd for link in after.links}
            after = after._replace(kept=tuple(i for i in state.kept if links[i].ttd in within))
        ends = state.outside, aim == "exit", aim == "terminate"
        return Staircase(course, run, fresh, after, *ends, state.kept)


def _state(course: Course, front: float, speed: float, pace: float) -> State:
    """Without the links left behind, and rounded, so that equal states are recognised."""
    last = len(course.links) - 1
    kept = range(last) if course.train.integrity else course.detected_until[:last]
    rear = next((i for i, end in enumerate(kept) if course.cleared(end) > front + FIT), last)
    return State(
        course.links[rear:], round(front - course.offsets[rear], 8), round(speed, 10), pace
    )
