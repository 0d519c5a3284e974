"""Closed forms for pace, may stop and allowance. The stock S: 100 m, 20 m/s, 1 m/s2."""

import json
import math

import pytest

from checker import capacity, layout, optimize, parse, read_result, replay, verify
from tests.lines import line, platform, threshold

LOOP = """
border w, e
ttd a, m1, m2, s1, s2, b
track w -- a 2000
track a -- p 10
track p -- m1 10
track p -- s1 10
track m1 -- m2 300
track s1 -- s2 300
track m2 -- q 10
track s2 -- q 10
track q -- b 10
track b -- e 2000
turnout p: a -> m1 | s1
turnout q: b -> m2 | s2
station Loop: m1 -- m2, s1 -- s2
stock S { length 100  speed 20  accel 1  decel 1  pace 100 % }
"""


def following(network, pace, stops=""):
    return (
        f"{network}default pace {pace} %\n"
        f"train A: S {{ enter w at 0 {stops} exit e }}\n"
        f"train B: S {{ enter w at ? {stops} exit e }}"
    )


def test_the_headway_at_full_pace_is_the_longest_blocking_time():
    """Braking distance, block and train, at full speed."""
    threshold(following(line(500, 2000, 500), 100), (200 + 2000 + 100) / 20, 1)


@pytest.mark.parametrize("pace", [0.25, 0.5, 0.8])
def test_at_a_lower_pace_the_follower_may_hang_back(pace):
    """A clears the long block at 130 s. B claims it as late as its slowest speed allows."""
    slowest = 20 * pace
    threshold(following(line(400, 2100), 100 * pace), 130 - (400 - slowest**2 / 2) / slowest, 1)


def test_the_headway_through_a_platform_that_the_trains_fill():
    """Claimed 300 m before the stand: 5 s at speed, 20 s braking, the dwell, and pulling out."""
    network = line(300, 100, 100, 100) + "station P: x1 -- x2\n"
    threshold(following(network, 100, "stop P dwell 60"), 25 + 60 + math.sqrt(200), 1)


def test_the_headway_under_moving_block():
    threshold(following(line(3000), 100), (200 + 100) / 20, 1, moving_block=True)


@pytest.mark.parametrize("pace", [0.2, 0.5, 1])
def test_the_longest_running_time(pace):
    text = f"{line(900, 1000)}train A: S {{ pace {100 * pace} % enter w at 0 exit e at ?.. }}"
    threshold(text, 100 / pace, -1)


@pytest.mark.parametrize("length", [100, 400])
def test_the_longest_time_to_a_stop(length):
    """To the far end of the platform, at half the speed of 20 m/s and 20 s of braking."""
    text = f"{platform(length)}train A: S {{ pace 50 % enter w at 0 stop P arrive ?.. exit e }}"
    threshold(text, 2 * ((1000 + length - 200) / 20 + 20), -1)


def test_the_longest_time_from_a_given_entry_speed():
    """It brakes from 20 to 10 m/s over 150 m, and must be back at 20 m/s for its exit."""
    text = f"{line(1900)}train A: S {{ pace 50 % enter w at 0 speed 20 exit e at ?.. speed 20 }}"
    threshold(text, 10 + 1700 / 10 + 10, -1)


@pytest.mark.parametrize("allowance", [0.05, 0.5])
@pytest.mark.parametrize("pace", [0, 100])
def test_an_allowance_stretches_the_running_time_and_not_the_dwell(allowance, pace):
    """65 s to the stop. From there 20 s to 20 m/s, 650 m, 10 s to the limit, and 200 m at it."""
    network = platform(100).replace("w, e h", "w, z h") + "track e -- z 100 speed 10\n"
    train = f"allowance {100 * allowance} % pace {pace} % enter w at 0 stop P dwell 30"
    running = 65 + 20 + 650 / 20 + 10 + 200 / 10
    threshold(f"{network}train A: S {{ {train} exit z at ..? }}", running * (1 + allowance) + 30, 1)


def test_an_allowance_stretches_the_headway():
    text = following(line(500, 2000, 500), 100) + "\ndefault allowance 10 %"
    threshold(text, 115 * 1.1, 1)


def meeting(leave):
    return parse(
        f"{LOOP}train East: S {{ enter w at 0 {leave} exit e }}\n"
        "train West: S { enter e at 60 exit w }"
    )


def test_a_meet_needs_leave_to_stop(tmp_path):
    assert verify(meeting("")).verdict == "infeasible"
    answer = verify(spec := meeting("may stop Loop"))
    (halt,) = answer.trains["East"].stops
    assert (halt.station, halt.extra, answer.trains["West"].stops) == ("Loop", True, ())
    document = answer.to_json()
    assert document["format"] == 2 and document["trains"]["East"]["stops"][0]["extra"] is True
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert replay(spec, stored := read_result(tmp_path / "r.json")) == []
    assert [fault.rule for fault in replay(meeting(""), stored)] == ["pace"]


def test_a_result_with_no_extra_stop_is_format_1():
    assert verify(parse(following(line(500), 50).replace("?", "100"))).to_json()["format"] == 1


def test_a_train_that_is_too_fast_even_alone_is_explained():
    spec = parse(f"{line(1900)}train A: S {{ pace 50 % enter w at 0 exit e at 5 min.. }}")
    conflict = verify(spec).conflict
    assert conflict.reasons == (
        "At its pace of 50 %, A cannot keep its times, even alone:"
        " it is too fast to take 5:00 from w to e.",
    )
    assert "A keeps a pace of 50 %" in [demand.text for demand in conflict.demands]
    assert conflict.repair.text == "Feasible if A may enter at w 100 s later."


def test_layout_at_full_pace():
    """A block may be 20 * 50 - 300 = 700 m long, and the first 200 m more."""
    objective = layout(parse(following(line(2900), 100).replace("?", "50.5"))).objective
    assert (objective.value, objective.bound) == (3, 3)


def test_optimize_with_an_allowance():
    spec = parse(f"{line(1900)}train A: S {{ allowance 10 % pace 50 % enter w exit e }}")
    objective = optimize(spec).objective
    assert objective.optimal and objective.value == pytest.approx(110)


def test_capacity_at_full_pace():
    """One every 115 s."""
    trains = "train T: S every 0 s count 6 { optional pace 100 % enter w at 0..340 exit e }"
    objective = capacity(parse(line(500, 2000, 500) + trains)).objective
    assert (objective.value, objective.bound) == (3, 3)


def test_two_trains_with_a_pace_share_a_platform():
    """The second must stop short of the far end."""
    trains = (
        "train T: S every 100 s count 2 { enter w at 0 stop P arrive ..80 depart 300.. exit e }"
    )
    objective = layout(parse(f"{platform(220)}default pace 50 %\n{trains}")).objective
    assert (objective.value, objective.bound) == (1, 1)


def test_times_that_fix_the_stopping_place():
    """At full pace, 72 s take it to 1240 m."""
    train = "train A: S { pace 100 % enter w at 0 stop P arrive 72 exit e }"
    run = verify(parse(platform(400) + train)).trains["A"].run
    assert next(x for _, x, speed in run if speed < 1e-6) == pytest.approx(1240, abs=0.01)
