"""Each folder here holds specs, the results that a release wrote for them, and its surface."""

import json
from pathlib import Path

import pytest

import checker
from checker.witness.document import to_json
from tests.compatibility.surface import surface

HERE = Path(__file__).parent


def stored(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: f"{path.parent.name}/{path.stem}"
    )


def within(old, new):
    """Keys may be added, and nothing else may change."""
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


def command_for(path):
    """The arguments with which a release wrote a file."""
    lines = path.with_name("commands.txt").read_text().splitlines()
    return next(line for line in lines if line.endswith(f"> {path.name}")).split()[:-2]


@stored("surface.json")
def test_flags_and_python_names_stay(path):
    then, now = json.loads(path.read_text()), surface()
    assert {key: now.get(key) for key in then} == then
    # A parameter that a known function or class has gained must have a default.
    gained = (key for key in now.keys() - then.keys() if key.split("(")[0] in then and "(" in key)
    assert [key for key in gained if now[key]["default"] is None] == []


@stored("*.result.json")
def test_a_stored_result_opens_whole_replays_and_draws(railcheck, path):
    document = json.loads(path.read_text(encoding="utf-8"))
    spec, result = path.with_name(document.pop("spec")), checker.read_result(path)
    assert within(document, to_json(result))
    counterexamples = [a.counterexample for a in result.assertions if a.counterexample]
    for run in [result] * (result.verdict == "feasible") + counterexamples:
        assert checker.replay(checker.load(spec), run) == []
    assert railcheck("draw", spec, path, "-o", "a.html").status == 0


@stored("*.result.json")
def test_the_command_that_wrote_it_gives_the_same_answer(railcheck, path):
    then = json.loads(path.read_text(encoding="utf-8"))
    task, spec, *options = command_for(path)
    now = json.loads(railcheck(task, path.with_name(spec), *options).out)

    def answer(result):
        return (
            [result[key] for key in ("format", "task", "verdict", "moving_block")],
            [assertion["status"] for assertion in result.get("assertions", ())],
            [row["verdict"] for row in result.get("sweep", ())],
            result.get("conflict", {}).get("trains"),
        )

    assert answer(now) == answer(then)
    assert now.keys() >= then.keys()
    if objective := then.get("objective"):
        assert now["objective"]["value"] == pytest.approx(objective["value"], rel=1e-3, abs=0.5)
    if repair := then.get("conflict", {}).get("repair"):
        assert now["conflict"]["repair"].keys() >= repair.keys()


@stored("*.simulation.json")
def test_a_stored_result_gives_the_same_delays(railcheck, path):
    then = json.loads(path.read_text(encoding="utf-8"))
    task, spec, result, *options = command_for(path)
    now = json.loads(railcheck(task, path.with_name(spec), path.with_name(result), *options).out)
    assert now.keys() >= then.keys()
    for key in ("initial", "delays", "punctuality"):
        assert now[key] == pytest.approx(then[key], abs=0.01)
