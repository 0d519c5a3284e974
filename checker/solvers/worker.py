"""A Python process of ours that works beside this one. The two exchange pickled messages."""

from __future__ import annotations

import contextlib
import io
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

from checker.solvers.child import Child, python


class Channel:
    """Both ends know one `common` object, which is sent once and then only named."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self.common: object = self
        self._outbox: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def send(self, message: Callable[[], object]) -> None:
        """It does not wait. The message is made when its turn comes, and None is not sent."""
        self._outbox.put(message)

    def close(self, wait: bool = False) -> None:
        self._outbox.put(None)
        if wait:
            self._writer.join()

    def _write(self) -> None:
        channel = self

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: object) -> str | None:
                return "common" if value is channel.common else None

        with contextlib.suppress(OSError, ValueError):  # The other end has gone.
            while make := self._outbox.get():
                if (message := make()) is not None:
                    Pickler(data := io.BytesIO()).dump(message)
                    self._outgoing.write(data.getvalue())
                    self._outgoing.flush()

    def messages(self) -> Iterator[Any]:
        """Until the other end has gone."""
        channel = self

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, _: object) -> object:
                return channel.common

        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                yield Unpickler(self._incoming).load()


@contextlib.contextmanager
def worker(module: str) -> Iterator[Channel]:
    """Runs a module until the block ends. Raises `OSError` if it cannot be started."""
    child = Child(python(module), errors=subprocess.DEVNULL)
    assert child.process.stdout and child.process.stdin
    channel = Channel(child.process.stdout, child.process.stdin)
    try:
        yield channel
    finally:
        channel.close()
        child.kill()


def to_parent() -> Channel:
    """For the worker. Whatever it prints goes to its standard error."""
    channel = Channel(sys.stdin.buffer, sys.stdout.buffer)
    sys.stdout = sys.stderr
    return channel
