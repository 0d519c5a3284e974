"""Files are checked before the work, and stay what they were."""

import os
from pathlib import Path

import pytest

import checker
from tests.lines import STATION

UNTIDY = "track   a--b   5\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("layout a.rail --write-spec a.rail", "is also an input"),
        ("layout a.rail --write-spec ./net.rail", "is also an input"),
        ("layout a.rail --write-spec link.rail", "is also an input"),
        ("layout a.rail --diagram hard.svg", "is also an input"),
        ("compile a.rail -o net.rail", "is also an input"),
        ("draw a.rail -o hard.svg", "is also an input"),
        ("import mtct . -o network/tracks.graphml", "is also an input"),
        ("layout a.rail --write-spec b.svg --diagram ./b.svg", "is named for two outputs"),
        ("layout a.rail --diagram locked.svg", "it is read-only"),
        ("layout a.rail --write-spec network", "it is a folder"),
        ("layout a.rail --write-spec new/", "it is a folder"),
        ("layout a.rail --write-spec no/b.rail", "its folder does not exist"),
        (f"layout a.rail --write-spec {'b' * 300}", "file name too long"),
    ],
    ids=range(13),
)
def test_an_output_is_refused_before_the_work(railcheck, arguments, cause):
    Path("network").mkdir()
    files = {"net.rail": STATION, "a.rail": 'include "net.rail"', "locked.svg": "old"}
    for name, text in (files | {"network/tracks.graphml": ""}).items():
        Path(name).write_text(text)
    Path("locked.svg").chmod(0o444)
    os.symlink("a.rail", "link.rail")
    os.link("net.rail", "hard.svg")
    before = sorted(os.listdir())
    status, out, err = railcheck(*arguments.split())
    assert (status, out, cause in err) == (2, "", True)
    assert sorted(os.listdir()) == before
    assert {name: Path(name).read_text() for name in files} == files


def test_an_answer_does_not_write_over_a_file_that_its_spec_includes(tmp_path):
    (tmp_path / "net.rail").write_text(STATION)
    answer = checker.layout(checker.parse('include "net.rail"', str(tmp_path / "a.rail")))
    with pytest.raises(checker.InputError, match="is also an input"):
        answer.write_spec(tmp_path / "net.rail")


def test_fmt_leaves_a_read_only_file_alone(railcheck):
    Path("a.rail").write_text(UNTIDY)
    Path("a.rail").chmod(0o444)
    assert railcheck("fmt", "a.rail") == (
        2,
        "",
        "a.rail: error: cannot be written: it is read-only\n",
    )
    assert Path("a.rail").read_text() == UNTIDY


def test_fmt_keeps_both_names_of_a_file(railcheck):
    Path("a.rail").write_text(UNTIDY)
    os.link("a.rail", "b.rail")
    assert railcheck("fmt", "a.rail").status == 0
    assert Path("b.rail").read_text() == "track a -- b 5\n"
    assert sorted(os.listdir()) == ["a.rail", "b.rail"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_fmt_keeps_the_owner(railcheck):
    Path("a.rail").write_text(UNTIDY)
    os.chown("a.rail", 1234, 567)
    assert railcheck("fmt", "a.rail").out == "a.rail: reformatted\n"
    assert (os.stat("a.rail").st_uid, os.stat("a.rail").st_gid) == (1234, 567)


def test_a_failure_while_writing_in_place_puts_the_old_text_back(railcheck, monkeypatch):
    Path("a.rail").write_text(UNTIDY)
    os.link("a.rail", "b.rail")
    outcomes = iter([None, OSError(28, "No space left on device"), None])

    def fsync(_):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    assert railcheck("fmt", "a.rail").status == 2
    assert Path("b.rail").read_text() == UNTIDY
