"""What acceleration and braking add to the transition system, for one course at a time.

Each bound is guarded by only the links and stops near enough to bear on it, so it also holds for
every other course that shares them.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from checker.encode.system import TrainSystem
from checker.railway.course import Course
from checker.railway.kinematics import Array, speed_after, stopping_distance
from checker.railway.running_times import least_after_claim
from checker.railway.slowest_runs import Stretch, stretches
from checker.railway.tolerances import FIT, REACH, floored, snapped
from checker.railway.trip import Moment
from checker.solvers.terms import Term

_WORTH_STATING = 0.02
"""Seconds by which a bound must beat those already stated."""


class _Mark(NamedTuple):
    """The time at which the front is at a position."""

    position: float
    time: Term


def motion_facts(system: TrainSystem, course: Course) -> Iterator[Term]:
    if course.tight_loop:
        yield system.terms.negation(system.follows(course.tight_loop))
        return
    if course.stall:
        leg, position = course.stall
        yield system.terms.negation(_Motion(system, course).guard(position, position, leg))
        return
    if not course.drivable:
        yield system.terms.negation(system.keeps_to(course, 0, len(course.berths)))
        return
    motion = _Motion(system, course)
    for leg in course.driven:
        yield from motion.running_times(leg)
        yield from motion.starting(leg)
        yield from motion.stopping(leg)
    yield from motion.braking_distances()
    yield from motion.run_up_to_exit()
    for stretch in stretches(course):
        way = system.keeps_to(course, stretch.leg, stretch.leg)
        yield from (system.terms.implies(way, bound) for bound in motion.at_pace(stretch))


class _Motion:
    def __init__(self, system: TrainSystem, course: Course) -> None:
        self.system, self.course, self.terms, self.train = (
            system,
            course,
            system.terms,
            course.train,
        )
        top = max(map(system.routes.top_speed, system.steps))
        self.ahead = stopping_distance(top, course.dynamics.weakest_decel)
        self.behind = stopping_distance(top, course.dynamics.accel) + self.train.length
        self._guards: dict[tuple[object, ...], Term] = {}
        self.joints = [system.joint(course, i) for i in range(len(course.offsets))]
        # Legs go by index, not position: rounding must not move an event across a stop.
        marks: list[list[tuple[float, int, Term]]] = [[] for _ in course.legs]
        for i, (offset, joint) in enumerate(zip(course.offsets, self.joints)):
            rear_leg = sum(i > rear for rear, _ in course.berths)
            marks[rear_leg].append((course.cleared(i - 1) - FIT, 2 * i, joint.rear))
            marks[self._leg_of(i)].append((offset, 2 * i + 1, joint.front))
        self.marks = [[_Mark(snapped(x), time) for x, _, time in sorted(leg)] for leg in marks]
        self.positions = [np.array([mark.position for mark in leg]) for leg in self.marks]
        self.clocks = [leg.time(xs) for leg, xs in zip(course.legs, self.positions)]

    def _leg_of(self, joint: int) -> int:
        return sum(joint > front for _, front in self.course.berths)

    @cached_property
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

    def _bound(self, first: _Mark, then: _Mark, seconds: float, leg: int | None = None) -> Term:
        start, end = sorted((first.position, then.position))
        guard = self.guard(start, end, leg)
        return self.terms.implies(guard, self.terms.gap(first.time, then.time, floored(seconds)))

    def guard(self, start: float, end: float, leg: int | None) -> Term:
        """For a fact about two positions. `leg` is given if the fact rests on its ceiling."""
        course = self.course
        if leg is not None and not course.dynamics.steady:
            start = self._remembers(leg, start)
        start, end = start - self.behind, end + self.ahead
        links = max(bisect_left(course.offsets, start) - 1, 0), bisect_right(course.offsets, end)
        stops = [i for i, (low, high) in enumerate(course.stands) if high >= start and low <= end]
        if (key := (links, *stops)) not in self._guards:
            near = course.links[slice(*links)]
            way = self.system.follows(near)
            # A train that starts or ends on these links does not run over all of them.
            for stop in (0, -1):
                if any(not set(near).isdisjoint(berth) for berth in self.system.terminal(stop)):
                    stops.append(stop)
            stands = (self.system.stands(course, stop) for stop in stops)
            self._guards[key] = self.terms.every((way, *stands))
        return self._guards[key]

    def _departure(self, leg: int) -> _Mark:
        time = self.system.times[Moment(self.train.name, "depart", leg - 1)]
        return _Mark(self.course.stands[leg - 1][1], time)

    def _arrival(self, leg: int) -> _Mark:
        time = self.system.times[Moment(self.train.name, "arrive", leg)]
        return _Mark(self.course.stands[leg][0], time)

    def running_times(self, leg: int) -> Iterator[Term]:
        for (first, then), seconds in zip(pairwise(self.marks[leg]), np.diff(self.clocks[leg])):
            yield self._bound(first, then, max(seconds, 0.0), leg)

    def starting(self, leg: int) -> Iterator[Term]:
        if leg:
            start = self._departure(leg)
            times = self.course.legs[leg].from_rest(start.position, self.positions[leg])
            for i in _rises(times - self.clocks[leg]):
                yield self._bound(start, self.marks[leg][i], times[i], leg)

    def stopping(self, leg: int) -> Iterator[Term]:
        if leg < len(self.course.stands):
            end, ceiling = self._arrival(leg), self.course.legs[leg]
            times = ceiling.to_rest(self.positions[leg], end.position)
            for i in _rises((times + self.clocks[leg])[::-1]):
                yield self._bound(self.marks[leg][-1 - i], end, times[-1 - i], leg)
            if leg:
                start = self._departure(leg)
                seconds = ceiling.rest_to_rest(start.position, end.position)
                yield self._bound(start, end, float(seconds), leg)

    def braking_distances(self) -> Iterator[Term]:
        """A train that claims a section late is slow, or still far from it."""
        course, enter = self.course, _Mark(0.0, self.system.enter)
        for i in (*(visit.first for visit in course.visits), len(course.links)):
            position, leg, claim = course.offsets[i], self._leg_of(i), self.joints[i].claim
            if not i or leg not in course.driven:
                continue
            if position < course.first_rest - FIT:
                yield self._bound(_Mark(position, claim), enter, 0.0)
                continue
            start, xs = _Mark(max(position - self.ahead, 0.0), claim), self.positions[leg]
            # A rear may reach its mark with the front standing at the position, before the claim.
            first, last = np.searchsorted(xs, [position + 10 * FIT, position + 2 * self.behind])
            stop = self._arrival(leg) if leg < len(course.stands) else None
            rest = max(stop.position if stop else 0.0, position)
            times = least_after_claim(course.legs[leg], position, rest, *xs[first : last + 1])
            for k in _rises(times[:-1] - self.clocks[leg][first : last + 1]):
                yield self._bound(start, self.marks[leg][first + k], times[k], leg)
            if stop and rest < position + 2 * self.behind + self.ahead:
                yield self._bound(start, stop, times[-1], leg)

    def run_up_to_exit(self) -> Iterator[Term]:
        """A train that must exit fast, or has entered fast, cannot dawdle."""
        course, train = self.course, self.train
        accel, decel = course.dynamics.accel, course.dynamics.decel
        first_rest, last_rest = stopping_distance(train.enter.speed.low, decel), course.last_rest
        leave = _Mark(course.end, self.system.exit)
        for mark in self.marks[-1][:-1]:
            if mark.position > last_rest + FIT:
                speed = speed_after(mark.position - last_rest, accel)
                yield self._bound(leave, mark, (speed - train.exit.speed.low) / accel)
        enter = _Mark(0.0, self.system.enter)
        for mark in self.marks[0]:
            if mark.position < first_rest - FIT:
                speed = speed_after(first_rest - mark.position, decel)
                yield self._bound(mark, enter, (speed - train.enter.speed.low) / decel)
        if first_rest > last_rest + FIT and not course.stands:
            slowest = speed_after(first_rest - last_rest, course.dynamics.peak_rate)
            ends = (train.enter.speed.low, decel), (train.exit.speed.low, accel)
            if all(speed >= slowest for speed, _ in ends):
                yield self._bound(leave, enter, sum((slowest - v) / rate for v, rate in ends))

    def at_pace(self, stretch: Stretch) -> Iterator[Term]:
        """The most time between events. It holds for runs that keep to this whole leg."""
        terms, leg, slowest = self.terms, stretch.leg, stretch.shortest

        def at_most(first: Term, then: Term, seconds: Array | float) -> Term:
            return terms.gap(then, first, -float(seconds))

        entry = [_Mark(0.0, self.system.enter)] * (not stretch.after)
        marks = [mark for mark in (*entry, *self.marks[leg]) if stretch.inside(mark.position)]
        for first, then in pairwise(marks):
            seconds = slowest.time(then.position) - slowest.time(first.position)
            yield at_most(first.time, then.time, stretch.most(seconds))
        departs = self._departure(leg).time if stretch.opens and stretch.after else None
        arrives = self._arrival(leg).time if stretch.closes and stretch.before else None
        if departs and arrives and stretch.from_end_to_end < np.inf:
            yield at_most(departs, arrives, stretch.from_end_to_end)
        for i, (position, time) in enumerate(marks):
            if departs and (not i or position < stretch.start + self.behind):
                yield at_most(departs, time, stretch.since_departure(position))
            if arrives and (i == len(marks) - 1 or position > stretch.end - self.ahead):
                yield at_most(time, arrives, stretch.until_arrival(position))
        for offset, joint in zip(self.course.offsets, self.joints):
            if departs and stretch.start - REACH < offset < stretch.end - REACH:
                yield at_most(departs, joint.claim, stretch.since_departure(stretch.claims(offset)))
            if stretch.inside(offset):
                front = stretch.claims(offset)
                i = bisect_right([mark.position for mark in marks], front)
                for before in marks[:i][-1:]:
                    seconds = slowest.time(front) - slowest.time(before.position)
                    yield at_most(before.time, joint.claim, stretch.most(seconds))
                for after in marks[i:][:1]:
                    first, last = self.course.legs[leg].time([front, after.position])
                    yield terms.gap(joint.claim, after.time, floored(last - first))


def _rises(values: Array) -> Iterator[int]:
    """The first index, and each at which the values have risen by enough since."""
    level = -np.inf
    for i, value in enumerate(values.tolist()):
        if value > level + _WORTH_STATING:
            level = value
            yield i
