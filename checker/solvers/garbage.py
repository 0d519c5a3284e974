"""Python's collector of cycles, held back. At its usual pace it takes a fifth of a search."""

from __future__ import annotations

import contextlib
import gc
import threading
from collections.abc import Iterator

_THRESHOLD = 400_000
_lock = threading.Lock()
_usual: list[tuple[int, ...]] = []
"""One entry for each block that is under way, in any thread."""


@contextlib.contextmanager
def seldom_collected() -> Iterator[None]:
    with _lock:
        _usual.append(_usual[0] if _usual else gc.get_threshold())
        gc.set_threshold(_THRESHOLD, 20, 5)
    try:
        yield
    finally:
        with _lock:
            usual = _usual.pop()
            if not _usual:
                gc.set_threshold(*usual)
