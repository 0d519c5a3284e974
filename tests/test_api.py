import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

import checker
from tests.lines import SPECS, SPLIT_STATION, STATION, line


def test_calls_from_several_threads_do_not_disturb_each_other(tmp_path):
    def job(i):
        answer = checker.verify(spec := checker.parse((STATION, SPLIT_STATION)[i % 2]))
        checker.draw(spec, answer, to=tmp_path / f"{i}.svg")
        return answer.verdict

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(4))) == ["infeasible", "feasible"] * 2
    assert ["infeasible" in (tmp_path / f"{i}.svg").read_text() for i in range(4)] == [
        True,
        False,
    ] * 2


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import checker\nprint(checker.layout(checker.load({str(SPECS / 'station.rail')!r})))"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("<layout: feasible: 1 border, optimal>\n", "")


def test_an_answer_shows_its_diagram_in_jupyter():
    svg = checker.verify(checker.parse(SPLIT_STATION))._repr_svg_()
    assert svg.startswith("<svg")
    assert ">RB1<" in svg


@pytest.mark.parametrize(
    "options",
    [
        *({"max_vss": k} for k in (-1, 1.5, math.nan, math.inf, "2", None)),
        *({"timeout": seconds} for seconds in (math.nan, "soon", None)),
        {"objective": "speed"},
    ],
    ids=str,
)
def test_bad_arguments(options):
    with pytest.raises(checker.InputError, match=next(iter(options))):
        checker.optimize(checker.parse(STATION), **options)


def test_a_whole_number_of_borders_may_be_a_float():
    spec = checker.parse(line(1000) + "train A: S { enter w exit e }")
    answer = checker.optimize(spec, max_vss=1.0, sweep=True, timeout=math.inf)
    assert [row.max_vss for row in answer.sweep] == [0, 1, None]


def test_drawing_leaves_the_standard_error_of_other_threads_alone(tmp_path, capfd):
    with ThreadPoolExecutor(1) as pool:
        drawing, written = (
            pool.submit(checker.draw, checker.parse(STATION), to=tmp_path / "a.png"),
            0,
        )
        while not wait([drawing], 0.002).done:
            written += os.write(2, b".")
    drawing.result()
    assert capfd.readouterr().err == "." * written != ""


TRAIN = "train A: S { enter w at 0  exit e at ..%d }\n"
WRITERS = {
    "write_spec": lambda spec, path: checker.verify(spec).write_spec(path),
    "write_proof": lambda spec, path: checker.verify(spec).write_proof(path),
    "draw": lambda spec, path: checker.draw(spec, to=path),
    "timetable": lambda spec, path: checker.timetable(spec, checker.verify(spec), to=path),
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The working directory. It has a network, and beside it is an empty folder."""
    for name in ("study", "other"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "study")
    Path("net.rail").write_text(line(1000))
    return Path.cwd()


def test_write_spec_keeps_the_edits_made_since_the_spec_was_loaded(study):
    Path("a.rail").write_text(text := line(1000) + TRAIN % 100)
    answer = checker.layout(checker.load("a.rail"))
    Path("a.rail").write_text(text + "# edited since\n")
    with pytest.raises(checker.InputError, match="is also an input"):
        answer.write_spec("a.rail")
    assert Path("a.rail").read_text() == text + "# edited since\n"


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("link", [os.symlink, os.link], ids=["symbolic", "hard"])
@pytest.mark.parametrize("target", ["a.rail", "net.rail"])
def test_no_input_is_written_over_by_another_name_from_another_folder(study, writer, link, target):
    Path("a.rail").write_text(
        'include "net.rail"\n' + TRAIN % (9 if writer == "write_proof" else 99)
    )
    spec, before = checker.load("a.rail"), Path(target).read_text()
    os.chdir("../other")
    link(study / target, output := "out.csv" if writer == "timetable" else "out.svg")
    with pytest.raises(checker.InputError, match="is also an input"):
        WRITERS[writer](spec, output)
    assert (study / target).read_text() == before


def test_the_same_name_in_another_folder_is_another_file_with_the_same_includes(study):
    Path("a.rail").write_text('include "net.rail"\n' + TRAIN % 100)
    answer = checker.verify(checker.load("a.rail"))
    os.chdir("../other")
    answer.write_spec("a.rail")
    assert checker.load("a.rail").includes == (str(study / "net.rail"),)


def test_a_text_may_be_written_under_the_name_that_it_was_parsed_with(study):
    answer = checker.verify(checker.parse(text := line(1000) + TRAIN % 100, "new.rail"))
    answer.write_spec("new.rail")
    assert Path("new.rail").read_text() == text


@pytest.mark.parametrize(("write", "suffix"), [(checker.draw, "svg"), (checker.timetable, "csv")])
def test_a_stored_result_is_not_written_over_but_an_earlier_output_is(study, write, suffix):
    spec = checker.parse(line(1000) + TRAIN % 100)
    Path("a.json").write_text(stored := json.dumps(checker.verify(spec).to_json()))
    os.symlink("a.json", f"a.{suffix}")
    with pytest.raises(checker.InputError, match="holds a result"):
        write(spec, checker.read_result("a.json"), to=f"a.{suffix}")
    assert Path("a.json").read_text() == stored
    Path(f"b.{suffix}").write_text("earlier")
    write(spec, checker.read_result("a.json"), to=f"b.{suffix}")
    assert "earlier" not in Path(f"b.{suffix}").read_text(encoding="utf-8")


@pytest.mark.parametrize("target", ["calls.csv", "net.rail", "fleet.rail", "units.rail"])
def test_an_import_does_not_write_over_what_its_stock_includes(study, target):
    Path("net.rail").write_text(line(300, 1000, 300) + "station P: w -- x1\nstation Q: x2 -- e\n")
    Path("calls.csv").write_text("train,station,arrive,depart\nA,P,,08:00\nA,Q,08:05,\n")
    Path("fleet.rail").write_text('include "units.rail"\n')
    Path("units.rail").write_text("stock U { length 50  speed 20  accel 1  decel 1 }\n")
    before = Path(target).read_text()
    with pytest.raises(checker.InputError, match="is also an input"):
        checker.import_file("csv", "calls.csv", network="net.rail", stock="fleet.rail", to=target)
    assert Path(target).read_text() == before
