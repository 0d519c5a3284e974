"""The speed-distance diagram."""

from pathlib import Path

import pytest

from checker import parse, verify
from checker.render.speed import SpeedBounds, speed_diagram
from tests.lines import SPECS, line
from tests.pictures import figures

HILL = (
    line("1000 gradient 10 ‰", "400 speed 10", "600 gradient -5 ‰")
    + "station P: x1 -- x2\ntrain A: S { enter w stop P dwell 30 $ }"
)


def trips(ending):
    spec = parse(HILL.replace("$", ending))
    return figures(spec, verify(spec)).diagram.traffic.trips("A")


def test_a_limit_lasts_until_the_rear_has_left_and_a_gradient_is_at_the_front():
    way = SpeedBounds.of(*trips("exit e"))
    assert way.limits == [(0, 1000, 20), (1000, 1500, 10), (1500, 2100, 20)]
    assert way.gradients == [
        (0, 1000, 0.01),
        (1000, 1400, 0),
        (1400, 2000, -0.005),
        (2000, 2100, 0),
    ]
    assert way.stops == [(1400, "P")]


def test_the_distance_runs_on_after_a_reversal():
    scene = speed_diagram(trips("reverse exit w"), "#0072b2")
    assert {"P", "10 ‰", "-10 ‰", "2.5 km"} <= {label.text for label in scene.labels}
    curve = next(shape.points for shape in scene.shapes if shape.stroke == "#0072b2")
    assert [x for x, _ in curve] == pytest.approx(sorted(x for x, _ in curve))


def test_a_stall_is_drawn(railcheck):
    outcome = railcheck("verify", SPECS / "ramp.rail", "--diagram", "a.svg", "--speed", "Ore")
    assert (outcome.status, outcome.err) == (1, "")
    assert all(text in Path("a.svg").read_text() for text in ("distance run by Ore", ">22 ‰<"))


def test_bad_choices_leave_the_picture_whole(railcheck):
    Path("a.rail").write_text(
        HILL.replace("$", "exit e") + "train B: S { optional enter w exit e }"
    )
    Path("a.json").write_text(railcheck("verify", "a.rail", "--json").out)
    Path("a.svg").write_text("kept")
    for arguments, cause in (
        (("draw", "a.rail", "a.json", "-o", "a.svg", "--speed", "a"), "did you mean A?"),
        (("draw", "a.rail", "a.json", "-o", "a.svg", "--speed", "B"), "no run of B"),
        (("draw", "a.rail", "-o", "a.svg", "--speed", "A"), "no run of A"),
        (("draw", "a.rail", "a.json", "-o", "a.svg", "--speed", "A", "--plan"), "one at a time"),
        (("verify", "a.rail", "--diagram", "a.svg", "--speed", "C"), "no train called C"),
        (("verify", "a.rail", "--speed", "A"), "needs --diagram"),
    ):
        outcome = railcheck(*arguments)
        assert (outcome.status, cause in outcome.err, Path("a.svg").read_text()) == (
            2,
            True,
            "kept",
        )
