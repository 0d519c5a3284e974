"""The tables of a GTFS feed, zipped or in a folder, row by row."""

from __future__ import annotations

import csv
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NoReturn, TypeVar

from dsl.errors import Diagnostic, InputError
from dsl.files import PathLike, cause_of, check_size, encodings_of, refuse
from dsl.model import Span

T = TypeVar("T")
Opener = Callable[[], IO[bytes]]

MOST_TABLE_BYTES = 2**30
MOST_PACKING = 200
"""A table that unpacks to more than this many times its size is no timetable."""
_SMALL = 2**24
_LONGEST_LINE = 2**16
_BROKEN = (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, UnicodeError)


class FeedTable:
    """A cursor: it stands on one row at a time."""

    def __init__(self, file: str, stream: IO[bytes], needed: tuple[str, ...]) -> None:
        self.file, self._line, self.row = file, "", list[str]()
        lines = self._lines(stream)
        header = next((line for line in lines if line.strip()), "")
        separator = max(",;\t", key=header.count)
        names = next(csv.reader([header], delimiter=separator, skipinitialspace=True), [])
        self.columns = {name.strip().lower(): i for i, name in enumerate(names)}
        if missing := [name for name in needed if name not in self.columns]:
            self.refuse(f"there is no column {missing[0]}")
        self._rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)

    def _lines(self, stream: IO[bytes]) -> Iterator[str]:
        self._number, encoding = 0, encodings_of(stream.read(64))[0]
        stream.seek(0)
        text = io.TextIOWrapper(stream, encoding, "surrogateescape")
        while line := text.readline(_LONGEST_LINE):
            self._number += 1
            if not line.isascii():
                line = _mended(line.lstrip("\ufeff"))
            self._line = line
            if len(line) >= _LONGEST_LINE - 1 or "\0" in line:
                self.refuse("this is not a line of a table")
            yield line

    def __iter__(self) -> Iterator[FeedTable]:
        width = max(self.columns.values(), default=0) + 1
        try:
            for row in self._rows:
                if any(row):
                    self.row = row + [""] * (width - len(row))
                    yield self
        except csv.Error as error:
            self.refuse(f"this is not valid CSV: {error}")

    def __getitem__(self, column: str) -> str:
        """Empty if the table has no such column."""
        return self.row[self.columns[column]].strip() if column in self.columns else ""

    def whole_number(self, column: str) -> int:
        try:
            return int(self[column].removesuffix(".0"))
        except ValueError:
            self.refuse(f"{column} must be a whole number, not `{self[column][:40]}`")

    def referred(self, column: str, known: Mapping[str, T], table: str) -> T:
        if self[column] not in known:
            self.refuse(f"{column} `{self[column][:40]}` is not in {table}")
        return known[self[column]]

    def refuse(self, cause: str) -> NoReturn:
        line = self._line.rstrip("\r\n")[:300]
        place = Span(self.file, max(self._number, 1), 1, len(line), line)
        raise InputError(Diagnostic("gtfs", cause, place))


def _mended(line: str) -> str:
    """A line that is not UTF-8 is taken for Windows-1252."""
    try:
        line.encode()
    except UnicodeError:
        return line.encode(errors="surrogateescape").decode("cp1252", "replace")
    return line


class Feed:
    def __init__(self, path: PathLike) -> None:
        self.path = os.fspath(path)
        self._tables: dict[str, tuple[str, Opener, int]] = {}
        try:
            self._list_folder() if os.path.isdir(path) else self._list_archive()
        except zipfile.BadZipFile:
            refuse(
                path,
                "is not a whole zip archive, nor a folder" if os.path.getsize(path) else "is empty",
            )
        except (OSError, ValueError, NotImplementedError) as error:
            refuse(path, f"cannot be read: {cause_of(error)}")

    def _list_folder(self) -> None:
        folder = Path(self.path)
        for file in sorted([*folder.glob("*"), *folder.glob("*/*")], key=lambda f: len(f.parts)):
            if file.is_file():
                self._note(
                    str(file.relative_to(folder)), file.stat().st_size, partial(_opened, file)
                )

    def _list_archive(self) -> None:
        with zipfile.ZipFile(self.path) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename.count("/"))
        for member in members:
            packing = member.file_size / max(member.compress_size, 1)
            if member.file_size > _SMALL and packing > MOST_PACKING:
                cause = (
                    f"has {member.filename}, which is packed beyond the limit of {MOST_PACKING}:1"
                )
                refuse(self.path, cause, "limit")
            self._note(member.filename, member.file_size, partial(_unpacked, self.path, member))

    def _note(self, name: str, size: int, opener: Opener) -> None:
        file = PurePosixPath(name.replace("\\", "/").lower())
        if file.suffix in (".txt", ".csv") and file.stem not in self._tables:
            self._tables[file.stem] = os.path.join(self.path, name), opener, size

    def __contains__(self, table: str) -> bool:
        return table in self._tables

    def rows(self, table: str, *needed: str, optional: bool = False) -> Iterator[FeedTable]:
        if table not in self._tables or (optional and self._tables[table][2] < 5):
            if not optional:
                refuse(self.path, f"has no {table}.txt, so it is no GTFS feed")
            return
        file, opener, size = self._tables[table]
        check_size(file, size, MOST_TABLE_BYTES)
        try:
            with opener() as stream:
                yield from FeedTable(file, stream, needed)
        except _BROKEN as error:
            refuse(file, f"cannot be read: {cause_of(error)}")


def _unpacked(path: str, member: zipfile.ZipInfo) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(member)


def _opened(file: Path) -> IO[bytes]:
    return file.open("rb")
