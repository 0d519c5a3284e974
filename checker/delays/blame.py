"""Who delays whom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from checker.delays.orders import NEVER
from checker.delays.simulator import Day, Indices, Simulator
from checker.railway.motion.kinematics import Array
from checker.witness.motion import TOLERANCE

Blame = dict[tuple[str | None, str], float]
"""Seconds, by the train that causes them and the one that loses them. None is a closure."""


def blame(simulator: Simulator, day: Day) -> Blame:
    """Summed over the runs. What a leg adds to a train's lateness goes to one cause."""
    causes = [*(wiring.choice.stage.train for wiring in simulator.stages), None]
    found: Blame = defaultdict(float)
    for i, wiring in enumerate(simulator.stages):
        train = wiring.choice.stage.train
        for lost, culprits in _losses(simulator, day, i):
            counts = (lost > TOLERANCE) & (lost < NEVER / 2)
            for culprit in np.unique(culprits[counts]).tolist():
                if causes[culprit] != train:
                    found[causes[culprit], train] += float(
                        lost[counts & (culprits == culprit)].sum()
                    )
    return found


def _losses(simulator: Simulator, day: Day, i: int) -> Iterator[tuple[Array, Indices]]:
    wiring, runs = simulator.stages[i], np.arange(day.initial.shape[1])
    leg = wiring.choice.stage
    if not leg.road:
        return
    ready, clears = simulator.inputs(i, day, runs)
    if leg.first and leg.before:
        # Its vehicles came in late, or its platform was not free.
        j = simulator.number[leg.before]
        opening, culprits = simulator.stages[j], np.full(len(runs), j)
        if opening.choice.signals:
            due, signals = simulator.inputs(j, day, runs)
            held = simulator.driven(leg.before, day).times[0] > due + TOLERANCE
            culprits[held] = opening.leaders[opening.choice.hindrance(due, signals)[1]][held]
        yield ready - leg.depart - day.initial[wiring.train], culprits
    if wiring.choice.signals:
        alone, signal = wiring.choice.hindrance(ready, clears)
        arrive = simulator.driven(leg, day).times[-1]
        yield arrive - np.maximum(alone, leg.arrive), wiring.leaders[signal]
