"""What a task answers, in metres, seconds from 00:00 and metres per second."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dsl.model import Edge, Span

Verdict: TypeAlias = Literal["feasible", "infeasible", "unknown"]
DemandKind: TypeAlias = Literal[
    "enter",
    "exit",
    "arrive",
    "depart",
    "stop",
    "pace",
    "require",
    "closed",
    "limit",
    "turn",
    "period",
]
Goal: TypeAlias = Literal[
    "vss", "travel", "longest", "delay", "period", "buffer", "optional_trains", "deviation"
]
Point: TypeAlias = tuple[float, float, float]
"""Time, front position and speed. Acceleration is constant between neighbours."""


@dataclass(frozen=True)
class AddedVss:
    """A border `at` metres from `start`. At either end of the track it marks that vertex."""

    start: str
    end: str
    at: float
    needed_by: tuple[str, ...] = ()
    """A leading and a following train that would share a section without it."""
    seconds_missing: float = 0.0
    """By so much the follower would then be too early, on the same runs."""
    periods_later: int = 0
    """The follower is its copy that runs so many periods later."""


@dataclass(frozen=True)
class Halt:
    station: str
    arrive: float
    depart: float
    extra: bool = False
    """It is none of the stops that the train must make."""


@dataclass(frozen=True)
class Journey:
    route: tuple[str, ...]
    run: tuple[Point, ...]
    stops: tuple[Halt, ...] = ()
    then: Journey | None = None
    """How it goes on after a reversal."""

    @property
    def parts(self) -> list[Journey]:
        """This one, and the one after each reversal."""
        parts = [self]
        while following := parts[-1].then:
            parts.append(following)
        return parts


@dataclass(frozen=True)
class Objective:
    name: Goal
    value: float | None
    """Of the witness; None without one."""
    bound: float
    optimal: bool


@dataclass(frozen=True)
class Demand:
    """A part of the spec that a conflict needs."""

    kind: DemandKind
    text: str
    """In railway words, such as "RE1 arrives at Central by 08:02"."""
    train: str | None = None
    place: str | None = None
    """The border vertex or the station."""
    earliest: float | None = None
    latest: float | None = None
    span: Span | None = None


@dataclass(frozen=True)
class Clash:
    """The tracks that trains contend for, and when."""

    tracks: tuple[Edge, ...]
    start: float
    end: float


@dataclass(frozen=True)
class Widening:
    """One end of a window, moved by `seconds`: later if positive, earlier if negative."""

    train: str
    kind: Literal["enter", "exit", "arrive", "depart"]
    stop: int | None
    """Which of the train's stops, counted from 0."""
    seconds: float


@dataclass(frozen=True)
class Repair:
    text: str
    widenings: tuple[Widening, ...]
    witness: Result
    """A replayed run of the widened spec."""


@dataclass(frozen=True)
class Conflict:
    trains: tuple[str, ...]
    minimal: bool
    reasons: tuple[str, ...]
    demands: tuple[Demand, ...] = ()
    clash: Clash | None = None
    wishes: Mapping[str, Journey] = field(default_factory=dict)
    """How each train would try to run, or into a deadlock up to its stand. These are no witness."""
    repair: Repair | None = None
    hint: str | None = None


@dataclass(frozen=True)
class Assertion:
    name: str
    status: Literal["holds", "violated", "unknown"]
    counterexample: Result | None = None


@dataclass(frozen=True)
class SweepRow:
    """The best found with at most `max_vss` added borders; None stands for moving block."""

    max_vss: int | None
    verdict: Verdict
    objective: Objective | None
    added_vss: tuple[AddedVss, ...] = ()


@dataclass(frozen=True)
class Result:
    task: str
    verdict: Verdict
    moving_block: bool = False
    added_vss: tuple[AddedVss, ...] = ()
    trains: Mapping[str, Journey] = field(default_factory=dict)
    objective: Objective | None = None
    conflict: Conflict | None = None
    assertions: tuple[Assertion, ...] = ()
    left_out: tuple[str, ...] = ()
    """Optional trains that do not run."""
    notes: tuple[str, ...] = ()
    """Sentences for the reader, such as why the verdict is unknown."""
    sweep: tuple[SweepRow, ...] = ()
