import io
import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from checker import api
from checker.cli.terminal import progress
from checker.solvers.progress import Progress
from tests.lines import SPECS, SPLIT_STATION, STATION


@pytest.mark.parametrize(
    ("text", "status", "first_line"),
    [
        (SPLIT_STATION, 0, "feasible"),
        (STATION, 1, "infeasible"),
        (SPLIT_STATION + "assert RB1.exit < 08:00", 1, "feasible: 1 assertion violated"),
    ],
    ids=range(3),
)
def test_verdict_and_exit_status(railcheck, text, status, first_line):
    Path("a.rail").write_text(text)
    outcome = railcheck("verify", "a.rail")
    assert (outcome.status, outcome.out.splitlines()[0], outcome.err) == (status, first_line, "")


def test_the_timetable_has_clock_times_and_platforms(railcheck):
    rows = [
        row.split() for row in railcheck("verify", SPECS / "night-junction.rail").out.splitlines()
    ]
    assert ["N_1", "enters", "at", "west", "23:50:00"] in rows
    assert ["Żory", "Halt", "24:08:17", "24:08:47", "halt1", "--", "halt2"] in rows


def test_json_replay_and_draw(railcheck):
    outcome = railcheck("layout", SPECS / "station.rail", "--json", "--write-spec", "b.rail")
    result = json.loads(outcome.out)
    assert (result["format"], result["task"]) == (1, "layout")
    assert result["objective"] == {"name": "vss", "value": 1, "bound": 1, "optimal": True}
    assert railcheck("verify", "b.rail").status == 0

    needed = {
        key: result[key] for key in ("format", "verdict", "moving_block", "added_vss", "trains")
    }
    Path("r.json").write_text(json.dumps(needed))
    assert railcheck("replay", SPECS / "station.rail", "r.json")[:2] == (0, "valid\n")
    assert railcheck("draw", SPECS / "station.rail", "r.json", "-o", "r.svg").status == 0
    assert "added VSS border" in Path("r.svg").read_text()

    Path("r.json").write_text(json.dumps(needed | {"added_vss": []}))
    outcome = railcheck("replay", SPECS / "station.rail", "r.json", "--diagram", "r.svg")
    assert outcome.status == 1
    assert "RB2 claims section" in outcome.out
    assert "1. separation" in Path("r.svg").read_text()
    assert railcheck("replay", SPECS / "station.rail", "r.json", "--moving-block").status == 0


def test_several_specs_give_a_line_each_and_the_worst_status(railcheck):
    good, bad = SPECS / "passing-loop.rail", SPECS / "station.rail"
    assert railcheck("verify", good, bad)[:2] == (1, f"{good}: feasible\n{bad}: infeasible\n")
    outcome = railcheck("verify", "--json", "missing.rail", good)
    rows = [json.loads(row) for row in outcome.out.splitlines()]
    assert outcome.status == 2
    assert [(row["spec"], row.get("verdict")) for row in rows] == [
        ("missing.rail", None),
        (str(good), "feasible"),
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("verify missing.rail", "missing.rail: error: cannot be read"),
        ("verify .", "cannot be read"),
        ("verify bad.rail --json", "bad.rail:1:14: error"),
        ("lint bad.rail", "bad.rail:1:14: error"),
        ("verify empty.rail", "declares no track"),
        ("verify a.rail --diagram a.gif", "must end in .svg"),
        ("verify a.rail --diagram no/a.svg", "its folder does not exist"),
        ("verify a.rail --timeout -1", "--timeout"),
        ("verify a.rail --timeout nan", "--timeout"),
        ("layout a.rail --moving-block", "No such option"),
        ("optimize a.rail --max-vss -1", "--max-vss"),
        ("compile a.rail -o a.rail", "is also an input"),
        ("replay a.rail a.rail", "not valid JSON"),
        ("import mtct . -o b.rail", "tracks.graphml: error: cannot be read"),
    ],
)
def test_bad_input(railcheck, arguments, cause):
    for name, text in (("a", STATION), ("bad", "track a -- b 0"), ("empty", "")):
        Path(f"{name}.rail").write_text(text)
    outcome = railcheck(*arguments.split())
    assert outcome.status == 2
    assert cause in outcome.err
    assert "--json" not in arguments or not outcome.out


def test_lint_json(railcheck):
    Path("a.rail").write_text("track a -- b 5 speed 120")
    outcome = railcheck("lint", "--json", "a.rail")
    (found,) = json.loads(outcome.out)["diagnostics"]
    assert (outcome.status, found["severity"], found["line"], found["column"]) == (
        0,
        "warning",
        1,
        22,
    )


def test_a_witness_that_fails_replay_is_a_bug_and_no_verdict(railcheck, monkeypatch):
    monkeypatch.setattr(
        "checker.search.witnesses.replay", lambda *_: [api.Fault("motion", "It flies.")]
    )
    outcome = railcheck("verify", SPECS / "passing-loop.rail")
    assert (outcome.status, outcome.out) == (70, "")


def test_names_cannot_steer_the_terminal(railcheck):
    Path("a.rail").write_text(SPLIT_STATION.replace("IC 7", "IC\x1b[2J[red]7"))
    assert "IC\ufffd[2J[red]7" in railcheck("verify", "a.rail").out


def test_help_lint_and_replay_load_no_solver():
    script = (
        "import sys; from checker.cli import main\n"
        f"main(['--help']); main(['lint', {str(SPECS / 'station.rail')!r}])\n"
        "print([m for m in ('pysmt', 'z3', 'highspy', 'numpy', 'pygraphviz') if m in sys.modules])"
    )
    assert subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True
    ).stdout.endswith("[]\n")


def test_a_terminal_shows_a_bar(monkeypatch):
    shown = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "[#####---------------] 10 of 40 trains placed, up to 09:30" in text:
                shown.set()

    monkeypatch.setattr("sys.stderr", Terminal())
    with progress("starting", None) as report:
        report(Progress("10 of 40 trains placed, up to 09:30", count=(10, 40)))
        assert shown.wait(60)
