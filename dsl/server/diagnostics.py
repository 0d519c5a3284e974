"""Errors and warnings for each file, and the fixes that their hints suggest."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from lsprotocol import types

from dsl import printer
from dsl.errors import Diagnostic
from dsl.model import Span
from dsl.printer import included_path
from dsl.server.analysis import Analysis
from dsl.server.text import Text
from dsl.server.workspace import Workspace
from dsl.words import counted

_MOST_SHOWN = 500
"""In one file. One slip in a network can put an error in each train of a day."""
_OF_NAMES = ("unknown-name", "dead-end")


def by_file(workspace: Workspace) -> dict[str, list[tuple[Diagnostic, Analysis]]]:
    """A warning about a shared file stands only if it holds in each spec that has the file."""
    specs = workspace.specs()
    found: dict[str, dict[tuple[object, ...], list[tuple[Diagnostic, Analysis]]]]
    found = defaultdict(lambda: defaultdict(list))
    for analysis in specs:
        for d in (*analysis.diagnostics, *_at_includes(analysis)):
            place = (d.where.line, d.where.column) if isinstance(d.where, Span) else ()
            found[analysis.file_of(d.where)][place, d.message].append((d, analysis))
    judges = Counter(file for analysis in specs if not analysis.errors for file in analysis.files)
    return {
        file: [
            same[0]
            for same in found[file].values()
            if same[0][0].severity == "error" or len(same) >= judges[file]
        ]
        for file in (*workspace.documents.open, *found)
    }


def _at_includes(analysis: Analysis) -> Iterator[Diagnostic]:
    """Errors in a file that is not open would otherwise go unseen."""
    errors = [d for d in analysis.diagnostics if d.severity == "error"]
    for name in (node["name"] for node in analysis.declared["include"]):
        file = analysis.file_of(included_path(name))
        own = [d for d in errors if analysis.file_of(d.where) == file]
        if own and file not in analysis.documents.open:
            message = f"{os.path.basename(file)} has {counted(len(own), 'error')}"
            yield Diagnostic("include", message, name.span, f"{own[0].where}: {own[0].message}")


def published(workspace: Workspace) -> dict[str, list[types.Diagnostic]]:
    documents, shown = workspace.documents, {}
    for file, found in by_file(workspace).items():
        text = documents.current(file) or Text("")
        shown[documents.uri(file)] = [_converted(d, text) for d, _ in found[:_MOST_SHOWN]]
    return shown


def _converted(diagnostic: Diagnostic, text: Text) -> types.Diagnostic:
    message, where = diagnostic.message, diagnostic.where
    if not isinstance(where, Span):
        message = f"this file {message}"
    extent = text.extent(where) if isinstance(where, Span) else (0, len(text.lines[0]))
    return types.Diagnostic(
        text.range(*extent),
        f"{message}\n{diagnostic.hint}" if diagnostic.hint else message,
        severity=types.DiagnosticSeverity[diagnostic.severity.title()],
        code=diagnostic.code,
        source="railcheck",
    )


def quick_fixes(workspace: Workspace, file: str, within: types.Range) -> list[types.CodeAction]:
    text, uri = workspace.documents.text(file), workspace.documents.uri(file)
    low, high = text.offset(within.start), text.offset(within.end)
    fixes = []
    for diagnostic, analysis in by_file(workspace).get(file, []):
        meant = re.fullmatch(r"did you mean (.*)\?", diagnostic.hint or "")
        if not meant or not isinstance(diagnostic.where, Span):
            continue
        start, end = text.extent(diagnostic.where)
        if start > high or end < low:
            continue
        new = meant[1]
        if diagnostic.code in _OF_NAMES:
            # An error in shorthand marks a whole clause, which one name must not replace.
            mention = analysis.names.at(file, start)
            if not mention or mention.extent != (start, end):
                continue
            new = printer.name(new)
        elif diagnostic.code.startswith("bare-") and not re.fullmatch(
            r"[-+.\deE]+", text.plain[start:end]
        ):
            continue
        fixes.append(
            types.CodeAction(
                f"Change to {new}",
                diagnostics=[_converted(diagnostic, text)],
                is_preferred=True,
                edit=types.WorkspaceEdit({uri: [types.TextEdit(text.range(start, end), new)]}),
            )
        )
    return fixes
