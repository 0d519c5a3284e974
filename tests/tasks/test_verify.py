"""Verdicts against closed forms, a second either side of the limit."""

import math
import re
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checker import load, parse, replay, verify
from checker.prove.relaxation import Relaxation, Target
from checker.railway.problem import problem_of
from checker.solvers import backends
from checker.solvers.clock import Clock
from tests.lines import SPECS, SPLIT_STATION, STATION, line, platform

LIMITS = {
    "from rest to rest": (
        line(2000) + "train A: S { enter w at 0 speed 0 exit e at ..$ speed 0 }",
        125,
    ),
    "too short for top speed": (
        line(125) + "train A: S { enter w at 0 speed 0 exit e at ..$ speed 0 }",
        30,
    ),
    "off any grid": (
        line(1234.567) + "train A: S { enter w at 17.123 exit e at $ }",
        17.123 + 1334.567 / 20,
    ),
    "through midnight": (line(2000) + "train A: S { enter w at 23:59 exit e at $ }", 86340 + 105),
    "a slow track": (
        line(1000, "200 speed 10", 1000) + "train A: S { enter w at 0 exit e at ..$ }",
        850 / 20 + 10 + 300 / 10 + 10 + 850 / 20,
    ),
    "a platform of the train's length": (
        platform(100) + "train A: S { enter w at 0 stop P dwell 30 exit e at ..$ }",
        110 + 20 + 30,
    ),
    "arrive and leave from one spot": (
        platform(500) + "train A: S { enter w at 0 stop P arrive ..70 depart 100.. exit e at ..$ }",
        100 + 10 + 1400 / 20,
    ),
    "a border headway": (
        line(500, headway=90)
        + "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at 1..$ exit e }",
        90,
    ),
    "blocks at constant speed": (
        line(1000, 1000, 1000)
        + "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at $ exit e }\n"
        + "require B.exit <= B.enter + 155",
        65,
    ),
    # A claim at speed v leaves the front v²/2 short of the signal. 10 m/s loses least: 5 s.
    "creeping up to a signal": (
        line(1000, 2000)
        + "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at 1.. exit e at ..$ }",
        155 + 105 + 5,
    ),
    "no room to stop after entering": (
        line(150, 2000)
        + "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at 1..$ speed 20 exit e }",
        2250 / 20,
    ),
    "opposing trains": (
        line(1000, 1000)
        + "train A: S { enter w at 0 exit e }\ntrain B: S { enter e at 1.. exit w at ..$ }",
        210,
    ),
    "no integrity": (
        line(2000) + "vss w -- e at 500\ntrain A: S { integrity no enter w at 0 exit e }\n"
        "train B: S { enter w at 1..$ exit e }",
        105,
    ),
    "integrity": (
        line(2000) + "vss w -- e at 500\ntrain A: S { enter w at 0 exit e }\n"
        "train B: S { integrity no enter w at 1..$ exit e }",
        30,
    ),
}


def verdict(text, **options):
    spec = parse(text)
    answer = verify(spec, **options)
    assert (replay(spec, answer) == []) == (answer.verdict == "feasible")
    return answer.verdict


@pytest.mark.parametrize("case", LIMITS)
def test_a_second_either_side(case):
    text, limit = LIMITS[case]
    assert verdict(text.replace("$", f"{limit + 1:.6f}")) == "feasible"
    assert verdict(text.replace("$", f"{limit - 1:.6f}")) == "infeasible"


@pytest.mark.parametrize("case", ["from rest to rest", "a border headway", "opposing trains"])
def test_exactly_at_the_limit(case):
    text, limit = LIMITS[case]
    assert verdict(text.replace("$", str(limit))) == "feasible"


def test_a_train_that_cannot_stop_cannot_be_slow():
    # Over 300 m between 20 m/s at either end, it slows to 10 m/s at the most.
    text = line(200) + "train A: S { enter w at 0 speed 20 exit e at $.. speed 20 }"
    assert [verdict(text.replace("$", time)) for time in ("19", "21")] == ["feasible", "infeasible"]


def test_a_rear_is_clear_while_the_front_still_stands():
    # Of two passes through the station, only the first is in time. The train fills the platform.
    text = (
        "border w  ttd a, b  track w -- a 500  track a -- b 100  track b -- p 100\n"
        "track p -> x 900  track x -> y 900  track y -> p 900  turnout p: b -> x | y\n"
        "station P: a -- b\n"
        "train A { length 100 speed 20 accel 1 decel 1\n"
        "enter w at 0 stop P depart 90..99 dwell 45 exit w }"
    )
    with Relaxation(problem_of(parse(text)), clock := Clock(30)) as relaxation:
        assert relaxation.candidate(Target(), clock).plan.courses["A"].berths == ((1, 1),)


def test_round_a_loop_a_leader_may_reach_the_points_after_its_follower():
    text = (
        "border w  ttd a, x, y  track w -- a 300  track a -- p 20  turnout p: a -> x | y\n"
        "track p -> x 20  track x -> y 3000  track y -> p 20\n"
        "train A every 1 min count 2 { length 100 speed 20 accel 1 decel 1 enter w at 0 exit w }"
    )
    with Relaxation(problem_of(parse(text), moving_block=True), clock := Clock(30)) as relaxation:
        assert relaxation.candidate(Target(), clock)


def test_moving_block_headway():
    text = (
        line(2000)
        + "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at $ speed 20 exit e }"
    )
    verdicts = [verdict(text.replace("$", time), moving_block=True) for time in ("16", "14")]
    assert verdicts == ["feasible", "infeasible"]


@settings(max_examples=20)
@given(st.integers(50, 5000), st.floats(5, 60), st.floats(0.2, 2), st.floats(0.2, 2))
def test_least_running_time(length, top, accel, decel):
    distance, lag = length + 100, (1 / accel + 1 / decel) / 2
    peak = min(top, math.sqrt(distance / lag))
    least = distance / peak + peak * lag
    stock = f"speed {top} m/s accel {accel} decel {decel}"
    text = line(length) + f"train A: S {{ {stock} enter w at 0 speed 0 exit e at ..$ speed 0 }}"
    assert verdict(text.replace("$", f"{least + 0.05:.6f}")) == "feasible"
    assert verdict(text.replace("$", f"{least - 0.05:.6f}")) == "infeasible"


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.rail")), ids=lambda path: path.name)
def test_each_example_has_the_verdict_that_it_states(path):
    answer = verify(spec := load(path))
    assert answer.verdict == re.search(r"# Expected: (\w+)", spec.text)[1]
    assert {assertion.status for assertion in answer.assertions} <= {"holds"}


def test_one_border_lets_two_trains_share_a_platform():
    assert verdict(SPLIT_STATION) == "feasible"


def test_z3_alone_is_enough(monkeypatch):
    z3 = backends.executable("z3-solver", "z3")
    monkeypatch.setattr(backends, "executable", lambda _, name: z3 if name == "z3" else None)
    assert [verdict(text) for text in (STATION, SPLIT_STATION)] == ["infeasible", "feasible"]


def test_no_time_gives_unknown_and_says_so():
    answer = verify(parse(STATION), timeout=0)
    assert answer.verdict == "unknown"
    assert "Time ran out" in answer.notes[0]


@pytest.mark.parametrize(
    ("text", "answer"), [(STATION, "unsat"), (SPLIT_STATION, "sat")], ids=["unsat", "sat"]
)
def test_the_compiled_script_runs_in_z3(railcheck, tmp_path, text, answer):
    (tmp_path / "a.rail").write_text(text.replace('"IC 7"', '"IC |7) ;"'))
    assert railcheck("compile", "a.rail", "-o", "a.smt2").status == 0
    z3 = subprocess.run(
        [backends.executable("z3-solver", "z3"), "a.smt2"], capture_output=True, text=True
    )
    assert z3.stdout.strip() == answer
