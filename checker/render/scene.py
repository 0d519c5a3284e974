"""A drawing as plain shapes, in points from its top left corner, with labels that never collide."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal, TypeAlias

from dsl.words import printable

XY: TypeAlias = tuple[float, float]
Box: TypeAlias = tuple[float, float, float, float]
Anchor: TypeAlias = Literal["start", "middle", "end"]

INK, FAINT, GRID, STATION = "#1f2933", "#66717e", "#e4e7eb", "#f3ecd9"
ALARM, ADDED, VSS = "#c81e1e", "#b5179e", "#3e7cb1"
STROKE: Sequence[XY] = [(0, 6), (24, 6)]
"""A level line in a `legend`."""
_CELL = 64
_LONGEST_LABEL = 80
_ROW_GAP = 40
_OVERHANG = 120
"""Points beside a folded row, for the labels and symbols that lie across its ends."""


@dataclass(frozen=True)
class Shape:
    """A polygon if it has a fill, otherwise a line. Colours are #rrggbb or #rrggbbaa."""

    points: Sequence[XY]
    stroke: str | None = None
    fill: str | None = None
    width: float = 1.0
    style: Literal["solid", "dashed", "dotted"] = "solid"
    data: Mapping[str, object] = field(default_factory=dict)
    """What the shape stands for, for the report's script."""

    def through(self, points: Sequence[XY]) -> Shape:
        return Shape(points, self.stroke, self.fill, self.width, self.style, self.data)

    def moved(self, across: float, down: float) -> Shape:
        return self.through([(x + across, y + down) for x, y in self.points])


@dataclass(frozen=True)
class Caption:
    """`y` is the middle of the line of text."""

    x: float
    y: float
    text: str
    anchor: Anchor = "start"
    size: float = 11
    colour: str = INK
    bold: bool = False

    @property
    def width(self) -> float:
        return text_width(self.text, self.size) * (1.12 if self.bold else 1.0)

    @property
    def box(self) -> Box:
        left = self.x - self.width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return left, self.y - 0.62 * self.size, left + self.width, self.y + 0.62 * self.size


@lru_cache(4096)
def text_width(text: str, size: float) -> float:
    """Generous, since the font is not known."""

    def ems(char: str) -> float:
        if unicodedata.east_asian_width(char) in "WF" or char in "MWmw@%":
            return 1.0
        return 0.36 if char in " .,:;iljtfr()-'" else 0.72 if char.isupper() else 0.64

    return size * sum(map(ems, text))


def shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def rectangle(left: float, top: float, right: float, bottom: float) -> list[XY]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def ring(x: float, y: float, radius: float) -> list[XY]:
    angles = (i * math.pi / 8 for i in range(16))
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


class Scene:
    def __init__(self, width: float, height: float = 0.0) -> None:
        self.width, self.height = width, height
        self.shapes: list[Shape] = []
        self.labels: list[Caption] = []
        self._taken: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def add(self, *shapes: Shape) -> None:
        self.shapes += shapes

    def reserve(self, box: Box) -> None:
        """Keep labels out of a place."""
        for cell in _cells(box):
            self._taken[cell].append(box)

    def write(self, *options: Caption) -> Caption | None:
        return self.write_first(options)

    def write_first(
        self, options: Iterable[Caption], backdrop: str | None = None
    ) -> Caption | None:
        """Place the first of some labels for which there is room."""
        for label in options:
            if (text := printable(shortened(label.text))) != label.text:
                label = replace(label, text=text)
            left, top, right, bottom = box = label.box
            if left < 0 or right > self.width or top < 0:
                continue
            near = (other for cell in _cells(box) for other in self._taken[cell])
            if any(left < r and l < right and top < b and t < bottom for l, t, r, b in near):  # noqa: E741
                continue
            self.reserve(box)
            self.labels.append(label)
            if backdrop:
                self.add(
                    Shape(rectangle(left - 1, top, right + 1, bottom), backdrop, "#ffffffe6", 0.8)
                )
            return label
        return None

    def paste(self, other: Scene, across: float, down: float) -> None:
        self.shapes += [shape.moved(across, down) for shape in other.shapes]
        self.labels += [replace(t, x=t.x + across, y=t.y + down) for t in other.labels]

    def stack(self, other: Scene) -> None:
        """Put another scene below this one."""
        self.paste(other, 0, self.height)
        self.width, self.height = max(self.width, other.width), self.height + other.height

    def folded(self, rows: int) -> Scene:
        """A long, low scene in rows, as a text is in lines. Its polygons must be small."""
        span = self.width / rows
        parts = [Scene(span + 2 * _OVERHANG) for _ in range(rows)]

        def row_of(x: float) -> int:
            return min(max(int(x // span), 0), rows - 1)

        for shape in self.shapes:
            first, last = (row_of(extreme(shape.points)[0]) for extreme in (min, max))
            for row in range(first, (first if shape.fill else last) + 1):
                whole = shape.fill or first == last
                part = (
                    shape.points if whole else clipped(shape.points, row * span, (row + 1) * span)
                )
                parts[row].add(shape.through(part))
        for label in self.labels:
            parts[row_of(label.x)].labels.append(label)
        folded = Scene(span + 2 * _OVERHANG)
        for row, own in enumerate(parts):
            ys = [y for shape in own.shapes for _, y in shape.points]
            ys += [label.y for label in own.labels]
            top, bottom = min(ys, default=0) - _ROW_GAP, max(ys, default=0) + _ROW_GAP
            folded.paste(own, _OVERHANG - row * span, folded.height - top)
            folded.height += bottom - top
        return folded


def clipped(points: Sequence[XY], left: float, right: float, closed: bool = False) -> list[XY]:
    """The part of a line, or of a `closed` one, between two verticals."""
    part: list[XY] = []
    for (x0, y0), (x1, y1) in pairwise([*points, *points[:closed]]):
        if min(x0, x1) <= right and max(x0, x1) >= left:
            for x, y in ((x0, y0), (x1, y1)):
                inside = min(max(x, left), right)
                point = inside, y if inside == x else y0 + (y1 - y0) * (inside - x0) / (x1 - x0)
                part += [point] * (point not in part[-1:])
    return part


def _cells(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(edge // _CELL) for edge in box)
    return ((x, y) for x in range(left, right + 1) for y in range(top, bottom + 1))


def caption(title: str, sentences: Iterable[str], width: float) -> Scene:
    scene = Scene(width, 12)
    for text, size in ((title, 16), *((sentence, 12) for sentence in sentences)):
        for line in textwrap.wrap(text, int((width - 32) / (0.62 * size))):
            scene.labels.append(
                Caption(16, scene.height + size * 0.7, printable(line), size=size, bold=size > 12)
            )
            scene.height += size * 1.5
    return scene


def legend(entries: Iterable[tuple[str, Sequence[Shape]]], width: float) -> Scene:
    """Each entry's shapes are drawn in a box of 24 by 12 points."""
    scene, x = Scene(width, 30), 16.0
    for text, shapes in entries:
        text, swatch = printable(text), 30 * bool(shapes)
        if x + swatch + text_width(text, 10) > width - 8:
            x, scene.height = 16.0, scene.height + 18
        y = scene.height - 24
        scene.add(*(shape.moved(x, y) for shape in shapes))
        scene.labels.append(Caption(x + swatch, y + 6, text, size=10, colour=FAINT))
        x += swatch + 16 + text_width(text, 10)
    return scene


def ticks(low: float, high: float, least_step: float, steps: Sequence[float] = ()) -> list[float]:
    """Round values in a range: by the first of `steps` that is large enough, or by 1, 2 and 5."""
    unit = steps[-1] if steps else 1.0
    decade = unit * 10.0 ** math.floor(math.log10(least_step / unit))
    step = next(s for s in (*steps, *(k * decade for k in (1, 2, 5, 10))) if s >= least_step)
    return [
        i * step for i in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]
