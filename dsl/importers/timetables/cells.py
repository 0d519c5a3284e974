"""Names, times and durations, as cells of a spreadsheet hold them."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from dsl.importers.account import clean
from dsl.words import number

DAY = 86_400.0
FORMULA = r"\s*[-=+@'＝＋－＠]"
"""How a cell begins that a spreadsheet does not take as plain text."""
_BLANK = {"", "-", "--", "–", "—", "|", "n/a", "na", "null", "none", "nan", "#n/a"}
_EPOCHS = date(1899, 12, 31), date(1904, 1, 1)
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}),?[ t]+|(?P<days>\d+) days?,? )?"
    r"(?P<h>\d{1,3})(?:[:h]|\.(?=\d\d\.\d\d|\d\d uhr))"
    r"(?P<m>[0-5]\d)(?:[:.](?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
)
_DURATION = re.compile(r"(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?) ?(s|secs?|seconds?|mins?|minutes?|h)?")


def text_of(cell: object) -> str:
    """A whole number has no decimals. The apostrophe that keeps text from being a formula goes."""
    text = number(cell, 9) if isinstance(cell, float) else clean(str(cell))
    return re.sub(rf"(^|;)'(?={FORMULA})", r"\1", re.sub('^="(.*)"$', r"\1", text))


def _plain(cell: object) -> str:
    return unicodedata.normalize("NFKC", text_of(cell)).lower().removeprefix("'")


def is_blank(cell: object) -> bool:
    return _plain(cell) in _BLANK


def seconds_of(cell: object) -> float:
    """From 00:00 of its date, if it has one. May raise `ValueError`."""
    match cell:
        case timedelta():
            return round(cell.total_seconds(), 3)
        case datetime() | time():
            seconds = 3600 * cell.hour + 60 * cell.minute + cell.second
            return round(seconds + cell.microsecond / 1e6, 3)
        case date():
            return 0.0
    text = _plain(cell)
    if found := _CLOCK.fullmatch(text):
        hours = (
            int(found["h"]) % 12 + 12 * (found["half"] == "p") if found["half"] else int(found["h"])
        )
        seconds = 3600 * hours + 60 * int(found["m"])
        return (
            seconds + float((found["s"] or "0").replace(",", ".")) + DAY * int(found["days"] or 0)
        )
    if found := re.fullmatch(r"pt(\d+)h(\d+)m(\d+(?:\.\d+)?)s", text):  # OpenDocument, past 24:00
        return 3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])
    # A cell that has lost its format holds a share of a day. But 8.05 may be five past eight.
    if re.fullmatch(r"[01]([.,]\d+)?|2[.,]\d{3,}", text):
        return float(round(float(text.replace(",", ".")) * DAY))
    raise ValueError(text)


def days_of(cells: Iterable[object]) -> dict[object, int]:
    """For each cell with a date, the days since the first. Where day and month could be swapped,
    the reading with the fewest days between is taken."""
    dated = {cell: numbers for cell in cells if (numbers := _date_in(cell))}
    readings = []
    for swapped in (False, True):
        with contextlib.suppress(ValueError):
            days = {cell: _date(*numbers, swapped) for cell, numbers in dated.items()}
            # A spreadsheet may show a time past 24:00 as a date soon after the one it counts from.
            epochs = [
                epoch for epoch in _EPOCHS if any(0 <= (d - epoch).days < 9 for d in days.values())
            ]
            first = min([*days.values(), *epochs], default=date.min)
            readings.append({cell: (day - first).days for cell, day in days.items()})
    return min(readings, key=lambda days: max(days.values(), default=0), default={})


def _date_in(cell: object) -> tuple[int, int, int] | None:
    if isinstance(cell, date):
        return cell.year, cell.month, cell.day
    if (found := _CLOCK.fullmatch(_plain(cell))) and found["date"]:
        a, b, c = map(int, re.findall(r"\d+", found["date"]))
        return a, b, c
    return None


def _date(a: int, b: int, c: int, swapped: bool) -> date:
    year = c + 2000 * (c < 100)
    return date(a, b, c) if a > 31 else date(year, a, b) if swapped else date(year, b, a)


def duration_of(cell: object, unit: float = 1.0) -> float:
    """`unit` is the seconds of a bare number. May raise `ValueError`."""
    if not isinstance(cell, time | timedelta | date) and (
        found := _DURATION.fullmatch(_plain(cell))
    ):
        size = {"s": 1.0, "m": 60.0, "h": 3600.0}[found[2][0]] if found[2] else unit
        return float(found[1].replace(",", ".")) * size
    return seconds_of(cell)
