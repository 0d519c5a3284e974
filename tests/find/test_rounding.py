import pytest

from checker import capacity, optimize, parse
from tests.lines import line

LINE = line(3001)
"""Equal blocks would end on thirds of a metre."""


def test_capacity_puts_borders_on_whole_metres():
    trains = "train A: S every 0 s count 9 { optional  enter w at 0..400 speed 0  exit e at ..600 }"
    answer = capacity(parse(LINE + trains), max_vss=2, timeout=30)
    assert answer.objective.value == 7
    assert [border.at % 1 for border in answer.added_vss] == [0, 0]


def test_optimize_does_so_and_stays_optimal():
    trains = "train A: S { speed 13  enter w at 0 speed 0  exit e }\n"
    trains += "train B: S { enter w at 100  exit e }"
    answer = optimize(parse(LINE + trains), max_vss=2, timeout=30)
    assert answer.objective.optimal
    assert [border.at % 1 for border in answer.added_vss] == [0, 0]


def test_a_border_that_must_lie_between_two_metres_stays_there():
    trains = "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at 80 exit e }\n"
    answer = optimize(parse(line(2801) + trains + "default min_block 1400.4"), max_vss=1)
    (border,) = answer.added_vss
    assert border.at == pytest.approx(1400.5, abs=0.101)
