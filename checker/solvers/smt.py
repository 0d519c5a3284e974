"""Check a growing SMT-LIB script with Yices, or with Z3 where Yices is missing or fails.

The solver runs as a child process, so that it can be stopped at once. It is never raced against the
other: which model comes back must not depend on the machine's load.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from functools import cache, partial

from checker.solvers.backends import Backend, Dialogue, installed
from checker.solvers.clock import Clock, Undecided
from checker.solvers.terms import Term, Terms, Values
from checker.solvers.threads import in_time
from dsl.errors import MachineError

_PER_CHECK, _PER_LINE = 200, 0.4
"""The work that a check counts for."""
_NONE_INSTALLED = "no SMT solver is installed: install z3-solver"


class Solver:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._dialogue: Dialogue | None = None
        self._failures: dict[str, str] = {}

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def check(self, assumptions: Iterable[Term], clock: Clock) -> Values | None:
        """A model of what has been stated and of the assumptions; None if there is none."""
        terms = self._terms
        switch = terms.flag(f"assumed.{len(terms.symbols)}")
        terms.about("a question that was asked on the way")
        terms.state([terms.implies(switch, terms.every(assumptions))])
        question = f"(check-sat-assuming ({terms.text(switch)}))"
        try:
            return self._ask(terms.script[:], question, list(terms.symbols), clock)
        finally:
            terms.state([terms.negation(switch)])

    def _ask(
        self, script: list[str], question: str, names: list[str], clock: Clock
    ) -> Values | None:
        clock.check(_PER_CHECK + _PER_LINE * len(script))
        for backend in installed(self._terms.differences_only):
            if backend.name in self._failures:
                continue
            try:
                if not self._dialogue or self._dialogue.backend != backend:
                    self._kill()
                    self._dialogue = Dialogue.borrow(backend)
                values = in_time(clock, partial(self._dialogue.ask, script, question, names))
            except MachineError as error:
                self._failures[backend.name] = str(error)
                self._kill()
            except BaseException:
                self._kill()
                raise
            else:
                for failure in self._failures.values():
                    _warn_once(f"{failure}, so {backend.name} answered in its place")
                return values
        failures = "; ".join(self._failures.values())
        raise MachineError(failures or _NONE_INSTALLED)

    def close(self) -> None:
        if self._dialogue:
            self._dialogue.give_back()
        self._dialogue = None

    def _kill(self) -> None:
        if self._dialogue:
            self._dialogue.kill()
        self._dialogue = None


def unsat_core(declarations: list[str], facts: Mapping[int, str], clock: Clock) -> list[int]:
    """Few of some facts that have no model together. The solver has checked just these.

    Raises `Undecided` if all of them have one.
    """
    failures = []
    for backend in installed(differences_only=False):
        try:
            return _core_from(backend, declarations, facts, clock)
        except MachineError as error:
            failures.append(str(error))
    raise MachineError("; ".join(failures) or _NONE_INSTALLED)


def _core_from(
    backend: Backend, declarations: list[str], facts: Mapping[int, str], clock: Clock
) -> list[int]:
    """A solver's core need not be minimal, so it is asked again until nothing more goes."""
    kept = list(facts)
    while True:
        named = (f"(assert (! {facts[i]} :named fact{i}))" for i in kept)
        dialogue = Dialogue(backend)
        try:
            core = in_time(clock, partial(dialogue.core, [*declarations, *named]))
        finally:
            dialogue.kill()
        if core is None:
            raise Undecided
        needed = set(core)
        if len(fewer := [i for i in kept if f"fact{i}" in needed]) == len(kept):
            return kept
        kept = fewer


@cache
def _warn_once(text: str) -> None:
    logging.getLogger("railcheck").warning("warning: %s", text)
