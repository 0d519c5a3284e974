"""What acceleration and braking mean for the times between the events of one course.

Each bound names the links and stops that are near enough to bear on it, so it also holds for every
other course that shares them. No bound depends on a train's name or times.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from checker.railway.blocking.latest import claimed_by, latest_guard
from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.kinematics import Array, speed_after, stopping_distance
from checker.railway.motion.pace import refuges
from checker.railway.motion.running_times import least_after_claim
from checker.railway.motion.slowest_runs import Stretch, stretches
from checker.railway.tolerances import FIT, REACH, floored, snapped
from checker.railway.trip import Moment

_WORTH_STATING, _WORTH_A_CALL = 0.02, 0.1
"""Seconds by which a bound must beat those already stated."""
_STANDING_CELLS = 256
_ENTER, _EXIT = Moment("", "enter"), Moment("", "exit")


class Scope(NamedTuple):
    """A part of a course: the indices from `first` up to `beyond` of its links, and some stops."""

    first: int
    beyond: int
    stops: tuple[int, ...]
    only_these_stops: bool = False
    """The train makes no other stop on those links."""

    def joined(self, other: Scope) -> Scope:
        links = min(self.first, other.first), max(self.beyond, other.beyond)
        stops = tuple(sorted({*self.stops, *other.stops}))
        return Scope(*links, stops, self.only_these_stops or other.only_these_stops)


class TimeBound(NamedTuple):
    """In every run that shares the scope, `then` is at least so many seconds after `first`.

    The moments have no train's name.
    """

    scope: Scope
    first: Moment
    then: Moment
    seconds: float
    call: int | None = None
    """The dwell of this stop is to be added."""


class Overlap(NamedTuple):
    """In every run that shares the scope, a link is held for so many seconds before an arrival."""

    scope: Scope
    link: int
    stop: int
    seconds: float


class _Mark(NamedTuple):
    """The moment at which the front is at a position."""

    position: float
    time: Moment


def time_bounds(course: Course, top_speed: float, divisible: bool = True) -> list[TimeBound]:
    """For a drivable course of a train that is nowhere faster than `top_speed`.

    Unless sections are `divisible`, no added border can end an authority.
    """
    if (key := (TimeBound, top_speed, divisible or course.plain)) not in course.common:
        course.common[key] = list(_Motion(course, top_speed, divisible).bounds())
    bounds: list[TimeBound] = course.common[key]
    return bounds


def overlaps(course: Course, top_speed: float, divisible: bool) -> list[Overlap]:
    """For a drivable course. At its start and its end a train has none."""
    stops = range(course.train.starts, len(course.stands) - course.train.ends)
    if course.plain or not stops:
        return []
    motion = _Motion(course, top_speed, divisible)
    return [own for stop in stops for own in motion.overlaps(stop)]


def scope_of_legs(course: Course, first: int, last: int) -> Scope:
    """From the start of one leg to the end of another."""
    start = course.berths[first - 1][0] if first else 0
    end = course.berths[last][1] if last < len(course.berths) else len(course.links)
    stops = range(max(first - 1, 0), min(last + 1, len(course.berths)))
    return Scope(start, max(start, end) + 1, tuple(stops))


def scope_of_stall(course: Course, top_speed: float) -> Scope:
    """No run gets through this part of a course that has a stall."""
    assert course.stall
    leg, position = course.stall
    return _Motion(course, top_speed).scope(position, position, leg)


class _Motion:
    def __init__(self, course: Course, top_speed: float, divisible: bool = True) -> None:
        self.course, self.train = course, course.train
        self.claim_of = partial(claimed_by, course, divisible=divisible)
        self.guard_of = partial(latest_guard, course, divisible=divisible)
        self.ahead = stopping_distance(top_speed, course.dynamics.weakest_decel)
        if course.supervision:
            self.ahead = max(
                self.ahead, course.road.sight(0.0, top_speed) + course.network.longest_overlap
            )
        self.behind = stopping_distance(top_speed, course.dynamics.accel) + self.train.length
        # Legs go by index, not position: rounding must not move an event across a stop.
        marks: list[list[tuple[float, int, Moment]]] = [[] for _ in course.legs]
        for i, offset in enumerate(course.offsets):
            rear_leg = sum(i > rear for rear, _ in course.berths)
            marks[rear_leg].append((course.cleared(i - 1) - FIT, 2 * i, Moment("", "clear", i)))
            marks[self._leg_of(i)].append((offset, 2 * i + 1, Moment("", "pass", i)))
        self.marks = [[_Mark(snapped(x), time) for x, _, time in sorted(leg)] for leg in marks]
        self.positions = [np.array([mark.position for mark in leg]) for leg in self.marks]
        self.clocks = [leg.time(xs) for leg, xs in zip(course.legs, self.positions)]

    def bounds(self) -> Iterator[TimeBound]:
        course = self.course
        for leg in course.driven:
            yield from self.running_times(leg)
            yield from self.starting(leg)
            yield from self.stopping(leg)
            if leg + 1 in course.driven and self.marks[leg] and self.marks[leg + 1]:
                yield from self.calling(leg)
                yield from self.occupying(leg)
        yield from self.braking_distances()
        yield from self.run_up_to_exit()
        for stretch in stretches(course):
            yield from self.at_pace(stretch)

    def _leg_of(self, joint: int) -> int:
        return sum(joint > front for _, front in self.course.berths)

    @cached
    def _at_the_limit(self) -> list[list[bool]]:
        """For each corner of each leg's ceiling."""
        starts, _, tops = map(np.array, zip(*self.course.zones))
        return [
            (np.array(leg.vs) >= tops[np.searchsorted(starts[1:], leg.xs)] - FIT).tolist()
            for leg in self.course.legs
        ]

    def _remembers(self, leg: int, position: float) -> float:
        """With curves, a ceiling depends on the way back to where it last was at the limit."""
        ceiling, capped = self.course.legs[leg], self._at_the_limit[leg]
        i = bisect_right(ceiling.xs, position) - 1
        if i >= 0 and capped[i : i + 2] == [True, True] and ceiling.vs[i] == ceiling.vs[i + 1]:
            return position
        earlier = (ceiling.xs[k] for k in range(i, -1, -1) if capped[k])
        return min(next(earlier, ceiling.start), position)

    def _bound(
        self, first: _Mark, then: _Mark, seconds: float, leg: int | None = None
    ) -> TimeBound:
        start, end = sorted((first.position, then.position))
        return TimeBound(self.scope(start, end, leg), first.time, then.time, floored(seconds))

    def scope(self, start: float, end: float, leg: int | None) -> Scope:
        """For a bound about two positions. `leg` is given if the bound rests on its ceiling."""
        course = self.course
        if leg is not None and not course.dynamics.steady:
            start = self._remembers(leg, start)
        start, end = start - self.behind, end + self.ahead
        links = max(bisect_left(course.offsets, start) - 1, 0), bisect_right(course.offsets, end)
        stops = (i for i, (low, high) in enumerate(course.stands) if high >= start and low <= end)
        # Another stop on the way would free what an overlap holds.
        return Scope(*links, tuple(stops), only_these_stops=not course.plain)

    def _departure(self, leg: int) -> _Mark:
        return _Mark(self.course.stands[leg - 1][1], Moment("", "depart", leg - 1))

    def _arrival(self, leg: int) -> _Mark:
        return _Mark(self.course.stands[leg][0], Moment("", "arrive", leg))

    def running_times(self, leg: int) -> Iterator[TimeBound]:
        for (first, then), seconds in zip(pairwise(self.marks[leg]), np.diff(self.clocks[leg])):
            yield self._bound(first, then, max(seconds, 0.0), leg)

    def starting(self, leg: int) -> Iterator[TimeBound]:
        if leg:
            start = self._departure(leg)
            times = self.course.legs[leg].from_rest(start.position, self.positions[leg])
            for i in _rises(times - self.clocks[leg]):
                yield self._bound(start, self.marks[leg][i], times[i], leg)

    def stopping(self, leg: int) -> Iterator[TimeBound]:
        if leg < len(self.course.stands):
            end, ceiling = self._arrival(leg), self.course.legs[leg]
            times = ceiling.to_rest(self.positions[leg], end.position)
            for i in _rises((times + self.clocks[leg])[::-1]):
                yield self._bound(self.marks[leg][-1 - i], end, times[-1 - i], leg)
            if leg:
                start = self._departure(leg)
                seconds = ceiling.rest_to_rest(start.position, end.position)
                yield self._bound(start, end, float(seconds), leg)

    def calling(self, stop: int) -> Iterator[TimeBound]:
        """From before a stop to after it.

        `stopping` lets the train arrive at the near end of its berth, and `starting` lets it leave
        from the far end. It stands at one place, so for some cell [a, b] of the berth it takes at
        least to_rest(a) + dwell + from_rest(b).
        """
        course, (low, high) = self.course, self.course.stands[stop]
        grid = np.linspace(low, high, _STANDING_CELLS + 1)
        # Each leg is parted at its fastest mark, so that the bounds of all stops form a chain.
        before = self.marks[stop][self._fastest_mark(stop) if stop else 0 :][::-1]
        last = self._fastest_mark(stop + 1) if stop + 1 < len(course.stands) else None
        after = self.marks[stop + 1][: None if last is None else last + 1]
        xs, ys = (np.array([[mark.position] for mark in marks]) for marks in (before, after))
        arriving = course.legs[stop].to_rest(xs, grid[:-1])
        leaving = course.legs[stop + 1].from_rest(grid[1:], ys)
        # A pair of marks is worth a bound if it adds to the running times from nearer ones.
        lost = arriving + course.legs[stop].time(xs), leaving - course.legs[stop + 1].time(ys)
        rows = [*_rises((lost[0] + lost[1][-1]).min(axis=1), _WORTH_A_CALL)]
        columns = [*_rises((lost[0][rows[-1]] + lost[1]).min(axis=1), _WORTH_A_CALL)]
        for i, j in [*((i, columns[-1]) for i in rows[:-1]), *((rows[-1], j) for j in columns)]:
            seconds = (arriving[i] + leaving[j]).min()
            if seconds > arriving[i].min() + leaving[j].min() + _WORTH_A_CALL:
                yield self._bound(before[i], after[j], seconds, stop)._replace(call=stop)

    def occupying(self, stop: int, stretch: Stretch | None = None) -> Iterator[TimeBound]:
        """The same from the claim of each section that it holds over a stop, to its clearing.

        At the pace of a `stretch`, it makes that claim from a braking distance away.
        """
        course, (rear, front) = self.course, self.course.berths[stop]
        grid = np.linspace(*course.stands[stop], _STANDING_CELLS // 4 + 1)
        clears = {mark.time: mark for mark in self.marks[stop + 1]}
        for visit in course.visits:
            position, _, supervised = self.claim_of(course.offsets[visit.first])
            clear = Moment("", "clear", visit.kept + 1)
            held = 0 < visit.first <= front and visit.kept >= rear and clear in clears
            if not held or self._leg_of(visit.first) != stop or position < course.first_rest:
                continue
            start, end = max(position - self.ahead, 0.0), clears[clear].position
            scope = self.scope(start, end, stop)
            if not stretch:
                arriving = least_after_claim(course.legs[stop], position, (*grid[:-1],))
            elif stretch.inside(position):
                arriving = course.legs[stop].to_rest(
                    stretch.claims(position, supervised), grid[:-1]
                )
                scope = scope.joined(self._scope_at_pace(stop, start, position))
            else:
                continue
            seconds = (arriving + course.legs[stop + 1].from_rest(grid[1:], end)).min()
            yield TimeBound(scope, Moment("", "claim", visit.first), clear, floored(seconds), stop)

    def _fastest_mark(self, leg: int) -> int:
        return int(self.course.legs[leg].speed(self.positions[leg]).argmax())

    def braking_distances(self) -> Iterator[TimeBound]:
        """A train that claims a section late is slow, or still far from it."""
        course, enter = self.course, _Mark(0.0, _ENTER)
        for i in (*(visit.first for visit in course.visits), len(course.links)):
            joint, leg, claim = course.offsets[i], self._leg_of(i), Moment("", "claim", i)
            if not i or leg not in course.driven:
                continue
            position, departure, supervised = self.claim_of(joint)
            if departure is not None:
                yield self._bound(_Mark(joint, claim), self._departure(departure + 1), 0.0)
                continue
            if position < self._sight_on_entry(supervised) - FIT or not (
                position or course.train.starts
            ):
                yield self._bound(_Mark(joint, claim), enter, 0.0)
                continue
            start, xs = _Mark(max(position - self.ahead, 0.0), claim), self.positions[leg]
            guarded = self.scope(joint, joint, None)
            # A rear may reach its mark with the front standing at the position, before the claim.
            first, last = np.searchsorted(xs, [position + 10 * FIT, joint + 2 * self.behind])
            stop = self._arrival(leg) if leg < len(course.stands) else None
            rest = max(stop.position if stop else 0.0, position)
            times = least_after_claim(course.legs[leg], position, (rest,), *xs[first : last + 1])
            if supervised:
                times[:-1] = np.maximum(
                    times[:-1], self._after_losing(leg, position, xs[first : last + 1])
                )
            ends = [
                (self.marks[leg][first + k], times[k])
                for k in _rises(times[:-1] - self.clocks[leg][first : last + 1])
            ]
            if stop and rest < joint + 2 * self.behind + self.ahead:
                ends.append((stop, times[-1]))
            for mark, seconds in ends:
                bound = self._bound(start, mark, seconds, leg)
                yield bound if course.plain else bound._replace(scope=bound.scope.joined(guarded))

    def overlaps(self, stop: int) -> Iterator[Overlap]:
        """To get to its stand, a train must give up every end of authority short of that."""
        course, (low, high) = self.course, self.course.stands[stop]
        restarts = [last for _, last in course.stands[:stop]]
        restarts += [last for first, last, _ in refuges(course) if first <= high]
        for visit in course.visits:
            if (joint := course.offsets[visit.first]) < high - FIT:
                continue
            guard = self.guard_of(joint).place
            position = max(guard, course.first_rest, *restarts)
            if position >= low - REACH:
                return
            seconds = least_after_claim(course.legs[stop], position, (low,))[-1]
            if course.supervision and position == guard:
                seconds = max(seconds, self._after_losing(stop, guard, np.array([low]))[0])
            scope = self.scope(position, joint, stop)
            yield Overlap(scope, course.links[visit.first], stop, floored(seconds))

    def _sight_on_entry(self, supervised: bool) -> float:
        """As it enters, the train can use no end of authority before here.

        A stop gives it back those ahead, so this ends where it may first stand.
        """
        course, supervision = self.course, self.course.supervision
        if not (supervised and supervision):
            return course.first_rest
        least = supervision.at_best.distance(
            course.most_lenient, self.train.enter.speed.low - REACH
        )
        stands = [low for low, _ in course.stands] + [low for low, _, _ in refuges(course)]
        return max(course.first_rest, min([least, *stands]))

    def _after_losing(self, leg: int, end: float, targets: Array) -> Array:
        """The least time from the loss of an end of authority to the front at each target.

        It is lost at some speed v, with the front at least max(v² / 2d, D(v)) short of it.
        """
        course, ceiling = self.course, self.course.legs[leg]
        assert course.supervision
        best = course.supervision.at_best
        speeds = np.union1d(
            np.linspace(0.0, best.top, _STANDING_CELLS), [min(best.release + REACH, best.top)]
        )
        needs = np.maximum(
            speeds**2 / (2 * ceiling.decel), [best.distance(course.most_lenient, v) for v in speeds]
        )
        fronts = np.maximum(end - needs, 0.0)
        # From the back of its cell a train may gain speed on the way to the front of it.
        gained = np.sqrt(speeds[1:] ** 2 + 2 * ceiling.accel * np.abs(np.diff(fronts)))
        fronts, fastest = fronts[:-1], np.minimum(gained, ceiling.speed(fronts[:-1]))
        origins = fronts - fastest**2 / (2 * ceiling.accel)
        times = ceiling.from_rest(origins, targets[:, None]) - fastest / ceiling.accel
        return np.asarray(times.min(axis=1) - REACH)

    def run_up_to_exit(self) -> Iterator[TimeBound]:
        """A train that must exit fast, or has entered fast, cannot dawdle."""
        course, train = self.course, self.train
        accel, decel = course.dynamics.accel, course.dynamics.decel
        first_rest, last_rest = stopping_distance(train.enter.speed.low, decel), course.last_rest
        leave = _Mark(course.end, _EXIT)
        for mark in self.marks[-1][:-1]:
            if mark.position > last_rest + FIT:
                speed = speed_after(mark.position - last_rest, accel)
                yield self._bound(leave, mark, (speed - train.exit.speed.low) / accel)
        enter = _Mark(0.0, _ENTER)
        for mark in self.marks[0]:
            if mark.position < first_rest - FIT:
                speed = speed_after(first_rest - mark.position, decel)
                yield self._bound(mark, enter, (speed - train.enter.speed.low) / decel)
        if first_rest > last_rest + FIT and not course.stands:
            slowest = speed_after(first_rest - last_rest, course.dynamics.peak_rate)
            ends = (train.enter.speed.low, decel), (train.exit.speed.low, accel)
            if all(speed >= slowest for speed, _ in ends):
                yield self._bound(leave, enter, sum((slowest - v) / rate for v, rate in ends))

    def _scope_at_pace(self, leg: int, start: float, end: float) -> Scope:
        """For a bound that rests on the least speed between two positions."""
        if not self.course.dynamics.steady:  # It may still be slow from far back.
            return scope_of_legs(self.course, leg, leg)
        return self.scope(start, end, leg)._replace(only_these_stops=True)

    def at_pace(self, stretch: Stretch) -> Iterator[TimeBound]:
        """The most time between events, and the least that follows from a claim at speed."""
        leg, slowest = stretch.leg, stretch.shortest

        def at_most(first: _Mark, then: _Mark, seconds: Array | float) -> TimeBound:
            scope = self._scope_at_pace(leg, first.position, then.position)
            return TimeBound(scope, then.time, first.time, -float(seconds))

        entry = [] if stretch.after else [_Mark(0.0, _ENTER)]
        marks = [mark for mark in (*entry, *self.marks[leg]) if stretch.inside(mark.position)]
        for first, then in pairwise(marks):
            seconds = slowest.time(then.position) - slowest.time(first.position)
            yield at_most(first, then, stretch.most(seconds))
        departs = arrives = None
        if stretch.opens and stretch.after:
            departs = _Mark(stretch.after[0], self._departure(leg).time)
        if stretch.closes and stretch.before:
            arrives = _Mark(stretch.before[1], self._arrival(leg).time)
        if departs and arrives and stretch.from_end_to_end < np.inf:
            yield at_most(departs, arrives, stretch.from_end_to_end)
        for i, mark in enumerate(marks):
            if departs and (not i or mark.position < stretch.start + self.behind):
                yield at_most(departs, mark, stretch.since_departure(mark.position))
            if arrives and (i == len(marks) - 1 or mark.position > stretch.end - self.ahead):
                yield at_most(mark, arrives, stretch.until_arrival(mark.position))
        for joint, offset in enumerate(self.course.offsets):
            claim = _Mark(offset, Moment("", "claim", joint))
            offset, _, supervised = self.claim_of(offset)
            if departs and stretch.start - REACH < offset < stretch.end - REACH:
                yield at_most(
                    departs, claim, stretch.since_departure(stretch.claims(offset, supervised))
                )
            if stretch.inside(offset):
                front = stretch.claims(offset, supervised)
                i = bisect_right([mark.position for mark in marks], front)
                for before in marks[:i][-1:]:
                    seconds = slowest.time(front) - slowest.time(before.position)
                    yield at_most(before, claim, stretch.most(seconds))
                for after in marks[i:][:1]:
                    start, end = self.course.legs[leg].time([front, after.position])
                    scope = self._scope_at_pace(leg, front, max(claim.position, after.position))
                    yield TimeBound(scope, claim.time, after.time, floored(end - start))
        if arrives and leg + 1 in self.course.driven:
            yield from self.occupying(leg, stretch)


def _rises(values: Array, enough: float = _WORTH_STATING) -> Iterator[int]:
    """The first index, and each at which the values have risen by enough since."""
    level = -np.inf
    for i, value in enumerate(values.tolist()):
        if value > level + enough:
            level = value
            yield i
