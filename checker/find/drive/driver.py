"""Drive a train as fast as its limits, its stops and the signals ahead allow."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field, replace

from checker.find.drive.pacer import drive_at_pace
from checker.railway.course import Course
from checker.railway.motion.cab import Cab
from checker.railway.motion.kinematics import speed_after
from checker.railway.motion.rates import COARSE
from checker.railway.motion.run import Run
from checker.railway.tolerances import INSTANT, NOISE, SLACK
from checker.railway.trip import Moment, Trip, windows

_WORTH_A_RUN_UP = 2.0
"""Seconds."""


@dataclass
class Waits:
    """What other trains ask of one train: nothing may happen before its time here."""

    signals: dict[float, float] = field(default_factory=dict)
    """When the authority may go beyond each position."""
    moments: dict[Moment, float] = field(default_factory=dict)
    start: float | None = None
    end: float | None = None
    """Where the front must be at a start and at an end, for the sake of another part."""
    draws_up: bool = False
    """Held on a platform, it waits and then draws up to make its stop."""
    flat_out: bool = False
    """A supervised train runs up to its stops as if every signal beyond them were open."""

    def signal(self, position: float, time: float) -> None:
        self.signals[position] = max(time, self.signals.get(position, -math.inf))

    def hold(self, moment: Moment, time: float) -> None:
        self.moments[moment] = max(time, self.moments.get(moment, -math.inf))


def drive(course: Course, waits: Waits, forward: float = 1.0) -> Trip:
    """The greedy run on a drivable course. It may be late: see `Trip.lateness`.

    The train stops at the rear of each berth if `forward` is 0, and at the front if it is 1,
    unless it is the quicker for a run-up.
    """
    trip = _drive(course, waits, forward)
    if course.supervision and course.stands and not waits.flat_out and trip.overdue > SLACK:
        return min(trip, _drive(course, replace(waits, flat_out=True), forward), key=Trip.lateness)
    return trip


def _drive(course: Course, waits: Waits, forward: float) -> Trip:
    train, dynamics = course.train, course.dynamics
    earliest = {m: max(w.low, waits.moments.get(m, 0.0)) for m, w in windows(train)}
    signals = binding(course, waits)
    start = earliest[Moment(train.name, "enter")]
    places = list(course.places)
    for stop, place in ((0, waits.start), (-1, waits.end)):
        if place is not None:
            places[stop] = place, place
    targets = [course.last_start]
    for stop, (low, high) in reversed([*enumerate(places)]):
        back = 1 if forward == 1 and _gains_by_a_run_up(course, stop) else 1 - forward
        spot = max(high - back * (high - low), min(course.first_rest, high))
        restart = max(dynamics.rest_by(spot, _aim(course, targets)), low, course.first_rest)
        targets.insert(0, min(spot, restart, targets[0]))
    signals = signals if train.pace else _with_run_ups(course, signals, targets)
    in_view = (
        targets[0] if train.starts else course.road.sight(0.0, train.enter.speed.low)
    ) - NOISE
    while signals and (signals[-1][0] <= 0 or signals[-1][0] < in_view):
        start = max(start, signals.pop()[1])
    if train.starts:
        start = max(start, earliest[Moment(train.name, "arrive")])
    if train.ends:
        beyond = (time for position, time in signals if position >= targets[-2] - NOISE)
        gone = max([earliest[Moment(train.name, "exit")], *beyond])
        last = Moment(train.name, "depart", len(places) - 1)
        earliest[last] = max(earliest[last], gone)
    if train.pace:
        times = [start, *[*earliest.values()][1:]]
        return _just_in_time(
            drive_at_pace(course, signals[::-1], times, targets[:-1], waits.flat_out)
        )

    in_sight = [position for position, time in signals if time > start]
    in_sight += targets[:1] if course.stands and not waits.flat_out else []
    speeds = [course.road.entry_speed, dynamics.speed_for(0.0, targets[0])]
    speed = min([*speeds, *(course.road.speed_for(0.0, at) for at in sorted(in_sight)[:1])])
    if not course.stands:  # Slow enough to wait is no use when it is too slow for the exit.
        speed = max(speed, speed_after(-course.last_start, dynamics.accel))
    state = (targets[0], 0.0) if train.starts else (0.0, max(speed, train.enter.speed.low))
    cab = Cab(course.road, start, *state)

    halts = []
    for i, ((low, _), target) in enumerate(zip(places, targets)):
        while signals and signals[-1][0] < target:
            position, time = signals[-1]
            final = train.ends and i == len(places) - 1
            if cab.approach(position, time) and position >= low and not (final or waits.draws_up):
                break  # Held at a signal on the platform: this is the stop.
            cab.stand(time)
            signals.pop()
        else:
            cab.approach(target, math.inf, signal=not waits.flat_out)
        arrive = max(cab.ts[-1], earliest[Moment(train.name, "arrive", i)])
        depart = max(arrive + train.stops[i].dwell, earliest[Moment(train.name, "depart", i)])
        cab.stand(depart)
        halts.append((arrive, depart))
    if train.ends:
        return _just_in_time(Trip(course, Run(cab.ts, cab.xs, cab.vs, dynamics), halts))
    while signals and signals[-1][0] <= course.last_start:
        position, time = signals.pop()
        cab.approach(position, time)
        cab.stand(time)
    run = _leave(course, cab, signals, gone := earliest[Moment(train.name, "exit")])
    if train.curves and not halts and run.vs[-1] < train.exit.speed.low - SLACK:
        run = _straight_through(course, start, binding(course, waits), gone) or run
    return _just_in_time(Trip(course, run, halts))


def _aim(course: Course, targets: list[float]) -> float:
    """The first of the stops ahead, or else the exit."""
    return targets[0] if targets[1:] else course.end


def _gains_by_a_run_up(course: Course, stop: int) -> bool:
    """Whether a stop at the rear of its berth saves time, as before a climb."""
    if not course.dynamics.changes or stop + 1 not in course.driven:
        return False
    train, (low, high) = course.train, course.places[stop]
    before = (course.places[stop - 1][1], 0.0) if stop else (0.0, train.enter.speed.high)
    ahead = [(x, 0.0) for _, x in course.places[stop + 1 :]] or [
        (course.end, train.exit.speed.high)
    ]

    def seconds(x: float) -> float:
        legs = [(*before, x, 0.0)] * (stop in course.driven) + [(x, 0.0, *ahead[0])]
        runs = (course.road.ceiling_between(*leg, COARSE) for leg in legs)
        return sum(float(run.time(run.end) - run.time(run.start)) for run in runs)

    apart = before[0] <= low < high <= ahead[0][0]
    return apart and low >= course.first_rest and seconds(low) < seconds(high) - _WORTH_A_RUN_UP


def _with_run_ups(
    course: Course, signals: list[tuple[float, float]], targets: list[float]
) -> list[tuple[float, float]]:
    """A train that needs momentum for a ramp waits where it can still gather it."""
    if course.dynamics.steady:
        return signals
    moved = []
    for position, time in signals:
        made = bisect_right(targets, position, hi=len(targets) - 1)
        place = course.dynamics.rest_by(position, _aim(course, targets[made:]))
        moved.append((max(place, targets[made - 1] if made else -math.inf), time))
    return moved


def _just_in_time(trip: Trip) -> Trip:
    """A train that starts on its own appears no sooner than it must."""
    train, run = trip.course.train, trip.run
    if not train.starts or train.formed_from is not None:
        return trip
    depart = trip.halts[0][1]
    appears = max(min(depart - train.stops[0].dwell, train.enter.time.high), run.ts[0])
    knots = [(appears, run.xs[0], 0.0), *(knot for knot in run.knots if knot[0] > appears)]
    return Trip(trip.course, Run.of(knots, run.dynamics), [(appears, depart), *trip.halts[1:]])


def binding(course: Course, waits: Waits) -> list[tuple[float, float]]:
    """The signals that clear later than all before them, the nearest last."""
    passes = [
        (_held_at(course, moment), time)
        for moment, time in waits.moments.items()
        if moment.kind in ("pass", "claim")
    ]
    binding: list[tuple[float, float]] = []
    for position, time in sorted([*waits.signals.items(), *passes]):
        if not binding or time > binding[-1][1]:
            binding.append((position, time))
    return binding[::-1]


def _held_at(course: Course, moment: Moment) -> float:
    position = course.offsets[moment.number]
    if moment.kind == "pass":  # A train may enter at rest and pass its entry vertex later.
        return max(position, 10 * NOISE)
    return position if course.plain else course.authorities.guard(position).place


def _leave(course: Course, cab: Cab, signals: list[tuple[float, float]], exit_time: float) -> Run:
    """Hold back where the exit speed is still in reach, for just as long as is needed."""

    def attempt(until: float) -> tuple[Run, float]:
        trial = cab.copy()
        trial.approach(course.last_start, until, signal=False)
        trial.stand(until)
        run = trial.exit()
        early = [time - course.sights(run, position) for position, time in signals]
        return run, max([exit_time - run.ts[-1], *early])

    low = cab.ts[-1]
    run, sooner = attempt(low)
    if sooner <= SLACK / 10:
        return run
    high = max([exit_time, *(time for _, time in signals)])
    run, later = attempt(high)
    guess, moved = high + later, 0  # Exact if the train has come to rest by then.
    while high - low > INSTANT:
        guess = guess if low < guess < high else (low + high) / 2
        trial, early = attempt(guess)
        if abs(early) <= SLACK / 10:
            return trial
        # Regula falsi, with the end that stays put halved so that both ends close in.
        if early > 0:
            low, sooner, later, moved = guess, early, later / (1 + (moved > 0)), 1
        else:
            run, high, sooner, later, moved = trial, guess, sooner / (1 + (moved < 0)), early, -1
        guess = low + (high - low) * sooner / (sooner - later) if later < 0 else high
    return run


def _straight_through(
    course: Course, start: float, signals: list[tuple[float, float]], exit_time: float
) -> Run | None:
    """A train that needs all its speed for the exit waits outside, if it may."""
    run = Cab(course.road, 0.0, 0.0, course.road.entry_speed).exit()
    start = max(
        start, exit_time - run.ts[-1], *(time - course.sights(run, x) for x, time in signals)
    )
    if start > course.train.enter.time.high:
        return None
    return Run([start + time for time in run.ts], run.xs, run.vs, run.dynamics)
