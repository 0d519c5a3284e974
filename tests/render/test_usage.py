"""The busiest sections and the tightest gaps, against closed forms."""

import pytest

from checker import parse, verify
from checker.render.usage import Usage
from tests.lines import line
from tests.pictures import figures

# At 20 m/s a train holds the first section for 55 s, and the second, with its braking distance of
# 200 m, for 115 s.
FLOW = line(1000, 2000) + "default pace 100 %\n"
TRAIN = "train {} {{ enter w at {} speed 20 exit e }}\n"


def usage(text, **options):
    return Usage(figures(spec := parse(text), verify(spec, **options)).diagram.traffic)


def test_the_share_is_that_of_the_busiest_hour():
    text = TRAIN.format("A: S every 10 min count 6", 0) + TRAIN.format(
        "B: S every 5 min count 12", "3 h"
    )
    long, short = usage(FLOW + text).loads()
    assert (long.share, short.share) == pytest.approx((12 * 115 / 3600, 12 * 55 / 3600), abs=1e-4)
    assert long.trains == 18 and 10500 < long.start <= 10841


def test_a_gap_is_what_is_left_after_the_signalling_times():
    trains = (TRAIN.format(f"{name}: S", time) for name, time in zip("ABC", (0, 200, 330)))
    gaps = usage(FLOW + "default setup 4 default release 6\n" + "".join(trains)).gaps()
    assert [(gap.spare, gap.leader, gap.follower) for gap in gaps] == [
        (5, "B", "C"),
        (75, "A", "B"),
    ]


def test_trains_that_share_a_section_count_once():
    shared = usage(FLOW + TRAIN.format("A: S every 20 count 5", 0), moving_block=True)
    assert shared.gaps() == []
    assert shared.loads()[0].share == pytest.approx((80 + 115) / (80 + 155), abs=1e-3)
