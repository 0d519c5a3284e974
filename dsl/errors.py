"""Errors as data: a code, a place, the cause and a fix."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NoReturn

from dsl.model import Span
from dsl.words import printable

_WIDEST = 160


class RailcheckError(Exception):
    """The root of the exceptions that railcheck raises."""


@dataclass(frozen=True)
class Diagnostic:
    code: str
    message: str
    where: Span | str
    """A place in a file, or the name of a whole file."""
    hint: str | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.where}: {self.severity}: {self.message}"]
        margin = " " * 3
        if isinstance(span := self.where, Span):
            margin = " " * (len(str(span.line)) + 2)
            skip = max(span.column - _WIDEST // 2, 0) if len(span.text) > _WIDEST else 0
            text = printable(span.text[skip : skip + _WIDEST].replace("\t", " "))
            before = text[: span.column - 1 - skip]
            marked = _width(text[len(before) :][: span.length])
            lines.append(f" {span.line} | {text}")
            lines.append(f"{margin}| {' ' * _width(before)}{'^' * max(marked, 1)}")
        if self.hint:
            lines.append(f"{margin}= help: {self.hint}")
        return "\n".join(map(printable, lines))

    def to_json(self) -> dict[str, object]:
        span = self.where if isinstance(self.where, Span) else None
        return {
            "severity": self.severity,
            "code": self.code,
            "file": span.file if span else self.where,
            "line": span and span.line,
            "column": span and span.column,
            "length": span and span.length,
            "message": self.message,
            "hint": self.hint,
        }


class InputError(RailcheckError):
    """A spec, a result or an argument that cannot be used."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class MachineError(RailcheckError):
    """A program that railcheck needs has failed. Neither the input nor railcheck is at fault."""


def reject(option: str, cause: str, hint: str | None = None) -> NoReturn:
    """An argument."""
    raise InputError(Diagnostic("argument", cause, option, hint))


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f"did you mean {folded[close[0]]}?" if close else None


def _width(text: str) -> int:
    """In terminal cells."""
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)
