import html
from dataclasses import replace

import pygraphviz
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checker import Fault, draw, load, parse, verify
from checker.render.colours import colours
from checker.render.figures import Figures
from checker.render.text import claims_of
from checker.render.view import View
from dsl.printer import quoted
from tests.hunt.worlds import world
from tests.lines import SPECS, SPLIT_STATION, STATION, line
from tests.pictures import figures, graphs, overlaps, texts

AWKWARD = ["<b>S&3</b> Zürich", 'a "quote"', "back\\slash \\N\\", "</script>", "&amp; &#65;", "<x>"]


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


def test_the_conflict_picture_shows_the_requests_and_the_clash(tmp_path):
    draw(spec := parse(STATION), verify(spec), to=tmp_path / "a.svg")
    assert {"RB2 arrive ..08:04", "IC 7 depart 08:05..", "the clash", "08:05", "1 km"} <= set(
        texts(tmp_path / "a.svg")
    )


def test_a_stored_request_with_no_times_gets_no_mark():
    answer = verify(spec := parse(STATION), brief=True)
    demands = tuple(replace(d, earliest=None, latest=None) for d in answer.conflict.demands)
    (graph,) = graphs(spec, replace(answer, conflict=replace(answer.conflict, demands=demands)))
    assert "the clash" in graph.key and "requested: from, until" not in graph.key


def test_further_notes_are_counted_only_after_the_first():
    answer = replace(verify(spec := parse(SPLIT_STATION)), notes=tuple("ABCDE"))

    def said(*faults):
        return {label.text for label in Figures.of(spec, answer, View(), faults).scene().labels}

    assert {"C", "The result has 2 more notes."} <= said() and "D" not in said()
    assert not [text for text in said(Fault("motion", "It flies.")) if "more note" in text]


def test_a_violated_assertion_marks_its_events(tmp_path):
    spec = parse(SPLIT_STATION + "assert RB2.enter < RB1.enter")
    draw(spec, verify(spec), to=tmp_path / "a.svg")
    assert {"RB1.enter 08:00:00", "RB2.enter 08:02:00"} <= set(texts(tmp_path / "a.svg"))


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_any_run_can_be_drawn_with_no_label_on_another(seed, moving_block, plan):
    made = world(seed, moving_block)
    scene = figures(made.spec, made.run, plan=plan).scene()
    assert overlaps(scene) == []
    assert plan or set(made.run.trains) <= {label.text for label in scene.labels}


def test_fifty_trains_have_fifty_colours():
    assert len(set(colours(map(str, range(50))).values())) == 50


@pytest.mark.parametrize(("example", "count"), [("terminus", 4), ("shuttle", 3)])
def test_each_turnround_has_a_diamond(example, count):
    answer = verify(spec := load(SPECS / f"{example}.rail"))
    (graph,) = graphs(spec, answer)
    assert "turnround or reversal" in graph.key
    assert [pin.symbol.fill for pin in graph.pins] == ["#fffffe"] * count


def test_a_closure_and_the_signalling_times_are_drawn_to_scale():
    (graph,) = graphs(spec := load(SPECS / "closure.rail"), verify(spec))

    def seconds(ending):
        shapes = (s for s in graph.ground + graph.details if (s.fill or "").endswith(ending))
        return {round(max(s.points)[0] - min(s.points)[0]) for s in shapes}

    assert seconds("52606d40") == {2400} and seconds("68") == {10, 5}


def test_a_stored_assertion_keeps_its_claim_when_the_spec_is_reordered():
    text = line(1000) + "train A: S { enter w at 0..10 exit e at ..200 }\n"
    late, early = "assert A.exit >= 100\n", "assert A.enter <= 10\n"
    pairs = claims_of(parse(text + early + late), verify(parse(text + late + early)))
    assert {claim.name: own.status for claim, own in pairs} == {
        "A.exit >= 100": "violated",
        "A.enter <= 10": "holds",
    }
