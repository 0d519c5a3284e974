from collections import Counter

import pytest

from checker.solvers.clock import SECOND, Clock, OutOfTime
from checker.solvers.turns import Runner, take_turns

STEP = SECOND / 100


def counting(log, name, steps=None, stalls=True):
    def run(clock):
        if stalls:
            clock.stalled()
        while steps is None or log.count(name) < steps:
            log.append(name)
            clock.check(STEP)
        return name

    return run


def test_work_is_shared_as_asked_and_in_the_same_order_every_time():
    logs = [], []
    for log in logs:
        runners = Runner("a", counting(log, "a", 300), 3.0), Runner("b", counting(log, "b"))
        assert take_turns(Clock(60), runners) == "a"
    assert logs[0] == logs[1]
    assert Counter(logs[0])["b"] == pytest.approx(100, abs=10)


def test_the_first_runs_alone_until_it_stalls():
    log = []
    runners = Runner("a", counting(log, "a", 50, stalls=False)), Runner("b", counting(log, "b", 1))
    assert take_turns(Clock(60), runners) == "a"
    assert "b" not in log


def test_progress_earns_turns():
    log = []

    def advancing(clock):
        for _ in range(200):
            clock.check(STEP)
            clock.advanced()
        return "done"

    take_turns(Clock(60), [Runner("idle", counting(log, "idle")), Runner("busy", advancing)])
    assert len(log) < 20


def test_a_fault_ends_all_runners_and_is_raised():
    with pytest.raises(ZeroDivisionError):
        take_turns(Clock(60), [Runner("a", counting([], "a")), Runner("b", lambda _: 1 / 0)])


def test_a_budget_ends_them_too():
    with pytest.raises(OutOfTime):
        take_turns(Clock(60).part(work=SECOND), [Runner(n, counting([], n)) for n in "ab"])
