import math

import numpy as np
import pytest

from checker import load, parse, simulate, verify
from checker.delays import study
from checker.delays.drivers import Driver, SteadyDriver
from checker.delays.legs import Leg
from checker.delays.simulator import Simulator
from checker.railway.motion.dynamics import Dynamics
from tests.lines import SPECS, line


@pytest.fixture(scope="module")
def valley():
    spec = load(SPECS / "valley.rail")
    return spec, verify(spec)


def test_a_lone_train_has_the_exponential_delay():
    spec = parse(line(1000) + "train A: S { enter w at 0 speed 20  exit e at 55 }\n")
    found = simulate(spec, verify(spec), random=120, runs=20_000, seed=3)
    ranks = {rank: -120 * math.log(1 - rank / 100) for rank in (50, 90, 95)}
    assert found.delays == pytest.approx(found.initial, abs=0.01)
    assert found.delays["A"] == pytest.approx(120, rel=0.03)
    assert found.spreads["A"].percentiles == pytest.approx(ranks, rel=0.04)
    assert found.overall.punctuality == pytest.approx(1 - math.exp(-1.5), abs=0.01)


def test_runs_driven_together_are_those_driven_one_by_one(valley):
    together = Simulator(*valley)
    initial = np.random.default_rng(1).exponential(120, (len(together.trains), 5))
    delays = together.delays(together.settle(initial))
    assert (delays > initial + 60).any()
    for late, fast in zip(initial.T, delays.T):
        exact = simulate(*valley, late=dict(zip(together.trains, late))).delays
        assert exact == pytest.approx(dict(zip(together.trains, fast)), abs=0.002)


def test_the_size_of_a_batch_changes_nothing(valley, monkeypatch):
    whole, reports = simulate(*valley, random=60, runs=6), []
    monkeypatch.setattr(study, "_MOST_TIMES", 3 * Simulator(*valley).size)
    assert simulate(*valley, random=60, runs=6, progress=reports.append) == whole
    counts = [int(report.removesuffix(" of 138 trains driven")) for report in reports]
    assert counts == sorted(counts)
    assert counts[-1] > 130


def test_chosen_delays_come_on_top_of_random_ones(valley):
    plain, more = (simulate(*valley, random=1, runs=3, late={"Up_1": late}) for late in (0, 600))
    assert more.initial == pytest.approx({**plain.initial, "Up_1": plain.initial["Up_1"] + 600})


def test_braking_for_a_limit_may_end_its_authority_just_at_a_signal():
    """At 500 m it must be down to 10 m/s, from which it would stop at 550 m."""
    road = Leg((Dynamics(1, 1), [(0, 500, 20), (500, 900, 10)], None), (0, 0), (900, 10))
    signals, marks = np.array([450.0, 550.0]), np.array([520.0, 900.0])
    clears = np.array([[100.0, 100.0], [0.0, 130.0]])
    alone, together = (
        kind(road, signals, marks).times(np.zeros(2), clears) for kind in (Driver, SteadyDriver)
    )
    assert together == pytest.approx(alone)
    assert alone[1] == pytest.approx([150, 170])
