"""A strip of a picture with time across it. Its shapes are in seconds across and points down.

So it has no scale yet: `sheet` lays it out for a file, and the report's script for each zoom.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from checker.render.scene import FAINT, INK, XY, Caption, Shape, rectangle

LEAST_HOLD = 9.0
"""Points. Blocking times are drawn where the usual one is at least this wide."""
FEW = 24
"""Up to this many trains are drawn with their lengths, and with blocking times that overlap."""
SWATCH = rectangle(0, 1, 24, 11)
CLOSED = Shape(SWATCH, "#52606d", "#52606d40", 0.8)
TURN = Shape([(-4, 0), (0, -4), (4, 0), (0, 4)], INK, "#fffffe", 1.0)
_PHASES = {
    "approach": Shape(SWATCH, None, "#f0e44248"),
    "overlap": Shape(SWATCH, "#c81e1e90", "#c81e1e28", 0.7, "dashed"),
    "wait for a position report": Shape(SWATCH, None, "#5b3fa870"),
}
_BRIEF = 0.05
"""Seconds."""


class Trace(NamedTuple):
    """A train's way through a panel, which bears its name."""

    train: str
    line: Shape
    banded: bool = False
    """Among the details there is a band that takes the line's place."""


class Pin(NamedTuple):
    """A symbol in points, which keeps its size."""

    time: float
    y: float
    symbol: Shape


class Note(NamedTuple):
    """A text beside a place."""

    time: float
    y: float
    text: str
    side: int
    """1 if it is best on the right, and -1 on the left."""
    colour: str | None = None
    """Of its frame. One with none is minor, and gives way to the names of trains."""


@dataclass
class Panel:
    title: str
    height: float
    start: float
    end: float
    names: list[Caption] = field(default_factory=list)
    """For the left margin, the most important first. Those in bold name stations or platforms."""
    scale: list[Caption] = field(default_factory=list)
    """For the right margin."""
    ground: list[Shape] = field(default_factory=list)
    details: list[Shape] = field(default_factory=list)
    """Blocking times and bands, for scales at which they can be seen."""
    traces: list[Trace] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    key: dict[str, Sequence[Shape]] = field(default_factory=dict)

    def rule(self, y: float) -> list[XY]:
        return [(self.start, y), (self.end, y)]

    def block(
        self, ahead: list[XY], behind: list[XY], colour: str, extra: tuple[float, float]
    ) -> None:
        """A blocking time between two edges, and the signalling times before and after it."""
        self.details.append(Shape(ahead + behind, colour + "70", colour + "24", 0.5))
        self.key["blocking time"] = [Shape(SWATCH, FAINT + "70", FAINT + "24", 0.5)]
        for edge, seconds in ((ahead, -extra[0]), (behind, extra[1])):
            if seconds:
                outer = [(time + seconds, y) for time, y in reversed(edge)]
                self.details.append(Shape(edge + outer, None, colour + "68"))
                self.key["setup; release and buffer"] = [Shape(SWATCH, None, FAINT + "68")]

    def phase(self, kind: str, times: tuple[float, float], top: float, bottom: float) -> None:
        """A part of a blocking time that signalling adds to the train's own passing."""
        if times[1] > times[0] + _BRIEF:
            self.details.append(_PHASES[kind].through(rectangle(times[0], top, times[1], bottom)))
            self.key[kind] = [_PHASES[kind]]

    def close(self, start: float, end: float, top: float, bottom: float) -> None:
        start, end = max(start, self.start), min(end, self.end)
        if start < end:
            self.ground.append(CLOSED.through(rectangle(start, top, end, bottom)))
            for ys in ((top, bottom), (bottom, top)):
                self.ground.append(Shape([*zip((start, end), ys)], CLOSED.stroke, width=0.6))
            self.key["closed"] = [CLOSED]

    def turn(self, time: float, y: float) -> None:
        """Where vehicles change direction or become another train."""
        self.pins.append(Pin(time, y, TURN))
        self.key["turnround or reversal"] = [TURN.moved(12, 6)]
