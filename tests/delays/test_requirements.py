"""Connections and other requirements, on two lines that share nothing but a station."""

import math

import pytest

from checker import parse, simulate, verify
from tests.delays.test_closed_forms import causes, near
from tests.hunt.delays import check_disturbed

HUB = """
    border w1, e1, w2, e2
    ttd a1, b1, a2, b2
    track w1 -- a1 2 km
    track a1 -- b1 100 m
    track b1 -- e1 2 km
    track w2 -- a2 2 km
    track a2 -- b2 100 m
    track b2 -- e2 2 km
    station Hub: a1 -- b1, a2 -- b2
    stock Unit { length 100 m  speed 72 km/h  accel 1 m/s2  decel 1 m/s2 }
    default pace 100 %
"""
FEEDER = "train Feeder: Unit {} {{ enter w1 at 0  stop Hub depart 145 dwell 30  exit e1 }}\n"
"""It passes a1 at 100.86 s and arrives at 115 s. Then it exits at 260 s."""
BRANCH = "train Branch: Unit {} {{ enter w2 at 0  stop Hub depart 295  exit e2 }}\n"
"""It arrives at 115 s too, and exits at 410 s."""
BOTH = HUB + FEEDER.format("") + BRANCH.format("")
CONNECTION = "Branch.depart(Hub) >= Feeder.arrive(Hub) + 3 min"
BROKEN = ('The requirement "it" is broken in the disturbed run.',)


def planned(condition, text=BOTH):
    spec = parse(f'{text}require "it" {condition}\n')
    return spec, verify(spec)


def disturbed(condition, text=BOTH, **late):
    spec, plan = planned(condition, text)
    assert set(check_disturbed(spec, plan, {}).delays.values()) == {0}
    return check_disturbed(spec, plan, late)


@pytest.mark.parametrize(
    "condition",
    [
        CONNECTION,
        "Feeder.arrive(Hub) + 3 min <= Branch.depart(Hub)",
        "Feeder.arrive(Hub) < Branch.depart(Hub) - 179.99 s",
        "Branch.depart(Hub) == Feeder.arrive(Hub) + 3 min",
        "not Branch.depart(Hub) < Feeder.arrive(Hub) + 3 min",
        "not Feeder.arrive(Hub) + 3 min != Branch.depart(Hub)",
        f"Feeder.via(a1) and (Branch.via(a2) and {CONNECTION})",
        "not (Feeder.via(a2) or Feeder.arrive(Hub) + 3 min > Branch.depart(Hub))",
        "not (Feeder.via(a1) implies Branch.depart(Hub) < Feeder.arrive(Hub) + 3 min)",
        "Branch.depart(Hub) >= Feeder.enter + 295 s",
        "Branch.depart(Hub) >= Feeder.depart(Hub) + 150 s",
        "Branch.depart(Hub) >= Feeder.pass(a1) + 194.14 s",
        "Branch.depart(Hub) >= Feeder.pass(b1) + 150 s",
        "Branch.depart(Hub) >= Feeder.exit + 35 s",
    ],
)
def test_a_train_waits_for_its_connection(condition):
    found = disturbed(condition, Feeder=300)
    assert found.delays == near(Feeder=300, Branch=300)
    assert (causes(found), found.notes) == ({("Feeder", "Branch"): 300}, ())


def test_slack_in_a_connection_is_made_up_and_a_feeder_does_not_wait():
    condition = "Branch.depart(Hub) >= Feeder.arrive(Hub) + 1 min"
    assert disturbed(condition, Feeder=300).delays == near(Feeder=300, Branch=180)
    assert disturbed(condition, Branch=300).delays == near(Feeder=0, Branch=120)


def test_two_trains_may_wait_for_each_other():
    condition = "Branch.depart(Hub) == Feeder.depart(Hub) + 150 s"
    assert disturbed(condition, Feeder=300).delays == near(Feeder=300, Branch=300)
    assert disturbed(condition, Branch=300).delays == near(Feeder=120, Branch=120)


@pytest.mark.parametrize(
    "calls",
    ["start Hub depart 295", "enter w2 at 0  stop Hub depart 295 reverse"],
)
def test_a_start_and_a_reversal_wait_too(calls):
    text = f"{HUB}{FEEDER.format('')}train Branch: Unit {{ {calls}  exit w2 }}\n"
    found = disturbed(CONNECTION, text, Feeder=300)
    assert found.delays == near(Feeder=300, Branch=300)
    assert causes(found) == {("Feeder", "Branch"): 300}


def test_a_series_connects_by_number():
    series = "every 20 min count 3"
    found = disturbed(CONNECTION, HUB + FEEDER.format(series) + BRANCH.format(series), Feeder_2=90)
    late = {name: delay for name, delay in found.delays.items() if delay}
    assert late == near(Feeder_2=90, Branch_2=90)


def test_every_copy_has_its_connection():
    found = disturbed(CONNECTION, BOTH + "period 20 min\n", **{"Feeder +2P": 90})
    late = {name: delay for name, delay in found.delays.items() if delay}
    assert late == pytest.approx({"Feeder +2P": 90, "Branch +2P": 90}, abs=0.02)
    assert causes(found) == {("Feeder +2P", "Branch +2P"): 90}


def test_a_connection_to_a_train_that_does_not_run_holds_nobody():
    text = BOTH + "train Spare: Unit { optional  enter w1  exit e1 }\n"
    found = disturbed("not Branch.depart(Hub) < Spare.exit", text, Feeder=300)
    assert (found.delays, found.notes) == (near(Feeder=300, Branch=0), ())


@pytest.mark.parametrize(
    ("condition", "enough"),
    [
        ("Feeder.exit <= 300 s", 40),
        ("200 s > Feeder.pass(b1)", 55),
        ("Branch.exit >= Feeder.exit + 1 min", 90),
        ("Branch.enter >= Feeder.enter - 20 s", 20),
        ("Branch.depart(Hub) >= Feeder.exit or Feeder.via(a2)", 35),
        ("Feeder.via(a1) implies Branch.depart(Hub) >= Feeder.exit", 35),
        ("not (Feeder.via(a1) and Branch.depart(Hub) < Feeder.exit)", 35),
    ],
)
def test_any_other_requirement_is_named_if_it_is_broken(condition, enough):
    assert disturbed(condition, Feeder=enough - 0.1).notes == ()
    found = disturbed(condition, Feeder=enough + 0.1)
    assert (found.delays["Branch"], found.notes) == (0, BROKEN)


def test_a_requirement_may_have_a_connection_and_a_part_that_breaks():
    found = disturbed(f"{CONNECTION} and Branch.exit <= 7 min", Feeder=60)
    assert (found.delays, found.notes) == (near(Feeder=60, Branch=60), BROKEN)


def test_a_time_of_day_moves_with_the_copy():
    condition, text = "Feeder.exit <= 300 s and 300 s >= Feeder.exit", BOTH + "period 20 min\n"
    assert disturbed(condition, text, **{"Feeder +1P": 39}).notes == ()
    assert disturbed(condition, text, **{"Feeder +1P": 41}).notes == BROKEN


def test_random_runs_wait_and_count_what_they_break():
    """Branch has 3 min to spare, so it is as late as Feeder unless its own delay is far greater."""
    spec, plan = planned(f"{CONNECTION} and Feeder.exit <= 290 s")
    found = simulate(spec, plan, random=30, runs=4000, seed=1)
    assert found.delays["Branch"] == pytest.approx(found.initial["Feeder"], abs=0.2)
    assert causes(found) == pytest.approx({("Feeder", "Branch"): found.delays["Branch"]}, abs=0.2)
    (note,) = found.notes
    count = note.removeprefix('The requirement "it" is broken in ').removesuffix(" of 4000 runs.")
    assert int(count) == pytest.approx(4000 / math.e, rel=0.06)


def test_the_command_prints_the_note(railcheck, tmp_path):
    (tmp_path / "a.rail").write_text(BOTH + 'require "it" Feeder.exit <= 300 s\n')
    (tmp_path / "a.json").write_text(railcheck("verify", "a.rail", "--json").out)
    assert BROKEN[0] in railcheck("simulate", "a.rail", "a.json", "--late", "Feeder=5min").out
