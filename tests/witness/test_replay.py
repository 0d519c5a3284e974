"""Replay on runs written out by hand, and on legal runs that are broken in one way each."""

from dataclasses import replace
from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from checker import Result, parse, replay
from checker.witness.result import AddedVss, Halt, Journey
from tests.hunt.runs import shifted
from tests.hunt.worlds import world
from tests.lines import line, platform

PAIR = "train A: S { enter w exit e }\ntrain B: S { enter w exit e }\n"


def steady(start, route=("w", "e"), length=2000):
    return Journey(route, ((start, 0, 20), (start + (length + 100) / 20, length + 100, 20)))


def rules(text, added=(), moving_block=False, **trains):
    result = Result("verify", "feasible", moving_block, tuple(added), trains)
    return [fault.rule for fault in replay(parse(text), result)]


@pytest.mark.parametrize(
    ("text", "added", "moving_block", "headway", "rule"),
    [
        (line(2000) + PAIR, [], False, 105, "separation"),
        # The second block: 200 m of braking distance, 1000 m of block and 100 m of train.
        (line(2000) + PAIR, [AddedVss("e", "w", 1000)], False, 65, "separation"),
        (line(2000) + PAIR, [], True, 15, "moving block"),
        (line("2000 unbreakable") + PAIR, [], True, 105, "separation"),
        (
            line(2000) + PAIR.replace("{", "{ integrity no", 1),
            [AddedVss("w", "e", 1000)],
            False,
            105,
            "separation",
        ),
        (line(2000) + PAIR.replace("{", "{ integrity no", 1), [], True, 105, "separation"),
        (line(2000, headway=120) + PAIR, [], False, 120, "headway"),
    ],
    ids=range(7),
)
def test_least_headways(text, added, moving_block, headway, rule):
    assert rules(text, added, moving_block, A=steady(0), B=steady(headway)) == []
    assert set(rules(text, added, moving_block, A=steady(0), B=steady(headway - 0.01))) == {rule}


def test_a_fault_names_trains_place_and_time():
    result = Result("verify", "feasible", trains={"A": steady(28800), "B": steady(28860)})
    (fault,) = replay(parse(line(2000) + PAIR), result)
    assert fault.message == "B claims section w -- e at 08:01:00, but A holds it until 08:01:45."


def test_a_limit_binds_until_the_rear_has_left():
    text = line("1000 speed 10", 1000) + "train A: S { enter w exit e }"

    def speeding_up_at(x):
        end = x / 10 + 10 + (1950 - x) / 20
        return Journey(
            ("w", "x1", "e"),
            ((0, 0, 10), (x / 10, x, 10), (x / 10 + 10, x + 150, 20), (end, 2100, 20)),
        )

    assert rules(text, A=speeding_up_at(1100)) == []
    assert rules(text, A=speeding_up_at(1099)) == ["speed limit"]


def test_the_whole_train_must_be_on_the_platform():
    def stopping_at(x):
        arrive = (x - 200) / 20 + 20
        run = (
            (0, 0, 20),
            (arrive - 20, x - 200, 20),
            (arrive, x, 0),
            (arrive + 20, x + 200, 20),
            (arrive + 20 + (2000 - x) / 20, 2200, 20),
        )
        return Journey(("w", "x1", "x2", "e"), run, (Halt("P", arrive, arrive),))

    text = platform(100) + "train A: S { enter w stop P exit e }"
    assert [rules(text, A=stopping_at(x)) for x in (1099.9, 1100, 1100.1)] == [
        ["platform"],
        [],
        ["platform"],
    ]


@pytest.mark.parametrize(
    ("track", "at"),
    [("2000 min_block 100", 99), ("2000 unbreakable", 1000), ("2000", 2001), ("2000", 0)],
)
def test_borders_that_may_not_be_added(track, at):
    assert rules(line(track) + PAIR, [AddedVss("w", "e", at)], A=steady(0), B=steady(200)) == [
        "border"
    ]


def test_requirements_bind():
    text = line(2000) + PAIR + "require B.enter >= A.exit + 1 min"
    assert rules(text, A=steady(0), B=steady(165)) == []
    assert rules(text, A=steady(0), B=steady(164)) == ["require"]


@pytest.mark.parametrize(
    ("settings", "speed", "broken"),
    [
        ("pace 50 %", 10, []),
        ("pace 50 %", 9.99, ["pace"]),
        ("allowance 25 %", 16, []),
        ("allowance 25 %", 16.01, ["top speed"]),
        ("allowance 25 % pace 50 %", 8, []),
        ("allowance 25 % pace 50 %", 7.99, ["pace"]),
    ],
)
def test_pace_and_allowance_bound_the_speed(settings, speed, broken):
    journey = Journey(("w", "e"), ((0, 0, speed), (1000 / speed, 1000, speed)))
    assert rules(f"{line(900)}train A: S {{ {settings} enter w exit e }}", A=journey) == broken


@pytest.mark.parametrize(
    ("settings", "broken"), [("", []), ("pace 100 %", ["pace"]), ("pace 100 % may stop P", [])]
)
def test_a_train_with_a_pace_stands_only_where_it_may(settings, broken):
    run = (0, 0, 20), (45, 900, 20), (65, 1100, 0), (95, 1100, 0), (115, 1300, 20), (160, 2200, 20)
    text = f"{platform(100)}train A: S {{ {settings} enter w exit e }}"
    assert rules(text, A=Journey(("w", "x1", "x2", "e"), run)) == broken


def _nudged(journey, random, axis, by):
    run, i = list(journey.run), random.randrange(len(journey.run))
    run[i] = tuple(value + by * (axis == k) for k, value in enumerate(run[i]))
    return replace(journey, run=tuple(run))


def _miscounted(stops):
    calls = tuple(halt for halt in stops if not halt.extra)
    return calls[1:] if calls else (Halt("S0", 0, 0),)


BREAKS = {
    "late": lambda journey, _: shifted(journey, 2),
    "jumps": lambda journey, random: _nudged(journey, random, 1, 0.1),
    "too fast": lambda journey, random: _nudged(journey, random, 2, 45),
    "back in time": lambda journey, random: _nudged(journey, random, 0, -1e4),
    "cut short": lambda journey, _: replace(journey, run=journey.run[:-2]),
    "skips a vertex": lambda journey, _: replace(
        journey, route=journey.route[:1] + journey.route[2:]
    ),
    "wrong way": lambda journey, _: replace(journey, route=journey.route[1:]),
    "wrong stops": lambda journey, _: replace(journey, stops=_miscounted(journey.stops)),
}


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_a_witness_broken_in_any_one_way_fails(seed):
    made, random = world(seed, slack=(0.001, 1)), Random(seed)
    assume(made.run.trains)
    name = random.choice(sorted(made.run.trains))
    for kind, broken in BREAKS.items():
        trains = {**made.run.trains, name: broken(made.run.trains[name], random)}
        assert replay(made.spec, replace(made.run, trains=trains)), kind
    missing = {other: journey for other, journey in made.run.trains.items() if other != name}
    assert replay(made.spec, replace(made.run, trains=missing))
