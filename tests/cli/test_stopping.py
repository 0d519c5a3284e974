"""Time-outs and signals."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import threading
import time
from pathlib import Path

import pytest

from tests.lines import COMMAND, ENDLESS, SPECS, SPLIT_STATION

pytestmark = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="it reads /proc")


def processes(session):
    """The names of those that are alive."""
    names = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            name, _, fields = path.read_text().rpartition(")")
            state, _, _, own_session = fields.split()[:4]
            names += [name.partition("(")[2]] * (state != "Z" and int(own_session) == session)
    return names


def eventually(condition):
    return any(condition() or time.sleep(0.02) for _ in range(3000))


@pytest.mark.parametrize(
    "how", [signal.SIGINT, signal.SIGTERM, None], ids=["ctrl-c", "terminate", "time-out"]
)
def test_stopping_gives_the_best_so_far_and_leaves_no_process(tmp_path, how):
    (tmp_path / "a.rail").write_text(ENDLESS)
    terminal, stderr = pty.openpty()
    options = ["--objective", "delay", "--json", "--timeout", "300" if how else "5"]
    with subprocess.Popen(
        [*COMMAND, "optimize", tmp_path / "a.rail", *options],
        stdout=subprocess.PIPE,
        stderr=stderr,
        start_new_session=True,
    ) as child:
        os.close(stderr)
        if how:
            shown = b""
            while b"delay" not in shown:
                shown += os.read(terminal, 1024)
            os.killpg(child.pid, how)
        result = json.loads(child.communicate(timeout=120)[0])
    os.close(terminal)
    assert (child.returncode, result["verdict"]) == (0, "feasible")
    assert not result["objective"]["optimal"]
    assert ("interrupted" in str(result.get("notes"))) == bool(how)
    assert processes(child.pid) == []


@pytest.fixture
def stuck(tmp_path):
    """A command whose solvers never answer and never read their input."""
    script = (
        "from checker.cli import main; from checker.solvers import backends, smt\n"
        "smt.installed = lambda _: [backends.Backend('Z3', ('sleep', '600'), ())]\n"
        "raise SystemExit(main())"
    )
    arguments = ["verify", SPECS / "ramp.rail", "--timeout", "600"]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [COMMAND[0], "-c", script, *arguments], stdout=pipe, stderr=pipe, start_new_session=True
    ) as child:
        assert eventually(lambda: "sleep" in processes(child.pid))
        yield child
        child.kill()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGHUP], ids=["kill", "hang-up"])
def test_solvers_do_not_outlive_railcheck(stuck, how):
    stuck.send_signal(how)
    assert eventually(lambda: not processes(stuck.pid))


def test_ctrl_c_before_a_verdict_does_not_blame_the_time(stuck):
    os.killpg(stuck.pid, signal.SIGINT)
    out, err = stuck.communicate(timeout=120)
    assert (stuck.returncode, err) == (3, b"Interrupted.\n")
    assert out.startswith(b"unknown\nThe search was interrupted before")


@pytest.fixture
def hangs(monkeypatch):
    """Make a function hang until the test is over."""
    over = threading.Event()
    yield lambda name: monkeypatch.setattr(name, lambda *_, **__: over.wait(600))
    over.set()


@pytest.mark.parametrize(
    ("stage", "note"),
    [
        ("checker.cli.tasks.load", "Time ran out before the spec was read."),
        ("checker.tasks.verify.problem_of", "Time ran out before a run was found"),
    ],
    ids=["reading", "laying out"],
)
def test_the_time_out_covers_the_work_before_the_search(railcheck, hangs, stage, note):
    hangs(stage)
    status, out, _ = railcheck("verify", SPECS / "station.rail", "--timeout", "1", "--json")
    result = json.loads(out)
    assert (status, result["task"], result["verdict"]) == (3, "verify", "unknown")
    assert result["notes"][0].startswith(note)


@pytest.mark.parametrize("stage", ["scene", "graphviz"])
def test_the_time_out_covers_drawing(railcheck, hangs, monkeypatch, stage):
    if stage == "scene":
        hangs("checker.render.figures.Figures.of")
    else:
        monkeypatch.setattr("checker.render.dot._DRAW", "import time; time.sleep(600)")
    Path("a.rail").write_text(SPLIT_STATION)
    Path("a.svg").write_text("old")
    status, _, err = railcheck("verify", "a.rail", "--timeout", "2", "--diagram", "a.svg")
    assert (status, Path("a.svg").read_text()) == (3, "old")
    assert "No diagram was drawn, since time ran out" in err


def test_a_long_sweep_gives_the_steps_that_it_reached(railcheck):
    options = "--sweep", "--max-vss", 10_000, "--timeout", 5, "--json"
    result = json.loads(railcheck("capacity", SPECS / "capacity.rail", *options).out)
    *steps, last = (row["max_vss"] for row in result["sweep"])
    assert (steps, last) == ([*range(len(steps))], None)
    assert result["notes"][-1].startswith(f"The sweep got to {steps[-1]} of 10000 borders")
    assert result["objective"]["value"] >= result["sweep"][-2]["objective"]["value"]
