"""The working timetable, and its way back through `import csv`."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from checker import load, parse, timetable, verify
from dsl.printer import quoted
from tests.days import study
from tests.lines import SPECS, line

THROUGH = (
    line(1000, 200, 1000, 200, 1000)
    + "station P: x1 -- x2\nstation Q: x3 -- x4\n"
    + "train A: S { pace 100 % enter w at 08:00 speed 20 stop Q depart 08:05 dwell 30 exit e }\n"
)


def read(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def round_trip(railcheck, spec, network=None):
    Path("r.json").write_text(railcheck("verify", spec, "--json").out)
    assert railcheck("timetable", spec, "r.json", "-o", "t.csv").status == 0
    outcome = railcheck("import", "csv", "t.csv", "--network", network or spec, "-o", "back.rail")
    assert outcome.status == 0, outcome.err
    return load("back.rail")


def test_a_row_for_each_border_stop_and_station_passed():
    rows = timetable(spec := parse(THROUGH), verify(spec))
    assert [(row["station"], row["activity"], row["platform"]) for row in rows] == [
        ("w", "enter", None),
        ("P", "pass", "x1 -- x2"),
        ("Q", "stop", "x3 -- x4"),
        ("e", "exit", None),
    ]
    # At 20 m/s the front is at the middle of P after 55 s.
    assert (rows[1]["arrive"], rows[1]["depart"]) == (None, pytest.approx(28855, abs=0.01))
    assert (rows[2]["depart"], rows[2]["dwell"]) == (pytest.approx(29100, abs=0.01), 30)


def test_on_the_terminal(railcheck):
    Path("a.rail").write_text(THROUGH)
    Path("a.json").write_text(railcheck("verify", "a.rail", "--json").out)
    lines = railcheck("timetable", "a.rail", "a.json").out.splitlines()
    assert lines[2].split() == ["passes", "P", "08:00:55", "x1", "--", "x2"]


def test_a_train_that_stands_with_no_stop_to_make_waits():
    answer = verify(parse(THROUGH))
    journey = replace(answer.trains["A"], stops=())
    free = parse(THROUGH.replace("pace 100 %", "").replace("stop Q depart 08:05 dwell 30", ""))
    row = timetable(free, replace(answer, trains={"A": journey}))[2]
    (stop,) = answer.trains["A"].stops
    assert (row["activity"], row["arrive"], row["depart"]) == ("wait", stop.arrive, stop.depart)


@pytest.mark.parametrize("name", ["passing-loop", "terminus", "shuttle", "balloon-loop", "closure"])
def test_it_reads_back_as_the_same_trains(railcheck, name):
    spec = load(SPECS / f"{name}.rail")
    back = round_trip(railcheck, spec.file)

    def essentials(train):
        stops = [(stop.station, stop.dwell, stop.reverse) for stop in train.stops]
        return train.enter.vertex, stops, train.exit.vertex, train.formed_from

    assert {n: essentials(t) for n, t in back.trains.items()} == {
        n: essentials(t) for n, t in spec.trains.items()
    }
    assert (back.tracks, back.closures, back.gap) == (spec.tracks, spec.closures, spec.gap)
    assert verify(back).trains.keys() == spec.trains.keys()


def test_a_default_that_two_copied_files_give_is_copied_once(railcheck):
    Path("more.rail").write_text("default speed 25\nrequire A.enter >= 0\n")
    Path("a.rail").write_text(f'include "more.rail"\ndefault speed 25\n{THROUGH}')
    assert round_trip(railcheck, "a.rail").tracks == load("a.rail").tracks


def test_a_network_of_its_own_stays_included(railcheck):
    network, train = THROUGH.split("train A")
    Path("net.rail").write_text(network)
    Path("a.rail").write_text(f'include "net.rail"\ntrain A{train}')
    for given in ("net.rail", "a.rail"):
        back = round_trip(railcheck, "a.rail", given)
        assert ([Path(file).name for file in back.includes], [*back.trains]) == (
            ["net.rail"],
            ["A"],
        )
        assert [stop.station for stop in back.trains["A"].stops] == ["Q"]


@pytest.mark.parametrize("kind", ["single", "corridor", "hub"])
def test_a_study_reads_back_and_verifies(railcheck, shared, kind):
    Path("a.rail").write_text(study(shared / "tools/studies.py", kind, 16, 4))
    assert verify(round_trip(railcheck, "a.rail")).trains.keys() == load("a.rail").trains.keys()


@pytest.mark.parametrize(
    "name", ["=1+1", "+A", "-A", "@A", "'=A", "a;=1", '=HYPERLINK("x")', "Zürich, 1"]
)
def test_no_name_becomes_a_formula_and_each_comes_back(railcheck, name):
    text = THROUGH.replace(" A:", f" {quoted(name)}:").replace(" Q", f" {quoted(name)}")
    Path("a.rail").write_text(text, encoding="utf-8")
    back = round_trip(railcheck, "a.rail")
    cells = [part for row in read("t.csv") for cell in row.values() for part in cell.split(";")]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert [stop.station for stop in back.trains[name].stops] == [name]


def test_only_a_valid_witness_has_a_timetable(railcheck):
    Path("a.rail").write_text(THROUGH)
    Path("a.json").write_text(railcheck("verify", "a.rail", "--json").out)
    Path("b.rail").write_text(THROUGH.replace("speed 20  accel", "speed 19  accel"))
    Path("c.json").write_text(railcheck("verify", SPECS / "station.rail", "--json").out)
    for arguments, cause in (
        (("b.rail", "a.json"), "is no valid witness for b.rail"),
        ((SPECS / "station.rail", "c.json"), "has no runs, since its verdict is infeasible"),
        (("a.rail", "a.json", "-o", "t.xlsx"), "must end in .csv"),
        (("a.rail", "a.json", "-o", "a.json"), "is also an input"),
    ):
        outcome = railcheck("timetable", *arguments)
        assert (outcome.status, outcome.out, cause in outcome.err) == (2, "", True)
