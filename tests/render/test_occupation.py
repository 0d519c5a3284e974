"""The platform occupation chart."""

import pytest

from checker import load, parse, verify
from tests.lines import SPECS, SPLIT_STATION, platform
from tests.pictures import figures


def chart(spec, station):
    diagram = figures(spec, answer := verify(spec), station=station).diagram
    return diagram.chart(station, *diagram.shown, detailed=True), answer


def bars(panel):
    """By train: from, to, top and bottom."""
    boxes = ((shape.data["train"], shape.points) for shape in panel.shapes if shape.data)
    return {name: (min(p)[0], max(p)[0], min(p)[1], max(p)[1]) for name, p in boxes}


def test_each_dwell_is_a_bar_in_the_row_of_its_platform():
    panel, answer = chart(parse(SPLIT_STATION), "Hillbrook")
    assert [name.text for name in panel.names] == ["n1 -- n2", "s1 -- s2"]
    for name, (start, end, top, bottom) in bars(panel).items():
        (stop,), route = answer.trains[name].stops, answer.trains[name].route
        row = min(panel.names, key=lambda label: abs(label.y - (top + bottom) / 2))
        assert (start, end, row.text[:2] in route) == (stop.arrive, stop.depart, True)
    assert bars(panel).keys() == answer.trains.keys()
    # Two share the split platform, one behind the other.
    assert bars(panel)["RB2"][3] <= bars(panel)["RB1"][2] + 1e-6


def test_a_turnround_is_one_unbroken_stay_with_a_diamond():
    panel, _ = chart(load(SPECS / "terminus.rail"), "Harbour")
    stays = bars(panel)
    for i in "1234":
        assert stays[f"Arrival_{i}"][1] == pytest.approx(stays[f"Departure_{i}"][0], abs=1e-3)
    assert [pin.time for pin in panel.pins] == [stays[f"Departure_{i}"][0] for i in "1234"]


def test_a_passing_train_is_an_arrow_when_it_passes_the_middle():
    text = "train A: S { enter w at 100 speed 20 exit e at ..215.001 }"
    panel, _ = chart(parse(platform(200) + text), "P")
    (arrow,) = panel.pins
    assert (arrow.time, bars(panel)) == (pytest.approx(100 + 1100 / 20, abs=0.01), {})


def test_the_chart_stands_alone_unless_a_line_is_asked_for_too():
    answer = verify(spec := parse(SPLIT_STATION))
    for along, count in ((None, 1), ("west,east", 2)):
        scene = figures(spec, answer, station="Hillbrook", along=along).scene()
        assert [label.text for label in scene.labels].count("RB1") == count
