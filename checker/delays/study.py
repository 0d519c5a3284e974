"""One disturbed run, or many random ones. The result must be a valid witness for the spec."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from random import Random

import numpy as np

from checker.delays.arguments import Draws, checked_delays
from checker.delays.blame import Blame, blame
from checker.delays.journeys import journey_of
from checker.delays.orders import NEVER
from checker.delays.outcome import PERCENTILES, PUNCTUAL, KnockOn, Simulation, Spread
from checker.delays.periodic import as_simulated
from checker.delays.simulator import Day, Simulator
from checker.railway.motion.kinematics import Array
from checker.solvers.progress import Progress
from checker.witness.result import Result
from dsl.model import Spec
from dsl.words import counted, listed

_MOST_TIMES = 40_000_000
"""In memory at once, at eight bytes each."""


def study(
    spec: Spec,
    result: Result,
    late: Mapping[str, float | str],
    draws: Draws | None,
    progress: Callable[[str], None] | None,
) -> Simulation:
    """The run in which some trains are `late`, or runs with drawn delays on top of that."""
    spec, result = as_simulated(spec, result)
    delays = checked_delays(spec, result, late)
    simulator = Simulator(spec, result, one_by_one=not draws)
    given = [delays.get((name, None), 0.0) for name in simulator.trains]
    # A delay at a station is one at the train's first stop there.
    given += [delays.pop((name, call.halt.station), 0.0) for name, call in simulator.departures]
    if not draws:
        return _driven(simulator, spec, result, np.array(given, float)[:, None], None)
    initial, random = np.empty((len(given), draws.runs)), Random(draws.seed)
    means = [draws.mean] * len(simulator.trains) + [draws.dwell] * len(simulator.departures)
    for run in range(draws.runs):
        # Python keeps the numbers of `random()` the same in every release.
        drawn = [mean and -mean * math.log(1 - random.random()) for mean in means]
        initial[:, run] = np.add(given, drawn)
    return replace(_driven(simulator, spec, result, initial, progress), seed=draws.seed)


def _driven(
    simulator: Simulator,
    spec: Spec,
    result: Result,
    initial: Array,
    progress: Callable[[str], None] | None,
) -> Simulation:
    """`initial` has a row for each of the simulator's trains and departures, and a column a run."""
    trains, runs = len(simulator.trains), initial.shape[1]
    delays, bound, width = np.empty((trains, runs)), 0, max(_MOST_TIMES // (simulator.size + 1), 1)
    broken = np.zeros(len(spec.requirements), int)
    blamed: Blame = defaultdict(float)
    day: Day | None = None
    for first in range(0, runs, width):
        batch, day = initial[:, first : first + width], None

        def report(share: float, first: int = first, count: int = batch.shape[1]) -> None:
            if progress:
                counts = int(trains * (first + share * count)), trains * runs
                progress(Progress("{} of {} trains driven".format(*counts), "simulating", counts))

        day = simulator.settle(batch, report)
        delays[:, first : first + width] = simulator.delays(day)
        bound += int(day.bound.any(axis=0).sum())
        broken += np.array(simulator.broken(day), int)
        for pair, seconds in blame(simulator, day).items():
            blamed[pair] += seconds / runs
    delays[delays > NEVER / 2] = math.inf
    median = int(np.argsort(delays.sum(axis=0), kind="stable")[(runs - 1) // 2])
    if runs > 1 or not day:
        day = simulator.settle(initial[:, median : median + 1])
    row = {name: i for i, name in enumerate(simulator.trains)}
    journeys = {
        name: journey_of(simulator, day, simulator.trains[name])
        for name in result.trains
        if math.isfinite(delays[row[name], median])
    }
    knock_on = (KnockOn(*pair, round(seconds, 3)) for pair, seconds in blamed.items())
    stranded = [name for name in result.trains if np.isinf(delays[row[name]]).any()]
    primary: dict[str, float] = defaultdict(float)
    for name, own in zip([*row, *(name for name, _ in simulator.departures)], initial):
        primary[name] += float(own.mean())
    return Simulation(
        runs,
        {name: round(primary[name], 3) for name in result.trains},
        {name: _spread(delays[row[name]]) for name in result.trains},
        _spread(delays.ravel() if trains else np.zeros(1)),
        tuple(sorted((k for k in knock_on if k.seconds), key=lambda k: (-k.seconds, k.train))),
        Result("simulate", "feasible", result.moving_block, result.added_vss, journeys),
        notes=(*_notes(spec, stranded, bound), *_broken(spec, broken.tolist(), runs)),
    )


def _spread(delays: Array) -> Spread:
    ranks = np.percentile(delays, PERCENTILES, method="inverted_cdf").round(3).tolist()
    punctuality = float((delays.round(3) <= PUNCTUAL).mean())
    return Spread(round(float(delays.mean()), 3), dict(zip(PERCENTILES, ranks)), punctuality)


def _notes(spec: Spec, stranded: list[str], bound: int) -> tuple[str, ...]:
    notes = []
    if stranded:
        names = stranded[:5]
        if stranded[5:]:
            names.append(counted(len(stranded) - 5, "more train"))
        cause = "A closure with no end"
        if spec.period:
            cause = "A closure whose gaps are too short, both flat out and for the planned run,"
        notes.append(f"{cause} strands {listed(names)}.")
    if bound:
        notes.append(
            f"In {counted(bound, 'run')}, trains driven flat out would not settle into their "
            "planned order, so those trains keep their planned speeds."
        )
    return tuple(notes)


def _broken(spec: Spec, counts: list[int], runs: int) -> Iterator[str]:
    for requirement, count in zip(spec.requirements, counts):
        if count:
            where = f"{count} of {runs} runs" if runs > 1 else "the disturbed run"
            yield f'The requirement "{requirement.name}" is broken in {where}.'
