"""Replay on written-out runs at the edge of a train's curves."""

import math

import pytest

from checker import Result, parse, replay
from checker.witness.result import Halt, Journey
from tests.lines import line

G = 9.80665


def run(*corners, start=0.0):
    points = [(start, *corners[0])]
    for x, speed in corners[1:]:
        time, before, last = points[-1]
        points.append((time + 2 * (x - before) / (speed + last), x, speed))
    return tuple(points)


def rules(network, qualities, *corners):
    spec = parse(f"{network}train A {{ length 100 speed 40 {qualities} enter w exit e }}")
    journey = Journey((*spec.vertices,), run(*corners))
    return [f.rule for f in replay(spec, Result("verify", "feasible", trains={"A": journey}))]


def at_rate(speed, rate, end=1100):
    return (0, speed), (end, math.sqrt(speed**2 + 2 * rate * end))


@pytest.mark.parametrize(
    ("qualities", "limit"),
    [
        ("effort 20 kN", 0.2),
        ("effort 20 kN  rotating 1.25", 0.16),
        ("effort 20 kN  accel 0.1", 0.1),
        ("effort 20 kN  resistance 5000", 0.15),
        ("effort 20 kN  allowance 100 %", 0.05),
        ("effort 0: 90 kN, 11: 90 kN, 12: 10 kN, 13: 90 kN", 0.1),
        ("effort 0: 90 kN, 22: 90 kN, 24: 10 kN, 26: 90 kN  allowance 100 %", 0.025),
    ],
)
def test_the_weakest_instant_of_a_piece_decides(qualities, limit):
    stock = f"mass 100 t  decel 1  {qualities}"
    assert rules(line(1000), stock, *at_rate(10, limit)) == []
    assert rules(line(1000), stock, *at_rate(10, limit + 2e-4)) == ["acceleration"]


def test_a_ramp_forces_a_train_to_slow_down_wherever_its_front_is():
    network, stock = line(500, "20 gradient 25 ‰", 480), "mass 100 t  effort 10 kN  decel 1"
    slower = math.sqrt(400 - 2 * (0.025 * G - 0.1) * 20)
    assert rules(network, stock, (0, 20), (500, 20), (520, slower), (1100, slower)) == []
    assert rules(network, stock, (0, 20), (1100, 20)) == ["acceleration"]
    assert rules(network.replace("25 ‰", "-25 ‰"), stock, (0, 20), (1100, 20)) == []


def test_each_step_of_the_brake_holds_from_its_speed_upward():
    stock, pull = "accel 1  brake 0: 1, 20: 0.5", 0.01 * G
    network, step = line("1000 gradient -10 ‰"), 500 / (2 * (0.5 - pull))
    late = step + 300 / (2 * (1 - pull))
    assert rules(network, stock, (0, 30), (step, 20), (late, 10), (1100, 10)) == []
    assert rules(network, stock, (0, 30), (step - 1, 20), (late, 10), (1100, 10)) == ["braking"]
    assert rules(network, stock, (0, 30), (step, 20), (late - 1, 10), (1100, 10)) == ["braking"]


def test_a_slope_that_the_brakes_do_not_hold_is_no_route():
    assert rules(line("1000 gradient -40 ‰"), "accel 1 brake 0.3", (0, 9), (1100, 9))[0] == "route"


@pytest.mark.parametrize(("share", "faults"), [(0.992, []), (0.988, ["pace"])])
def test_pace_is_checked_against_99_percent(share, faults):
    stock = "mass 100 t  effort 90 kN  decel 1  pace 50 %"
    assert rules(line(1000), stock, (0, 20 * share), (1100, 20 * share)) == faults


@pytest.mark.parametrize("moving_block", [False, True])
def test_the_authority_follows_the_brake_downhill(moving_block):
    """Under moving block it is furthest ahead when all of it lies on the slope."""
    network = line("3000 gradient -20 ‰", "2000 gradient -20 ‰", "1500 gradient 10 ‰")
    stock = "train {} {{ length 100 speed 40 accel 1 brake 0: 1, 20: 0.5 enter w exit e }}\n"
    spec = parse(network + stock.format("A") + stock.format("B"))
    stopping = 400 / (2 * (1 - 0.02 * G)) + 500 / (2 * (0.5 - 0.02 * G))
    headway = (stopping + 100 + 2000 * (not moving_block)) / 30

    def faults(start):
        runs = {"A": run((0, 30), (6600, 30)), "B": run((0, 30), (6600, 30), start=start)}
        trains = {name: Journey(("w", "x1", "x2", "e"), points) for name, points in runs.items()}
        return replay(spec, Result("verify", "feasible", moving_block, (), trains))

    assert faults(headway + 0.001) == []
    rule = "moving block" if moving_block else "separation"
    assert {fault.rule for fault in faults(headway - 0.01)} == {rule}


def test_a_train_may_stand_on_a_ramp_but_not_start_there():
    network = line("1000 gradient 25 ‰") + "station P: w -- e\n"
    train = "train A { length 100 speed 40 mass 100 t effort 10 kN decel 1 enter w end P }"
    points = (*run((0, 20), (200, 0)), (500, 200, 0))
    for more, expected in (((), []), (((600, 205, 0.1), (601, 205.05, 0)), ["acceleration"])):
        last = (*points, *more)[-1][0]
        journey = Journey(("w", "e"), (*points, *more), (Halt("P", last, last),))
        result = Result("verify", "feasible", trains={"A": journey})
        assert [fault.rule for fault in replay(parse(network + train), result)] == expected
