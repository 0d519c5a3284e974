"""The journeys of a settled run, in the form of a result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from checker.delays.legs import HAIR
from checker.delays.simulator import Day, Simulator
from checker.delays.stages import Part, Stage
from checker.witness.result import Journey, Point


def journey_of(simulator: Simulator, day: Day, parts: list[Part]) -> Journey:
    """`day` is of a single run."""

    def time(stage: Stage, mark: int) -> float:
        return float(simulator.driven(stage, day).times[mark, 0])

    journey = None
    for part in reversed(parts):
        run: list[Point] = []
        for leg in part.legs:
            i = simulator.number[leg]
            inputs = simulator.inputs(i, day, np.zeros(1, np.intp))
            run += simulator.stages[i].choice.run(*inputs, simulator.driven(leg, day))
        if part.opening:
            run.insert(0, (time(part.opening, 0), part.rests[0], 0.0))
        if part.closing:
            run.append((time(part.closing, 0), part.rests[-1], 0.0))
        stops = tuple(
            replace(halt, arrive=time(before, -1), depart=time(after, 0))
            for halt, before, after in part.calls
        )
        journey = Journey(part.plan.journey.route, _in_order(run), stops, journey)
    assert journey
    return journey


def _in_order(points: Iterable[Point]) -> tuple[Point, ...]:
    """Where two legs meet they have the same point, but for rounding."""
    run: list[Point] = []
    for time, x, speed in (map(float, point) for point in points):
        # The least speed adds up over a long stand, so a point of rest is always kept.
        if not run or speed != run[-1][2] or max(time - run[-1][0], abs(x - run[-1][1])) > HAIR:
            run.append((max(time, run[-1][0]) if run else time, x, speed))
    return tuple(run if run[1:] else run * 2)
