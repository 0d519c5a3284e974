"""Each file has one track of 1 km, with a main signal for each direction and another kind."""

import json

import pytest

from checker import braking, parse
from tests.imports import distance, imported
from tests.lines import line

RAILML2 = """<railml><infrastructure><tracks><track id="t"><trackTopology>
<trackBegin id="b" pos="0"><openEnd id="west"/></trackBegin>
<trackEnd id="e" pos="1000"><openEnd id="east"/></trackEnd></trackTopology><ocsElements>
<signals><signal id="A" pos="300" dir="up" type="main"/>
<signal id="B" pos="600" dir="down" type="combined"/>
<signal id="V" pos="100" dir="up" type="distant"/></signals>
<trainDetectionElements><trainDetector id="d" pos="300"/></trainDetectionElements>
</ocsElements></track></tracks></infrastructure></railml>"""


def spot(position, direction="both"):
    return f'<spotLocation netElementRef="n" pos="{position}" applicationDirection="{direction}"/>'


RAILML3 = f"""<railML><netElement id="n" length="1000"/>
<border id="west" isOpenEnd="true">{spot(0)}</border>
<border id="east" isOpenEnd="true">{spot(1000)}</border>
<signalIS id="A">{spot(300, "normal")}<isTrainMovementSignal/></signalIS>
<signalIS id="B">{spot(600, "reverse")}</signalIS>
<signalIS id="V">{spot(100, "normal")}<isTrainMovementSignal/></signalIS>
<signalIL id="i" function="exit"><refersTo ref="B"/></signalIL>
<signalIL id="j" function="distant"><refersTo ref="V"/></signalIL></railML>"""


def railjson_signal(name, position, direction, distant="false"):
    place = {"id": name, "track": "t", "position": position, "direction": direction}
    return place | {"logical_signals": [{"settings": {"distant": distant}}]}


RAILJSON = json.dumps(
    {
        "track_sections": [{"id": "t", "length": 1000}],
        "buffer_stops": [
            {"id": "west", "track": "t", "position": 0},
            {"id": "east", "track": "t", "position": 1000},
        ],
        "signals": [
            railjson_signal("A", 300, "START_TO_STOP"),
            railjson_signal("B", 600, "STOP_TO_START"),
            railjson_signal("V", 100, "START_TO_STOP", "true"),
        ],
    }
)


def node(number, metres, kind="", name="", direction=""):
    tags = {"railway": "signal", "ref": name, f"railway:signal:{kind}": "DE-ESO:ks"}
    tags |= {"railway:signal:direction": direction}
    told = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()) * bool(kind)
    return f'<node id="{number}" lat="{metres / 111_195:.7f}" lon="0">{told}</node>'


OSM = (
    f"<osm>{node(1, 0)}{node(2, 100, 'distant', 'V', 'forward')}"
    f"{node(3, 300, 'main', 'A', 'forward')}{node(4, 600, 'combined', 'B', 'backward')}"
    f"{node(5, 800, 'main', 'C')}{node(6, 1000)}<way id='1'>"
    + "".join(f'<nd ref="{number}"/>' for number in range(1, 7))
    + '<tag k="railway" v="rail"/></way></osm>'
)


@pytest.mark.parametrize(
    ("format", "content", "ends", "left_out"),
    [
        ("railml", RAILML2, ("west", "east"), "1 signal other than main"),
        ("railml", RAILML3, ("west", "east"), "1 signal other than main"),
        ("railjson", RAILJSON, ("west", "east"), "1 distant signal"),
        ("osm", OSM, ("n1", "n6"), "no clear direction: n5"),
    ],
    ids=["railml 2", "railml 3", "railjson", "osm"],
)
def test_main_signals_face_their_way(format, content, ends, left_out):
    spec, account = imported(format, content, signals=True)
    assert sorted(signal.name for signal in spec.signals) == ["A", "B"]
    for signal in spec.signals:
        entry, metres = {"A": (ends[0], 300), "B": (ends[1], 400)}[signal.name]
        start, end = (0 if v == entry else distance(spec, entry, v) for v in signal.edge)
        assert start < end
        assert start + signal.at == pytest.approx(metres, rel=0.01)
    assert left_out in " ".join(account.left_out)
    plain = imported(format, content)[0]
    assert (plain.signals, plain.tracks) == ((), spec.tracks)


def test_every_signal_of_a_real_file_is_written(shared):
    path = shared / "data/railjson/small_infra.json"
    names = {signal["id"] for signal in json.loads(path.read_text(encoding="utf-8"))["signals"]}
    assert {signal.name for signal in imported("railjson", path, signals=True)[0].signals} == names


@pytest.mark.parametrize("moved", [False, True])
def test_the_etcs_brake_data_of_a_stock(railcheck, shared, tmp_path, moved):
    path = shared / "data/railjson/rolling_stock/etcs_level2_rolling_stock.json"
    train = json.loads(path.read_text(encoding="utf-8"))
    if moved:
        system = {"type": "ETCS_LEVEL2", "brake_params": train.pop("etcs_brake_params")}
        train["supported_signaling_systems"] = [{"type": "BAL"}, system]
    (tmp_path / "in.json").write_text(json.dumps(train), encoding="utf-8")
    assert railcheck("import", "stock", "in.json", "--name", "U", "-o", "u.rail").status == 0
    spec = parse(line(500) + (tmp_path / "u.rail").read_text(encoding="utf-8"))
    slow, speed = braking(spec, "U")[1], 20 / 3.6
    assert slow["ebd"] == pytest.approx(speed**2 / (2 * 1.11 * 0.72 * 0.89))
    assert slow["sbd"] == pytest.approx(speed**2 / (2 * 0.74))
