"""From text to a syntax tree that knows its place in the source."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput
from lark.lexer import PatternRE, TerminalDef

from dsl.errors import Diagnostic, InputError, did_you_mean
from dsl.model import Span
from dsl.words import listed

GRAMMAR = Path(__file__).with_name("rail.lark").read_text(encoding="utf-8")
KEYWORDS = frozenset(re.findall(r'"([a-z_]+)"', re.sub(r"(?m)^//.*", "", GRAMMAR)))
UNITS = "m, km, mi; s, min, h; m/s, km/h, mph; m/s2; %, ‰; kg, t; N, kN"

_GAP = re.compile(r"(?:[\s\u200b\ufeff]+|#.*)*")
_TERMINALS = {
    "WORD": "a name",
    "QUOTED": "a name",
    "CLOCK": "a number or a time",
    "QUANTITY": "a number or a time",
    "TWO_WAY": "`--`",
    "ONE_WAY": "`->`",
    "RANGE": "`..`",
    "RELATION": "a comparison such as `<=`",
    "SIGN": "`+` or `-`",
}
_SLIPS = (
    # The line up to the offending text, that text onward, and the advice.
    (r"", r"[\"“„][^\"“”]*$", "close the quotation mark on the same line"),
    (r"", r"//|/\*", "a comment starts with #"),
    (r"", r"'|‘", "put names in double quotes"),
    (r"\d\s*$", r"-\s*\d", "write a window as 08:00..08:05"),
    (r"\w$", r"[-&/'.]\w", 'put a name with such marks in double quotes, as in "Ost-West"'),
    (r"\d\s+$", r"\d{3}\b", "write a number without spaces"),
    (r"", r"-?[\d.]+\s*[^\W\d]", f"the units are {UNITS}"),
)


@dataclass(frozen=True)
class Source:
    file: str
    text: str
    origin: Span | None = None
    """The shorthand that this text was written out from."""

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def span(self, start: int, end: int) -> Span:
        """Slow: a token knows its line."""
        line = self.text.count("\n", 0, start)
        column = start - self.text.rfind("\n", 0, start)
        return Span(self.file, line + 1, column, end - start, self.lines[line])


@dataclass(slots=True, unsafe_hash=True)
class Node:
    source: Source
    tree: Tree[Token]

    @property
    def kind(self) -> str:
        return str(self.tree.data)

    def all(self, *kinds: str) -> list[Node]:
        """The children of these kinds, or of any."""
        return [
            Node(self.source, child)
            for child in self.tree.children
            if isinstance(child, Tree) and (not kinds or child.data in kinds)
        ]

    def find(self, kind: str) -> Node | None:
        return next(iter(self.all(kind)), None)

    def __getitem__(self, kind: str) -> Node:
        return self.all(kind)[0]

    def tokens(self) -> Iterator[Token]:
        stack: list[Tree[Token] | Token] = [self.tree]
        while stack:
            if isinstance(item := stack.pop(), Token):
                yield item
            else:
                stack += reversed(item.children)

    def _outermost(self, side: int) -> Token:
        item: Tree[Token] | Token = self.tree
        while not isinstance(item, Token):
            item = item.children[side]
        return item

    @property
    def first(self) -> Token:
        return self._outermost(0)

    @property
    def last(self) -> Token:
        return self._outermost(-1)

    @property
    def keyword(self) -> str:
        return self.first.lower()

    @property
    def text(self) -> str:
        return self.source.text[self.first.start_pos : self.last.end_pos]

    @property
    def name(self) -> str:
        """What a word or a quoted text stands for."""
        token = self.first
        if token.type != "QUOTED" and token.isascii():
            return str(token)
        text = re.sub(r'\\(["\\“”])', r"\1", token[1:-1]) if token.type == "QUOTED" else str(token)
        return unicodedata.normalize("NFC", re.sub("[\u00a0\u202f]", " ", text))

    @property
    def span(self) -> Span:
        """Up to the end of the node's first line."""
        if self.source.origin:
            return self.source.origin
        first, last = self.first, self.last
        line, column = first.line or 1, first.column or 1
        text = self.source.lines[line - 1]
        end = last.end_column if last.line == line else None
        return Span(self.source.file, line, column, (end or len(text) + 1) - column, text)


def parse_tree(source: Source) -> Node:
    parser = parser_for(source.text)
    previous = None
    try:
        for token in parser.lexer_thread.lex(parser.parser_state):
            parser.feed_token(token)
            previous = token
        return Node(source, parser.feed_eof(previous))
    except UnexpectedInput:
        raise InputError(syntax_error(source, previous)) from None


def parser_for(text: str) -> Any:
    """Lark's interactive parser, which takes one token at a time."""
    return _parser().parse_interactive(text)


def _tree(kind: str, children: list[Any]) -> Tree[Token]:
    """Lark names a rule by a token, which is many times slower to compare than plain text."""
    return Tree(str(kind), children)


@cache
def _parser() -> Lark:
    def whole_word(terminal: TerminalDef) -> None:
        if terminal.pattern.value in KEYWORDS:
            terminal.pattern = PatternRE(rf"(?ai:{terminal.pattern.value})(?!\w)")
            terminal.priority = 2

    return Lark(
        GRAMMAR, parser="lalr", keep_all_tokens=True, edit_terminals=whole_word, tree_class=_tree
    )


def _expected(text: str, end: int | None = None) -> set[str]:
    """The terminals that may follow a valid start of a spec, which may stop short at `end`."""
    parser = parser_for(text)
    # The text is not cut, since what follows a token decides its kind: 100.exit has no number.
    for token in parser.lexer_thread.lex(parser.parser_state) if end != 0 else ():
        parser.feed_token(token)
        if token.end_pos == end:
            break
    parser.parser_state.value_stack[:] = [None] * len(parser.parser_state.value_stack)
    return set(parser.accepts())


def after_gap(text: str, offset: int) -> int:
    """Past any blanks and comments."""
    return gap.end() if (gap := _GAP.match(text, offset)) else offset


def syntax_error(source: Source, previous: Token | None, begin: int = 0) -> Diagnostic:
    """What is wrong after the last good token. The text is valid from `begin` up to there."""
    text, end = source.text, (previous and previous.end_pos) or 0
    start = after_gap(text, end)
    found = re.compile(r"-?\d[\w.:/]*|\w+|.?").findall(text, start, start + 60)[0]
    expected = _expected(text[begin:], end - begin)
    keywords = sorted(name.lower() for name in expected if name.lower() in KEYWORDS)
    wanted = _in_words(expected)
    new_line = not previous or "\n" in text[end:start]

    may_end = "$END" in expected or "RBRACE" in expected
    if "RBRACE" in expected and (not found or (new_line and found.lower() in ("train", "stock"))):
        brace = text.rfind("{", 0, end)
        fix = "add `}` after the block's last line"
        return Diagnostic("syntax", "this `{` is never closed", source.span(brace, brace + 1), fix)
    if not found or (new_line and not may_end and (found.lower() in KEYWORDS or found == "}")):
        return Diagnostic("syntax", f"expected {wanted} after this", source.span(end, end + 1))

    span = source.span(start, start + len(found))
    before, rest = span.text[: span.column - 1], span.text[span.column - 1 :]
    slips = (say for a, b, say in _SLIPS if re.search(a, before[-20:]) and re.match(b, rest))
    hint = next(slips, None) or did_you_mean(found, keywords)
    if not hint and previous and not new_line:
        if previous.type == "QUANTITY" and previous[-1].isdigit():
            hint = f"the units are {UNITS}"
        elif previous.type == "WORD" and found[0].isalnum():
            hint = "put double quotes round a name with spaces, and commas between names"
    if may_end:
        starters = _expected("train a {" if "RBRACE" in expected else "")
        if new_line:
            wanted = _in_words(expected & starters)
        else:
            wanted = _in_words(expected - starters, "the end of the line")
    return Diagnostic("syntax", f"expected {wanted}, but found `{found}`", span, hint)


def _in_words(terminals: set[str], *more: str) -> str:
    def word(name: str) -> str:
        if name.lower() in KEYWORDS:
            return f"`{name.lower()}`"
        return _TERMINALS.get(name) or f"`{_parser().get_terminal(name).pattern.value}`"

    return listed([*sorted(set(map(word, terminals - {"$END", "SEMICOLON"}))), *more], "or")
