"""One spec with its includes, put through the reader's own checks."""

from __future__ import annotations

from functools import cached_property

from dsl.errors import Diagnostic, InputError
from dsl.lint import likely_slips
from dsl.model import Span, Spec
from dsl.reader import NO_TRACK, Files, Reading, check
from dsl.server.documents import Documents, real
from dsl.server.names import Names
from dsl.server.parsing import Parsed, Unit
from dsl.server.text import Text
from dsl.syntax import Node, Source

_OF_VALUES = ("unit", "range", "clock", "comma", "number", "window", "duplicate")
"""Errors that no missing declaration can cause."""
_LEAVES = ("train", "require", "assert")
"""Declarations on which only conditions and turnrounds depend."""


class Analysis(Files):
    def __init__(self, documents: Documents, path: str, earlier: Spec | None = None) -> None:
        self.documents, self.root = documents, real(path)
        self.files: dict[str, Parsed] = {}
        self.nodes: dict[str, list[Node]] = {}
        """The declarations written in each file."""
        reading = Reading()
        self.declared, findings = reading.declared, reading.findings
        self.spec: Spec | None = None
        """It may have errors."""
        self._asked: dict[str, Text | None] = {}
        self._real: dict[str, str] = {}
        self._faults: list[Diagnostic] = []
        try:
            self.spec = check(self.source(path), self, reading, library=True)
        except InputError as error:
            findings.diagnostics += error.diagnostics
        self.latest = self.spec or earlier
        """An error in shorthand or an include leaves no spec. Completion then uses the last one."""
        self._found = list(dict.fromkeys(findings.diagnostics))
        self.errors = [d for d in (*self._faults, *self._found) if d.severity == "error"]

    def exists(self, path: str) -> bool:
        file = self.file_of(path)
        self._asked[file] = self.documents.current(file)
        return self.documents.exists(file)

    def source(self, path: str) -> Source:
        file = self.file_of(path)
        self._asked[file] = self.documents.current(file)
        self.files[file] = self.documents.parsed(file)
        return Source(path, self.files[file].text.plain.rstrip("\x1a"))

    def declarations(self, source: Source) -> list[Node]:
        parsed = self.files[file := self.file_of(source.file)]
        self._faults += parsed.faults(source)
        self.nodes[file] = [Node(source, unit.tree) for unit in parsed.units if unit.tree]
        return list(self.nodes[file])

    def file_of(self, where: Span | str) -> str:
        path = where.file if isinstance(where, Span) else where
        if path not in self._real:
            self._real[path] = real(path)
        return self._real[path]

    @property
    def current(self) -> bool:
        """Whether nothing that it read, or looked for, has changed."""
        documents = self.documents
        return all(documents.current(file) is text for file, text in self._asked.items()) and all(
            documents.parsed(file) is parsed for file, parsed in self.files.items()
        )

    @cached_property
    def names(self) -> Names:
        return Names(self.nodes, self.declared, self.spec)

    @property
    def trackless(self) -> bool:
        """It is part of a spec, or the beginning of one."""
        whole = self.spec is not None or any(d.code == "empty" for d in self._found)
        return whole and not self.declared["track"]

    def unit_of(self, where: Span | str) -> Unit | None:
        if not isinstance(where, Span) or not (parsed := self.files.get(self.file_of(where))):
            return None
        return parsed.unit_at(parsed.text.extent(where)[0])

    @cached_property
    def _broken(self) -> list[Unit]:
        return [u for parsed in self.files.values() for u in parsed.units if u.good is not None]

    def sound(self, train: Span | None = None) -> bool:
        """Whether the network is free of errors, and that train too. Other trains may have some."""
        own = self.unit_of(train) if train else None
        units = (self.unit_of(d.where) for d in self._found if d.severity == "error")
        # A phrase that was given up leaves a lawful network behind, but may change a train.
        return not (own and own.good is not None) and all(
            unit and unit is not own and unit.keyword in _LEAVES for unit in units
        )

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """Those of `lint`, but for errors that a half-typed declaration may have caused."""
        found = [d for d in self._found if d.severity == "error"]
        if self._faults:
            return [*self._faults, *filter(self._certain, found)]
        if self.trackless and any(d.code == "unknown-name" for d in found):
            own = (d for d in found if d.code in _OF_VALUES)
            return [Diagnostic("empty", NO_TRACK, self.root), *own]
        if found or not self.spec:
            return found
        return list(dict.fromkeys([*self._found, *likely_slips(self.spec)]))

    def _certain(self, error: Diagnostic) -> bool:
        unit = self.unit_of(error.where)
        if not unit or unit.good is not None:
            return False
        if error.code == "unknown-name" and not error.message.startswith("there is no train "):
            return self._only_leaves_broken and not self.trackless
        return error.code in (*_OF_VALUES, "include")

    @cached_property
    def _only_leaves_broken(self) -> bool:
        return all(unit.keyword in _LEAVES for unit in self._broken)
