"""The fastest run between two places. Each corner is a position and a squared speed."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from checker.witness.forces import Forces
from checker.witness.supervision import supervised_distance
from checker.witness.trip import Trip

Corner = tuple[float, float]

_SPEED_STEP = 0.2
"""Metres per second between the corners of a supervised approach."""
_EVEN = 0.02
"""The share by which the acceleration may change over one step."""
_SLIGHT = 2e-5
"""Metres per second squared by which it may change in any case."""
_BALANCED = 1e-4
"""The share of its speed within which a train counts as at its balancing speed."""
_SMALLEST = 1e-9
"""The share of the squared speed below which no step is halved."""


def fastest_run(trip: Trip, start: float, first: float, end: float, last: float) -> list[Corner]:
    """With a top speed at either end."""
    if end <= start:
        return []
    roof = list(_roof(trip, start, end, last))[::-1]
    corners = [(start, min(first**2, roof[0][1]))]
    for one, other in pairwise(roof):
        if other[0] > one[0]:
            corners += _climb(trip.motion.forces, corners[-1][1], one, other)
    return corners


def speed_at(corners: list[Corner], position: float) -> float:
    i = bisect_right(corners, (position, math.inf))
    if i in (0, len(corners)):
        return math.sqrt(corners[-1 if i else 0][1])
    (a, before), (b, after) = corners[i - 1 : i + 1]
    return math.sqrt(max(before + (after - before) * (position - a) / (b - a), 0.0))


def supervised(trip: Trip, corners: list[Corner], stop: float) -> list[Corner]:
    """A fastest run, kept low enough for an end of authority at the place where it stops."""
    train, values, forces = trip.train, trip.spec.etcs, trip.motion.forces
    assert train.brake_data
    distance = supervised_distance(train.brake_data, values, train.length, forces.slopes, stop, 0.0)
    slower = 1 + train.allowance
    speed, top = values.release_speed / slower, trip.motion.top_speed
    roof = [(stop, speed**2), (stop - distance(speed * slower), speed**2)]
    while speed < top and corners and roof[-1][0] > corners[0][0]:
        (x, square), speed = roof[-1], speed + _SPEED_STEP
        rate = forces.braking_into(square, forces.gradient(x))[0]
        # The train's own brakes must be able to follow it.
        place = min(stop - distance(speed * slower), x - (speed**2 - square) / (2 * rate))
        roof.append((place, speed**2))
    roof.reverse()
    places = sorted({x for x, _ in (*corners, *roof) if corners and corners[0][0] <= x <= stop})
    return [(x, min(speed_at(corners, x), speed_at(roof, x)) ** 2) for x in places]


def _roof(trip: Trip, start: float, end: float, last: float) -> Iterator[Corner]:
    """What the speed limits and the brakes allow, from the end backward."""
    motion, route, forces = trip.motion, trip.route, trip.motion.forces
    limits = [
        (begin, finish + trip.train.length, trip.limit(edge))
        for edge, (begin, finish) in zip(route.edges, pairwise(route.offsets))
        if begin < end and start < finish + trip.train.length
    ]
    marks = *forces.changes, *(x for limit in limits for x in limit[:2])
    square = last**2
    for x, near in pairwise(sorted({start, end, *(x for x in marks if start < x < end)})[::-1]):
        cap = (
            min([motion.top_speed, *(top for on, off, top in limits if on < x and near < off)]) ** 2
        )
        square, gradient = min(square, cap), forces.gradient((x + near) / 2)
        yield x, square
        while x > near:
            rate, goal = forces.braking_into(square, gradient)
            goal = min(goal, cap)
            if square < cap and (reach := x - (goal - square) / (2 * rate)) > near:
                x, square = reach, goal
            else:
                x, square = near, min(square + 2 * rate * (x - near), cap)
            yield x, square


def _climb(forces: Forces, square: float, one: Corner, other: Corner) -> Iterator[Corner]:
    """Full power under a straight piece of the roof, in steps at the mean of two rates."""
    (x, top), (end, lowest) = one, other
    gradient, slope, step = forces.gradient((x + end) / 2), (lowest - top) / (end - x), end - x
    while x < end:
        roof, step = lowest - slope * (end - x), min(step, end - x)
        rate = forces.accel(math.sqrt(square), gradient)
        if square >= roof and 2 * rate >= slope:
            yield other
            return
        if _balances(forces, math.sqrt(square), gradient):
            square = min(square * (1 - 2 * _BALANCED), roof)
            yield x, square
            yield (end - (lowest - square) / slope if lowest < square else end), square
            yield end, min(square, lowest)
            return
        guess = min(max(square + 2 * rate * step, 0.0), top)
        later = forces.accel(math.sqrt(guess), gradient)
        worst = forces.least_accel(
            math.sqrt(min(square, guess)), math.sqrt(max(square, guess)), gradient
        )
        if max(rate, later) - worst > _EVEN * abs(rate) + _SLIGHT and abs(
            guess - square
        ) > _SMALLEST * (1 + square):
            step /= 2
            continue
        gain = rate + later - slope
        if square < roof < square + gain * step:
            x = min(x + (roof - square) / gain, end)
            square = lowest - slope * (end - x)
        else:
            x = min(x + step, end) if step < end - x else end
            square = min(max(square + (rate + later) * step, 0.0), lowest - slope * (end - x))
        step *= 1.5
        yield x, square


def _balances(forces: Forces, speed: float, gradient: float) -> bool:
    """Steps would only swing round such a speed. A train that has stalled stays at rest."""
    if forces.accel(speed * (1 + _BALANCED), gradient) > 0:
        return False
    return not speed or forces.accel(speed * (1 - _BALANCED), gradient) >= 0
