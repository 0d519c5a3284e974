"""The ends of authority on a train's route, and from when to when it holds each place."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from checker.witness.fault import Fault
from checker.witness.motion import TOLERANCE
from checker.witness.sections import Sections
from checker.witness.supervision import supervised_distance
from checker.witness.trip import Trip
from dsl.words import number

_SPEED_STEP = 0.25
"""Metres per second. While a train brakes, its distance is looked at this often, then refined."""
_SAME, _INSTANT = 1e-6, 1e-5
_WORTH_A_LOOK = 1.0
"""Metres to spare at one of those looks, with which a time nearby may have none."""


class End(NamedTuple):
    """An end of authority and its supervised location, as positions on a route."""

    supervised: float
    place: float


class Authority:
    """For one part of a journey."""

    def __init__(self, sections: Sections, trip: Trip, moving_block: bool = False) -> None:
        self.trip, self.motion, self._values = trip, trip.motion, trip.spec.etcs
        self._sections, self.moving_block = sections, moving_block and trip.train.etcs
        self._slower, self._distance = 1 + trip.train.allowance, cache(self._supervision_for)
        self.claims = cache(self._claims)
        self.plain = not (trip.spec.signals or self._values.overlap or trip.train.brake_data)
        """It claims each place as its braking distance gets there."""

    @cached_property
    def stands(self) -> list[tuple[float, float, float]]:
        """From when to when it holds only what it stands on, and where its front is then."""
        trip, motion = self.trip, self.motion
        times = [(halt.arrive, min(halt.depart, motion.end)) for halt in trip.halts]
        if trip.before:
            leaves = max([motion.start, *(halt.depart for halt in trip.before.halts[-1:])])
            times.insert(0, (motion.start, leaves))
        elif trip.starts and times:
            times[0] = motion.start, times[0][1]
        if trip.ends and times:
            times[-1] = times[-1][0], motion.end
        return [(arrive, depart, motion.front(arrive)) for arrive, depart in sorted(times)]

    @cached_property
    def _fastest(self) -> float:
        return max(speed for _, _, speed in self.motion.run)

    @cached_property
    def _ends(self) -> list[End]:
        spec, route, overlap = self.trip.spec, self.trip.route, self._values.overlap
        found = [End(route.length, route.length)] if self.trip.ends else []
        before = None
        for edge, offset in zip(route.edges, route.offsets):
            for signal in spec.signals_on.get(edge, ()):
                place = offset + signal.at
                found.append(End(min(place + signal.overlap, route.length), place))
            for piece in self._sections.along(edge):
                counter = not piece.start and spec.vertices[edge[0]].separates == "ttd"
                virtual = not counter and (piece.start or self._sections.is_border(edge[0]))
                if before and (
                    (counter and not spec.signals) or (virtual and self.trip.train.etcs)
                ):
                    found.append(End(offset + piece.start, offset + piece.start - overlap))
                before = piece
        return sorted(found)

    @cached_property
    def _breakable(self) -> list[tuple[float, float]]:
        """Under moving block, the stretches in which every place is a supervised location."""
        route, sections = self.trip.route, self._sections
        return [
            (offset + piece.start, offset + piece.end)
            for edge, offset in zip(route.edges, route.offsets)
            for piece in sections.along(edge)
            if self.moving_block and sections.breakable(piece.ttd)
        ]

    def _short_of(self, position: float) -> list[End]:
        """The ends of authority that keep the train from a place, unless others beat them."""
        ends = self._ends[: bisect_right(self._ends, (position + TOLERANCE, math.inf))]
        if i := bisect_right(self._breakable, (position + TOLERANCE, math.inf)):
            last = min(position, self._breakable[i - 1][1])
            ends.append(End(last, last - self._values.overlap))
        kept: list[End] = []
        for end in sorted(ends, key=lambda end: -end.place):
            if not kept or end.supervised > kept[-1].supervised + _SAME:
                kept.append(end)
        return kept

    def guard(self, position: float) -> float:
        """The last place at which the train can be told to stop, to keep it from another."""
        if self.plain:
            return position
        return max((end.place for end in self._short_of(position)), default=-math.inf)

    def _supervision_for(self, end: End) -> Callable[[float], float]:
        train, forces = self.trip.train, self.motion.forces
        assert train.brake_data
        eoa = end.place, end.supervised - end.place
        return supervised_distance(
            train.brake_data, self._values, train.length, forces.slopes, *eoa
        )

    def distance(self, end: End, speed: float) -> float:
        """How far before an end of authority supervision wants the front at a speed."""
        real = speed * self._slower
        if not self.trip.train.brake_data or speed <= self.release_speed + TOLERANCE:
            return 0.0
        return self._distance(end)(real - TOLERANCE)

    @property
    def release_speed(self) -> float:
        return self._values.release_speed / self._slower

    def overrun(self, ends: list[End], time: float) -> float:
        """The metres that the train lacks to use any of some ends of authority."""
        (x, speed), own = self.motion.state(time), self.motion.authority(time)
        lacks = (max(own, x + self.distance(end, speed)) - end.place for end in ends)
        return min(lacks, default=math.inf)

    def needs(self, time: float) -> float:
        """About where the supervised location is, if every place can be one."""
        (x, speed), overlap = self.motion.state(time), self._values.overlap
        place = own = self.motion.authority(time)
        for _ in range(3):
            place = max(own, x + self.distance(End(place + overlap, place), speed))
        return place + overlap

    def reach(self, arrive: float) -> float:
        """How far it holds the line ahead just before an arrival."""
        low, high = self.motion.front(arrive), self.trip.route.length
        while high - low > TOLERANCE:
            middle = (low + high) / 2
            held = any(release == arrive for _, release in self.claims(middle))
            low, high = (middle, high) if held else (low, middle)
        return high

    def moments(self, start: float, end: float) -> list[float]:
        """Times within one step of the run, so close that supervision has no two peaks between."""
        first, last = (self.motion.state(time)[1] for time in (start, end))
        if last >= first or first <= self.release_speed or not self.trip.train.brake_data:
            return [start, end]
        count = math.ceil((first - last) / _SPEED_STEP)
        times = [start + (end - start) * i / count for i in range(count + 1)]
        if last < (jump := self.release_speed + 1.01 * TOLERANCE) < first:
            times.append(start + (end - start) * (first - jump) / (first - last))
        return sorted(times)

    def _loses(self, ends: list[End], since: float, until: float) -> float | None:
        """The first time in a span at which the train can use none of these."""
        motion, furthest = self.motion, max((end.place for end in ends), default=-math.inf)
        own = max(motion.authority_passes(furthest + TOLERANCE), since)
        if not self.trip.train.brake_data:
            return (
                own if own < until or self.overrun(ends, own) > TOLERANCE >= own - until else None
            )
        if self.overrun(ends, since) > TOLERANCE:
            return since
        last = min(own, until)
        if (in_sight := furthest - self.distance(ends[0], self._fastest) - 1) > motion.run[0][1]:
            since = min(max(since, motion.front_passes(in_sight)), last)
        first, final = ((time, *motion.state(time)) for time in (since, last))
        points = first, *motion.points_between(since, last), final
        for (start, _, before), (end, front, after) in pairwise(points):
            if end <= start or front + self.distance(ends[0], max(before, after)) < furthest:
                continue
            if (time := self._first_overrun(ends, self.moments(start, end))) is not None:
                return time
        return own if own < until else None

    def _first_overrun(self, ends: list[End], times: list[float]) -> float | None:
        """At these times its own braking still lets it use one of them."""

        def lack(time: float) -> float:
            if ends[1:]:
                return self.overrun(ends, time)
            x, speed = self.motion.state(time)
            return x + self.distance(ends[0], speed) - ends[0].place

        lacks = [lack(time) for time in times]
        for i, own in enumerate(lacks):
            low, high, near = times[max(i - 1, 0)], times[i], slice(max(i - 1, 0), i + 2)
            if times[2:] and -_WORTH_A_LOOK < own <= TOLERANCE and own >= max(lacks[near]):
                own = lack(high := peak(lack, low, times[near][-1]))
            if own > TOLERANCE:
                while high - low > _INSTANT:
                    middle = (low + high) / 2
                    low, high = (low, middle) if lack(middle) > TOLERANCE else (middle, high)
                return high
        return None

    def _claims(self, position: float) -> list[tuple[float, float]]:
        """Each time for which it holds a place. Only the last lasts until its rear has passed."""
        motion = self.motion
        if self.plain or position <= 0:
            first = motion.authority_passes(position + TOLERANCE) if position > 0 else motion.start
            return [(first, math.inf)]
        ends, since = self._short_of(position), motion.start
        spans: list[tuple[float, float]] = []
        for arrive, depart, front in [*self.stands, (motion.end, motion.end, math.inf)]:
            moves = arrive > motion.start
            claim = self._loses(ends, since, arrive) if moves else None
            if front > position + TOLERANCE:
                return [*spans, (arrive if claim is None else claim, math.inf)]
            if claim is not None and claim < arrive:
                spans.append((claim, arrive))
            since = depart
        raise AssertionError

    def overlaps_until(self, position: float, claim: float) -> float:
        """From its claim up to this time, it needs a place only for an overlap."""
        ends = [end for end in self._ends if self.guard(position) < end.place <= position + _SAME]
        lost = (
            self._loses([max(ends, key=lambda end: end.place)], claim, self.motion.end)
            if ends
            else None
        )
        return claim if lost is None else lost

    def frees(self, position: float, counter: float) -> float:
        """When a train with integrity frees a place. It leaves the TTD section at the `counter`."""
        trip, motion, values = self.trip, self.motion, self._values

        def passes(place: float) -> float:
            return (
                motion.rear_passes(place - TOLERANCE) if place < trip.route.length else motion.end
            )

        if position >= counter - _SAME or not (values.report or values.accuracy):
            return passes(position)
        reported = passes(position + values.accuracy) + values.report
        if trip.ends and self.stands and trip.covered[1] - trip.train.length > position - TOLERANCE:
            reported = min(reported, self.stands[-1][0] + values.report)
        stays = trip.journey.then or (trip.ends and trip.train.forms)
        still_there = stays and motion.rear(motion.end) < counter - TOLERANCE
        if still_there and motion.rear(motion.end) > position - TOLERANCE:
            return reported
        return min(reported, passes(counter))

    def faults(self) -> Iterator[Fault]:
        """It must always be able to use the end of a route that ends at a station."""
        trip, length = self.trip, self.trip.route.length
        if trip.ends and trip.train.brake_data:
            ends = self._short_of(length)
            if (time := self._loses(ends, self.motion.start, self.motion.end)) is not None:
                deed = f"runs at {number(self.motion.state(time)[1])} m/s"
                why = f"too fast for its supervision to let it stop at {trip.journey.route[-1]}"
                yield trip.fault("supervision", time, deed, why)


def peak(value: Callable[[float], float], low: float, high: float) -> float:
    """Where a function with at most one peak in a range is highest."""
    for _ in range(14):
        first, second = low + (high - low) * 0.45, low + (high - low) * 0.55
        low, high = (first, high) if value(first) < value(second) else (low, second)
    return (low + high) / 2
