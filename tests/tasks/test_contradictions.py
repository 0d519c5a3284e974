"""A bound beyond the value of a witness is a bug, and must never read as `optimal`."""

from pathlib import Path

import pytest

from checker.search.incumbent import Incumbent
from checker.search.thresholds import Tightest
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
        ("capacity", SINGLE + "train B: S { optional  enter w  exit e }"),
    ],
)
def test_an_unsound_bound_gives_status_70(railcheck, monkeypatch, command, text):
    monkeypatch.setattr(Incumbent, "improve", lambda self, *_: self.prove(self.value + 1))
    Path("a.rail").write_text(text)
    task, *options = command.split()
    status, _, err = railcheck(task, "a.rail", *options)
    assert status == 70
    assert "is beyond the value" in err


@pytest.mark.parametrize(("objective", "beyond"), [("period", 1), ("buffer", -1)])
def test_so_does_one_on_a_period_or_a_buffer(railcheck, monkeypatch, objective, beyond):
    def unsound(self, _):
        self.bound = self.value + beyond

    monkeypatch.setattr(Tightest, "run", unsound)
    Path("a.rail").write_text(SINGLE)
    assert railcheck("optimize", "a.rail", "--objective", objective).status == 70
