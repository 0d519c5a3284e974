import json
import os
import subprocess
from pathlib import Path

import pytest

import checker
from checker.render.scene import ALARM
from tests.hunt.delays import opened
from tests.lines import COMMAND, ROOT, platform

ODD = "<b>a=b</b>"
SPEC = platform(100) + "".join(
    f'train "{name}": S {{ enter w at {time} speed 20  stop P depart {time + 95} dwell 30'
    f"  exit e at {time + 160} }}\n"
    for name, time in (("First", 0), (ODD, 120))
)
SPEC += "train Spare: S { optional  enter w  exit e }\n"


@pytest.fixture(scope="module")
def plan():
    return checker.verify(checker.parse(SPEC))


@pytest.fixture
def simulate(railcheck, plan):
    Path("a.rail").write_text(SPEC)
    Path("a.json").write_text(json.dumps(plan.to_json()))
    return lambda *options: railcheck("simulate", "a.rail", "a.json", *options)


def test_json_has_the_delays_and_runs_that_replay(simulate, plan):
    outcome = simulate("--late", "First=4min", "--late", f"{ODD}=10", "--json")
    document = json.loads(outcome.out)
    assert (outcome.status, outcome.err) == (0, "")
    assert document["initial"] == {"First": 240, ODD: 10}
    assert document["delays"]["First"] == pytest.approx(240, abs=0.01)
    assert [(k["by"], k["train"]) for k in document["knock_on"]] == [("First", ODD)]
    assert (document["punctuality"]["First"], document["punctual_within"]) == (0, 180)
    Path("runs.json").write_text(json.dumps({**document, "verdict": "feasible"}))
    assert checker.replay(opened(plan.spec, plan.trains), checker.read_result("runs.json")) == []


def test_the_text_says_who_is_late_and_why(simulate):
    assert simulate().out.startswith("0 of 2 trains late\nPunctuality: 100.0 % at most 3 min")
    rows = [row.split() for row in simulate("--late", "First=4min").out.splitlines()]
    assert ["First", "4:00", "4:00"] in rows
    assert rows[-1][:2] == ["First", ODD]
    assert simulate("--random", "1min", "--runs", 7).out.startswith("7 runs with seed 0: mean")


def test_one_seed_gives_one_answer(simulate):
    options = "--random", "90s", "--runs", "20", "--json", "--seed"
    command = [*COMMAND, "simulate", "a.rail", "a.json", *options, "5"]
    answers = {
        subprocess.check_output(
            command, text=True, env={**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT)}
        )
        for seed in "12"
    }
    assert answers == {simulate(*options, 5).out} != {simulate(*options, 6).out}


@pytest.mark.parametrize(
    "options",
    [
        ("a.svg",),
        ("a.svg", "--station", "P"),
        ("a.svg", "--along", "w,e", "--during", "00:10..00:30"),
        ("a.svg", "--random", "10"),
        ("a.html",),
    ],
)
def test_the_diagram_has_the_disturbed_runs(simulate, options):
    assert simulate("--late", f"{ODD}=15min", "--diagram", *options).status == 0
    picture = Path(options[0]).read_text(encoding="utf-8")
    assert "disturbed run, late" in picture
    assert ALARM in picture
    assert ODD not in picture


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--late Frist=60", "did you mean"),
        ("--late Spare=60", "does not run"),
        ("--late First=-1min", "is negative"),
        ("--late First=soon", "is no time"),
        ("--late First=nan", "is no time"),
        ("--late First=", "is no time"),
        ("--late First=9999h", "more than a week"),
        ("--late First", "a train and a time"),
        ("--late First=1 --late First=2", "two delays"),
        ("--late \x1b[2J=1", "no train called \ufffd[2J"),
        ("--random 0", "more than zero"),
        ("--random -5", "is negative"),
        ("--random inf", "is no time"),
        ("--random 60 --runs 0", "from 1 to"),
        ("--random 60 --runs 1.5", "not a valid integer"),
        ("--random 60 --seed -1", "zero or more"),
        ("--runs 5", "needs `random`"),
        ("--seed 0", "needs `random`"),
        ("--station P", "needs --diagram"),
        ("--diagram a.txt", "must end in"),
        ("--diagram a.svg --station Q", "no station called Q"),
    ],
)
def test_bad_input_is_refused(simulate, options, words):
    outcome = simulate(*options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert words.lower() in outcome.err.lower()


def test_a_result_that_is_no_witness_is_refused(simulate):
    Path("a.rail").write_text(SPEC.replace("speed 20  accel", "speed 20  allowance 5 %  accel"))
    outcome = simulate()
    assert (outcome.status, outcome.out) == (2, "")
    assert "a.json: error: is no valid witness" in outcome.err


@pytest.mark.parametrize(
    "options",
    [{"late": ["First"]}, {"late": {"First": None}}, {"random": True}, {"random": 9, "runs": 2.5}],
)
def test_the_function_refuses_bad_arguments(plan, options):
    with pytest.raises(checker.InputError):
        checker.simulate(plan.spec, plan, **options)
