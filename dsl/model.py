"""The checked, frozen form of a spec, in metres, seconds from 00:00 and metres per second."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

Edge: TypeAlias = tuple[str, str]
"""One direction of a track: the vertex it leaves and the vertex it reaches."""


@dataclass(frozen=True)
class Span:
    """A stretch of one source line. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    length: int
    text: str
    """The whole source line."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True)
class Located:
    """Where a thing was written. The place takes no part in comparisons."""

    span: Span | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Window(Located):
    """A closed range of times or speeds."""

    low: float = 0.0
    high: float = math.inf
    open_start: bool = field(default=True, compare=False, repr=False)
    """No start was written, so it stays at 00:00 for every train of a series."""


@dataclass(frozen=True)
class Vertex(Located):
    name: str
    separates: Literal["vss", "ttd"] | None = None
    border: bool = False
    """Trains may enter and leave here."""
    headway: float = 0.0


@dataclass(frozen=True)
class Track(Located):
    start: str
    end: str
    length: float
    two_way: bool = True
    speed: float = math.inf
    min_block: float = 0.0
    unbreakable: bool = False
    vss: tuple[float, ...] = ()
    """Borders strictly inside the track, measured from `start`, ascending."""

    @property
    def edges(self) -> tuple[Edge, ...]:
        forward, backward = (self.start, self.end), (self.end, self.start)
        return (forward, backward) if self.two_way else (forward,)


@dataclass(frozen=True)
class Station(Located):
    name: str
    edges: frozenset[Edge]


@dataclass(frozen=True)
class Gate(Located):
    """Where, when and how fast a train enters or exits."""

    vertex: str
    time: Window = Window()
    speed: Window = Window()


@dataclass(frozen=True)
class Stop(Located):
    station: str
    arrive: Window = Window()
    depart: Window = Window()
    dwell: float = 0.0


@dataclass(frozen=True)
class Train(Located):
    name: str
    length: float
    speed: float
    accel: float
    decel: float
    enter: Gate
    exit: Gate
    stops: tuple[Stop, ...] = ()
    integrity: bool = True
    weight: float = 1.0
    optional: bool = False
    route: tuple[str, ...] | None = None
    via: tuple[str, ...] = ()
    pace: float = 0.0
    """The share of its fastest run's speed that it keeps at least. At 0 it drives freely."""
    allowance: float = 0.0
    """The share by which its fastest run takes longer."""
    may_stop: tuple[str, ...] = ()


@dataclass(frozen=True)
class Event(Located):
    """`place` is a station (the train's first stop there) or a vertex (its first pass)."""

    train: str
    kind: Literal["enter", "exit", "arrive", "depart", "pass"]
    place: str | None = None

    def __str__(self) -> str:
        return f"{self.train}.{self.kind}" + (f"({self.place})" if self.place else "")


@dataclass(frozen=True)
class Comparison:
    """`left op right + offset`, where a missing event stands for 00:00."""

    left: Event | None
    op: Literal["<", "<=", "==", "!=", ">=", ">"]
    right: Event | None
    offset: float = 0.0


@dataclass(frozen=True)
class Via:
    train: str
    vertex: str


@dataclass(frozen=True)
class Not:
    operand: Condition


@dataclass(frozen=True)
class And:
    operands: tuple[Condition, ...]


@dataclass(frozen=True)
class Or:
    operands: tuple[Condition, ...]


Condition: TypeAlias = Comparison | Via | Not | And | Or


@dataclass(frozen=True)
class Property(Located):
    """A `require` or `assert` line. Without a given name, its own text names it."""

    name: str
    condition: Condition


@dataclass(frozen=True)
class Spec:
    title: str
    vertices: Mapping[str, Vertex]
    tracks: tuple[Track, ...]
    successors: Mapping[Edge, tuple[Edge, ...]]
    """For every edge, the edges that may follow it."""
    stations: Mapping[str, Station]
    trains: Mapping[str, Train]
    requirements: tuple[Property, ...] = ()
    assertions: tuple[Property, ...] = ()
    file: str = field(default="<spec>", compare=False)
    text: str = field(default="", compare=False, repr=False)
    """The decoded source of `file`."""
    includes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """The other files that it was read from."""

    @cached_property
    def track_between(self) -> Mapping[Edge, Track]:
        """Each track under its two vertices, in either order."""
        return {
            pair: track
            for track in self.tracks
            for pair in ((track.start, track.end), (track.end, track.start))
        }


def events_in(condition: Condition) -> list[Event]:
    """Each once, left to right. A `via` test counts as the pass of its vertex."""
    match condition:
        case Not(operand):
            return events_in(operand)
        case And(operands) | Or(operands):
            return list(dict.fromkeys(event for part in operands for event in events_in(part)))
        case Via(train, vertex):
            return [Event(train, "pass", vertex)]
        case Comparison(left, _, right):
            return [event for event in dict.fromkeys((left, right)) if event]


def trains_in(condition: Condition) -> set[str]:
    return {event.train for event in events_in(condition)}
