"""Closed forms for starts, ends, reversals and turnrounds. The stock S: 100 m, 20 m/s, 1 m/s2."""

import json
import math

import pytest

from checker import capacity, layout, optimize, parse, read_result, replay, verify
from tests.lines import line, platform, terminus, threshold

MODES = {
    "plain": ("", {}),
    "moving block": ("", {"moving_block": True}),
    "pace": ("default pace 100 %\n", {}),
    "no integrity": ("integrity", {}),
}


@pytest.fixture(params=MODES)
def holds_in_every_mode(request):
    setting, options = MODES[request.param]

    def check(text, seconds, side=1):
        changed = (
            text.replace("stock S {", "stock S { integrity no")
            if setting == "integrity"
            else setting + text
        )
        return threshold(changed, seconds, side, **options)

    return check


def test_a_start_takes_its_dwell_and_the_run_from_the_end_of_the_platform(holds_in_every_mode):
    """20 s to 20 m/s, and 900 m more until its rear is out."""
    train = "train A: S { start P at 100 dwell 30 exit e at ..? }"
    holds_in_every_mode(platform(300) + train, 100 + 30 + 20 + 900 / 20)


def test_an_end_is_reached_soonest_at_the_near_end_of_the_platform(holds_in_every_mode):
    train = "train A: S { enter w at 0 end T dwell 30 at ..? }"
    holds_in_every_mode(terminus() + train, 900 / 20 + 20 + 30)


def test_a_network_needs_no_border(holds_in_every_mode):
    network = line(100, 1900, 100).split("\n", 1)[1] + "station A: w -- x1\nstation B: x2 -- e\n"
    train = "train X: S { start A depart 0 end B arrive ..? }"
    answer, _ = holds_in_every_mode(network + train, 2000 / 20 + 20)
    assert answer.trains["X"].run[0][1:] == (100, 0) and answer.to_json()["format"] == 1


def test_a_reversal(holds_in_every_mode):
    """65 s in, the dwell, and 65 s until its rear is out again."""
    train = "train A: S { enter w at 0 stop T dwell 240 reverse exit w at ..? }"
    answer, _ = holds_in_every_mode(terminus() + train, 65 + 240 + 65)
    journey = answer.trains["A"]
    assert (journey.route, journey.then.route) == (
        ("w", "t", "j", "p1", "b1"),
        ("b1", "p1", "j", "t", "w"),
    )


def test_a_turnround_takes_both_dwells(holds_in_every_mode):
    trains = (
        "train In: S { enter w at 0 end T dwell 60 }\n"
        "train Out: S { start T from In dwell 240 depart ..? exit w }"
    )
    _, refuted = holds_in_every_mode(terminus() + trains, 65 + 300)
    assert refuted.conflict.reasons == (
        "Out, which starts from In, needs 5 min to turn at T and has 4:59.",
    )


def test_vehicles_that_go_on_the_same_way_are_in_one_place(holds_in_every_mode):
    """Wherever they stand, the stop costs 20 s on the 120 s of a run through."""
    network = platform(300).replace("--", "->")
    trains = "train A: S { enter w at 0 end P }\ntrain B: S { start P from A exit e at ..? }"
    holds_in_every_mode(network + trains, 2400 / 20 + 20)


def test_the_platform_is_taken_until_the_train_is_gone(holds_in_every_mode):
    """From a claim at speed v, B needs 2 sqrt(100 + v²) - v to stand 100 m further on."""
    trains = (
        "train A: S { start T at 0 end T at 500 }\ntrain B: S { pace 0 % enter w end T arrive ..? }"
    )
    holds_in_every_mode(terminus(100) + trains, 500 + math.sqrt(300))


SIDING = """
border w
ttd t, p1, p2
track w -- t 980
track t -- j 10
track j -- p1 10
track j -- p2 10
track p1 -- b1 100
track p2 -- b2 100
turnout j: t -> p1 | p2
station One: p1 -- b1
station Two: p2 -- b2
stock S { length 100  speed 20  accel 1  decel 1 }
"""


def test_a_train_reverses_on_a_section_just_as_long_as_itself_while_another_waits():
    trains = (
        "train A: S { enter w at 0 stop One dwell 600 reverse exit w at ..731 }\n"
        "train B: S { start Two at 0 depart 66.. exit w at ..? }"
    )
    threshold(SIDING + trains, 66 + 65, 1)
    too_long = parse(
        SIDING + trains.replace("?", "200").replace("{ enter", "{ length 100.01 enter")
    )
    assert (
        "100.01 m long, but the longest platform of One is 100 m"
        in verify(too_long).conflict.reasons[0]
    )


KEEPER = """
border w
ttd w
track w -- m 1000
track m -- b 100
vss m
station T: m -- b
station Y: w -- m
stock S { length 100  speed 20  accel 1  decel 1 }
train A: S { enter w at 0 stop T depart 600.. reverse exit w }
train B: S { start Y at 100..? end Y dwell 10 }
"""


def test_without_integrity_a_train_keeps_its_sections_over_a_reversal():
    assert verify(parse(KEEPER.replace("?", "100"))).verdict == "feasible"
    threshold(KEEPER.replace("{ enter", "{ integrity no enter"), 600 + 65, 1)


SHARED = terminus(250) + (
    "train In: S every 5 min count 2 { enter w at 0 end T }\n"
    "train Out_1: S { start T from In_1 depart 20 min exit w }\n"
    "train Out_2: S { start T from In_2 depart 15 min exit w }\n"
)


@pytest.mark.parametrize("setting", ["", "default pace 50 %", "default setup 10 s"])
def test_layout_splits_a_terminal_platform(setting, tmp_path):
    spec = parse(SHARED + setting)
    assert verify(spec).verdict == "infeasible"
    answer = layout(spec)
    (border,) = answer.added_vss
    assert answer.objective.optimal and (border.start, border.end) == ("p1", "b1")
    assert 100 <= border.at <= 150
    assert verify(spec, moving_block=True).verdict == "feasible"


def test_no_layout_helps_on_a_platform_too_short_for_two():
    assert layout(parse(SHARED.replace(" 250", " 199")), brief=True).verdict == "infeasible"


@pytest.mark.parametrize(("objective", "value"), [("travel", 370), ("longest", 370), ("delay", 70)])
def test_optimize_counts_a_reversing_train_as_one(objective, value):
    train = "train A: S { enter w at 0 stop T dwell 240 reverse exit w at 300.. }"
    found = optimize(parse(terminus() + train), objective=objective).objective
    assert found.optimal and found.value == pytest.approx(value, abs=0.5)


def test_both_trains_of_a_turnround_run_or_neither():
    """Each pair has the line to itself for 430 s."""
    trains = (
        "train In: S every 0 s count 3 { enter w at 0..500 end T }\n"
        "train Out: S every 0 s count 3 { optional start T from In dwell 5 min exit w }"
    )
    spec = parse(terminus(100) + trains)
    assert len(verify(spec).left_out) == 6
    answer = capacity(spec)
    assert (answer.objective.value, answer.objective.bound) == (2, 2)
    assert {name[-1] for name in answer.trains} == {
        name[-1] for name in answer.trains if "Out" in name
    }


def test_conditions_speak_of_the_whole_journey():
    text = terminus(100) + (
        "train A: S { enter w at 0 stop T dwell 60 reverse exit w via b1 }\n"
        "train B: S { start T at 1 h end T }\n"
        'assert "in" A.pass(p1) <= A.arrive(T) and A.depart(T) + 64 s <= A.exit\n'
        'assert "buffer" A.via(b1) and B.via(p1) and not B.pass(p1) >= 0\n'
        'assert "late" A.exit <= 10 min\n'
    )
    assert [a.status for a in verify(parse(text)).assertions] == ["holds", "holds", "violated"]


def test_a_reversal_makes_format_2_and_is_read_back(tmp_path):
    spec = parse(
        terminus()
        + "train A: S { enter w stop T reverse exit w route w, t, j, p1, b1, p1, j, t, w }"
    )
    answer = verify(spec)
    (tmp_path / "r.json").write_text(json.dumps(answer.to_json()))
    assert answer.to_json()["format"] == 2
    assert read_result(tmp_path / "r.json").trains == answer.trains
    assert replay(spec, read_result(tmp_path / "r.json")) == []


def test_a_repair_names_the_stop_of_the_whole_train():
    network = line(1000, 100, 1000, 100) + "station P: x1 -- x2\nstation T: x3 -- e\n"
    train = "train A: S { enter w at 0 stop T reverse stop P arrive ..100 exit w }"
    conflict = verify(parse(network + train)).conflict
    (widening,) = conflict.repair.widenings
    assert (conflict.trains, widening.train, widening.stop, widening.seconds) == (
        ("A",),
        "A",
        1,
        95,
    )
    assert conflict.reasons == ("A needs at least 3:15 from w to P, but has 1:40.",)


def test_a_border_headway_parts_the_trains_of_a_turnround_but_not_a_train_from_itself():
    network = terminus(100).replace("border w", "border w headway 300")
    trains = "train In: S { enter w at 0 end T }\ntrain Out: S { start T from In exit w at ..? }"
    threshold(network + trains, 300, 1)
    threshold(network + "train A: S { enter w at 0 stop T reverse exit w at ..? }", 130, 1)


def test_vehicles_may_turn_in_a_station_that_has_only_the_direction_of_arrival():
    trains = "train In: S { enter w at 0 end T }\ntrain Out: S { start T from In exit w at ..? }"
    threshold(terminus().replace("T: p1 --", "T: p1 ->") + trains, 130, 1)
