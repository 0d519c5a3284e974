"""The stock runs at 20 m/s, and takes 20 s and 200 m to start or to stop."""

import math
from dataclasses import replace

import pytest

from checker import Result, parse, verify
from checker.witness.result import Halt, Journey
from tests.hunt.delays import check_disturbed
from tests.lines import line, platform, terminus


def disturbed(text, plan=None, moving_block=False, **late):
    """Every run here is also judged by `replay`."""
    spec = parse(text)
    plan = plan or verify(spec, moving_block=moving_block)
    assert set(check_disturbed(spec, plan, {}).delays.values()) == {0}
    return check_disturbed(spec, plan, late)


def near(**delays):
    return pytest.approx(delays, abs=0.02)


def causes(simulation):
    return {(k.by, k.train): round(k.seconds, 1) for k in simulation.knock_on}


def through(name, enter, seconds):
    return f"train {name}: S {{ enter w at {enter} speed 20  exit e at {enter + seconds} }}\n"


@pytest.mark.parametrize(
    ("signalling", "knock_on"),
    [("", 15), ("default setup 6\ndefault release 3\n", 24), ("default buffer 30\n", 15)],
)
def test_a_follower_is_late_by_what_its_slack_does_not_take(signalling, knock_on):
    text = line(1000) + signalling + through("A", 0, 55) + through("B", 100, 55)
    found = disturbed(text, A=60)
    assert found.delays == near(A=60, B=knock_on)
    assert causes(found) == {("A", "B"): knock_on}


def test_a_follower_stops_at_the_signal_and_starts_again():
    """A clears the long section at 205 + 300. From rest, B needs 10 s more for its 3100 m."""
    text = line(1000, 3000) + through("A", 0, 205) + through("B", 200, 205)
    found = disturbed(text, A=300)
    assert found.delays == near(A=300, B=505 + 155 + 10 - 405)
    assert (505, 1000, 0) in [pytest.approx(p, abs=0.01) for p in found.disturbed.trains["B"].run]


@pytest.mark.parametrize(("late", "left"), [(40, 0), (100, 30)])
def test_slack_in_a_dwell_is_made_up(late, left):
    text = platform(100) + (
        "train A: S { enter w at 0 speed 20  stop P arrive 65 depart 165 dwell 30"
        "  exit e at 230 }\n"
    )
    assert disturbed(text, A=late).delays == near(A=left)


@pytest.mark.parametrize(("late", "left"), [(15, 0), (60, 40)])
def test_an_allowance_is_made_up(late, left):
    text = line(3900) + "train A: S { allowance 10 %  enter w at 0  exit e at 220 }\n"
    assert disturbed(text, A=late).delays == near(A=left)


def test_a_turnround_passes_on_what_its_slack_does_not_take():
    text = terminus(100) + (
        "train In: S { enter w at 0 speed 20  end T arrive 65 dwell 20 }\n"
        "train Out: S { start T from In depart 200 dwell 40  exit w at 265 }\n"
    )
    found = disturbed(text, In=100)
    assert found.delays == near(In=100, Out=25)
    assert causes(found) == {("In", "Out"): 25}
    assert disturbed(text, Out=30).delays == near(In=0, Out=30)


def test_a_closure_is_waited_out_or_strands_the_train():
    text = line(1000) + through("A", 0, 55)
    assert disturbed(text + "closed w -- e 100..500\n", A=45).delays == near(A=45)
    found = disturbed(text + "closed w -- e 100..500\n", A=46)
    assert (found.delays, causes(found)) == ({"A": 500}, {(None, "A"): 454})
    found = disturbed(text + "closed w -- e 100..\n", A=46)
    assert (found.delays, found.to_json()["delays"]) == ({"A": math.inf}, {"A": None})
    assert found.notes == ("A closure with no end strands A.",)


def test_the_headway_of_a_border_holds_at_entry_and_exit():
    text = line(*[250] * 8, headway=90) + through("A", 0, 105) + through("B", 100, 105)
    assert disturbed(text, A=30).delays == near(A=30, B=20)
    slow = "train A: S { speed 10  enter w at 0 speed 10  exit e at 210 }\n"
    text = line(*[250] * 8, headway=90) + slow + through("B", 200, 105)
    assert disturbed(text, A=50).delays == near(A=50, B=45)


def test_under_moving_block_a_follower_keeps_its_braking_distance():
    """That is 300 m, or 15 s, and the leader frees the track in steps of a second."""
    found = disturbed(line(4000) + through("A", 0, 205) + through("B", 40, 205), None, True, A=60)
    assert 35 <= found.delays["B"] <= 36.1


def shaped():
    """B stands back from the signal, so as to pass it at speed just as A has gone."""
    trains = "train A: S { enter w  exit e }\ntrain B: S { enter w  exit e }\n"
    route = "w", "x1", "e"
    a = Journey(route, ((0, 0, 20), (205, 4100, 20)))
    b = (100, 0, 20), (120, 400, 20), (140, 600, 0), (185, 600, 0), (205, 800, 20), (370, 4100, 20)
    plan = Result("verify", "feasible", trains={"A": a, "B": Journey(route, b)})
    return line(1000, 3000) + trains, plan


def test_a_run_that_was_shaped_to_the_second_is_kept():
    """Flat out, B would have to stop at the signal, and be late with no delay at all."""
    text, plan = shaped()
    b = (145, 0, 20), (165, 400, 20), (185, 600, 0), *plan.trains["B"].run[4:]
    for run in (plan.trains["B"].run, b):
        plan = replace(plan, trains={**plan.trains, "B": replace(plan.trains["B"], run=run)})
        assert disturbed(text, plan, A=2).delays == near(A=2, B=2)


def test_a_train_waits_where_it_can_still_gather_speed_for_a_ramp():
    """It cannot start on the ramp, and the signal is half-way up."""
    text = (
        "border w, e\nttd a, b\ntrack w -- a 3000\ntrack a -- b 300 gradient 30 permille\n"
        "track b -- c 300 gradient 30 permille\ntrack c -- e 9000\n"
        "stock S { length 100  speed 20  mass 500 t  effort 0 km/h: 100 kN  decel 1 }\n"
        "train A: S { enter w at 0 speed 20  exit e at ..700 }\n"
        "train B: S { enter w at 700 speed 20  exit e at ..1400 }\n"
    )
    run = disturbed(text, A=900).disturbed.trains["B"].run
    assert 2000 < max(x for _, x, speed in run if not speed) < 3000


def test_trains_that_would_lock_each_other_in_keep_their_planned_speeds():
    """Neither can start in the loop, so each would wait on the single line for the other."""
    text = """
        border w, e
        ttd a1, a2, b1, b2
        track w -- j 3000
        track j -> a1 10
        track a1 -> a2 600 gradient 30 permille
        track a2 -> k 10 gradient 30 permille
        track k -> b1 10
        track b1 -> b2 600 gradient 30 permille
        track b2 -> j 10 gradient 30 permille
        track k -- e 3000
        junction j: w -> a1, b2 -> w
        junction k: e -> b1, a2 -> e
        stock S { length 100  speed 20  mass 500 t  effort 0 km/h: 100 kN  decel 1 }
        train A: S { enter w at 0 speed 20  exit e at ..345 }
        train B: S { enter e at 0 speed 20  exit w at ..345 }
    """
    found = disturbed(text, A=600)
    assert found.delays == pytest.approx({"A": 600, "B": 600}, abs=20)
    assert "keep their planned speeds" in found.notes[0]


def test_a_very_long_wait_does_not_move_a_train():
    text = platform(100) + "closed x2 -- e 300..160 h\n"
    text += "train A: S { enter w at 0 speed 20  stop P depart 95 dwell 30  exit e at 160 }\n"
    assert disturbed(text, A=200).delays == near(A=160 * 3600 - 95)


def test_round_a_ring_the_order_holds_on_both_shared_stretches():
    """B starts where A ends, and ends where A starts. A is there after 120 s, and stays 60 s."""
    text = """
        border w
        ttd j
        track w -> j 500
        track j -> a 1900
        track a -> b 100
        track b -> c 1900
        track c -> j 100
        junction j: w -> a, c -> a
        station E: a -> b
        station W: c -> j
        stock S { length 100  speed 20  accel 1  decel 1 }
        train A: S { start W depart 0  end E dwell 60 }
        train B: S { start E depart 200  end W }
    """

    def journey(route, start, stations, dwell):
        points = (0, 100, 0), (20, 300, 20), (100, 1900, 20), (120, 2100, 0), (120 + dwell, 2100, 0)
        stops = Halt(stations[0], start, start), Halt(stations[1], start + 120, start + 120 + dwell)
        return Journey(tuple(route), tuple((start + t, x, v) for t, x, v in points), stops)

    trains = {"A": journey("cjab", 0, "WE", 60), "B": journey("abcj", 200, "EW", 1)}
    found = disturbed(text, Result("verify", "feasible", True, trains=trains), A=50)
    assert found.delays == near(A=50, B=30)
