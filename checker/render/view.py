"""What a user asks to see, checked against the spec before any work is done."""

from __future__ import annotations

import contextlib
import math
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from checker.render.tracks import Tracks, back, both_ways, way_back
from checker.witness.result import Result
from dsl.errors import did_you_mean, reject
from dsl.importers.timetables.cells import duration_of
from dsl.model import Edge, Spec
from dsl.words import clock


class Along(NamedTuple):
    ends: tuple[str, str]
    way: list[Edge]


class View(NamedTuple):
    plan: bool = False
    speed: str | None = None
    along: Along | None = None
    station: str | None = None
    during: tuple[float, float] | None = None
    disturbed: Result | None = None
    """Runs to lay over those of the result."""
    periodic: tuple[Spec, Result] | None = None
    """The timetable whose copies are written out in the result. Figures are of its period."""

    @classmethod
    def of(
        cls,
        spec: Spec,
        plan: bool = False,
        speed: str | None = None,
        along: str | Sequence[str] | None = None,
        station: str | None = None,
        during: str | Sequence[float] | None = None,
    ) -> View:
        if plan and speed is not None:
            reject("speed", "does not go with `plan`: draw one at a time")
        return cls(
            plan,
            None if speed is None else _known(speed, spec.trains, "speed", "train"),
            None if along is None else _along(spec, along),
            None if station is None else _known(station, spec.stations, "station", "station"),
            None if during is None else _during(during),
        )


def _known(name: str, names: Collection[str], option: str, what: str) -> str:
    """As the spec spells it."""
    name = unicodedata.normalize("NFC", str(name))
    if name not in names and (name := name.strip()) not in names:
        reject(option, f"there is no {what} called {name}", did_you_mean(name, names))
    return name


def _along(spec: Spec, given: str | Sequence[str]) -> Along:
    places = {**spec.vertices, **spec.stations}
    if isinstance(given, str):
        # A name may have commas of its own.
        text = unicodedata.normalize("NFC", given)
        splits = [(text[:i], text[i + 1 :]) for i, char in enumerate(text) if char == ","]
        given = max(splits, key=lambda pair: sum(n.strip() in places for n in pair), default=())
    if not isinstance(given, Sequence) or len(given) != 2:
        reject("along", "must name two stations or vertices, as in Ash,Dover")
    first, last = (_known(name, places, "along", "station or vertex") for name in given)
    if first == last:
        reject("along", f"must name two places, but both are {first}")
    tracks = Tracks(spec)

    def leaving(place: str) -> list[Edge]:
        if place in spec.stations:
            return both_ways(sorted(spec.stations[place].edges))
        return [(place, other) for other in tracks.neighbours[place]]

    if not (way := tracks.shortest(leaving(first), set(map(back, leaving(last))))):
        hint = "a line runs over tracks that are joined, with no reversal"
        reject("along", f"there is no line from {first} to {last}", hint)
    for place in (last, first):  # Out to the far end of each platform.
        inside = set(leaving(place)) if place in spec.stations else set()
        while ahead := [e for e in tracks.onward(way[-1]) if e in inside and e not in way]:
            way.append(ahead[0])
        way = way_back(way)
    return Along((first, last), way)


def _during(given: str | Sequence[float]) -> tuple[float, float]:
    times = None
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if isinstance(given, str):
            start, end = map(str.strip, given.replace("…", "..").split(".."))
            given = duration_of(start) if start else 0.0, duration_of(end) if end else math.inf
        first, last = map(float, given)
        times = (first, last) if 0 <= first < math.inf and last >= 0 else None
    if times is None:
        reject("during", "must be a range of times, as in 07:00..09:00")
    if times[1] <= times[0]:
        start, end = (clock(time, short=True, digits=3) for time in times)
        hint = "for a time after midnight, count on: 24:10" if times[1] < times[0] else None
        reject("during", f"the time from {start} to {end} is empty", hint)
    return times
