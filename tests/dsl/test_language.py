import json
import math
import re

import pytest

from checker import load, parse
from dsl.model import And, Comparison, Event, Not, Or, Via, Window
from dsl.syntax import KEYWORDS
from tests.lines import ROOT, line

STAR = "track a -- x 1  track b -- x 1  track c -- x 1  track d -- x 1\n"


def train(body):
    return parse(line(1000) + f"train A: S {{ {body} }}").trains["A"]


@pytest.mark.parametrize(
    ("written", "metres"),
    [
        ("500", 500),
        ("500m", 500),
        ("0.5 km", 500),
        ("1 mi", 1609.344),
        ("2e3 M", 2000),
        (".5km", 500),
    ],
)
def test_lengths(written, metres):
    assert parse(f"track a -- b {written}").tracks[0].length == metres


@pytest.mark.parametrize(
    ("written", "speed"), [("20", 20), ("72 km/h", 20), ("100 mph", 44.704), ("20 m/s", 20)]
)
def test_speeds(written, speed):
    assert parse(f"track a -- b 1 speed {written}").tracks[0].speed == pytest.approx(speed)


@pytest.mark.parametrize(
    ("written", "low", "high"),
    [
        ("08:05", 29100, 29100),
        ("8:05:30..25:10", 29130, 90600),
        ("..90 s", 0, 90),
        ("1.5 h..", 5400, math.inf),
        ("5..7 min", 5, 420),
        ("00:00:01.25", 1.25, 1.25),
    ],
)
def test_windows(written, low, high):
    assert train(f"enter w at {written} exit e").enter.time == Window(low, high)


def test_a_train_overrides_its_stock():
    found = train("accel 2 m/s² integrity no weight 2.5 optional enter w exit e")
    assert (found.length, found.accel, found.integrity) == (100, 2, False)
    assert (found.weight, found.optional) == (2.5, True)


def test_speed_on_its_own_line_is_the_top_speed():
    found = train("enter w speed 3\n speed 9\n exit e speed 1..2")
    assert (found.enter.speed, found.speed, found.exit.speed) == (Window(3, 3), 9, Window(1, 2))


def test_a_series_shifts_the_ends_that_are_written():
    spec = parse(
        line(1000) + "train A: S every 10 min count 3 { enter w at 00:00 exit e at ..00:05 }"
    )
    assert list(spec.trains) == ["A_1", "A_2", "A_3"]
    last = spec.trains["A_3"]
    assert (last.enter.time, last.exit.time) == (Window(1200, 1200), Window(0, 1500))


@pytest.mark.parametrize(
    ("junction", "moves"),
    [
        ("crossing x: a -- c, b -- d", "ac ca bd db"),
        ("crossing x: a, b, c, d", "ac ca bd db"),
        ("single_slip x: a -- c, b -- d, a -- d", "ac ca bd db ad da"),
        ("single_slip x: a, b, c, d", "ac ca bd db ab ba"),
        ("double_slip x: a | b -- c | d", "ac ca ad da bc cb bd db"),
        ("double_slip x: a, b, c, d", "ac ca bd db ab ba cd dc"),
        ("junction x: a -- c, b -> d", "ac ca bd"),
        ("junction x closed", ""),
    ],
)
def test_junctions(junction, moves):
    successors = parse(STAR + junction).successors
    assert {a + b for a in "abcd" for _, b in successors[a, "x"]} == set(moves.split())


def test_a_turnout_joins_its_toe_to_each_leg_where_the_tracks_allow():
    spec = parse("track t -- x 1  track x -- l 1  track x -> r 1  turnout x: t -> l | r")
    assert spec.successors["t", "x"] == (("x", "l"), ("x", "r"))
    assert spec.successors["l", "x"] == (("x", "t"),)
    assert ("r", "x") not in spec.successors


def test_borders_are_measured_from_the_vertex_named_first():
    assert parse("track a -- b 1 km  vss b -- a at 100, 300 m").tracks[0].vss == (700, 900)


def test_names_in_any_script_and_keywords_as_names():
    spec = parse(
        "track 東京 -- exit 1  track exit -- दिल्ली 1 "
        'track दिल्ली -- "a \\"b\\" \\\\" 1  track 東京 -- 12 1'
    )
    assert list(spec.vertices) == ["東京", "exit", "दिल्ली", 'a "b" \\', "12"]


def test_conditions_bind_in_the_usual_order():
    text = "train A: S { enter w exit e }\nassert not A.via(w) and A.via(e)\n"
    text += "or A.exit - 5 < A.enter + 1 min implies 08:00 >= A.pass(e)"
    late = Comparison(Event("A", "exit"), "<", Event("A", "enter"), 65)
    premise = Or((And((Not(Via("A", "w")), Via("A", "e"))), late))
    passes = Comparison(None, ">=", Event("A", "pass", "e"), -28800)
    assert parse(line(1000) + text).assertions[0].condition == Or((Not(premise), passes))


def test_includes_count_from_the_including_file_and_are_read_once(tmp_path):
    (tmp_path / "net").mkdir()
    (tmp_path / "net/tracks.rail").write_text("default speed 10  track a -- b 5")
    (tmp_path / "net/all.rail").write_text('include "tracks.rail"')
    main = 'include "net/all.rail"  include "net\\tracks.rail"  default speed 20  track b -- c 5'
    (tmp_path / "main.rail").write_text(main)
    assert {t.start: t.speed for t in load(tmp_path / "main.rail").tracks} == {"a": 10, "b": 20}


def test_the_textmate_grammar_has_exactly_the_keywords():
    grammar = json.loads((ROOT / "dsl/rail.tmLanguage.json").read_text(encoding="utf-8"))
    patterns = [re.compile(pattern["match"]).pattern for pattern in grammar["patterns"]]
    lists = (re.fullmatch(r"\(\?i\)\\b\(([a-z_|]+)\)\\b", pattern) for pattern in patterns)
    assert sorted(word for found in lists if found for word in found[1].split("|")) == sorted(
        KEYWORDS
    )
