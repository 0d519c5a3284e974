import time
from types import SimpleNamespace

import pytest

from checker import capacity, layout, load, optimize, parse, replay, verify
from checker.solvers import clock
from tests.lines import ROOT, SPLIT_STATION, STATION, line, platform

TWO = "train A: S { enter w at 0..100 exit e }\ntrain B: S { enter w at 0..300 exit e at ..500 }\n"


def test_a_full_station_leaves_the_unrelated_train_out():
    spec = parse(STATION + "train Late: Railcar { enter west at 09:00 exit east }", "a.rail")
    conflict = verify(spec).conflict
    assert (conflict.trains, conflict.minimal) == (("RB1", "RB2", "IC 7"), True)
    assert conflict.reasons == (
        "RB1, RB2 and IC 7 must all stand in Hillbrook at 08:05, which has 2 sections.",
    )
    assert {demand.span.text.split()[0] for demand in conflict.demands} == {"stop"}
    assert conflict.repair.text.startswith("Feasible if RB2 may arrive at Hillbrook")
    assert "Late" in conflict.repair.witness.trains
    assert "railcheck layout" in conflict.hint


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            line(500).replace("--", "->") + "train A: S { enter e exit w }",
            "There is no route for A from e to w.",
        ),
        (
            platform(80) + "train A: S { enter w stop P exit e }",
            "A is 100 m long, but the longest platform of P is 80 m.",
        ),
        (
            platform(100)
            + "train A: S { enter w at 08:00 stop P arrive ..08:01 exit e at ..09:00 }",
            "A needs at least 1:05 from w to P, but has 1:00.",
        ),
        (
            platform(100) + "train A: S { enter w stop P arrive 100 depart 130 dwell 45 exit e }",
            "A needs at least 45 s at P, but has 30 s.",
        ),
        (
            line(500, headway=90) + "train A: S every 1 min count 2 { enter w at 08:00 exit e }",
            "A_1 and A_2 must both pass w within 1:00, but its headway is 1:30.",
        ),
        (
            line(1000, 1000)
            + "train A: S { enter w at 10 exit e }\ntrain B: S { enter e at 10 exit w }",
            "A and B meet head-on and end in a deadlock, however they run. For example, from "
            "00:01:10 A waits at x1 for B; B waits at x1 for A.",
        ),
        (
            line(2000) + "train A: S { enter w at 10 exit e }\ntrain B: S { enter e at 20 exit w }",
            "A and B would meet head-on between w and e",
        ),
        (
            line(2000) + "train A: S every 30 count 2 { enter w at 10 exit e }",
            "A_1 and A_2 both need the section between w and e at 00:00:40",
        ),
        (
            line(50) + "train A: S { enter w speed 0 exit e speed 20 }",
            "A cannot enter at 0 km/h and exit at 72 km/h",
        ),
        (
            line(2000) + TWO + "require A.exit < A.enter + 100",
            'The requirement "A.exit < A.enter + 100" cannot be met by A.',
        ),
    ],
    ids=range(10),
)
def test_reasons(text, reason):
    conflict = verify(parse(text)).conflict
    assert conflict.reasons[0].startswith(reason)
    assert conflict.minimal


def test_only_the_requests_that_matter_and_the_least_repair():
    text = (
        platform(100)
        + "train A: S {\nenter w at 08:00\nstop P arrive ..08:01\nexit e at ..09:00\n}"
    )
    conflict = verify(parse(text)).conflict
    assert [(demand.text, demand.span.text) for demand in conflict.demands] == [
        ("A enters at w at 08:00 or later", "enter w at 08:00"),
        ("A arrives at P by 08:01", "stop P arrive ..08:01"),
    ]
    assert conflict.repair.text == "Feasible if A may arrive at P 5 s later."


def test_a_repair_mends_every_conflict():
    text = line(2000) + "train A: S every 1 h count 3 { enter w at 10 exit e at ..100 }"
    repair = verify(parse(text)).conflict.repair
    assert sorted((w.train, w.seconds) for w in repair.widenings) == [
        (f"A_{i}", 15) for i in (1, 2, 3)
    ]


@pytest.mark.parametrize("task", [verify, layout, optimize, capacity])
def test_requirements_bind_in_every_task(task):
    spec = parse(line(2000) + TWO + "require B.exit + 30 <= A.exit")
    answer = task(spec, timeout=5)
    assert answer.verdict == ("feasible" if task is layout else "infeasible")
    spec = parse(line(2000) + TWO + "require B.enter >= A.exit + 1 min and A.pass(e) > 150")
    trains = task(spec, timeout=5).trains
    assert trains["B"].run[0][0] >= trains["A"].run[-1][0] + 60 - 1e-3 > 210


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("A.exit <= B.enter", "holds"),
        ("A.exit < B.enter", "unknown"),  # Only a tie breaks it.
        ("A.exit + 0.01 < B.enter", "violated"),
        ("A.exit >= A.enter + 105", "holds"),
        ("A.exit > A.enter + 106", "violated"),
        ("A.enter <= 100 and B.exit <= 500", "holds"),
        ("B.exit < 499", "violated"),
        ("B.enter > 200 implies B.exit > 304", "holds"),
        ("A.pass(w) == A.enter", "violated"),
        ("A.via(e) and not A.exit == B.exit", "holds"),
    ],
)
def test_assertions(claim, status):
    spec = parse(line(2000) + TWO + f"assert {claim}")
    (assertion,) = verify(spec).assertions
    assert (assertion.name, assertion.status) == (claim, status)
    assert status != "violated" or replay(spec, assertion.counterexample) == []


def test_a_comparison_whose_event_does_not_happen_is_false():
    claims = """
        assert RB1.pass(s1) >= 0
        assert RB1.pass(s1) >= 0 or RB1.via(n1)
        assert RB1.via(n1) and RB2.via(n1)
    """
    statuses = [assertion.status for assertion in verify(parse(SPLIT_STATION + claims)).assertions]
    assert statuses == ["violated", "holds", "holds"]


def test_assertions_are_not_checked_on_an_infeasible_spec():
    answer = verify(parse(STATION + "assert RB1.enter >= 0"))
    assert [assertion.status for assertion in answer.assertions] == ["unknown"]
    assert answer.notes == ("The assertions were not checked.",)


@pytest.mark.parametrize("case", ["explain-irrelevant-requires", "explain-one-require-of-many"])
def test_a_slow_machine_blames_the_same_trains_and_requirements(monkeypatch, case):
    def blamed():
        conflict = verify(load(ROOT / f"tests/faults/{case}.rail"), timeout=1e9).conflict
        rules = [demand.text for demand in conflict.demands if demand.kind == "require"]
        return conflict.trains, conflict.minimal, rules, "deadlock" in conflict.reasons[0]

    usual = blamed()
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 1e4 * time.monotonic()))
    assert blamed() == usual


def test_a_conflict_that_was_cut_short_is_not_called_minimal(monkeypatch):
    monkeypatch.setattr("checker.explain.shrinking.try_deciding", lambda *_: None)
    conflict = verify(parse(line(2000) + TWO + "require B.exit + 30 <= A.exit")).conflict
    assert not conflict.minimal
    assert "require" not in [demand.kind for demand in conflict.demands]
