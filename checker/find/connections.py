"""The rules that simply put one train's arrival or departure after another's, or after a time.

Staircases keep these. All other rules are checked afterwards.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from checker.find.duties import Duty
from checker.railway.blocking.handover import Precedence
from checker.railway.problem import Problem
from checker.railway.rules import Before, Happens, Rule, Several, normal_form, request_moment
from checker.railway.trip import windows
from dsl.model import Event


class Connection(NamedTuple):
    """An event comes at least `gap` after a partner's, or with `leads` that much before it."""

    event: int
    leads: bool
    gap: float
    partner: str | None
    """None stands for 00:00."""
    theirs: int


class Connections:
    def __init__(self, problem: Problem, duty: Callable[[str], Duty]) -> None:
        self._problem, self._trains, self._duty = problem, problem.trains, duty
        self._found: dict[str, list[Connection]] = defaultdict(list)
        for rule in self._unavoidable(normal_form(problem.condition)):
            first, then = self._place(rule.first), self._place(rule.then)
            gap = Precedence(None, None, rule.gap, rule.strict).wanted
            for own, other, leads in ((first, then, True), (then, first, False)):
                if own and other and own[0] not in (None, other[0]):
                    self._found[str(own[0])].append(Connection(own[1], leads, gap, *other))

    def of(self, name: str) -> list[Connection]:
        return self._found.get(name, [])

    def _unavoidable(self, rule: Rule) -> Iterator[Before]:
        if isinstance(rule, Before):
            yield rule
        elif isinstance(rule, Several):
            parts = [part for part in rule.parts if rule.every or not self._hopeless(part)]
            for part in parts if rule.every or len(parts) == 1 else ():
                yield from self._unavoidable(part)

    def _hopeless(self, rule: Rule) -> bool:
        """It asks that a train does not enter, stop or exit."""
        return isinstance(rule, Happens) and not rule.truth and bool(self._place(rule.event))

    def _place(self, event: Event | None) -> tuple[str | None, int] | None:
        """The duty, and which of its windows. None for a pass or a handover."""
        if event is None:
            return None, 0
        if event.kind == "pass" or not (train := self._trains.get(event.train)):
            return None
        moment, moments = request_moment(event, train), [moment for moment, _ in windows(train)]
        parts = self._problem.duty_of[train.name]
        own = moment and self._duty(parts[0]).event(parts.index(train.name), moments.index(moment))
        return None if own is None else (parts[0], own)
