"""In each example, ‸ marks the place that the diagnostic must point to."""

import re
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checker import InputError, Spec, lint, parse
from dsl.files import MOST_BYTES
from dsl.syntax import KEYWORDS
from tests.lines import SPECS, STATION, platform

NET = platform(300)
RUNS = "train A: S { enter w stop P exit e }\n"
FORK = "border a, b, c\ntrack a -- x 1\ntrack x -- b 1\ntrack x -> c 1\n"
TURNOUT = FORK + "turnout x: a -> b | c\ntrain T { length 1 speed 1 accel 1 decel 1\n"

ERRORS = [
    ("track a -- b ‸0 m", "a track's length must be greater than zero", None),
    ("track a -- b ‸-5 m", "a track's length must be greater than zero", None),
    ("track a -- b ‸5 km/h", "expected a length, but 5 km/h is a speed", "use m, km or mi"),
    ("track a -- b ‸1e30", "too large", None),
    ("track a -- b ‸1,500 m", "ambiguous: it may mark thousands or decimals", "1500 m or 1.500 m"),
    ("track a -- b 5\n‸track b -- a 6", "the track between b and a is declared twice", ":1:1"),
    ("‸track a -- a 5", "joins a to itself", None),
    ("track a -- b 5\nvss a -- b at ‸5", "not inside the track", "vss b"),
    ("track a -- b 5\ntrack b -- c 5\nborder ‸b", "border b has 2 neighbours, a and c", None),
    ("track a -> b 5\nstation P: b ‸-> a", "runs only from a to b", None),
    (FORK.replace("-- x", "-- ‸x"), "3 tracks meet at x, but no junction", "turnout x: a -> b | c"),
    (FORK + "‸crossing x: a -- b", "a crossing joins 4 tracks, but x has 3", None),
    (FORK + "‸turnout x: a -> b", "not the moves of a turnout", None),
    (NET + "train A: S { enter w at ‸08:75 exit e }", "08:75 is not a time of day", None),
    (NET + "train A: S { enter w at ‸23:50..00:10 exit e }", "ends before it starts", "24:10"),
    (NET + "train A: S { enter w stop P dwell ‸0:30 exit e }", "expected a duration", "90 s"),
    (NET + RUNS + "train ‸A: S { enter w exit e }", "train A is declared twice", None),
    (NET + "station ‸P: w -- x1", "station P is declared twice", None),
    (NET + "train A: S { enter ‸x1 exit e }", "not a border vertex", "border x1"),
    (NET + "default pace ‸101 %", "`pace` runs from 0 to 100 %", None),
    (NET + "train A: S { pace ‸-5 % enter w exit e }", "zero or more", None),
    (NET + "stock T { allowance ‸-1 % }", "zero or more", None),
    (NET + "default pace ‸50", "needs its unit", "in %"),
    (NET + "train A: S { allowance ‸5 s enter w exit e }", "expected a percentage", None),
    (NET + "train A: S { enter w may stop P, ‸Q exit e }", "no station", None),
    (NET + "train ‸A: S { enter w }", "has no `exit` line", None),
    (NET + "train ‸A { length 5 enter w exit e }", "has no speed, accel and decel", None),
    (NET + "train A: S { enter w ‸enter w exit e }", "`enter` is declared twice", None),
    (NET + "train A: S { enter w exit e route w, ‸x2, e }", "no track joins w and x2", "`via`"),
    (NET + "train A: S every 1 count ‸10001 { enter w exit e }", "10000 trains at most", None),
    (NET + "train A: S every 1 count ‸2.5 { enter w exit e }", "a whole number", None),
    (NET + RUNS + "assert ‸a.exit < 5", "there is no train called a", "did you mean A?"),
    (NET + RUNS + "‸assert " + "not " * 101 + "A.exit < 5", "nested 100 deep at most", None),
    (NET + RUNS + "‸assert " + "(" * 5000 + "A.exit < 5" + ")" * 5000, "nested 100 deep", None),
    (TURNOUT + "enter b exit c route b, x, ‸c }", "x has no move from b to c", None),
    (TURNOUT + "enter a exit c route a, x, ‸b }", "but the train exits at c", None),
    (
        STATION.replace("stop Hillbrook", "stop ‸Hilbrook", 1),
        "no station",
        "did you mean Hillbrook?",
    ),
    ("‸trak a -- b 5", "but found `trak`", "did you mean track?"),
    ("track a -- b‸\ntrack b -- c 5", "expected a number or a time after this", None),
    ("track a ‸b 5", "expected `--` or `->`, but found `b`", None),
    ("track a -- b 5 ‸metres", "or the end of the line", "the units are m, km"),
    ('title ‸"open', "expected a name", "close the quotation mark"),
    (NET + "train A: S ‸{ enter w\ntrain B: S { }", "never closed", None),
    (NET + "train A: S { enter w at 08:00‸-08:05 }", "expected `..`", "08:00..08:05"),
    ("track a -- b 5 ‸// note", "but found `/`", "a comment starts with #"),
    ('include ‸"missing.rail"', "there is no file", None),
]
WARNINGS = [
    (
        NET.replace("track x2 -- e", "track ‸xx2 -- e") + RUNS,
        "xx2 is a dead end",
        "did you mean x2?",
    ),
    (NET + RUNS + "stock ‸Old { length 5 }", "no train uses the stock Old", None),
    (NET + RUNS + "station ‸Q: w -- x1", "no train stops at Q", None),
    (FORK + "ttd x\nturnout ‸x: a -> b | c", "turnout x is itself a TTD border", None),
    (NET + RUNS + "default speed ‸120", "in m/s, so this is 432 km/h", "did you mean 120 km/h?"),
    (NET + RUNS.replace("enter w", "enter w at ‸8.05"), "seconds from 00:00", "did you mean 8:05?"),
    (NET + "train A: S { enter w at 23:58 stop P exit e ‸at 00:10 }", "before 23:58", "24:10"),
    (
        NET + RUNS + "train B: S { enter w exit e }\nassert ‸B.arrive(P) < 5",
        "B has no stop at P",
        None,
    ),
]


@pytest.mark.parametrize(
    ("severity", "text", "message", "hint"),
    [
        pytest.param(s, *case, id=case[1])
        for s, cases in (("error", ERRORS), ("warning", WARNINGS))
        for case in cases
    ],
)
def test_message_and_position(tmp_path, severity, text, message, hint):
    before = text[: text.index("‸")].split("\n")
    (tmp_path / "a.rail").write_text(text.replace("‸", ""), encoding="utf-8")
    (found,) = lint(tmp_path / "a.rail")
    assert found.severity == severity
    assert message in found.message
    assert (found.where.line, found.where.column) == (len(before), len(before[-1]) + 1)
    assert hint is None or hint in found.hint


def test_the_span_is_underlined():
    with pytest.raises(InputError) as raised:
        parse("track 東京 -- b\t5 min", "line.rail")
    assert str(raised.value).splitlines() == [
        "line.rail:1:15: error: expected a length, but 5 min is a duration",
        " 1 | track 東京 -- b 5 min",
        "   |                 ^^^^^",
        "   = help: use m, km or mi",
    ]


def test_all_errors_come_in_one_run_and_in_order():
    with pytest.raises(InputError) as raised:
        parse("train A: Nope { enter a at 9:99 exit b }\ntrack a -- b 0\nborder a, b, c")
    assert [(d.where.line, d.code) for d in raised.value.diagnostics] == [
        (1, "unknown-name"),
        (1, "clock"),
        (2, "range"),
        (3, "unknown-name"),
    ]


def test_an_include_cycle(tmp_path):
    (tmp_path / "a.rail").write_text('include "b.rail"')
    (tmp_path / "b.rail").write_text('\ninclude "a.rail"')
    (found,) = lint(tmp_path / "a.rail")
    assert re.fullmatch(r"include cycle: .*a.rail -> .*b.rail -> .*a.rail", found.message)
    assert (found.where.file[-6:], found.where.line, found.where.column) == ("b.rail", 2, 9)


def test_include_depth_and_file_size_are_limited(tmp_path):
    for i in range(40):
        (tmp_path / f"{i}.rail").write_text(f'include "{i + 1}.rail"')
    assert "32 deep at most" in lint(tmp_path / "0.rail")[0].message
    (tmp_path / "big.rail").write_bytes(b" " * (MOST_BYTES + 1))
    assert "larger than the limit of 16 MB" in lint(tmp_path / "big.rail")[0].message


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.rail")), ids=lambda path: path.name)
def test_the_examples_have_no_warnings(path):
    assert lint(path) == []


def spec_or_diagnostic(text):
    try:
        return parse(text)
    except InputError as error:
        internal = r"\b(WORD|QUOTED|QUANTITY|TWO_WAY|ONE_WAY|[LR]BRACE|__\w+_\d)\b|\$END"
        leaks = any(re.search(internal, found.message) for found in error.diagnostics)
        assert not leaks or re.search(internal, text)
        assert "\x1b" not in str(error)
        return error


WORDS = [
    *sorted(KEYWORDS),
    *[
        "{",
        "}",
        "(",
        ")",
        ":",
        ",",
        "|",
        ".",
        "..",
        "--",
        "->",
        "<",
        "+",
        "0",
        "-1",
        "5",
        "1e999",
        "5km",
        "8:05",
        "1.2.3",
        "w",
        "n1",
        "wp",
        "RB1",
        '"',
        "\x1b",
    ],
    "\n",
]


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from(WORDS)).map(" ".join))
def test_any_text_gives_a_spec_or_a_diagnostic(text):
    assert isinstance(spec_or_diagnostic(text), Spec | InputError)


@settings(max_examples=300)
@given(st.sampled_from(sorted(SPECS.glob("*.rail"))), st.integers().map(Random))
def test_any_slip_gives_a_spec_or_a_diagnostic(path, random):
    words = re.findall(r"\s+|[\w:.]+|.", re.sub("#.*", "", path.read_text(encoding="utf-8")))
    for _ in range(random.randint(1, 3)):
        words[random.randrange(len(words))] = random.choice([*WORDS, *words, ""])
    assert isinstance(spec_or_diagnostic("".join(words)), Spec | InputError)
