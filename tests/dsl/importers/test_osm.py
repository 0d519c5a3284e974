"""`import osm`. Places are given in metres east and north of a point on the equator."""

import json
import math
from pathlib import Path
from xml.sax.saxutils import quoteattr

import osmium
import pytest

from checker import InputError, import_file, info, load, verify
from tests.imports import distance, imported, platforms, profile

DEGREE = math.radians(6_371_008.8)
RAIL = {"railway": "rail"}


def xml(nodes, *ways):
    def tags(own):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in own.items())

    def point(number):
        return f'<nd ref="{number}"/>'

    points = (
        f'<node id="{n}" lat="{y / DEGREE:.7f}" lon="{x / DEGREE:.7f}">{tags(dict(*own))}</node>'
        for n, (x, y, *own) in sorted(nodes.items())
    )
    lines = (
        f'<way id="{i + 1}">{"".join(map(point, refs))}{tags(RAIL | dict(*own))}</way>'
        for i, (refs, *own) in enumerate(ways)
    )
    return "\n".join(['<osm version="0.6">', *points, *lines, "</osm>"])


def near(metres):
    return pytest.approx(metres, abs=0.5)


def stop(name):
    return {"railway": "stop", "name": name}


FORK = {1: (0, 0), 2: (1000, 0, {"railway": "switch"}), 3: (2000, 0), 4: (2000, 100)}


def test_the_legs_of_a_switch_follow_from_angles():
    spec, account = imported("osm", xml(FORK, ([3, 2, 4],), ([1, 2],)))
    assert [distance(spec, "n1", end) for end in ("n3", "n4")] == [near(2000), near(2005)]
    assert distance(spec, "n3", "n4") is None
    assert info(spec)["sections"] == [near(90), near(970), near(970), near(975)]
    assert "© OpenStreetMap contributors" in spec.text and "ODbL" in str(account)


def test_pbf_xml_and_overpass_give_one_network():
    nodes = FORK | {5: (500, 0, stop("Halt"))}
    ways = [1, 5, 2, 3], [2, 4]
    from_xml, _ = imported("osm", xml(nodes, *((way,) for way in ways)), "in.osm")
    with osmium.SimpleWriter("in.pbf") as writer:
        for thing in osmium.FileProcessor("in.osm"):
            writer.add(thing)
    elements = [
        {"type": "way", "id": i, "nodes": way, "tags": RAIL | {"gauge": ["1435", 1000]}}
        for i, way in enumerate(ways)
    ]
    for n, (x, y, *own) in nodes.items():  # Overpass lists a node again, with no tags.
        bare = {"type": "node", "id": n, "lat": round(y / DEGREE, 7), "lon": round(x / DEGREE, 7)}
        elements += [bare | {"tags": dict(*own)}, bare]
    assert imported("osm", Path("in.pbf").read_bytes())[0] == from_xml
    assert imported("osm", json.dumps({"elements": elements}))[0] == from_xml
    assert platforms(from_xml, "Halt") == 420


@pytest.mark.parametrize(
    ("tags", "north", "slips"),
    [
        ({"railway": "railway_crossing"}, 50, False),
        ({"railway": "switch", "railway:switch": "double_slip"}, 50, True),
        ({"railway": "switch"}, 50, True),
        ({}, 50, True),
        ({"railway": "level_crossing"}, 400, False),
    ],
)
def test_a_node_with_four_neighbours(tags, north, slips):
    nodes = {1: (-500, 0), 2: (0, 0, tags), 3: (500, 0), 4: (-500, -north), 5: (500, north)}
    spec, _ = imported("osm", xml(nodes, ([1, 2, 5],), ([4, 2, 3],)))
    assert distance(spec, "n1", "n3") and distance(spec, "n4", "n5")
    assert (bool(distance(spec, "n1", "n5")), distance(spec, "n1", "n4")) == (slips, None)


def test_clipped_doubled_and_foreign_ways():
    nodes = {n: (100 * n, 0) for n in range(1, 6)} | {2: (200, 0, {"railway": "switch"})}
    ways = (
        ([90, 1, 2, 3, 91],),
        ([3, 2],),
        ([3, 4], {"railway": "tram"}),
        ([4, 5], {"railway": "razed"}),
    )
    spec, account = imported("osm", xml(nodes, *ways))
    assert (info(spec)["length"], info(spec)["borders"], len(spec.tracks)) == (
        near(200),
        ["n1", "n3"],
        1,
    )
    assert "2 nodes that the extract has cut off" in str(account)


def test_a_buffer_stop_with_two_neighbours_ends_the_way():
    nodes = {1: (0, 0), 2: (500, 0, {"railway": "buffer_stop"}), 3: (510, 0)}
    spec, _ = imported("osm", xml(nodes, ([1, 2, 3], {"service": "siding"})))
    assert (distance(spec, "n1", "n2"), distance(spec, "n1", "n3")) == (near(500), None)
    assert info(spec)["borders"] == []


def test_only_main_signals_get_a_detector():
    def signal(kind, direction):
        return {
            "railway": "signal",
            f"railway:signal:{kind}": "x",
            "railway:signal:direction": direction,
        }

    kinds = (
        ("main", "forward;backward"),
        ("distant", "both"),
        ("combined", ""),
        ("minor", "forward"),
    )
    nodes = {n: (100 * n, 0, signal(*kind)) for n, kind in enumerate(kinds, 2)} | {
        1: (0, 0),
        6: (900, 0),
    }
    spec, _ = imported("osm", xml(nodes, ([*range(1, 7)],)))
    assert info(spec)["sections"] == [near(200), near(200), near(500)]


def test_speeds():
    tags = [
        {"maxspeed": "160"},
        {"maxspeed:forward": "120", "maxspeed:backward": "80"},
        {"maxspeed": "50 mph"},
        {"maxspeed": "90;60"},
        {"maxspeed": "signals"},
        {"service": "yard"},
    ]
    nodes = {n: (100 * n, 0) for n in range(1, 8)}
    spec, _ = imported("osm", xml(nodes, *(([n, n + 1], own) for n, own in enumerate(tags, 1))))
    assert [round(speed) for _, speed, _ in profile(spec, "n1")] == [160, 120, 80, 60, 100, 40]
    assert profile(spec, "n7")[4][1] == 80


def test_stations_come_from_stop_nodes():
    name = 'A "B"\nstation X: n1 -- n2'
    nodes = {
        1: (0, 0),
        2: (1000, 0, stop(name)),
        3: (3000, 0, {"public_transport": "stop_position", "bus": "yes", "name": "Road"}),
        4: (5000, 0, {"railway": "stop"}),
        5: (9000, 0, stop(name)),
        6: (9900, 0),
        7: (5000, 40, {"railway": "station", "name": "Beside"}),
        8: (7000, 400, {"railway": "station", "name": "Lonely"}),
        9: (4000, 20, {"railway": "halt", "name": "Abreast"}),
    }
    spec, account = imported("osm", xml(nodes, ([*range(1, 7)],)))
    plain = 'A "B" station X: n1 -- n2'
    assert [*spec.stations] == [plain, "Abreast", "Beside", f"{plain} 2"]
    assert distance(spec, "n1", "n9") == near(4000)
    assert "no stop node on these tracks: Lonely" in str(account)


LINES = xml(
    {1: (0, 0), 2: (500, 0, stop("Aß Hauptbahnhof")), 3: (1500, 0), 4: (8000, 0, stop("Mid"))}
    | {5: (15_000, 0), 6: (16_000, 0, stop("B")), 7: (19_000, 0, stop("Beyond")), 8: (20_000, 0)}
    | {9: (8000, 5000, stop("Far")), 10: (0, 900, stop("Apart")), 11: (900, 900)},
    ([*range(1, 9)],),
    ([3, 9, 5],),
    ([10, 11],),
)


def test_between_keeps_one_line():
    spec, account = imported("osm", LINES, between=("Ass Hbf", "B"))
    assert {*spec.stations} == {"Aß Hauptbahnhof", "Mid", "B"} and "Far" in str(account)
    assert (info(spec)["length"], len(info(spec)["borders"])) == (near(15_920), 2)


@pytest.mark.parametrize(
    ("content", "between", "message"),
    [
        ("", None, "is empty"),
        ("a,b", None, "is not OpenStreetMap"),
        ("<railml/>", None, "its root is <railml>"),
        (b"\x1f\x8b\x08", None, "unpack it first"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18", None, "is not a whole PBF file"),
        ('{"features": []}', None, "is GeoJSON"),
        ('{"elements": [], "remark": "runtime error: timed out"}', None, "did not finish"),
        (LINES[:500], None, "it ends too early"),
        (LINES.replace('lat="0.0000000"', 'lat="x"', 1), None, 'in:2:1: error: node 1 has lat="x"'),
        ('<!DOCTYPE r [<!ENTITY a "aaaa">]><osm/>', None, "declares XML entities"),
        (xml({1: (0, 0)}), None, "has no track"),
        (LINES, ("Mit", "B"), "did you mean Mid?"),
        (LINES, ("Apart", "B"), "no line leads from Apart to B"),
        (LINES, ("B", "b"), "needs two stations"),
    ],
    ids=range(14),
)
def test_bad_input(content, between, message):
    with pytest.raises(InputError) as error:
        imported("osm", content, between=between)
    assert message in str(error.value)


def stop_nodes(file):
    found = {}
    for node in osmium.FileProcessor(file, osmium.osm.NODE).with_filter(
        osmium.filter.KeyFilter("name")
    ):
        if node.tags.get("public_transport") == "stop_position":
            found.setdefault(node.tags["name"], set()).add(f"n{node.id}")
    return found


@pytest.mark.parametrize(
    ("file", "km", "start", "ways"),
    [
        ("helsinki.osm.pbf", 16.183, "", {}),
        ("helsinki-rail.osm", 16.183, "", {}),
        (
            "erfurt-halle.osm.pbf",
            695.575,
            "Erfurt Hbf",
            {"Weimar": 21067, "Halle-Ammendorf": 101992},
        ),
        (
            "cologne-railway.osm.pbf",
            1540.789,
            "Köln Hauptbahnhof",
            {"Köln Süd": 4520, "Wesseling": 43076},
        ),
    ],
)
def test_the_public_extracts(data, file, km, start, ways):
    import_file("osm", data / "osm" / file, to="osm.rail")
    spec, stops = load("osm.rail"), stop_nodes(data / "osm" / file)
    assert info(spec)["length"] == pytest.approx(1000 * km, rel=1e-4)
    assert {end: distance(spec, stops[start], stops[end]) for end in ways} == pytest.approx(
        ways, abs=3
    )


def test_from_the_downloads_to_a_verified_day(railcheck, data):
    Path("ice.rail").write_text("stock ICE { length 200 m  speed 300 km/h  accel 0.5  decel 0.5 }")
    ends = "Erfurt Hbf", "Halle (Saale) Hauptbahnhof"
    railcheck(
        "import", "osm", data / "osm/erfurt-halle.osm.pbf", "--between", *ends, "-o", "line.rail"
    )
    options = (
        "--network",
        "line.rail",
        "--date",
        "2019-03-12",
        "--slack",
        "5min",
        "--stock",
        "ice.rail",
    )
    told = railcheck(
        "import", "gtfs", data / "gtfs/db-fernverkehr-2019.zip", *options, "-o", "day.rail"
    )
    assert "752 trips" in told.out and f"Halle(Saale)Hbf as {ends[1]}" in told.out
    spec = load("day.rail")
    through = [name for name, train in spec.trains.items() if train.stops[0].station == ends[0]]
    assert (len(through), through[0]) == (12, "ICE 1531")
    assert verify(spec, timeout=180).verdict == "feasible"
