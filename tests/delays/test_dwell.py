"""Two trains at full speed call at one platform, with nothing to spare on the way."""

import pytest

from checker import InputError, parse, replay, simulate, verify
from tests.hunt.delays import opened
from tests.lines import platform

SPEC = parse(
    platform(100)
    + "default pace 100 %\n"
    + "train A: S { enter w at 0 stop P depart 95 dwell 30 exit e }\n"
    + 'train "A@P": S { enter w at 5000 exit e }\n'
    + "train B: S { enter w at 1000 stop P depart 1095 dwell 30 exit e }\n"
)


@pytest.fixture(scope="module")
def plan():
    return verify(SPEC)


def test_a_train_leaves_a_stop_late(plan):
    found = simulate(SPEC, plan, late={"B@P": 60})
    (stop,) = found.disturbed.trains["B"].stops
    assert (stop.arrive, stop.depart) == pytest.approx((1065, 1155))
    assert (found.delays["B"], found.initial["B"], found.delays["A"]) == (60, 60, 0)
    assert replay(opened(SPEC, SPEC.trains), found.disturbed) == []


def test_the_name_of_a_train_comes_first(plan):
    delays = simulate(SPEC, plan, late={"A@P": 60}).delays
    assert (delays["A@P"], delays["A"]) == (60, 0)


def test_random_dwell_has_its_mean(plan):
    delays = simulate(SPEC, plan, random_dwell=20, runs=2000).delays
    assert (delays["B"], delays["A@P"]) == (pytest.approx(20, rel=0.1), 0)


def test_a_station_at_which_the_train_does_not_stop(plan):
    with pytest.raises(InputError, match="B does not leave from a stop at Q"):
        simulate(SPEC, plan, late={"B@Q": 60})
