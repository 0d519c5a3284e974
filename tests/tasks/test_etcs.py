"""Closed forms for ends of authority, supervision and position reports.

The stock S is 100 m long and runs at 20 m/s, from which it stops in 200 m.
"""

from dataclasses import replace
from operator import attrgetter

import pytest

from checker import Result, capacity, draw, layout, optimize, parse, replay, verify
from checker.witness.result import Halt, Journey
from tests.hunt.delays import check_disturbed
from tests.lines import line, terminus, threshold
from tests.pictures import texts

PAIR = (
    "default pace 100 %\ntrain A: S { enter w at 0 exit e }\ntrain B: S { enter w at ? exit e }\n"
)
COUNTERS = line(*[500] * 12)
SIGNALS = COUNTERS + "signal w -> x1\nsignal x4 -> x5\nsignal x8 -> x9\n"
VIRTUAL = line(1000, 3000) + "vss w -- x1 at 500\nvss x1 -- e at 500, 1000, 1500, 2000, 2500\n"
SUPERVISED = "decel 1  supervision 0.5 m/s2 reaction 4 s"
"""It needs 480 m."""


def supervised(text):
    return text.replace("decel 1", SUPERVISED)


def broken(feasible, refuted):
    """The rules that the witness breaks if B runs 2 s sooner, as the other spec asks."""
    run = tuple((time - 2, x, speed) for time, x, speed in feasible.trains["B"].run)
    trains = {**feasible.trains, "B": replace(feasible.trains["B"], run=run)}
    return {fault.rule for fault in replay(refuted.spec, replace(feasible, trains=trains))}


HEADWAYS = {
    "counters": (COUNTERS, (200 + 500 + 100) / 20),
    "signals": (SIGNALS, (200 + 2000 + 100) / 20),
    "overlap at counters": (COUNTERS + "default overlap 50 m\n", (250 + 500 + 100) / 20),
    "overlap into the next section": (SIGNALS + "default overlap 50 m\n", (200 + 2500 + 100) / 20),
    "signals and borders": (VIRTUAL + "signal w -> x1\nsignal x1 -> e\n", 40),
    "report": (VIRTUAL + "default report 6 s\n", 46),
    "accuracy": (VIRTUAL + "default accuracy 60 m\n", 43),
    "a counter needs no report": (COUNTERS + "default report 6 s\n", 40),
    "a counter comes before a late report": (VIRTUAL + "default report 500 s\n", 165),
    "supervision": (supervised(COUNTERS), (480 + 500 + 100) / 20),
    "supervision at signals": (
        supervised(line(500, 1000, 1000)) + "signal x1 -> x2\n",
        (480 + 2000 + 100) / 20,
    ),
    "below the release speed": (supervised(COUNTERS) + "default release_speed 21\n", 40),
    "no ETCS": (VIRTUAL.replace("decel 1", "decel 1 etcs no"), (200 + 3000 + 100) / 20),
}


@pytest.mark.parametrize("case", HEADWAYS)
def test_the_headway(case):
    network, headway = HEADWAYS[case]
    assert broken(*threshold(network + PAIR, headway, 1)) == {"separation"}


@pytest.mark.parametrize("without", ["A", "B"])
def test_one_train_without_etcs_costs_the_whole_section(without):
    threshold(VIRTUAL + PAIR.replace(f"{without}: S {{", f"{without}: S {{ etcs no"), 165, 1)


@pytest.mark.parametrize(
    ("text", "headway"),
    [
        (line(1000, 3000) + "default report 6 s\n", 21),
        (line(1000, 3000) + "default accuracy 60 m\n", 18),
        (line(1000, 3000) + "default overlap 50 m\n", 17.5),
        (line(1000, 3000) + "signal x1 -> e\n", 15),
        (supervised(line(1000, 3000)), 29),
    ],
    ids=["report", "accuracy", "overlap", "signal", "supervision"],
)
def test_the_headway_under_moving_block(text, headway):
    answers = threshold(text + PAIR, headway, 1, moving_block=True)
    assert broken(*answers) - {"separation"} == {"moving block"}


@pytest.mark.parametrize(
    ("more", "borders"),
    [("", 3), ("default report 6 s\n", 4), ("default overlap 150 m\n", 5)],
    ids=["plain", "report", "overlap"],
)
def test_the_fewest_borders(more, borders):
    """At 41 s a block may be 520 m long. A report takes 120 m of that, but for the last block."""
    answer = layout(parse(line(300, 2000) + more + PAIR.replace("?", "41")), timeout=30)
    assert (answer.objective.value, answer.objective.bound) == (borders, borders)


def test_no_border_is_added_where_none_may_be():
    text = line(300, 2000) + "no_vss x1 -- e 900 m..1100 m\n" + PAIR.replace("?", "68")
    assert len(layout(parse(text.replace("no_vss", "# ")), timeout=30).added_vss) == 1
    answer = layout(parse(text), timeout=30)
    assert len(answer.added_vss) == 2
    assert not any(900 < border.at < 1100 for border in answer.added_vss)


def test_no_vss_does_not_bind_moving_block():
    spec = parse(line(300, 2000) + "no_vss x1 -- e\n" + PAIR.replace("?", "68"))
    assert layout(spec, timeout=30, brief=True).verdict == "infeasible"
    assert verify(spec, moving_block=True).verdict == "feasible"


def test_supervision_slows_a_train_into_a_terminus():
    """It brakes at 0.5 m/s2 for 300 m down to 10 m/s, holds that for 50 m, and stops in 50 m."""
    text = terminus(100).replace("decel 1", "decel 1 supervision 0.5 m/s2")
    text += "default release_speed 10\ntrain A: S { enter w at 0 end T arrive ..? }"
    threshold(text, 700 / 20 + 20 + 5 + 10, 1)
    free = verify(parse(text.replace("supervision 0.5 m/s2", "").replace("?", "66")))
    assert {fault.rule for fault in replay(parse(text.replace("?", "66")), free)} == {"supervision"}


CROSSING = """
border w, e
ttd a, b, p1, p2, q1, q2
track w -- a 2000
track a -- j 50
track j -- p1 50
track j -- q1 50
track p1 -- p2 200
track q1 -- q2 200
track p2 -- k 50
track q2 -- k 50
track k -- b 50
track b -- e 2000
turnout j: a -- p1 | q1
turnout k: b -- p2 | q2
station Mid: p1 -- p2, q1 -- q2
signal w -> a at 1800 overlap 100
signal e -> b at 1800 overlap 100
signal p2 -> k overlap 80
signal q2 -> k overlap 80
signal p1 -> j overlap 80
signal q1 -> j overlap 80
stock S { length 100  speed 20  accel 1  decel 1  supervision 0.7 m/s2 reaction 2 s  pace 80 % }
train Up: S { enter w at 0..?  stop Mid dwell 20  exit e at ..600 }
train Down: S { enter e at 0..?  stop Mid dwell 20  exit w at ..600 }
"""


def test_trains_cross_by_entering_one_after_the_other():
    answer = verify(parse(CROSSING.replace("?", "100")), timeout=30)
    first, second = sorted(
        (own.stops[0] for own in answer.trains.values()), key=attrgetter("arrive")
    )
    assert first.arrive + 30 < second.arrive
    assert {"p1", "q1"} <= {*answer.trains["Up"].route, *answer.trains["Down"].route}


def test_overlaps_across_the_turnouts_keep_trains_from_entering_at_once():
    together = CROSSING.replace("?", "0")
    free = verify(parse(together.replace("overlap 80", "")), timeout=30)
    assert "for its overlap" in " ".join(fault.message for fault in replay(parse(together), free))
    assert verify(parse(together), timeout=30, brief=True).verdict == "infeasible"


def test_the_shortest_period_pays_for_supervision():
    spec = parse(supervised(COUNTERS) + "period 200 s\n" + PAIR.partition("train B")[0])
    answer = optimize(spec, objective="period", timeout=30)
    assert answer.objective.value == pytest.approx(54, rel=0.005)
    assert answer.objective.bound <= 54


def test_capacity_counts_signal_blocks():
    trains = "train T: S every 0 s count 12 { optional enter w at 0..500 exit e }"
    answer = capacity(parse(SIGNALS + "default pace 100 %\n" + trains), timeout=30)
    assert answer.objective.value == 500 // 115 + 1


@pytest.mark.parametrize(
    ("case", "blamed"),
    [
        ("overlap at counters", "without the overlaps of 50 m"),
        ("report", "without the wait of 6 s for a position report"),
        ("supervision", "without the supervised braking of A and B"),
        ("no ETCS", "if A and B had ETCS"),
        ("signals", "with an end of authority at every detector"),
    ],
)
def test_an_explanation_blames_the_signalling(case, blamed):
    network, headway = HEADWAYS[case]
    answer = verify(parse(network + PAIR.replace("?", str(headway - 2))), timeout=30, brief=True)
    assert f"It would work {blamed}." in answer.conflict.reasons


@pytest.mark.parametrize(
    "case", ["signals", "overlap into the next section", "report", "supervision", "no ETCS"]
)
def test_a_delay_is_passed_on_once_the_gap_is_used_up(case):
    network, headway = HEADWAYS[case]
    spec = parse(network + PAIR.replace("?", str(headway + 20)))
    plan = verify(spec, timeout=30)
    assert check_disturbed(spec, plan, {"A": 19}).delays["B"] == 0
    # It may lose a little less than 30 s, since a slower train needs less room.
    assert 20 < check_disturbed(spec, plan, {"A": 50}).delays["B"] < 45


def test_the_pictures_show_signals_and_what_they_cost(tmp_path):
    signalling = "default report 6 s\ndefault overlap 50 m\nsignal N1: w -> x1 at 980\n"
    spec = parse(VIRTUAL + signalling + PAIR.replace("?", "100"))
    draw(spec, verify(spec, timeout=30), to=tmp_path / "graph.svg")
    assert {"approach", "overlap", "wait for a position report"} <= {*texts(tmp_path / "graph.svg")}
    draw(spec, to=tmp_path / "plan.svg")
    assert {"N1", "signal, for trains to the right"} <= {*texts(tmp_path / "plan.svg")}


@pytest.mark.parametrize(("overlap", "valid"), [(40, True), (60, False)])
def test_under_moving_block_an_overlap_counts_up_to_the_arrival(overlap, valid):
    """A stands with its rear 50 m beyond where B stops, and is gone long before B goes on."""
    network = line(1000, 1000) + f"station P: x1 -- e\ndefault overlap {overlap} m\n"
    spec = parse(network + "".join(f"train {n}: S {{ enter w stop P exit e }}\n" for n in "AB"))

    def journey(start, stand, departs):
        arrives = start + (stand - 200) / 20 + 20
        run = [(start, 0, 20), (arrives - 20, stand - 200, 20), (arrives, stand, 0)]
        run += [(departs, stand, 0), (departs + 20, stand + 200, 20)]
        run += [(departs + 20 + (1900 - stand) / 20, 2100, 20)]
        return Journey(("w", "x1", "e"), tuple(run), (Halt("P", arrives, departs),))

    trains = {"A": journey(0, 1650, 300), "B": journey(100, 1500, 600)}
    assert (replay(spec, Result("verify", "feasible", True, trains=trains)) == []) == valid


@pytest.mark.parametrize("moving_block", [False, True])
def test_a_train_without_etcs_holds_track_that_it_never_reaches(moving_block):
    """A stands at the far end of the TTD section until 500 s."""
    text = line(1000, 1000, 200).replace("ttd w, x1, x2, e", "ttd x1\nvss x2\nstation Far: x2 -- e")
    text += "vss x1 -- x2 at 100\nstation Near: x1 -- x2\n"
    text += "train A: S { start Far at 0 depart 500 exit e }\n"
    text += "train B: S { etcs no  enter w at 0  end Near arrive ..? }"
    soon, late = (parse(text.replace("?", time)) for time in ("400", "600"))
    assert verify(late, timeout=30, moving_block=moving_block).trains["B"].stops[0].arrive > 500
    assert verify(soon, timeout=2, moving_block=moving_block, brief=True).verdict != "feasible"
