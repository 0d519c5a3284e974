"""Replay on journeys written out by hand, each broken in one rule of starts, ends or reversals."""

from dataclasses import replace

import pytest

from checker import Result, parse, replay
from checker.witness.result import Halt, Journey
from tests.hunt.runs import shifted
from tests.lines import terminus

IN = Journey(
    ("w", "t", "j", "p1", "b1"),
    ((0, 0, 20), (50, 1000, 20), (70, 1200, 0), (100, 1200, 0)),
    (Halt("T", 70, 100),),
)
OUT = Journey(
    ("b1", "p1", "j", "t", "w"),
    ((100, 200, 0), (130, 200, 0), (150, 400, 20), (200, 1400, 20)),
    (Halt("T", 100, 130),),
)
FURTHER_OUT = replace(OUT, run=((100, 220, 0), (130, 220, 0), (150, 420, 20), (199, 1400, 20)))
TURNS = replace(IN, stops=(Halt("T", 70, 130),), then=replace(OUT, stops=()))
PAIR = "train In: S { enter w end T dwell 30 }\ntrain Out: S { start T from In dwell 30 exit w }\n"
REVERSING = "train A: S { enter w stop T dwell 60 reverse exit w }\n"


def rules(text, moving_block=False, **trains):
    result = Result("verify", "feasible", moving_block, (), trains)
    return {fault.rule for fault in replay(parse(terminus() + text), result)}


@pytest.mark.parametrize("moving_block", [False, True])
def test_a_turnround_needs_no_signalling_time(moving_block):
    assert rules(PAIR + "default setup 60 s", moving_block, In=IN, Out=OUT) == set()


@pytest.mark.parametrize(
    ("text", "arriving", "leaving", "rule"),
    [
        (PAIR, IN, shifted(OUT, 1), "turnround"),
        (PAIR, IN, FURTHER_OUT, "turnround"),
        (PAIR.replace("In dwell 30", "In dwell 31"), IN, OUT, "dwell"),
        (PAIR.replace("T dwell 30", "T dwell 31"), IN, OUT, "dwell"),
        (PAIR.replace("In dwell 30", "In at 101.."), IN, OUT, "enter"),
        (PAIR.replace("T dwell 30", "T at ..99"), IN, OUT, "exit"),
        (
            PAIR.replace("In dwell 30", "In"),
            IN,
            replace(OUT, stops=(Halt("T", 110, 130),)),
            "start",
        ),
        (PAIR.replace("T dwell 30", "T"), replace(IN, stops=(Halt("T", 70, 90),)), OUT, "end"),
        (PAIR.replace("from In", "") + "default release 1 s", IN, OUT, "signalling time"),
    ],
)
def test_a_broken_turnround(text, arriving, leaving, rule):
    assert rules(text, In=arriving, Out=leaving) == {rule}


def test_both_run_or_neither():
    text = PAIR.replace("{ start", "{ optional start")
    assert (rules(text), rules(text, In=IN)) == (set(), {"turnround"})


def test_a_reversal_may_be_listed_in_both_parts():
    again = replace(TURNS, then=replace(OUT, stops=TURNS.stops))
    assert rules(REVERSING, A=TURNS) == rules(REVERSING, A=again) == set()


@pytest.mark.parametrize(
    ("text", "journey", "rule"),
    [
        (REVERSING.replace(" reverse", ""), TURNS, "reverse"),
        (REVERSING, replace(TURNS, then=replace(FURTHER_OUT, stops=())), "reverse"),
        (REVERSING, replace(TURNS, then=shifted(TURNS.then, 1)), "reverse"),
        (REVERSING, replace(TURNS, stops=(Halt("T", 70, 131),)), "stop"),
        (REVERSING.replace("60", "61"), TURNS, "dwell"),
    ],
)
def test_a_broken_reversal(text, journey, rule):
    assert rules(text, A=journey) == {rule}


@pytest.mark.parametrize(("front", "broken"), [(100, set()), (101, {"separation"})])
def test_under_moving_block_trains_may_stand_back_to_back(front, broken):
    """In covers the platform from 100 to 200 m, and B from the buffer stop at 300 m."""
    text = "train In: S { enter w end T }\ntrain B: S { start T end T }"
    stands = Journey(
        ("b1", "p1"), ((0, front, 0), (500, front, 0)), (Halt("T", 0, 0), Halt("T", 0, 500))
    )
    assert rules(text, True, In=IN, B=stands) == broken
