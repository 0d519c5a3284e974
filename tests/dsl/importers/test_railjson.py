"""`import railjson`."""

import json
import math

import pytest

from checker import InputError, info
from tests.imports import distance, imported, platforms, profile


def network(lengths, *switches, **more):
    """A switch is its type, and for each port a track and 0 or 1 for its end."""
    return json.dumps(
        {
            "track_sections": [
                {"id": name, "length": length, "geo": {"coordinates": [[0, 0], [9, 9]]}}
                for name, length in lengths.items()
            ],
            "switches": [
                {
                    "id": f"s{i}",
                    "switch_type": kind,
                    "group_change_delay": 6,
                    "ports": {
                        port: {"track": track, "endpoint": ("BEGIN", "END")[end]}
                        for port, (track, end) in ports.items()
                    },
                }
                for i, (kind, ports) in enumerate(switches)
            ],
            **more,
        }
    )


def on(track, position, name=None):
    return {"id": name or f"{track}{position}", "track": track, "position": position}


FOUR = {"A1": ("a", 1), "A2": ("b", 1), "B1": ("c", 0), "B2": ("d", 0)}
OWN = {
    "id": "mine",
    "groups": {"g": [{"src": "A1", "dst": "B2"}], "h": [{"src": "A2", "dst": "B1"}]},
}


@pytest.mark.parametrize(
    ("kind", "ways"),
    [
        ("crossing", [103, None, None, 240]),
        ("single_slip_switch", [103, 140, None, 240]),
        ("double_slip_switch", [103, 140, 203, 240]),
        ("mine", [None, 140, 203, None]),
    ],
)
def test_four_legs_lie_in_one_section(kind, ways):
    text = network({"a": 100, "b": 200, "c": 3, "d": 40}, (kind, FOUR), extended_switch_types=[OWN])
    spec, _ = imported("railjson", text)
    assert [distance(spec, a, b) for a in ("a_0", "b_0") for b in ("c_3", "d_40")] == ways
    assert (info(spec)["sections"], spec.vertices["s0"].throw) == ([343], 6)


def test_a_buffer_stop_in_mid_track_and_parts_that_do_not_touch():
    text = network(
        {"a": 1000, "far": 70}, buffer_stops=[on("a", 100), on("a", 1000)], detectors=[on("a", 500)]
    )
    spec, _ = imported("railjson", text)
    assert info(spec)["sections"] == [70, 100, 400, 500]
    assert (distance(spec, "a100", "a1000"), distance(spec, "a_0", "a1000")) == (900, None)


@pytest.mark.parametrize("lengths", [{"a": 300}, {"a": 100, "b": 200}])
def test_a_ring_has_no_end(lengths):
    names = [*lengths]
    links = (("link", {"A": (a, 1), "B": (b, 0)}) for a, b in zip(names, names[1:] + names[:1]))
    facts = info(imported("railjson", network(lengths, *links))[0])
    assert (facts["sections"], facts["borders"], facts["junctions"]) == ([300], [], 0)


def test_speed_sections_overlap_and_have_directions():
    def section(speed, begin, end, direction="BOTH"):
        stretch = {"track": "a", "begin": begin, "end": end, "applicable_directions": direction}
        return {"speed_limit": speed, "speed_limit_by_tag": {"MA100": 5}, "track_ranges": [stretch]}

    sections = [section(40, 0, 800), section(20, 200, 400, "STOP_TO_START"), section(None, 0, 900)]
    document = json.loads(network({"a": 1000}, speed_sections=sections))
    document["track_sections"][0]["slopes"] = [{"begin": 800, "end": 1000, "gradient": -3}]
    spec, account = imported("railjson", json.dumps(document))
    assert profile(spec, "a_0") == [(800, 144, 0), (200, math.inf, -3)]
    assert profile(spec, "a_1000")[1:] == [(400, 144, 0), (200, 72, 0), (200, 144, 0)]
    assert "tagged MA100" in str(account)


def test_a_station_gets_a_platform_on_each_of_its_tracks():
    point = {
        "id": "op",
        "extensions": {"identifier": {"name": "Town"}},
        "parts": [on("b", 50), on("c", 50)],
    }
    turnout = "point_switch", {"A": ("a", 1), "B1": ("b", 0), "B2": ("c", 0)}
    spec, _ = imported(
        "railjson", network({"a": 900, "b": 2000, "c": 300}, turnout, operational_points=[point])
    )
    assert platforms(spec, "Town") == 420 + 300


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "has no RailJSON `track_sections`"),
        ('{"effort_curves": {}}', "use `import stock`"),
        (network({"a": 9})[:40], "this is not valid JSON"),
        (network({"a": -9}), "track_sections[0].length must be 0 or more"),
        (
            network({"a": 9}, detectors=[on("z", 1)]),
            "detectors[0].track is z, but there is no such track",
        ),
        (network({"a": 9}, detectors=[on("a", 99)]), "lies off a"),
        (network({"a": 9}, ("odd", {})), "there is no such type"),
        (network({"a": 9}, ("link", {"A": ("a", 0)})), "switches[0].ports.B.track is missing"),
    ],
    ids=range(8),
)
def test_bad_input(text, message):
    with pytest.raises(InputError) as error:
        imported("railjson", text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("name", "metres", "sections"),
    [
        ("small_infra", 120_253, 86),
        ("etcs_infra", 120_253, 86),
        ("tiny_infra", 10_600, 5),
        ("circle_infra", 800, 1),
        ("one_line", 10_000, 11),
        ("nested_switches", 37_015, 2),
        ("overlapping_routes", 14_000, 8),
        ("three_trains", 7000, 10),
        ("example_script", 7000, 11),
    ],
)
def test_the_public_examples(data, name, metres, sections):
    spec, _ = imported("railjson", data / "railjson" / f"{name}.json")
    assert (info(spec)["length"], len(info(spec)["sections"])) == (metres, sections)
    if name == "small_infra":
        names = "West", "Mid_West", "Mid_East", "North", "South", "South_West"
        west, *others = (
            {v for v in spec.vertices if v.startswith(f"{n}_station_T") and "_p" not in v}
            for n in names
        )
        assert [distance(spec, west, other) for other in others] == [
            11850,
            26300,
            42300,
            49103,
            None,
        ]
