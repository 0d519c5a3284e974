"""How full a line is, as in UIC leaflet 406: the trains are pushed together until they touch."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from checker.planning.places import Places, Spot, Use
from checker.solvers.clock import Clock
from checker.solvers.lp import Program
from checker.witness.motion import TOLERANCE
from dsl.errors import RailcheckError, reject

_AHEAD = 3
"""A use of a place waits for so many before it, in case the nearest are of its own vehicles."""


class Headway(NamedTuple):
    leader: str
    follower: str
    seconds: float
    section: str | None
    """The critical one. None if the two share no section."""


@dataclass(frozen=True)
class Occupancy:
    """Of one line, in one direction or, on single track, in both."""

    line: tuple[str, str]
    seconds: float
    """The least period with which the trains could repeat."""
    span: float
    """The seconds that they have."""
    headways: tuple[Headway, ...]
    shifts: Mapping[str, float] = field(repr=False)
    """By how much compression moves each train."""

    @property
    def rate(self) -> float:
        return self.seconds / self.span

    def to_json(self) -> dict[str, Any]:
        headways = [own._replace(seconds=round(own.seconds, 2))._asdict() for own in self.headways]
        figures = {"seconds": round(self.seconds, 2), "rate": round(self.rate, 5)}
        return {"line": list(self.line), **figures, "span": self.span, "headways": headways}


class Compression:
    def __init__(
        self, places: Places, sections: Collection[int], during: tuple[float, float] | None
    ) -> None:
        """Of the trains that enter these sections, within a time if that is given."""
        self._places, self._during, self._period = places, during, places.spec.period or 0.0
        entries = {name: _entry(places, name, sections) for name in places.held}
        start, end = (0.0, math.inf) if self._period or not during else during
        self.entries = {n: t for n, t in entries.items() if t is not None and start <= t < end}
        ends = {v for p in places.sections.pieces if p.section in sections for v in p.edge}
        self._spots = {
            spot: own
            for spot, uses in places.uses.items()
            if spot.section in sections or spot.vertex in ends
            if (own := [use for use in uses if use.train in self.entries])
        }

    def occupancy(self, line: tuple[str, str]) -> Occupancy:
        seconds, shifts = self._compressed()
        return Occupancy(line, seconds, self._span(), tuple(self._headways()), shifts)

    def _span(self) -> float:
        """With no period or range, each train has the mean time between two entries."""
        start, end = self._during or (0.0, math.inf)
        if self._period or end < math.inf:
            return self._period or end - start
        times = sorted(self.entries.values())
        if not times[1:] or times[-1] == times[0]:
            hint = "give a range, such as --during 07:00..09:00, or the spec a `period`"
            reject("during", "is needed for a rate, as no time passes between the trains", hint)
        return (times[-1] - times[0]) * len(times) / (len(times) - 1)

    def _lack(self, spot: Spot, leader: Use, follower: Use) -> float:
        """By how much the follower's first copy must be later, to come after the leader."""
        return leader.release + self._places.spacing(spot, leader, follower, 0.0) - follower.claim

    def _round(self, uses: list[Use]) -> list[tuple[Use, int]]:
        """In their order, each with the lap that brings it into one and the same period."""
        period = self._period
        laps = [(own, -math.floor(own.claim / period) if period else 0) for own in uses]
        return sorted(laps, key=lambda own: (own[0].claim + own[1] * period, own[0].release))

    def _orders(self) -> dict[tuple[str, str, int], float]:
        """For a leader, a follower and the periods between them: the least difference of shifts."""
        found: dict[tuple[str, str, int], float] = defaultdict(lambda: -math.inf)
        for spot, uses in self._spots.items():
            ring = self._round(uses)
            for i, (leader, lap) in enumerate(ring):
                for k in range(i + 1, i + 1 + min(_AHEAD, len(ring))):
                    follower, laps = (
                        ring[k % len(ring)][0],
                        ring[k % len(ring)][1] + k // len(ring) - lap,
                    )
                    if not self._places.same_vehicles(spot, leader.train, follower.train, laps):
                        lack = self._lack(spot, leader, follower)
                        if self._period or not laps:  # The witness keeps this, but for rounding.
                            lack = min(lack, laps * self._period)
                        key = leader.train, follower.train, laps
                        found[key] = max(found[key], lack)
        return {key: lack for key, lack in found.items() if lack > -math.inf}

    def _compressed(self) -> tuple[float, dict[str, float]]:
        if not (orders := self._orders()):
            return 0.0, dict.fromkeys(self.entries, 0.0)
        program, trains = Program(), self._places.spec.trains
        period = program.variable(0.0, math.inf)
        # Of the patterns with the least period, the one in which every train is earliest.
        origin, weight = min(self.entries.values()), 1e-4 / len(self.entries) ** 2
        shift = {name: program.variable(origin - t, math.inf) for name, t in self.entries.items()}
        for variable, cost in ((period, 1 / weight), *((own, 1.0) for own in shift.values())):
            program.cost(variable, cost)

        def keep(leader: str, follower: str, laps: int, lack: float) -> None:
            later = 0.0, [(shift[follower], 1.0), (period, float(laps))]
            program.keep((0.0, [(shift[leader], 1.0)]), later, lack, 0.0)

        for key, lack in orders.items():
            keep(*key, lack)
        for before, after in ((n, str(trains[n].forms)) for n in shift if trains[n].forms in shift):
            laps = self._places.turnround_laps(before, after)
            keep(before, after, laps, laps * self._period)
            keep(after, before, -laps, -laps * self._period)
        if not (optimum := program.solve(Clock(math.inf))):
            raise RailcheckError("the trains of a valid witness could not be compressed")
        return optimum.steps[period], {name: optimum.steps[own] for name, own in shift.items()}

    def _headways(self) -> Iterator[Headway]:
        period, entries = self._period, self.entries
        laps = {name: -math.floor(time / period) if period else 0 for name, time in entries.items()}
        order = sorted(laps.items(), key=lambda own: entries[own[0]] + own[1] * period)
        order += [(name, lap + 1) for name, lap in order[:1] if period]
        used: dict[str, dict[Spot, list[Use]]] = defaultdict(lambda: defaultdict(list))
        for spot, use in ((spot, p) for spot, own in self._spots.items() for p in own):
            used[use.train][spot].append(use)
        for (leader, lap), (follower, later) in pairwise(order):
            lack, critical = entries[leader] - entries[follower], None
            for spot, first in ((s, p) for s, own in used[leader].items() for p in own):
                if self._places.same_vehicles(spot, leader, follower, later - lap):
                    continue
                for then in used[follower].get(spot, ()):
                    follows = then.claim + (later - lap) * period >= first.claim
                    if follows and (own := self._lack(spot, first, then)) > lack + TOLERANCE:
                        lack, critical = own, self._places.name(spot)
            yield Headway(leader, follower, entries[follower] - entries[leader] + lack, critical)


def _entry(places: Places, name: str, sections: Collection[int]) -> float | None:
    """When its front comes into one of the sections, or it appears there."""
    inside = (hold for part in places.held[name] for hold in part if hold.section in sections)
    if (hold := next(inside, None)) is None:
        return None
    motion, place = hold.trip.motion, hold.offset + hold.start
    return motion.start if place <= motion.run[0][1] else motion.front_passes(place)
