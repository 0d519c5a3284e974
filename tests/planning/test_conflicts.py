"""The line has a headway of 115 s: 200 m of braking, a section of 2 km and 100 m of train."""

import json

import pytest

from checker import conflicts, load, parse
from tests.lines import line, terminus
from tests.pictures import texts

LINE = line(500, 2000, 500) + "default pace 100 %\n"


def trains(*times):
    return "".join(f"train T{i}: S {{ enter w at {t} exit e }}\n" for i, t in enumerate(times))


def sizes(text):
    return [(own.kind, own.trains, round(own.seconds, 3)) for own in conflicts(parse(text))]


def test_each_pair_is_listed_once_with_its_largest_overlap():
    assert sizes(LINE + trains(0, 100, 1000, 1090, 2000, 2080, 3000, 3115)) == [
        ("section", ("T0", "T1"), 15),
        ("section", ("T2", "T3"), 25),
        ("section", ("T4", "T5"), 35),
    ]


def test_the_copies_of_a_period_clash_too():
    assert sizes(LINE + "period 300 s\n" + trains(0, 200)) == [("section", ("T1", "T0"), 15)]
    assert sizes(LINE + "period 100 s\n" + trains(0)) == [("section", ("T0", "T0"), 15)]


def test_signalling_counts():
    text = LINE + "default buffer 10 s\ndefault overlap 100 m\n" + trains(0, 115)
    assert sizes(text) == [("section", ("T0", "T1"), 15)]


def test_other_rules_are_listed_too():
    text = line(500, 2000, 500, headway=200) + "closed x1 -- x2 1100..1200\n" + trains(0, 150, 1000)
    text += "train Late: S { enter w at 2000 exit e at ..2100 }\nrequire T0.exit > T1.exit"
    found = {(own.kind, own.trains): own.seconds for own in conflicts(parse(text))}
    assert found == {
        ("border", ("T0", "T1")): pytest.approx(50),
        ("closed", ("T2",)): pytest.approx(30, abs=0.01),
        ("request", ("Late",)): pytest.approx(55),
        ("require", ("T0", "T1")): None,
    }


@pytest.mark.parametrize(("platforms", "clashes"), [(1, True), (2, False)])
def test_a_train_takes_the_platform_that_is_free(platforms, clashes):
    text = terminus(100, platforms) + "".join(
        f"train In{i}: S {{ enter w at {300 * i} end T }}\n"
        f"train Out{i}: S {{ start T from In{i} depart {300 * i + 500} exit w }}\n"
        for i in (0, 1)
    )
    assert bool(conflicts(parse(text))) == clashes


def test_the_three_clashes_of_a_planner(shared):
    found = conflicts(load(shared / "places/three-conflicts.rail"))
    assert [{*own.trains} for own in found] == [
        {"RBe700", "ICe7"},
        {"RBw900", "ICw9"},
        {"RBe1030", "ICe10"},
    ]


def test_the_command(railcheck, tmp_path):
    (tmp_path / "a.rail").write_text(LINE + trains(0, 100), encoding="utf-8")
    outcome = railcheck("conflicts", "a.rail", "--json", "--diagram", "a.svg")
    (found,) = json.loads(outcome.out)["conflicts"]
    assert (outcome.status, found["place"], found["from"], found["to"]) == (1, "x1 -- x2", 115, 130)
    assert "a – the trains as requested" in texts("a.svg")
    assert "railcheck conflicts" in railcheck("verify", "a.rail").out
    (tmp_path / "a.rail").write_text(LINE + trains(0, 115), encoding="utf-8")
    assert railcheck("conflicts", "a.rail")[:2] == (0, "no conflicts\n")
