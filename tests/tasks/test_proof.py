"""Yices finds each proof. Z3 then reads the file, as a program of its own."""

import re
import subprocess
from pathlib import Path

import pytest

import checker
from checker.solvers.backends import executable
from tests.lines import SPECS, SPLIT_STATION, STATION, line, platform, terminus

PAIR = "train A: S { enter w at 0 speed 20 exit e }\ntrain B: S { enter w at ? speed 20 exit e }\n"
CROWD = "".join(f"train T{i}: S {{ length {100 + i} enter w at 0..? exit e }}\n" for i in range(22))
STANDS = "".join(
    f"train T{i}: S {{ enter w stop P arrive ..{3000 - i} depart {3001 + i}.. exit e }}\n"
    for i in range(6)
)
STOCK = line(1).split("\n")[-2] + "\n"
CONFLICTS = {
    "running time": (
        "verify",
        line(1000) + "train A: S { enter w at 0 exit e at ..54 }",
        "A: its request to exit",
    ),
    "section": (
        "verify",
        line(1000) + PAIR.replace("?", "50"),
        "A and B: one after the other in the section between w and e",
    ),
    "headway": ("layout", line(1000, headway=90) + PAIR.replace("?", "80"), "A and B: the headway"),
    "platforms": ("verify", STATION, "IC 7: it stands at a platform of Hillbrook"),
    "head on": (
        "verify",
        line(500, 500) + "train A: S { enter w at 0 exit e } train B: S { enter e at 0 exit w }",
        "A and B: one after",
    ),
    "order kept": (
        "verify",
        line(*[500] * 4) + "train A: S { enter w at 0 exit e } train B: S { enter e at 0 exit w }",
        "A and B: they cannot change places next to",
    ),
    "closure": (
        "verify",
        line(1000) + "closed w -- e 0..100 train A: S { enter w at 50 exit e }",
        "A: it keeps out of a closure",
    ),
    "requirement": (
        "verify",
        line(1000) + PAIR.replace("?", "99") + 'require "late" B.exit < A.exit',
        "required: late",
    ),
    "turnround": (
        "verify",
        terminus()
        + "train A: S { enter w at 0 end T }\n"
        + "train B: S { start T from A depart ..90 dwell 60 exit w }",
        "A and B: they have the same vehicles",
    ),
    "period": ("verify", (SPECS / "metro.rail").read_text(), "M: one after the other"),
    "too few borders": (
        "optimize --max-vss 1",
        line(3000) + PAIR.replace("?", "30") + "require A.exit < 156 and B.exit < 186",
        "borders may be added",
    ),
    "moving block": (
        "verify --moving-block",
        line(1000) + PAIR.replace("?", "5"),
        "A: its request to enter",
    ),
    "no route": ("verify", platform(50) + "train A: S { enter w stop P exit e }", "A: it"),
    "overload": ("verify", line(1000) + CROWD.replace("?", "1000"), "counted: only so much"),
    "queue": ("verify", line(300, 2000) + CROWD.replace("?", "2000"), "between x1 and e"),
    "overloaded blocks": (
        "optimize --max-vss 2",
        line(3000) + CROWD.replace("?", "900"),
        "pass block 3",
    ),
    "overloaded point": ("layout", line(3000) + CROWD.replace("?", "90"), "pass block 1"),
    "all at once": (
        "verify",
        "line L single 2 km from w to e { station P at 1 km platforms 5 }\n" + STOCK + STANDS,
        "at one instant",
    ),
}


def z3(text):
    command = [executable("z3-solver", "z3"), "-in"]
    return subprocess.run(command, input=text.encode(), capture_output=True).stdout.decode().strip()


@pytest.mark.parametrize("kind", CONFLICTS)
def test_another_solver_confirms_it(railcheck, kind):
    command, text, named = CONFLICTS[kind]
    Path("a.rail").write_text(text, encoding="utf-8")
    assert railcheck(*command.split(), "a.rail", "--proof", "a.smt2", "--json").status == 1
    script = Path("a.smt2").read_text(encoding="utf-8")
    assert z3(script) == "unsat"
    names = re.findall(r"(?m)^\(assert .*:named \|(.*)\|\)\)$", script)
    assert len(names) == script.count("(assert ") < 100
    assert any(named in name for name in names), names


def test_a_proof_turns_on_its_requests(railcheck):
    railcheck("verify", SPECS / "station.rail", "--proof", "a.smt2")
    assert z3(re.sub(r".*RB1: its request to depart.*", "", Path("a.smt2").read_text())) == "sat"


def test_names_stay_text(railcheck):
    name = "Zü|r)) (assert false) \\\\ %7C;\x1b"
    Path("a.rail").write_text(
        f'title "{name}"\n' + line(1000) + PAIR.replace("?", "50").replace("B", f'"{name}"'),
        encoding="utf-8",
    )
    railcheck("verify", "a.rail", "--proof", "a.smt2")
    script = Path("a.smt2").read_text(encoding="utf-8")
    assert z3(script) == "unsat" and "\x1b" not in script
    assert "Z%C3%BC%7Cr)) (assert false) %5C %257C;%1B: its request" in script
    assert z3(re.sub(".*one after the other.*", "", script)) == "sat"


def test_another_verdict_says_why_and_leaves_the_file(railcheck):
    Path("a.rail").write_text(SPLIT_STATION, encoding="utf-8")
    Path("a.smt2").write_text("mine")
    outcome = railcheck("verify", "a.rail", "--proof", "a.smt2")
    assert outcome.status == 0 and "No proof was written: the verdict is `feasible`" in outcome.err
    with pytest.raises(checker.InputError, match="only `infeasible` has a proof"):
        checker.verify(checker.load("a.rail")).write_proof("a.smt2")
    assert Path("a.smt2").read_text() == "mine"


def test_with_no_time_left_there_is_no_file(tmp_path):
    with pytest.raises(TimeoutError):
        checker.verify(checker.parse(STATION), brief=True).write_proof(tmp_path / "a", timeout=0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments", ["a.rail --proof a.rail", "a.rail a.rail --proof b", "a.rail --proof no/b"]
)
def test_a_bad_output_is_refused_before_the_work(railcheck, arguments):
    Path("a.rail").write_text(STATION, encoding="utf-8")
    outcome = railcheck("verify", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
