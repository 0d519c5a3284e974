"""Read messages and hand them to pygls, so that none stops the server or goes unanswered.

The loop of pygls leaves a malformed request, or one after `shutdown`, without a reply, and cannot
tell when the editor has paused.
"""

from __future__ import annotations

import gc
import json
import logging
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any, BinaryIO

from lsprotocol import types
from lsprotocol.types import ErrorCodes
from pygls.exceptions import JsonRpcException

from dsl.files import MOST_BYTES
from dsl.server.features import Features
from dsl.server.hover import Facts
from dsl.syntax import parser_for

_LENGTH = re.compile(rb"(?i)content-length:[ \t]*(\d{1,30})\s*$")
_FIELDS = ("jsonrpc", "id", "method", "params")
_LONGEST = 8 * MOST_BYTES
"""Enough for the largest spec, with each character escaped."""


def serve(facts: Facts, source: BinaryIO, sink: BinaryIO) -> int:
    """Until `exit` or the end of the input. The status is 0 if `shutdown` came first, else 1."""
    connection, inbox = EditorLink(facts, sink), SimpleQueue[bytes | None]()

    def listen() -> None:
        try:
            for body in bodies(source):
                inbox.put(body)
        except OSError:
            pass
        finally:
            inbox.put(None)

    threading.Thread(target=listen, daemon=True).start()
    parser_for("")
    # A day's trains are some 100,000 objects, which the collector would go through at each change.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    while not connection.over and (body := inbox.get()) is not None:
        connection.receive(body)
        if inbox.empty():  # Of a burst of changes, only the last is checked.
            connection.idle()
    return 0 if connection.shut_down else 1


def bodies(source: BinaryIO) -> Iterator[bytes]:
    """Text between messages is skipped, so the next header mends a wrong length."""
    length = None
    while line := source.readline(_LONGEST):
        if match := _LENGTH.search(line[-100:]):
            length = int(match[1])
        elif length is not None and not line.strip():
            yield source.read(length) if length <= _LONGEST else b""
            length = None


class EditorLink:
    def __init__(self, facts: Facts, sink: BinaryIO) -> None:
        logging.getLogger("pygls").setLevel(logging.CRITICAL)  # It logs each refusal as a crash.
        self.features, self._sink = Features(facts), sink
        self.started = self.shut_down = self.over = False
        self._protocol = self.features.server.protocol
        self._protocol.set_writer(self)
        self.features.server.report_server_error = self._report  # type: ignore[method-assign]

    def write(self, data: bytes) -> None:
        try:
            self._sink.write(data)
            self._sink.flush()
        except OSError:
            self.over = True  # The editor is gone.

    def close(self) -> None:
        self.over = True

    def _report(self, error: Exception, source: object = None) -> None:
        """A bug goes to standard error, which editors keep as a log. The server carries on."""
        if getattr(error, "code", ErrorCodes.InternalError) == ErrorCodes.InternalError:
            trace = traceback.format_exc()
            print(f"{trace}This is a bug in railcheck. Please report it.", file=sys.stderr)

    def idle(self) -> None:
        try:
            if self.features.stale and not (self.shut_down or self.over):
                self.features.publish()
        except Exception as error:
            self._report(error)

    def receive(self, body: bytes) -> None:
        try:
            data = json.loads(body)
        except (ValueError, RecursionError):
            return self._refuse(None, ErrorCodes.ParseError, "this is not JSON")
        if not isinstance(data, dict):
            return self._refuse(None, ErrorCodes.InvalidRequest, "a message is a JSON object")
        if "method" not in data and ("result" in data or "error" in data):
            return None  # A reply, though the server asks nothing.
        if "id" in data and not _is_id(data["id"]):
            return self._refuse(None, ErrorCodes.InvalidRequest, "an id is an integer or a string")
        if (objection := self._objection(data) or self._dispatch(data)) and "id" in data:
            self._refuse(data["id"], *objection)
        return None

    def _objection(self, data: dict[str, Any]) -> tuple[int, str] | None:
        method = data.get("method")
        if data.get("jsonrpc") != "2.0" or not isinstance(method, str):
            return ErrorCodes.InvalidRequest, "this is not a request of JSON-RPC 2.0"
        if method == types.EXIT:
            self.over = True
            return ErrorCodes.InvalidRequest, "`exit` is a notification"
        if self.shut_down:
            return ErrorCodes.InvalidRequest, "the server has been shut down"
        if not self.started and method != types.INITIALIZE:
            return ErrorCodes.ServerNotInitialized, "`initialize` must come first"
        if self.started and method == types.INITIALIZE:
            return ErrorCodes.InvalidRequest, "the server is initialized already"
        if method not in (*self._protocol.fm.features, types.SHUTDOWN):
            return ErrorCodes.MethodNotFound, f"there is no method {method}"
        if ("id" in data) != (self._protocol.get_result_type(method) is not None):
            return ErrorCodes.InvalidRequest, f"{method} is a notification"
        return None

    def _dispatch(self, data: dict[str, Any]) -> tuple[int, str] | None:
        method = data["method"]
        if method == types.SHUTDOWN:
            self.shut_down = True
            self._send({"id": data["id"], "result": None})
            return None
        try:
            kept = {key: value for key, value in data.items() if key in _FIELDS}
            message = self._protocol.structure_message(kept)
        except (JsonRpcException, RecursionError):
            return ErrorCodes.InvalidParams, f"these are not the parameters of {method}"
        self._protocol.handle_message(message)
        self.started = self.started or hasattr(self._protocol, "server_capabilities")
        return None

    def _refuse(self, request: object, code: int, message: str) -> None:
        self._send({"id": request, "error": {"code": int(code), "message": message}})

    def _send(self, reply: dict[str, object]) -> None:
        body = json.dumps({"jsonrpc": "2.0", **reply}).encode()
        self.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))


def _is_id(value: object) -> bool:
    return isinstance(value, str) or (type(value) is int and abs(value) < 2**31)
