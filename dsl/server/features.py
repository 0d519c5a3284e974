"""The methods of the protocol, each handed to the module that answers it."""

from __future__ import annotations

from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from dsl.errors import InputError
from dsl.formatter import format_text
from dsl.server import diagnostics, navigation
from dsl.server.analysis import Analysis
from dsl.server.client import Client
from dsl.server.completion import complete
from dsl.server.documents import path_of, real
from dsl.server.hover import Facts, hover
from dsl.server.names import Mention
from dsl.server.outline import outline
from dsl.server.text import Text
from dsl.server.workspace import Workspace


def _version() -> str:
    try:
        return version("railcheck")
    except PackageNotFoundError:
        return "unknown"


class Features:
    def __init__(self, facts: Facts) -> None:
        self.server = LanguageServer("railcheck", _version(), types.TextDocumentSyncKind.Full)
        self.facts, self.workspace = facts, Workspace()
        self.documents = self.workspace.documents
        self.client = Client(types.ClientCapabilities())
        self.stale = False
        """Whether diagnostics are due."""
        self._shown: dict[str, tuple[int | None, list[types.Diagnostic]]] = {}
        triggers = types.CompletionOptions(trigger_characters=[".", "(", '"'])
        self._on(types.INITIALIZE, self._initialize)
        self._on(types.TEXT_DOCUMENT_DID_OPEN, self._open)
        self._on(types.TEXT_DOCUMENT_DID_CHANGE, self._change)
        self._on(types.TEXT_DOCUMENT_DID_CLOSE, self._close)
        self._on(types.TEXT_DOCUMENT_DID_SAVE, self._touch)
        self._on(types.WORKSPACE_DID_CHANGE_WATCHED_FILES, self._touch)
        self._on(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS, self._folders)
        self._on(types.TEXT_DOCUMENT_CODE_ACTION, self._fixes)
        self._on(types.TEXT_DOCUMENT_COMPLETION, self._complete, triggers)
        self._on(types.TEXT_DOCUMENT_HOVER, self._hover)
        self._on(types.TEXT_DOCUMENT_DEFINITION, self._definition)
        self._on(types.TEXT_DOCUMENT_REFERENCES, self._references)
        self._on(types.TEXT_DOCUMENT_PREPARE_RENAME, self._prepare_rename)
        self._on(types.TEXT_DOCUMENT_RENAME, self._rename)
        self._on(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, self._outline)
        self._on(types.TEXT_DOCUMENT_FORMATTING, self._format)

    def _on(self, method: str, handler: Callable[[Any], object], options: object = None) -> None:
        def answer(params: Any) -> object:
            try:
                return handler(params)
            except navigation.Refusal as refusal:
                raise JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed) from None
            except InputError:
                return None  # The file cannot be read or parsed, and its diagnostics say so.

        self.server.feature(method, options)(answer)
        if method != types.INITIALIZE:  # The texts are kept here, so pygls need not.
            self.server.protocol.fm.builtin_features.pop(method, None)

    def publish(self) -> None:
        """For each file whose text or diagnostics have changed."""
        self.stale = False
        now = diagnostics.published(self.workspace)
        before, self._shown = self._shown, {}
        for uri in {**now, **before}:
            document = self.documents.find(uri) if uri in now else None
            state = document.version if document else None, now.get(uri, [])
            if uri in now:
                self._shown[uri] = state
            if state != before.get(uri):
                version = self.client.version(state[0])
                params = types.PublishDiagnosticsParams(uri, state[1], version=version)
                self.server.text_document_publish_diagnostics(params)

    def _initialize(self, params: types.InitializeParams) -> None:
        self.client = Client(params.capabilities)
        # pygls makes its reply from these once this returns.
        options = self.server.protocol.fm.feature_options
        options[types.TEXT_DOCUMENT_CODE_ACTION] = self.client.fix_options()
        encoding = self.server.workspace.position_encoding or "utf-16"
        self.documents.encoding = getattr(encoding, "value", str(encoding))
        uris = [folder.uri for folder in params.workspace_folders or ()]
        self.documents.folders = [path_of(uri) for uri in uris or [params.root_uri or ""] if uri]

    def _folders(self, params: types.DidChangeWorkspaceFoldersParams) -> None:
        gone = {path_of(folder.uri) for folder in params.event.removed}
        kept = [folder for folder in self.documents.folders if folder not in gone]
        self.documents.folders = kept + [path_of(folder.uri) for folder in params.event.added]

    def _touch(self, params: object) -> None:
        self.stale = True

    def _open(self, params: types.DidOpenTextDocumentParams) -> None:
        item = params.text_document
        self.documents.put(item.uri, item.version, item.text)
        if item.uri in self._shown:
            self._shown[item.uri] = None, self._shown[item.uri][1]
        self.stale = True

    def _change(self, params: types.DidChangeTextDocumentParams) -> None:
        uri = params.text_document.uri
        for change in params.content_changes:
            if not (document := self.documents.find(uri)):
                return
            old, new = document.text, change.text
            if isinstance(change, types.TextDocumentContentChangePartial):
                start, end = sorted(map(old.offset, (change.range.start, change.range.end)))
                new = old.plain[:start] + Text(new).plain + old.plain[end:]
                new = new.replace("\n", old.line_end)
            self.documents.put(uri, params.text_document.version, new)
            self.stale = True

    def _close(self, params: types.DidCloseTextDocumentParams) -> None:
        self.documents.close(params.text_document.uri)
        self.stale = True

    def _file(self, params: Any) -> str:
        return real(path_of(params.text_document.uri))

    def _cursor(self, params: Any) -> tuple[Analysis, str, int] | None:
        if not (analysis := self.workspace.spec_of(file := self._file(params))):
            return None
        return analysis, file, analysis.files[file].text.offset(params.position)

    def _name(self, params: Any) -> tuple[Analysis, Mention] | None:
        cursor = self._cursor(params)
        mention = cursor[0].names.at(*cursor[1:]) if cursor else None
        return (cursor[0], mention) if cursor and mention else None

    def _fixes(self, params: types.CodeActionParams) -> list[types.CodeAction]:
        only = params.context.only
        if not self.documents.find(params.text_document.uri) or (only and "quickfix" not in only):
            return []
        fixes = diagnostics.quick_fixes(self.workspace, self._file(params), params.range)
        return self.client.fixes(fixes)

    def _complete(self, params: types.CompletionParams) -> list[types.CompletionItem]:
        return (
            self.client.completions(complete(*cursor)) if (cursor := self._cursor(params)) else []
        )

    def _hover(self, params: types.HoverParams) -> types.Hover | None:
        found = hover(*cursor, self.facts) if (cursor := self._cursor(params)) else None
        return self.client.hover(*found) if found else None

    def _definition(self, params: types.DefinitionParams) -> types.Location | None:
        return navigation.definition(*name) if (name := self._name(params)) else None

    def _references(self, params: types.ReferenceParams) -> list[types.Location]:
        if not (name := self._name(params)):
            return []
        return navigation.references(self.workspace, *name, params.context.include_declaration)

    def _prepare_rename(self, params: types.PrepareRenameParams) -> object:
        if not (name := self._name(params)):
            return None
        navigation.check_renamable(*name)
        place = self.documents.text(name[1].file).range(*name[1].extent)
        return types.PrepareRenamePlaceholder(place, name[1].symbol.name)

    def _rename(self, params: types.RenameParams) -> types.WorkspaceEdit | None:
        if not (name := self._name(params)):
            return None
        return types.WorkspaceEdit(navigation.rename(self.workspace, *name, params.new_name))

    def _outline(self, params: types.DocumentSymbolParams) -> object:
        if not (analysis := self.workspace.spec_of(file := self._file(params))):
            return []
        symbols = outline(analysis.nodes[file], analysis.files[file].text)
        return self.client.outline(symbols, params.text_document.uri)

    def _format(self, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
        if not self.documents.find(params.text_document.uri):
            return None
        text = self.documents.text(self._file(params))
        if (tidy := format_text(text.plain)) == text.plain:
            return []
        return [types.TextEdit(text.range(0, len(text.plain)), tidy.replace("\n", text.line_end))]
