"""Resolve and check `require` and `assert` lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from dsl.model import And, Comparison, Condition, Event, Not, Or, Property, Spec, Via
from dsl.series import Series, member
from dsl.syntax import Node
from dsl.values import Findings
from dsl.words import counted

MOST_NESTING = 100
MOST_REPEATED = 200_000
RELATIONS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}


def read_properties(
    nodes: Iterable[Node], spec: Spec, series: Mapping[str, Series], findings: Findings
) -> Iterator[tuple[str, Property]]:
    """Each with its keyword. One that names a series is stated once for each of its numbers."""
    repeated = 0
    for node in nodes:
        label, body = node.find("label"), node.all()[-1]
        name = label.name if label else " ".join(body.text.split())
        level, words = [body], list[Node]()
        for _ in range(MOST_NESTING + 4):  # A comparison is four levels deep itself.
            words += [part["name"] for part in level if part.kind in ("event", "passes")]
            level = [child for parent in level for child in parent.all()]
        if level:
            findings.error("limit", f"a condition may be nested {MOST_NESTING} deep at most", node)
            continue
        named = {w.name: w for w in words if w.name in series and w.name not in spec.trains}
        numbers = _common_numbers(named, series, findings)
        if (repeated := repeated + len(numbers) * len(words)) > MOST_REPEATED:
            message = f"series in conditions may make {MOST_REPEATED} events at most"
            findings.error("limit", message, node)
            return
        errors = findings.errors
        for i in numbers if named else [0]:
            reader = _ConditionReader(spec, findings, {stem: member(stem, i) for stem in named})
            numbered = f"{name} (number {i})" if named else name
            yield node.keyword, Property(numbered, reader.read(body), span=node.span)
            if findings.errors > errors:
                break


def _common_numbers(
    named: Mapping[str, Node], series: Mapping[str, Series], findings: Findings
) -> list[int]:
    """Those that no series leaves out."""
    for one, other in pairwise(named):
        if series[one].count != series[other].count:
            counts = f"{counted(series[other].count, 'train')}, but {one} has {series[one].count}"
            findings.error("property", f"the series {other} has {counts}", named[other])
            return []
    numbers = [set(series[name].numbers) for name in named]
    return sorted(set.intersection(*numbers)) if numbers else []


class _ConditionReader:
    def __init__(self, spec: Spec, findings: Findings, members: Mapping[str, str]) -> None:
        self.spec, self.findings, self.members = spec, findings, members

    def _train(self, node: Node) -> str:
        if node.name not in self.members:
            self.findings.known(node, "train", self.spec.trains)
        return self.members.get(node.name, node.name)

    def read(self, node: Node) -> Condition:
        if node.kind == "comparison":
            return self._comparison(node)
        if node.kind == "passes":
            train, vertex = node.all()
            self.findings.known(vertex, "vertex", self.spec.vertices)
            return Via(self._train(train), vertex.name)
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
        train, place = self._train(node["name"]), node.all()[1:]
        kind: Any = str(node.tree.children[2]).lower()
        runs = train in spec.trains
        if kind == "pass":
            findings.known(place[0], "vertex", spec.vertices)
        elif place and findings.known(place[0], "station", spec.stations) and runs:
            station = place[0].name
            if all(stop.station != station for stop in spec.trains[train].stops):
                message = (
                    f"{node['name'].name} has no stop at {station}, so this comparison is false"
                )
                findings.warn("no-event", message, node)
        return Event(train, kind, place[0].name if place else None, span=node.span)
