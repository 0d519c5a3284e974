"""Go to a definition, find references, and rename."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable

from lsprotocol import types

from dsl import printer
from dsl.errors import InputError, RailcheckError
from dsl.printer import included_path
from dsl.server.analysis import Analysis
from dsl.server.names import KINDS, Mention, Symbol
from dsl.server.workspace import Workspace
from dsl.syntax import Source, parse_tree
from dsl.words import printable


class Refusal(RailcheckError):
    """Why a rename cannot be done."""


def definition(analysis: Analysis, mention: Mention) -> types.Location | None:
    documents = analysis.documents
    if mention.symbol.kind == "file":
        file = analysis.file_of(included_path(mention.node))
        top = types.Range(types.Position(0, 0), types.Position(0, 0))
        return types.Location(documents.uri(file), top) if documents.exists(file) else None
    span = analysis.names.span(mention.symbol)
    if not span or not (parsed := analysis.files.get(file := analysis.file_of(span))):
        return None
    return types.Location(documents.uri(file), parsed.text.range(*parsed.text.extent(span)))


def _sharing(workspace: Workspace, analysis: Analysis, mention: Mention) -> list[Analysis]:
    """Every spec in which it is the same thing: those that share a file that names it."""
    specs, files = {analysis.root: analysis}, [mention.file]
    for file in files:
        specs.update({root: workspace.analysis(root) for root in workspace.includers(file, True)})
        naming = (m.file for spec in specs.values() for m in spec.names.of[mention.symbol])
        files += [other for other in dict.fromkeys(naming) if other not in files]
    return list(specs.values())


def _mentions(specs: Iterable[Analysis], symbol: Symbol) -> list[Mention]:
    return list({(m.file, m.extent): m for spec in specs for m in spec.names.of[symbol]}.values())


def _location(workspace: Workspace, mention: Mention) -> types.Location:
    text = workspace.documents.text(mention.file)
    return types.Location(workspace.documents.uri(mention.file), text.range(*mention.extent))


def references(
    workspace: Workspace, analysis: Analysis, mention: Mention, with_definition: bool
) -> list[types.Location]:
    if mention.symbol.kind not in KINDS:
        return []
    mentions = _mentions(_sharing(workspace, analysis, mention), mention.symbol)
    unwanted = None if with_definition else definition(analysis, mention)
    return [place for m in mentions if (place := _location(workspace, m)) != unwanted]


def check_renamable(analysis: Analysis, mention: Mention) -> None:
    (kind, name), names = mention.symbol, analysis.names
    if kind in ("file", "title"):
        raise Refusal("Only a vertex, a station, a stock or a train can be renamed.")
    if names.in_shorthand(mention.symbol):
        raise Refusal(
            f"{name} cannot be renamed, because shorthand makes or uses it."
            " Change the shorthand by hand, or write it out in the long form."
        )
    if mention.symbol not in names.definitions:
        raise Refusal(f"There is no {kind} called {name}.")


def rename(
    workspace: Workspace, analysis: Analysis, mention: Mention, typed: str
) -> dict[str, list[types.TextEdit]]:
    """By URI. From a member of a series, it renames the series."""
    check_renamable(analysis, mention)
    symbol, new = mention.symbol, _name_in(typed)
    new = new.removesuffix(mention.suffix) or new
    specs = _sharing(workspace, analysis, mention)
    for spec in specs:
        if own := spec.names.of[symbol]:
            if spec.names.in_shorthand(symbol):
                check_renamable(spec, own[0])
            _check_free(spec, symbol, new)
            _check_readable(spec, symbol.name)
    edits: dict[str, list[types.TextEdit]] = {}
    for each in _mentions(specs, symbol):
        place = _location(workspace, each)
        edit = types.TextEdit(place.range, printer.name(new + each.suffix))
        edits.setdefault(place.uri, []).append(edit)
    return edits


def _name_in(typed: str) -> str:
    """A name may be typed with its quotation marks or without."""
    typed = typed.strip()
    forms = [typed] * typed.startswith('"') + [printer.quoted(typed)]
    for form in forms if printable(typed) == typed else ():
        with contextlib.suppress(InputError):
            node = parse_tree(Source("", f"title {form}"))["title"]["name"]
            if node.text == form and node.name:
                return node.name
    raise Refusal("A name needs one character or more, all on one line.")


def _check_free(analysis: Analysis, symbol: Symbol, new: str) -> None:
    if new == symbol.name:
        return
    names, wanted = analysis.names, [new]
    kinds = ("train", "series") if symbol.kind in ("train", "series") else (symbol.kind,)
    if symbol.kind == "series" and analysis.spec:
        span, trains = names.span(symbol), analysis.spec.trains.values()
        wanted += [new + t.name[len(symbol.name) :] for t in trains if t.span == span]
    for kind in kinds:
        if taken := sorted(set(wanted).intersection(names.all(kind))):
            raise Refusal(f"There is already a {kind} called {taken[0]}.")


def _check_readable(analysis: Analysis, name: str) -> None:
    """Text that was skipped after a syntax error may hold the name, which would be left behind."""
    written = re.escape(printer.quoted(name)[1:-1])
    whole_word = re.compile(rf"(?<!\w){written}(_\d+)?(?!\w)")
    for file, parsed in analysis.files.items():
        for match in whole_word.finditer(parsed.text.plain):
            at = match.start()
            if parsed.unit_at(at).good is not None and not analysis.names.at(file, at):
                place = f"line {parsed.text.line_at(at) + 1} of {os.path.basename(file)}"
                raise Refusal(f"Mend the syntax error first: it may hide {name} on {place}.")
