"""What the formula admits by itself, with no time windows and no finder."""

import pytest

from checker import parse
from checker.prove.relaxation import Relaxation, Target
from checker.railway.problem import problem_of
from checker.solvers.clock import Clock
from tests.lines import line, platform, terminus

FLAT_OUT = "train A: S { enter w at 0 speed 20  exit e at ..105 }\n"


def has_a_plan(text, **options):
    clock = Clock(60)
    with Relaxation(problem_of(parse(text), **options), clock) as relaxation:
        return not relaxation.rules_out(Target(), clock)


@pytest.mark.parametrize(
    ("text", "threshold"),
    [
        (line(2000) + "train A: S { enter w at 0  exit e at ..? }", 105),
        (line(2000) + "train A: S { enter w at 0 speed 0  exit e at ..? }", 115),
        (platform(400) + "train A: S { enter w at 0  stop P dwell 30  exit e at ..? }", 125 + 50),
        (terminus() + "train A: S { enter w at 0  end T arrive ..? }", 55 + 10),
        (line(2000) + FLAT_OUT + "train B: S { enter w at ..?  exit e }", 105),
        (line(2000) + FLAT_OUT + "default setup 7 s train B: S { enter e at ..?  exit w }", 112),
        (line(2000) + "period ? train A: S { enter w exit e }", 105),
        (line(2000) + "closed w -- e 50..200 train A: S { enter w exit e at ..? }", 305),
    ],
    ids=["running", "starting", "a stop", "an end", "following", "setup", "a period", "a closure"],
)
def test_it_is_exact_on_plain_cases(text, threshold):
    assert has_a_plan(text.replace("?", str(threshold + 0.001)))
    assert not has_a_plan(text.replace("?", str(threshold - 0.3)))


def test_a_pace_bounds_the_time_from_above():
    text = line(700, 700, 600) + "train A: S { pace 50 %  enter w at 0  exit e at ?.. }"
    assert has_a_plan(text.replace("?", "210"))
    assert not has_a_plan(text.replace("?", "212"))


def test_a_pace_does_not_bind_a_train_that_stops_in_another_berth():
    """Each course must leave out the runs that stand on its links for the same stop elsewhere."""
    text = line(1000, 300, 3000, 300, 1000) + "station P: x1 -- x2, x3 -- x4\n"
    text += "train A: S { pace 100 %  enter w at 0  stop P dwell 600  exit e }\n"
    for rule in ("A.pass(x3) <= 300 s", "A.pass(x3) >= 600 s"):
        assert has_a_plan(f"{text}require {rule}")


def test_moving_block_lets_trains_share_a_section():
    text = line(2000) + FLAT_OUT + "train B: S { enter w at ..20  exit e }"
    assert not has_a_plan(text)
    assert has_a_plan(text, moving_block=True)
