"""Read files as people save them."""

from __future__ import annotations

import codecs
import json
import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn, TypeAlias

from dsl.errors import Diagnostic, InputError
from dsl.model import Span

PathLike: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 16 * 2**20
MOST_JSON_BYTES = 256 * 2**20
_DECLARED = re.compile(
    rb"(?i)\s*<\?xml[^>]*encoding=.(iso-8859-(?:[2-9]|1[0356])|windows-125[0-8])\b"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refuse(path: PathLike, cause: str, code: str = "file") -> NoReturn:
    raise InputError(Diagnostic(code, cause, os.fspath(path)))


def check_size(path: PathLike, size: int, most_bytes: int = MOST_BYTES) -> None:
    if size > most_bytes:
        refuse(path, f"is larger than the limit of {most_bytes // 2**20} MB", "limit")


def read_head(path: PathLike, count: int) -> bytes:
    """So many bytes at most."""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        refuse(path, f"cannot be read: {cause_of(error)}")


def read_text(
    path: PathLike, most_bytes: int = MOST_BYTES, old_encoding: Callable[[bytes], str] | None = None
) -> str:
    """`old_encoding` picks the one to use in place of Windows-1252."""
    data = read_head(path, most_bytes + 1)
    check_size(path, len(data), most_bytes)
    for encoding in encodings_of(data):
        try:
            text = data.decode(
                old_encoding(data) if old_encoding and encoding == "cp1252" else encoding
            )
        except UnicodeDecodeError as error:
            # Windows-1252 would read the valid accents of such a file wrongly, and say nothing.
            if encoding == "utf-8" and not data.decode(errors="ignore").isascii():
                line = data.count(b"\n", 0, error.start) + 1
                refuse(path, f"is UTF-8 but for a stray byte on line {line}: save it as UTF-8")
            continue
        if "\0" not in text:
            return plain_lines(text)
    refuse(path, "is not text: save it as UTF-8")


def plain_lines(text: str) -> str:
    """With no byte order mark, and one kind of line end."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encodings_of(data: bytes) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS if data.startswith(mark)]:
        return marked[:1]
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    declared = _DECLARED.match(data)
    return ["utf-8", declared[1].decode() if declared else "cp1252"]


def cause_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


@dataclass(frozen=True)
class Field:
    """A value in a data file. One of the wrong kind is refused with its file and its path."""

    value: object
    file: str
    path: str = ""
    place: Span | None = None
    """Where it stands, or else the nearest value that holds it."""
    places: Mapping[str, Span] = field(default_factory=dict)
    """Of the values in the file, by path, if its reader knows them."""

    def refuse(self, cause: str, hint: str | None = None) -> NoReturn:
        message = f"{self.path or 'the document'} {cause}"
        raise InputError(Diagnostic("field", message, self.place or self.file, hint))

    def _inner(self, value: object, path: str) -> Field:
        return Field(value, self.file, path, self.places.get(path, self.place), self.places)

    def _expect(self, kind: str) -> NoReturn:
        if self.value is None:
            self.refuse(f"is missing: it must be {kind}")
        self.refuse(f"must be {kind}, not {json.dumps(self.value, ensure_ascii=False)[:40]}")

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Field:
        if self and not isinstance(self.value, dict):
            self._expect("an object")
        value = self.value.get(key) if isinstance(self.value, dict) else None
        return self._inner(value, f"{self.path}.{key}" if self.path else key)

    def entries(self) -> dict[str, Field]:
        """Of an object; none for null."""
        if self and not isinstance(self.value, dict):
            self._expect("an object")
        keys = self.value if isinstance(self.value, dict) else ()
        return {unicodedata.normalize("NFC", key): self[key] for key in keys}

    def items(self, count: int | None = None) -> list[Field]:
        """Of a list; none for null."""
        values = self.value if self else []
        if not isinstance(values, list) or count not in (None, len(values)):
            self._expect("a list" if count is None else f"a list of {count}")
        return [self._inner(value, f"{self.path}[{i}]") for i, value in enumerate(values)]

    def text(self) -> str:
        if not isinstance(self.value, str):
            self._expect("text")
        return unicodedata.normalize("NFC", self.value)

    def choice(self, *allowed: str) -> str:
        if self.value not in allowed:
            self._expect(" or ".join(allowed))
        return self.text()

    def number(self) -> float:
        if not isinstance(self.value, float) or not math.isfinite(self.value):
            self._expect("a number")
        return self.value

    def numbers(self, count: int) -> list[float]:
        """A list of so many. Results have a great number of these, so the good ones go quickly."""
        own = self.value if isinstance(self.value, list) else []
        if len(own) == count and all(isinstance(v, float) and math.isfinite(v) for v in own):
            return own
        return [item.number() for item in self.items(count)]

    def amount(self, default: float | None = None, least: float = 0.0) -> float:
        """A number with a lower limit."""
        if not self and default is not None:
            return default
        if self.number() < least:
            self._expect(f"{least:g} or more")
        return self.number()

    def flag(self, default: bool) -> bool:
        if self and not isinstance(self.value, bool):
            self._expect("true or false")
        return bool(self.value) if self else default


def read_json(path: PathLike) -> Field:
    return parse_json(read_text(path, MOST_JSON_BYTES), os.fspath(path))


def parse_json(text: str, file: str) -> Field:
    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                refuse(file, f"has the key {key} twice in one object", "field")
            found[key] = value
        return found

    while True:
        try:
            return Field(json.loads(text, parse_int=float, object_pairs_hook=unique), file)
        except RecursionError:
            refuse(file, "is nested too deeply", "limit")
        except json.JSONDecodeError as error:
            # Word processors retype quotes and spaces. Such marks inside valid text are kept.
            if (retyped := _retyped(text, text[error.pos : error.pos + 1])) != text:
                text = retyped
                continue
            line = text.split("\n")[error.lineno - 1]
            span = Span(file, error.lineno, error.colno, 1, line)
            cause = f"this is not valid JSON: {error.msg.removesuffix(' at').lower()}"
            raise InputError(Diagnostic("json", cause, span)) from None


def _retyped(text: str, offender: str) -> str:
    for marks, plain in (("“”„", '"'), ("\u00a0\u202f", " ")):
        if offender and offender in marks:
            return text.translate(dict.fromkeys(map(ord, marks), plain))
    return text
