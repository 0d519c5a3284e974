"""The trains of one day of a GTFS feed, as far as they call at a network's stations."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, pairwise
from typing import NamedTuple

from dsl.files import PathLike, refuse
from dsl.importers.account import Account, clean, some
from dsl.importers.earth import Place as Position
from dsl.importers.earth import distance
from dsl.importers.matching import Matcher
from dsl.importers.timetables.builder import Call, Working
from dsl.importers.timetables.calendar import Calendar
from dsl.importers.timetables.feed import Feed, FeedTable
from dsl.importers.timetables.stops import Matches, given_matches
from dsl.importers.timetables.ways import CallingPoint, Reachability
from dsl.series import MOST_IN_SERIES
from dsl.words import clock, counted

_RAIL = {2, *range(100, 118)}
_URBAN = {0, 1, 5, 7, 12, *range(300, 600), *range(900, 907), 1400}
"""Route types that count only in a feed with no railway."""
_REPLACEMENT_BUS = re.compile(r"(?i)(bus|sev)(\b|\d)")
_LONGEST_DWELL = 60.0
"""Seconds. A longer published stop may be cut to this."""
_BESIDE = 1000.0
"""Metres by which the place of a stop may be off."""
_SAME_STATION = 10_000.0
"""Metres between two stops of one name, beyond which they are two stations."""
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")
_EVERY = 50_000


class _Stop(NamedTuple):
    name: str
    parent: str
    position: Position | None


class _Visit(NamedTuple):
    sequence: int
    stop: str
    arrive: float | None
    depart: float | None
    closed: bool
    """Nobody gets on or off."""


@dataclass
class _Trip:
    name: str
    visits: list[_Visit] = field(default_factory=list)
    repeats: list[tuple[float, float, int]] = field(default_factory=list)
    """The first departure, the seconds between two, and their number."""


class Gtfs:
    def __init__(
        self, path: PathLike, day: date, account: Account, report: Callable[[str], None]
    ) -> None:
        self.feed, self.day, self.account, self.report = Feed(path), day, account, report
        self.stops = {
            row["stop_id"]: _stop(row) for row in self.feed.rows("stops", "stop_id", "stop_name")
        }
        self.trips = self._trips()
        self._stop_times()
        self._frequencies()

    def _trips(self) -> dict[str, _Trip | None]:
        """None for one that is no train of the day."""
        routes = {
            row["route_id"]: (
                row.whole_number("route_type"),
                row["route_short_name"] or row["route_long_name"],
            )
            for row in self.feed.rows("routes", "route_id", "route_type")
        }
        wanted = _RAIL if any(kind in _RAIL for kind, _ in routes.values()) else _URBAN
        self.report("reading the calendar")
        calendar, others = Calendar(self.feed, self.day), 0
        trips: dict[str, _Trip | None] = {}
        for row in self.feed.rows("trips", "route_id", "service_id", "trip_id"):
            kind, line = row.referred("route_id", routes, "routes.txt")
            runs = row.referred("service_id", calendar.runs, "the calendar")
            train = kind in wanted and not _REPLACEMENT_BUS.match(line)
            own = row["trip_short_name"]
            called = f"{line} {own}" if own.isdigit() and own not in line else own or line
            trips[row["trip_id"]] = (
                _Trip(clean(called) or clean(row["trip_id"])) if runs and train else None
            )
            others += runs and not train
        if not (count := sum(trip is not None for trip in trips.values())):
            refuse(self.feed.path, f"has no train on {self.day}: {calendar.coverage}", "date")
        self.account.read.append(f"{counted(count + others, 'trip')} on the service day {self.day}")
        self.account.left_out += [f"{counted(others, 'trip')} by bus or the like"] * bool(others)
        return trips

    def _stop_times(self) -> None:
        columns = "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"
        for count, row in enumerate(self.feed.rows("stop_times", *columns)):
            if not count % _EVERY:
                self.report(f"{count} stop times read")
            trip = row.referred("trip_id", self.trips, "trips.txt")
            if trip:
                row.referred("stop_id", self.stops, "stops.txt")
                times = _time(row, "arrival_time"), _time(row, "departure_time")
                closed = row["pickup_type"] == row["drop_off_type"] == "1"
                sequence = row.whole_number("stop_sequence")
                trip.visits.append(_Visit(sequence, row["stop_id"], *times, closed))

    def _frequencies(self) -> None:
        columns = "trip_id", "start_time", "end_time", "headway_secs"
        for row in self.feed.rows("frequencies", *columns, optional=True):
            trip = row.referred("trip_id", self.trips, "trips.txt")
            start, end, every = (
                _time(row, "start_time"),
                _time(row, "end_time"),
                row.whole_number("headway_secs"),
            )
            if start is None or end is None or every <= 0:
                row.refuse("a frequency needs a start_time, an end_time and a headway_secs above 0")
            if (count := math.ceil((end - start) / every)) > MOST_IN_SERIES:
                row.refuse(f"this is more than the limit of {MOST_IN_SERIES} trains in a series")
            if trip:
                trip.repeats.append((start, every, count))

    def _name(self, stop: str) -> str:
        """That of its station, if it has one."""
        return self.stops.get(self.stops[stop].parent, self.stops[stop]).name or stop

    def _stations(
        self, used: Collection[str], ways: Reachability, given: Mapping[str, str]
    ) -> dict[str, str]:
        """For each stop that is on the network."""
        by_id = {stop: station for stop, station in given.items() if stop in self.stops}
        by_name = {stop: station for stop, station in given.items() if stop not in by_id}
        known = {name for stop, own in self.stops.items() for name in (self._name(stop), own.name)}
        chosen, matcher = given_matches(by_name, known) | by_id, Matcher(ways.spec.stations)
        groups: dict[str, list[str]] = defaultdict(list)
        for stop in used:
            names = self._name(stop), self.stops[stop].name
            picked = (key for key in (stop, self.stops[stop].parent) if key in by_id)
            fitting = (name for name in names if name in chosen or matcher.candidates(name))
            groups[next(chain(picked, fitting), names[0])].append(stop)
        matches = Matches(groups, ways.spec.stations, chosen)
        picked_at = {matches.found.get(key): self.stops[key].position for key in by_id}
        for name in matches.found.keys() - chosen.keys():
            if picked_place := picked_at.get(matches.found[name]):
                groups[name] = [s for s in groups[name] if not self._far(s, picked_place)]
            places = (place for stop in groups[name] if (place := self.stops[stop].position))
            if (first := next(places, None)) and any(self._far(s, first) for s in groups[name]):
                del matches.found[name]
                matches.ambiguous[name] = (
                    f"the stops {some(groups[name])} are all called {name}, but lie far apart"
                )
        matches.tell(self.account)
        return {
            stop: station
            for name, station in matches.found.items()
            for stop in groups.get(name, ())
        }

    def _far(self, stop: str, place: Position) -> bool:
        return distance(self.stops[stop].position or place, place) > _SAME_STATION

    def workings(self, ways: Reachability, given: Mapping[str, str]) -> Iterator[Working]:
        trips = [trip for trip in self.trips.values() if trip]
        for trip in trips:
            trip.visits = _calls(sorted(trip.visits, key=lambda visit: visit.sequence))
        used = dict.fromkeys(visit.stop for trip in trips for visit in trip.visits)
        stations = self._stations(used, ways, given)
        found, backwards, touching, beside = list[Working](), list[str](), 0, Counter[str]()
        for trip in trips:
            near = [i for i, visit in enumerate(trip.visits) if visit.stop in stations]
            beside.update(
                self._name(v.stop)
                for i in near
                for v in trip.visits[max(i - 1, 0) : i + 2]
                if v.stop not in stations
            )
            parts = [part for part in self._parts(trip, near, stations, ways) if part[1:]]
            touching += bool(near and not parts)
            for part in parts:
                times = [t for call in part for t in (call.arrive, call.depart) if t is not None]
                if times == sorted(times):
                    found += _repeated(trip, part)
                else:
                    backwards.append(trip.name)
        self._tell({self._name(s) for s in used if s not in stations}, beside, touching, backwards)
        alike = Counter((w.calls, w.every) for w in found)
        if coupled := [w.name for w in found if alike[w.calls, w.every] > 1]:
            self.account.assumed.append(
                f"trips with the same calls and times are not coupled: {some(coupled)}"
            )
        return _told_apart(found)

    def _parts(
        self, trip: _Trip, near: list[int], stations: Mapping[str, str], ways: Reachability
    ) -> Iterator[list[Call]]:
        """It leaves the network for a stop that cannot lie on the way to its next call there."""
        part: list[Call] = []
        for before, i in zip([None, *near], near):
            visit = _timed(trip.visits, i) if i in (near[0], near[-1]) else trip.visits[i]
            place = CallingPoint(stations[visit.stop])
            if before is not None and i > before + 1:
                positions = [self.stops[v.stop].position for v in trip.visits[before : i + 1]]
                steps = (distance(a, b) if a and b else 0.0 for a, b in pairwise(positions))
                if sum(steps) > ways.distance(part[-1].place, place) + _BESIDE:
                    yield part
                    part = []
            stay = visit.depart - visit.arrive if visit.arrive is not None and visit.depart else 0.0
            part.append(
                Call(place, visit.arrive, visit.depart, min(max(stay, 0.0), _LONGEST_DWELL))
            )
        yield part

    def _tell(
        self, unmatched: set[str], beside: Counter[str], touching: int, backwards: list[str]
    ) -> None:
        left_out = self.account.left_out
        if unmatched:
            names = [
                *(name for name, _ in beside.most_common()),
                *sorted(unmatched - beside.keys()),
            ]
            left_out.append(f"{counted(len(unmatched), 'stop')} with no station: {some(names, 12)}")
        if touching:
            left_out.append(
                f"{counted(touching, 'trip')} with no two calls in a row on the network"
            )
        if backwards:
            left_out.append(f"trips whose time runs backwards: {some(backwards)}")
        self.account.assumed.append(
            "a train starts at its first call on the network and ends at its last, and dwells"
            f" as published, up to {_LONGEST_DWELL:.0f} s"
        )


def _stop(row: FeedTable) -> _Stop:
    position = None
    with contextlib.suppress(ValueError):
        position = float(row["stop_lat"]), float(row["stop_lon"])
    known = position and all(map(math.isfinite, position))
    return _Stop(clean(row["stop_name"]), row["parent_station"], position if known else None)


def _time(row: FeedTable, column: str) -> float | None:
    if not row[column]:
        return None
    if not (found := _TIME.fullmatch(row[column])):
        row.refuse(f"{column} must be a time such as 08:05:00, not `{row[column][:40]}`")
    return 3600.0 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def _calls(visits: list[_Visit]) -> list[_Visit]:
    """Without the places that it only passes."""
    ends = visits[:1] + visits[-1:]
    return [v for v in visits if not v.closed or v.arrive != v.depart or v in ends]


def _timed(visits: list[_Visit], i: int) -> _Visit:
    """A call with no times lies evenly between the nearest that have some."""
    times = {k: t for k, v in enumerate(visits) for t in (v.arrive, v.depart) if t is not None}
    before, after = (
        max((k for k in times if k <= i), default=i),
        min((k for k in times if k >= i), default=i),
    )
    if i in (before, after):
        return visits[i]
    time = float(
        round(times[before] + (times[after] - times[before]) * (i - before) / (after - before))
    )
    return visits[i]._replace(arrive=time, depart=time)


def _repeated(trip: _Trip, calls: list[Call]) -> Iterator[Working]:
    """With frequencies, its own times give only the intervals."""
    if not trip.repeats:
        yield Working(trip.name, tuple(calls))
    first = next((t for v in trip.visits for t in (v.depart, v.arrive) if t is not None), 0.0)
    for start, every, count in (repeat for repeat in trip.repeats if repeat[2] > 0):
        moved = (
            replace(
                call,
                arrive=_later(call.arrive, start - first),
                depart=_later(call.depart, start - first),
            )
            for call in calls
        )
        yield Working(trip.name, tuple(moved), every=every, count=count)


def _later(time: float | None, seconds: float) -> float | None:
    return None if time is None else time + seconds


def _told_apart(workings: list[Working]) -> Iterator[Working]:
    """In order of time. Those that share a name get their first time added to it."""

    def start(working: Working) -> float:
        times = (t for call in working.calls for t in (call.depart, call.arrive) if t is not None)
        return next(times, 0.0)

    counts = Counter(working.name for working in workings)
    for working in sorted(workings, key=start):
        shared = counts[working.name] > 1
        yield replace(working, name=working.name + f" {clock(start(working))[:-3]}" * shared)
