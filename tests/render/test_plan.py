"""The track plan, on networks that can be drawn with no crossing."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checker import load, parse
from tests.days import single_line, study, terminus_day
from tests.lines import SPECS
from tests.pictures import crossings, figures, overlaps, planar_network


def platform_ends(plan):
    return {
        name: {
            tuple(sorted(round(plan.line(e)[-1][0]) for e in (own.edges[-1], own.edges[0][::-1])))
            for own in platforms
        }
        for name, platforms in plan.tracks.platforms.items()
    }


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_planar_network_has_no_crossing(seed):
    assert crossings(parse(planar_network(seed))) == set()


@pytest.mark.parametrize("kind", ["single", "corridor", "hub"])
def test_the_studies_run_straight_with_their_platforms_side_by_side(shared, kind):
    spec = parse(study(shared / "tools/studies.py", kind, 1, 3))
    plan = figures(spec).track_plan()
    assert crossings(spec) == set() and overlaps(plan.scene) == []
    assert all(len(ends) == 1 for ends in platform_ends(plan).values())
    long = (track for track in spec.tracks if track.length > 1000)
    levels = {y for track in long for _, y in plan.line(track.edges[0])}
    assert len(levels) == {"single": 1, "corridor": 2, "hub": 4}[kind]


@pytest.mark.parametrize("text", [single_line(4, 1, 30), terminus_day(6, 4)], ids=["loops", "bays"])
def test_the_platforms_of_a_station_line_up(text):
    spec = parse(text)
    assert all(len(ends) == 1 for ends in platform_ends(figures(spec).track_plan()).values())
    assert crossings(spec) == set()


def test_tracks_cross_only_where_they_must():
    """Scissors with no vertex in the middle: the two links cannot keep clear of each other."""
    lines = (f"track {v}{i} -- {v}{i + 1} 100" for v in "ab" for i in range(3))
    spec = parse(
        "\n".join(lines) + "\ntrack a1 -- b2 100\ntrack b1 -- a2 100\n"
        "turnout a1: a0 -> a2 | b2\nturnout b1: b0 -> b2 | a2\n"
        "turnout a2: a3 -> a1 | b1\nturnout b2: b3 -> b1 | a1"
    )
    assert len(crossings(spec)) == 1


def test_a_line_that_crosses_another_comes_out_on_its_far_side():
    plan = figures(load(SPECS / "night-junction.rail")).track_plan()
    north, west, south = (plan.line((v, v[0]))[0][1] for v in ("north", "west", "south"))
    assert (north - west) * (south - west) < 0


def test_a_circle_and_a_turning_loop_close():
    circle = parse("".join(f"track v{i} -> v{(i + 1) % 5} 900\n" for i in range(5)))
    for spec in (circle, load(SPECS / "balloon-loop.rail")):
        plan = figures(spec).track_plan()
        ends = {(edge[0], plan.line(edge)[0]) for edge in spec.track_between}
        assert len({(v, round(x), round(y)) for v, (x, y) in ends}) == len(spec.vertices)
        assert crossings(spec) == set()


def test_a_station_or_a_line_picks_a_part_of_the_plan():
    spec = parse(single_line(4, 1, 30))
    for view, names in (({"station": "S1"}, {"S1"}), ({"along": "S3,S1"}, {"S1", "S2", "S3"})):
        labels = {label.text for label in figures(spec, **view).scene().labels}
        assert labels & spec.stations.keys() == names
