"""A day's traffic in every task."""

import re
import time
from types import SimpleNamespace

import pytest

from checker import capacity, layout, optimize, parse, verify
from checker.find.planner import Planner
from checker.railway.blocking.signalling import Signalling
from checker.railway.problem import problem_of
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, OutOfTime
from tests.days import longest_crawl, single_line, study, terminus_day
from tests.lines import line, platform


def planner_of(text):
    problem = problem_of(parse(text))
    return Planner(problem, Signalling())


def placed(text):
    """The replayed witness of the planner alone."""
    planner = planner_of(text)
    assert planner.fits(Clock(60), jams=6)
    return witness(parse(text), "verify", planner.schedule)


@pytest.mark.parametrize("pace", [0, 100])
def test_a_dense_single_line_is_planned_and_drivable(pace):
    result = placed(single_line(4, 18, 12, slack=900) + f"default pace {pace} %")
    assert len(result.trains) == 180 and not result.notes
    assert max(longest_crawl(journey.run) for journey in result.trains.values()) < 10


def test_a_crawl_is_measured_from_end_to_end():
    run = [(0, 0, 4), (4, 10, 1), (44, 50, 1), (46, 51, 0), (99, 51, 0), (103, 59, 4)]
    assert longest_crawl(run) == pytest.approx(4 / 3 + 40 + 2)


def test_a_train_with_a_wide_window_makes_way():
    trains = "train A: S { enter w at 0..600 exit e }\ntrain B: S { enter w at 10 exit e }"
    result = placed(line(2000) + trains + "\ndefault pace 100 %")
    assert result.trains["A"].run[0][0] == pytest.approx(10 + 105)


def test_a_leg_is_slowed_to_meet_its_windows():
    result = placed(line(1900) + "train A: S { pace 50 % enter w at 0 exit e at 125 }")
    assert [speed for _, _, speed in result.trains["A"].run] == pytest.approx([16, 16])


def test_a_connection_is_kept():
    trains = "train T: S every 0 s count 2 { enter w stop P exit e }\n"
    result = placed(platform(100) + trains + "require T_1.depart(P) >= T_2.exit + 5 min")
    assert result.trains["T_1"].stops[0].depart == pytest.approx(
        result.trains["T_2"].run[-1][0] + 300
    )


@pytest.mark.parametrize(("last", "fits"), [(211, True), (209, False)])
def test_a_jam_is_cleared_exactly_if_there_is_room(last, fits):
    """Three trains, 105 s apart."""
    planner = planner_of(
        line(2000) + f"train T: S every 0 s count 3 {{ enter w at ..{last} exit e }}"
    )
    assert planner.fits(Clock(60), jams=3) == fits


def test_a_slow_machine_finds_the_same_day(monkeypatch):
    spec = parse(single_line(3, 6, 12, slack=700))
    usual = verify(spec, timeout=1e9).trains
    slow = SimpleNamespace(monotonic=lambda: 1e4 * time.monotonic())
    monkeypatch.setattr("checker.solvers.clock.time", slow)
    assert usual and verify(spec, timeout=1e9).trains == usual


def test_a_clash_is_found_in_a_day():
    pair = "train X: Unit every 0 s count 2 { enter w at 09:10..09:11 exit e }"
    conflict = verify(parse(single_line(4, 18, 20, slack=600) + pair), brief=True).conflict
    assert (conflict.trains, conflict.minimal) == (("X_1", "X_2"), True)


def test_progress_tells_of_trains_and_the_time_of_day():
    reports = []
    verify(parse(single_line(2, 10, 30)), progress=reports.append)
    assert "40 of 40 trains placed, up to 09:30" in reports


def test_a_time_out_says_how_far_it_got(monkeypatch):
    def stop(problem, clock):
        raise OutOfTime

    monkeypatch.setattr("checker.search.strategies.Relaxation", stop)
    monkeypatch.setattr("checker.search.strategies.overload", lambda *_: None)
    pair = "train X: Unit every 0 s count 2 { enter w at 05:10..05:11 exit e }"
    answer = verify(parse(single_line(2, 10, 30) + pair), timeout=3)
    assert answer.verdict == "unknown"
    assert re.search(r"of 42 trains placed, up to 05:\d\d; X_., X_..* resisted", answer.notes[1])


DENSE = line(2900) + "train T: S every 50.5 s count 120 { pace 100 % enter w at 0 exit e }\n"
"""It needs 3 borders, or 4 at even distances."""


def test_layout_on_a_day():
    objective = layout(parse(DENSE), timeout=5).objective
    assert objective.bound <= 3 <= objective.value <= 4


def test_optimize_on_a_day():
    trains = "train T: S every 5 min count 120 { enter w at 0..60 exit e }"
    objective = optimize(parse(line(1900) + trains)).objective
    assert objective.optimal and objective.value == pytest.approx(120 * 100)


def test_capacity_on_a_day():
    """Each gap of 150 s has room for one train of 100 s."""
    trains = "train T: S every 250 s count 120 { enter w at 0 exit e }\n"
    extras = "train X: S every 250 s count 30 { optional enter w at 0..200 exit e }"
    assert capacity(parse(line(1900) + trains + extras)).objective.value == 30


@pytest.mark.parametrize("flags", ["--slack 30", "--pace"])
@pytest.mark.parametrize("kind", ["single 100 5.5", "corridor 120 20", "hub 200 50"])
def test_a_study_is_feasible_and_drivable(shared, kind, flags):
    name, trains, per_hour = kind.split()
    text = study(
        shared / "tools/studies.py", name, trains, 11, "--per-hour", per_hour, *flags.split()
    )
    answer = verify(parse(text))
    assert len(answer.trains) == int(trains)
    assert max(longest_crawl(journey.run) for journey in answer.trains.values()) < 30


@pytest.mark.parametrize("setting", ["", "default pace 100 %"])
def test_a_day_at_a_terminus(setting):
    result = placed(terminus_day(turnrounds=40) + setting)
    assert len(result.trains) == 80 and not result.notes


def test_optimize_ends_on_a_day_in_which_every_train_turns_round():
    spec = parse(terminus_day(turnrounds=60))
    answer = optimize(spec, timeout=4)
    assert len(answer.trains) == 120 and answer.objective.bound <= answer.objective.value
