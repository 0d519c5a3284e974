"""Work in a thread of its own, which may be left behind."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from checker.solvers.clock import Clock

T = TypeVar("T")

_LONG = 1.0
"""Seconds after which other searches no longer wait for such work."""


def detached(work: Callable[[], T]) -> Future[T]:
    """Start work that nothing has to wait for, not even the end of the program."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def in_time(clock: Clock, work: Callable[[], T], gives_way_after: float = _LONG) -> T:
    """For work that never looks at a clock. It is left behind when this raises `OutOfTime`."""
    future, waiting = detached(work), clock.part()

    def wait_until(seconds: float) -> bool:
        while waiting.elapsed < seconds and not wait([future], min(clock.left, 0.1)).done:
            clock.check(0)
        return future.done()

    if not wait_until(gives_way_after):
        with clock.giving_way():
            wait_until(math.inf)
    return future.result()
