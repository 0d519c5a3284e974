import math
import re
from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from checker import layout, load, parse, replay, verify
from tests.lines import STATION, line


def convoy(length, headway, start=0, track="", extra=""):
    """Two trains that have no time to run at anything but 20 m/s."""
    request = f"enter w at {start} speed 20 exit e at {start + (length + 100) / 20} speed 20"
    return (
        line(f"{length} {track}") + f"train A: S every {headway} count 2 {{ {request} {extra} }}\n"
    )


def count(text):
    answer = layout(parse(text))
    assert answer.objective.optimal
    assert answer.objective.value == answer.objective.bound == len(answer.added_vss)
    return answer.objective.value


@settings(max_examples=25)
@given(st.integers(5, 80).map(lambda n: 100 * n), st.integers(30, 200))
@example(2900, 60)
@example(2905, 60)
def test_two_trains_at_constant_speed(length, headway):
    # The first block is claimed on entry; the others a braking distance ahead.
    first, later = 20 * headway - 100, 20 * headway - 300
    assert count(convoy(length, headway)) == max(math.ceil((length - first) / later), 0)


@pytest.mark.parametrize("start", [0.001, 7.3, 86_399, 200_000.77])
def test_shifting_the_timetable_keeps_the_optimum(start):
    assert count(convoy(4000, 60, start)) == 4


def test_borders_already_there_are_used():
    assert count(convoy(2900, 60) + "vss w -- e at 1100") == 1


def test_a_section_of_several_tracks_drawn_either_way():
    text = convoy(4000, 60).replace(
        "track w -- e 4000", "track m -- w 1500  track m -- n 10  track e -- n 2490"
    )
    assert count(text) == 4


def test_borders_need_not_lie_as_far_along_as_they_could():
    # As far along as can be, at 200 m and 300 m, they would be closer than min_block.
    text = line(1000, "400 min_block 120", 1000) + "station P: x1 -- x2\n"
    for i in range(3):
        text += (
            f"train T{i}: S {{ enter w at {100 * i} stop P arrive ..400 depart 500.. exit e }}\n"
        )
    assert count(text) == 2


def test_both_directions_share_the_borders():
    back = "train B: S every 60 count 2 { enter e at 600 speed 20 exit w at 755 speed 20 }"
    assert count(convoy(3000, 60) + back) == 3


@pytest.mark.parametrize(
    "text",
    [
        convoy(4000, 60, track="unbreakable"),
        convoy(4000, 60, track="min_block 950"),
        convoy(4000, 60, extra="integrity no"),
        convoy(4000, 14),
    ],
    ids=["unbreakable", "min_block", "integrity", "too close"],
)
def test_where_no_layout_can_help(text):
    answer = layout(parse(text))
    assert (answer.verdict, answer.conflict.trains) == ("infeasible", ("A_1", "A_2"))


def test_a_border_is_round_central_and_needed():
    spec = parse(convoy(1600, 60))
    answer = layout(spec)
    (border,) = answer.added_vss
    assert (border.at, border.needed_by) == ((700 + 1100) / 2, ("A_1", "A_2"))
    assert replay(spec, replace(answer, added_vss=()))


def test_the_written_spec_is_the_users_text_and_verifies(tmp_path):
    head, trains = STATION.split("stock ")
    (tmp_path / "network.rail").write_text(head)
    text = f'# Keep  this.\ninclude "network.rail"\nstock {trains}'
    (tmp_path / "a.rail").write_text(text)
    answer = layout(load(tmp_path / "a.rail"))
    (tmp_path / "out").mkdir()
    for name in ("b.rail", "out/b.rail"):
        answer.write_spec(tmp_path / name)
        assert verify(load(tmp_path / name)).verdict == "feasible"
    added = (tmp_path / "b.rail").read_text().removeprefix(text)
    assert re.fullmatch(r"\n# Added VSS borders\nvss [ns]1 -- [ns]2 at \d+ m\n", added)
