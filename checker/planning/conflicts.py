"""Every clash of the trains as they are requested. It says what to look at, and is no verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from typing import Any

from checker.planning.places import Places, Spot, Use
from checker.planning.wishes import Wishes
from checker.railway.parts import whole
from checker.railway.problem import problem_of
from checker.search.witnesses import journeys
from checker.solvers.clock import Clock
from checker.witness.copies import closures_between
from checker.witness.fault import Fault
from checker.witness.journeys import journey_faults
from checker.witness.motion import TOLERANCE
from checker.witness.replay import requirement_faults
from checker.witness.result import Result
from checker.witness.route import track_name
from checker.witness.stops import turnround_faults
from dsl.model import Spec
from dsl.words import periods_on


@dataclass(frozen=True)
class Collision:
    """One line of the list. What does not apply to its kind is None."""

    kind: str
    trains: tuple[str, ...]
    place: str | None
    start: float | None
    end: float | None
    seconds: float | None
    text: str
    mark: Fault = field(repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        times = {"from": self.start, "to": self.end, "seconds": self.seconds}
        rounded = {key: None if own is None else round(own, 2) for key, own in times.items()}
        told = {"trains": list(self.trains), "place": self.place, **rounded}
        return told | {"kind": self.kind, "text": self.text}


def find_conflicts(spec: Spec, clock: Clock) -> tuple[list[Collision], Result]:
    """By time, with the runs that have them. Optional trains are left out."""
    trips = Wishes(problem_of(spec), clock).trips
    runs = Result("conflicts", "feasible", trains=journeys(trips))
    places, late = Places(spec, runs), dict[str, float]()
    for name, trip in trips.items():
        late[whole(name)] = max(late.get(whole(name), 0.0), trip.overdue)
    found = [*_between_trains(places), *_with_closures(places)]
    for name in (name for name in spec.trains if name not in spec.optional):
        if name not in runs.trains:
            found.append(_of(Fault("route", f"{name} has no route that it can drive.", (name,))))
        elif fault := next(iter(journey_faults(places.trips[name])), None):
            found.append(_of(fault, "request", late[name] if late[name] > TOLERANCE else None))
    found += map(_of, (*turnround_faults(spec, places.trips), *requirement_faults(spec, runs)))
    return sorted(found, key=lambda own: (own.start or 0.0, own.trains)), runs


def _of(fault: Fault, kind: str = "", seconds: float | None = None) -> Collision:
    place, time = fault.edge and track_name(fault.edge), fault.time
    return Collision(
        kind or fault.rule, fault.trains, place, time, time, seconds, fault.message, fault
    )


def _collision(
    kind: str,
    trains: tuple[str, ...],
    place: str,
    times: tuple[float, float],
    text: str,
    at: Use,
) -> Collision:
    """`at` is a use of the first train."""
    edge = at.trip.route.edge_at(at.position + TOLERANCE)
    mark = Fault(kind, text, trains, times[0], edge, at.position)
    return Collision(kind, trains, place, *times, times[1] - times[0], text, mark)


def _between_trains(places: Places) -> Iterator[Collision]:
    """The largest overlap of two trains on each unbroken stretch that they share."""

    @cache
    def stretches(one: str, other: str) -> dict[int, int]:
        """For each section of a train, how many before it the other has not."""
        own, theirs = (
            [hold.section for part in places.held[name] for hold in part] for name in (one, other)
        )
        shared = set(theirs)
        return dict(zip(own, accumulate(section not in shared for section in own)))

    worst: dict[tuple[object, ...], Collision] = {}
    for spot, uses in places.uses.items():
        for first, then, laps, times in _overlaps(places, spot, uses):
            one, other, later = min(
                (first.train, then.train, laps), (then.train, first.train, -laps)
            )
            key = one, other, later, spot.vertex or stretches(one, other).get(spot.section)
            if key not in worst or times[1] - times[0] > (worst[key].seconds or 0) + TOLERANCE:
                text = f"{periods_on(then.train, laps)} is too close to {first.train}."
                names = first.train, then.train
                worst[key] = _collision(spot.kind, names, places.name(spot), times, text, first)
    return iter(worst.values())


def _overlaps(
    places: Places, spot: Spot, uses: list[Use]
) -> Iterator[tuple[Use, Use, int, tuple[float, float]]]:
    """Two uses, by how many periods the second is later, and the first's time in both."""
    spec, period = places.spec, places.spec.period or 0.0
    reach = spec.gap + max(vertex.throw + vertex.headway for vertex in spec.vertices.values())
    longest = max(own.release - own.claim for own in uses) + reach
    rounds = range(math.ceil(longest / period) + 1 if period else 1)
    firsts = [(own, -math.floor(own.claim / period) if period else 0) for own in uses]
    firsts.sort(key=lambda copy: copy[0].claim + copy[1] * period)
    copies = [(own, lap + later) for later in rounds for own, lap in firsts]
    for i, (first, lap) in enumerate(firsts):
        for k in range(i + 1, len(copies)):
            then, laps = copies[k][0], copies[k][1] - lap
            if (start := then.claim + laps * period) >= first.release + reach:
                break
            gap = places.spacing(spot, first, then, spec.buffer)
            end = min(first.release, then.release + laps * period) + gap
            if end > start + TOLERANCE and not places.same_vehicles(
                spot, first.train, then.train, laps
            ):
                yield first, then, laps, (start, end)


def _with_closures(places: Places) -> Iterator[Collision]:
    spec, worst = places.spec, dict[tuple[object, ...], Collision]()
    times = [time for own in places.uses.values() for p in own for time in p[1:3]]
    repeats = spec.period and times
    for closure in closures_between(spec, min(times), max(times)) if repeats else spec.closures:
        shut = {piece.section for edge in closure.edges for piece in places.sections.along(edge)}
        track = track_name((closure.edges[0][0], closure.edges[-1][1]))
        for spot in (Spot("section", section) for section in sorted(shut)):
            for own in places.uses.get(spot, ()):
                start, end = max(own.claim, closure.start), min(own.release, closure.end)
                known = worst.get(key := (own.train, closure))
                if end - start > (known.seconds or 0 if known else TOLERANCE):
                    text = f"{own.train} needs {track} while that is closed."
                    place = places.name(spot)
                    worst[key] = _collision("closed", (own.train,), place, (start, end), text, own)
    return iter(worst.values())
