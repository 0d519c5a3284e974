"""Closures that repeat. The stock runs at 20 m/s, and takes 20 s and 200 m to start or to stop."""

import math
from dataclasses import replace

import pytest

from checker import Result, draw, parse, simulate, verify
from checker.witness.result import Journey, Objective
from tests.delays.test_closed_forms import causes, disturbed, through
from tests.lines import line

WEEK = 7 * 86_400
ONE_TRACK = line(1900) + "closed w -- e 300..500\n" + through("A", 0, 100)
EVERY_10_MIN = ONE_TRACK + "period 10 min\n"


def entry(ready):
    """It needs 100 s, so it cannot enter from 200 s to 500 s of any period."""
    phase = ready % 600
    return ready - phase + 500 if 200 < phase < 500 else ready


@pytest.mark.parametrize("late", [200, 201, 3800, 3900, 4150, WEEK - 350, WEEK])
def test_a_closure_repeats_however_late_a_train_is(late):
    """Each copy also waits for the one ahead, which may put it in the way of a further closure."""
    expected, ready = [], late
    for lap in range(7):
        enters = entry(max(ready, 600 * lap))
        expected.append(enters - 600 * lap)
        ready = enters + 100
    found = disturbed(EVERY_10_MIN, A=late)
    assert list(found.delays.values()) == pytest.approx(expected, abs=0.02)
    assert causes(found).get((None, "A"), 0) == entry(late) - late


def test_closures_repeat_with_the_period_of_the_result():
    plan = replace(verify(parse(EVERY_10_MIN)), objective=Objective("period", 600, 600, True))
    assert disturbed(ONE_TRACK, plan, A=3900).delays["A"] == pytest.approx(4100, abs=0.02)


def test_random_runs_wait_too():
    spec = parse(EVERY_10_MIN)
    found = simulate(spec, verify(spec), late={"A": 86_400 + 250}, random=1, runs=50)
    assert found.delays["A"] == pytest.approx(86_400 + 500, abs=0.02)


def test_waiting_for_one_closure_leads_into_the_next():
    """It would stand in the first section, for the second, when the first is closed."""
    text = line(1000, 1000) + "period 10 min\nclosed w -- x1 300..400\nclosed x1 -- e 200..350\n"
    found = disturbed(text + through("A", 0, 105), A=6000 + 150)
    assert found.delays["A"] == pytest.approx(6000 + 400, abs=0.02)


@pytest.mark.parametrize("spare", [0, 1, 10])
def test_a_gap_that_is_too_short_from_a_stand_is_taken_at_speed(spare):
    """At speed it holds the short section for 20 s. From a stand at the signal it needs 45 s."""
    text = line(3000, 100, 1000) + f"period 10 min\nclosed x1 -- x2 {160 + spare}..{740 - spare}\n"
    text += "train A: S { accel 0.2  enter w at 0 speed 20  exit e at 210 }\n"
    run = Journey(("w", "x1", "x2", "e"), ((0, 0, 20), (210, 4200, 20)))
    found = disturbed(text, Result("verify", "feasible", trains={"A": run}), A=5500)
    assert found.delays["A"] == pytest.approx(6000 - spare, abs=0.02)
    assert found.notes == ()


def test_a_train_that_fits_no_gap_is_stranded():
    """Without its allowance it can neither climb as planned nor start in time for the last gap."""
    text = """
        border w, e
        ttd a, b, c
        track w -- a 500
        track a -- b 600 gradient 30 permille
        track b -- c 3000
        track c -- e 100
        period 20 min
        closed w -- a 39..1199
        closed c -- e 274..1447
        stock S { length 100  speed 20  mass 500 t  effort 0 km/h: 100 kN  decel 1 }
        train A: S { allowance 25 %  pace 100 %  enter w at 0  exit e }
    """
    found = simulate(spec := parse(text), verify(spec), late={"A": 100})
    assert set(found.delays.values()) == {math.inf}
    assert "gaps are too short" in found.notes[0]


def test_the_picture_has_the_closures_that_a_late_train_meets(tmp_path):
    plan = verify(spec := parse(EVERY_10_MIN))
    found = simulate(spec, plan, late={"A": 36_000 + 250})
    draw(spec, plan, over=found, to=tmp_path / "a.svg", during="10:00..10:10")
    assert " closed<" in (tmp_path / "a.svg").read_text(encoding="utf-8")
