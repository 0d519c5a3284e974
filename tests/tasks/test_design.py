"""Bounds that add up, and the reasons for borders."""

import math
from dataclasses import replace

import pytest

from checker import layout, optimize, parse, read_result, replay, verify
from checker.prove.busiest import least_period
from checker.railway.objective import TRAVEL
from checker.railway.problem import problem_of
from checker.search.decide import decide
from checker.search.lone_costs import lone_costs
from checker.solvers.clock import Clock
from tests.lines import line, platform, terminus

PACED = "default pace 100 %\n"


def test_a_border_says_who_follows_whom_and_how_many_seconds_are_missing(railcheck, tmp_path):
    """The section is blocked for (1600 + 100) / 20 = 85 s, and a train comes every 60 s."""
    text = PACED + line(1600) + "period 60 s train A: S { enter w at 0  exit e }"
    (tmp_path / "a.rail").write_text(text)
    assert (
        "A (one period later) follows A, and would be 25 s too close"
        in railcheck("layout", "a.rail").out
    )
    (tmp_path / "r.json").write_text(railcheck("layout", "a.rail", "--json").out)
    (border,) = read_result(tmp_path / "r.json").added_vss
    assert (border.needed_by, border.seconds_missing, border.periods_later) == (("A", "A"), 25, 1)


def test_a_border_on_a_platform_has_its_reason_too():
    trains = "train A: S every 100 s count 2 { enter w at 0..10  end T arrive ..200 dwell 600 s }"
    answer = layout(parse(terminus() + trains))
    (border,) = answer.added_vss
    assert border.needed_by == ("A_1", "A_2") and border.seconds_missing > 400


def test_a_border_lies_where_it_leaves_the_most_slack():
    """At x, the blocks are held for (x + 100) / 20 and, with the approach, (1900 - x) / 20."""
    spec = parse(PACED + line(1600) + "train A: S every 70 s count 2 { enter w at 0  exit e }")
    answer = layout(spec)
    assert [border.at for border in answer.added_vss] == [900]
    assert replay(spec, replace(answer, added_vss=()))


def test_the_borders_of_two_directions_add_up():
    text = (
        "line L double 3 km from w to e speed 20 m/s\n"
        "stock S { length 100  speed 20  accel 1  decel 1  pace 100 % }\n"
        "train A: S every 60 s count 30 { enter w_dn at 0  exit e_dn }\n"
        "train B: S every 90 s count 30 { enter e_up at 0  exit w_up }\n"
    )
    # A block may be 900 m or 1500 m long, and the first of each line 200 m longer.
    objective = layout(parse(text), timeout=30).objective
    assert (objective.value, objective.bound) == (3 + 1, 3 + 1)


@pytest.mark.parametrize(
    ("options", "seconds"),
    [({}, 3 * (105 + 4)), ({"max_vss": 1}, 3 * (55 + 4)), ({"moving_block": True}, 3 * (5 + 4))],
)
def test_the_busiest_section_bounds_a_period(options, seconds):
    text = (
        line(2000) + "default setup 4 s period 1 h train A: S every 0 s count 3 { enter w exit e }"
    )
    assert least_period(problem_of(parse(text), **options)) == pytest.approx(seconds, abs=0.1)


def test_the_bound_on_a_period_is_never_empty():
    trains = "".join(
        f"train T{i}: S {{ speed {10 + i}  enter {'we'[i % 2]}  exit {'ew'[i % 2]} }}\n"
        for i in range(12)
    )
    objective = optimize(
        parse(line(500, 3000, 500) + trains), objective="period", timeout=3
    ).objective
    assert sum(3100 / (10 + i) for i in range(12)) <= objective.bound <= objective.value


def test_each_train_alone_costs_what_its_windows_force():
    text = platform(400) + (
        "train Free: S { enter w at 0..100  stop P dwell 30 s  exit e }\n"
        "train Held: S { enter w at 1000..1200"
        "  stop P arrive ..1100 depart 1500.. dwell 30 s  exit e }\n"
    )
    problem, clock = problem_of(parse(text), weighted=True), Clock(60)
    (costs,) = lone_costs(problem, TRAVEL, decide(problem, clock).trips, clock)
    # Held arrives after 65 s at the near end, and has 65 s to go from the far end.
    assert costs == pytest.approx({"Free": 125 + 50, "Held": 65 + 400 + 65}, abs=0.3)


def test_moving_block_is_no_harder_than_short_blocks():
    """At 20 m/s and 100 m long, a train every 17.5 s needs blocks of 50 m."""
    text = PACED + line(300, 1000) + "period 17.5 s train A: S { enter w at 0  exit e }"
    answer = verify(parse(text), moving_block=True)
    assert answer.verdict == "feasible"
    assert answer.stats["found_by"] == "sweeping for borders"


def test_progress_is_data_and_statistics_name_their_source(railcheck, tmp_path):
    text, reports = (
        PACED + line(2900) + "train A: S every 50.5 s count 3 { enter w at 0 exit e }",
        [],
    )
    answer = layout(parse(text), progress=reports.append)
    best = [(own.value, own.bound) for own in reports if own.phase == "improving"]
    assert best[-1] == (3, 3) and best == sorted(best, key=lambda own: (-own[0], own[1]))
    assert answer.stats["efforts"][answer.stats["found_by"]]["gains"]
    assert math.isfinite(answer.stats["seconds"])
    (tmp_path / "a.rail").write_text(text)
    assert "the answer came from" in railcheck("layout", "a.rail", "--stats").out
    assert '"stats"' not in railcheck("layout", "a.rail", "--json").out
