"""Drive a train that has a pace. It waits before a leg, in a refuge, or by running slower."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from checker.railway.course import Course
from checker.railway.kinematics import Ceiling
from checker.railway.pace import refuges
from checker.railway.run import Run
from checker.railway.tolerances import NOISE, SLACK, TOUCH
from checker.railway.trip import Trip, windows

Signals = list[tuple[float, float]]
"""When the authority may go beyond each position, the nearest first."""


def drive_at_pace(
    course: Course, signals: Signals, earliest: list[float], stands: list[float]
) -> Trip:
    """`earliest` has a time for each window of the request. The trip may be late."""
    train, unused = course.train, refuges(course)
    latest = [window.high for _, window in windows(train)]
    knots: list[tuple[float, float, float]] = []
    times: list[float] = []
    here, ready = 0.0, earliest[0]
    for leg, end in enumerate([*stands, course.end]):
        targets, due, exits = [end], latest[2 * leg], leg == len(stands)
        while targets:
            final = len(targets) == 1
            first = 0.0 if knots else train.enter.speed.high
            last = train.exit.speed.high if exits and final else 0.0
            ceiling = course.ceiling_between(here, first, max(targets[-1], here), last)
            ahead = [s for s in signals if s[0] < targets[-1] - TOUCH or (exits and final)]
            start_of = partial(_start, ahead, earliest[2 * leg + 1] if final else 0.0)
            run = Run.through(ceiling.corners, train.decel)
            held = next((x for x, time in ahead if time > ready + run.claims(x) + SLACK), -math.inf)
            reach = min(held, course.last_rest, targets[-1] - 1)
            behind = max(here, course.first_rest)
            useful = [r for r in unused if max(r.low, behind + TOUCH) <= min(r.high, reach)]
            if useful and (knots or start_of(run) > due):
                unused.remove(useful[-1])
                targets.append(min(useful[-1].high, reach))
                continue
            if start_of(run) > due + SLACK:
                needs = (0.0 if knots else train.enter.speed.low, last and train.exit.speed.low)
                run = _slower(course, ceiling, needs, start_of, due)
            start = max(ready, start_of(run))
            times += [start] * (len(times) == 2 * leg)
            knots += [(start + t, x, v) for t, x, v in zip(run.ts, run.xs, run.vs)]
            here, ready, due = targets.pop(), knots[-1][0], math.inf
        times.append(ready)
        if not exits:
            ready = max(ready + train.stops[leg].dwell, earliest[2 * leg + 2])
    return Trip(course, Run.of(knots, train.decel), list(zip(times[1::2], times[2::2])))


def _start(signals: Signals, arrive: float, run: Run) -> float:
    """The soonest at which a rigid run meets no closed signal, and does not end too early."""
    return max([arrive - run.ts[-1], *(time - run.claims(x) for x, time in signals)])


def _slower(
    course: Course,
    ceiling: Ceiling,
    needs: tuple[float, float],
    start_of: Callable[[Run], float],
    due: float,
) -> Run:
    """The fastest run that can start by `due`, or else the slowest that the train may make."""
    shares = (need / top for need, top in zip(needs, (ceiling.first, ceiling.last)) if need and top)
    low, high = min(max([course.train.pace, *shares]), 1.0), 1.0
    while high - low > NOISE:
        middle = (low + high) / 2
        fits = start_of(Run.through(ceiling.corners, course.train.decel, middle)) <= due
        low, high = (middle, high) if fits else (low, middle)
    return Run.through(ceiling.corners, course.train.decel, low)
