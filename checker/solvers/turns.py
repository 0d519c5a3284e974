"""Searches that take turns on one core. The next turn goes to the one that has wasted least.

Each has a thread, but only one runs at a time, and turns are measured in work. So the order of all
steps is the same on every run, unless a solver keeps one search waiting for long.
"""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from checker.solvers.clock import SECOND, Clock, OutOfTime, Undecided

T = TypeVar("T")

_TURN = 0.05 * SECOND


class Runner(NamedTuple, Generic[T]):
    name: str
    run: Callable[[Clock], T | None]
    share: float = 1.0
    """It gets this much work for each unit that the others get."""


def take_turns(clock: Clock, runners: Sequence[Runner[T]]) -> T | None:
    """The first answer. All runners have ended when this returns.

    The first runner has all turns until it ends, or tells its clock that it is `stalled`.
    """
    return _Rota(clock, runners).run()


class _Rota(Generic[T]):
    def __init__(self, clock: Clock, runners: Sequence[Runner[T]]) -> None:
        self.clock, self.shared = clock, clock.part()
        self.turns = [_Turn(self, runner) for runner in runners]
        self.lock, self.over = threading.Lock(), threading.Event()
        self.open = False
        """Runners other than the first may have turns."""
        self.vacant = False
        self.answer: T | None = None
        self.errors: list[BaseException] = []

    def run(self) -> T | None:
        with self.lock:
            self.hand_on()
        try:
            self.over.wait()
        finally:
            self.shared.stop()
        faults = [error for error in self.errors if not isinstance(error, Undecided)]
        if faults or (self.errors and self.answer is None):
            raise min(faults or self.errors, key=lambda error: isinstance(error, OutOfTime))
        return self.answer

    def hand_on(self) -> None:
        """With the lock held, and by the runner whose turn it is, if any."""
        stopped = not self.shared.left
        turns = self.turns if self.open else self.turns[:1]
        ready = [turn for turn in turns if turn.ready and (turn.started or not stopped)]
        self.vacant = not ready
        if ready:
            ready.sort(key=lambda turn: turn.wasted)
            ready[0].resume(until=ready[1].wasted + _TURN if ready[1:] else ready[0].wasted + _TURN)
        elif not any(turn.away for turn in turns):
            if stopped and not self.errors:
                self.errors.append(OutOfTime())
            self.over.set()


class _Turn(Generic[T]):
    """One runner's place in the rota. Its clock calls on it."""

    def __init__(self, rota: _Rota[T], runner: Runner[T]) -> None:
        self._rota, self._runner, self._gate = rota, runner, threading.Semaphore(0)
        self.ready, self.started, self.away = True, False, False
        self.wasted, self._until, self._since = 0.0, math.inf, 0.0

    def resume(self, until: float) -> None:
        self._until, self._since = until, time.monotonic()
        if self.started:
            self._gate.release()
        else:
            self.started = True
            threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        rota, clock = self._rota, self._rota.shared.part()
        clock.turn, clock.statistics = self, None
        try:
            if (answer := self._runner.run(clock)) is not None and rota.answer is None:
                rota.answer = answer
                rota.shared.stop()
                if statistics := rota.clock.statistics:
                    statistics.found_by = self._runner.name
                    statistics.of(self._runner.name).gains += 1
        except BaseException as error:
            rota.errors.append(error)
            if not isinstance(error, Undecided):
                rota.shared.stop()
        with rota.lock:
            self.ready, rota.open = False, True
            self._leave()

    def _leave(self) -> None:
        if statistics := self._rota.clock.statistics:
            effort = statistics.of(self._runner.name)
            effort.seconds += time.monotonic() - self._since
            effort.turns += 1
        self._rota.hand_on()

    def charge(self, work: float) -> None:
        self.wasted += work / self._runner.share
        if self.wasted > self._until and self._rota.open and not self.away:
            with self._rota.lock:
                self._leave()
            self._gate.acquire()

    def advanced(self) -> None:
        self.wasted /= 2

    def stalled(self) -> None:
        if not self._rota.open:
            self._rota.open, self.wasted = True, 0.0
            self._until = -1.0

    @contextlib.contextmanager
    def giving_way(self) -> Iterator[None]:
        rota = self._rota
        with rota.lock:
            self.ready, self.away, rota.open = False, True, True
            self._leave()
        try:
            yield
        finally:
            with rota.lock:
                self.ready, self.away = True, False
                if rota.vacant:
                    rota.hand_on()
            self._gate.acquire()
