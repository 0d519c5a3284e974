"""Disturbed runs of the planted worlds, judged by `replay`."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from checker import replay, simulate
from checker.delays.simulator import Simulator
from checker.witness.occupancy import holds
from checker.witness.sections import Sections
from checker.witness.trip import trips_of
from dsl.model import Gate, Stop


def opened(spec, names):
    """What a disturbed run must still obey: no windows, allowance, pace or buffer."""
    trains = {
        name: replace(
            train,
            enter=Gate(train.enter.vertex),
            exit=Gate(train.exit.vertex),
            stops=tuple(Stop(s.station, dwell=s.dwell, reverse=s.reverse) for s in train.stops),
            pace=0.0,
            allowance=0.0,
        )
        for name, train in spec.trains.items()
        if name in names
    }
    return replace(spec, trains=trains, requirements=(), buffer=0.0)


def orders(spec, result, names):
    """The vehicles that go through each section that trains cannot share, in turn."""
    sections, claims = Sections(spec, result.added_vss), defaultdict(list)
    for name in names:
        for part in holds(sections, trips_of(spec, name, result.trains[name])):
            for hold in part:
                if not (result.moving_block and sections.breakable(hold.ttd)):
                    claims[hold.section].append((hold.claim, hold.release, name[0]))
    return {section: [name for *_, name in sorted(own)] for section, own in claims.items()}


def check_disturbed(spec, plan, late):
    simulation = simulate(spec, plan, late=late)
    runs = simulation.disturbed
    stranded = {name for name, delay in simulation.delays.items() if delay == math.inf}
    assert runs.trains.keys() == plan.trains.keys() - stranded
    assert not stranded or any(closure.end == math.inf for closure in spec.closures)
    free = opened(spec, runs.trains)
    assert replay(free, runs) == []
    assert orders(free, runs, runs.trains) == orders(spec, plan, runs.trains)
    for name, journey in runs.trains.items():
        train, planned = spec.trains[name], plan.trains[name]
        trips = list(zip(trips_of(free, name, journey), trips_of(spec, name, planned), strict=True))
        for trip, before in trips:
            assert trip.journey.route == before.journey.route
            assert trip.motion.start >= before.motion.start - 1e-3
            for halt, due in zip(trip.halts, before.halts, strict=True):
                assert halt.depart >= due.depart - 1e-3
                assert abs(trip.motion.front(halt.arrive) - before.motion.front(due.arrive)) < 2e-3
        sets_off, due = (
            j.stops[0].depart if train.starts else j.run[0][0] for j in (journey, planned)
        )
        assert sets_off >= due + late.get(name, 0) - 1e-3
        ends, due = (t.halts[-1].arrive if train.ends else t.motion.end for t in trips[-1])
        assert abs(simulation.delays[name] - max(ends - due, 0)) < 2e-3
    return simulation


def a_disturbed_run_obeys_the_rules(trial):
    (spec, added), random = trial.bare(), trial.random
    plan = replace(trial.world.run, added_vss=added)
    trial.read(spec, "verify" + " --moving-block" * trial.moving_block)
    assert set(check_disturbed(spec, plan, {}).delays.values()) == {0}
    names = sorted(plan.trains)
    initial = [
        [random.choice([0, 1, 1]) * random.expovariate(1 / mean) for mean in (1, 30, 300)]
        for _ in names
    ]
    together = Simulator(spec, plan)
    delays = together.delays(together.settle(np.array(initial)))
    for late, fast in zip(zip(*initial), delays.T):
        exact = check_disturbed(spec, plan, dict(zip(names, late))).delays
        for name, delay in zip(names, fast):
            assert abs(exact[name] - delay) < 0.01 or (exact[name] == math.inf and delay > 1e7)
