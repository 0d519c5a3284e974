"""Closed forms for signalling times, closures and limits. The stock S: 100 m, 20 m/s, 1 m/s2."""

import pytest

from checker import capacity, layout, optimize, parse, replay
from tests.lines import line, terminus, threshold

PAIR = (
    "default pace 100 %\ntrain A: S { enter w at 0 exit e }\ntrain B: S { enter w at ? exit e }\n"
)
TIMES = "default setup 6 s\ndefault release 3 s\ndefault buffer 30 s\n"


def broken(feasible, refuted):
    """The rules that a witness breaks in a spec that asks for a little more."""
    return {fault.rule for fault in replay(refuted.spec, feasible)}


@pytest.mark.parametrize("word", ["setup", "release", "buffer"])
@pytest.mark.parametrize(("moving_block", "headway"), [(False, 115), (True, 15)])
def test_each_signalling_time_adds_to_the_headway(word, moving_block, headway):
    text = f"{line(500, 2000, 500)}default {word} ? s\n{PAIR.replace('?', str(headway + 20))}"
    answers = threshold(text, 20, -1, moving_block=moving_block)
    assert broken(*answers) == {"moving block" if moving_block else "signalling time"}
    assert answers[1].conflict.reasons[1].endswith(f"signalling time between them: 21 s of {word}.")


@pytest.mark.parametrize("moving_block", [False, True])
def test_signalling_times_add_up_for_free_running_trains_without_integrity(moving_block):
    trains = (
        "train A: S { integrity no enter w at 0 exit e }\ntrain B: S { enter w at ..? exit e }\n"
    )
    threshold(line(2000) + TIMES + trains, 105 + 39, 1, moving_block=moving_block)


def test_no_signalling_time_parts_a_turnround():
    trains = "train In: S { enter w at 0 end T }\ntrain Out: S { start T from In exit w at ..? }"
    threshold(terminus(100) + TIMES + "default throw 20 s\n" + trains, 130, 1)


FORK = """
border w, e, n
ttd a, b, c
track w -- a 400
track a -- x 500
track x -- b 500
track x -- c 500
track b -- e 400
track c -- n 400
turnout x: a -> b | c
stock S { length 100  speed 20  accel 1  decel 1  pace 100 % }
train A: S { enter w at 0 exit e }
"""


@pytest.mark.parametrize("throw", ["default throw ? s", ""])
def test_a_throw_adds_to_the_headway_of_different_moves(throw):
    """Braking distance, section and train take 65 s."""
    network = FORK + throw if throw else FORK.replace("b | c", "b | c throw ? s")
    answers = threshold(network + "\ntrain B: S { enter w at 75 exit n }", 10, -1)
    assert broken(*answers) == {"throw"}
    assert (
        answers[1].conflict.reasons[1]
        == "They would fit without the 11 s that it takes to throw x."
    )


def test_the_same_move_and_its_reverse_need_no_throw():
    threshold(FORK + "default throw 60 s\ntrain B: S { enter w at ? exit e }", 65, 1)
    threshold(FORK + "default throw 60 s\ntrain B: S { enter e at ? exit w }", 95, 1)


def test_a_throw_at_a_junction_that_is_a_border():
    """From A's rear at x to B's authority there: 15 s less than their headway."""
    text = FORK + "ttd x\ndefault setup 5 s\ndefault throw ? s\ntrain B: S { enter w at 60 exit n }"
    assert broken(*threshold(text, 60 - 15 - 5, -1)) == {"throw"}


def test_a_throw_counts_past_a_train_that_does_not_use_the_junction():
    network = FORK.replace(
        "ttd a, b, c", "border s\nttd a, b, c\ntrack s -- y 1\nturnout y: a -> x | s"
    )
    network = network.replace("track a -- x 500", "track a -- y 1\ntrack y -- x 499").replace(
        "x: a", "x: y"
    )
    trains = "train M: S { enter w at 70 exit s }\ntrain B: S { enter w at ? exit n }"
    threshold(network.replace("b | c", "b | c throw 300 s") + trains, 365, 1)


CLOSED = (
    line(1000, 1000, 1000).replace("ttd w, x1, x2, e", "ttd x1")
    + "train A: S { pace 100 % enter w at ? exit e }\n"
)


@pytest.mark.parametrize(
    ("moving_block", "before", "after"),
    [(False, 600 - 155, 1200 - 40), (True, 600 - 105, 1200 - 40)],
)
def test_a_closure_shuts_its_section_or_under_moving_block_its_track(moving_block, before, after):
    text = CLOSED + "closed x1 -- x2 600..1200\n" + TIMES
    threshold(text, before, -1, moving_block=moving_block)
    _, refuted = threshold(text, after, 1, moving_block=moving_block)
    assert refuted.conflict.reasons == (
        "A cannot keep its times: the track x1 -- x2 is closed from 00:10 until 00:20.",
    )


@pytest.mark.parametrize("moving_block", [False, True])
def test_replay_rejects_a_train_on_a_closed_track(moving_block):
    text = CLOSED.replace("?", "0") + "closed x1 -- x2 ..?"
    assert broken(*threshold(text, 40, -1, moving_block=moving_block)) == {"closed"}


def test_a_free_train_waits_for_the_end_of_a_closure():
    """It does best to claim the track at 10 m/s, 50 m before it."""
    text = line(1000, 1000) + "closed x1 -- e ..600\ntrain A: S { enter w at 0 exit e at ..? }"
    threshold(text, 600 + 10 + 1000 / 20, 1)


def test_a_border_lets_a_train_wait_beside_a_closed_track():
    network = line(1000, 1000).replace("ttd w, x1, e", "")
    answer = layout(parse(network + "closed x1 -- e ..600\ntrain A: S { enter w at 0 exit e }"))
    assert (answer.objective.value, answer.objective.optimal) == (1, True)


@pytest.mark.parametrize(
    ("limit", "binds"),
    [
        ("w -- e 10", True),
        ("w -> e 10", True),
        ("e -> w 10", False),
        ("w -- e 10 for S", True),
        ("w -- e 10 for G", False),
    ],
)
def test_a_limit_binds_by_direction_and_stock(limit, binds):
    text = f"{line(1900)}stock G {{}}\nlimit w -- e 15\nlimit {limit}\n"
    text += "train A: S { enter w at 0 exit e at ..? }"
    _, refuted = threshold(text, 2000 / (10 if binds else 15), 1)
    assert f"the limit of {36 if binds else 54} km/h" in refuted.conflict.reasons[1]


def test_replay_rejects_a_train_over_a_limit():
    text = line(1900) + "limit w -> e ? for S\ntrain A: S { enter w at 0 exit e at ..200 }"
    assert broken(*threshold(text, 10, 1)) == {"speed limit"}


def test_layout_with_signalling_times():
    """As without them at a headway of 50.5 s."""
    objective = layout(parse(line(2900) + TIMES + PAIR.replace("?", "89.5"))).objective
    assert (objective.value, objective.bound) == (3, 3)


def test_capacity_with_signalling_times_and_a_closure():
    """One every 144 s: at 0 and 144, and from 400 on two more."""
    trains = "train T: S every 0 s count 8 { optional pace 100 % enter w at 0..600 exit e }"
    objective = capacity(parse(f"{line(2000)}{TIMES}closed w -- e 250..400\n{trains}")).objective
    assert (objective.value, objective.bound) == (4, 4)


def test_optimize_with_signalling_times():
    trains = "train T: S every 0 s count 2 { enter w exit e }"
    objective = optimize(parse(line(2000) + TIMES + trains), objective="delay").objective
    assert objective.optimal and objective.value == pytest.approx(105 + 249, abs=0.5)


def test_both_passes_of_a_junction_in_one_section_count():
    """A comes out of the loop by the move that B goes in by, but went in by the other."""
    network = (
        "border w\nttd a\ntrack w -- a 400  track a -- j 100\n"
        "track j -- x 100  track x -- y 100  track y -- j 100\nturnout j: a -> x | y throw ? s\n"
        "station L: y -- x\nstock S { length 100  speed 20  accel 1  decel 1  pace 100 % }\n"
    )
    trains = (
        "train A: S { enter w at 0 exit w route w, a, j, x, y, j, a, w }\n"
        "train B: S { enter w at 100 end L route w, a, j, y, x }"
    )
    assert broken(*threshold(network + trains, 110 - 50, -1)) == {"throw"}
