"""From a file or a text to a checked spec, with every error and warning found on the way."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from dsl.defaults import Defaults
from dsl.errors import Diagnostic, InputError
from dsl.files import PathLike, check_size, plain_lines, read_text, refuse
from dsl.infrastructure import read_network
from dsl.lint import likely_slips
from dsl.model import Span, Spec
from dsl.printer import included_path
from dsl.properties import read_properties
from dsl.shorthand.joints import LinePiece, written_out
from dsl.stock import read_qualities
from dsl.syntax import Node, Source, parse_tree
from dsl.trains import read_trains
from dsl.values import Findings

MOST_INCLUDE_DEPTH = 32
NO_TRACK = "declares no track; a spec needs one such as `track a -- b 1 km`"


class Files:
    """Where included files come from, and how a text is parsed. An editor has its own."""

    def exists(self, path: str) -> bool:
        return os.path.isfile(path)

    def source(self, path: str) -> Source:
        return Source(path, read_text(path))

    def declarations(self, source: Source) -> list[Node]:
        return parse_tree(source).all()


class Stock(NamedTuple):
    length: float
    """NaN if it gives none."""
    text: str


@dataclass
class Reading:
    """What `check` finds on its way to a spec. An editor uses it after an `InputError` too."""

    declared: dict[str, list[Node]] = field(default_factory=lambda: defaultdict(list))
    """By kind, with those that shorthand stands for."""
    pieces: list[LinePiece] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    def stock(self) -> dict[str, Stock]:
        defaults, found = Defaults([], Findings()), {}
        for node in self.declared["stock"]:
            length = read_qualities(node.all(), defaults).values.get("length", math.nan)
            found[node["name"].name] = Stock(length, node.text)
        return found


def load(path: PathLike) -> Spec:
    """Read a spec from a file. Raises `InputError`, which lists every error."""
    return parse(read_text(path), os.fspath(path))


def parse(text: str, file: str = "<spec>") -> Spec:
    """Read a spec from text. Errors name `file`, and includes are found beside it."""
    return read(text, file)[0]


def lint(path: PathLike) -> list[Diagnostic]:
    """The errors in a file or, if it has none, its warnings."""
    try:
        spec, reading = read(read_text(path), os.fspath(path), library=True)
    except InputError as error:
        return list(error.diagnostics)
    return _in_order([*reading.findings.diagnostics, *likely_slips(spec)])


def expanded(path: PathLike) -> str:
    """The text of a valid spec, with each `line` of that file written out."""
    spec, reading = read(read_text(path), os.fspath(path))
    lines, text = [n for n in reading.declared["line"] if n.source.file == spec.file], spec.text
    for line in reversed(lines):
        blocks = ("\n".join(own.texts) for own in reading.pieces if own.line is line and own.texts)
        before, after = text[: line.first.start_pos], text[line.last.end_pos :]
        text = before + "\n\n".join(blocks) + after
    return text


def stock_in(text: str, file: str) -> dict[str, Stock]:
    """Each stock that a text declares, itself or by its includes. It needs no network."""
    return read(text, file, library=True)[1].stock()


def includes_of(path: PathLike) -> tuple[str, ...]:
    """The other files that a spec, or a file of stock alone, is read from."""
    return read(read_text(path), os.fspath(path), library=True)[0].includes


def read(text: str, file: str, library: bool = False) -> tuple[Spec, Reading]:
    """As `parse`. A `library` may have stock and no track."""
    check_size(file, len(text))
    reading = Reading()
    spec = check(Source(file, plain_lines(text)), Files(), reading, library)
    if spec is None or reading.findings.errors:
        errors = [d for d in reading.findings.diagnostics if d.severity == "error"]
        raise InputError(*_in_order(errors))
    return spec, reading


def check(source: Source, files: Files, reading: Reading, library: bool) -> Spec | None:
    """Fill `reading`. If there are errors, the spec is fit only for an editor."""
    file, declared, findings = source.file, reading.declared, reading.findings
    seen = {os.path.realpath(file)}
    _gather(source, [file], seen, declared, findings, files)
    reading.pieces = written_out(declared, findings)
    for node in (
        node for piece in reading.pieces if not findings.errors for node in piece.parsed()
    ):
        declared[node.kind].append(node)
    if findings.errors:
        return None
    defaults = Defaults(declared["default"], findings)
    spec = read_network(declared, defaults, findings)
    if not (spec.tracks or findings.errors or (library and declared["stock"])):
        refuse(file, NO_TRACK, "empty")
    spec, series = read_trains(declared, spec, defaults, findings)
    properties = list(read_properties(declared["property"], spec, series, findings))
    own = findings.settings(n for n in declared["title"] if n.source is source)
    titles = [node["name"].name for node in (*own.values(), *declared["title"])]
    return replace(
        spec,
        title=titles[0] if titles else Path(file).stem,
        requirements=tuple(p for keyword, p in properties if keyword == "require"),
        assertions=tuple(p for keyword, p in properties if keyword == "assert"),
        file=file,
        text=source.text,
        includes=tuple(sorted(seen - {os.path.realpath(file)})),
        sources=tuple(filter(os.path.isfile, sorted(seen))),
        folder=os.path.realpath(os.path.dirname(file)),
    )


def _gather(
    source: Source,
    chain: list[str],
    seen: set[str],
    declared: dict[str, list[Node]],
    findings: Findings,
    files: Files,
) -> None:
    """Sort a file's declarations by kind, then those of the files that it includes, once each."""
    nodes = files.declarations(source)
    for node in nodes:
        declared[node.kind].append(node)
    for name in (node["name"] for node in nodes if node.kind == "include"):
        path = included_path(name)
        if not files.exists(path):
            hint = "the path counts from the folder of the including file"
            findings.error("include", f"there is no file {path}", name, hint)
        elif (real := os.path.realpath(path)) in map(os.path.realpath, chain):
            findings.error("include", f"include cycle: {' -> '.join([*chain, path])}", name)
        elif len(chain) > MOST_INCLUDE_DEPTH:
            findings.error("limit", f"includes may go {MOST_INCLUDE_DEPTH} deep at most", name)
        elif real not in seen:
            seen.add(real)
            _gather(files.source(path), [*chain, path], seen, declared, findings, files)


def _in_order(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    def place(diagnostic: Diagnostic) -> tuple[str, int, int]:
        where = diagnostic.where
        return (where.file, where.line, where.column) if isinstance(where, Span) else (where, 0, 0)

    return sorted(dict.fromkeys(diagnostics), key=place)
