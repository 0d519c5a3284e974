"""`optimize` and `capacity` against closed forms."""

from itertools import pairwise

import pytest

from checker import capacity, load, optimize, parse, replay
from tests.lines import SPECS, STATION, line

FAST = "enter w speed 20 exit e speed 20"
WAITING = "train A: S { enter w at 0 exit e }\ntrain B: S { enter w at 1..30 speed 0 exit e }"


@pytest.mark.parametrize(
    ("text", "objective", "best"),
    [
        (line(2000) + "train A: S { enter w speed 0 exit e speed 0 }", "travel", 125),
        (line(2000) + "train A: S { weight 2 enter w at 10.. exit e at 100.. }", "delay", 2 * 15),
        (line(2000) + f"train A: S every 0 count 3 {{ {FAST} }}", "delay", 105 + 210 + 315),
        (line(2000) + f"train A: S every 0 count 3 {{ {FAST} }}", "travel", 3 * 105),
        (
            line(2000) + f"train A: S {{ {FAST} }}\ntrain B: S {{ weight 5 {FAST} }}",
            "delay",
            5 * 105 + 210,
        ),
        # B claims the second block at 10 m/s as A leaves it, and so loses 5 s.
        (line(500, 2000) + WAITING, "longest", 130 + 105 + 5 - 30),
        (line(500, 2000) + WAITING, "travel", 130 + 210),
    ],
    ids=range(7),
)
def test_exact_optima(text, objective, best):
    found = optimize(parse(text), objective=objective).objective
    assert found.optimal
    assert found.value == pytest.approx(best, abs=0.5)
    assert best - max(0.5, best / 1000) - 1e-6 <= found.bound <= best + 1e-6


def test_a_late_hour_does_not_blur_the_optimum():
    text = line(500, 2000) + WAITING.replace("at 0", "at 80000").replace("1..30", "80001..80030")
    found = optimize(parse(text), objective="delay").objective
    assert found.value == pytest.approx(2 * 80000 + 130 + 240, abs=0.5)


@pytest.mark.parametrize("max_vss", [1, 3])
def test_borders_match_or_beat_the_best_constant_speed_layout(max_vss):
    # The first block may be longer by the braking distance, since it is claimed on entry.
    headway = ((3000 - 200) / (max_vss + 1) + 300) / 20
    spec = parse(line(3000) + f"train A: S every 0 count 2 {{ {FAST} }}")
    answer = optimize(spec, objective="delay", max_vss=max_vss, timeout=8)
    assert answer.objective.value <= 2 * 155 + headway + 0.01
    assert len(answer.added_vss) <= max_vss
    assert replay(spec, answer) == []

    spec = parse(
        line(3000) + "train A: S every 0 count 40 { optional enter w speed 20 exit e at ..10 min }"
    )
    assert capacity(spec, max_vss=max_vss, timeout=8).objective.value >= (600 - 155) // headway + 1


def test_exact_capacity_names_who_runs():
    answer = capacity(load(SPECS / "capacity.rail"))
    assert (answer.objective.value, answer.objective.optimal) == (1200 // 156 - 1, True)
    assert "First" in answer.trains
    assert sorted([*answer.trains, *answer.left_out]) == sorted(answer.spec.trains)


def test_two_short_trains_beat_one_that_asked_first():
    text = line(2000) + (
        "train Slow: S { optional speed 5 enter w at 0 exit e }\n"
        "train A: S every 2 min count 2 { optional enter w at 1 exit e }"
    )
    answer = capacity(parse(text))
    assert (answer.left_out, answer.objective.optimal) == (("Slow",), True)


def test_a_requirement_can_force_an_optional_train():
    text = line(2000) + (
        "train Slow: S { optional speed 5 enter w at 0 exit e }\n"
        "train A: S every 2 min count 2 { optional enter w at 1 exit e }\nrequire Slow.via(w)"
    )
    assert list(capacity(parse(text)).trains) == ["Slow"]


def test_a_sweep_never_gets_worse_and_ends_at_moving_block():
    text = line(3000) + "train A: S every 0 count 30 { optional enter w speed 20 exit e at ..400 }"
    answer = capacity(parse(text), max_vss=2, sweep=True, timeout=12)
    assert [row.max_vss for row in answer.sweep] == [0, 1, 2, None]
    values = [row.objective.value for row in answer.sweep]
    assert values[0] == 2
    assert all(a <= b for a, b in pairwise(values))
    assert answer.objective.value == values[2] > values[0]


def test_a_sweep_shows_where_the_timetable_starts_to_work():
    answer = optimize(parse(STATION), max_vss=1, sweep=True, timeout=10)
    assert [row.verdict for row in answer.sweep] == ["infeasible", "feasible", "feasible"]
