"""A train's run as knots that a linear program can move in time, place and speed."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import compress, pairwise
from operator import attrgetter
from random import Random
from typing import NamedTuple

from checker.find.retime.curve_rows import bends, enrol_curves, too_coarse
from checker.find.retime.knots import PHYSICS, Knot
from checker.railway.blocking.visit import Visit
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.pace import Stand, fastest_legs, pace_to_keep
from checker.railway.motion.run import Run
from checker.railway.tolerances import INSTANT, NOISE, OVERRUN, SETTLED, TINY
from checker.railway.trip import Moment, Trip, windows
from checker.solvers.lp import Linear, Program

_DRAG = 1e-3
_SPEED_STRIDE = 2.0
_TIME_STRIDE = 40.0
_FINENESS = 8.0
_REACH = 60.0
_DIP = 1.0
_ABOVE = 1.002
"""An outline cuts the corners of a fastest run by less than this factor."""
_COARSE = 0.04
"""The share by which a rate may change from one knot to the next."""
_TIME = attrgetter("t")


class _Floor(NamedTuple):
    """The least speed that a pace allows from one pinned knot to the next.

    Its square is `square + 2 * rate * x`, with x measured from the `stand` that it leads to or
    from, if any. So it moves with the place where the train stands.
    """

    square: float
    rate: float
    stand: Knot | None = None


class SpeedProfile:
    def __init__(self, trip: Trip, free: bool = True) -> None:
        """Under curves, one that is `free` to move keeps only some of the run's many corners."""
        self.course, self.train, self._run = trip.course, trip.course.train, trip.run
        self._free = free
        self.moments: dict[Moment, Knot] = {}
        self._floors: dict[Knot, _Floor] = {}
        self.knots = self._pinned(trip)
        run = trip.run
        share = _COARSE / (1 + bool(self.train.pace)) * bool(free and self.train.curves)
        for i in bends(run, share) if share else range(1, len(run.ts) - 1):
            before, here, after = run.ts[i - 1 : i + 2]
            straight = run.vs[i - 1] * (after - here) + run.vs[i + 1] * (here - before)
            if abs(straight - run.vs[i] * (after - before)) > INSTANT:
                self._corner(here)
        for _ in range(3 * bool(share)):
            for time in [*too_coarse(self.knots, self.course.dynamics, 1.5 * share)]:
                self.knot_at(time)

    def refine(self, near: list[float] | None) -> None:
        """Give long segments room to bend: all, or those near some times."""
        longest = max(_FINENESS, (self.knots[-1].t - self.knots[0].t) / 200)
        for a, b in list(pairwise(self.knots)):
            wanted = near is None or any(a.t - _REACH < time < b.t + _REACH for time in near)
            if wanted and b.t - a.t > longest and a.top > 0:
                self.knot_at(a.t + (b.t - a.t) / 3)
                self.knot_at(b.t - (b.t - a.t) / 3)

    def loosen(self, knot: Knot) -> None:
        """Let a short dip open at a knot. With its neighbours far off, any dip costs too much."""
        i = self.knots.index(knot)
        for other in self.knots[i - 1], self.knots[i + 1]:
            if abs(other.t - knot.t) > 2 * _DIP:
                self.knot_at(knot.t + math.copysign(_DIP, other.t - knot.t))

    def _pinned(self, trip: Trip) -> list[Knot]:
        course, run, name = self.course, trip.run, self.train.name
        legs = fastest_legs(course, [s.position for s in trip.stands]) if self.train.pace else []
        legs = list(map(_outline, legs)) if self.train.curves else legs
        limits = {start: top for start, _, top in course.zones}
        for x in course.dynamics.changes:
            limits[x] = next(top for _, end, top in course.zones if x < end)
        corners = {x for leg in legs for x, _ in leg.corners[1:-1]} - limits.keys()
        marks = sorted([*limits, *corners], reverse=True)
        top = limits[marks.pop()]
        knots = [Knot(run.ts[0], 0.0, run.vs[0], (0.0, 0.0), top)]
        self.moments[Moment(name, "enter")] = knots[0]
        leaving = Stand(run.ts[-1], run.ts[-1], course.end, None, None)
        for i, stand in enumerate(trip.stands if self.train.ends else [*trip.stands, leaving]):
            low, high = (stand.position,) * 2 if stand.stop is None else course.places[stand.stop]
            first = len(knots) - 1
            while marks and marks[-1] <= (
                stand.position if marks[-1] in corners else (low + high) / 2
            ):
                x = marks.pop()
                top, time = limits.get(x, top), max(min(run.passes(x), stand.arrive), knots[-1].t)
                place = (-math.inf, math.inf) if x in corners else (x, x)
                knots.append(Knot(time, x, run.state(time)[1], place, top, x in limits))
            if stand is leaving:
                knots.append(Knot(run.ts[-1], course.end, run.vs[-1], (low, high)))
            else:
                x = min(max(run.state(max(stand.arrive, knots[-1].t))[0], low), high)
                knots.append(Knot(max(stand.arrive, knots[-1].t), x, 0.0, (low, high), 0.0))
            if self.train.starts and not i:
                knots = knots[-1:]  # It has run no leg to get there.
                self.moments[Moment(name, "enter")] = knots[0]
            elif legs:
                self._lay_floors(knots[first:], legs[i], (i > 0, stand is not leaving))
            if stand is not leaving:
                knots.append(Knot(max(stand.depart, knots[-1].t), x, 0.0, (low, high), top))
            if stand.stop is not None:
                self.moments[Moment(name, "arrive", stand.stop)] = knots[-2]
                self.moments[Moment(name, "depart", stand.stop)] = knots[-1]
        self.moments[Moment(name, "exit")] = knots[-1]
        return knots

    def _lay_floors(self, pins: list[Knot], fastest: Ceiling, rests: tuple[bool, bool]) -> None:
        share = min(pace_to_keep(self.train) * _ABOVE, self.train.pace) ** 2
        ramps = [(pins[0], fastest.accel), (pins[-1], -fastest.decel)]
        for a, b in pairwise(pins):
            middle = (a.x + b.x) / 2
            before, square, after = fastest.speed([a.x, middle, b.x]) ** 2
            slope = (after - before) / (2 * (b.x - a.x)) if b.x > a.x + SETTLED else 0.0
            floor = _Floor(share * (square - 2 * slope * middle), share * slope)
            for stand, rate in compress(ramps, rests):
                if abs(2 * rate * (middle - stand.x) - square) < 2 * abs(rate) * OVERRUN:
                    floor = _Floor(0.0, share * rate, stand)
            self._floors[a] = floor
        for stand, way in (
            compress(((pins[0], 1), (pins[-1], -1)), rests) if self.train.curves else ()
        ):
            # A curved ramp has many pieces, and all move with the stand.
            for a, b in [*pairwise(pins)][::way]:
                square, rate, moved = self._floors[a]
                if way * rate <= 0 and b.x > a.x + SETTLED:
                    break
                self._floors[a] = _Floor(square + 2 * rate * stand.x * (not moved), rate, stand)

    def _corner(self, time: float) -> None:
        i = self._segment(time)
        if min(time - self.knots[i].t, self.knots[i + 1].t - time) > NOISE:
            self.knot_at(time)

    def _segment(self, time: float) -> int:
        return min(max(bisect_right(self.knots, time, key=_TIME), 1), len(self.knots) - 1) - 1

    def arrival_at(self, time: float) -> Knot:
        """The first of the pinned knots at about a time; `departure_at` gives the last."""
        return min((knot for knot in self.knots if knot.place), key=lambda own: abs(own.t - time))

    def departure_at(self, time: float) -> Knot:
        pins = (knot for knot in reversed(self.knots) if knot.place)
        return min(pins, key=lambda own: abs(own.t - time))

    def knot_at(self, time: float) -> Knot:
        """A new knot on the run that the profile was made from, before a pin at the same time."""
        knot, i = Knot(time, *self._run.state(time)), self._segment(time)
        while self.knots[i].anchored and self.knots[i].t > time - SETTLED:
            knot.t, i = self.knots[i].t, i - 1
        self.knots.insert(i + 1, knot)
        return knot

    def shuffle(self, random: Random) -> None:
        """Knots that have run into each other may change places, so that neither is stuck."""
        knots = self.knots
        for i in range(1, len(knots) - 2):
            a, b = knots[i : i + 2]
            if b.t - a.t < INSTANT and not (a.place and b.place) and random.random() < 0.5:
                knots[i : i + 2] = b, a

    def enrol(self, lp: Program, drag: float, lateness: float) -> None:
        """Add the knots, the laws of motion and the request."""
        train, top = self.train, math.inf
        for knot in self.knots:
            limit, reach = min(top, knot.top), _SPEED_STRIDE * knot.stride
            top = knot.top if knot.place else top
            low, high = knot.place or (-math.inf, math.inf)
            knot.dt = lp.variable(-_TIME_STRIDE, _TIME_STRIDE, _DRAG)
            knot.dx = lp.variable(low - knot.x, high - knot.x)
            knot.dv = lp.variable(max(-knot.v, -reach), min(limit - knot.v, reach), _DRAG + drag)
        for a, b in pairwise(self.knots):
            span, mean, gain = b.t - a.t, (a.v + b.v) / 2, b.v - a.v
            for sign, rate in () if train.curves else ((1.0, train.accel), (-1.0, train.decel)):
                terms = (b.dv, sign), (a.dv, -sign), (b.dt, -rate), (a.dt, rate)
                lp.at_most(terms, rate * span - sign * gain)
            # From rest and in no time, no small step leads anywhere: pretend that one does.
            caught = not drag and span + mean < 1e-3 and (a.anchored or b.anchored)
            pace = 1.0 if caught else mean
            moves = (b.dx, 1.0), (a.dx, -1.0), (b.dt, -pace), (a.dt, pace)
            speeds = (a.dv, -span / 2), (b.dv, -span / 2)
            lp.equal((*moves, *speeds), mean * span - (b.x - a.x), PHYSICS)
        enrol_curves(lp, self.knots, self.course.dynamics)
        halts = list(self.moments.values())[1:-1]
        for stop, arrive, depart in zip(train.stops, halts[::2], halts[1::2]):
            lp.at_most(
                [(arrive.dt, 1.0), (depart.dt, -1.0)], depart.t - arrive.t - stop.dwell, PHYSICS
            )
        ends = (self.knots[0], train.enter.speed), (self.knots[-1], train.exit.speed)
        requests = [(k.dv, k.v, window, 30 * lateness) for k, window in ends]
        for moment, window in windows(train):
            requests.append((self.moments[moment].dt, self.moments[moment].t, window, lateness))
        for variable, value, window, penalty in requests:
            lp.at_most([(variable, -1.0)], value - window.low, penalty)
            if window.high < math.inf:
                lp.at_most([(variable, 1.0)], window.high - value, penalty)
        pins = [i for i, knot in enumerate(self.knots) if knot.place]
        for first, last in pairwise(pins) if train.pace else ():
            if floor := self._floors.get(self.knots[first]):
                _keep_pace(lp, self.knots[first : last + 1], floor, 30 * lateness)

    def move(self, steps: list[float]) -> float:
        """Returns the metres by which the knots now stray from the laws of motion."""
        for knot in self.knots:
            knot.t += steps[knot.dt]
            knot.x += steps[knot.dx]
            change = steps[knot.dv]
            knot.v = max(knot.v + change, 0.0)
            if change * knot.last < -TINY:
                knot.stride = max(min(knot.stride, abs(change) / _SPEED_STRIDE) / 2, 1e-4)
            elif abs(change) > 0.9 * _SPEED_STRIDE * knot.stride and knot.last:
                knot.stride = min(knot.stride * 1.5, 1.5)
            knot.last = change if abs(change) > INSTANT else knot.last
        pairs = pairwise(self.knots)
        stray = sum(abs(b.x - a.x - (a.v + b.v) / 2 * (b.t - a.t)) for a, b in pairs)
        return stray + (self.trip().run.strain if self.train.curves and self._free else 0.0)

    def within(self, i: int, share: float) -> tuple[Linear, Linear]:
        """The time and the authority a share of the way through a segment."""
        a, b = self.knots[i : i + 2]
        span, speed = b.t - a.t, a.v + share * (b.v - a.v)
        mean, dynamics = share * (a.v + speed) / 2, self.course.dynamics
        gearing, look = dynamics.leverage(a.x + mean * span, speed)
        time = a.t + share * span, [(a.dt, 1 - share), (b.dt, share)]
        terms = [
            (a.dx, gearing),
            (a.dt, -gearing * mean),
            (b.dt, gearing * mean),
            (a.dv, gearing * span * share * (1 - share / 2) + look * (1 - share)),
            (b.dv, gearing * span * share**2 / 2 + look * share),
        ]
        return time, (dynamics.authority(a.x + mean * span, speed), terms)

    def front_at(self, time: Linear) -> Linear:
        i = self._segment(time[0])
        a, b = self.knots[i : i + 2]
        span = b.t - a.t
        share = min(max((time[0] - a.t) / span, 0.0), 1.0) if span > 0 else 0.0
        speed, bend = a.v + share * (b.v - a.v), (b.v - a.v) * share**2 / 2
        terms = [
            (a.dx, 1.0),
            (a.dt, bend - speed),
            (b.dt, -bend),
            (a.dv, span * share * (1 - share / 2)),
            (b.dv, span * share**2 / 2),
            *((variable, speed * factor) for variable, factor in time[1]),
        ]
        return a.x + span * (a.v * share + bend), terms

    def trip(self) -> Trip:
        knots = self.knots[:1]
        for knot in self.knots[1:]:
            if knot.t > knots[-1].t + INSTANT:
                knots.append(knot)
        knots[-1] = self.knots[-1]
        ts, xs, vs = ([getattr(knot, axis) for knot in knots] for axis in "txv")
        times = [knot.t for knot in self.moments.values()][1:-1]
        return Trip(
            self.course, Run(ts, xs, vs, self.course.dynamics), list(zip(times[::2], times[1::2]))
        )


def _outline(fastest: Ceiling) -> Ceiling:
    corners = fastest.corners
    kept = [0, *bends(Run.through(corners, fastest.dynamics), _COARSE), len(corners) - 1]
    return Ceiling([corners[i] for i in kept], fastest.dynamics)


def _keep_pace(lp: Program, knots: list[Knot], floor: _Floor, penalty: float) -> None:
    rate, stand = floor.rate, floor.stand
    for knot in (knot for knot in knots if knot is not stand):
        scale = 2 * max(knot.v, 1.0)
        square = floor.square + 2 * rate * (knot.x - (stand.x if stand else 0.0))
        terms = [(knot.dx, 2 * rate / scale), (knot.dv, -2 * knot.v / scale)]
        if stand:
            terms.append((stand.dx, -2 * rate / scale))
        if stand and abs(floor.square) < OVERRUN:
            # Near rest the position says too little: the speed must keep up with the time.
            moves = (knot.dt, rate), (stand.dt, -rate), (knot.dv, -1.0)
            lp.at_most(moves, knot.v - rate * (knot.t - stand.t), penalty)
        lp.at_most(terms, (knot.v**2 - square) / scale, penalty)


def tight_spots(
    ahead: SpeedProfile, behind: SpeedProfile, visit: Visit, lag: float
) -> Iterator[tuple[Linear, Linear]]:
    """The follower's authority and the leader's front, wherever the gap between them may be least.

    That is at the follower's knots and in between, while the leader's rear is in the section.
    The leader blocks what it held `lag` seconds before.
    """

    def blocked(time: Linear) -> Linear:
        return ahead.front_at((time[0] - lag, time[1]))

    def ends(i: int, share: float) -> tuple[Linear, Linear]:
        time, authority = behind.within(i, share)
        return authority, blocked(time)

    start, end = (position + ahead.train.length - SETTLED for position in (visit.start, visit.end))
    if ahead.train.ends:  # A handover of its own covers the place where it is gone.
        end = min(end, ahead.knots[-1].x - SETTLED)
    times = [knot.t + lag for knot in ahead.knots]
    for i, (a, b) in enumerate(pairwise(behind.knots)):
        if blocked(b.time)[0] < start or blocked(a.time)[0] >= end:
            continue
        spots = [ends(i, 0.0)]
        inner = [
            (t - a.t) / (b.t - a.t)
            for t in times[bisect_right(times, a.t) : bisect_left(times, b.t)]
        ]
        for low, high in pairwise([0.0, *inner, 1.0]) if b.t - a.t > 1e-3 else ():
            samples = [ends(i, share) for share in (low, (low + high) / 2, high)]
            first, middle, last = (front[0] - authority[0] for authority, front in samples)
            bend = 2 * (first + last - 2 * middle)
            spots.append(samples[1])
            if abs(last - first) < bend:
                spots.append(ends(i, low + (high - low) * (0.5 - (last - first) / (2 * bend))))
        yield from (spot for spot in spots if start <= spot[1][0] < end)
