"""How long a train with a pace can take at most. These bounds hold for every real run.

Where a train may stand, anywhere in a berth or a refuge, nothing is claimed. In between, its speed
has a floor: its share of the fastest run from the last place where it might have stood to the first
where it might stand next.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.kinematics import Array
from checker.railway.motion.pace import refuges
from checker.railway.motion.rates import FINE
from checker.railway.motion.running_times import Cells
from checker.railway.tolerances import CURVED_PACE, LINGERING, REACH

_LOOKS = 96

FrontRange: TypeAlias = tuple[float, float]


class Stretch:
    """A part of one leg in which the train never stands.

    It runs from a stand somewhere in `after`, or the entry, to one in `before`, or the exit.
    """

    share = 1.0
    """Of its pace, to which the train is held."""

    def __init__(
        self,
        course: Course,
        leg: int,
        after: FrontRange | None,
        before: FrontRange | None,
        ends: tuple[bool, bool],
    ) -> None:
        self.course, self.leg, self.after, self.before = course, leg, after, before
        self.opens, self.closes = ends
        """Whether it is the first of its leg, and the last."""
        self.pace = course.train.pace * self.share
        self.start, self.end = after[1] if after else 0.0, before[0] if before else course.end

    def _ceiling(self, start: float, end: float) -> Ceiling:
        train = self.course.train
        first = 0.0 if self.after else train.enter.speed.high
        last = 0.0 if self.before else train.exit.speed.high
        way, road = (start, first, max(start, end), last), self.course.road
        if road.supervision and self.before:
            return road.at_worst(*way)
        return road.ceiling_between(*way, FINE)

    @cached
    def shortest(self) -> Ceiling:
        """No fastest run is slower than this at any place, wherever the train stands."""
        return self._ceiling(self.start, self.end)

    @cached
    def from_rear(self) -> Ceiling:
        """The same for a train that starts as far back as it can."""
        return self._ceiling(self.after[0] if self.after else 0.0, self.end)

    @cached
    def to_front(self) -> Ceiling:
        return self._ceiling(self.start, self.before[1] if self.before else self.end)

    @cached
    def longest(self) -> Ceiling:
        return self._ceiling(self.from_rear.start, self.to_front.end)

    def most(self, fastest: ArrayLike) -> Array:
        """The most time for a way that takes this long at full pace."""
        return np.asarray(np.maximum(fastest, 0.0) / self.pace + LINGERING)

    def since_departure(self, position: ArrayLike) -> Array:
        """The most time from the stand that it starts with to a front position."""
        return self.most(self.from_rear.time(position))

    def until_arrival(self, position: ArrayLike) -> Array:
        return self.most(self.to_front.time(self.to_front.end) - self.to_front.time(position))

    @property
    def from_end_to_end(self) -> float:
        return float(self.most(self.longest.time(self.longest.end)))

    def inside(self, position: float) -> bool:
        """Whether a front there, or an authority, is sure to be under way in this stretch."""
        from_start = position > self.start + REACH or not self.after
        return from_start and (position < self.end - REACH or not self.before)

    def _along(self, value: ArrayLike, rate: float) -> Array:
        """Where on the floor the position, plus the distance to rest at this rate, has a value."""
        xs, vs = np.array(self.shortest.corners).T
        curve = np.maximum.accumulate(xs + (self.pace * vs) ** 2 / (2 * rate))
        return np.asarray(np.interp(np.asarray(value, float), curve, xs))

    def claims(self, position: float, supervised: bool = False) -> float:
        """The front is no further on than this when the authority goes beyond a position.

        If that is a `supervised` end of authority, it is when the train can no longer use it.
        """
        return float(self._along(position + REACH, self.course.dynamics.decel))

    def fast_enough(
        self, cells: Cells, ceiling: Ceiling, limit: ArrayLike = math.inf
    ) -> NDArray[np.bool_]:
        """Whether a cell reaches the floor under a ceiling, or under a limit on its square."""
        blur = 4 * max(ceiling.accel, ceiling.decel) * REACH
        square = np.minimum(ceiling.speed(cells.front[0]) ** 2, limit)
        return np.asarray(cells.speed[1] ** 2 + blur >= self.pace**2 * square)

    def between(self, first: Cells, then: Cells) -> Array:
        """The most time from each cell (rows) to each: brake to the floor, keep to it, speed up."""
        accel, decel = first.ceiling.accel, first.ceiling.decel
        start, authority = first.front[0][:, None], first.authority[0][:, None]
        end, origin = np.maximum(then.front[1][None, :], start), then.origin[1][None, :]
        joins, leaves = self._along(authority, decel), self._along(origin, -accel)
        crossing = (decel * authority + accel * origin) / (accel + decel)
        joins = np.clip(np.minimum(joins, np.maximum(crossing, leaves)), start, end)
        leaves = np.clip(np.maximum(leaves, joins), start, end)

        def to_rest(distance: Array, rate: float) -> Array:
            return np.asarray(np.sqrt(2 * np.maximum(distance, 0.0) / rate))

        braking = to_rest(authority - start, decel) - to_rest(authority - joins, decel)
        rising = to_rest(end - origin, accel) - to_rest(leaves - origin, accel)
        return np.asarray(
            braking + self.most(self.shortest.time(leaves) - self.shortest.time(joins)) + rising
        )

    def after_departure(self, stand: Cells, then: Cells) -> Array:
        """The most time from each starting place (rows) to each cell; -inf if that is too slow."""
        rear, front = (x[:, None] for x in stand.front)
        rising = 2 * stand.ceiling.accel * (then.front[0] - front)
        most = self.most(self.from_rear.from_rest(rear, np.maximum(then.front[1], rear)))
        return np.where(self.fast_enough(then, self.from_rear, rising), most, -np.inf)

    def before_arrival(self, first: Cells, stand: Cells) -> Array:
        """The same from each cell (rows) to each place to stop at."""
        rear, front = (x[:, None] for x in stand.front)
        falling = 2 * stand.ceiling.decel * (rear - first.front[0])
        # A claim may be made from before the floor begins. Until then it brakes at worst.
        known = first.front[0] >= self.start
        most = np.where(known, self.most(self.to_front.to_rest(first.front[0], front)), np.inf)
        return np.where(self.fast_enough(first, self.to_front, falling), most, -np.inf).T

    def from_stop_to_stop(self, first: Cells, then: Cells) -> Array:
        return self.most(self.longest.rest_to_rest(first.front[0][:, None], then.front[1][None, :]))


class CurvedStretch(Stretch):
    """With curves, a start from further back takes longer only as far as the gradient is the same.

    Its ceilings are ones that can be driven, so no true fastest run is slower.
    """

    share = CURVED_PACE

    @property
    def stalls(self) -> bool:
        ceilings = self.shortest, self.to_front, self.longest
        return any(any(self.course.dynamics.creeping(c.corners, FINE)) for c in ceilings)

    @cached
    def _even(self) -> tuple[float, float]:
        """The gradient is the same from the first stand to one place, and from the other on."""
        changes = [-math.inf, *self.course.dynamics.changes, math.inf]
        first, last = self.from_rear.start, self.to_front.end
        return changes[bisect_right(changes, first)], changes[bisect_left(changes, last) - 1]

    def _on_the_floor(self, start: ArrayLike, end: ArrayLike) -> Array:
        return self.most(self.shortest.time(end) - self.shortest.time(start))

    def since_departure(self, position: ArrayLike) -> Array:
        even = np.minimum(position, self._even[0])
        return super().since_departure(even) + self._on_the_floor(even, position)

    def until_arrival(self, position: ArrayLike) -> Array:
        even = np.maximum(position, self._even[1])
        return self._on_the_floor(position, even) + super().until_arrival(even)

    @property
    def from_end_to_end(self) -> float:
        if self._even[0] >= self.to_front.end:
            return super().from_end_to_end
        if self.start >= self.end:
            return math.inf
        between = np.linspace(self.start, self.end, 9)
        return float((self.since_departure(between) + self.until_arrival(between)).min())

    def claims(self, position: float, supervised: bool = False) -> float:
        front = self.shortest.sights(position + REACH, self.pace)
        if not (supervised and self.course.supervision):
            return front
        # Any place on the floor from which it is too near will do. A coarse look finds the first.
        best, end = self.course.supervision.at_best, self.course.most_lenient
        first = max(self.start, position - best.distance(end, best.top) - 1)
        for _ in range(2):
            places = np.linspace(first, front, _LOOKS)
            speeds = (self.pace * self.shortest.speed(places) - REACH).tolist()
            lost = [x + best.distance(end, v) > position + REACH for x, v in zip(places, speeds)]
            if not any(lost):
                break
            first, front = places[max(lost.index(True) - 1, 0)], float(places[lost.index(True)])
        return front

    def fast_enough(
        self, cells: Cells, ceiling: Ceiling, limit: ArrayLike = math.inf
    ) -> NDArray[np.bool_]:
        """The floor may fall faster than the train's speed does over a cell."""
        fall = 2 * ceiling.decel * (cells.front[1] - cells.front[0])
        return super().fast_enough(cells, ceiling, ceiling.speed(cells.front[0]) ** 2 - fall)

    def between(self, first: Cells, then: Cells) -> Array:
        under_way = (first.authority[0] > self.start + REACH) | (not self.after)
        return np.where(under_way[:, None], super().between(first, then), np.inf)

    def after_departure(self, stand: Cells, then: Cells) -> Array:
        return np.tile(self.since_departure(then.front[1]), (len(stand.front[0]), 1))

    def before_arrival(self, first: Cells, stand: Cells) -> Array:
        most = np.where(first.front[0] >= self.start, self.until_arrival(first.front[0]), np.inf)
        return np.tile(most[:, None], (1, len(stand.front[0])))

    def from_stop_to_stop(self, first: Cells, then: Cells) -> Array:
        return np.full((len(first.front[0]), len(then.front[0])), self.from_end_to_end)


def stretches(course: Course) -> Iterator[Stretch]:
    """None without a pace."""
    places: list[FrontRange | None] = [None, *course.stands, None]
    free = [(low, high) for low, high, _ in refuges(course)]
    for leg in course.driven if course.train.pace else ():
        first, last = places[leg : leg + 2]
        start, end = first[0] if first else 0.0, last[1] if last else course.end
        between = sorted(place for place in free if place[1] >= start and place[0] <= end)
        after = first
        for i, before in enumerate([*between, last]):
            if before and last and before is not last:
                before = min(before[0], last[0]), before[1]
            place = course, leg, after, before, (not i, i == len(between))
            if course.dynamics.steady and not course.supervision:
                yield Stretch(*place)
            elif not (stretch := CurvedStretch(*place)).stalls:
                yield stretch
            after = before and (before[0], max(before[1], after[1] if after else 0.0))
