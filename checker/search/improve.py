"""The one loop that improves a schedule: moves take turns on one core, provers have the other."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from checker.find.moves import Improvement
from checker.parameters import SHARED_CORE, STALEMATE, WORTH_MORE_TURNS
from checker.railway.objective import Objective
from checker.railway.problem import Schedule
from checker.search.incumbent import Incumbent
from checker.search.second_core import Prover, prove_elsewhere, prove_in_turn
from checker.solvers.clock import SECOND, Clock, OutOfTime, Undecided
from checker.solvers.turns import Runner, take_turns


@dataclass(frozen=True)
class Method:
    """How a task goes about its objective."""

    objective: Objective
    moves: Mapping[str, tuple[Improvement, float]]
    """By name, each with its share of the work."""
    provers: Sequence[Prover]
    """They run one after the other."""


def improve(best: Incumbent, method: Method, clock: Clock) -> None:
    """Until the bound is met, time runs out, or there is no more to gain."""
    _Search(best, method, clock.part()).run()


class _Search:
    def __init__(self, best: Incumbent, method: Method, clock: Clock) -> None:
        self.best, self.method, self.clock = best, method, clock
        self.gains = 0
        """How often the value has fallen by enough to wake the moves."""
        self.asleep: dict[str, int] = {}
        """The moves that have nothing to try, with the number of gains at that time."""
        self.proving, self._patience, self._last_news = True, STALEMATE * clock.left, 0.0
        self._woken_at = best.value

    def run(self) -> None:
        self.best.changed = self._changed
        self.clock.report(self.best.progress)
        runners = [
            Runner(name, partial(self._move, name, move), share)
            for name, (move, share) in self.method.moves.items()
        ]
        with contextlib.suppress(Undecided):
            if not self.best.optimal:
                take_turns(
                    self.clock, [Runner("proving", self._prove, len(runners) or 1), *runners]
                )

    def _changed(self, news: Schedule | float, source: str) -> None:
        best, statistics = self.best, self.clock.statistics
        self.clock.report(best.progress)
        if statistics and isinstance(news, Schedule):
            statistics.found_by = source or "proving"
            statistics.of(statistics.found_by).gains += 1
        elif statistics:
            statistics.bounded_by = source or statistics.bounded_by
        if not isinstance(news, Schedule) or best.value < self._woken_at - 0.1 * best.gap:
            self._last_news = self.clock.elapsed
        if best.value < self._woken_at - 0.1 * best.gap:
            self.gains, self._woken_at = self.gains + 1, best.value
        if best.optimal:
            self.clock.stop()

    def _move(self, name: str, move: Improvement, clock: Clock) -> None:
        clock = clock.muted()
        while True:
            self.asleep.pop(name, None)
            with contextlib.suppress(OutOfTime):
                for found in move(self.best, clock):
                    gain, left = self.best.offer(found, name), self.best.value - self.best.bound
                    if gain > (0 if self.best.objective.counts else WORTH_MORE_TURNS * left):
                        clock.advanced()
            self.asleep[name] = self.gains
            while self.asleep[name] == self.gains:
                self._doze(clock)

    def _doze(self, clock: Clock) -> None:
        """Let the others have their turns, and stop the search if none can get any further."""
        if [*self.asleep.values()].count(self.gains) < len(self.method.moves):
            clock.check(0.1 * SECOND)
        elif self.proving and self.clock.elapsed < 2 * self._last_news + self._patience:
            clock.rest(0.05)
        else:
            self.clock.stop()
            clock.check(0)

    def _prove(self, clock: Clock) -> None:
        """Most small problems are over before a second process would have started."""
        clock.stalled()
        best, provers, clock = self.best, self.method.provers, clock.muted()
        try:
            with contextlib.suppress(OutOfTime):
                return prove_in_turn(best, provers, clock.part(SHARED_CORE))
            clock.check(0)
            if (os.cpu_count() or 1) < 2 or not prove_elsewhere(best, provers, clock):
                prove_in_turn(best, provers, clock)
        finally:
            self.proving = False
