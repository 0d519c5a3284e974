"""Work in threads: searches side by side until one answers, and work that may be left behind."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from typing import TypeVar

from checker.solvers.clock import Clock, Undecided

T = TypeVar("T")

_SLICE = 0.1


def race(clock: Clock, *runners: Callable[[Clock], T | None]) -> T | None:
    """The first answer. The others are stopped, and have ended when this returns."""
    shared, doubt = clock.part(), None
    with ThreadPoolExecutor(len(runners)) as pool:
        try:
            for future in as_completed([pool.submit(runner, shared) for runner in runners]):
                try:
                    if (answer := future.result()) is not None:
                        return answer
                except Undecided as error:
                    doubt = doubt or error
        finally:
            shared.stop()
    if doubt:
        raise doubt
    return None


def give_way(clock: Clock, seconds: float) -> None:
    """Leave the interpreter to the other threads for up to so long, while they make use of it."""
    for _ in range(int(seconds / _SLICE)):
        clock.check(0)
        used = time.process_time()
        time.sleep(_SLICE)
        if time.process_time() - used < _SLICE / 4:
            return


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


def in_time(clock: Clock, work: Callable[[], T]) -> T:
    """For work that never looks at a clock. It is left behind when this raises `OutOfTime`."""
    future, clock = detached(work), clock.part(clock.patience)
    while not wait([future], min(clock.left, 0.1)).done:
        clock.check(0)
    return future.result()
