"""Routes that pass a section twice, only in part, or that meet at both ends of it."""

from contextlib import suppress
from pathlib import Path

import pytest

import checker
from checker import layout, optimize, parse, replay, verify
from checker.prove.relaxation import Relaxation, Target
from checker.railway.problem import problem_of
from checker.search.refinement import Refinement, TooClose
from checker.solvers.clock import Clock
from checker.witness.result import Halt, Journey, Result
from tests.hunt.collisions import collisions

FAULTS = Path(__file__).parents[1] / "faults"
STOCK = "stock S { length 100  speed 20  accel 1  decel 1 }\n"
RING = (
    "track a -- b 600\ntrack b -- c 600\ntrack c -- d 600\ntrack d -- a 600\n"
    "station N: a -- b\nstation E: b -- c\nstation S: c -- d\nstation W: d -- a\n" + STOCK
)


def provers_admit(spec, **options):
    """With no finder to hide a refutation."""
    clock = Clock(60)
    with Relaxation(problem_of(spec, **options), clock) as relaxation, suppress(TooClose):
        return Refinement(relaxation).attempt(Target(), clock) is not None
    return True


def test_replay_rejects_a_train_that_drives_through_another_on_a_circle():
    spec = checker.load(FAULTS / "circle-false-feasible.rail")
    result = checker.read_result(FAULTS / "circle-false-feasible.false.json")
    assert collisions(spec, result)
    assert {fault.rule for fault in replay(spec, result)} == {"moving block"}


@pytest.mark.parametrize("counter", ["", "ttd a\n", "vss a\n", "ttd c\n"])
def test_no_train_passes_another_on_a_ring(counter):
    trains = (
        "train A: S { start W  route d, a, b, c  end E arrive ..300 }\n"
        "train B: S { start N depart 1000 dwell 1000  route a, b, c, d, a  end W }\n"
    )
    assert verify(parse(RING + counter + trains), moving_block=True).verdict == "infeasible"


@pytest.mark.parametrize("counter", ["", "ttd a\n"])
def test_two_trains_chase_each_other_round_a_ring(counter):
    """Each is ahead of the other somewhere. With two blocks they would lock each other in."""
    trains = (
        "train A: S { start N depart 0  route a, b, c, d, a  end W arrive ..200 }\n"
        "train B: S { start S depart 0  route c, d, a, b, c  end E arrive ..200 }\n"
    )
    spec = parse(RING + counter + trains)
    assert verify(spec).verdict == "infeasible"
    for answer in verify(spec, moving_block=True), optimize(spec, max_vss=4, timeout=3):
        assert answer.verdict == "feasible"
        assert not collisions(spec, answer)


def test_a_ring_with_no_border_needs_two_to_hold_two_trains():
    trains = "".join(f"train {at}: S {{ start {at} depart 0 end {at} at 50.. }}\n" for at in "NS")
    objective = layout(parse(RING + trains)).objective
    assert (objective.value, objective.bound) == (2, 2)


def test_a_periodic_train_ends_across_a_counter():
    """It runs 2,000 m in 205 s. Two blocks take 150 s at most, since it never leaves the second."""
    spec = parse(
        "border w\nttd m\ntrack w -> a 1600\ntrack a -> m 390\ntrack m -> b 10\n"
        "station T: a -> m, m -> b\nperiod 130\n"
        "train A { length 400 speed 10 accel 1 decel 1  enter w at 0  end T }\n"
    )
    assert provers_admit(spec, max_vss=1)
    assert len(layout(spec).added_vss) == 1


def test_a_train_ends_in_a_balloon_that_another_then_enters_from_the_far_side():
    """B is first at the turnout. A follows it there, and is gone before B comes round."""
    spec = parse(
        "border w\nttd m, p, q\ntrack w -- m 500\ntrack m -- j 50\ntrack j -- p 50\n"
        "track j -- q 50\ntrack p -- x 300\ntrack x -- q 5000\nturnout j: m -> p | q\n"
        "station Yard: p -> x\n" + STOCK + "train A: S { enter w at 60  end Yard at ..150 }\n"
        "train B: S { enter w at 0  route w, m, j, q, x, p, j, m, w  exit w at ..400 }\n"
    )
    assert provers_admit(spec, max_vss=1)
    assert verify(spec, moving_block=True).verdict == "feasible"


PLATFORM = (
    "border w, e\nttd b, c\ntrack w -- a 1000\ntrack a -- b 100\ntrack b -- c 200\n"
    "track c -- e 1000\nstation P: a -- b, b -- c\n" + STOCK
)


@pytest.mark.parametrize("way", ["via {}", "route {}"])
@pytest.mark.parametrize("terminal", ["start", "end"])
def test_a_track_that_is_only_touched_is_not_taken(terminal, way):
    if terminal == "start":
        route, closed, stop = ("a", "b", "c", "e"), "a -- b", Halt("P", 5, 5)
        run, request = ((5, 200, 0), (25, 400, 20), (75, 1400, 20)), "start P at 5 exit e"
    else:
        route, closed, stop = ("w", "a", "b", "c"), "b -- c", Halt("P", 65, 65)
        run, request = ((0, 0, 20), (45, 900, 20), (65, 1100, 0)), "enter w end P"
    touched = route[0 if terminal == "start" else -1]
    asked = way.format(touched if way.startswith("via") else ", ".join(route))
    witness = Result("verify", "feasible", trains={"A": Journey(route, run, (stop,))})
    free, bound = (
        parse(f"{PLATFORM}closed {closed} 0..\ntrain A: S {{ {request} {extra} }}")
        for extra in ("", asked)
    )
    assert replay(free, witness) == []
    assert [fault.rule for fault in replay(bound, witness)] == ["route"]
    assert verify(bound).verdict == "infeasible"


def test_without_integrity_a_section_is_kept_while_the_front_is_back_in_it():
    """The 60 m from k to l are a section of their own, which A bridges on its way round."""
    network = (
        "ttd k, l\nvss a, b\n"
        "track a -> k 500\ntrack k -> l 60\ntrack l -> b 500\ntrack b -> a 500\n"
        "station P: a -> k\nstation Q: l -> b\n" + STOCK
    )
    trains = (
        "train A: S { length ? integrity no  start P at 0  end Q at 500.. }\n"
        "train B: S { start P at 200  end P at ..300 }\n"
    )
    verdicts = [verify(parse(network + trains.replace("?", x))).verdict for x in ("50", "100")]
    assert verdicts == ["feasible", "infeasible"]
