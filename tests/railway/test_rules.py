"""Conditions about some of the trains, against brute force over a few exit times."""

from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from checker import Result, parse
from checker.railway.rules import loosened, regardless_of
from checker.witness.conditions import satisfied
from checker.witness.result import Journey
from dsl.model import And, Comparison, Event, Not, Or, trains_in
from tests.lines import line

SPEC = parse(line(1000) + "train A: S { enter w exit e }\ntrain B: S { enter w exit e }")
exits = st.sampled_from([Event(name, "exit") for name in "AB"])
relations = st.sampled_from(["<", "<=", "==", "!=", ">=", ">"])
conditions = st.recursive(
    st.builds(Comparison, exits, relations, st.none() | exits, st.sampled_from([0.0, 2.0])),
    lambda parts: (
        st.builds(Not, parts)
        | st.builds(And, st.tuples(parts, parts))
        | st.builds(Or, st.tuples(parts, parts))
    ),
    max_leaves=6,
)
RUNS = [
    Result(
        "verify",
        "feasible",
        trains={n: Journey(("w", "e"), ((t, 0, 0),)) for n, t in zip("AB", times)},
    )
    for times in product([0, 1.75, 2, 2.25, 4], repeat=2)
]


@given(conditions)
def test_what_is_asked_of_one_train_follows_from_the_whole(condition):
    part = regardless_of({"B"}, condition)
    assert "B" not in trains_in(part)
    assert all(satisfied(SPEC, run, part) for run in RUNS if satisfied(SPEC, run, condition))


@given(conditions)
def test_loosening_is_the_benefit_of_the_doubt_that_replay_gives(condition):
    for run in RUNS:
        assert satisfied(SPEC, run, loosened(condition, 0.3)) == satisfied(
            SPEC, run, condition, 0.3
        )
