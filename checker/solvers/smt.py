"""Check a growing SMT-LIB script with Z3, and with Yices beside it where that is installed.

The solvers run as child processes: they use the second core, and they can be stopped at once.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import cache, partial

from checker.solvers.backends import Backend, Dialogue, installed
from checker.solvers.clock import Clock
from checker.solvers.race import detached
from checker.solvers.terms import Term, Terms, Values
from dsl.errors import MachineError

_HEAD_START = 0.25
"""Seconds before the next solver joins in on a check."""


class Solver:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._idle: dict[Backend, Dialogue] = {}

    def check(self, assumptions: Iterable[Term], clock: Clock) -> Values | None:
        """A model of what has been stated and of the assumptions; None if there is none."""
        terms = self._terms
        switch = terms.flag(f"assumed.{len(terms.symbols)}")
        terms.state([terms.implies(switch, terms.every(assumptions))])
        question = f"(check-sat-assuming ({terms.text(switch)}))"
        try:
            return self._race(terms.script[:], question, list(terms.symbols), clock)
        finally:
            terms.state([terms.negation(switch)])

    def _race(
        self, script: list[str], question: str, names: list[str], clock: Clock
    ) -> Values | None:
        backends = installed(self._terms.differences_only)
        waiting = sorted(backends, key=lambda backend: backend not in self._idle)
        busy: dict[Backend, Dialogue] = {}
        answers: dict[Future[Values | None], Backend] = {}
        failures, due = list[str](), 0.0
        try:
            while waiting or answers:
                clock.check()
                try:
                    if waiting and (not answers or time.monotonic() > due):
                        backend, due = waiting.pop(0), time.monotonic() + _HEAD_START
                        idle = self._idle.pop(backend, None)
                        busy[backend] = idle or Dialogue(backend)
                        ask = partial(busy[backend].ask, script, question, names)
                        answers[detached(ask)] = backend
                    for answer in wait(answers, 0.05, FIRST_COMPLETED).done:
                        backend, values = answers.pop(answer), answer.result()
                        self._idle[backend] = busy.pop(backend)
                        for failure in failures:
                            _warn_once(f"{failure}, so {backend.name} answered in its place")
                        return values
                except MachineError as error:
                    failures.append(str(error))
        finally:
            for dialogue in busy.values():
                dialogue.kill()
        raise MachineError("; ".join(failures) or "no SMT solver is installed: install z3-solver")

    def close(self) -> None:
        while self._idle:
            self._idle.popitem()[1].kill()


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("railcheck").warning("warning: %s", text)
