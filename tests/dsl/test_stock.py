"""The language of gradients, traction and brakes."""

import math
from pathlib import Path

import pytest

from checker import InputError, lint, parse
from dsl.formatter import format_text
from dsl.model import Curves
from tests.lines import line

DIESEL = """stock Diesel {
  length 42 m  speed 120 km/h  mass 88 t  rotating 1.08
  effort 0 km/h: 94 kN, 36 km/h: 37 kN,
    72 km/h: 13000 N
  resistance 1703, 28.1, 3.37
  brake 0 km/h: 0.9 m/s2, 72 km/h: 0.7 m/s2
}
"""
ERRORS = [
    ("stock X { ‸effort 90 kN }", "`effort` needs a `mass`"),
    ("train A: S { ‸effort 90 kN enter w exit e }", "`effort` needs a `mass`"),
    ("stock X { mass 9 t effort 0: 9 kN, 20: 8 kN, ‸10: 7 kN }", "but 10 follows 20"),
    ("stock X { brake 0: 1, 5: 1, ‸5: 1 }", "the speeds must rise"),
    ("stock X { mass 9 t effort 0: ‸-9 kN }", "a force must be zero or more"),
    ("stock X { mass 9 t effort 0: ‸9 t }", "expected a force, but 9 t is a mass"),
    ("stock X { mass ‸0 t }", "greater than zero"),
    ("stock X { resistance ‸-1, 2, 3 }", "zero or more"),
    ("stock X { resistance 1, 2, 3, ‸4 }", "three values at most"),
    ("stock X { decel 1 ‸brake 0: 1 }", "`brake` and `decel` are both given"),
    ("stock X { brake ‸10 km/h: 1 }", "has no value below 10 km/h"),
    ("stock X { brake 0: ‸0 }", "greater than zero"),
    ("stock X { rotating ‸0.08 }", "1 or more"),
    ("train ‸A { length 1 speed 1 brake 1 enter w exit e }", "has no accel"),
    ("track a -- b 100 gradient ‸12", "12 needs its unit"),
    ("track a -- b 100 gradient ‸12 m", "expected a gradient"),
    ("track a -- b 100 gradient ‸120 %", "from -100 % to 100 %"),
    ("track a -- b 100 gradient 1 % ‸gradient 2 %", "declared twice"),
]


@pytest.mark.parametrize(("text", "cause"), ERRORS)
def test_an_error_has_its_place(text, cause):
    with pytest.raises(InputError) as error:
        parse(line(500) + text.replace("‸", ""))
    (found,) = error.value.diagnostics
    assert cause in found.message
    assert found.where.column == text.index("‸") + 1


def test_a_train_inherits_curves_in_si_units():
    train = parse(line(500) + DIESEL + "train A: Diesel { enter w exit e }").trains["A"]
    effort, brake = ((0, 94e3), (10, 37e3), (20, 13e3)), ((0, 0.9), (20, 0.7))
    assert train.curves == Curves(effort, 88e3, 1.08, (1703, 28.1, 3.37), brake)
    assert train.accel == train.decel == math.inf


def test_a_train_overrides_its_stock():
    trains = (
        "train A: Diesel { decel 1 mass 99 t enter w exit e } train B: S { brake 2 enter w exit e }"
    )
    a, b = parse(line(500) + DIESEL + trains).trains.values()
    assert (a.decel, a.curves.brake, a.curves.mass, len(a.curves.effort)) == (1, (), 99e3, 3)
    assert (b.accel, b.decel, b.curves.brake) == (1, math.inf, ((0, 2),))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("12 ‰", 12),
        ("+12‰", 12),
        ("1.2 %", 12),
        ("-12 Permille", -12),
        ("−12 ‰", -12),
        ("– 12 ‰", -12),
    ],
)
def test_a_gradient_rises_from_the_first_vertex(written, value):
    text = f"track a -- b 100 gradient {written}"
    for track in (parse(text).tracks[0], parse(format_text(text)).tracks[0]):
        assert track.gradient_from("a") == -track.gradient_from("b") == pytest.approx(value / 1000)


def test_fmt_spells_the_units():
    untidy = (
        DIESEL.replace(" kN", "KN")
        .replace(": ", " : ")
        .replace("    72", "72")
        .replace(" t ", "T ")
    )
    assert format_text(untidy) == DIESEL


def test_the_new_words_are_still_names():
    spec = parse(
        "border mass, t  track mass -- gradient 100  track gradient -- t 100\n"
        "station brake: t -- gradient\n"
        "train effort { length 9 speed 9 accel 1 decel 1 enter mass stop brake exit t }"
    )
    assert spec.trains["effort"].stops[0].station == "brake"


def test_a_file_of_stock_alone_can_be_linted(tmp_path):
    Path(file := tmp_path / "stock.rail").write_text(DIESEL, encoding="utf-8")
    assert lint(file) == []
    file.write_text("stock X { mass 88  resistance 1 }", encoding="utf-8")
    assert [warning.code for warning in lint(file)] == ["bare-mass", "idle-resistance"]
