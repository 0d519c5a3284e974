"""Run searches side by side until one of them answers."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from checker.solvers.clock import Clock, Undecided

T = TypeVar("T")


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
