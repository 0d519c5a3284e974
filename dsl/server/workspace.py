"""Which specs the open files belong to. An included file is checked as a part of its includer."""

from __future__ import annotations

import contextlib

from dsl.errors import InputError
from dsl.printer import included_path
from dsl.server.analysis import Analysis
from dsl.server.documents import Documents, real
from dsl.syntax import Node, Source

_MOST_INCLUDERS = 200


class Workspace:
    def __init__(self) -> None:
        self.documents = Documents()
        self._analyses: dict[str, Analysis] = {}

    def _path(self, file: str) -> str:
        """Includes count from the path by which a file was opened, even if that is a link."""
        return document.path if (document := self.documents.open.get(file)) else file

    def analysis(self, root: str) -> Analysis:
        if root not in self._analyses or not self._analyses[root].current:
            earlier = self._analyses.pop(root).latest if root in self._analyses else None
            self._analyses[root] = Analysis(self.documents, self._path(root), earlier)
        return self._analyses[root]

    def _reach(self, root: str) -> set[str]:
        """A file and all that it includes, without the cost of checking them."""
        paths, found = [self._path(root)], set[str]()
        for path in paths:
            if (file := real(path)) in found or not self.documents.exists(file):
                continue
            found.add(file)
            with contextlib.suppress(InputError):
                parsed = self.documents.parsed(file)
                source = Source(path, parsed.text.plain)
                trees = (u.tree for u in parsed.units if u.tree and u.tree.data == "include")
                paths += (included_path(Node(source, tree)["name"]) for tree in trees)
        return found

    def _outermost(self, files: list[str]) -> list[str]:
        """Those that no other includes. Of a cycle, the first."""
        reach = {file: self._reach(file) for file in files}
        roots: list[str] = []
        for file in sorted(reach, key=lambda file: -len(reach[file])):
            if not any(file in reach[root] for root in roots):
                roots.append(file)
        return roots

    def includers(self, file: str, far: bool) -> list[str]:
        """The outermost specs that include a file, open or not; or else the file itself."""
        found = [file]
        for inner in found:
            if len(found) < _MOST_INCLUDERS:
                others = (f for f in self.documents.naming(inner, far) if f not in found)
                found += [other for other in others if inner in self._reach(other)]
        return self._outermost(found)

    def specs(self) -> list[Analysis]:
        """Every open file is in one of them at least."""
        found: dict[str, Analysis] = {}
        for root in self._outermost(list(self.documents.open)):
            # Trains with no network mean nothing alone, so look for their spec on disk.
            roots = self.includers(root, far=False) if self.analysis(root).trackless else [root]
            found.update({root: self.analysis(root) for root in roots})
        for file in self.documents.open:
            # The reader may have stopped before it came to a file.
            if not any(file in analysis.files for analysis in found.values()):
                found[file] = self.analysis(file)
        self._analyses = dict(found)
        self.documents.keep(file for analysis in found.values() for file in analysis.files)
        return list(found.values())

    def spec_of(self, file: str) -> Analysis | None:
        return next((analysis for analysis in self.specs() if file in analysis.nodes), None)
