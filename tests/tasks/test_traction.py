"""Closed forms for traction, gradients and braking curves, each held from both sides."""

import math
import re

import pytest

from checker import capacity, layout, load, optimize, parse, verify
from tests.lines import SPECS, line, threshold

G = 9.80665
HEAVY = "stock H { length 100  speed 30  mass 1000 t  effort 100 kN  decel 0.5 }\n"
CLIMB = 0.025 * G - 0.1
"""The rate at which H slows down on 25 ‰."""
STEPPED = "stock B { length 100  speed 30  accel 1  brake 0 m/s: 1, 15 m/s: 0.5 }\n"
PAIR = "train A: B { enter w at 0 exit e }  train B: B { enter w at ? exit e }"
STOPPING = 15**2 / 2 + (30**2 - 15**2) / (2 * 0.5)


def within(text, value, feasible_side, share=0.01, **options):
    return threshold(text, value, feasible_side * share * value, **options)


def under_linear_drag(force, inertia, distance, drag=1000):
    """The seconds from rest."""
    low, high, scale = 0, 1e4, inertia / drag
    while high - low > 1e-6:
        time = (low + high) / 2
        run = force / drag * (time - scale * (1 - math.exp(-time / scale)))
        low, high = (time, high) if run < distance else (low, time)
    return low


@pytest.mark.parametrize(
    ("qualities", "slower", "inertia"),
    [
        ("effort 50 kN  resistance 0, 1000", 1, 1e5),
        ("effort 0 m/s: 50 kN, 50 m/s: 0 N  rotating 1.2", 1, 1.2e5),
        ("effort 60 kN  resistance 10 kN, 1000  allowance 10 %", 1.1, 1e5),
    ],
)
def test_linear_drag(qualities, slower, inertia):
    train = f"train A {{ length 100 speed 60 decel 1 mass 100 t {qualities}\n"
    text = f"{line(3000)}{train} enter w at 0 speed 0 exit e at ..? }}"
    seconds = slower * under_linear_drag(50e3, inertia, 3100)
    _, late = within(text, seconds, 1)
    assert late.conflict.reasons[0].startswith("A needs at least")
    best = optimize(parse(text.replace("at ..?", ""))).objective
    assert best.optimal and best.bound <= seconds <= best.value <= 1.005 * seconds


def test_quadratic_drag():
    """x = m / 2C * ln(cosh²(t / T)), with T = m / sqrt(F C)."""
    train = "train A { length 100 speed 99 m/s decel 1 mass 100 t effort 50 kN resistance 0, 0, 20"
    seconds = 100 * math.acosh(math.exp(5100 * 20 / 1e5))
    within(f"{line(5000)}{train} enter w at 0 speed 0 exit e at ..? }}", seconds, 1)


def test_accel_caps_the_effort_and_feels_no_gradient_alone():
    rest = "enter w at 0 speed 0 exit e at ..? }"
    capped = f"{line(900)}{HEAVY}train A: H {{ accel 0.05 {rest}"
    within(capped, math.sqrt(2 * 1000 / 0.05), 1)
    within(f"{line('900 gradient 5 %')}train A: S {{ {rest}", 20 + 800 / 20, 1)


@pytest.mark.parametrize("way", ["enter w speed ..? exit e", "enter e speed ..? exit w"])
def test_a_ramp_taken_with_momentum(way):
    ramp = f"1000 gradient {'-' * way.endswith('w')}25 ‰"
    needed = math.sqrt(2 * CLIMB * 1000)
    _, stalled = within(f"{line(ramp)}{HEAVY}train A: H {{ {way} }}", needed, 1)
    (reason,) = stalled.conflict.reasons
    assert re.match(r"A stalls on \w -- \w, on a gradient of 25 ‰, 98\d m into the climb", reason)
    assert float(re.search(r"([\d.]+) km/h would carry", reason)[1]) == pytest.approx(
        3.6 * needed, abs=0.2
    )


def test_the_time_over_a_ramp():
    top = math.sqrt(30**2 - 2 * CLIMB * 2000)
    seconds = (30 - top) / CLIMB + (math.sqrt(top**2 + 2 * 0.1 * 100) - top) / 0.1
    text = f"{line('2000 gradient 2.5 %')}{HEAVY}train A: H {{ enter w at 0 exit e at ..? }}"
    within(text, seconds, 1)


@pytest.mark.parametrize("start", ["enter w speed 0", "enter w stop P", "start P"])
def test_a_stall_from_rest(start):
    network = line(*["1000 gradient ? ‰"] * 2) + "station P: w -> x1\n"
    _, stalled = within(f"{network}{HEAVY}train A: H {{ {start} exit e }}", 100 / G, -1)
    assert "on a gradient of 10.3 ‰: it cannot start" in stalled.conflict.reasons[0]


def test_a_train_may_end_on_a_ramp_that_it_could_not_start_on():
    network = line(1000, "300 gradient 25 ‰") + "station P: x1 -> e\n"
    assert (
        verify(parse(f"{network}{HEAVY}train A: H {{ enter w end P dwell 60 }}")).verdict
        == "feasible"
    )


def test_a_train_waits_where_it_can_still_gather_momentum():
    """Beyond the ramp the line is closed. At that border it would never start again."""
    network = line(4000, "500 gradient 25 ‰", "500 gradient 25 ‰", 500) + "closed x2 -- x3 ..1000\n"
    answer = verify(parse(f"{network}{HEAVY}train A: H {{ enter w at 0 exit e }}"))
    rests = [x for _, x, speed in answer.trains["A"].run if not speed]
    assert rests and max(rests) <= 4000 - CLIMB * 1000 / 0.1


def test_a_train_that_needs_its_momentum_for_the_exit_waits_outside():
    text = f"{line(1000)}{HEAVY}train A: H {{ enter w exit e at 500 speed 29.. }}"
    assert verify(parse(text)).trains["A"].run[0] == pytest.approx((500 - 1100 / 30, 0, 30))


def test_a_run_up_that_only_just_fails_does_not_begin_behind_the_platform():
    """The exit speed lies between what can be driven and what can be ruled out."""
    train = "train A { length 100 speed 60 decel 1 mass 100 t effort 50 kN resistance 0, 1000"
    speed = 50 * (1 - math.exp(-under_linear_drag(50e3, 1e5, 3000) / 100))
    text = f"{line(100, 2900)}station P: w -> x1\n{train} start P exit e speed {speed:.4f}.. }}"
    answer = verify(parse(text), timeout=2)
    assert answer.verdict == "unknown" or answer.trains["A"].run[0][1] == pytest.approx(100)


def test_a_stall_names_the_limit_that_takes_its_momentum():
    network = line("500 gradient 25 ‰", "100 gradient 25 ‰ speed 5", "500 gradient 25 ‰")
    (reason,) = verify(parse(f"{network}{HEAVY}train A: H {{ enter w exit e }}")).conflict.reasons
    needed = math.ceil(36 * math.sqrt(2 * CLIMB * 600)) / 10
    assert reason.endswith(
        f"500 m of it a limit holds it to 18 km/h, and {needed} km/h would carry it over."
    )


def test_a_train_with_no_effort_cannot_start():
    answer = verify(parse(f"{line(500)}{HEAVY}train A: H {{ effort 0 N enter w speed 0 exit e }}"))
    assert answer.conflict.reasons[0].startswith(
        "A stalls on w -- e, on the level: it cannot start"
    )


def test_a_stop_before_a_climb_is_made_at_the_rear_of_the_platform():
    network = line(1100, "600 gradient 10 ‰") + "station P: w -> x1\n"
    spec = parse(f"{network}{HEAVY}train A: H {{ enter w speed 0 stop P exit e }}")
    assert verify(spec).trains["A"].run[-1][0] < 280
    assert optimize(spec).objective.optimal


def test_full_pace_on_a_ramp_that_it_only_just_gets_up():
    text = (SPECS / "ramp.rail").read_text().replace("700 m", "1850 m")
    assert verify(parse(text.replace("stop Yard dwell 2 min", "pace 100 %"))).verdict == "feasible"


@pytest.mark.parametrize(
    "stock", ["mass 1 effort 0: 90 kN, 15: 0 N", "mass 88 t effort 15: 90 kN, 15.0001: 0 N"]
)
def test_an_effort_that_ends_abruptly_sets_the_top_speed(stock):
    rest = "accel 1e9 resistance 0.5 pace 90 % enter w at 0 speed 15 exit e at ..?"
    train = f"train A: S {{ {stock} {rest} }}"
    within(line(29_900) + train, 30_000 / 15, 1)


def test_a_stall_on_one_route_leaves_the_other():
    tracks = [
        ("w", "p", 100),
        ("p", "hill", "900 gradient 25 ‰"),
        ("hill", "q", "900 gradient -25 ‰"),
    ]
    tracks += [("p", "vale", 3000), ("vale", "q", 3000), ("q", "e", 100)]
    text = "".join(f"track {a} -- {b} {rest}\n" for a, b, rest in tracks) + HEAVY
    text += "border w, e  turnout p: w -> hill | vale  turnout q: e -> hill | vale\n"
    assert "vale" in verify(parse(text + "train A: H { enter w speed 0 exit e }")).trains["A"].route
    assert "hill" in optimize(parse(text + "train A: H { enter w exit e }")).trains["A"].route
    both = (
        text.replace("vale 3000", "vale 3000 gradient 11 ‰")
        + "train A: H { enter w speed 0 exit e }"
    )
    (reason,) = verify(parse(both)).conflict.reasons
    assert reason.startswith("A stalls on p -- vale") and reason.endswith("gets it through either.")


def test_the_example_stalls_because_of_its_stop():
    spec = load(SPECS / "ramp.rail")
    conflict = verify(spec).conflict
    assert [demand.text for demand in conflict.demands] == ["Ore stops at Yard"]
    assert conflict.clash.tracks == (("c", "d"),)
    assert verify(parse(spec.text.replace("stop Yard dwell 2 min", ""))).verdict == "feasible"


def test_a_stall_is_proved_whichever_of_many_loops_come_before():
    text = "border w, e\ntrack w -- b0 100\n"
    for i in range(14):
        text += f"track b{i} -- a{i} 3000 speed 10\ntrack a{i} -- b{i + 1} 300\n"
        text += f"track a{i} -- s{i} 200\ntrack s{i} -- b{i + 1} 200\nttd s{i}\n"
        text += f"turnout a{i}: b{i} -> b{i + 1} | s{i}\n"
        text += f"turnout b{i + 1}: a{i + 1} -> a{i} | s{i}\n"
    text += "track b14 -- a14 3000 speed 10\ntrack a14 -- e 900 gradient 25 ‰\n"
    answer = verify(parse(f"{text}{HEAVY}train A: H {{ enter w exit e }}"))
    assert answer.conflict.reasons[0].startswith("A stalls on a14 -- e")


def test_the_distance_of_a_stepped_brake():
    network = line("?", 500) + "station P: w -- x1\n"
    within(f"{network}{STEPPED}train A: B {{ enter w speed 30 stop P exit e }}", STOPPING, 1)


def test_the_time_of_a_stepped_brake():
    network = line(1900, 100) + "station P: x1 -- e\n"
    text = f"{network}{STEPPED}train A: B {{ enter w at 0 end P arrive ..? }}"
    within(text, (2000 - STOPPING) / 30 + 15 / 0.5 + 15 / 1, 1)


@pytest.mark.parametrize(
    ("brakes", "rate"), [("brake 0.8  rotating 1.08", 0.8 - 0.03 * G / 1.08), ("decel 0.8", 0.8)]
)
def test_braking_downhill(brakes, rate):
    network = line("? gradient -30 ‰", 500) + "station P: w -- x1\n"
    text = f"{network}train A: S {{ {brakes} enter w speed 20 stop P exit e }}"
    within(text, 20**2 / (2 * rate), 1)


def test_braking_onto_another_gradient():
    left = 20**2 - 2 * (0.5 - 0.03 * G) * 400
    network = line("400 gradient -30 ‰", "? gradient 20 ‰", 500) + "station P: w -- x1 -- x2\n"
    text = f"{network}train A: S {{ brake 0.5 enter w speed 20 stop P exit e }}"
    within(text, left / (2 * (0.5 + 0.02 * G)), 1)


def test_a_route_on_which_it_could_not_stop_is_no_route():
    text = line(500, "100 gradient -? ‰", 3000) + "train A: S { brake 0.3 enter w exit e }"
    _, runaway = within(text, 300 / G, -1)
    assert runaway.conflict.reasons[0].startswith("A could not stop on x1 -- x2")


@pytest.mark.parametrize(("gradient", "pull"), [(0, 0), (-10, 0.01 * G)])
def test_the_headway_grows_with_the_braking_distance(gradient, pull):
    stopping = 15**2 / (2 * (1 - pull)) + (30**2 - 15**2) / (2 * (0.5 - pull))
    network = line(*(f"{length} gradient {gradient} ‰" for length in (1200, 2000, 500)))
    text = f"{network}{STEPPED}default pace 100 %\n{PAIR}"
    within(text, (stopping + 2000 + 100) / 30, 1, share=0.02)
    within(text.replace("exit e", "speed 30 exit e"), (stopping + 100) / 30, 1, moving_block=True)


def test_the_longest_running_time_at_a_pace():
    train = "train A { length 100 speed 60 decel 1 mass 100 t effort 50 kN resistance 0, 1000"
    text = f"{line(3000)}{train} pace 50 % enter w at 0 speed 0 exit e at ?.. }}"
    within(text, 2 * under_linear_drag(50e3, 1e5, 3100), -1, share=0.02)


def test_layout_and_capacity_count_the_true_braking_distance():
    """A block of b metres lets trains follow every (STOPPING + b + 100) / 30 seconds."""
    network = line(1000, 3000, 500) + STEPPED + "default pace 100 %\n"
    for block, borders in ((1550, 1), (1400, 2)):
        fewest = layout(parse(network + PAIR.replace("?", f"{(STOPPING + block + 100) / 30:.1f}")))
        assert (fewest.objective.value, fewest.objective.bound) == (borders, borders)
    many = "train X: B every 0.001 s count 4 { optional enter w at ..300 exit e }"
    assert capacity(parse(network + many)).objective.value == 1 + int(300 * 30 / (STOPPING + 3100))


def test_the_gradient_changes_sign_at_a_reversal():
    """Down into a platform that it fills, and up again from rest."""
    network = line("900 gradient -5 ‰", "100 gradient -5 ‰") + "station P: x1 -- e\n"
    text = f"{network}{HEAVY}train A: H {{ enter w stop P depart 1000 reverse exit w at ..? }}"
    speed = math.sqrt(2 * (rate := 0.1 - 0.005 * G) * 900)
    seconds = speed / rate + (math.sqrt(speed**2 + 2 * 0.1 * 100) - speed) / 0.1
    threshold(text, 1000 + seconds, 0.01 * seconds)
