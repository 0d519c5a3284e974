"""What a simulation answers, in seconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from checker.witness.document import to_json
from checker.witness.result import Result

PUNCTUAL = 180.0
"""A train with no more delay than this is on time."""
PERCENTILES = (50, 90, 95)


@dataclass(frozen=True)
class KnockOn:
    by: str | None
    """None is a closure."""
    train: str
    seconds: float
    """What `train` loses in a mean run. It may make some of that up again."""


@dataclass(frozen=True)
class Spread:
    """Of one train's delay over the runs, or that of all trains."""

    mean: float
    percentiles: Mapping[int, float]
    punctuality: float
    """The share of arrivals that are on time."""


@dataclass(frozen=True)
class Simulation:
    """A delay is infinite if a closure with no end strands the train."""

    runs: int
    initial: Mapping[str, float]
    """The mean initial delay of each train."""
    spreads: Mapping[str, Spread] = field(repr=False)
    overall: Spread
    knock_on: tuple[KnockOn, ...] = field(repr=False)
    """The greatest first."""
    disturbed: Result = field(repr=False)
    """The runs of the trains that are not stranded. Of random runs, it has the median one."""
    seed: int | None = None
    """None unless the delays are random."""
    notes: tuple[str, ...] = ()

    @property
    def delays(self) -> dict[str, float]:
        """The mean delay of each train at its exit or its end."""
        return {name: spread.mean for name, spread in self.spreads.items()}

    def to_json(self) -> dict[str, Any]:
        """The document that `simulate --json` prints."""
        spreads, runs = self.spreads.items(), to_json(self.disturbed)
        kept = ("format", "moving_block", "added_vss", "trains")
        return {
            "task": "simulate",
            "runs": self.runs,
            "delays": {name: _finite(delay) for name, delay in self.delays.items()},
            "initial": dict(self.initial),
            "percentiles": {name: _percentiles(spread) for name, spread in spreads},
            "punctuality": {name: spread.punctuality for name, spread in spreads},
            "punctual_within": PUNCTUAL,
            "overall": {
                "delay": _finite(self.overall.mean),
                "percentiles": _percentiles(self.overall),
                "punctuality": self.overall.punctuality,
            },
            "knock_on": list(map(asdict, self.knock_on)),
            **({"notes": list(self.notes)} if self.notes else {}),
            **({key: runs[key] for key in kept} if self.seed is None else {"seed": self.seed}),
        }


def _finite(seconds: float) -> float | None:
    return seconds if math.isfinite(seconds) else None


def _percentiles(spread: Spread) -> dict[str, float | None]:
    return {str(rank): _finite(seconds) for rank, seconds in spread.percentiles.items()}
