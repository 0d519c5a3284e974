"""What a task tells of its work: how far it has got, and afterwards where the time went."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Phase: TypeAlias = Literal["searching", "improving", "checking", "explaining", "simulating"]


class Progress(str):
    """A line of text for a person, with the same facts for a program.

    `done` of `total` trains are placed or driven. `value` and `bound` are the best so far.
    """

    phase: Phase
    done: int | None
    total: int | None
    value: float | None
    bound: float | None

    def __new__(
        cls,
        text: str,
        phase: Phase = "searching",
        count: tuple[int, int] | None = None,
        best: tuple[float, float] | None = None,
    ) -> Progress:
        progress = super().__new__(cls, text)
        progress.phase = phase
        progress.done, progress.total = count or (None, None)
        progress.value, progress.bound = best or (None, None)
        return progress


@dataclass
class Effort:
    """What one strategy, move or prover has cost and achieved."""

    seconds: float = 0.0
    turns: int = 0
    gains: int = 0


@dataclass
class Statistics:
    efforts: dict[str, Effort] = field(default_factory=dict)
    found_by: str | None = None
    """What gave the verdict, or the best schedule."""
    bounded_by: str | None = None

    def of(self, name: str) -> Effort:
        return self.efforts.setdefault(name, Effort())

    def to_json(self, seconds: float) -> dict[str, Any]:
        efforts = {
            name: {"seconds": round(own.seconds, 3), "turns": own.turns, "gains": own.gains}
            for name, own in list(self.efforts.items())
        }
        sources = {"found_by": self.found_by, "bounded_by": self.bounded_by}
        return {"seconds": round(seconds, 3), **sources, "efforts": efforts}
