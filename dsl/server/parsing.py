"""Parse a text that is being typed: go on after an error, and read again only what changed.

This drives the one parser, token by token, and knows nothing of the grammar but its braces.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from lark import Token, Tree, UnexpectedInput

from dsl.errors import Diagnostic
from dsl.server.text import Text
from dsl.syntax import KEYWORDS, Source, after_gap, parser_for, syntax_error

_MOST_FAULTS = 50
_INERT = re.compile(r'"(?:\\.|[^"\\])*"?|#.*')


def start_of(token: Token) -> int:
    return token.start_pos or 0


def end_of(token: Token) -> int:
    return token.end_pos or 0


def starts_declaration(word: str) -> bool:
    return word.lower() in KEYWORDS and word.upper() in parser_for("").choices()


@dataclass
class Unit:
    """A declaration, and whatever was skipped between it and the next."""

    start: int
    tokens: list[Token] = field(default_factory=list)
    """All that the parser took, also those that it gave up after an error."""
    tree: Tree[Token] | None = None
    good: int | None = None
    """If it has a syntax error: how many tokens come before the first."""

    @property
    def keyword(self) -> str:
        return self.tokens[0].lower() if self.tokens else ""


class Parsed:
    """It takes over the tokens of `before` and moves them, so `before` is spent."""

    def __init__(self, text: Text, before: Parsed | None = None) -> None:
        self.text = text
        self.units: list[Unit] = _reread(before, text) if before else Reader(text, 0).read()

    @cached_property
    def _starts(self) -> list[int]:
        return [unit.start for unit in self.units]

    def index_at(self, offset: int) -> int:
        """The first unit starts at 0 and has no declaration, so there always is one."""
        return bisect_right(self._starts, offset) - 1

    def unit_at(self, offset: int) -> Unit:
        return self.units[self.index_at(offset)]

    def faults(self, source: Source) -> list[Diagnostic]:
        broken = [unit for unit in self.units if unit.good is not None]
        return [
            syntax_error(source, unit.tokens[unit.good - 1] if unit.good else None, unit.start)
            for unit in broken[:_MOST_FAULTS]
        ]


def _reread(before: Parsed, text: Text) -> list[Unit]:
    old, new = before.text, text
    head = _alike(old.lines, new.lines)
    if head == len(old.lines) == len(new.lines):
        return before.units
    tail = _alike(reversed(old.lines[head:]), reversed(new.lines[head:]))
    changed = old.starts[min(head, len(old.lines) - 1)]
    # Where a declaration ends depends on the line after it, so begin with one that lies clear.
    first = max(bisect_left(before._starts, changed) - 2, 0)
    first = first if before.units[first].start else 0
    moved, lines = len(new.plain) - len(old.plain), len(new.lines) - len(old.lines)
    untouched = new.starts[-tail] if tail else len(new.plain)

    def known(offset: int) -> bool:
        unit = before.unit_at(offset - moved) if offset >= untouched else None
        return bool(unit and unit.tokens and unit.start == offset - moved)

    reader = Reader(new, before.units[first].start)
    fresh = reader.read(known)[bool(first) :]
    rest = [] if reader.left is None else before.units[before.index_at(reader.left - moved) :]
    for unit in rest:
        unit.start += moved
        for token in unit.tokens:
            token.start_pos, token.end_pos = start_of(token) + moved, end_of(token) + moved
            token.line = token.end_line = (token.line or 0) + lines
    return [*before.units[:first], *fresh, *rest]


def _alike(one: Iterable[str], other: Iterable[str]) -> int:
    return sum(takewhile(bool, map(str.__eq__, one, other)))


class Reader:
    """After an error it gives up the unfinished phrase, and goes on at the next line."""

    def __init__(self, text: Text, start: int) -> None:
        self.text, self.parser = text, parser_for(text.plain.rstrip("\x1a"))
        self.state = self.parser.parser_state
        self.units = [Unit(start)]
        self.left: int | None = None
        """Where it left off, if not at the end."""
        self._from = self._retried = -1
        self._seek(start)

    def read(self, known: Callable[[int], bool] = lambda _: False) -> list[Unit]:
        """Up to the end, or to a declaration whose start is `known`."""
        self.advance(known)
        if self.left is None:
            if not self.takes("$END"):
                self._note_fault()
                self._give_up(len(self.text.plain))
                self._close_blocks()
            self._keep(self.parser.feed_eof())
        return self.units

    def advance(self, known: Callable[[int], bool] = lambda _: False) -> None:
        """Leaves the last declaration open."""
        values = self.state.value_stack
        while True:
            try:
                for token in self.parser.lexer_thread.lex(self.state):
                    self.state.feed_token(token)
                    if len(values) <= 2 and token != ";" and self._begins():
                        if known(start_of(token)):
                            self.left = start_of(token)
                            return
                        self.units.append(Unit(start_of(token)))
                    self.units[-1].tokens.append(token)
                return
            except UnexpectedInput:
                self._recover()

    def _begins(self) -> bool:
        """Whether the newest token opens a declaration. Lark keeps earlier ones in one tree."""
        earlier = self.state.value_stack[:-1]
        if earlier and isinstance(earlier[0], Tree) and earlier[0].data.startswith("__start"):
            self._keep(earlier[0])
            return True
        return not earlier

    def _keep(self, finished: Tree[Token]) -> None:
        for child in finished.children:
            if isinstance(child, Tree):
                self.units[-1].tree = child
        finished.children.clear()

    def takes(self, terminal: str) -> bool:
        """On a copy that builds no tree."""
        trial = self.state.copy(deepcopy_values=False)
        trial.parse_conf = copy(trial.parse_conf)
        trial.parse_conf.callbacks = {}
        try:
            trial.feed_token(Token(terminal, ""), terminal == "$END")
        except UnexpectedInput:
            return False
        return True

    def _seek(self, offset: int) -> None:
        counter, line = self.parser.lexer_thread.state.line_ctr, self.text.line_at(offset)
        counter.line, counter.line_start_pos = line + 1, self.text.starts[line]
        counter.char_pos, counter.column = offset, offset - self.text.starts[line] + 1
        self._from = offset

    def _note_fault(self) -> None:
        if (unit := self.units[-1]).good is None:
            unit.good = len(unit.tokens)

    def _recover(self) -> None:
        self._note_fault()
        text, tokens = self.text, self.units[-1].tokens
        after = max(end_of(tokens[-1]) if tokens else 0, self._from)
        at = after_gap(text.plain, after)
        line = text.line_at(at)
        first = text.starts[line] + len(text.lines[line]) - len(text.lines[line].lstrip())
        # A line that lacks its last name takes the keyword of the next line for it.
        last = tokens[-1] if tokens else None
        stolen = (
            last and last.type == "WORD" and last.lower() in KEYWORDS and start_of(last) == first
        )
        if (at == first or stolen) and first > self._retried:
            self._retried = first
            self._give_up(first)
            word = re.match(r"[a-zA-Z_]*", text.plain[first : first + 20])
            if word and starts_declaration(word[0]) and not self.takes(word[0].upper()):
                self._close_blocks()
            self._seek(first)
        else:
            opened = self._give_up(at)
            self._seek(self._beyond(at, opened))

    def _give_up(self, offset: int) -> bool:
        """Go back to a place before an offset at which a block or the text may end.

        Returns whether that undid the opening of a block."""
        values, opened = self.state.value_stack, False
        while values and (
            _start(values[-1]) >= offset or not (self.takes("RBRACE") or self.takes("$END"))
        ):
            opened |= isinstance(value := values.pop(), Token) and value == "{"
            self.state.state_stack.pop()
        return opened

    def _close_blocks(self) -> None:
        tokens = self.units[-1].tokens
        while self.takes("RBRACE"):
            last = tokens[-1]
            line, column, end = last.line, last.end_column, last.end_pos
            tokens.append(Token("RBRACE", "}", end, line, column, line, column, end))
            self.state.feed_token(tokens[-1])

    def _beyond(self, at: int, opened: bool) -> int:
        """Where to go on: at the `}` of this block, at the next line, or after a lost block."""
        text, line = self.text, self.text.line_at(at)
        rest = text.lines[line][at - text.starts[line] :]
        rest = _INERT.sub(lambda inert: " " * len(inert[0]), rest)
        if "}" in rest and self.takes("RBRACE"):
            return at + rest.index("}")
        lost = (opened or "{" in rest) and "}" not in rest
        line += 1
        while lost and line < len(text.lines) and not text.lines[line][:1].strip():
            line += 1
        return text.starts[line] if line < len(text.lines) else len(text.plain)


def _start(value: Tree[Token] | Token) -> int:
    while isinstance(value, Tree):
        if not value.children:
            return -1
        value = value.children[0]
    return start_of(value)
