"""Overloads, against closed forms and against the search, which does not count a few trains."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checker import capacity, layout, optimize, parse, verify
from checker.prove.counting import overload
from checker.railway.problem import problem_of
from checker.solvers.clock import Clock
from tests.lines import line, terminus, threshold


def trains(count, body):
    """No two are alike, so that no symmetry helps the search."""
    return "".join(f"train T{i}: S {{ accel {1 + i / 100}  {body} }}\n" for i in range(count))


def counted(text, **options):
    return overload(problem_of(parse(text), **options), Clock(math.inf))


@pytest.mark.parametrize(("setup", "headway"), [(0, 55), (10, 65)])
def test_thirty_trains_in_one_section(setup, headway):
    text = line(1000) + f"default setup {setup}\n" + trains(30, "enter w at 0..? exit e")
    conflict = threshold(text, 29 * headway, 0.5)[1].conflict
    assert conflict.reasons[0].startswith("30 trains need the section between w and e from 00:00")
    assert {(d.kind, d.latest) for d in conflict.demands} == {("enter", 29 * headway - 0.5)}
    assert conflict.clash.tracks == (("w", "e"),)


def test_only_the_trains_of_the_crowded_hour_are_blamed():
    calm = "train C: S every 5 min count 9 { enter w at 2 h..3 h exit e }\n"
    conflict = verify(parse(line(1000) + calm + trains(25, "enter w exit e at ..1370"))).conflict
    assert sorted(conflict.trains) == sorted(f"T{i}" for i in range(25))
    assert "That is 22:55 in all, but there is only 22:50." in conflict.reasons[0]


def test_both_directions_count_against_one_section():
    both = trains(12, "enter w exit e at ..?") + trains(12, "enter e exit w at ..?").replace(
        "T", "U"
    )
    text = line(100, 2000, 100) + both
    # Flat out, each holds the middle section for 110 s. No way of driving saves a second of that.
    assert counted(text.replace("?", f"{24 * 109}")) and not counted(
        text.replace("?", f"{24 * 110 + 5}")
    )


def test_a_queue_holds_one_train_in_each_section():
    text = line(300, 2000) + trains(22, "enter w at 0..? exit e")
    # A train that claims the section at 10 m/s holds it for 110 s, or a second less at these rates.
    assert not counted(text.replace("?", f"{15 + 20 * 110}"))
    (reason,) = verify(parse(text.replace("?", f"{20 * 108}"))).conflict.reasons
    assert "22 trains must enter by 00:36, and queue for the section between x1 and e" in reason


def test_a_border_passes_one_train_in_each_headway():
    text = line(500, headway=90) + trains(24, "enter w at 0..? exit e")
    (reason,) = threshold(text, 23 * 90, 0.5, moving_block=True)[1].conflict.reasons
    assert reason.startswith("24 trains must pass w from 00:00") and "headway is 1:30" in reason


STATION = (
    "line L single 2 km from w to e { station P at 1 km platforms 9 }\n" + line(1).split("\n")[-2]
)


def test_one_train_more_than_platforms():
    stands = [f"enter w  stop P arrive ..{3000 - i} depart {3001 + i}..  exit e" for i in range(10)]
    text = STATION + "".join(f"\ntrain T{i}: S {{ {body} }}" for i, body in enumerate(stands))
    conflict = verify(parse(text), brief=True).conflict
    assert conflict.minimal and len(conflict.trains) == 10
    assert "must all stand in P" in conflict.reasons[0]


def test_a_terminus_has_too_little_time_for_its_turnrounds():
    text = terminus(platforms=2) + (
        "train In: S every 10 s count 24 { enter w  end T arrive ..? }\n"
        "train Out: S every 0 s count 24 { start T from In dwell 10 min  exit w }\n"
    )
    assert not counted(text.replace("?", "2 h"))
    (reason,) = verify(parse(text.replace("?", "1 h"))).conflict.reasons
    assert "trains need the 2 platforms of T" in reason and "each for at least 10:00" in reason


FULL_SPEED = "enter w at 0..10 min speed 20  exit e speed 20"


def test_the_bound_on_capacity():
    """One border at 1600 m leaves 85 s between trains, so seven follow the first."""
    text = (
        f"train A: S {{ {FULL_SPEED} }} train X: S every 0 s count 11 {{ optional {FULL_SPEED} }}"
    )
    found = capacity(parse(line(3000) + text), max_vss=1, timeout=30).objective
    assert (found.value, found.bound) == (7, 7)


def test_the_bound_on_borders():
    """80 s between trains: three blocks of 1500 m at most would not do, whatever the brakes."""
    spec = parse(line(5000) + trains(30, f"decel 50 enter w at 0..{29 * 80} exit e"))
    found = layout(spec, timeout=30).objective
    assert (found.value, found.bound) == (3, 3)


NETWORKS = (
    "single 3 km from w to e blocks 700 { station P at 1.5 km length 150 }",
    "single 3 km from w to e { station P at 1 km platforms 2 speed 8 }",
    "single 2 km from w to e headway 50 blocks 400 { station P at 1.7 km length 100 }",
    "single 2 km from w to P blocks 900 { terminus P platforms 2 length 120 }",
)


@settings(max_examples=8)
@given(
    st.sampled_from(NETWORKS), st.sampled_from([0, 0, 1, None]), st.randoms(use_true_random=False)
)
def test_what_counting_rules_out_has_no_run(network, borders, random):
    """At the very deadline at which it begins to."""
    text = f"line L {network}\ndefault setup {random.choice([0, 7])}\n"
    gate = random.choice(["enter", "arrive", "exit"])
    for i in range(4):
        enter, arrive, leave = (
            f"{word} ..?" * (gate == kind)
            for kind, word in (("enter", "at"), ("arrive", "arrive"), ("exit", "at"))
        )
        turns = "reverse" * ("terminus" in network)
        text += (
            f"train T{i} {{ length {random.choice([20, 100])} speed {random.choice([10, 20])}"
            f" accel 50 decel 50  enter w {enter}  stop P {arrive} dwell {random.choice([0, 200])}"
            f" {turns}  exit {'w' if turns else 'e'} {leave} }}\n"
        )
    options = {"max_vss": borders} if borders is not None else {"moving_block": True}
    low, high = 0, 4096
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if counted(text.replace("?", str(middle)), **options) else (low, middle)
        )
    assert (
        optimize(parse(text.replace("?", str(low))), timeout=2, brief=True, **options).verdict
        != "feasible"
    )


def test_vehicles_that_come_back_need_not_wait_for_their_own_departure():
    """C is at T within the buffer of B's leaving it. It has to keep that only from A."""
    text = (
        "line L single 2 km from U to T { terminus U length 100  terminus T length 100 }\n"
        "default buffer 1000\n" + line(1).split("\n")[-2] + "\n"
        "train A: S { start U depart 0  end T arrive ..120 }\n"
        "train B: S { start T from A depart 1000  end U }\n"
        "train C: S { start U from B  end T arrive ..1400 }\n"
    )
    assert verify(parse(text)).verdict == "feasible" and not counted(text)
