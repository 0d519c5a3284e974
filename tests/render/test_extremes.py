"""Names and networks at the ends of what a picture can hold."""

import os
import struct
import subprocess
from pathlib import Path

import pytest

from checker import draw, parse
from checker.render.scene import Caption, Scene, Shape
from tests.lines import COMMAND, SPECS


def pixels(path):
    return struct.unpack(">II", Path(path).read_bytes()[16:24])


@pytest.mark.parametrize("name", ["", " ", "x" * 20_000], ids=["empty", "blank", "huge"])
def test_any_name_can_be_drawn(railcheck, name):
    Path("a.rail").write_text(
        "title $\nborder $, e\ntrack $ -- m 900\ntrack m -- e 500\nstation $: m -- e\n"
        "train $ { length 100 speed 20 accel 1 decel 1 enter $ stop $ exit e }".replace(
            "$", f'"{name}"'
        )
    )
    assert railcheck("draw", "a.rail", "-o", "plan.png").status == 0
    assert railcheck("verify", "a.rail", "--diagram", "run.png").status == 0
    assert max(*pixels("plan.png"), *pixels("run.png")) < 3000


def test_a_long_line_is_folded_to_stay_legible_as_a_png(tmp_path):
    spec = parse("".join(f"track v{i} -- v{i + 1} 1 km\n" for i in range(200)))
    draw(spec, to=tmp_path / "a.png")
    width, height = pixels(tmp_path / "a.png")
    assert height < width < 4 * height


def test_folding_cuts_a_line_where_the_rows_end():
    scene = Scene(2000, 100)
    scene.add(Shape([(500, 0), (1500, 100)]))
    scene.write(Caption(1600, 50, "a"))
    folded = scene.folded(2)
    left = folded.labels[0].x - 600
    points = [[(x - left, y) for x, y in shape.points] for shape in folded.shapes]
    # Each row is as high as what it holds, with 40 points above and below.
    assert points == [[(500, 40), (1000, 90)], [(0, 170), (500, 220)]]
    assert (folded.height, folded.labels[0].y) == (260, 170)


@pytest.mark.parametrize("spec", ["station", "night-junction"])
def test_the_report_does_not_vary_with_the_hash_seed(railcheck, spec):
    Path("r.json").write_text(railcheck("verify", SPECS / f"{spec}.rail", "--json").out)
    reports = set()
    for seed in "1234":
        command = [*COMMAND, "draw", SPECS / f"{spec}.rail", "r.json", "-o", "a.html"]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
        reports.add(Path("a.html").read_text())
    assert len(reports) == 1
