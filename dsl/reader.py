"""From a file or a text to a checked spec, with every error and warning found on the way."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from dsl.defaults import Defaults
from dsl.errors import Diagnostic, InputError
from dsl.files import MOST_BYTES, PathLike, plain_lines, read_text, refuse
from dsl.infrastructure import read_network
from dsl.lint import likely_slips
from dsl.model import Span, Spec
from dsl.properties import read_properties
from dsl.syntax import Node, Source, parse_tree
from dsl.trains import read_trains
from dsl.values import Findings

MOST_INCLUDE_DEPTH = 32


def load(path: PathLike) -> Spec:
    """Read a spec from a file. Raises `InputError`, which lists every error."""
    return parse(read_text(path), os.fspath(path))


def parse(text: str, file: str = "<spec>") -> Spec:
    """Read a spec from text. Errors name `file`, and includes are found beside it."""
    return _read(text, file)[0]


def lint(path: PathLike) -> list[Diagnostic]:
    """The errors in a file or, if it has none, its warnings."""
    try:
        spec, warnings = _read(read_text(path), os.fspath(path))
    except InputError as error:
        return list(error.diagnostics)
    return _in_order([*warnings, *likely_slips(spec)])


def _read(text: str, file: str) -> tuple[Spec, list[Diagnostic]]:
    if len(text) > MOST_BYTES:
        refuse(file, f"is larger than the limit of {MOST_BYTES // 2**20} MB", "limit")
    source, findings = Source(file, plain_lines(text)), Findings()
    declared: dict[str, list[Node]] = defaultdict(list)
    seen = {os.path.realpath(file)}
    _gather(source, [source.file], seen, declared, findings)
    if not findings.errors:
        defaults = Defaults(declared["default"], findings)
        spec = read_network(declared, defaults, findings)
        if not spec.tracks and not findings.errors:
            refuse(file, "declares no track; a spec needs one such as `track a -- b 1 km`", "empty")
        trains, series = read_trains(declared, spec, defaults, findings)
        spec = replace(spec, trains=trains)
        properties = list(read_properties(declared["property"], spec, series, findings))
        own = findings.settings(n for n in declared["title"] if n.source is source)
        titles = [node["name"].name for node in (*own.values(), *declared["title"])]
    if findings.errors:
        raise InputError(*_in_order([d for d in findings.diagnostics if d.severity == "error"]))
    spec = replace(
        spec,
        title=titles[0] if titles else Path(file).stem,
        requirements=tuple(p for keyword, p in properties if keyword == "require"),
        assertions=tuple(p for keyword, p in properties if keyword == "assert"),
        file=file,
        text=source.text,
        includes=tuple(sorted(seen - {os.path.realpath(file)})),
    )
    return spec, findings.diagnostics


def _gather(
    source: Source,
    chain: list[str],
    seen: set[str],
    declared: dict[str, list[Node]],
    findings: Findings,
) -> None:
    """Sort a file's declarations by kind, then those of the files that it includes, once each."""
    nodes = parse_tree(source).all()
    for node in nodes:
        declared[node.kind].append(node)
    for name in (node["name"] for node in nodes if node.kind == "include"):
        path = included_path(name)
        if not os.path.isfile(path):
            hint = "the path counts from the folder of the including file"
            findings.error("include", f"there is no file {path}", name, hint)
        elif (real := os.path.realpath(path)) in map(os.path.realpath, chain):
            findings.error("include", f"include cycle: {' -> '.join([*chain, path])}", name)
        elif len(chain) > MOST_INCLUDE_DEPTH:
            findings.error("limit", f"includes may go {MOST_INCLUDE_DEPTH} deep at most", name)
        elif real not in seen:
            seen.add(real)
            _gather(Source(path, read_text(path)), [*chain, path], seen, declared, findings)


def included_path(name: Node) -> str:
    """Backslashes divide folders too, as they do on Windows."""
    return os.path.join(os.path.dirname(name.source.file), name.name.replace("\\", "/"))


def _in_order(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    def place(diagnostic: Diagnostic) -> tuple[str, int, int]:
        where = diagnostic.where
        return (where.file, where.line, where.column) if isinstance(where, Span) else (where, 0, 0)

    return sorted(dict.fromkeys(diagnostics), key=place)
