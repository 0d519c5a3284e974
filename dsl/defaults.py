"""The `default` lines of a spec and of the files that it includes."""

from __future__ import annotations

import math
from collections import defaultdict

from dsl.model import EtcsValues
from dsl.syntax import Node
from dsl.values import Findings, Kind

_SETTINGS: dict[str, tuple[Kind, float]] = {
    "speed": ("speed", math.inf),
    "min_block": ("length", 0.0),
    "headway": ("duration", 0.0),
    "setup": ("duration", 0.0),
    "release": ("duration", 0.0),
    "buffer": ("duration", 0.0),
    "throw": ("duration", 0.0),
    "pace": ("percentage", 0.0),
    "allowance": ("percentage", 0.0),
    "overlap": ("length", 0.0),
    "report": ("duration", 0.0),
    "accuracy": ("length", 0.0),
    "release_speed": ("speed", EtcsValues.release_speed),
    "kv": ("number", EtcsValues.kv),
    "kr": ("number", EtcsValues.kr),
    "kt": ("number", EtcsValues.kt),
}
_CHOICES = {"curve": "indication", "service_brake": "yes", "speed_error": "yes"}
"""Each is a word, and counts as 1 if it is this one."""
_POSITIVE = {"speed": "a speed limit", "release_speed": "a release speed", "kv": "kv", "kr": "kr"}
_MOST = {"pace": 1.0, "allowance": 10.0, "kv": 2.54, "kr": 1.55, "kt": 1.55}
"""Those of the national values are the most that a balise can send."""


class Defaults:
    def __init__(self, declared: list[Node], findings: Findings) -> None:
        self.findings = findings
        in_file: dict[str, list[Node]] = defaultdict(list)
        for node in declared:
            in_file[node.source.file] += node.all()
        self._values: dict[tuple[str | None, str], float] = {}
        for file, nodes in in_file.items():
            for key, node in findings.settings(nodes).items():
                self._values[file, key] = self.value(node)
                self._values.setdefault((None, key), self._values[file, key])

    def value(self, setting: Node) -> float:
        if (key := setting.keyword) in _CHOICES:
            return setting.last.lower() == _CHOICES[key]
        node, (kind, _) = setting["value"], _SETTINGS[key]
        value = self.findings.value(node, kind, positive=_POSITIVE.get(key))
        if value > (most := _MOST.get(key, math.inf)):
            top = f"{most * 100:.0f} %" if kind == "percentage" else most
            self.findings.error("range", f"`{key}` runs from 0 to {top}", node)
        return value

    @property
    def etcs(self) -> EtcsValues:
        given = self.overall
        return EtcsValues(
            given("overlap"),
            given("report"),
            given("accuracy"),
            "indication" if given("curve") else "permitted",
            given("release_speed"),
            given("kv"),
            given("kr"),
            given("kt"),
            bool(given("service_brake")),
            bool(given("speed_error")),
        )

    def setting(self, node: Node, key: str) -> float:
        """As given in a declaration, or else by default."""
        given = self.findings.settings(node.all(key))
        return self.value(given[key]) if given else self.default(node, key)

    def default(self, node: Node, key: str) -> float:
        """That of the node's own file, or that of another."""
        return self._values.get((node.source.file, key), self.overall(key))

    def overall(self, key: str) -> float:
        """That of the first file that gives one."""
        return self._values.get((None, key), 1.0 if key in _CHOICES else _SETTINGS[key][1])
