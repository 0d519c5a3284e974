"""The period in the formula: a constant, or a variable if a proof covers a range of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from checker.encode.system import TrainSystem
from checker.railway.network import Network
from checker.railway.parts import whole
from checker.railway.problem import Problem
from checker.railway.trip import windows
from checker.solvers.terms import Term, Terms, Values
from dsl.model import And, Comparison, Condition, Not, Or, trains_in


class Period:
    def __init__(self, terms: Terms, network: Network) -> None:
        self.terms, self.longest = terms, network.period
        self._varies = network.shortest < network.period
        self._term = terms.real("period") if self._varies else terms.constant(network.period)
        if self._varies:
            terms.about("the range of the period")
            terms.state([terms.gap(terms.zero, self._term, network.shortest)])
            terms.state([terms.gap(self._term, terms.zero, -network.period)])

    def gap(self, first: Term, then: Term, seconds: float = 0.0, laps: int = 0) -> Term:
        """`then`, so many periods later, is at least this much after `first`."""
        if laps and self._varies:
            return self.terms.gap(first, self.terms.sum([(1, then), (laps, self._term)]), seconds)
        return self.terms.gap(first, then, seconds - laps * self.longest)

    def same(self, one: Term, other: Term, laps: int) -> Term:
        """The other, so many periods later, is at the time of the first."""
        return self.terms.every((self.gap(one, other, 0, laps), self.gap(other, one, 0, -laps)))

    def value(self, values: Values) -> Fraction:
        return self.terms.value(self._term, values)

    def whole_periods(self, one: Term, other: Term, values: Values) -> Term | None:
        """Two times are whole periods apart. If a model has them between two such, say so."""
        apart = self.terms.value(other, values) - self.terms.value(one, values)
        laps, rest = divmod(apart, self.value(values))
        sides = self.gap(other, one, 0, laps), self.gap(one, other, 0, -laps - 1)
        return self.terms.some(sides) if rest else None


def first_copies(
    terms: Terms, problem: Problem, systems: Mapping[str, TrainSystem]
) -> Iterator[Term]:
    """Of the copies of a train that keep its requests, take the earliest as the first.

    That costs no more and changes no meeting, and it leaves only so many laps to go through.
    Trains in rules move together, unless a rule names a time of day.
    """
    rules, period = And(tuple(rule.condition for rule in problem.rules)), problem.network.period
    ruled, groups = trains_in(rules), dict[str | None, list[TrainSystem]]()
    for name, system in systems.items():
        groups.setdefault(None if whole(name) in ruled else whole(name), []).append(system)
    for train, group in groups.items():
        if train is not None or not _names_a_time(rules):
            early = (
                terms.every((own.runs, terms.gap(own.times[moment], terms.zero, -low - period)))
                for own in group
                for moment, window in windows(own.train)
                for low in [window.low]
            )
            yield terms.implies(terms.some(own.runs for own in group), terms.some(early))


def _names_a_time(condition: Condition) -> bool:
    match condition:
        case Not(operand):
            return _names_a_time(operand)
        case And(operands) | Or(operands):
            return any(map(_names_a_time, operands))
    return isinstance(condition, Comparison) and None in (condition.left, condition.right)
