"""A failing machine is neither a verdict nor a bug."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import checker
from checker.solvers import backends
from tests.lines import COMMAND, SPECS, STATION

Z3 = backends.executable("z3-solver", "z3")
BROKEN = {
    "killed": ("kill -9 $$", "was killed by SIGKILL"),
    "gives up": ("exit 5", "stopped with exit status 5"),
    "old": ("""echo '(:version "2.1.0")'; echo unsat; echo @""", "is version 2.1.0"),
    "banner": (f'echo "Welcome"; exec {Z3} -in', "unexpected output: 'Welcome'"),
    "bytes": (r"printf '\377\033[2J\n'; sleep 600", "unexpected output"),
    "flood": ("yes unsat", "unexpected output: 'unsat'"),
    "unknown": ("""echo '(:version "9.9")'; echo unknown; cat""", "unexpected output: 'unknown'"),
    "no model": (
        """printf '(:version "9.9")\\nsat\\n@\\n()\\n@\\n'; sleep 600""",
        "unexpected output",
    ),
    "not executable": (None, "cannot be started: permission denied"),
}


def stand_in(tmp_path, script):
    path = tmp_path / "solver"
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755 if script else 0o644)
    return str(path)


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_solver_is_named(railcheck, tmp_path, monkeypatch, kind):
    script, cause = BROKEN[kind]
    path = stand_in(tmp_path, script)
    monkeypatch.setattr(backends, "executable", lambda *_: path)
    status, out, err = railcheck("verify", SPECS / "station.rail", "--json")
    assert (status, json.loads(out)["verdict"]) == (3, "unknown")
    assert cause in err
    assert "\x1b" not in err
    with pytest.raises(checker.RailcheckError, match="the solver Z3"):
        checker.verify(checker.parse(STATION))


def test_the_other_solver_steps_in_with_a_warning(railcheck, tmp_path, monkeypatch, caplog):
    yices = stand_in(tmp_path, "kill -9 $$")
    monkeypatch.setattr(backends, "executable", lambda _, name: Z3 if name == "z3" else yices)
    assert railcheck("verify", SPECS / "station.rail").status == 1
    (warning,) = caplog.messages
    assert warning.endswith("SIGKILL, perhaps for lack of memory, so Z3 answered in its place")


def test_no_solver_at_all(railcheck, monkeypatch):
    monkeypatch.setattr(backends, "executable", lambda *_: None)
    status, _, err = railcheck("verify", SPECS / "station.rail")
    assert (status, "no SMT solver is installed" in err) == (3, True)


def test_a_crash_of_graphviz_leaves_the_old_picture(railcheck, monkeypatch):
    monkeypatch.setattr("checker.render.dot._DRAW", "import os; os.kill(os.getpid(), 11)")
    Path("a.png").write_text("old")
    outcome = railcheck("draw", SPECS / "station.rail", "-o", "a.png")
    assert outcome == (3, "", "error: Graphviz was killed by SIGSEGV\n")
    assert Path("a.png").read_text() == "old"


@pytest.mark.parametrize(
    ("command", "stage"),
    [("layout", "checker.tasks.layout.problem_of"), ("lint", "dsl.reader.parse_tree")],
)
def test_exhausted_memory(railcheck, monkeypatch, command, stage):
    monkeypatch.setattr(stage, lambda *_, **__: bytearray(2**62))
    status, _, err = railcheck(command, SPECS / "station.rail")
    assert (status, err.endswith("error: out of memory\n")) == (3, True)


@pytest.mark.parametrize("megabytes", [100, 120, 160, 180])
def test_too_little_address_space_for_the_libraries(megabytes):
    limited = ["sh", "-c", f'ulimit -v {megabytes}000; exec "$@"', "sh", *COMMAND]
    ran = subprocess.run([*limited, "verify", SPECS / "station.rail"], capture_output=True)
    assert (ran.returncode, b"memory" in ran.stderr) == (3, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("arguments", ["verify passing-loop.rail", "lint station.rail", "--help"])
def test_a_full_disk_behind_standard_output(arguments):
    with open("/dev/full", "w") as full:
        command = [*COMMAND, *arguments.split()]
        ran = subprocess.run(command, cwd=SPECS, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ran.returncode == 2
    assert ran.stderr == "standard output: error: cannot be written: no space left on device\n"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [("verify passing-loop.rail", 0), ("verify station.rail", 1), ("lint no.rail", 2), ("-h", 0)],
)
def test_a_closed_pipe_loses_neither_the_diagram_nor_the_status(tmp_path, arguments, status):
    reading, writing = os.pipe()
    os.close(reading)
    drawn = arguments.startswith("verify")
    command = [*COMMAND, *arguments.split(), *["--diagram", tmp_path / "a.svg"] * drawn]
    ran = subprocess.run(command, cwd=SPECS, stdout=writing, stderr=writing)
    os.close(writing)
    assert (ran.returncode, (tmp_path / "a.svg").exists()) == (status, drawn)
