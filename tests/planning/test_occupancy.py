"""The line has a headway of 115 s: 200 m of braking, a section of 2 km and 100 m of train."""

import json

import pytest

from checker import InputError, occupancy, parse, verify
from tests.lines import line

LINE = line(500, 2000, 500) + "default pace 100 %\n"
SERIES = "train T: S every 180 s count 10 { enter w at 0 exit e }\n"


def lines(text, moving_block=False, **options):
    spec = parse(text)
    return occupancy(spec, verify(spec, moving_block=moving_block), **options)


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("period 180 s\ntrain T: S { enter w at 0 exit e }", {}, 1),
        (SERIES, {"during": (0, 900)}, 5),
        (SERIES, {}, 10),
        (SERIES + "default buffer 30 s", {"along": "x1,x2"}, 10),
    ],
)
def test_one_train_in_three_minutes(text, options, count):
    (found,) = lines(LINE + text, **options)
    assert (found.seconds, found.rate) == pytest.approx((115 * count, 115 / 180))
    assert {(round(own.seconds, 3), own.section) for own in found.headways} == {(115, "x1 -- x2")}


def test_under_moving_block():
    assert lines(LINE + SERIES, moving_block=True)[0].rate == pytest.approx(15 / 180, rel=1e-4)


def test_a_slow_train_costs_more_than_its_own_blocking_time():
    """At 10 m/s it leaves the long section after 260 s, and the last one after 310 s."""
    text = "period 900 s\ntrain F: S { enter w at 0 exit e }\n"
    (found,) = lines(LINE + text + "train G: S { speed 10 enter w at 300 exit e }")
    assert [own[:3] for own in found.headways] == [
        ("F", "G", pytest.approx(130 - 45, rel=1e-4)),
        ("G", "F", pytest.approx(260 - 15, rel=1e-4)),
    ]
    assert found.seconds == pytest.approx(85 + 245, rel=1e-4)


def test_each_direction_of_a_double_line_has_its_own_rate():
    text = """line L double 4 km from a to b speed 20 blocks 2 km
stock S { length 100  speed 20  accel 1  decel 1  pace 100 % }
period 600 s
train D: S every 300 s count 2 { enter a_dn at 0 exit b_dn }
train U: S { enter b_up at 0 exit a_up }
"""
    assert [(own.line, round(own.seconds)) for own in lines(text)] == [
        (("a_dn", "b_dn"), 230),
        (("b_up", "a_up"), 115),
    ]


@pytest.mark.parametrize(
    ("options", "message"), [({}, "needed for a rate"), ({"during": "05:00..06:00"}, "no train")]
)
def test_a_rate_needs_trains_and_a_time(options, message):
    with pytest.raises(InputError, match=message):
        lines(LINE + "train T: S { enter w at 0 exit e }", **options)


def test_the_command(railcheck, tmp_path):
    (tmp_path / "a.rail").write_text(LINE + SERIES, encoding="utf-8")
    (tmp_path / "a.json").write_text(railcheck("verify", "a.rail", "--json").out, encoding="utf-8")
    found = json.loads(railcheck("occupancy", "a.rail", "a.json", "--json").out)
    assert (found["seconds"], round(found["rate"], 3), len(found["headways"])) == (1150, 0.639, 9)
    assert "w to e: 63.9 %" in railcheck("occupancy", "a.rail", "a.json", "--diagram", "a.svg").out
    (tmp_path / "b.rail").write_text(LINE + SERIES.replace("180", "200"), encoding="utf-8")
    assert railcheck("occupancy", "b.rail", "a.json").status == 2
