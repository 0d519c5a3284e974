"""An editor for tests: the client of pytest-lsp, on a real `railcheck lsp`, without `await`."""

import asyncio
import os
import re
import sys

from lsprotocol import types
from pytest_lsp import client_capabilities, make_test_lsp_client

from tests.lines import ROOT

SERVER = [sys.executable, "-m", "checker", "lsp"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}
PATIENCE = 30
"""Seconds, after which a server counts as hung."""
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Editor:
    def __init__(self, encoding=None, python=None):
        """With a `python`, the server is the one installed for it."""
        self.loop, self.texts, self.version = asyncio.new_event_loop(), {}, 0
        self.codec, self.width = _CODECS[encoding or "utf-16"]
        self.client = make_test_lsp_client()
        capabilities = client_capabilities("visual-studio-code")
        capabilities.general.position_encodings = encoding and [encoding]
        params = types.InitializeParams(capabilities)
        command = [python, "-P", *SERVER[1:]] if python else SERVER
        self.run(lambda: self.client.start_io(*command, env=None if python else ENVIRONMENT))
        self.offered = self.run(lambda: self.client.initialize_session(params)).capabilities

    def run(self, action):
        async def step():
            outcome = action()
            return outcome and await asyncio.wait_for(outcome, PATIENCE)

        return self.loop.run_until_complete(step())

    def quit(self):
        self.run(self.client.shutdown_session)
        self.run(self.client.stop)
        self.loop.close()

    def type(self, path, text):
        """Open or change a file, and wait for its diagnostics."""
        uri, self.version = path.as_uri(), self.version + 1
        if path in self.texts:
            document = types.VersionedTextDocumentIdentifier(self.version, uri)
            change = types.TextDocumentContentChangeWholeDocument(text)
            params = types.DidChangeTextDocumentParams(document, [change])
            send = self.client.text_document_did_change
        else:
            item = types.TextDocumentItem(uri, "rail", self.version, text)
            params, send = types.DidOpenTextDocumentParams(item), self.client.text_document_did_open
        self.texts[path] = text
        self.client.diagnostics.pop(uri, None)

        async def exchange():
            send(params)
            while uri not in self.client.diagnostics:
                await self.client.wait_for_notification("textDocument/publishDiagnostics")

        self.run(exchange)
        return list(self.client.diagnostics[uri])

    def close(self, path):
        del self.texts[path]
        params = types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(path.as_uri()))
        self.run(lambda: self.client.text_document_did_close(params))

    def diagnostics(self, path):
        """Those that came with the last ones waited for: a reply comes after them all."""
        self.ask("textDocument/documentSymbol", path)
        return list(self.client.diagnostics.get(path.as_uri(), ()))

    def ask(self, method, path, at=None, **more):
        """`at` is some of the text, with ^ for the cursor."""
        if at is not None:
            more["position"] = self.position(path, at)
        kind = types.METHOD_TO_TYPES[method][2]
        params = kind(text_document=types.TextDocumentIdentifier(path.as_uri()), **more)
        return self.run(lambda: self.client.protocol.send_request_async(method, params))

    def text(self, path):
        return self.texts[path] if path in self.texts else path.read_bytes().decode()

    def position(self, path, at):
        text = self.text(path)
        lines = re.split("\r\n|\r|\n", text[: text.index(at.replace("^", "")) + at.index("^")])
        return types.Position(len(lines) - 1, len(lines[-1].encode(self.codec)) // self.width)

    def offset(self, path, position):
        text = self.text(path)
        start = [0, *(end.end() for end in re.finditer("\r\n|\r|\n", text))][position.line]
        before = text[start:].encode(self.codec)[: position.character * self.width]
        return start + len(before.decode(self.codec))

    def marked(self, path, place):
        return self.text(path)[self.offset(path, place.start) : self.offset(path, place.end)]

    def edited(self, path, edits):
        text = self.text(path)
        for edit in sorted(edits, key=lambda edit: -self.offset(path, edit.range.start)):
            start, end = (self.offset(path, p) for p in (edit.range.start, edit.range.end))
            text = text[:start] + edit.new_text + text[end:]
        return text
