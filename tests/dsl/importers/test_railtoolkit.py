"""`import stock` and `import path`."""

import csv
import json
from pathlib import Path

import pytest

from checker import load, optimize, parse

G = 9.80665
STOCK = """%YAML 1.2
---
trains:
  - {id: Short, name: The short one, formation: [Loco, Wagon]}
  - {id: 2, formation: [Loco, Loco, Wagon, Wagon]}
vehicles:
  - &loco
    id: Loco
    vehicle_type: traction unit
    length: 20
    mass: 80
    speed_limit: 108
    rotation_mass: 1.1
    base_resistance: 2.5
    tractive_effort: [[0, 200000], [36, 100000], [72, 5e4]]
  - <<: *loco
    id: Wagon
    vehicle_type: freight
    mass: 20
    load_limit: 60
    speed_limit: 72
    air_resistance: 4
"""
LISTS = """paths:
  - id: p
    characteristic_sections:
      - [100, 72, 0]
      - [1100.5, 36, -2.5]
      - [2000, 36, 4]
      - [3000, 0, 9]
"""
MAPPINGS = """paths:
  - id: p
    characteristic_sections:
      - {position: 100, speed: 72}
      - {position: 1100.5, speed: 36}
      - {position: 1100.5, resistance: -2.5}
      - {position: 2000, resistance: 4}
      - {position: 3000, speed: 50}
"""
FLOW = """{paths: [{id: p, characteristic_sections: [
  [100, 72, 0], [1100.5, 36, -2.5], [2000, 36, 4], [3000, 50, 9]]}]}
"""
RAILJSON = {
    "name": 'a "fast" one\ntrain X',
    "length": 200,
    "max_speed": 50,
    "mass": 4e5,
    "inertia_coefficient": 1.05,
    "const_gamma": 0.6,
    "rolling_resistance": {"type": "davis", "A": 5000, "B": 100, "C": 8},
    "effort_curves": {
        "default_mode": "b",
        "modes": {
            "a": {"default_curve": {"speeds": [0], "max_efforts": [1]}},
            "b": {"default_curve": {"speeds": [0, 40], "max_efforts": [3e5, 1e5]}},
        },
    },
}
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
MERGES = "a0: &a0 {}\n" + "".join(
    f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(60)
)


@pytest.fixture
def imported(railcheck):
    def run(kind, text, *options, encoding="utf-8"):
        Path("in.yaml").write_bytes(text.encode(encoding))
        return railcheck("import", kind, "in.yaml", "-o", f"{kind}.rail", *options)

    return run


def train(stock):
    text = f'include "stock.rail" border a, b track a -- b 9 train T: {stock} {{ enter a exit b }}'
    return parse(text).trains["T"]


def test_a_formation_adds_up(imported):
    assert "Assumed: a freight train brakes at 0.225 m/s2." in imported("stock", STOCK).out
    short, double = train("Short"), train('"2"')
    assert (short.length, short.speed, short.decel, short.curves.mass) == (40, 20, 0.225, 160e3)
    assert short.curves.effort == ((0, 2e5), (10, 1e5), (20, 5e4))
    assert double.curves.effort == ((0, 4e5), (10, 2e5), (20, 1e5))
    drag = G * 2.5 * 160, 0, G * 4 * 80 * 0.036**2
    assert short.curves.resistance == pytest.approx(drag, abs=1e-4)


@pytest.mark.parametrize("name", ["Short", "The short one"])
def test_a_name_picks_one_of_several_trains(imported, name):
    assert "Left out: 1 other train." in imported("stock", STOCK, "--name", name).out
    assert train(f'"{name}"').length == 40


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("stock", STOCK.replace("id: Short, name: The short one", "name: Short")),
        ("path", LISTS.replace("id: p", "name: Short")),
    ],
    ids=["stock", "path"],
)
def test_a_misspelt_name_of_something_with_no_id(imported, kind, text):
    told = imported(kind, text, "--name", "Shrot").err
    assert "called Shrot" in told and "did you mean Short?" in told


def test_railjson_takes_the_default_mode(imported):
    told = imported("stock", json.dumps(RAILJSON)).out
    assert "Left out: 1 other mode, a." in told and "stays level above 144 km/h" in told
    stock = train(r'"a \"fast\" one train X"')
    assert (stock.decel, stock.curves.rotating, stock.curves.effort[1]) == (0.6, 1.05, (40, 1e5))
    imported("stock", json.dumps(RAILJSON | {"gamma": {"value": 0.4}}), "--name", "Mine")
    assert train("Mine").decel == 0.4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [LISTS, MAPPINGS, LISTS.replace("\n", "\r\n"), FLOW], ids=range(4))
def test_both_schemas_give_one_line(imported, text, encoding):
    assert imported("path", text, encoding=encoding).status == 0
    tracks = [(t.start, t.end, t.length, t.speed, t.gradient) for t in load("path.rail").tracks]
    assert tracks == [
        ("start", "m1100_5", 1000.5, 20, 0),
        ("m1100_5", "m2000", 899.5, 10, -0.0025),
        ("m2000", "end", 1000, 10, 0.004),
    ]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (
            "stock",
            STOCK[STOCK.index("vehicles:") :],
            "2:3: error: vehicles are listed, but no train",
        ),
        (
            "stock",
            STOCK.replace("[Loco, Wagon]", "[Loco, Wagn]"),
            "4:56: error: trains[0].formation[1]",
        ),
        ("stock", STOCK.replace("[Loco, Wagon]", "[Wagon]"), "has no traction unit"),
        (
            "stock",
            STOCK.replace("[36, 1", "[0, 1"),
            "15:37: error: vehicles[0].tractive_effort[1][0]",
        ),
        ("stock", STOCK.replace("5e4", "-5e4"), "must be 0 or more"),
        (
            "stock",
            STOCK.replace("mass: 80", "mass: heavy"),
            "11:11: error: vehicles[0].mass must be a number",
        ),
        ("stock", STOCK.replace("mass: 80", "mass: .nan"), "must be a number"),
        ("stock", STOCK.replace("mass: 80", "mass: 1e300"), "it would import as"),
        ("stock", STOCK.replace("length: 20", "mass: 20"), "the key mass is given twice"),
        (
            "stock",
            STOCK.replace("Wagon]}", "Wagon}", 1),
            "in.yaml:4:61: error: this is not valid YAML",
        ),
        ("stock", STOCK.replace("1.2", "9.9"), "not valid YAML"),
        ("stock", "trains: !!python/name:os.getcwd", "is not plain data"),
        ("stock", BOMB, "aliases repeat more than the limit"),
        ("stock", MERGES, "aliases repeat more than the limit"),
        ("stock", "a: &a [*a]", "contains itself"),
        ("stock", "[" * 5000, "error"),
        ("stock", "", "is neither railtoolkit rolling stock nor"),
        ("stock", LISTS, "use `import path`"),
        ("stock", json.dumps(RAILJSON | {"const_gamma": None}), "const_gamma is missing"),
        ("path", MAPPINGS.replace("resistance: 4", "gradient: 4"), "gradient is no part of a row"),
        ("path", STOCK, "use `import stock`"),
        (
            "path",
            LISTS.replace("2000", "900"),
            "6:10: error: paths[0].characteristic_sections[2][0] is out of order",
        ),
        ("path", LISTS.replace("36, 4", "0, 4"), "must be 0.001 or more"),
        ("path", LISTS.replace("36, 4", "36"), "must be a list of 3"),
        ("path", LISTS[: LISTS.index("      - [1100")], "two positions or more"),
    ],
    ids=range(25),
)
def test_bad_input_leaves_the_output_whole(imported, kind, text, message):
    Path(f"{kind}.rail").write_text("kept")
    outcome = imported(kind, text)
    assert (outcome.status, Path(f"{kind}.rail").read_text()) == (2, "kept")
    assert message in outcome.err


@pytest.fixture
def runtime(shared):
    if not (folder := shared / "data" / "runtime").is_dir():
        pytest.skip("the published running times are not in ../shared/data/runtime")
    return folder


@pytest.mark.parametrize("path", ["const", "slope", "speed", "realworld"])
@pytest.mark.parametrize("stock", ["freight", "local", "longdistance"])
def test_the_published_running_times(railcheck, runtime, stock, path):
    railcheck("import", "stock", runtime / "trains" / f"{stock}.yaml", "-o", "stock.rail")
    railcheck(
        "import",
        "path",
        runtime / "paths" / f"{path}.yaml",
        "--stock",
        "stock.rail",
        "-o",
        "run.rail",
    )
    rows = csv.reader((runtime / "expected" / "times.csv").read_text().splitlines())
    published = next(float(row[2]) for row in rows if row[:2] == [stock, path])
    best = optimize(load("run.rail")).objective
    assert best.optimal and best.value - best.bound <= 0.005 * best.value
    assert best.value == pytest.approx(published, rel=0.01)


def test_the_published_railjson_trains(railcheck, runtime):
    for file in (runtime.parent / "railjson" / "rolling_stock").glob("*.json"):
        railcheck("import", "stock", file, "--name", "X", "-o", "stock.rail")
        stock = train("X")
        assert (stock.length, stock.decel, stock.curves.resistance) == (400, 0.5, (5400, 200, 12))
    assert Path("stock.rail").exists()
