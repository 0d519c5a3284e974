from itertools import pairwise

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from checker import parse, verify
from tests.hunt import periods
from tests.hunt.properties import PROPERTIES
from tests.hunt.trial import Trial
from tests.hunt.worlds import world
from tests.hunt.writing import written

seeds = st.integers(0, 10**6)


def roomy(seed):
    return world(seed, slack=(1, 1, 20, 500), most=3, curves=False, rings=False, etcs=False).spec


@pytest.mark.parametrize("check", PROPERTIES, ids=lambda check: check.__name__)
def test_property(check):
    first, count = 100 * PROPERTIES.index(check), 4 if check in periods.PROPERTIES else 9

    # Periodic worlds are far slower. A smaller seed is no simpler world, so nothing is shrunk.
    @settings(max_examples=count, phases=[Phase.generate])
    @given(st.integers(first, first + count - 1))
    def test(seed):
        trial = Trial(seed, timeout=2)
        assume(trial.world.spec.trains)
        check(trial)

    test()


@settings(max_examples=20)
@given(seeds)
def test_a_second_to_spare_is_enough_to_find_a_run(seed):
    spec = roomy(seed)
    paced = (train for train in spec.trains.values() if train.pace)
    # Two stops in a row on one platform are among the limits in the manual.
    assume(all(a.station != b.station for train in paced for a, b in pairwise(train.stops)))
    assert verify(spec).verdict == "feasible"


def test_a_paced_train_reverses_twice_before_its_turnround():
    assert verify(roomy(280)).verdict == "feasible"


@given(seeds)
def test_a_world_is_written_as_it_is_read(seed):
    spec = world(seed, conditions=True).spec
    assert parse(written(spec)) == spec
