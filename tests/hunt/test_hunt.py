import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from checker import parse, verify
from tests.hunt.properties import PROPERTIES
from tests.hunt.trial import Trial
from tests.hunt.worlds import world
from tests.hunt.writing import written

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("check", PROPERTIES, ids=lambda check: check.__name__)
@settings(max_examples=25)
@given(seeds)
def test_property(check, seed):
    trial = Trial(seed, timeout=2)
    assume(trial.world.spec.trains)
    check(trial)


@settings(max_examples=20)
@given(seeds)
def test_a_second_to_spare_is_enough_to_find_a_run(seed):
    assert verify(world(seed, slack=(1, 1, 20, 500), most=3).spec).verdict == "feasible"


@given(seeds)
def test_a_world_is_written_as_it_is_read(seed):
    spec = world(seed, conditions=True).spec
    assert parse(written(spec)) == spec
