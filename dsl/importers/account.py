"""What an import made of a file: the text of a spec, and what it read, assumed and left out."""

from __future__ import annotations

import os
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace

from dsl.errors import Diagnostic, InputError
from dsl.files import PathLike
from dsl.words import listed, printable

WIDTH = 96


@dataclass
class Account:
    """Each item is a sentence without its subject."""

    read: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    """What is wrong in the source, but did not stop the import."""

    def __str__(self) -> str:
        parts = ("Read", self.read), ("Assumed", self.assumed), ("Left out", self.left_out)
        sentences = (f"{head}: {item}." for head, items in parts for item in dict.fromkeys(items))
        return "\n".join(map(printable, sentences))


def spec_text(account: Account, *blocks: Iterable[str]) -> str:
    """It opens with the account. Empty lines part the blocks."""
    wrapper = textwrap.TextWrapper(WIDTH, "# ", "#   ", break_on_hyphens=False)
    comment = [line for sentence in str(account).split("\n") for line in wrapper.wrap(sentence)]
    return "\n\n".join(filter(None, map("\n".join, (comment, *blocks)))) + "\n"


def clean(text: str) -> str:
    """A name on one line, as the reader of a spec will spell it."""
    text = re.sub(r"\x1b\[[\d;]*m|[\0\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    return printable(" ".join(text.split()))


def some(items: Collection[str], most: int = 8) -> str:
    """A list that may be long."""
    shown = list(items)[:most]
    return listed([*shown, *[f"{len(items) - most} more"] * (len(items) > most)])


class UniqueNames:
    """Hands out each name once, and after that with a number."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken, self._tried = set(taken), Counter[str]()

    def take(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._tried[wanted] += 1
            name = f"{wanted}_{self._tried[wanted] + 1}"
        self._taken.add(name)
        return name


def checked(text: str, source: PathLike, read: Callable[[str], object]) -> str:
    """An error in the text of an import is told as one in its source."""

    def traced(diagnostic: Diagnostic) -> Diagnostic:
        line = "" if isinstance(diagnostic.where, str) else diagnostic.where.text.strip()[:WIDTH]
        hint = line and f"it would import as: {line}"
        return replace(diagnostic, where=os.fspath(source), hint=hint)

    try:
        read(text)
    except InputError as error:
        raise InputError(*map(traced, error.diagnostics[:20])) from None
    return text
