"""A text, and the way between its offsets and an editor's positions."""

from __future__ import annotations

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate

from lsprotocol.types import Position, Range

from dsl.model import Span

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Text:
    """Lines end only at CR, LF and CRLF. pygls also ends them at form feeds and the like."""

    def __init__(self, text: str, encoding: str = "utf-16") -> None:
        self.line_end = "\r\n" if "\r\n" in text else "\n"
        self.plain = text.replace("\r\n", "\n").replace("\r", "\n")
        self._codec, self._width = _CODECS[encoding]

    @cached_property
    def lines(self) -> list[str]:
        return self.plain.split("\n")

    @cached_property
    def starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.lines[:-1])]

    def line_at(self, offset: int) -> int:
        return bisect_right(self.starts, offset) - 1

    def _units(self, text: str) -> int:
        return len(text.encode(self._codec, "surrogatepass")) // self._width

    def offset(self, position: Position) -> int:
        """A position past an end is at that end, and one inside a character is before it."""
        if position.line >= len(self.lines):
            return len(self.plain)
        ends = list(accumulate(map(self._units, self.lines[position.line][: position.character])))
        return self.starts[position.line] + bisect_right(ends, position.character)

    def position(self, offset: int) -> Position:
        line = self.line_at(offset)
        return Position(line, self._units(self.lines[line][: offset - self.starts[line]]))

    def range(self, start: int, end: int) -> Range:
        return Range(self.position(start), self.position(end))

    def extent(self, span: Span) -> tuple[int, int]:
        line = min(span.line, len(self.lines)) - 1
        last = self.starts[line] + len(self.lines[line])
        start = min(self.starts[line] + span.column - 1, last)
        return start, min(start + span.length, last)
