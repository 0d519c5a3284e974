"""The declarations of a file, as a tree for the editor's outline."""

from __future__ import annotations

from lsprotocol.types import DocumentSymbol, SymbolKind

from dsl.server.names import descendants
from dsl.server.parsing import end_of, start_of
from dsl.server.text import Text
from dsl.syntax import Node

_NAMED = {
    "title": SymbolKind.String,
    "include": SymbolKind.File,
    "junction": SymbolKind.Operator,
    "station": SymbolKind.Struct,
    "stock": SymbolKind.Class,
    "train": SymbolKind.Event,
}
_QUOTED = {
    # These have no name, so their own words stand for them.
    **dict.fromkeys(("border", "ttd", "vss_vertices", "vss_positions"), SymbolKind.Variable),
    **dict.fromkeys(("default", "period", "limit", "closure"), SymbolKind.Constant),
    **dict.fromkeys(("enter", "exit", "start_at", "end_at", "stop"), SymbolKind.Field),
    "property": SymbolKind.Boolean,
}
_WIDEST = 60


def outline(nodes: list[Node], text: Text) -> list[DocumentSymbol]:
    return [_symbol(node, text) for node in nodes]


def _symbol(node: Node, text: Text) -> DocumentSymbol:
    name = next((inner for inner in descendants(node) if inner.kind == "name"), None)
    kind = _NAMED.get(node.kind) or _QUOTED.get(node.kind) or SymbolKind.Namespace
    if node.kind == "track":
        kind, title = SymbolKind.Property, " ".join(part.text for part in node.all()[:3])
    elif node.kind in _QUOTED or not name:
        name = node.find("label")
        title = name.name if name else node.text[len(node.first) :][: 10 * _WIDEST]
    else:
        title = name.name
    title = " ".join(title.split()) or node.keyword
    calls = node.all(*_QUOTED) if node.kind == "train" else []
    return DocumentSymbol(
        title if len(title) <= _WIDEST else f"{title[: _WIDEST - 1]}…",
        kind,
        text.range(start_of(node.first), end_of(node.last)),
        text.range(start_of((name or node).first), end_of((name or node).first)),
        detail=node.keyword,
        children=[_symbol(call, text) for call in calls] or None,
    )
