"""The trains that a picture shows. What is costly is worked out only for those in view."""

from __future__ import annotations

import math
from bisect import bisect_left
from functools import cache, cached_property
from itertools import accumulate
from typing import TypeAlias

from checker.render.calls import StationCall, calls
from checker.render.colours import colours, paler
from checker.render.services import services
from checker.render.tracks import Tracks
from checker.witness.copies import as_solved, span_of, unrolled
from checker.witness.occupancy import Hold, holds
from checker.witness.result import Journey, Result
from checker.witness.sections import Sections
from checker.witness.trip import Trip, trips_of
from dsl.words import lap_name

TimeSpan: TypeAlias = tuple[float, float]

_SAMPLE = 24
_MOST_COPIES = 1500


class Traffic:
    """The journeys of the result must be traceable, and there must be one."""

    def __init__(self, tracks: Tracks, result: Result, during: TimeSpan | None = None) -> None:
        """A periodic timetable gets the copies that run `during` a time, or next to the first."""
        spec = as_solved(tracks.spec, result)
        self.tracks, self.period = tracks, spec.period
        self.services = services(spec, _in_turn(result))
        self.palette = colours(dict.fromkeys(self.services.values()))
        self.copies = {name: (name, 0) for name in result.trains}
        """For each name: the train, and how many periods later it runs."""
        if spec.period:
            laps = _laps(result, spec.period, during)
            spec, result, self.copies = unrolled(spec, result, laps, lap_name)
            self.services = {name: self.services[own] for name, (own, _) in self.copies.items()}
        self.spec, self.result, self.journeys = spec, result, _in_turn(result)
        self.sections = Sections(self.spec, result.added_vss)
        self.trips = cache(self._trips)
        self.holds = cache(self._holds)
        self.calls = cache(self._calls)

    def _trips(self, name: str) -> list[Trip]:
        return trips_of(self.spec, name, self.journeys[name])

    def _holds(self, name: str) -> dict[Trip, list[Hold]]:
        trips = self.trips(name)
        return dict(zip(trips, holds(self.sections, trips, self.result.moving_block)))

    def _calls(self, name: str) -> list[StationCall]:
        return calls(self.tracks, self.trips(name))

    @property
    def originals(self) -> list[str]:
        """The trains of the result. If it is periodic, they are those of one period."""
        return [name for name in self.journeys if not self.copies[name][1]]

    def colour(self, name: str) -> str:
        colour = self.palette[self.services[name]]
        return paler(colour) if self.copies[name][1] else colour

    def times(self, name: str) -> TimeSpan:
        """From a train's first blocking to its last."""
        (start, end), spec = span_of(self.journeys[name]), self.spec
        return start - spec.setup, end + spec.release + spec.buffer

    def between(self, start: float, end: float) -> list[str]:
        spans = ((name, *self.times(name)) for name in self.journeys)
        return [name for name, first, last in spans if first < end and start < last]

    def signalling(self, hold: Hold) -> tuple[float, float]:
        """The seconds before and after. There are none between parts on the same vehicles."""
        trip, spec = hold.trip, self.spec
        # A copy does not name the one before or after it if that is out of view.
        train = self.tracks.spec.trains[self.copies[trip.train.name][0]]
        takes_over = trip.before or train.formed_from is not None
        hands_over = trip.journey.then or train.forms is not None
        return (
            0.0 if takes_over and hold.claim <= trip.motion.start else spec.setup,
            0.0 if hands_over and hold.release == trip.motion.end else spec.release + spec.buffer,
        )

    def shared(self, hold: Hold) -> bool:
        """Whether other trains may be in its section too."""
        return self.result.moving_block and self.sections.breakable(hold.ttd)

    @cached_property
    def usual_hold(self) -> float:
        """For how many seconds a train blocks a place: the median, by length of track."""
        names = list(self.journeys)[:: len(self.journeys) // _SAMPLE + 1]
        held = (hold for name in names for own in self.holds(name).values() for hold in own)
        spans = sorted((hold.release - hold.claim, hold.end - hold.start) for hold in held)
        metres = list(accumulate(length for _, length in spans))
        return (spans[bisect_left(metres, metres[-1] / 2)][0] if spans else 0.0) + self.spec.gap


def _in_turn(result: Result) -> dict[str, Journey]:
    return dict(sorted(result.trains.items(), key=lambda item: item[1].run[0][0]))


def _laps(result: Result, period: float, during: TimeSpan | None) -> dict[str, list[int]]:
    spans = {name: span_of(journey) for name, journey in result.trains.items()}
    first, last = min(spans.values())[0] - period, max(end for _, end in spans.values()) + period
    ranges = [(first, last)]
    if during:  # An open end reaches as far as the first copies do.
        start = during[0] or min(first, during[1] - period)
        ranges.append((start, during[1] if during[1] < math.inf else max(last, start + period)))
    found: dict[str, list[int]] = {}
    for name, (enters, leaves) in spans.items():
        laps = (
            range(math.ceil((low - leaves) / period), math.floor((high - enters) / period) + 1)
            for low, high in ranges
        )
        found[name] = sorted(
            {0, *(k for own in laps for k in own[: _MOST_COPIES // len(spans) + 3])}
        )
    return found
