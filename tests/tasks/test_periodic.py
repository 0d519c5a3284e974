"""Periodic timetables, the least period and the greatest buffer, against closed forms.

At 20 m/s the stock S has a braking distance of 200 m, and takes 5 s to pass a place.
"""

from dataclasses import replace
from pathlib import Path

import pytest

from checker import (
    InputError,
    capacity,
    draw,
    layout,
    load,
    optimize,
    parse,
    replay,
    simulate,
    verify,
)
from checker.witness.copies import shifted
from tests.lines import line, terminus, threshold
from tests.pictures import figures, texts

FLOW = "train A: S { pace 100 % enter w exit e }\n"
BOTH_WAYS = FLOW + "train B: S { pace 100 % enter e exit w }\n"
SHUTTLE = (
    "track a -- b 100\ntrack b -- c 2000\ntrack c -- d 100\n"
    "station X: a -- b\nstation Y: c -- d\nstock S { length 100  speed 20  accel 1  decel 1 }\n"
    "train Out: S { start X from Back dwell 30 end Y dwell 30 }\n"
    "train Back: S { start Y from Out dwell 30 end X dwell 30 }\n"
)


def best(text, objective="period", **options):
    answer = optimize(spec := parse(text), objective=objective, timeout=40, **options)
    assert answer.objective.optimal and replay(spec, answer) == []
    return answer.objective


def assert_near(objective, exact):
    low, high = sorted((objective.value, objective.bound))
    assert low - 1e-3 <= exact <= high + 1e-3 and high - low <= 0.5


@pytest.mark.parametrize("borders", [0, 2, 5])
def test_the_headway_of_a_line(borders):
    """The blocks share the line, each train's length, and for all but the first its braking."""
    exact = (3000 + 100 + 300 * borders) / (borders + 1) / 20
    assert_near(best(line(3000) + FLOW, max_vss=borders), exact)


def test_the_headway_under_moving_block():
    assert_near(best(line(3000) + FLOW + "default setup 4", moving_block=True), 300 / 20 + 4)


def test_a_border_headway_holds_between_a_trains_own_copies():
    assert_near(best(line(3000, headway=40) + FLOW, moving_block=True), 40)


@pytest.mark.parametrize("trains", [BOTH_WAYS, BOTH_WAYS.replace("pace 100 %", "")])
def test_a_single_track_takes_each_train_in_turn(trains):
    assert_near(best(line(2000) + trains + "default release 7\nperiod 1 s"), 2 * (105 + 7))


def test_a_shuttle_goes_round_once_in_a_period():
    """Each way, 2100 m from rest to rest take 125 s."""
    assert_near(best(SHUTTLE + "period 1 h"), 2 * (125 + 60))
    threshold(SHUTTLE + "period ?", 370, 1)


def test_a_shuttle_that_reverses_takes_over_its_own_vehicles():
    text = SHUTTLE.split("train")[0] + "default setup 20\nperiod ?\n"
    text += "train T: S { start X from T dwell 60 stop Y dwell 60 reverse end X }"
    threshold(text, 370, 1)


def test_a_longer_period_may_fail_where_a_shorter_one_works():
    """B is on the line from 400 s to 505 s. A's copies must miss that: with P, 2 P or 3 P."""
    text = line(2000) + BOTH_WAYS.replace("enter w", "enter w at 0").replace(
        "enter e", "enter e at 400"
    )
    verdicts = [
        verify(parse(f"{text}period {p}"), brief=True).verdict for p in (230, 270, 400, 600)
    ]
    assert verdicts == ["infeasible", "feasible", "infeasible", "feasible"]
    assert_near(best(text), 505 / 2)


def test_the_best_buffer():
    trains = FLOW.replace("enter w", "enter w at 0") + "train B: S { enter w at 200 exit e }\n"
    assert_near(best(line(2000) + trains + "default buffer 1 h", "buffer"), 200 - 105)
    assert_near(best(line(2000) + BOTH_WAYS + "period 300", "buffer"), (300 - 210) / 2)
    assert_near(best(line(3000) + FLOW + "period 100", "buffer", max_vss=2), 100 - 3700 / 60)
    assert best(line(2000) + FLOW, "buffer").value == 3600


def test_a_train_may_run_for_many_periods():
    threshold(line(*[1000] * 12) + FLOW + "period ?", 1300 / 20, 1)


def test_a_closure_repeats():
    """The train needs 105 s between two closures of 200 s, whenever the first one is written."""
    threshold(line(2000) + FLOW + "closed w -- e 10:00..10:03:20\nperiod ?", 305, 1)
    assert verify(parse(line(2000) + FLOW + "closed w -- e 10:00..\nperiod 1 h")).conflict


def test_a_start_takes_over_a_copy_of_an_earlier_period():
    text = terminus() + (
        "train In: S { enter w at 08:50 end T dwell 60 }\n"
        "train Out: S { start T from In depart 08:05 dwell 60 exit w }\n"
    )
    assert verify(parse(text), brief=True).verdict == "infeasible"
    trains = verify(parse(text + "period 1 h")).trains
    assert trains["In"].run[-1][0] - trains["Out"].run[0][0] == pytest.approx(3600, abs=1e-3)


def test_layout_and_capacity_keep_the_period():
    assert layout(parse(line(3000) + FLOW + "period 62")).objective.value == 2
    extra = "train X: S every 1 count 5 { optional pace 100 % enter w exit e }\n"
    fitted = capacity(parse(line(2000) + FLOW + extra + "period 330"), timeout=30).objective
    assert (fitted.value, fitted.optimal) == (2, True)


def test_a_sweep_says_what_each_border_buys():
    rows = optimize(parse(line(3000) + FLOW), objective="period", max_vss=2, sweep=True).sweep
    assert [row.max_vss for row in rows] == [0, 1, 2, None]
    assert [row.objective.value for row in rows] == pytest.approx([155, 85, 61.667, 15], abs=0.5)


def test_a_train_whose_own_copies_rule_out_the_period_is_explained():
    (reason,) = verify(parse(line(3000) + FLOW + "period 100")).conflict.reasons
    assert reason == (
        "A cannot repeat every 1:40: A, one period later, needs the section between w and e at "
        "00:01:40, but A blocks it until 00:02:35. A period of 2:35 would do for it."
    )


def test_a_conflict_that_needs_no_period_does_not_blame_it():
    late = "train A: S { enter w at 0 exit e at ..100 }\nperiod 1 h"
    (reason,) = verify(parse(line(3000) + late)).conflict.reasons
    assert reason.startswith("A needs at least 2:3")


def test_replay_checks_every_pair_of_copies():
    def spec(period):
        return parse(line(2000) + BOTH_WAYS + f"period {period}")

    answer = verify(spec(300))
    for laps in (0, 7, 500):
        moved = {**answer.trains, "B": shifted(answer.trains["B"], 300 * laps)}
        assert replay(spec(300), replace(answer, trains=moved)) == []
        meeting = {**moved, "B": shifted(moved["B"], 150)}
        faults = replay(spec(300), replace(answer, trains=meeting))
        assert {(fault.rule, *sorted(fault.trains)) for fault in faults} == {
            ("separation", "A", "B")
        }
    faults = replay(spec(100), answer)
    assert any("A (one period later) claims" in fault.message for fault in faults)
    assert [fault.rule for fault in replay(spec(0.001), answer)] == ["period"]


def test_a_found_value_is_replayed_and_written(railcheck):
    Path("a.rail").write_text(line(3000) + FLOW + "period 10 s  # too short\n")
    arguments = "optimize a.rail --objective period --max-vss 1 --json --write-spec b.rail"
    Path("a.json").write_text(railcheck(*arguments.split()).out)
    assert railcheck("replay", "a.rail", "a.json").out == "valid\n"
    assert load("b.rail").period == pytest.approx(85, abs=0.5)
    assert railcheck("verify", "b.rail").status == 0
    Path("a.json").write_text(Path("a.json").read_text().replace('"value": 85', '"value": 84'))
    assert railcheck("replay", "a.rail", "a.json").status == 1


def test_the_diagram_shows_the_neighbouring_copies():
    answer = verify(spec := parse(line(2000) + FLOW + "period 10 min"))
    for during, names in ((None, {"A -1P", "A +1P"}), ("01:00..01:15", {"A +6P", "A +7P"})):
        labels = {label.text for label in figures(spec, answer, during=during).scene().labels}
        assert {text for text in labels if text.startswith("A ")} == names


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("period 0", "a period must be greater than zero"),
        ("period -5 min", "a period must be greater than zero"),
        ("period 5 km", "expected a duration"),
        ("period 5\nperiod 6", "`period` is declared twice"),
    ],
)
def test_a_bad_period(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(line(100) + text)


def test_period_is_no_reserved_word():
    text = "border period, e\ntrack period -- e 900\nperiod 5 min\n"
    spec = parse(text + "train period { length 9 speed 9 accel 1 decel 1 enter period exit e }")
    assert (spec.period, [*spec.trains]) == (300, ["period"])


def test_a_delay_shrinks_by_the_slack_of_each_period():
    """One behind the other at full speed, copies need 105 s. They have 125 s."""
    answer = verify(
        spec := parse(line(2000) + FLOW.replace("enter w", "enter w at 08:00") + "period 125")
    )
    delays = simulate(spec, answer, late={"A": 50}).delays
    names = "A", "A +1P", "A +2P", "A +3P"
    assert [delays[name] for name in names] == pytest.approx([50, 30, 10, 0], abs=0.01)
    assert sum(delays.values()) == pytest.approx(90, abs=0.05)


def test_a_late_shuttle_passes_its_delay_on_to_the_next_round(tmp_path):
    answer = verify(spec := parse(SHUTTLE + "period 370"))
    late = simulate(spec, answer, late={"Out": 20})
    assert late.delays["Out +3P"] == pytest.approx(20, abs=0.01)
    assert not any(simulate(spec, answer).delays.values())
    draw(spec, answer, over=late, to=tmp_path / "a.svg")
    assert "Out +3P" in texts(tmp_path / "a.svg")
