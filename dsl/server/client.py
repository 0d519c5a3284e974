"""What the editor has declared that it understands, and each answer cut down to that."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from lsprotocol import types
from lsprotocol.types import CompletionItemKind, MarkupKind, SymbolKind

_FIRST_KINDS = range(1, 19)
"""Of symbols and of completion items alike: those that an editor knows if it lists none."""
_OLDER_SYMBOLS = {
    SymbolKind.Struct: SymbolKind.Module,
    SymbolKind.Event: SymbolKind.Function,
    SymbolKind.Operator: SymbolKind.Interface,
}
_OLDER_ICONS = {
    CompletionItemKind.Struct: CompletionItemKind.Module,
    CompletionItemKind.Event: CompletionItemKind.Function,
}


class Client:
    def __init__(self, capabilities: types.ClientCapabilities) -> None:
        self._capabilities = capabilities

    def _declared(self, path: str) -> Any:
        """A capability for text documents. None if it, or any level above it, is left out."""
        found: Any = self._capabilities.text_document
        for name in path.split("."):
            found = None if found is None else getattr(found, name)
        return found

    def _kinds(self, path: str) -> Sequence[int]:
        return self._declared(f"{path}.value_set") or _FIRST_KINDS

    def version(self, version: int | None) -> int | None:
        """Of the text that some diagnostics are for."""
        return version if self._declared("publish_diagnostics.version_support") else None

    @property
    def takes_fixes(self) -> bool:
        """Without literals, a code action is a command, and cannot carry an edit."""
        return self._declared("code_action.code_action_literal_support") is not None

    @property
    def _fix_kind(self) -> types.CodeActionKind | None:
        kinds = self._declared("code_action.code_action_literal_support.code_action_kind.value_set")
        quick_fix = types.CodeActionKind.QuickFix
        return quick_fix if quick_fix in (kinds or ()) else None

    def fix_options(self) -> types.CodeActionOptions | bool:
        """What the server offers as its `codeActionProvider`."""
        if self._fix_kind:
            return types.CodeActionOptions(code_action_kinds=[self._fix_kind])
        return self.takes_fixes

    def fixes(self, actions: list[types.CodeAction]) -> list[types.CodeAction]:
        for action in actions:
            action.kind = self._fix_kind
            if not self._declared("code_action.is_preferred_support"):
                action.is_preferred = None
        return actions if self.takes_fixes else []

    def completions(self, items: list[types.CompletionItem]) -> list[types.CompletionItem]:
        known = self._kinds("completion.completion_item_kind")
        for item in items:
            if item.kind is not None and item.kind not in known:
                older = _OLDER_ICONS.get(CompletionItemKind(item.kind))
                item.kind = older if older in known else None
        return items

    def hover(self, text: str, place: types.Range) -> types.Hover:
        """As plain text or as a block of code, so that no name is taken for Markdown."""
        formats = self._declared("hover.content_format") or ()
        if MarkupKind.PlainText in formats:
            return types.Hover(types.MarkupContent(MarkupKind.PlainText, text), place)
        if MarkupKind.Markdown in formats:
            fence = "```" + max(re.findall("`+", text), key=len, default="")
            block = f"{fence}text\n{text}\n{fence}"
            return types.Hover(types.MarkupContent(MarkupKind.Markdown, block), place)
        return types.Hover(types.MarkedStringWithLanguage("text", text), place)

    def outline(
        self, symbols: list[types.DocumentSymbol], uri: str
    ) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
        known = self._kinds("document_symbol.symbol_kind")
        for symbol in (each for top in symbols for each in (top, *(top.children or ()))):
            if symbol.kind not in known:
                older = _OLDER_SYMBOLS.get(symbol.kind, SymbolKind.Variable)
                symbol.kind = older if older in known else SymbolKind(known[0])
        if self._declared("document_symbol.hierarchical_document_symbol_support"):
            return symbols
        return [
            types.SymbolInformation(location=types.Location(uri, s.range), name=s.name, kind=s.kind)
            for s in symbols
        ]
