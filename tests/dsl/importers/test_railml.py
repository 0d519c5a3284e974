"""`import railml`, on small files with the traps of real ones, and on the public examples."""

import math
from pathlib import Path

import pytest

from checker import InputError, info
from tests.imports import distance, imported, platforms, profile

INF = math.inf


def track(name, length, begin="", end="", inner="", switches=""):
    """An end is a marker, or the two ids of a connection."""
    begin, end = (
        '<connection id="{}" ref="{}"/>'.format(*tip) if isinstance(tip, tuple) else tip
        for tip in (begin, end)
    )
    return (
        f'<track id="{name}"><trackTopology>\n<trackBegin id="{name}b" pos="0" absPos="77">{begin}'
        f'</trackBegin><trackEnd id="{name}e" pos="{length}" absPos="5">{end}</trackEnd>\n'
        f"<connections>{switches}</connections></trackTopology>\n{inner}</track>\n"
    )


def switch(name, position, *legs, tag="switch", kind=""):
    connections = (f'<connection id="{a}" ref="{b}" orientation="{way}"/>' for a, b, way in legs)
    return f'<{tag} id="{name}" pos="{position}" {kind}>{"".join(connections)}</{tag}>'


def two(*tracks, more=""):
    return (
        '<?xml version="1.0"?>\n<railml xmlns="http://www.railml.org/schemas/2013" version="2.2">'
        f"<infrastructure>{more}<tracks>\n{''.join(tracks)}</tracks></infrastructure></railml>"
    )


def at(tag, position, **attributes):
    rest = " ".join(
        f'{key}="{value}"' for key, value in {"id": f"d{position}", **attributes}.items()
    )
    return f'<{tag} pos="{position}" {rest}/>'


LOOP = two(
    track(
        "main",
        1000,
        switches=switch("w1", 300, ("a", "A", "outgoing"))
        + switch("w2", 700, ("b", "B", "incoming")),
        inner=at("trainDetector", 250) + at("trackCircuitBorder", 750),
    ),
    track("loop", 420, ("A", "a"), ("B", "b")),
)


def test_switches_in_mid_track_and_ends_with_no_marker():
    spec, account = imported("railml", LOOP)
    facts = info(spec)
    assert (facts["length"], facts["junctions"], facts["sections"]) == (1420, 2, [250, 250, 920])
    assert facts["borders"] == ["mainb", "maine"] and "no marker" in str(account)
    assert (distance(spec, "mainb", "w1"), distance(spec, "maine", "w2")) == (300, 300)
    assert [len(spec.successors[edge]) for edge in (("d250", "w1"), ("d750", "w2"))] == [2, 2]


@pytest.mark.parametrize(
    "saved",
    [
        ("\ufeff" + LOOP).encode(),
        ("\n  " + LOOP).encode(),
        LOOP.replace("\n", "\r\n").encode("utf-16"),
        LOOP[LOOP.index("<infrastructure") : -len("</railml>")].encode(),
        LOOP.replace("<", "<r:")
        .replace("<r:/", "</r:")
        .replace("<r:?", "<?")
        .replace("xmlns", "xmlns:r")
        .encode(),
    ],
    ids=range(5),
)
def test_a_file_as_it_is_saved(saved):
    assert imported("railml", saved)[0] == imported("railml", LOOP)[0]


def test_a_declared_encoding_is_kept():
    station = at("crossSection", 500, ocpRef="o")
    text = two(track("t", 1000, inner=station), more='<ocp id="o" name="Łódź"/>')
    spec, _ = imported(
        "railml", text.replace('"1.0"', '"1.0" encoding="ISO-8859-2"').encode("iso-8859-2")
    )
    assert platforms(spec, "Łódź") == 420


def test_a_switch_on_the_joint_of_two_tracks():
    tracks = (
        track("a", 100, '<bufferStop id="stop"/>', ("a1", "b0")),
        track(
            "b",
            200,
            ("b0", "a1"),
            '<openEnd id="out"/>',
            switches=switch("w", 0, ("w1", "c1", "incoming")),
        ),
        track("c", 50, "", ("c1", "w1"), inner=at("trainDetector", 50)),
    )
    spec, _ = imported("railml", two(*tracks))
    assert (distance(spec, "stop", "out"), distance(spec, "stop", "cb")) == (300, None)
    assert distance(spec, "cb", "out") == pytest.approx(250, abs=0.01)
    assert info(spec)["sections"] == pytest.approx([50, 300], abs=0.01)
    assert not spec.vertices["stop"].border and spec.vertices["out"].border


@pytest.mark.parametrize(("kind", "slips"), [("", None), ('type="doubleSwitchCrossing"', 530)])
def test_a_crossing_has_curves_only_if_it_says_so(kind, slips):
    legs = ("x1", "in1", "incoming"), ("x2", "out0", "outgoing")
    tracks = (
        track("main", 1000, switches=switch("x", 500, *legs, tag="crossing", kind=kind)),
        track("in", 20, "", ("in1", "x1")),
        track("out", 30, ("out0", "x2")),
    )
    spec, _ = imported("railml", two(*tracks))
    assert [distance(spec, *pair) for pair in (("inb", "oute"), ("mainb", "oute"))] == [50, slips]
    assert distance(spec, "mainb", "inb") is None


def test_a_border_listed_twice_and_a_very_short_section():
    borders = at("trackCircuitBorder", 100, dir="up") + at(
        "trackCircuitBorder", 100, id="x", dir="down"
    )
    spec, _ = imported("railml", two(track("t", 300, inner=borders + at("trainDetector", 101.5))))
    assert info(spec)["sections"] == [1.5, 100, 198.5]


def test_speeds_and_gradients_hold_into_the_next_track():
    first = at("speedChange", 0, dir="up", vMax=80) + at("gradientChange", 400, slope=5)
    second = at("speedChange", 500, dir="down", vMax=120) + at(
        "speedChange", 100, dir="down", vMax=40, profileRef="p"
    )
    first += at("speedChange", 900, dir="down", vMax="end", profileRef="p")
    tracks = track("a", 1000, "", ("a1", "b0"), first), track("b", 500, ("b0", "a1"), "", second)
    spec, _ = imported("railml", two(*tracks, more='<speedProfile id="p"/>'))
    assert profile(spec, "ab") == [(400, 80, 0), (1100, 80, 5)]
    assert profile(spec, "be") == [(400, 120, -5), (200, 40, -5), (500, 120, -5), (400, 120, 0)]


def test_the_real_limits_may_be_behind_a_reference():
    speeds = '<speeds><speed vMax="140"/><speed vMax="100"/></speeds>'
    table = f'<infraAttributes id="v">{speeds}</infraAttributes>'
    changes = at("speedChange", 0, vMax=999, profileRef="v") + at(
        "speedChange", 600, vMax=999, profileRef="gone"
    )
    spec, account = imported("railml", two(track("t", 1000, inner=changes), more=table))
    assert profile(spec, "tb") == [(600, 100, 0), (400, INF, 0)]
    (warning,) = account.warnings
    assert (warning.where.line, warning.severity) == (
        6,
        "warning",
    ) and "points to nothing" in warning.message


def test_a_speed_for_both_directions_ends_at_the_next_change():
    changes = at("speedChange", 0, dir="both", vMax=100) + at(
        "speedChange", 400, dir="up", vMax=160
    )
    changes += at("speedChange", 1000, dir="down", vMax=140)
    spec, _ = imported("railml", two(track("t", 1000, inner=changes)))
    assert profile(spec, "tb") == [(400, 100, 0), (600, 160, 0)]
    assert profile(spec, "te") == [(600, 140, 0), (400, 100, 0)]


def test_a_platform_with_no_owner_belongs_only_to_a_station_nearby():
    places = "".join(f'<ocp id="{n}" name="{n}town"><trackRef ref="t"/></ocp>' for n in "ABC")
    inner = at("crossSection", 200, ocpRef="A") + at("crossSection", 8200, ocpRef="B")
    inner += "".join(at("platformEdge", x, name=1, length=x // 100 + 99) for x in (100, 4000, 8100))
    spec, account = imported("railml", two(track("t", 9000, inner=inner), more=places))
    assert {name: platforms(spec, name) for name in spec.stations} == {
        "Atown": 100,
        "d4000": 139,
        "Btown": 180,
    }
    assert "no spot on a track: Ctown" in str(account)


def test_railml_3_by_mileage():
    def mark(tag, measure):
        return f'<{tag} positioningSystemRef="km" measure="{measure}"/>'

    marks = (
        f'<intrinsicCoordinate intrinsicCoord="{share}">{mark("linearCoordinate", measure)}'
        "</intrinsicCoordinate>"
        for share, measure in ((0, 5200), (1, 5000))
    )
    stretch = mark("linearCoordinateBegin", 5000) + mark("linearCoordinateEnd", 5030)
    text = THREE.replace('"b" length="200"/>', f'"b">{"".join(marks)}</netElement>')
    text = text.replace('keepsOrientation="false"/>', f">{stretch}</associatedNetElement>")
    assert profile(imported("railml", text)[0], "B") == [(30, 60, 4), (270, INF, 0)]


THREE = """<railML xmlns="https://www.railml.org/schemas/3.2"><infrastructure><topology>
<netElement id="a" length="100"/><netElement id="b" length="200"/><netElement id="c" length="300"/>
<netElement id="line"><elementCollectionUnordered><elementPart ref="a"/>
</elementCollectionUnordered></netElement><netElement id="other"/>
<netRelation id="ab" navigability="Both" positionOnA="1" positionOnB="0">
  <elementA ref="a"/><elementB ref="b"/></netRelation>
<netRelation id="ac" navigability="AB" positionOnA="1" positionOnB="1">
  <elementA ref="a"/><elementB ref="c"/></netRelation>
<netRelation id="bc" navigability="None" positionOnA="0" positionOnB="1">
  <elementA ref="b"/><elementB ref="c"/></netRelation>
<netRelation id="up" navigability="Both" positionOnA="0" positionOnB="1">
  <elementA ref="line"/><elementB ref="other"/></netRelation></topology>
<border id="open" isOpenEnd="true"><spotLocation netElementRef="a" pos="0"/></border>
<bufferStop id="B"><spotLocation netElementRef="b" intrinsicCoord="1"/></bufferStop>
<bufferStop id="C"><spotLocation netElementRef="c" pos="0"/></bufferStop>
<switchIS id="w"><spotLocation netElementRef="a" pos="100"/></switchIS>
<trainDetectionElement id="d" type="axleCounter"><spotLocation netElementRef="b" pos="50"/>
</trainDetectionElement>
<trainDetectionElement id="k" type="clearancePoint"><spotLocation netElementRef="b" pos="20"/>
</trainDetectionElement>
<operationalPoint id="o"><name name="Top &quot;1&quot; }"/>
<ownsPlatform ref="p"/></operationalPoint>
<platform id="p"><linearLocation><associatedNetElement netElementRef="b"
  intrinsicCoordBegin="0.4" intrinsicCoordEnd="0.9"/></linearLocation></platform>
<speedSection id="s" maxSpeed="60"><linearLocation applicationDirection="normal">
  <associatedNetElement netElementRef="b" keepsOrientation="false"/></linearLocation></speedSection>
<gradientCurve id="g" gradient="4"><linearLocation>
  <associatedNetElement netElementRef="b" keepsOrientation="false"/>
</linearLocation></gradientCurve>
</infrastructure></railML>"""


def test_railml_3():
    spec, _ = imported("railml", THREE)
    facts = info(spec)
    assert (facts["length"], facts["sections"], facts["borders"]) == (600, [150, 450], ["open"])
    pairs = ("open", "B"), ("B", "open"), ("open", "C"), ("C", "open"), ("B", "C")
    assert [distance(spec, *pair) for pair in pairs] == [300, 300, 400, None, None]
    assert profile(spec, "B") == [(200, 60, 4), (100, INF, 0)]
    assert platforms(spec, 'Top "1" }') == 100 and distance(spec, "open", "w") == 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "in: error: is empty"),
        ('{"track_sections": []}', "is not XML"),
        ("<osm/>", "is not railML: its root is <osm>"),
        ("<railml/>", "has no track"),
        (LOOP[:400], "this is not valid XML: it ends too early"),
        (LOOP.replace('ref="B"', 'ref="gone"'), 'ref="gone", but there is no such connection'),
        (LOOP.replace('pos="250"', 'pos="far"'), 'in:6:1: error: trainDetector d250 has pos="far"'),
        (LOOP.replace('pos="250"', 'pos="2500"'), "lies off its track"),
        (LOOP.replace('id="loop"', 'id="main"'), "has the id of an earlier one"),
        (THREE.replace('B ref="b"', 'B ref="z"'), "no such netElement"),
        ('<!DOCTYPE r [<!ENTITY a "aaaa">]><railml>&a;</railml>', "declares XML entities"),
        ("<railml>" + "<a>" * 5000, "nested more than"),
    ],
    ids=range(12),
)
def test_bad_input_leaves_the_output_whole(text, message):
    Path("railml.rail").write_text("kept")
    with pytest.raises(InputError) as error:
        imported("railml", text)
    assert message in str(error.value) and Path("railml.rail").read_text() == "kept"


@pytest.mark.parametrize(("version", "stop", "end"), [("2.4", "id", "oe"), ("3.2", "bus", "ope")])
def test_the_public_examples(data, version, stop, end):
    spec, _ = imported("railml", data / "railml" / f"simple-{version}.xml")
    sections = [50, 50, 105, 150, 155, 195, 195, 255, 395, 450, 450, 550, 600, 3300]
    assert (info(spec)["sections"], [*spec.stations]) == (sections, ["Arnau", "Cstadt"])
    ways = [(f"{stop}47", f"{stop}{n}") for n in (49, 50, 150)] + [
        (f"{end}29", f"{stop}{n}") for n in (50, 49)
    ]
    assert [distance(spec, *way) for way in ways] == [5150, 5150, 4750, 900, None]
    spec, _ = imported("railml", data / "railml" / f"simplest-{version}.xml")
    assert info(spec)["sections"] == [100, 200, 470, 860]
    assert [distance(spec, f"{end}1", to) for to in (f"{end}2", f"{stop}73")] == [980, 850]
