"""Lay panels out at one scale of time, with their axes and every name that finds room."""

from __future__ import annotations

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, pairwise

from checker.render.charts.panel import Note, Panel
from checker.render.scene import (
    FAINT,
    GRID,
    XY,
    Caption,
    Scene,
    Shape,
    clipped,
    rectangle,
    shortened,
    ticks,
)
from dsl.words import clock

CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)
_MARGIN_NAME = 40
_ABOVE, _BELOW, _RIGHT = 46.0, 30.0, 72.0
_REPEAT = 1400.0
"""Points after which a wide panel names its stations again."""
_INK = 8.0
"""Points: the grid on which labels look for a gap between the trains."""


def margin(panels: Sequence[Panel]) -> float:
    return 24 + max((label.width for panel in panels for label in margin_names(panel)), default=0)


def margin_names(panel: Panel) -> list[Caption]:
    return [replace(label, text=shortened(label.text, _MARGIN_NAME)) for label in panel.names]


class Sheet:
    """One panel, `width` points from its start to its end."""

    def __init__(self, panel: Panel, left: float, width: float, colours: dict[str, str]) -> None:
        self.panel, self.left, self.right = panel, left, left + width
        self.scene = scene = Scene(self.right + _RIGHT, _ABOVE + panel.height + _BELOW)
        scene.write(Caption(left, 14, panel.title, size=12, bold=True))
        scene.add(*self._laid(panel.ground))
        self._axes()
        scene.add(*self._laid(panel.details))
        lines = [(trace, line) for trace in panel.traces for line in self._laid([trace.line])]
        scene.add(*(line for trace, line in lines if line.stroke and not trace.banded))
        scene.add(*self._laid(panel.shapes))
        for time, y, symbol in panel.pins:
            if panel.start <= time <= panel.end:
                scene.add(pin := symbol.moved(self.x(time), _ABOVE + y))
                xs, ys = zip(*pin.points)
                scene.reserve((min(xs), min(ys), max(xs), max(ys)))
        for note in (note for note in panel.notes if note.colour):
            self._note(note)
        self._ink = Counter(
            cell for _, line in lines if line.stroke for cell in dict.fromkeys(_cells(line.points))
        )
        named = {
            trace.train
            for turn, (trace, line) in enumerate(lines)
            if self._name(trace.train, line, turn, colours[trace.train])
        }
        self.unnamed = {trace.train for trace, _ in lines} - named
        for note in (note for note in panel.notes if not note.colour):
            self._note(note)
        self._names_again()

    def x(self, time: float) -> float:
        panel = self.panel
        return self.left + (time - panel.start) / (panel.end - panel.start) * (
            self.right - self.left
        )

    def _laid(self, shapes: Sequence[Shape]) -> Iterator[Shape]:
        start, end, left = self.panel.start, self.panel.end, self.left
        scale = (self.right - left) / (end - start)
        for shape in shapes:
            points = shape.points
            if min(points)[0] < start or max(points)[0] > end:
                points = clipped(points, start, end, closed=bool(shape.fill))
            if points[1:]:
                yield shape.through([(left + (t - start) * scale, _ABOVE + y) for t, y in points])

    def _axes(self) -> None:
        scene, panel, bottom = self.scene, self.panel, _ABOVE + self.panel.height
        least = 70 * (panel.end - panel.start) / (self.right - self.left)
        times = ticks(max(panel.start, 0), panel.end, least, CLOCK_STEPS)
        short = all(time % 60 == 0 for time in times)
        for time in times:
            x, hour = self.x(time), time % 3600 == 0
            scene.add(Shape([(x, _ABOVE), (x, bottom)], "#b8c1cb" if hour else GRID, width=0.6))
            for y in (_ABOVE - 13, bottom + 13):
                scene.write(Caption(x, y, clock(time, short=short), "middle", 10, bold=hour))
        scene.add(Shape(rectangle(self.left, _ABOVE, self.right, bottom), FAINT, "#ffffff00", 0.8))
        for name in margin_names(panel):
            ys = (_ABOVE + name.y + dy for dy in (0, -7, 7, -14, 14))
            scene.write(*(replace(name, x=self.left - 8, y=y) for y in ys))
        for label in panel.scale:
            y = _ABOVE + label.y
            scene.add(Shape([(self.right, y), (self.right + 4, y)], FAINT))
            scene.write(replace(label, x=self.right + 7, y=y))

    def _clearest(self, spots: Iterable[XY], half: float) -> Iterator[XY]:
        """First those where a label of this half width would cover one line at most."""
        others: list[tuple[int, int, XY]] = []
        for x, y in spots:
            columns = range(int((x - half) // _INK), int((x + half) // _INK) + 1)
            rows = range(int((y - 6) // _INK), int((y + 6) // _INK) + 1)
            lines = sum(self._ink.get((c, r), 0) for c in columns for r in rows) / len(rows)
            if lines <= 1.5:
                yield x, y
            else:
                others.append((round(lines), len(others), (x, y)))
        yield from (spot for _, _, spot in sorted(others))

    def _name(self, train: str, line: Shape, turn: int, colour: str) -> bool:
        """On its line, where few other trains run. Neighbours get theirs at different heights."""
        label = Caption(0, 0, train, "middle", 10 if len(self.panel.traces) < 40 else 9, bold=True)
        half = label.width / 2
        rises = (-13, 13, -26, 26) if line.stroke else (0, -13)
        spots: Iterable[XY] = (
            (x, y + dy) for dy in rises for x, y in _along(line.points, (0.5, 0.2, 0.8))
        )
        if line.stroke:
            wanted = 0.15 + 0.7 * (turn * 0.382 % 1)
            shares = sorted((i / 24 for i in range(1, 24)), key=lambda share: abs(share - wanted))
            spots = chain(self._clearest(_along(line.points, shares), half), spots)
        low, high = self.left + half, self.right - half
        options = (replace(label, x=min(max(x, low), high), y=y) for x, y in spots)
        return bool(self.scene.write_first(options, backdrop=colour))

    def _note(self, note: Note) -> None:
        if not self.panel.start <= note.time <= self.panel.end:
            return
        x, y = self.x(note.time), _ABOVE + note.y
        look = (
            Caption(0, 0, note.text, size=10)
            if note.colour
            else Caption(0, 0, note.text, "start", 9, FAINT)
        )
        gap, rises = (14, (0, -16, 16, -32, 32, -48, 48, -64, 64)) if note.colour else (3, (0,))
        options = (
            replace(look, x=x + side * gap, y=y + dy, anchor="start" if side > 0 else "end")
            for dy in rises
            for side in (note.side, -note.side)
            if 0 <= note.y + dy <= self.panel.height + 1
        )
        if (label := self.scene.write_first(options, backdrop=note.colour)) and note.colour:
            edge = label.x + (1 if label.anchor == "end" else -1)
            self.scene.add(Shape([(x, y), (edge, label.y)], note.colour))

    def _names_again(self) -> None:
        count = round((self.right - self.left) / _REPEAT)
        for name in (name for name in margin_names(self.panel) if name.bold):
            for x in (self.left + (self.right - self.left) * i / count for i in range(1, count)):
                look = replace(name, anchor="middle", size=10, colour=FAINT, bold=False)
                y = _ABOVE + name.y - (9 if self._ink else 21)
                spots = self._clearest(((x + 20 * i, y) for i in range(12)), look.width / 2)
                self.scene.write_first(replace(look, x=x, y=y) for x, y in spots)


def _along(points: Sequence[XY], shares: Sequence[float]) -> Iterator[XY]:
    """The points at shares of a line's length. Stands count for little: trains overlap there."""
    steps = (math.hypot(0.15 * (x1 - x0), y1 - y0) for (x0, y0), (x1, y1) in pairwise(points))
    lengths = [0.0, *accumulate(steps)]
    for share in shares:
        i = min(bisect(lengths, share * lengths[-1]), len(points) - 1)
        part = (share * lengths[-1] - lengths[i - 1]) / ((lengths[i] - lengths[i - 1]) or 1)
        (x0, y0), (x1, y1) = points[i - 1 : i + 1]
        yield x0 + part * (x1 - x0), y0 + part * (y1 - y0)


def _cells(points: Sequence[XY]) -> Iterator[tuple[int, int]]:
    for (x0, y0), (x1, y1) in pairwise(points):
        count = int(max(abs(x1 - x0), abs(y1 - y0)) / _INK) + 1
        for i in range(count):
            yield (
                int((x0 + (x1 - x0) * i / count) // _INK),
                int((y0 + (y1 - y0) * i / count) // _INK),
            )
