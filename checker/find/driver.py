"""Drive a train as fast as its limits, its stops and the signals ahead allow."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import accumulate

from checker.find.pacer import drive_at_pace
from checker.railway.course import Course
from checker.railway.kinematics import speed_after, stopping_distance, time_to_cover
from checker.railway.run import Run
from checker.railway.tolerances import INSTANT, NOISE, SETTLED, SLACK
from checker.railway.trip import Moment, Trip, windows

_GLIDE = 3.0


@dataclass
class Waits:
    """What other trains ask of one train: nothing may happen before its time here."""

    signals: dict[float, float] = field(default_factory=dict)
    """When the authority may go beyond each position."""
    moments: dict[Moment, float] = field(default_factory=dict)
    start: float | None = None
    end: float | None = None
    """Where the front must be at a start and at an end, for the sake of another part."""

    def signal(self, position: float, time: float) -> None:
        self.signals[position] = max(time, self.signals.get(position, -math.inf))

    def hold(self, moment: Moment, time: float) -> None:
        self.moments[moment] = max(time, self.moments.get(moment, -math.inf))


def drive(course: Course, waits: Waits, forward: float = 1.0) -> Trip:
    """The greedy run on a drivable course. It may be late: see `Trip.lateness`.

    The train stops at the rear of each berth if `forward` is 0, and at the front if it is 1.
    """
    train = course.train
    earliest = {m: max(w.low, waits.moments.get(m, 0.0)) for m, w in windows(train)}
    signals = binding(course, waits)
    start = earliest[Moment(train.name, "enter")]
    places = list(course.places)
    for stop, place in ((0, waits.start), (-1, waits.end)):
        if place is not None:
            places[stop] = place, place
    spots = [
        max(high - (1 - forward) * (high - low), min(course.first_rest, high))
        for low, high in places
    ]
    targets = list(accumulate(reversed([*spots, course.last_rest]), min))[::-1]
    in_view = (targets[0] if train.starts else course.first_rest) - NOISE
    while signals and (signals[-1][0] <= 0 or signals[-1][0] < in_view):
        start = max(start, signals.pop()[1])
    if train.starts:
        start = max(start, earliest[Moment(train.name, "arrive")])
    if train.ends:
        beyond = (time for position, time in signals if position >= targets[-2] - NOISE)
        gone = max([earliest[Moment(train.name, "exit")], *beyond])
        last = Moment(train.name, "depart", len(spots) - 1)
        earliest[last] = max(earliest[last], gone)
    if train.pace:
        times = [start, *[*earliest.values()][1:]]
        return _just_in_time(drive_at_pace(course, signals[::-1], times, targets[:-1]))

    in_sight = [position for position, time in signals if time > start] + targets[:1]
    speed = min(course.ceiling.first, speed_after(min(in_sight), train.decel))
    if not course.stands:  # Slow enough to wait is no use when it is too slow for the exit.
        speed = max(speed, speed_after(-course.last_rest, train.accel))
    state = (targets[0], 0.0) if train.starts else (0.0, max(speed, train.enter.speed.low))
    cab = Cab(course, start, *state)

    halts = []
    for i, ((low, _), target) in enumerate(zip(places, targets)):
        while signals and signals[-1][0] < target:
            position, time = signals[-1]
            final = train.ends and i == len(places) - 1
            if cab.approach(position, time) and position >= low and not final:
                break  # Held at a signal on the platform: this is the stop.
            cab.stand(time)
            signals.pop()
        else:
            cab.approach(target, math.inf)
        arrive = max(cab.ts[-1], earliest[Moment(train.name, "arrive", i)])
        depart = max(arrive + train.stops[i].dwell, earliest[Moment(train.name, "depart", i)])
        cab.stand(depart)
        halts.append((arrive, depart))
    if train.ends:
        return _just_in_time(Trip(course, Run(cab.ts, cab.xs, cab.vs, train.decel), halts))
    while signals and signals[-1][0] <= course.last_rest:
        position, time = signals.pop()
        cab.approach(position, time)
        cab.stand(time)
    run = _leave(cab, signals, earliest[Moment(train.name, "exit")])
    return _just_in_time(Trip(course, run, halts))


def _just_in_time(trip: Trip) -> Trip:
    """A train that starts on its own appears no sooner than it must."""
    train, run = trip.course.train, trip.run
    if not train.starts or train.formed_from is not None:
        return trip
    depart = trip.halts[0][1]
    appears = max(min(depart - train.stops[0].dwell, train.enter.time.high), run.ts[0])
    knots = [(appears, run.xs[0], 0.0), *(knot for knot in run.knots if knot[0] > appears)]
    return Trip(trip.course, Run.of(knots, run.decel), [(appears, depart), *trip.halts[1:]])


def binding(course: Course, waits: Waits) -> list[tuple[float, float]]:
    """The signals that clear later than all before them, the nearest last."""
    # A train may enter at rest and pass its entry vertex later.
    passes = [
        (max(course.offsets[moment.number], 10 * NOISE * (moment.kind == "pass")), time)
        for moment, time in waits.moments.items()
        if moment.kind in ("pass", "claim")
    ]
    binding: list[tuple[float, float]] = []
    for position, time in sorted([*waits.signals.items(), *passes]):
        if not binding or time > binding[-1][1]:
            binding.append((position, time))
    return binding[::-1]


def _leave(cab: Cab, signals: list[tuple[float, float]], exit_time: float) -> Run:
    """Hold back where the exit speed is still in reach, for just as long as is needed."""

    def attempt(until: float) -> tuple[Run, float]:
        trial = cab.copy()
        trial.approach(cab.course.last_rest, until)
        trial.stand(until)
        run = trial.exit()
        early = [time - run.claims(position) for position, time in signals]
        return run, max([exit_time - run.ts[-1], *early])

    low = cab.ts[-1]
    run, early = attempt(low)
    if early <= SLACK / 10:
        return run
    high = max([exit_time, *(time for _, time in signals)])
    run, early = attempt(high)
    guess = high + early  # Exact if the train has come to rest by then.
    while high - low > INSTANT:
        guess = guess if low < guess < high else (low + high) / 2
        trial, early = attempt(guess)
        if early > SLACK / 10:
            low = guess
        elif early > -SLACK / 10:
            return trial
        else:
            run, high = trial, guess
    return run


class Cab:
    """A run in the making."""

    def __init__(self, course: Course, time: float, x: float, speed: float) -> None:
        self.course = course
        self.ts, self.xs, self.vs = [time], [x], [speed]

    def copy(self) -> Cab:
        twin = Cab(self.course, 0.0, 0.0, 0.0)
        twin.ts, twin.xs, twin.vs = self.ts[:], self.xs[:], self.vs[:]
        return twin

    def approach(self, position: float, until: float) -> bool:
        """Run towards rest at a position, until a time or the exit. True if at rest."""
        end = self.course.end
        if until <= self.ts[-1] or self._glide(position, until):
            return False
        reach = self.xs[-1] + stopping_distance(self.vs[-1], self.course.train.decel)
        for x, v in self.course.ceiling.fastest(self.xs[-1], self.vs[-1], max(position, reach)):
            t0, x0, v0 = self.ts[-1], self.xs[-1], self.vs[-1]
            if v0 + v <= 0 or x <= x0:
                self.vs[-1] = min(v0, v)
                continue
            whole = 2 * (x - x0) / (v0 + v)
            rate = (v - v0) / whole
            span = min(until - t0, time_to_cover(end - x0, v0, rate) if x > end else whole)
            if span < whole:
                v = max(v0 + rate * span, 0.0)
                self._add(t0 + span, x0 + (v0 + v) / 2 * span, v)
                return False
            self._add(t0 + whole, x, v)
        return True

    def _glide(self, position: float, until: float) -> bool:
        """Meet a signal that is about to clear at one steady rate, not in a sawtooth."""
        train, ceiling = self.course.train, self.course.ceiling
        span, x0, v0 = until - self.ts[-1], self.xs[-1], self.vs[-1]
        room = position - x0 - span * v0 / 2
        if span > _GLIDE or room <= 0:
            return False
        lost = train.decel * span / 2
        v = math.hypot(lost, speed_after(room, train.decel)) - lost
        x = x0 + (v0 + v) / 2 * span
        if not -train.decel * span <= v - v0 <= train.accel * span or not ceiling.spans(x0, x, v):
            return False
        self._add(until, x, v)
        return True

    def stand(self, until: float) -> None:
        gone = self.vs[-1] > 0 and self.xs[-1] > self.course.end - SETTLED  # Too fast to stop.
        if until > self.ts[-1] + NOISE and not gone:
            self._add(until, self.xs[-1], 0.0)

    def exit(self) -> Run:
        self.approach(self.course.ceiling.xs[-1], math.inf)
        return Run(self.ts, self.xs, self.vs, self.course.train.decel)

    def _add(self, time: float, x: float, speed: float) -> None:
        ts, xs, vs = self.ts, self.xs, self.vs
        if time <= ts[-1]:
            return
        if len(ts) > 1:
            straight = vs[-2] + (speed - vs[-2]) * (ts[-1] - ts[-2]) / (time - ts[-2])
            if abs(straight - vs[-1]) * (time - ts[-2]) < 10 * NOISE:
                del ts[-1], xs[-1], vs[-1]
        ts.append(time)
        xs.append(x)
        vs.append(speed)
