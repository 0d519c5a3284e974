"""pySMT terms over event times, in an environment of their own, and their SMT-LIB text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Context, Inexact
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from pysmt import operators
from pysmt.environment import Environment
from pysmt.typing import BOOL, REAL

Term: TypeAlias = Any
"""A pySMT formula node."""
Values: TypeAlias = Mapping[str, str]
"""A model: the value of each symbol, as SMT-LIB text."""

_OPERATORS = {
    operators.AND: "and",
    operators.OR: "or",
    operators.NOT: "not",
    operators.LE: "<=",
    operators.LT: "<",
    operators.PLUS: "+",
    operators.TIMES: "*",
}
_EXACTLY = Context(prec=60, traps=[Inexact])
"""Every constant is a decimal."""


class Subject(NamedTuple):
    """What a fact comes from, for its name in a proof."""

    rule: str
    trains: tuple[str, ...] = ()
    place: str | int = ""
    """A name, or the number of a section."""


def exact(seconds: float) -> Fraction:
    """A value of the spec, all of which lie on the microsecond."""
    return Fraction(round(seconds * 1_000_000), 1_000_000)


class Terms:
    """Builds terms, folding constants, and gathers the script that states them."""

    def __init__(self) -> None:
        self._make = Environment().formula_manager
        # Type checks take a third of the time to build a formula, and the solvers repeat them.
        self._make.get_type = lambda _: None
        self.true, self.false = self._make.TRUE(), self._make.FALSE()
        self.zero = self._make.Real(0)
        self.symbols: dict[str, Term] = {}
        self.script = ["(set-logic QF_LRA)"]
        self.subjects: dict[int, Subject] = {}
        """Of each assertion, by its line in the script."""
        self._subject = Subject("a definition")
        self.differences_only = True
        """No sum has been built, so a solver for difference logic will do."""
        self._texts: dict[Term, str] = {self.true: "true", self.false: "false"}
        self._gaps: dict[tuple[Term, Term, float, bool], Term] = {}
        self._stated: set[Term] = {self.true}

    def _symbol(self, name: str, sort: object) -> Term:
        if name not in self.symbols:
            self.symbols[name] = self._make.Symbol(name, sort)
            self._texts[self.symbols[name]] = name
            self.script.append(f"(declare-fun {name} () {sort})")
        return self.symbols[name]

    def flag(self, name: str) -> Term:
        return self._symbol(name, BOOL)

    def real(self, name: str) -> Term:
        return self._symbol(name, REAL)

    def constant(self, seconds: float) -> Term:
        return self._make.Real(exact(seconds))

    def every(self, parts: Iterable[Term]) -> Term:
        kept = dict.fromkeys(part for part in parts if part is not self.true)
        return self.false if self.false in kept else self._make.And(*kept)

    def some(self, parts: Iterable[Term]) -> Term:
        kept = dict.fromkeys(part for part in parts if part is not self.false)
        return self.true if self.true in kept else self._make.Or(*kept)

    def negation(self, term: Term) -> Term:
        if term is self.true or term is self.false:
            return self.false if term is self.true else self.true
        return self._make.Not(term)

    def implies(self, guard: Term, consequence: Term) -> Term:
        return self.some((self.negation(guard), consequence))

    def gap(self, first: Term, then: Term, seconds: float = 0.0, strict: bool = False) -> Term:
        """`then` is at least this much after `first`."""
        key = first, then, seconds, strict
        if key not in self._gaps:
            make = self._make
            if seconds == -math.inf:
                return self.true
            shifted = make.Plus(first, self.constant(seconds)) if seconds else first
            self._gaps[key] = (make.LT if strict else make.LE)(shifted, then)
        return self._gaps[key]

    def same(self, one: Term, other: Term) -> Term:
        return self.every((self.gap(one, other), self.gap(other, one)))

    def sum(self, parts: Iterable[tuple[float, Term]]) -> Term:
        make = self._make
        scaled = [make.Times(make.Real(Fraction(repr(factor))), term) for factor, term in parts]
        self.differences_only &= not scaled
        return make.Plus(self.zero, *scaled)

    def one_of(self, guard: Term, options: list[Term]) -> Iterator[Term]:
        """Exactly one option holds where the guard does, and none elsewhere."""
        yield self.implies(guard, self.some(options))
        earlier = self.false
        for option in options:
            yield self.implies(option, self.every((guard, self.negation(earlier))))
            earlier = (
                self.some((earlier, option)) if len(options) < 9 else self._either(earlier, option)
            )

    def _either(self, one: Term, other: Term) -> Term:
        """A name for a disjunction, which keeps the text of a long chain linear."""
        flag = self.flag(f"any.{len(self.symbols)}")
        self.state([self.implies(self.some((one, other)), flag)])
        return flag

    def at_least(self, count: int, flags: list[Term]) -> Term:
        """A flag that makes this many of the others hold, by a sequential counter."""
        reached = [self.true] + [self.false] * count
        for flag in flags:
            for n in range(count, 0, -1):
                ways = self.some((reached[n], self.every((reached[n - 1], flag))))
                if ways is not self.false:
                    reached[n] = self.flag(f"count.{len(self.symbols)}")
                    self.state([self.implies(reached[n], ways)])
        return reached[count]

    def about(self, rule: str, *trains: str, place: str | int = "") -> None:
        """The subject of what is stated next. A generator of facts may change it as it goes."""
        self._subject = Subject(rule, trains, place)

    @contextmanager
    def aside(self, rule: str, place: str | int = "") -> Iterator[None]:
        """A subject for facts that are stated in the middle of those on another."""
        interrupted, self._subject = self._subject, Subject(rule, (), place)
        yield
        self._subject = interrupted

    def state(self, facts: Iterable[Term]) -> None:
        for fact in facts:
            if fact not in self._stated:
                self._stated.add(fact)
                self.subjects[len(self.script)] = self._subject
                self.script.append(f"(assert {self.text(fact)})")

    def text(self, term: Term) -> str:
        """pySMT's own printer walks shared terms again for each assertion, which is far slower."""
        if term not in self._texts:
            if term.is_constant():
                value = term.constant_value()
                size = f"{_EXACTLY.divide(abs(value.numerator), value.denominator):f}"
                self._texts[term] = f"(- {size})" if value < 0 else size
            else:
                arguments = " ".join(map(self.text, term.args()))
                self._texts[term] = f"({_OPERATORS[term.node_type()]} {arguments})"
        return self._texts[term]

    def value(self, term: Term, values: Values) -> Fraction:
        """Of a symbol or a constant, with 1 for true and 0 for false."""
        text = values[self.text(term)] if term.is_symbol() else self.text(term)
        if text in ("true", "false"):
            return Fraction(text == "true")
        top, *bottom = (int(n) if n.isdigit() else Fraction(n) for n in re.findall(r"[\d.]+", text))
        return Fraction(-top if "-" in text else top, *bottom)
