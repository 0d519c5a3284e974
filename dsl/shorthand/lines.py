"""Check a `line`, place its shapes along it, and join them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from dsl.printer import name
from dsl.shorthand import shapes
from dsl.shorthand.shapes import Line, WrittenClause
from dsl.syntax import Node
from dsl.values import Findings, Kind, split_quantity
from dsl.words import number

MOST_PLATFORMS = 40
MOST_BLOCKS = 10_000
"""In all lines of a spec."""
_PLATFORM = 300.0
_LEAST_GAP = 1.0
"""Metres of open line between two shapes."""
_KINDS: dict[str, Kind] = {"speed": "speed", "headway": "duration", "min_block": "length"}
_OPTIONS = {
    "station": {"at", "platforms", "length", "speed"},
    "loop": {"at", "length", "speed"},
    "terminus": {"platforms", "length", "speed"},
    "crossover": {"at", "speed"},
    "branch": {"at", "speed", "single", "double", "trailing"},
}


class LineEnd(NamedTuple):
    """Of a line or a branch. Other track may go on from it."""

    name: Node
    vertices: list[str]
    one_way: bool
    last: bool
    """It faces away from the start of its line."""


class Placed(NamedTuple):
    start: float
    shape: WrittenClause
    node: Node

    @property
    def end(self) -> float:
        return self.start + self.shape.length


class LaidLine:
    """Its shapes and ends; with an error, none."""

    def __init__(self, node: Node, findings: Findings, most_blocks: int) -> None:
        self.node, self.findings, errors = node, findings, findings.errors
        self.options = findings.settings(node.all(*_KINDS, "blocks", "bidirectional", "signals"))
        self.line = Line(
            node["name"].name,
            node["tracks"].keyword == "double",
            "bidirectional" in self.options,
            self._passed_on(self.options, "speed"),
            self._passed_on(self.options, "min_block"),
            "signals" in self.options,
        )
        self.headway = self._passed_on(self.options, "headway")
        self.length = findings.value(node["value"], "length", positive="a line's length")
        self.names = [own["name"] for own in node.all("line_start", "line_end")]
        self.ends: list[LineEnd] = []
        self.blocks = 0
        self.placed = sorted(
            filter(None, map(self._place, node.all("line_part"))), key=lambda p: p.start
        )
        for own in self.placed:
            own.shape.signal_at([*own.shape.ends[0], *own.shape.ends[1], *own.shape.stubs])
        blocks = self.options.get("blocks")
        size = findings.value(blocks["value"], "length", positive="a block") if blocks else math.inf
        if self.names[0].name == self.names[1].name:
            findings.error("line", "a line needs two different ends", self.names[1])
        if findings.errors == errors:
            self._join(size, most_blocks)
        if findings.errors > errors:
            self.placed, self.ends = [], []

    def _passed_on(self, options: Mapping[str, Node], key: str) -> str:
        """Checked here, so that one slip is one error."""
        if key not in options:
            return ""
        positive = "a speed limit" if key == "speed" else None
        self.findings.value(options[key]["value"], _KINDS[key], positive=positive)
        text = options[key]["value"].text
        bare = key == "speed" and not split_quantity(text)[1]
        return f" {key} {text}{' m/s' * bare}"

    def _place(self, node: Node) -> Placed | None:
        findings, line, kind, called = self.findings, self.line, node.keyword, node["name"].name
        errors = findings.errors
        options = findings.settings(own for own in node.all() if own.kind != "name")
        for key in (key for key in options if key not in _OPTIONS[kind]):
            findings.error("line", f"a {kind} has no `{key}`", options[key])
        speed, count = self._passed_on(options, "speed"), self._count(node, options)
        own = options.get("length")
        length = findings.value(own["value"], "length", positive="a length") if own else _PLATFORM
        if kind == "terminus":
            if called not in (ends := [end.name for end in self.names]):
                hint = f"name it in the line, as in `from {name(called)}` or `to {name(called)}`"
                findings.error("line", f"{called} is no end of {line.name}", node["name"], hint)
            if findings.errors > errors:
                return None
            shape = shapes.terminus(line, called, count, length, speed, end := ends.index(called))
            return Placed(end * (self.length - shape.length), shape, node)
        if "at" not in options:
            findings.error("line", f"{called} needs its place", node, "add one such as `at 5 km`")
        at = findings.value(options["at"]["value"], "length") if "at" in options else 0.0
        if kind == "crossover" and not (line.double and line.two_way):
            why = "one-way tracks" if line.double else "one track"
            message = f"no train can use a crossover: {line.name} has {why}"
            findings.error("line", message, node, "write `bidirectional`" if line.double else None)
        if findings.errors > errors:
            return None
        if kind == "crossover":
            shape = shapes.crossover(line, called, speed)
        elif kind == "branch":
            double = "double" in options or (line.double and "single" not in options)
            shape = shapes.branch(line, called, double, trailing := "trailing" in options, speed)
            self.ends.append(
                LineEnd(node["name"], shape.stubs, double and not line.two_way, not trailing)
            )
        else:
            shape = shapes.through(line, called, count, length, speed, stops=kind == "station")
        return Placed(at - shape.length / 2, shape, node)

    def _count(self, node: Node, options: Mapping[str, Node]) -> int:
        """Of its platforms, or of a loop's tracks."""
        sides = len(self.line.sides)
        if "platforms" not in options:
            return 2 * sides if node.keyword == "loop" else sides
        least = 1 if node.keyword == "terminus" else sides
        count = self.findings.value(value := options["platforms"]["value"], "number")
        if count in range(least, MOST_PLATFORMS + 1):
            return int(count)
        if not math.isnan(count):
            message = f"this must be a whole number from {least} to {MOST_PLATFORMS}"
            self.findings.error("limit", message, value)
        return least

    def _join(self, size: float, most_blocks: int) -> None:
        """With open line between the shapes, and out to each end that has no terminus."""
        node, line, stops = self.node, self.line, list(self.placed)
        termini = {own.node["name"].name for own in stops if own.node.keyword == "terminus"}
        for own in stops:
            gap = _LEAST_GAP * (own.node.keyword != "terminus")
            if own.start < gap or own.end > self.length - gap + 1e-9:
                message = f"{_told(own)}, but {line.name} runs from 0 to {_km(self.length)}"
                return self.findings.error("line", message, own.node)
        for end, at in zip(self.names, (0.0, self.length)):
            if end.name not in termini:
                gates = [f"{end.name}{side}" for side in line.sides]
                self.ends.append(LineEnd(end, gates, line.one_way, bool(at)))
                stops.insert(
                    len(stops) if at else 0, Placed(at, WrittenClause(line, 0.0, [gates] * 2), node)
                )
        counter = 1
        for before, after in pairwise(stops):
            if (gap := round(after.start - before.end, 6)) < _LEAST_GAP:
                if node in (before.node, after.node):
                    message = f"{line.name} is too short to have any open line"
                elif _told(after) == _told(before):
                    message = f"{after.node.keyword} {after.node['name'].name} is declared twice"
                else:
                    message = f"{_told(after)}, but {_told(before)}"
                return self.findings.error("line", message, after.node)
            blocks = max(math.ceil(gap / size - 1e-9), 1)
            if (total := self.blocks + blocks) > most_blocks:
                message = f"the lines of a spec may have {MOST_BLOCKS} blocks at most"
                return self.findings.error("limit", message, self.options.get("blocks", node))
            ends = before.shape.ends[1], after.shape.ends[0]
            shape = shapes.open_line(line, ends, gap, blocks, counter)
            self.placed.append(Placed(before.end, shape, node))
            self.blocks, counter = total, counter + blocks - 1
        self.placed.sort(key=lambda own: own.start)


def _told(own: Placed) -> str:
    return f"{own.node.keyword} {own.node['name'].name} takes {_km(own.start)} to {_km(own.end)}"


def _km(metres: float) -> str:
    return f"{number(metres / 1000)} km"
