"""The `default` lines of a spec and of the files that it includes."""

from __future__ import annotations

import math
from collections import defaultdict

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
}
_MOST = {"pace": 1.0, "allowance": 10.0}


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
        key, node = setting.keyword, setting["value"]
        positive = "a speed limit" if key == "speed" else None
        value = self.findings.value(node, _SETTINGS[key][0], positive=positive)
        if value > _MOST.get(key, math.inf):
            self.findings.error("range", f"`{key}` runs from 0 to {_MOST[key] * 100:.0f} %", node)
        return value

    def setting(self, node: Node, key: str) -> float:
        """As given in a declaration, or else by default."""
        given = self.findings.settings(node.all(key))
        return self.value(given[key]) if given else self.default(node, key)

    def default(self, node: Node, key: str) -> float:
        """That of the node's own file, or that of another."""
        return self._values.get((node.source.file, key), self.overall(key))

    def overall(self, key: str) -> float:
        """That of the first file that gives one."""
        return self._values.get((None, key), _SETTINGS[key][1])
