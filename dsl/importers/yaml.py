"""Read YAML as plain data that knows its place. No tag runs anything."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any, NoReturn

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from dsl.errors import Diagnostic, InputError
from dsl.files import Field, refuse
from dsl.model import Span

MOST_YAML_BYTES = 4 * 2**20
_MOST_REPEATS = 50_000
"""Values that aliases may add to those that are written out."""
_CORE = "tag:yaml.org,2002:"


def parse_yaml(text: str, file: str) -> Field:
    if len(text) > MOST_YAML_BYTES:
        refuse(file, f"is larger than the limit of {MOST_YAML_BYTES // 2**20} MB for YAML", "limit")
    document = _Document(text.replace("\u00a0", " ").replace("\u202f", " "), file)
    try:
        value = document.read()
    except RecursionError:
        refuse(file, "is nested too deeply, or has an alias that contains itself", "limit")
    return Field(value, file, "", document.places.get(""), document.places)


class _Document:
    def __init__(self, text: str, file: str) -> None:
        self.text, self.lines, self.file = text, text.split("\n"), file
        self.places: dict[str, Span] = {}
        self._yaml = YAML(typ="safe", pure=True)
        self._seen: set[int] = set()
        self._repeats = 0

    def read(self) -> object:
        try:
            with warnings.catch_warnings(action="ignore"):
                root = self._yaml.compose(self.text)
        except (YAMLError, AssertionError, ValueError) as error:  # Also for an unknown version.
            cause = getattr(error, "problem", None) or getattr(error, "reason", None) or error
            self._refuse(f"this is not valid YAML: {cause}", getattr(error, "problem_mark", None))
        return root and self._value(root, "")

    def _span(self, mark: Any, length: int = 1) -> Span:
        line = min(mark.line, len(self.lines) - 1)
        return Span(self.file, line + 1, mark.column + 1, length, self.lines[line])

    def _refuse(self, message: str, mark: Any, code: str = "yaml") -> NoReturn:
        raise InputError(Diagnostic(code, message, self._span(mark) if mark else self.file))

    def _count(self, node: Node) -> None:
        self._repeats += id(node) in self._seen
        self._seen.add(id(node))
        if self._repeats > _MOST_REPEATS:
            message = f"aliases repeat more than the limit of {_MOST_REPEATS} values"
            self._refuse(message, node.start_mark, "limit")

    def _value(self, node: Node, path: str) -> object:
        self._count(node)
        start, end = node.start_mark, node.end_mark
        self.places[path] = self._span(
            start, end.column - start.column if end.line == start.line else 1
        )
        if isinstance(node, SequenceNode):
            return [self._value(item, f"{path}[{i}]") for i, item in enumerate(node.value)]
        if isinstance(node, MappingNode):
            entries = dict(self._entries(node)).items()
            return {
                key: self._value(item, f"{path}.{key}" if path else key) for key, item in entries
            }
        return self._scalar(node)

    def _entries(self, node: Node) -> Iterator[tuple[str, Node]]:
        """Those that `<<` merges in come first, so that its own win."""
        own: dict[str, Node] = {}
        for key, item in node.value:
            self._count(key)
            if key.tag == f"{_CORE}merge":
                sources = item.value[::-1] if isinstance(item, SequenceNode) else [item]
                for source in sources:
                    self._count(source)
                    if not isinstance(source, MappingNode):
                        self._refuse("`<<` can merge only mappings", key.start_mark)
                    yield from self._entries(source)
            elif not isinstance(key.value, str):
                self._refuse("a key must be a single value", key.start_mark)
            elif key.value in own:
                self._refuse(f"the key {key.value} is given twice", key.start_mark)
            else:
                own[key.value] = item
        yield from own.items()

    def _scalar(self, node: Node) -> object:
        kind = str(node.tag).removeprefix(_CORE)
        if kind in ("str", "timestamp", "value"):
            return node.value
        if kind not in ("int", "float", "bool", "null"):
            self._refuse(f"the tag {node.tag} is not plain data", node.start_mark)
        try:
            with warnings.catch_warnings(action="ignore"):
                value = self._yaml.constructor.construct_object(node)
            return float(value) if kind == "int" else value
        except (ValueError, LookupError, OverflowError):
            self._refuse(f"this is not a usable {kind}", node.start_mark)
