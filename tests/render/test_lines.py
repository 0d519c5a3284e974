"""The space-time graph of a line, on networks whose kilometres are known."""

from itertools import pairwise
from pathlib import Path

import pytest

from checker import InputError, draw, load, parse, verify
from tests.days import single_line, terminus_day
from tests.lines import SPECS, SPLIT_STATION
from tests.pictures import figures, graphs, overlaps, texts

STOCK = "default speed 20\nstock S { length 100  speed 20  accel 1  decel 1 }\n"


def chain(vertices, arrow="--", length=2000):
    """Vertices whose names begin alike are the ends of a platform of 200 m."""
    pairs = pairwise(vertices.split())
    return "".join(f"track {a} {arrow} {b} {200 if a[0] == b[0] else length}\n" for a, b in pairs)


def stations(names, *sides):
    paths = (", ".join(f"{name}{a} -- {name}{b}" for a, b in sides) for name in names)
    return "".join(f"station {name}: {own}\n" for name, own in zip(names, paths))


DOUBLE = (
    STOCK
    + chain("w A1 A2 B1 B2 C1 C2 e", "->")
    + chain("x C3 C4 B3 B4 A3 A4 y", "->")
    + stations("ABC", "12", "34")
    + "border w, e, x, y\nttd A1, A2, B1, B2, C1, C2, A3, A4, B3, B4, C3, C4\n"
    + "train Down: S every 10 min count 3 { enter w at 08:00 stop B dwell 60 exit e }\n"
    + "train Up: S every 10 min count 3 { enter x at 08:02 stop A dwell 60 exit y }\n"
)
BYPASS = (
    STOCK
    + chain("w A1 A2 j B1 B2 k C1 C2 e")
    + chain("j D1 D2 k", length=5000)
    + stations("ABCD", "12")
    + "border w, e\nturnout j: A2 -> B1 | D1\nturnout k: C1 -> B2 | D2\n"
    + "train Main: S every 30 min count 3 { enter w at 08:00 stop B exit e }\n"
    + "train Round: S { enter w at 10:00 stop D exit e }\n"
)
LOOP = (
    STOCK
    + chain("w A1 A2 B1 B2 turn B3 B4 A3 A4 x", "->")
    + stations("AB", "12", "34")
    + "border w, x\ntrain M: S { enter w at 08:00 stop A stop B stop B stop A exit x }\n"
)


def solved(text, **view):
    return graphs(spec := parse(text), verify(spec), **view)


def metres(graph, length):
    return lambda y: round(y / graph.height * length)


def places(graph, length):
    return [(name.text, metres(graph, length)(name.y)) for name in graph.names if name.bold]


def heights(graph, train, length):
    (trace,) = (trace for trace in graph.traces if trace.train == train)
    return [metres(graph, length)(y) for _, y in trace.line.points]


def test_both_tracks_of_a_line_share_one_graph_though_nothing_joins_them():
    (graph,) = solved(DOUBLE)
    assert places(graph, 8600) == [("A", 2100), ("B", 4300), ("C", 6500)]
    down, up = (heights(graph, train, 8600) for train in ("Down_1", "Up_1"))
    assert (down[0], down[-1], up[0], up[-1]) == (0, 8600, 8600, 0)
    assert down == sorted(down) and up == sorted(up, reverse=True)
    assert [label.text for label in graph.scale][:2] == ["0 km", "1 km"]


def test_a_passing_loop_is_part_of_its_line():
    (graph,) = solved(single_line(3, 1, 30))
    assert [name for name, _ in places(graph, 1)] == ["S0", "S1", "S2"]
    assert sorted(trace.train for trace in graph.traces) == ["Down_1", "Down_2", "Up_1", "Up_2"]
    assert "off this line" not in graph.key


def test_a_train_that_leaves_the_line_is_dashed_until_it_rejoins():
    main, other = solved(BYPASS)
    assert (main.title, other.title) == ("A – C", "A – C via D")
    (away,) = (shape for shape in main.shapes if shape.style == "dashed")
    ends = [metres(main, 12600)(away.points[i][1]) for i in (0, -1)]
    assert (away.data["train"], ends) == ("Round", [4200, 8400])
    assert [trace.train for trace in other.traces] == ["Round"]


def test_a_train_that_turns_by_a_loop_comes_back_up_the_same_axis():
    (graph,) = solved(LOOP)
    assert places(graph, 6400) == [("A", 2100), ("B", 4300)]
    path = heights(graph, "M", 6400)
    turn = path.index(6400)
    assert (path[0], path[-1]) == (0, 0)
    assert path[:turn] == sorted(path[:turn]) and path[turn:] == sorted(path[turn:], reverse=True)


def test_no_train_runs_beyond_a_terminus_whose_throat_has_a_link():
    (graph,) = solved(terminus_day(6, 8))
    (station,) = (name for name in graph.names if name.bold)
    assert station.y > 0.9 * graph.height
    for trace in graph.traces:
        ys = [y for _, y in trace.line.points]
        assert ys == pytest.approx(sorted(ys, reverse=trace.train.startswith("Out")))


def test_lines_that_cross_have_a_graph_each():
    spec = load(SPECS / "night-junction.rail")
    assert [g.title for g in graphs(spec, verify(spec))] == ["west – east", "north – south"]


@pytest.mark.parametrize("along", [("C", "A"), "C,A", " C , A "])
def test_along_counts_from_its_first_place(along):
    (graph,) = solved(DOUBLE, along=along)
    assert sorted(places(graph, 4600), key=lambda place: place[1]) == [
        ("C", 100),
        ("B", 2300),
        ("A", 4500),
    ]
    assert {*heights(graph, "Down_1", 4600)} >= {0, 4600} <= {*heights(graph, "Up_1", 4600)}


def test_along_takes_names_with_commas():
    (graph,) = solved(DOUBLE.replace("station C", 'station "Carr, Low"'), along="Carr, Low,w")
    assert graph.title == "Carr, Low – w"


def test_during_cuts_the_trains_at_its_ends(tmp_path):
    spec = parse(DOUBLE)
    draw(spec, answer := verify(spec), to=tmp_path / "a.svg", during="08:11..08:19")
    assert {t for t in texts(tmp_path / "a.svg") if "_" in t} == {"Down_2", "Up_2"}
    scene = figures(spec, answer, during=(8 * 3600 + 660, 8 * 3600 + 1140)).scene()
    left, right = (next(t.x for t in scene.labels if t.text == at) for at in ("08:11", "08:19"))
    xs = [x for shape in scene.shapes if shape.data for x, _ in shape.points]
    assert (min(xs), max(xs)) == pytest.approx((left, right))


def test_a_service_has_one_colour_in_any_view():
    answer = verify(spec := parse(DOUBLE))
    for during in (None, "08:22.."):
        (graph,) = graphs(spec, answer, during=during)
        pairs = {(trace.train[:-2], trace.line.stroke) for trace in graph.traces}
        assert pairs == {("Down", "#0072b2"), ("Up", "#d55e00")}


def test_a_day_names_every_train_and_keeps_blocking_times_for_a_closer_look():
    answer = verify(spec := parse(single_line(3, 18, 30)))
    day, hour = (figures(spec, answer, during=t).scene() for t in (None, "08:00..09:00"))
    assert overlaps(day) == overlaps(hour) == []
    assert set(spec.trains) <= {label.text for label in day.labels}
    assert "blocking time" in {label.text for label in hour.labels}
    assert "blocking time" not in {label.text for label in day.labels}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--station Bb", "there is no station called Bb"),
        ("--along A,Z", "there is no station or vertex called Z"),
        ("--along A", "must name two stations or vertices"),
        ("--along A,A", "both are A"),
        ("--along w,y", "there is no line from w to y"),
        ("--during 09:00..08:00", "the time from 09:00 to 08:00 is empty"),
        ("--during 08:00..08:00", "is empty"),
        ("--during 08:00", "must be a range of times"),
        ("--during 8:61..9:00", "must be a range of times"),
    ],
)
def test_a_bad_view_is_refused_before_the_work_and_the_picture_stays(railcheck, options, cause):
    Path("a.rail").write_text(DOUBLE)
    Path("a.json").write_text(railcheck("verify", "a.rail", "--json").out)
    Path("a.svg").write_text("kept")
    for command in (
        "draw a.rail a.json -o a.svg",
        "verify a.rail --diagram a.svg",
        "replay a.rail a.json --diagram a.svg",
    ):
        outcome = railcheck(*command.split(), *options.split())
        assert (outcome.status, outcome.out, cause in outcome.err) == (2, "", True)
        assert Path("a.svg").read_text() == "kept"


def test_a_time_with_no_train_is_an_error_but_does_not_cost_a_verdict(railcheck):
    Path("a.rail").write_text(DOUBLE)
    solving = railcheck(
        "verify", "a.rail", "--json", "--diagram", "a.svg", "--during", "3:00..4:00"
    )
    assert (solving.status, "Up_3" in texts("a.svg")) == (0, True)
    assert "no train runs in that time" in solving.err
    Path("a.json").write_text(solving.out)
    drawing = railcheck("draw", "a.rail", "a.json", "-o", "b.svg", "--during", "3:00..4:00")
    assert (drawing.status, Path("b.svg").exists()) == (2, False)
    assert "the trains run from 08:00:00 to" in drawing.err


def test_a_result_of_another_spec_is_refused(railcheck):
    Path("a.rail").write_text(DOUBLE)
    Path("b.json").write_text(railcheck("verify", SPECS / "passing-loop.rail", "--json").out)
    Path("a.csv").write_text("kept")
    Path("a.svg").write_text("kept")
    for command in ("draw a.rail b.json -o a.svg", "timetable a.rail b.json -o a.csv"):
        outcome = railcheck(*command.split())
        assert outcome.status == 2
        assert "b.json: error: is a result of another spec: a.rail has no train" in outcome.err
    assert Path("a.svg").read_text() == Path("a.csv").read_text() == "kept"
    with pytest.raises(InputError, match="another spec"):
        draw(parse(DOUBLE), verify(parse(SPLIT_STATION)), to="a.svg")
