"""In each example, ‸ marks the place that the diagnostic must point to."""

import pytest

from checker import InputError, lint, parse
from dsl.formatter import format_text
from tests.lines import line

NET = line(500, 500)
WORDS = """signal signals overlap no_vss etcs supervision reaction lambda passenger freight_p
    freight_g emergency service dry wet emergency_time service_time report accuracy curve indication
    permitted release_speed kv kr kt service_brake speed_error fixed"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("signal w -> x1 at ‸501 m", "500 m"),
        ("signal w -> ‸e", "no track"),
        ("signal w ‸-- x1", "faces one way"),
        ("stock C { lambda ‸20 % passenger }", "from 30 % to 250 %"),
        ("stock C { ‸speed 210 km/h lambda 100 % passenger }", "200 km/h"),
        ("stock C { ‸length 901 m lambda 100 % passenger }", "900 m"),
        ("stock C { supervision 1 ‸lambda 100 % passenger }", "brake data"),
        ("stock C { ‸emergency 1 }", "needs `service`"),
        ("stock C { emergency 1 service 1 dry ‸1.5 }", "1"),
        ("default release_speed ‸0", "greater than zero"),
        ("default kv ‸9", "kv"),
        ("no_vss w -- x1 100..200\nvss w -- x1 at ‸150", "no_vss"),
    ],
)
def test_an_error_has_its_place(text, message):
    whole = NET + text
    with pytest.raises(InputError) as raised:
        parse(whole.replace("‸", ""))
    (found,), before = raised.value.diagnostics, whole.partition("‸")[0].split("\n")
    told = found.to_json()
    assert (told["line"], told["column"]) == (len(before), len(before[-1]) + 1)
    assert message in told["message"]


@pytest.mark.parametrize("word", WORDS.split())
def test_each_word_is_still_a_name(word):
    text = f"""border {word}, e
track {word} -- e 500
signal {word}: {word} -> e
station {word}: {word} -- e
stock {word} {{ length 100  speed 20  accel 1  decel 1 }}
train {word}: {word} {{ enter {word}  stop {word}  exit e }}
"""
    spec = parse(text)
    assert (spec.signals[0].name, spec.trains[word].enter.vertex) == (word, word)
    assert parse(format_text(text, "<spec>")) == spec


def test_a_line_has_signals_for_each_direction():
    spec = parse("line L single 6 km from a to b blocks 2 km signals")
    assert {(signal.edge, signal.at) for signal in spec.signals} == {
        (edge, 0) for edge in [("L_1", "a"), ("L_1", "L_2"), ("L_2", "L_1"), ("L_2", "b")]
    }


@pytest.mark.parametrize(
    ("more", "warns"), [("", True), ("signal x1 -> x2\nsignal x2 -> e", False)]
)
def test_lint_warns_of_a_long_stretch_with_no_end_of_authority(tmp_path, more, warns):
    text = line(4000, 4000, 4000).replace("--", "->") + "signal w -> x1\n" + more
    (tmp_path / "a.rail").write_text(text, encoding="utf-8")
    assert ("long-block" in {found.code for found in lint(tmp_path / "a.rail")}) == warns
