"""The working timetable, for reading and for spreadsheets."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypedDict

from checker.render.calls import Activity, StationCall, calls
from checker.render.tracks import Tracks
from checker.witness.result import Result
from checker.witness.route import track_name
from checker.witness.trip import trips_of
from dsl.files import PathLike, refuse
from dsl.importers.timetables.cells import FORMULA
from dsl.model import Spec
from dsl.saving import write_atomically
from dsl.words import clock, number, printable

COLUMNS = ("train", "place", "arrive", "depart", "platform")
_WORDS: dict[Activity, str] = {
    "enter": "enters at {}",
    "start": "starts at {}",
    "stop": "{}",
    "extra stop": "{} (extra stop)",
    "reverse": "reverses at {}",
    "wait": "waits at {}",
    "pass": "passes {}",
    "end": "ends at {}",
    "exit": "exits at {}",
}
_RISKY = re.compile(f"(^|;)(?={FORMULA})")
"""A spreadsheet that expects semicolons begins a cell after each of them."""


class Row(TypedDict):
    train: str
    station: str
    arrive: float | None
    depart: float | None
    activity: str
    platform: str | None
    dwell: float | None
    stock: str | None
    formed_from: str | None


def _workings(spec: Spec, result: Result) -> Iterator[list[StationCall]]:
    """The calls of each train, by the time at which it sets out."""
    tracks = Tracks(spec)
    for name, journey in sorted(result.trains.items(), key=lambda item: item[1].run[0][0]):
        yield calls(tracks, trips_of(spec, name, journey))


def _platform(call: StationCall) -> str | None:
    """By its ends or, if the train does not pass both, by the track under it."""
    if call.platform is None:
        return None
    if {*call.platform.vertices} <= {*call.trip.journey.route}:
        return call.platform.name
    return track_name(call.trip.spec.track_between[call.trip.route.edge_at(call.middle)].edges[0])


def _time(time: float | None) -> str:
    return "" if time is None else clock(time)


def in_words(spec: Spec, result: Result, passes: bool) -> Iterator[tuple[str, ...]]:
    """Rows under `COLUMNS`. Only the first of each train names it."""
    for working in _workings(spec, result):
        train = working[0].trip.train
        shown = (call for call in working if passes or call.activity not in ("pass", "wait"))
        for i, call in enumerate(shown):
            place = _WORDS[call.activity].format(call.place)
            if call.activity == "start" and train.formed_from is not None:
                place += f" from {train.formed_from}"
            if call.activity == "end" and train.forms is not None:
                place += f" and forms {train.forms}"
            times = _time(call.arrive), _time(call.depart)
            yield train.name * (not i), place, *times, _platform(call) or ""


def rows(spec: Spec, result: Result) -> list[Row]:
    return [
        Row(
            train=call.trip.train.name,
            station=call.place,
            arrive=call.arrive,
            depart=call.depart,
            activity=call.activity,
            platform=_platform(call),
            dwell=call.dwell or None,
            stock=call.trip.train.stock,
            formed_from=call.trip.train.formed_from if call.activity == "start" else None,
        )
        for working in _workings(spec, result)
        for call in working
    ]


def write_csv(path: PathLike, table: list[Row]) -> None:
    def cells(row: Row) -> Iterable[object]:
        times = {"arrive": _time(row["arrive"]), "depart": _time(row["depart"])}
        told = {**row, **times, "dwell": row["dwell"] and f"{number(row['dwell'])} s"}
        return (told[key] for key in Row.__annotations__)

    write_rows(path, [list(Row.__annotations__), *map(cells, table)])


def write_rows(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """As CSV, with no text that a spreadsheet would take for a formula."""
    if Path(path).suffix.lower() not in ("", ".csv"):
        refuse(path, "must end in .csv", "format")
    text = io.StringIO()
    csv.writer(text).writerows(
        [_RISKY.sub(r"\1'", printable(own)) if isinstance(own, str) else own for own in row]
        for row in rows
    )
    # Excel takes a file for UTF-8 only by its mark. Other programs trip over one.
    write_atomically(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())
