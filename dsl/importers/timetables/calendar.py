"""The services of a GTFS feed that run on a date."""

from __future__ import annotations

import contextlib
import re
from datetime import date
from functools import lru_cache

from dsl.files import refuse
from dsl.importers.timetables.feed import Feed, FeedTable

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@lru_cache(4096)
def date_of(text: str) -> date | None:
    """From 2019-03-12 or 20190312."""
    if found := re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)", text.strip()):
        with contextlib.suppress(ValueError):
            return date(*map(int, found.groups()))
    return None


def _date(row: FeedTable, column: str) -> date:
    return date_of(row[column]) or row.refuse(f"{column} must be a date such as 20190312")


class Calendar:
    def __init__(self, feed: Feed, day: date) -> None:
        if "calendar" not in feed and "calendar_dates" not in feed:
            refuse(feed.path, "has neither calendar.txt nor calendar_dates.txt")
        self.runs: dict[str, bool] = {}
        """For every service, whether it runs on the day."""
        self._covered: set[date] = set()
        for row in feed.rows(
            "calendar", "service_id", *_WEEKDAYS, "start_date", "end_date", optional=True
        ):
            start, end = _date(row, "start_date"), _date(row, "end_date")
            weekdays = [row.whole_number(weekday) == 1 for weekday in _WEEKDAYS]
            runs = start <= day <= end and weekdays[day.weekday()]
            self.runs[row["service_id"]] = runs or self.runs.get(row["service_id"], False)
            self._covered.update((start, end) * any(weekdays))
        for row in feed.rows(
            "calendar_dates", "service_id", "date", "exception_type", optional=True
        ):
            when, service, added = (
                _date(row, "date"),
                row["service_id"],
                row["exception_type"] == "1",
            )
            if not added and row["exception_type"] != "2":
                row.refuse("exception_type must be 1 or 2")
            self.runs[service] = added if when == day else self.runs.get(service, False)
            if added:
                self._covered.add(when)

    @property
    def coverage(self) -> str:
        if not self._covered:
            return "the feed covers no date"
        return f"the feed covers {min(self._covered)} to {max(self._covered)}"
