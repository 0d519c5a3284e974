"""Resolve and check `require` and `assert` lines."""

from __future__ import annotations

from typing import Any

from dsl.model import And, Comparison, Condition, Event, Not, Or, Property, Spec, Via
from dsl.syntax import Node
from dsl.values import Findings

MOST_NESTING = 100
RELATIONS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}


def read_property(node: Node, spec: Spec, findings: Findings) -> Property:
    label, body = node.find("label"), node.all()[-1]
    name = label.name if label else " ".join(body.text.split())
    level = [body]
    for _ in range(MOST_NESTING + 4):  # A comparison is four levels deep itself.
        level = [child for parent in level for child in parent.all()]
    if level:
        findings.error("limit", f"a condition may be nested {MOST_NESTING} deep at most", node)
        return Property(name, And(()), span=node.span)
    return Property(name, _ConditionReader(spec, findings).read(body), span=node.span)


class _ConditionReader:
    def __init__(self, spec: Spec, findings: Findings) -> None:
        self.spec, self.findings = spec, findings

    def read(self, node: Node) -> Condition:
        if node.kind == "comparison":
            return self._comparison(node)
        if node.kind == "passes":
            train, vertex = node.all()
            self.findings.known(train, "train", self.spec.trains)
            self.findings.known(vertex, "vertex", self.spec.vertices)
            return Via(train.name, vertex.name)
        operands = tuple(map(self.read, node.all()))
        match node.kind:
            case "implication":
                return Or((Not(operands[0]), operands[1]))
            case "disjunction":
                return Or(operands)
            case "conjunction":
                return And(operands)
            case "negation":
                return Not(operands[0])
        return operands[0]

    def _comparison(self, node: Node) -> Comparison:
        (left, early), (right, late) = map(self._instant, node.all())
        if not left and not right:
            hint = "compare an event, such as RE1.exit, with a time or another event"
            self.findings.error("property", "this compares two fixed times", node, hint)
        written = str(node.tree.children[1])
        relation: Any = RELATIONS.get(written, written)
        return Comparison(left, relation, right, round(late - early, 6))

    def _instant(self, node: Node) -> tuple[Event | None, float]:
        offset = sum(
            self.findings.value(shift["value"], "duration") * (1 if shift.first == "+" else -1)
            for shift in node.all("shift")
        )
        if event := node.find("event"):
            return self._event(event), offset
        return None, offset + self.findings.value(node["value"], "time")

    def _event(self, node: Node) -> Event:
        findings, spec = self.findings, self.spec
        train, *place = node.all()
        kind: Any = str(node.tree.children[2]).lower()
        runs = findings.known(train, "train", spec.trains)
        if kind == "pass":
            findings.known(place[0], "vertex", spec.vertices)
        elif place and findings.known(place[0], "station", spec.stations) and runs:
            station = place[0].name
            if all(stop.station != station for stop in spec.trains[train.name].stops):
                message = f"{train.name} has no stop at {station}, so this comparison is false"
                findings.warn("no-event", message, node)
        return Event(train.name, kind, place[0].name if place else None, span=node.span)
