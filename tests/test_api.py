import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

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
