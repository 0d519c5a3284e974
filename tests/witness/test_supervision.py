"""The braking curves, against the agency's figures and against the search's own derivation."""

import csv
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checker import braking, parse
from checker.railway.motion.supervision import EndOfAuthority, Supervision
from checker.witness.supervision import Target, supervised_distance
from dsl.brake_model import brakes_of
from dsl.model import EtcsValues, GammaBrakes, LambdaBrakes
from tests.lines import line
from tests.pictures import texts

HILLY = (4000, 0.002), (6000, -0.001), (6500, -0.002)
ONE = ((0.0, 1.0),)
AGENCY = {
    "A": (GammaBrakes(ONE, ONE, emergency_time=2.5, service_time=2.5), 600, 1, HILLY, False),
    "B": (LambdaBrakes(100, "freight_g"), 700, 0.97, (), False),
    "D": (LambdaBrakes(200, "passenger"), 700, 1, (), False),
    "F": (LambdaBrakes(100, "passenger"), 600, 1, HILLY, True),
}
COACH = "stock Coach { length 200 m  speed 160 km/h  lambda 150 % passenger }\n"


@pytest.mark.parametrize("case", AGENCY)
def test_the_distances_of_the_agency(shared, case):
    data, length, kv, gradients, service_brake = AGENCY[case]
    values = EtcsValues(kv=kv, kr=1, kt=1, service_brake=service_brake, speed_error=False)
    target = Target(brakes_of(data, length, values), values, length, gradients, 7000)
    with (shared / "data/etcs/era.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == case]
    assert rows
    for row in rows:
        speed = float(row["kmh"]) / 3.6
        # That version's indication lacks the driver's last four seconds.
        row["indication"] = float(row["indication_v3"]) + 4 * speed
        for name, metres in target.distances(speed)._asdict().items():
            assert metres == pytest.approx(float(row[name]), abs=0.25)


@given(
    st.sampled_from([own[0] for own in AGENCY.values()]),
    st.lists(st.integers(-25, 25), min_size=3, max_size=3),
    st.sampled_from([0, 50, 300]),
    st.integers(12, 55),
)
def test_search_and_replay_derive_the_same_distance(data, permilles, overlap, speed):
    values = EtcsValues(accuracy=20)
    profile = tuple((at, slope / 1000) for at, slope in zip((4000, 6000, 6800), permilles))
    judged = supervised_distance(data, values, 400, profile, 7000, overlap)(speed)
    searched = Supervision(data, values, (400, 55, 0), profile)
    assert searched.distance(EndOfAuthority(7000, overlap), speed) == pytest.approx(judged, 1e-6)


def test_the_command_gives_a_table_a_document_and_a_picture(railcheck, tmp_path):
    (tmp_path / "a.rail").write_text(line(500) + COACH, encoding="utf-8")
    curves = json.loads(railcheck("braking", "a.rail", "Coach", "--json").out)["curves"]
    by_speed = {round(3.6 * row["speed"]): round(row["indication"]) for row in curves}
    assert [by_speed[kmh] for kmh in (80, 120, 160)] == [913, 1624, 2611]
    assert list(by_speed) == list(range(10, 161, 10))
    assert railcheck("braking", "a.rail", "Coach", "--diagram", "b.svg").out.endswith(" 2611\n")
    assert "release speed" in texts("b.svg")


def test_simple_supervision_has_one_curve():
    spec = parse(line(500) + "stock M { length 100 speed 20 supervision 0.5 reaction 4 s }")
    last = braking(spec, "M")[-1]
    assert (last["speed"], last["indication"], last["ebd"]) == (
        pytest.approx(20),
        pytest.approx(480),
        None,
    )


@pytest.mark.parametrize(
    ("stock", "message"), [("Coch", "did you mean"), ("S", "has no brake data")]
)
def test_a_stock_that_has_no_curves(railcheck, tmp_path, stock, message):
    (tmp_path / "a.rail").write_text(line(500) + COACH, encoding="utf-8")
    outcome = railcheck("braking", "a.rail", stock)
    assert (outcome.status, message in outcome.err) == (2, True)
