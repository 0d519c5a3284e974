"""Read quantities, windows and names from the tree, and collect what is wrong with them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Literal, TypeAlias

from dsl.errors import Diagnostic, did_you_mean
from dsl.model import Span, Window
from dsl.syntax import Node
from dsl.words import listed

Kind: TypeAlias = Literal[
    "length",
    "time",
    "duration",
    "speed",
    "acceleration",
    "percentage",
    "gradient",
    "mass",
    "force",
    "number",
]

LARGEST = 1e9
SMALLEST = 1e-3
_MOST_SUGGESTIONS = 30
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_UNITS: dict[Kind, dict[str, float]] = {
    "length": {"m": 1.0, "km": 1000.0, "mi": 1609.344},
    "duration": _SECONDS,
    "time": _SECONDS,
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704},
    "acceleration": {"m/s2": 1.0},
    "percentage": {"%": 0.01},
    "gradient": {"‰": 0.001, "permille": 0.001, "%": 0.01},
    "mass": {"kg": 1.0, "t": 1000.0},
    "force": {"N": 1.0, "kN": 1000.0},
    "number": {},
}
_SPELLING = {unit.casefold(): unit for units in _UNITS.values() for unit in units}
_NEVER_BARE = {"percentage": "in %, such as 5 %", "gradient": "in ‰ or %, such as 12 ‰"}
_SUSPECT_SPEED = 60
"""From here up, a speed with no unit is more likely meant in km/h than in m/s."""
_SUSPECT_MASS = 5000


def split_quantity(text: str) -> tuple[str, str]:
    """The digits and the unit, in their plain spelling."""
    digits, unit = re.findall(r"(.*?[0-9])\s*([%‰]|[^\W\deE].*)?$", text)[0]
    unit = unit.casefold().replace("^", "").replace("²", "2")
    return digits.replace("−", "-"), _SPELLING.get(unit, unit)


def units_of(kind: Kind) -> Mapping[str, float]:
    """Each with its size in SI units."""
    return _UNITS[kind]


class Findings:
    """The diagnostics of one spec. A reader that meets a bad value notes it and gives NaN."""

    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.errors = 0

    def error(self, code: str, message: str, where: Node | Span, hint: str | None = None) -> None:
        span = where.span if isinstance(where, Node) else where
        self.diagnostics.append(Diagnostic(code, message, span, hint))
        self.errors += 1

    def warn(self, code: str, message: str, where: Node, hint: str | None = None) -> None:
        self.diagnostics.append(Diagnostic(code, message, where.span, hint, "warning"))

    def known(self, node: Node, what: str, names: Collection[str]) -> bool:
        """Whether a name is among those declared."""
        if node.name not in names:
            hint = did_you_mean(node.name, names) if self.errors < _MOST_SUGGESTIONS else None
            if what == "vertex":
                hint = hint or "a vertex exists once a track names it"
            self.error("unknown-name", f"there is no {what} called {node.name}", node, hint)
        return node.name in names

    def twice(self, what: str, node: Node, first: Span | None) -> None:
        self.error("duplicate", f"{what} is declared twice", node, f"the first is at {first}")

    def named(self, nodes: Iterable[Node], what: str) -> dict[str, Node]:
        """Declarations under their names, each of which may occur once."""
        found: dict[str, Node] = {}
        for node in nodes:
            name = node["name"]
            if (first := found.setdefault(name.name, node)) is not node:
                self.twice(f"{what} {name.name}", name, first["name"].span)
        return found

    def settings(self, nodes: Iterable[Node]) -> dict[str, Node]:
        """Clauses under their keywords, each of which may occur once."""
        found: dict[str, Node] = {}
        for node in nodes:
            if (first := found.setdefault(node.keyword, node)) is not node:
                self.twice(f"`{node.keyword}`", node, first.span)
        return found

    def value(self, node: Node, kind: Kind, *, positive: str | None = None) -> float:
        """In SI units. Only a gradient may be negative. `positive` names what may not be zero."""
        if "," in node.text:
            return self._comma(node)
        clock = node.first.type == "CLOCK"
        value = self._clock(node, kind) if clock else self._quantity(node, kind)
        if (value < 0 and kind != "gradient") or (positive and value == 0):
            bound = "greater than zero" if positive else "zero or more"
            self.error("range", f"{positive or _a(kind)} must be {bound}", node)
        elif value > LARGEST or (positive and value < SMALLEST):
            size = "large" if value > LARGEST else "small"
            self.error("limit", f"this is too {size}", node, "values run from 0.001 to 1e9 in SI")
        else:
            return round(value, 6) if kind in ("length", "time", "duration") else value
        return math.nan

    def window(self, clause: Node | None, kind: Kind) -> Window:
        if clause is None:
            return Window()
        node = clause["window"]
        if exact := node.find("value"):
            value = self.value(exact, kind)
            return Window(value, value, open_start=False, span=clause.span)
        ends = {end.kind: self.value(end["value"], kind) for end in node.all()}
        window = Window(**ends, open_start="low" not in ends, span=clause.span)
        if window.low > window.high:
            hint = "for a time after midnight, count on: 24:10" if kind == "time" else None
            self.error("window", "this window ends before it starts", node, hint)
            return Window(span=clause.span)
        return window

    def _comma(self, node: Node) -> float:
        grouped, decimal = node.text.replace(",", ""), node.text.replace(",", ".")
        forms = listed([grouped, decimal][: 1 + (decimal.count(".") == 1)], "or")
        hint = "between two values, put a space after the comma"
        if decimal.count(".") == 1 or re.match(r"\d{1,3}(,\d{3})+(?![\d,])", node.text):
            hint = f"write {forms}; {hint}"
        message = f"the comma in {node.text} is ambiguous: it may mark thousands or decimals"
        self.error("comma", message, node, hint)
        return math.nan

    def _clock(self, node: Node, kind: Kind) -> float:
        hours, *rest = map(float, node.text.split(":"))
        if kind != "time":
            hint = "write it with a unit, such as 90 s or 2 min" if kind == "duration" else None
            self.error("unit", f"expected {_a(kind)}, but {node.text} is a clock time", node, hint)
        elif max(rest) >= 60 or not re.fullmatch(r"\d+:\d\d(:\d\d(\.\d+)?)?", node.text):
            hint = "minutes and seconds have two digits, from 00 to 59"
            self.error("clock", f"{node.text} is not a time of day", node, hint)
        else:
            return 3600 * hours + 60 * rest[0] + sum(rest[1:])
        return math.nan

    def _quantity(self, node: Node, kind: Kind) -> float:
        digits, unit = split_quantity(node.text)
        if digits.count(".") > 1:
            self.error("number", f"{digits} has more than one decimal point", node)
        elif kind in _NEVER_BARE and not unit:
            self.error("unit", f"{digits} needs its unit", node, f"write it {_NEVER_BARE[kind]}")
        elif unit and unit not in _UNITS[kind]:
            other = next(name for name, units in _UNITS.items() if unit in units)
            hint = f"use {listed(_UNITS[kind], 'or') or 'no unit'}"
            self.error("unit", f"expected {_a(kind)}, but {node.text} is {_a(other)}", node, hint)
        else:
            value = float(digits) * _UNITS[kind].get(unit, 1.0)
            if not unit and kind == "speed" and value >= _SUSPECT_SPEED:
                message = f"a bare speed is in m/s, so this is {value * 3.6:.0f} km/h"
                self.warn("bare-speed", message, node, f"did you mean {digits} km/h?")
            if not unit and kind == "mass" and 0 < value < _SUSPECT_MASS:
                self.warn("bare-mass", "a bare mass is in kg", node, f"did you mean {digits} t?")
            if not unit and kind == "time" and re.fullmatch(r"[0-2]?\d\.[0-5]\d", digits):
                hint = f"did you mean {digits.replace('.', ':')}?"
                self.warn("bare-time", "a bare time is in seconds from 00:00", node, hint)
            return value
        return math.nan


def _a(kind: str) -> str:
    return f"an {kind}" if kind[0] == "a" else f"a {kind}"
