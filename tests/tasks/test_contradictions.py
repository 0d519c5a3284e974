"""A bound beyond the value of a witness is a bug, and must never read as `optimal`."""

from pathlib import Path

import pytest

from tests.lines import line

PAIR = line(3000) + (
    "train A: S { enter w at 0 speed 20  exit e at ..155 }\n"
    "train B: S { enter w at 100 speed 20  exit e at ..255 }\n"
)
SINGLE = line(1000) + "train A: S { enter w  exit e }\n"


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("layout", PAIR),
        ("optimize", SINGLE),
        ("optimize --objective longest --max-vss 1 --sweep", SINGLE),
        ("optimize --objective period", SINGLE),
        ("optimize --objective buffer", PAIR.replace("at 100", "at 200").replace("..255", "..355")),
        ("capacity", SINGLE + "train B: S { optional  enter w  exit e }"),
    ],
)
def test_an_unsound_bound_gives_status_70(railcheck, monkeypatch, command, text):
    monkeypatch.setattr(
        "checker.tasks.optimum.improve", lambda best, *_: best.prove(best.value + 1)
    )
    Path("a.rail").write_text(text)
    task, *options = command.split()
    status, _, err = railcheck(task, "a.rail", *options)
    assert status == 70
    assert "is beyond the value" in err
