"""The busiest sections and the tightest gaps, against closed forms."""

import re

import pytest

from checker import draw, optimize, parse, simulate, verify
from checker.render.usage import Usage
from tests.lines import line, terminus
from tests.pictures import figures

# At 20 m/s a train holds the first section for 55 s, and the second, with its braking distance of
# 200 m, for 115 s.
FLOW = line(1000, 2000) + "default pace 100 %\n"
TRAIN = "train {} {{ enter w at {} speed 20 exit e }}\n"


def usage(text, **options):
    return Usage(figures(spec := parse(text), verify(spec, **options)).diagram.traffic)


def test_the_share_is_that_of_the_busiest_hour():
    text = TRAIN.format("A: S every 10 min count 6", 0) + TRAIN.format(
        "B: S every 5 min count 12", "3 h"
    )
    long, short = usage(FLOW + text).loads()
    assert (long.share, short.share) == pytest.approx((12 * 115 / 3600, 12 * 55 / 3600), abs=1e-4)
    assert long.trains == 18 and 10500 < long.start <= 10841


def test_a_gap_is_what_is_left_after_the_signalling_times():
    trains = (TRAIN.format(f"{name}: S", time) for name, time in zip("ABC", (0, 200, 330)))
    gaps = usage(FLOW + "default setup 4 default release 6\n" + "".join(trains)).gaps()
    assert [(gap.spare, gap.leader, gap.follower) for gap in gaps] == [
        (5, "B", "C"),
        (75, "A", "B"),
    ]


def test_trains_that_share_a_section_count_once():
    shared = usage(FLOW + TRAIN.format("A: S every 20 count 5", 0), moving_block=True)
    assert shared.gaps() == []
    assert shared.loads()[0].share == pytest.approx((80 + 115) / (80 + 155), abs=1e-3)


def cells(page, table):
    body = re.search(f'id="{table}".*?<tbody>(.*?)</tbody>', page)[1]
    return [re.findall("<td>(.*?)</td>", row) for row in body.split("</tr>")[:-1]]


def page_of(tmp_path, spec, result, **options):
    draw(spec, result, to=tmp_path / "a.html", **options)
    return (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("view", ["whole", "during", "disturbed"])
def test_a_periodic_timetable_counts_one_period(tmp_path, view):
    spec = parse(FLOW + "period 2 min\n" + TRAIN.format("A: S", "08:00"))
    plan, options = verify(spec), {}
    if view == "during":
        options = {"during": "12:00..12:03"}
    elif view == "disturbed":
        options = {"over": simulate(spec, plan, late={"A": 30})}
    page = page_of(tmp_path, spec, plan, **options)
    assert [row[1:] for row in cells(page, "busiest-sections")] == [
        ["1", "96%", "08:00:40 to 08:02:40"],
        ["1", "46%", "08:00:00 to 08:02:00"],
    ]
    assert cells(page, "tightest-gaps") == [["5 s", "A +1P", "A", "x1 -- e", "08:02:40"]]


def test_the_least_period_is_full():
    spec = parse(FLOW + "period 1 h\n" + TRAIN.format("A: S", 0))
    found = Usage(figures(spec, optimize(spec, objective="period")).diagram.traffic)
    assert [load.share for load in found.loads()] == pytest.approx([1, 55 / 115], abs=0.005)
    assert [gap.spare for gap in found.gaps()] == pytest.approx([0], abs=0.5)


def test_trains_that_are_written_periods_apart_follow_each_other():
    """In every 3 h, A enters at 0 and B at 200 s. A period may be longer than the busiest hour."""
    found = usage(FLOW + "period 3 h\n" + TRAIN.format("A: S", 0) + TRAIN.format("B: S", 21_800))
    loads = [(load.trains, load.share * 10_800) for load in found.loads()]
    assert loads == [pytest.approx(load, abs=0.01) for load in ((2, 230), (2, 110))]
    assert [(gap.spare, gap.leader, gap.follower) for gap in found.gaps()] == [
        (200 - 115, "A", "B -2P"),
        (10_600 - 115, "B", "A +3P"),
    ]


def test_copies_that_share_a_section_fill_it_only_once():
    found = usage(FLOW + "period 80 s\n" + TRAIN.format("A: S", 0), moving_block=True)
    assert [load.share for load in found.loads()] == pytest.approx([1, 55 / 80], abs=1e-3)


def test_a_turnround_in_another_period_is_no_gap():
    """The vehicles stand from 65 s to 200 s, and block the approach from -4 s to 265 s."""
    text = terminus(100) + (
        "period 5 min\ndefault pace 100 %\ndefault setup 4\n"
        "train In: S { enter w at 0 speed 20  end T arrive 65 }\n"
        "train Out: S { start T from In depart 800  exit w at 865 }\n"
    )
    spec = parse(text + "require In.exit == 100 s\n")
    diagram = figures(spec, verify(spec)).diagram
    gaps = Usage(diagram.traffic).gaps()
    assert [(gap.spare, gap.leader, gap.follower) for gap in gaps] == [(31, "Out", "In +3P")]
    assert [label.text for label in diagram.chart("T", 0, 90, False).scale] == ["45%"]


def test_the_time_to_throw_a_junction_is_not_to_spare():
    """Each train blocks all but the branches for 50 s."""
    text = (
        "border w, e, f\nttd a, b\ntrack w -- j 800\ntrack j -- a 100\ntrack j -- b 100\n"
        "track a -- e 100\ntrack b -- f 100\nturnout j: w -> a | b throw 8\ndefault pace 100 %\n"
        "stock S { length 100  speed 20  accel 1  decel 1 }\n"
    )
    for name, time, border in zip("ABC", (0, 60, 120), "eff"):
        text += f"train {name}: S {{ enter w at {time} speed 20  exit {border} }}\n"
    assert [(gap.spare, gap.follower) for gap in usage(text).gaps()] == [(2, "B"), (10, "C")]
