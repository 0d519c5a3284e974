"""Where a train enters, stops, passes and leaves: the rows of a working timetable."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Literal, TypeAlias

from checker.render.tracks import Platform, Tracks
from checker.witness.motion import TOLERANCE
from checker.witness.trip import Trip

Activity: TypeAlias = Literal[
    "enter", "start", "stop", "extra stop", "reverse", "wait", "pass", "end", "exit"
]

_ONE_PASS = 1000.0
"""Metres. Two platforms of a station that follow this closely are passed in one go."""


@dataclass(frozen=True)
class StationCall:
    trip: Trip
    activity: Activity
    place: str
    """A station or a border."""
    arrive: float | None
    depart: float | None
    middle: float = 0.0
    """Where the middle of the train is on its route."""
    platform: Platform | None = None
    dwell: float = 0.0
    """The least that the spec asks for."""

    @property
    def time(self) -> float:
        return (self.depart or 0.0) if self.arrive is None else self.arrive


def calls(tracks: Tracks, trips: Sequence[Trip]) -> list[StationCall]:
    """For the parts of one journey."""
    train, first, last = trips[0].train, trips[0], trips[-1]
    found: list[StationCall] = []
    dwells = (stop.dwell for stop in train.stops)
    for trip in trips:
        stops = [
            replace(call, dwell=0.0 if call.activity == "extra stop" else next(dwells, 0.0))
            for call in _stops(tracks, trip)
        ]
        found += sorted([*stops, *_passes(tracks, trip, stops)], key=lambda call: call.time)
    if not train.starts:
        found.insert(
            0, StationCall(first, "enter", first.journey.route[0], None, first.motion.start)
        )
    if not train.ends:
        found.append(StationCall(last, "exit", last.journey.route[-1], last.motion.end, None))
    return found


def _at(tracks: Tracks, trip: Trip, station: str, position: float) -> Platform | None:
    platforms = tracks.platforms_on.get(trip.route.edge_at(position), ())
    return next((platform for platform in platforms if platform.station == station), None)


def _stops(tracks: Tracks, trip: Trip) -> Iterator[StationCall]:
    train = trip.train
    for i, halt in enumerate(trip.halts):
        middle = trip.motion.front(halt.arrive) - train.length / 2
        platform = _at(tracks, trip, halt.station, middle)
        call = StationCall(trip, "stop", halt.station, halt.arrive, halt.depart, middle, platform)
        if train.starts and not trip.before and not i:
            yield replace(call, activity="start", arrive=None)
        elif trip.ends and i == len(trip.halts) - 1:
            then = trip.journey.then
            yield (
                replace(call, activity="reverse")
                if then
                else replace(call, activity="end", depart=None)
            )
        else:
            yield replace(call, activity="extra stop") if halt.extra else call


def _passes(tracks: Tracks, trip: Trip, stops: Sequence[StationCall]) -> Iterator[StationCall]:
    """With no stop to make. A train that has to stand there all the same waits."""
    route, motion, half = trip.route, trip.motion, trip.train.length / 2
    visits: dict[str, list[list[tuple[float, float]]]] = {}
    for edge, span in zip(route.edges, pairwise(route.offsets)):
        for name in tracks.stations_on(edge):
            own = visits.setdefault(name, [])
            if not own or span[0] > own[-1][-1][1] + _ONE_PASS:
                own.append([])
            own[-1].append(span)
    made = [(call.place, call.middle) for call in stops]
    if trip.before and trip.before.halts:
        made.append((trip.before.halts[-1].station, motion.front(motion.start) - half))
    stands = list(_stands(trip)) if visits else []
    for name, spans in ((name, spans) for name, own in visits.items() for spans in own):
        start, end = spans[0][0], spans[-1][1]
        if any(place == name and start <= middle <= end for place, middle in made):
            continue
        waits = [stand for stand in stands if _at(tracks, trip, name, stand[0] - half)]
        if waits := [stand for stand in waits if start <= stand[0] - half <= end]:
            middle = waits[0][0] - half
            platform = _at(tracks, trip, name, middle)
            yield StationCall(trip, "wait", name, waits[0][1], waits[-1][2], middle, platform)
        elif motion.front(motion.start) <= (middle := (start + end) / 2) < motion.front(motion.end):
            on = min((sum(span) / 2 for span in spans), key=lambda at: abs(at - middle))
            time = motion.front_passes(middle)
            yield StationCall(trip, "pass", name, None, time, on, _at(tracks, trip, name, on))


def _stands(trip: Trip) -> Iterator[tuple[float, float, float]]:
    """The front, and from when to when."""
    for still, group in groupby(trip.motion.run, key=lambda point: point[2] <= TOLERANCE):
        first, *_, last = [*group] * 2
        if still and last[0] - first[0] >= 1:
            yield first[1], first[0], last[0]
