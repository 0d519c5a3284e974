"""The trains of a spreadsheet that has a header, and a row for each call."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

from dsl.errors import did_you_mean
from dsl.files import PathLike, refuse
from dsl.importers.account import Account, some
from dsl.importers.matching import Matcher
from dsl.importers.timetables.builder import Builder, Call, Working
from dsl.importers.timetables.cells import DAY, days_of, duration_of, is_blank, seconds_of, text_of
from dsl.importers.timetables.sheets import SheetRow, read_sheets
from dsl.importers.timetables.stops import Matches, given_matches
from dsl.importers.timetables.ways import CallingPoint
from dsl.words import clock, listed

_HEADINGS = {
    "train": ("trainno", "trainnumber", "trainname", "trainid", "zug", "zugnummer"),
    "station": ("stationname", "stop", "stopname", "place", "location", "bahnhof", "halt"),
    "arrive": ("arrival", "arrives", "arrivaltime", "arr", "ankunft", "an"),
    "depart": ("departure", "departs", "departuretime", "dep", "abfahrt", "ab"),
    "stock": ("rollingstock",),
    "dwell": ("dwelltime", "dwells", "dwellmin", "haltezeit"),
    "platform": ("track", "gleis"),
    "activity": (),
    "formedfrom": (),
}
_COLUMNS = {heading: key for key, others in _HEADINGS.items() for heading in (key, *others)}
_PASSES = ("pass", "passes", "wait", "waits")
_ACTIVITIES = (*_PASSES, "enter", "start", "stop", "extra stop", "reverse", "end", "exit")
_SHORT = 300.0
"""Seconds. A dwell of up to this many may be longer than the published stay."""
_NEEDED = ("train", "station", "arrive", "depart")


@dataclass(frozen=True)
class _Entry:
    row: SheetRow
    columns: Mapping[str, int]
    dwell_heading: str

    def __getitem__(self, key: str) -> object:
        i = self.columns.get(key, len(self.row.cells))
        return self.row.cells[i] if i < len(self.row.cells) else ""

    def text(self, key: str) -> str:
        return text_of(self[key])

    @property
    def activity(self) -> str:
        return self.text("activity").lower()

    def value(self, key: str, read: Callable[[object], float], example: str) -> float | None:
        try:
            return None if is_blank(self[key]) else read(self[key])
        except ValueError:
            self.refuse(key, f"{key} must be written like {example}, not `{self.text(key)[:40]}`")

    def dwell(self, stay: float) -> float:
        """1:30 is in hours and minutes, unless the heading or the stay says otherwise."""
        unit = 60.0 if re.search(r"(\b|_)min(s|utes?)?\b", self.dwell_heading) else 1.0
        seconds = self.value("dwell", partial(duration_of, unit=unit), "45 s or 2 min") or 0.0
        clocked = self.text("dwell").count(":") == 1
        minutes_first = re.search(r"(?<![h:m])m+:s", self.dwell_heading) or seconds > max(
            stay, _SHORT
        )
        return seconds / 60 if clocked and minutes_first else seconds

    def refuse(self, key: str, cause: str, hint: str | None = None) -> NoReturn:
        self.row.refuse(self.columns[key], cause, hint)


def _header(row: SheetRow) -> dict[str, int]:
    columns: dict[str, int] = {}
    for i, cell in enumerate(row.cells):
        text = unicodedata.normalize("NFKC", text_of(cell)).lower()
        if key := _COLUMNS.get(re.sub(r"[(\[].*|[\W_]", "", text)):
            columns.setdefault(key, i)
    return columns


def _entries(path: PathLike, names: Collection[str], account: Account) -> list[_Entry]:
    entries: list[_Entry] = []
    nearest: tuple[dict[str, int], SheetRow | None] = {}, None
    for rows in read_sheets(path, names):
        columns, heading = dict[str, int](), ""
        for row in rows:
            if (header := _header(row)).keys() >= {*_NEEDED}:
                columns, headings = header, [text_of(cell) for cell in row.cells]
                heading = headings[header["dwell"]].lower() if "dwell" in header else ""
                if others := [
                    text for i, text in enumerate(headings) if text and i not in header.values()
                ]:
                    account.left_out.append(f"the columns {some(others)}")
            elif columns:
                entries.append(_Entry(row, columns, heading))
            elif len(header) > len(nearest[0]):
                nearest = header, row
        if columns and not rows[0].sheet:
            break
    if not entries and nearest[1] and len(nearest[0]) > 1:
        missing = [key for key in _NEEDED if key not in nearest[0]]
        nearest[1].refuse(0, f"the header has no column {listed(missing, 'or')}")
    if not entries:
        refuse(path, f"has no rows under a header with the columns {listed(_NEEDED)}")
    return entries


def _without_passes(rows: list[tuple[_Entry, Call]]) -> tuple[list[_Entry], list[Call]]:
    """Of a station that a train passes, only the track is kept, with the call before it."""
    entries, calls = list[_Entry](), list[Call]()
    for entry, call in rows:
        if entry.activity not in _PASSES or call.place.border:
            entries.append(entry)
            calls.append(call)
        elif calls:
            calls[-1] = replace(calls[-1], via=calls[-1].via + call.via)
    return entries, calls


class Spreadsheet:
    def __init__(self, path: PathLike, builder: Builder, given: Mapping[str, str]) -> None:
        self.builder, self.spec, self.account = builder, builder.spec, builder.account
        self.trains: dict[str, list[_Entry]] = defaultdict(list)
        train = ""
        entries = _entries(path, self.spec.stations, self.account)
        self._days = days_of(entry[key] for entry in entries for key in ("arrive", "depart"))
        for entry in entries:
            # An empty cell repeats the one above, as a merged one does.
            train = entry.text("train") or train
            if not entry.text("station"):
                if not all(is_blank(entry[key]) for key in ("arrive", "depart")):
                    entry.refuse("station", "this row has a time, but no station")
                continue
            if not train:
                entry.refuse("train", "this row has no train")
            self.trains[train].append(entry)
        self._borders = {name for name, vertex in self.spec.vertices.items() if vertex.border}
        stops = dict.fromkeys(e.text("station") for own in self.trains.values() for e in own)
        self._given = given_matches(given, stops)
        self._places = [*self.spec.stations, *sorted(self._borders - self.spec.stations.keys())]
        self._matches = Matches(stops, self._places, self._given)
        if odd := {entry.activity for entry in entries} - {"", *_ACTIVITIES}:
            self.account.assumed.append(f"the activities {some(sorted(odd))} are stops")
        if respelt := [f"{a} as {b}" for a, b in self._matches.found.items() if a != b]:
            self.account.read.append(some(respelt, 200))

    def workings(self) -> Iterator[Working]:
        for train, entries in self.trains.items():
            entries = [entry for entry in entries if self._given.get(entry.text("station")) != ""]
            rows = list(zip(entries, self._in_time(train, entries)))
            entries, calls = _without_passes(rows)
            if not calls[1:]:
                self.account.left_out.append(f"{train}, which has fewer than two calls")
                continue
            places = tuple(call.place for call in calls)
            for entry, place in zip(entries[1:-1], places[1:-1]):
                if place.border:
                    entry.refuse(
                        "station",
                        f"{place.name} is a border, but {train} has calls before and after",
                    )
            if (reached := self.builder.ways.follow(places)[0]) < len(places):
                way = f"from {places[reached - 1].name} to {places[reached].name}"
                entries[reached].refuse("station", f"the network has no way for {train} {way}")
            source = entries[0].text("formedfrom") or None
            if source is not None and source not in self.trains:
                cause = f"{train} is formed from {source}, which has no rows"
                entries[0].refuse("formedfrom", cause, did_you_mean(source, self.trains))
            stock = self._stock(train, [entry for entry, _ in rows])
            yield Working(train, tuple(calls), stock, formed_from=source)

    def _stock(self, train: str, entries: list[_Entry]) -> str | None:
        named = [entry for entry in entries if not is_blank(entry["stock"])]
        known = Matcher(self.builder.lengths)
        kinds = [
            [*known.candidates(entry.text("stock")), entry.text("stock")][0] for entry in named
        ]
        for entry, kind in zip(named, kinds):
            if kind != kinds[0]:
                entry.refuse("stock", f"{train} has the stock {kinds[0]} in an earlier row")
        return next(iter(kinds), None)

    def _in_time(self, train: str, entries: list[_Entry]) -> Iterator[Call]:
        """A time that falls back by over twelve hours is on the next day."""
        latest = 0.0
        for entry in entries:
            times = []
            for key in ("arrive", "depart"):
                if (time := entry.value(key, seconds_of, "08:05 or 08:05:30")) is not None:
                    time += DAY * self._days.get(entry[key], 0)
                    time += DAY * max(round((latest - time) / DAY), 0)
                    if time < latest:
                        entry.refuse(
                            key, f"{train} goes back in time, from {clock(latest)} to {clock(time)}"
                        )
                    latest = time
                times.append(time)
            arrive, depart = times
            stay = math.inf if arrive is None or depart is None else depart - arrive
            call = Call(self._place(entry), arrive, depart, entry.dwell(stay))
            if entry.activity:
                call = replace(call, reverses=entry.activity == "reverse")
            yield self._on_platform(entry, call)

    def _place(self, entry: _Entry) -> CallingPoint:
        stop, matches = entry.text("station"), self._matches
        if stop in matches.ambiguous:
            entry.refuse("station", matches.ambiguous[stop], 'choose with --match "STOP=STATION"')
        if (name := matches.found.get(stop)) is None:
            hint = (
                did_you_mean(stop, self._places)
                or f'give --match "{stop}=STATION", or "{stop}=" to skip it'
            )
            entry.refuse("station", f"the network has no station or border called {stop}", hint)
        at_border = entry.activity in ("enter", "exit") and name in self._borders
        return CallingPoint(name, at_border or name not in self.spec.stations)

    def _on_platform(self, entry: _Entry, call: Call) -> Call:
        """A platform is named by a vertex or a track of the station, or is a station of its own."""
        if call.place.border or is_blank(entry["platform"]):
            return call
        platform, station = entry.text("platform"), self.spec.stations[call.place.name]
        vertices = tuple(re.split(r" (?:--|->) ", platform))
        if {*vertices} <= {vertex for edge in station.edges for vertex in edge}:
            return replace(call, via=vertices)
        if (own := f"{station.name} {platform}") in self.spec.stations:
            return replace(call, place=CallingPoint(own))
        self.account.left_out.append(
            f"the platforms at {station.name}, which name none of its vertices"
        )
        return call
