"""Drive a train that has a pace. It waits before a leg, in a refuge, or by running slower."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from checker.railway.course import Course
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.kinematics import envelope
from checker.railway.motion.pace import fastest_leg, refuges
from checker.railway.motion.run import Run
from checker.railway.tolerances import NOISE, SLACK, TOUCH
from checker.railway.trip import Trip, windows

Signals = list[tuple[float, float]]
"""When the authority may go beyond each position, the nearest first."""


def drive_at_pace(
    course: Course, signals: Signals, earliest: list[float], stands: list[float], flat_out: bool
) -> Trip:
    """`earliest` has a time for each window of the request. The trip may be late."""
    train, unused = course.train, refuges(course)
    latest = [window.high for _, window in windows(train)]
    knots: list[tuple[float, float, float]] = []
    times: list[float] = []
    here, ready = 0.0, earliest[0]
    if train.starts:
        here, times, knots = stands[0], [ready, ready], [(ready, stands[0], 0.0)]
        ready = max(ready + train.stops[0].dwell, earliest[2])
    for leg in course.driven:
        targets, due, exits = [[*stands, course.end][leg]], latest[2 * leg], leg == len(stands)
        while targets:
            final = len(targets) == 1
            first = 0.0 if knots else train.enter.speed.high
            last = train.exit.speed.high if exits and final else 0.0
            ceiling = fastest_leg(course, here, first, targets[-1], last, flat_out)[1]
            ahead = [s for s in signals if s[0] < targets[-1] - TOUCH or (exits and final)]
            start_of = partial(_start, course, ahead, earliest[2 * leg + 1] if final else 0.0)
            run = Run.through(ceiling.corners, course.dynamics)
            held = next(
                (x for x, time in ahead if time > ready + course.sights(run, x) + SLACK), -math.inf
            )
            if held == -math.inf and final and start_of(run) > due:
                held = math.inf  # It would arrive too soon, and can wait anywhere for that.
            reach = min(held, course.last_start, targets[-1] - 1)
            behind = max(here, course.first_rest)
            spots = ((r, course.dynamics.rest_by(min(r.high, reach), targets[-1])) for r in unused)
            useful = [(r, spot) for r, spot in spots if max(r.low, behind + TOUCH) <= spot]
            if useful and (knots or start_of(run) > due):
                unused.remove(useful[-1][0])
                targets.append(useful[-1][1])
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
    if train.ends:
        times.append(ready)
        knots.append((ready, here, 0.0))
    return Trip(course, Run.of(knots, course.dynamics), list(zip(times[1::2], times[2::2])))


def _start(course: Course, signals: Signals, arrive: float, run: Run) -> float:
    """The soonest at which a rigid run meets no closed signal, and does not end too early."""
    return max([arrive - run.ts[-1], *(time - course.sights(run, x) for x, time in signals)])


def _slower(
    course: Course,
    ceiling: Ceiling,
    needs: tuple[float, float],
    start_of: Callable[[Run], float],
    due: float,
) -> Run:
    """The fastest run that can start by `due`, or else the slowest that the train may make."""
    low, high = course.train.pace, 1.0
    while high - low > NOISE:
        middle = (low + high) / 2
        fits = start_of(_at_share(ceiling, middle, needs)) <= due
        low, high = (middle, high) if fits else (low, middle)
    return _at_share(ceiling, low, needs)


def _at_share(ceiling: Ceiling, share: float, needs: tuple[float, float]) -> Run:
    """Except where it brakes from the speed that it needs at first, or rises to the last."""
    dynamics, corners = ceiling.dynamics, ceiling.corners
    first, last = min(needs[0], ceiling.first), min(needs[1], ceiling.last)
    slower = [(x, share * speed) for x, speed in corners]
    curves = slower, dynamics.slowing(ceiling.start, first), dynamics.run_up(ceiling.end, last)
    return Run.through(envelope(curves, lowest=False), dynamics)
