"""Each strategy and move earns its place on some spec. Budgets count work, not time."""

import contextlib
import math
from dataclasses import replace
from functools import partial

import pytest

from checker import load, parse
from checker.railway.objective import DELAY, PERIOD, TRAVEL
from checker.railway.problem import problem_of
from checker.schedule import machine
from checker.search import decide as deciding
from checker.search.improve import improve
from checker.search.incumbent import Incumbent
from checker.search.strategies import Attempt
from checker.search.thresholds import at_a_long_period
from checker.solvers.clock import SECOND, Clock, Undecided
from checker.solvers.turns import Runner, take_turns
from checker.tasks import capacity, layout
from checker.tasks.optimize import method_for
from tests.lines import ROOT, line, terminus

STRATEGIES = deciding.STRATEGIES | deciding._ON_OTHER_NETWORKS
NEEDED_BY = {
    "inserting staircases": ("specs/balloon-loop", 0),
    "counting": ("tests/faults/overloaded-line", 0),
    "sweeping for borders": ("tests/faults/small-layout", math.inf),
    "annealing the lateness": ("tests/faults/visit-of-no-time", 0),
    "refuting a jam": ("tests/faults/two-duties-layout", math.inf),
    "growing a group": ("tests/faults/slow-restart-fixed-block", 0),
    "dividing platforms": ("tests/faults/loop-order-start", math.inf),
}


@pytest.fixture(autouse=True)
def _never_compiled(monkeypatch):
    monkeypatch.setattr(machine.compiled, "is_ready", lambda: False)
    monkeypatch.setattr(machine.compiled, "kernel", lambda: None)


def work_to_decide(name, strategies, most):
    path, borders = NEEDED_BY[name]
    attempt = Attempt(problem_of(load(ROOT / f"{path}.rail"), max_vss=borders))
    runners = [Runner(n, partial(own, attempt), share) for n, (own, share) in strategies.items()]
    clock = Clock(120).part(work=most)
    with contextlib.suppress(Undecided):
        if take_turns(clock, runners):
            return clock.done
    return math.inf


@pytest.mark.parametrize("name", STRATEGIES)
def test_without_a_strategy_some_spec_takes_longer(name):
    work = work_to_decide(name, STRATEGIES, 30 * SECOND)
    others = {other: own for other, own in STRATEGIES.items() if other != name}
    assert work < work_to_decide(name, others, work + SECOND / 10)


CROWD = line(3000) + "train A: S every 0 s count 6 { enter w at 0..450 exit e }"
PAIR = line(1000, 2000) + "train A: S { enter w exit e } train B: S { speed 12 enter w exit e }"
GAINS_FROM = {
    "annealing": (
        line(2000) + "train A: S { speed 10 enter w at 0..900 exit e }"
        "train B: S every 0 s count 3 { weight 3 enter e at 1..900 exit w }",
        method_for(DELAY),
        0,
    ),
    "retiming": (
        line(1000, 1000) + "train A: S { speed 10 enter w at 0 exit e }"
        "train B: S { enter w at 110 exit e }",
        method_for(TRAVEL),
        0,
    ),
    "spreading borders": (
        line(3000) + "train A: S every 0 s count 30 { enter w exit e }",
        method_for(DELAY),
        2,
    ),
    "moving borders": (
        line(3000) + "train A: S every 0 s count 3 { enter w exit e }",
        method_for(DELAY),
        2,
    ),
    "adding a train": (
        terminus() + "train X: S every 100 s count 2"
        " { optional  enter w at 0..10  end T arrive ..200 dwell 600 s }",
        capacity.METHOD,
        1,
    ),
    "dropping borders": (CROWD, layout.METHOD, math.inf),
    "starting afresh": (CROWD, layout.METHOD, math.inf),
    "squeezing": (PAIR, method_for(PERIOD), 0),
    "trying other values": (PAIR, method_for(PERIOD), 0),
}


def test_every_move_has_its_spec():
    methods = layout.METHOD, capacity.METHOD, method_for(TRAVEL), method_for(PERIOD)
    assert {name for method in methods for name in method.moves} == GAINS_FROM.keys()


@pytest.mark.parametrize("name", GAINS_FROM)
def test_each_move_alone_improves_a_first_schedule(name):
    text, method, borders = GAINS_FROM[name]
    objective, clock = method.objective, Clock(60)
    problem = problem_of(parse(text), max_vss=borders, optional=True, weighted=objective.timed)
    start = deciding.decide(problem.mandatory(), clock)
    if objective.setting:
        start = at_a_long_period(problem, start, clock)
    best = Incumbent(problem, objective, start, objective.floor)
    first, alone = best.value, replace(method, moves={name: method.moves[name]}, provers=[])
    improve(best, alone, clock.part(work=SECOND))
    assert best.value < first - 0.5
    assert (
        problem.as_in(best.schedule)
        .plan_of(best.schedule.trips)
        .kept_by(best.schedule.trips, best.schedule.signalling)
    )
