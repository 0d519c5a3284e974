"""The language of terminals, signalling times, closures, limits and series."""

import pytest

from checker import InputError, parse, verify
from dsl.formatter import format_text
from dsl.model import trains_in
from tests.lines import line, terminus

NET = terminus()
IN = "train In: S { enter w end T }\n"
SERIES = "train In: S every 10 min count 3 { enter w end T }\n"
ERRORS = [
    (
        "train In: S { enter w exit w }\ntrain O: S { start T from ‸In exit w }",
        "In does not end at T",
    ),
    (IN + "train O: S { length 50 start T from ‸In exit w }", "In is 100 m long, but O is 50 m"),
    (
        IN + "train O: S { start T from In exit w }\ntrain P: S { start T from ‸In exit w }",
        "In is already taken: O starts from it",
    ),
    ("train O: S { start T from ‸Inn exit w }", "there is no train called Inn"),
    (
        SERIES + "train O: S every 1 h count 2 { start T from ‸In exit w }",
        "has 2 trains, but In has 3",
    ),
    (SERIES + "train O: S { start T from ‸In exit w }", "In is a series, but O is one train"),
    (
        SERIES.replace("{", "except 2 {")
        + "train O: S every 1 h count 3 { start T from ‸In exit w }",
        "O_2 cannot start from In_2, which `except` leaves out",
    ),
    (
        "train A: S { start T from ‸B end T }\ntrain B: S { start T from A end T }",
        "A and B start from each other in a cycle",
    ),
    ("train A: S { start T from ‸A end T }", "A starts from itself"),
    (
        "track y -> z 200  station O: y -> z\ntrain A: S { enter w stop O ‸reverse exit w }",
        "all one-way",
    ),
    ("train A: S { length 301 start ‸T exit w }", "the longest platform of T is 300 m"),
    ("train A: S { enter w ‸start T exit w }", "has both `enter` and `start`"),
    (
        "train A: S { enter w stop T reverse exit w ‸route w, t, j, p1, b1, w }",
        "does not turn back",
    ),
    ("train A: S { start T exit w route ‸p1, j, t, w }", "starts on p1 -> j, which is not in T"),
    ("default setup ‸-1 s", "must be zero or more"),
    ("train A: S { start T dwell ‸-1 exit w }", "must be zero or more"),
    ("closed w -- ‸b1 10:00..12:00", "no track joins w and b1"),
    ("closed w -- t ‸10:00", "lasts no time"),
    ("closed w ‸-> t 10:00..12:00", "shuts both directions"),
    ("limit w -- ‸nowhere 10", "there is no vertex called nowhere"),
    ("limit w -- t 10 for ‸Diesel", "there is no stock called Diesel"),
    ("train A: S every 1 h count 3 except ‸4 { enter w end T }", "has no train number 4"),
    (
        SERIES + "train O: S every 1 h count 2 { start T exit w }\nrequire In.exit < ‸O.enter",
        "the series O has 2 trains, but In has 3",
    ),
]


@pytest.mark.parametrize(("text", "cause"), ERRORS, ids=[cause for _, cause in ERRORS])
def test_an_error_has_its_place_and_cause(text, cause):
    before = (NET + text[: text.index("‸")]).split("\n")
    with pytest.raises(InputError) as error:
        parse(NET + text.replace("‸", ""))
    found = next(d for d in error.value.diagnostics if cause in d.message)
    assert (found.where.line, found.where.column) == (len(before), len(before[-1]) + 1)


def test_except_keeps_the_numbers_and_times_of_the_others():
    spec = parse(line(500) + "train A: S every 1 min count 5 except 2, 4 { enter w at 0 exit e }")
    assert {n: t.enter.time.low for n, t in spec.trains.items()} == {
        "A_1": 0,
        "A_3": 120,
        "A_5": 240,
    }


def test_from_and_conditions_pair_series_by_number():
    outs = "train Out: S every 10 min count 3 except 2 { start T from In exit w }\n"
    spec = parse(NET + SERIES + outs + "require Out.depart(T) >= In.arrive(T) + 3 min")
    assert {n: t.formed_from for n, t in spec.trains.items() if t.starts} == {
        "Out_1": "In_1",
        "Out_3": "In_3",
    }
    assert [trains_in(r.condition) for r in spec.requirements] == [
        {"In_1", "Out_1"},
        {"In_3", "Out_3"},
    ]
    trains = verify(spec).trains
    assert trains["Out_3"].stops[0].depart >= trains["In_3"].stops[0].arrive + 180 - 1e-3


def test_a_train_of_that_very_name_comes_before_a_series():
    spec = parse(NET + SERIES + IN + "require In.exit < 1 h")
    assert [trains_in(rule.condition) for rule in spec.requirements] == [{"In"}]


WORDS = (
    "start end from reverse setup release buffer throw closed limit for except pace allowance may"
)


@pytest.mark.parametrize("word", WORDS.split())
def test_a_new_word_is_still_a_name(word):
    text = f"""
        title {word}  border {word}, z  ttd {word}  track {word} -- y 500  track y -- z 500
        vss {word} -- y at 100  station {word}: {word} -- y
        stock {word} {{ length 100 speed 20 accel 1 decel 1 }}
        train {word}: {word} {{ enter {word} stop {word} exit z via {word} route {word}, y, z }}
        require {word}.arrive({word}) >= {word}.pass({word}) and not not {word}.via({word})
    """
    spec = parse(text)
    assert list(verify(spec).trains) == [word]
    assert parse(format_text(text)) == spec


def test_fmt_tidies_operations():
    text = "LIMIT a->b 60km/h FOR x,y\nCLOSED a--b 9:00 .. 10:00\n"
    text += "train A:S every 1h count 3 EXCEPT 1, 2{\nSTART P FROM B dwell 1min\nEND Q}"
    assert format_text(text).splitlines() == [
        "limit a -> b 60 km/h for x, y",
        "closed a -- b 09:00..10:00",
        "train A: S every 1 h count 3 except 1, 2 {",
        "  start P from B dwell 1 min",
        "  end Q }",
    ]
