"""Resolve and check the qualities of a stock or a train: its size, its rates and its curves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from dsl.defaults import Defaults
from dsl.model import Curves, Points
from dsl.syntax import Node
from dsl.values import Findings, Kind
from dsl.words import listed

MANNERS = ("pace", "allowance")
_POSITIVE: dict[str, tuple[Kind, str]] = {
    "length": ("length", "a train's length"),
    "speed": ("speed", "a train's top speed"),
    "accel": ("acceleration", "a train's acceleration"),
    "decel": ("acceleration", "a train's deceleration"),
    "mass": ("mass", "a train's mass"),
    "rotating": ("number", "the rotating mass factor"),
}
_NEEDED = (("length",), ("speed",), ("accel", "effort"), ("decel", "brake"))
"""A train needs one of each."""
_OTHERS = ("gate_speed", "weight", "integrity", "effort", "resistance", "brake")
_CLAUSES = (*_POSITIVE, *MANNERS, *_OTHERS)
_BRAKING = ("decel", "brake")


@dataclass
class Qualities:
    """What one block says, or a train together with its stock."""

    clauses: Mapping[str, Node] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    points: dict[str, Points] = field(default_factory=dict)
    resistance: tuple[float, ...] = ()

    def over(self, stock: Qualities) -> Qualities:
        """A train's own `decel` or `brake` replaces whichever its stock has."""
        replaced = _BRAKING if self.clauses.keys() & _BRAKING else ()
        return Qualities(
            {key: node for key, node in stock.clauses.items() if key not in replaced}
            | dict(self.clauses),
            {key: x for key, x in stock.values.items() if key not in replaced} | self.values,
            {key: x for key, x in stock.points.items() if key not in replaced} | self.points,
            self.resistance or stock.resistance,
        )

    @property
    def curves(self) -> Curves | None:
        if not self.points:
            return None
        return Curves(
            self.points.get("effort", ()),
            self.values.get("mass", math.inf),
            self.values.get("rotating", 1.0),
            (*self.resistance, 0.0, 0.0, 0.0)[:3],
            self.points.get("brake", ()),
        )

    def check_whole(self, train: Node, findings: Findings) -> None:
        if missing := [keys[0] for keys in _NEEDED if not self.clauses.keys() & keys]:
            hint = f"give them here, or name a stock: train {train.text}: Regional {{ ... }}"
            message = f"train {train.name} has no {listed(missing)}"
            findings.error("incomplete", message, train, hint)
        self.check_forces(findings)

    def check_forces(self, findings: Findings) -> None:
        if "effort" in self.clauses and "mass" not in self.clauses:
            hint = "add one, such as `mass 88 t`"
            findings.error("incomplete", "`effort` needs a `mass`", self.clauses["effort"], hint)
        if "resistance" in self.clauses and "effort" not in self.clauses:
            message = "`resistance` changes nothing without `effort`"
            findings.warn("idle-resistance", message, self.clauses["resistance"])


def read_qualities(nodes: Iterable[Node], defaults: Defaults) -> Qualities:
    findings = defaults.findings
    clauses = findings.settings(node for node in nodes if node.kind in _CLAUSES)
    qualities = Qualities(clauses)
    for key, node in clauses.items():
        if key == "integrity":
            qualities.values[key] = node.last.lower() == "yes"
        elif key in MANNERS:
            qualities.values[key] = defaults.value(node)
        elif key == "weight":
            qualities.values[key] = findings.value(node["value"], "number")
        elif key == "resistance":
            qualities.resistance = _resistance(node, findings)
        elif key in ("effort", "brake"):
            qualities.points[key] = _points(node, findings)
        else:
            kind, what = _POSITIVE[key]
            value = (node.find("window") or node)["value"]
            qualities.values[key] = findings.value(value, kind, positive=what)
    if qualities.values.get("rotating", 1.0) < 1:
        message, hint = "the rotating mass factor is 1 or more", "for 8 % more, write 1.08"
        findings.error("range", message, clauses["rotating"]["value"], hint)
    if clauses.keys() >= set(_BRAKING):
        hint = "`brake` stands in place of `decel`: keep one"
        findings.error("brake", "`brake` and `decel` are both given", clauses["brake"], hint)
    return qualities


def _resistance(clause: Node, findings: Findings) -> tuple[float, ...]:
    first, *rest = clause.all()
    if rest[2:]:
        hint = "they are A, B and C of A + B v + C v², in N with v in m/s"
        findings.error("resistance", "`resistance` has three values at most", rest[2], hint)
    return findings.value(first, "force"), *(findings.value(node, "number") for node in rest)


def _points(clause: Node, findings: Findings) -> Points:
    """A single value holds at every speed."""

    def value(node: Node) -> float:
        if clause.kind == "effort":
            return findings.value(node, "force")
        return findings.value(node, "acceleration", positive="a train's deceleration")

    if single := clause.find("value"):
        return ((0.0, value(single)),)
    nodes = [point.all() for point in clause.all()]
    points = tuple((findings.value(speed, "speed"), value(node)) for speed, node in nodes)
    for ((low, _), (high, _)), (before, after) in zip(pairwise(points), pairwise(nodes)):
        if high <= low:
            message = f"the speeds must rise, but {after[0].text} follows {before[0].text}"
            findings.error("order", message, after[0])
    if clause.kind == "brake" and points[0][0] > 0:
        hint = "each value holds from its speed upward, so start with `0 km/h:`"
        findings.error("brake", f"`brake` has no value below {nodes[0][0].text}", nodes[0][0], hint)
    return points
