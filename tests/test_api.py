import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import checker
from tests.lines import SPECS, SPLIT_STATION, STATION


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


@pytest.mark.parametrize("options", [{"max_vss": -1}, {"objective": "speed"}])
def test_bad_arguments(options):
    with pytest.raises(checker.InputError, match=next(iter(options))):
        checker.optimize(checker.parse(STATION), **options)
