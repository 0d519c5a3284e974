"""The checked, frozen form of a spec, in metres, seconds from 00:00 and metres per second."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

Edge: TypeAlias = tuple[str, str]
"""One direction of a track: the vertex it leaves and the vertex it reaches."""

Points: TypeAlias = tuple[tuple[float, float], ...]
"""Ascending speeds, each with a value."""

GRAVITY = 9.80665
MOST_REVERSALS = 100
"""Each one nests a journey deeper in a result."""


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
    throw: float = 0.0
    """Of a junction: the seconds that it takes to change from one move to another."""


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
    gradient: float = 0.0
    """The metres that it rises for each metre from `start` to `end`."""

    def gradient_from(self, vertex: str) -> float:
        return self.gradient if vertex == self.start else -self.gradient

    @property
    def edges(self) -> tuple[Edge, ...]:
        forward, backward = (self.start, self.end), (self.end, self.start)
        return (forward, backward) if self.two_way else (forward,)


@dataclass(frozen=True)
class Station(Located):
    name: str
    edges: frozenset[Edge]


@dataclass(frozen=True)
class Limit(Located):
    """A further speed limit, for some stock or, if none is named, for all."""

    edges: frozenset[Edge]
    speed: float
    stock: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Closure(Located):
    edges: tuple[Edge, ...]
    """One direction of each track, as written. Both are closed."""
    start: float
    end: float


@dataclass(frozen=True)
class Signal(Located):
    """An end of authority for the trains on one edge, `at` metres along it."""

    edge: Edge
    at: float = 0.0
    overlap: float = 0.0
    name: str | None = None


@dataclass(frozen=True)
class NoVss(Located):
    """No border may be added from `low` to `high`, measured the way the track is."""

    edge: Edge
    low: float
    high: float


@dataclass(frozen=True)
class EtcsValues:
    """What holds on the whole network. The last five are national values."""

    overlap: float = 0.0
    """Of the borders that end an authority."""
    report: float = 0.0
    accuracy: float = 0.0
    curve: Literal["indication", "permitted"] = "indication"
    release_speed: float = 40 / 3.6
    kv: float = 0.7
    kr: float = 0.9
    kt: float = 1.1
    service_brake: bool = True
    speed_error: bool = True


@dataclass(frozen=True)
class SimpleBrakes:
    """Supervision by one deceleration and a reaction time."""

    decel: float
    reaction: float = 0.0


@dataclass(frozen=True)
class LambdaBrakes:
    percentage: float
    position: Literal["passenger", "freight_p", "freight_g"]
    rotating: float | None = None


@dataclass(frozen=True)
class GammaBrakes:
    """Each of its steps holds from its speed upward."""

    emergency: Points
    service: Points
    dry: Points = ((0.0, 1.0),)
    wet: Points = ((0.0, 1.0),)
    emergency_time: float = 0.0
    service_time: float = 0.0
    rotating: float | None = None


BrakeData: TypeAlias = SimpleBrakes | LambdaBrakes | GammaBrakes


@dataclass(frozen=True)
class Vehicles:
    """What a stock says that bears on its supervision. A value that it lacks is NaN."""

    length: float
    speed: float
    brake_data: BrakeData | None


@dataclass(frozen=True)
class Gate(Located):
    """Where, when and how fast a train enters or exits. At a platform, the vertex is None."""

    vertex: str | None
    time: Window = Window()
    speed: Window = Window()


@dataclass(frozen=True)
class Stop(Located):
    station: str
    arrive: Window = Window()
    depart: Window = Window()
    dwell: float = 0.0
    reverse: bool = False


@dataclass(frozen=True)
class Curves:
    """What makes a train's rates depend on its speed and on the gradient."""

    effort: Points = field(default=(), hash=False)
    """Newtons, in straight lines between speeds and level beyond them."""
    mass: float = math.inf
    rotating: float = 1.0
    resistance: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Newtons: A + B v + C v²."""
    brake: Points = ()
    """Each deceleration holds from its speed upward. The first speed is 0."""


@dataclass(frozen=True)
class Train(Located):
    name: str
    length: float
    speed: float
    accel: float
    decel: float
    """Infinite if a curve takes its place, as `accel` may be too."""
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
    stock: str | None = None
    formed_from: str | None = None
    """The train whose vehicles it takes over."""
    forms: str | None = None
    """The train that takes over its vehicles."""
    curves: Curves | None = None
    etcs: bool = True
    """Without it, a train knows no VSS."""
    brake_data: BrakeData | None = None
    """By which it is supervised, if it is."""
    fixed: bool = False

    @property
    def starts(self) -> bool:
        """It appears at its first stop."""
        return self.enter.vertex is None

    @property
    def ends(self) -> bool:
        """It is gone after its last stop."""
        return self.exit.vertex is None

    def stop_at(self, station: str | None, kind: str) -> int | None:
        """The stop that `arrive` or `depart` names: the first there, and a start arrives last."""
        found = [i for i, stop in enumerate(self.stops) if stop.station == station]
        if kind == "arrive" and self.starts and found[:1] == [0] and found[1:]:
            return found[1]
        return next(iter(found), None)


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
    limits: tuple[Limit, ...] = ()
    closures: tuple[Closure, ...] = ()
    setup: float = 0.0
    release: float = 0.0
    buffer: float = 0.0
    period: float | None = None
    """After so many seconds its trains and closures repeat, for ever."""
    sources: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    """The real paths of `file`, if there is one, and of the includes."""
    folder: str = field(default="", compare=False, repr=False, kw_only=True)
    """From which its includes count. Unlike `file`, both outlast a change of working directory."""
    signals: tuple[Signal, ...] = field(default=(), kw_only=True)
    no_vss: tuple[NoVss, ...] = field(default=(), kw_only=True)
    etcs: EtcsValues = field(default=EtcsValues(), kw_only=True)
    stock: Mapping[str, Vehicles] = field(
        default_factory=dict, compare=False, repr=False, kw_only=True
    )

    @property
    def gap(self) -> float:
        """The least time from one train's release to the next one's claim."""
        return round(self.release + self.buffer + self.setup, 6)

    @cached_property
    def optional(self) -> frozenset[str]:
        """The trains that may be left out: optional ones, and all that share their vehicles."""
        found = [name for name, train in self.trains.items() if train.optional]
        seen = set(found)
        for train in map(self.trains.__getitem__, found):
            for other in (train.formed_from, train.forms):
                if other is not None and other in self.trains and other not in seen:
                    seen.add(other)
                    found.append(other)
        return frozenset(found)

    @cached_property
    def limits_on(self) -> Mapping[Edge, list[Limit]]:
        found: dict[Edge, list[Limit]] = {}
        for limit in self.limits:
            for edge in limit.edges:
                found.setdefault(edge, []).append(limit)
        return found

    @cached_property
    def signals_on(self) -> Mapping[Edge, list[Signal]]:
        found: dict[Edge, list[Signal]] = {}
        for signal in sorted(self.signals, key=lambda signal: signal.at):
            found.setdefault(signal.edge, []).append(signal)
        return found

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
