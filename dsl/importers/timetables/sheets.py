"""The cells of a CSV, .xlsx or .ods file."""

from __future__ import annotations

import csv
import io
import os
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from dsl.errors import Diagnostic, InputError
from dsl.files import PathLike, cause_of, read_head, read_text, refuse
from dsl.model import Span

MOST_UNPACKED_BYTES = 256 * 2**20
MOST_CELLS = 10_000_000
_OLD_ENCODINGS = ("cp1252", "cp1250", "cp850", "mac_roman", "cp1251")
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class SheetRow:
    cells: Sequence[object]
    file: str
    number: int
    sheet: str = ""

    def refuse(self, column: int, cause: str, hint: str | None = None) -> NoReturn:
        """The row is shown with bars between its cells."""
        shown = [str(cell) for cell in self.cells] + [""] * (column + 1 - len(self.cells))
        start = len(" | ".join([*shown[:column], ""])) + 1
        place = Span(self.file, self.number, start, len(shown[column]), " | ".join(shown))
        sheet = f"in the sheet {self.sheet}, " * bool(self.sheet)
        raise InputError(Diagnostic("table", sheet + cause, place, hint))


def read_sheets(path: PathLike, names: Collection[str]) -> Iterator[list[SheetRow]]:
    """Each sheet. For text, each way in which it might be divided into cells.

    `names` that it is likely to have tell the old encodings apart.
    """
    head = read_head(path, 8)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        refuse(path, "is an old or a locked Excel file: save it as .xlsx, with no password")
    return (
        _workbook(os.fspath(path)) if head.startswith(b"PK\3\4") else _text(os.fspath(path), names)
    )


def _text(file: str, names: Collection[str]) -> Iterator[list[SheetRow]]:
    words = {word for name in names for word in re.findall(r"\w+", name) if not word.isascii()}

    def likeliest(data: bytes) -> str:
        texts = {code: data.decode(code, "replace") for code in _OLD_ENCODINGS}
        return max(texts, key=lambda code: sum(word in texts[code] for word in words))

    if not (text := read_text(file, old_encoding=likeliest)).strip():
        refuse(file, "is empty")
    for separator in sorted((s for s in _SEPARATORS if s in text), key=lambda s: -text.count(s)):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            yield [SheetRow(cells, file, reader.line_num) for cells in reader]
        except csv.Error as error:
            SheetRow([], file, reader.line_num).refuse(0, f"this is not valid CSV: {error}")


def _workbook(file: str) -> Iterator[list[SheetRow]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(file)
        with open(file, "rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        for sheet in workbook.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield [
                    SheetRow(cells, file, number, sheet.name)
                    for number, cells in enumerate(rows, 1)
                ]
    except (
        CalamineError,
        OSError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
    ) as error:
        refuse(file, f"is not a whole .xlsx or .ods file: {cause_of(error)}")


def _check_size(file: str) -> None:
    """A sheet is read as one block of cells, up to the furthest that has a value."""
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            refuse(
                file,
                f"unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB",
                "limit",
            )
        for member in (name for name in archive.namelist() if name.endswith(".xml")):
            text = archive.read(member)
            if b"<!ENTITY" in text:
                refuse(file, "declares XML entities, which spreadsheets do not use", "xml")
            if re.search(rb"</f>(<v ?/>|<v></v>)?</c>", text) and b't="str"' not in text:
                refuse(file, "has formulas with no results: open it in a spreadsheet, and save it")
            if _extent(text) > MOST_CELLS:
                refuse(file, f"has a sheet of more than the limit of {MOST_CELLS} cells", "limit")


def _extent(xml: bytes) -> int:
    rows = columns = 0
    for letters, digits in re.findall(
        rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', xml
    ):
        columns = max(columns, sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1])))
        rows = max(rows, int(digits))
    row = 0
    for chunk in xml.split(b"<table:table-row")[1:]:
        head, *cells = chunk.split(b"<table:table-cell")
        row += _repeats(head)
        if filled := [i for i, cell in enumerate(cells) if b"value-type" in cell]:
            rows, columns = row, max(columns, sum(map(_repeats, cells[: filled[-1] + 1])))
    return rows * columns


def _repeats(element: bytes) -> int:
    found = re.match(rb'[^>]*-repeated="(\d{1,12})', element)
    return int(found[1]) if found else 1
