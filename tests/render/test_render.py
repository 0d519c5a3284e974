import html
from itertools import combinations
from xml.etree import ElementTree

import pygraphviz
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checker import draw, load, parse, verify
from checker.render.colours import colours
from checker.render.figures import Figures
from dsl.printer import quoted
from tests.hunt.worlds import world
from tests.lines import SPECS, SPLIT_STATION, STATION

AWKWARD = ["<b>S&3</b> Zürich", 'a "quote"', "back\\slash \\N\\", "</script>", "&amp; &#65;", "<x>"]


def texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.parametrize("name", AWKWARD)
def test_names_show_as_typed(tmp_path, name):
    text = SPLIT_STATION.replace('"IC 7"', quoted(name)).replace('"Hillbrook"', "T")
    answer = verify(spec := parse(text.replace("Hillbrook", quoted(name + "."))))
    for suffix in ("svg", "dot", "html"):
        draw(spec, answer, to=tmp_path / f"a.{suffix}")
    pygraphviz.AGraph(str(tmp_path / "a.dot")).draw(str(tmp_path / "dot.svg"), prog="nop2")
    assert {name, name + "."} <= set(texts(tmp_path / "a.svg")) & set(texts(tmp_path / "dot.svg"))
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert f"<td>{html.escape(name)}</td>" in page
    assert page.count("</script>") == 2


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_binary_formats_need_no_system_package_and_are_quiet(
    tmp_path, capfd, monkeypatch, suffix, start
):
    monkeypatch.setenv("PATH", "")
    draw(parse(STATION), to=tmp_path / f"a.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)
    assert capfd.readouterr().err == ""


def bands(diagram, name):
    return [s for s in diagram.scene.shapes if s.fill and s.data.get("train") == name]


def test_opposing_trains_share_an_axis_and_a_loop_has_its_own_panel():
    answer = verify(spec := load(SPECS / "passing-loop.rail"))
    diagram = Figures.of(spec, answer).diagram
    assert [line.length for line in diagram.lines] == [9700, 600]
    down, up = (diagram.stretches[diagram.trips[name][0]][0] for name in ("Down", "Up"))
    assert down.corridor == up.corridor == 0
    assert (down.last - down.first) * (up.last - up.first) < 0
    in_loop = next(
        name
        for name, journey in answer.trains.items()
        if diagram.lines[1].vertices[1] in journey.route
    )
    assert len(bands(diagram, in_loop)) == 3
    middle = diagram.y(0, diagram.lines[1].at[0] + 300)
    for band in bands(diagram, in_loop):
        assert not min(y for _, y in band.points) < middle < max(y for _, y in band.points)


def test_the_conflict_picture_shows_the_requests_and_the_clash(tmp_path):
    draw(spec := parse(STATION), verify(spec), to=tmp_path / "a.svg")
    assert {"RB2 arrive ..08:04", "IC 7 depart 08:05..", "the clash", "08:05", "1 km"} <= set(
        texts(tmp_path / "a.svg")
    )


def test_a_violated_assertion_marks_its_events(tmp_path):
    spec = parse(SPLIT_STATION + "assert RB2.enter < RB1.enter")
    draw(spec, verify(spec), to=tmp_path / "a.svg")
    assert {"RB1.enter 08:00:00", "RB2.enter 08:02:00"} <= set(texts(tmp_path / "a.svg"))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_any_run_can_be_drawn_with_no_label_on_another(seed, moving_block, plan):
    made = world(seed, moving_block)
    scene = Figures.of(made.spec, made.run).scene(plan)
    for (l1, t1, r1, b1), (l2, t2, r2, b2) in combinations(
        (label.box for label in scene.labels), 2
    ):
        assert r1 <= l2 or r2 <= l1 or b1 <= t2 or b2 <= t1
    assert plan or set(made.run.trains) <= {label.text for label in scene.labels}


def test_fifty_trains_have_fifty_colours():
    assert len(set(colours(map(str, range(50))).values())) == 50


@pytest.mark.parametrize(("example", "count"), [("terminus", 4), ("shuttle", 3)])
def test_each_turnround_has_a_diamond(example, count):
    answer = verify(spec := load(SPECS / f"{example}.rail"))
    scene = Figures.of(spec, answer).diagram.scene
    assert "turnround or reversal" in [label.text for label in scene.labels]
    assert sum(shape.fill == "#fffffe" for shape in scene.shapes) == count + 1


def test_a_closure_and_the_signalling_times_are_drawn_to_scale():
    answer = verify(spec := load(SPECS / "closure.rail"))
    diagram = Figures.of(spec, answer).diagram

    def seconds(ending):
        shapes = (s for s in diagram.scene.shapes if (s.fill or "").endswith(ending))
        widths = (max(x for x, _ in s.points) - min(x for x, _ in s.points) for s in shapes)
        return {round(width / (diagram.x(1) - diagram.x(0))) for width in widths}

    assert 2400 in seconds("52606d40") and {10, 5} <= seconds("68")
