"""Resolve and check the qualities of a stock or a train: its size, its rates and its curves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from dsl.brake_data import KINDS, brake_data_of, fitted, read_brake_data
from dsl.defaults import Defaults
from dsl.model import BrakeData, Curves, Points, SimpleBrakes
from dsl.steps import read_points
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
_OTHERS = ("gate_speed", "weight", "integrity", "etcs", "effort", "resistance", "brake")
_CLAUSES = (*_POSITIVE, *MANNERS, *_OTHERS)
_BRAKING = ("decel", "brake")


@dataclass
class Qualities:
    """What one block says, or a train together with its stock."""

    clauses: Mapping[str, Node] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    points: dict[str, Points] = field(default_factory=dict)
    resistance: tuple[float, ...] = ()
    supervision: Mapping[str, Node] = field(default_factory=dict)
    """The clauses of its brake data."""

    def over(self, stock: Qualities) -> Qualities:
        """A train's own `decel` or `brake` replaces whichever its stock has."""
        replaced = _BRAKING if self.clauses.keys() & _BRAKING else ()
        return Qualities(
            {key: node for key, node in stock.clauses.items() if key not in replaced}
            | dict(self.clauses),
            {key: x for key, x in stock.values.items() if key not in replaced} | self.values,
            {key: x for key, x in stock.points.items() if key not in replaced} | self.points,
            self.resistance or stock.resistance,
            read_brake_data(self.supervision, stock.supervision, Findings()),
        )

    def brake_data(self, findings: Findings) -> BrakeData | None:
        """That of ETCS does not apply to a train without it."""
        data = brake_data_of(self.supervision, findings)
        if not self.values.get("etcs", True) and not isinstance(data, SimpleBrakes):
            return None
        return fitted(data, self.values, self.clauses, findings)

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


def read_qualities(nodes: list[Node], defaults: Defaults) -> Qualities:
    findings = defaults.findings
    clauses = findings.settings(node for node in nodes if node.kind in _CLAUSES)
    brake_data = findings.settings(node for node in nodes if node.kind in KINDS)
    qualities = Qualities(clauses, supervision=read_brake_data(brake_data, {}, findings))
    for key, node in clauses.items():
        if key in ("integrity", "etcs"):
            qualities.values[key] = node.last.lower() == "yes"
        elif key in MANNERS:
            qualities.values[key] = defaults.value(node)
        elif key == "weight":
            qualities.values[key] = findings.value(node["value"], "number")
        elif key == "resistance":
            qualities.resistance = _resistance(node, findings)
        elif key in ("effort", "brake"):
            qualities.points[key] = read_points(node, findings)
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
