"""Files as people save them, and as railcheck writes them."""

import json
import os
import re
import unicodedata

import pytest

from checker import InputError, layout, load, optimize, parse, read_result, verify
from dsl.formatter import format_text
from dsl.saving import write_atomically
from dsl.syntax import KEYWORDS
from tests.lines import SPECS, SPLIT_STATION, STATION

EXAMPLES = sorted(SPECS.glob("*.rail"))
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "curly quotes": lambda text: re.sub('"([^"\n]*)"', r"“\1”", text).encode(),
}


def outside_quotes(change):
    def retype(text):
        return "".join(
            part if part[:1] == '"' else change(part) for part in re.split('(".*?")', text)
        )

    return lambda text: retype(text).encode()


RETYPINGS = {
    "tabs": outside_quotes(lambda text: text.replace(" ", "\t")),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "capitals": outside_quotes(
        lambda t: re.sub(r"\w+", lambda m: m[0].upper() if m[0] in KEYWORDS else m[0], t)
    ),
    "tight units": outside_quotes(lambda text: re.sub(r"(\d) (k?m|s|min)\b", r"\1\2", text)),
    "short hours": outside_quotes(lambda text: text.replace("08:0", "8:0")),
    "superscript": outside_quotes(lambda text: text.replace("m/s2", "m/s²")),
    "dashes": outside_quotes(lambda text: text.replace("--", "–")),
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
@pytest.mark.parametrize("how", ENCODINGS | RETYPINGS)
def test_a_resaved_spec_means_the_same_and_formats_the_same(tmp_path, path, how):
    text = path.read_text(encoding="utf-8").replace("Ż", "Ö")
    (tmp_path / "a.rail").write_bytes((ENCODINGS | RETYPINGS)[how](text))
    spec = load(tmp_path / "a.rail")
    assert spec == parse(text)
    tidy = format_text(spec.text)
    assert parse(tidy) == spec
    assert format_text(tidy) == tidy


def test_mixed_encodings_are_refused_and_not_misread(tmp_path):
    (tmp_path / "a.rail").write_bytes("track Zürich -- b 5\n".encode() + "# é".encode("cp1252"))
    with pytest.raises(InputError, match="stray byte on line 2"):
        load(tmp_path / "a.rail")


@pytest.fixture(scope="module")
def answers():
    violated = verify(parse(SPLIT_STATION + "assert RB1.exit < 08:00"))
    swept = optimize(load(SPECS / "capacity.rail"), max_vss=1, sweep=True)
    return [
        verify(parse(STATION.replace("Hillbrook", "Zürich"))),
        layout(parse(STATION)),
        violated,
        swept,
    ]


@pytest.mark.parametrize("how", ENCODINGS)
def test_a_resaved_result_opens_whole(tmp_path, answers, how):
    for answer in answers:
        text = json.dumps(answer.to_json(), indent=1, ensure_ascii=False)
        (tmp_path / "r.json").write_bytes(ENCODINGS[how](text))
        stored = read_result(tmp_path / "r.json")
        question = {"spec": answer.spec, "stats": answer.stats, "_asked": answer._asked}
        assert vars(stored) | question == vars(answer)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "r.json:1:1: error: this is not valid JSON"),
        ("[]", "the document must be an object"),
        ('{"format": 3}', "format is 3, but this release reads 1 and 2"),
        ('{"format": 1, "verdict": "fine"}', "verdict must be feasible or infeasible or unknown"),
        (
            '{"format": 1, "verdict": "feasible", "trains": {"A": {"run": [[0, 0]]}}}',
            "trains.A.run[0] must be a list of 3",
        ),
        (
            '{"format": 1, "verdict": "feasible", "trains": {"A": {"run": [[0, NaN, 0]]}}}',
            "trains.A.run[0][1] must be a number",
        ),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(7),
)
def test_a_broken_result_names_its_field(tmp_path, text, cause):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=re.escape(cause)):
        read_result(tmp_path / "r.json")


def test_fmt_tidies_and_keeps_comments():
    messy = "TRACK a--b   500m # one\nborder a,b#two\n\n\n\n"
    messy += 'train "T #1"{length 5\n\t# three\nENTER a AT 8:05 .. 9:00\n  }'
    assert format_text(messy) == (
        "track a -- b 500 m  # one\nborder a, b         #two\n\n"
        'train "T #1" { length 5\n  # three\n  enter a at 08:05..09:00\n}\n'
    )


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_are_formatted(path):
    text = path.read_text(encoding="utf-8")
    assert format_text(text) == text


def test_fmt_leaves_a_file_that_it_cannot_parse(railcheck, tmp_path):
    (tmp_path / "bad.rail").write_bytes(b"track  a --\r\n")
    (tmp_path / "good.rail").write_bytes(b"track  a--b 5")
    assert railcheck("fmt", "--check", "good.rail").status == 1
    assert (tmp_path / "good.rail").read_bytes() == b"track  a--b 5"
    assert railcheck("fmt", "bad.rail", "good.rail").status == 2
    assert (tmp_path / "bad.rail").read_bytes() == b"track  a --\r\n"
    assert (tmp_path / "good.rail").read_bytes() == b"track a -- b 5\n"
    assert railcheck("fmt", "--check", "good.rail").status == 0


def test_a_failed_write_loses_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.rail").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        write_atomically(tmp_path / "a.rail", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.rail": "old"}


def test_writing_keeps_a_link_and_the_mode(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write_atomically(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640
