"""Random curves and gradients, and runs that keep them exactly. Nothing here uses the search."""

import math
from dataclasses import replace
from itertools import pairwise

from checker.witness.forces import Forces
from checker.witness.route import Route
from dsl.model import Curves


class Stuck(Exception):
    """No legal run was found on this route."""


def hilly(random, spec):
    slopes = random.choice([(0, 0, 5), (0, 3, 10, 25), (0, 0, 12, 40), (8,)])
    tracks = (
        replace(track, gradient=random.choice(slopes) * random.choice([-1, 1]) * 0.001 + 0.0)
        for track in spec.tracks
    )
    return replace(spec, tracks=tuple(tracks))


def with_curves(random, train):
    """Some can start on any of these gradients, and some only get up them with momentum."""
    pulls, brakes = random.choice([(1, 0), (1, 0), (1, 1), (1, 1), (0, 1), (0, 0)])
    mass, start = random.choice([50e3, 400e3]), random.choice([0.15, 0.3, 0.6, 1, 1])
    shape = random.choice(
        [
            [(0, 1)],
            [(0, 1), (40, 0.2)],
            [(4, 1), (8, 0.5), (16, 0.25), (32, 0.125)],
            [(0, 0.7), (5, 1), (12, 0.4), (13, 0.8), (25, 0.1)],
        ]
    )
    steps = random.choice(
        [[(0, 0.6)], [(0, 0.9), (12, 0.6)], [(0, 0.5), (8, 1), (18, 0.45)], [(0, 0.8), (15, 0.3)]]
    )
    drag = random.choice([(0, 0, 0), (0.01, 0.0002, 0.00005), (0.02, 0.005, 0.0003)])
    curves = Curves(
        tuple((v, round(mass * start * share)) for v, share in shape * pulls),
        mass,
        random.choice([1, 1.08]),
        tuple(round(mass * factor * pulls, 3) for factor in drag),
        tuple(steps * brakes),
    )
    return replace(
        train,
        accel=math.inf if pulls and random.random() < 0.7 else train.accel,
        decel=math.inf if brakes else train.decel,
        curves=curves if pulls or brakes else None,
    )


def forces_on(spec, route, train):
    return Forces(train, Route(spec, route))


def fastest_between(forces, xs, tops, caps, variation):
    """The first speed, and the corners up to each further place. `tops` hold at the places, and
    `caps` between them. The rate changes by `variation` at most from corner to corner."""
    roofs, square = [], tops[-1] ** 2
    for (near, x), cap, top in reversed([*zip(pairwise(xs), caps, tops[1:])]):
        square, gradient = min(square, top**2, cap**2), forces.gradient((near + x) / 2)
        roof = [(x, square)]
        while x > near:
            rate, goal = forces.braking_into(square, gradient)
            goal = min(goal, cap**2)
            if square < goal and (reach := x - (goal - square) / (2 * rate)) > near + 1e-7:
                x, square = reach, goal
            else:
                x, square = near, min(square + 2 * rate * (x - near), goal)
            roof.append((x, square))
        roofs.insert(0, roof[::-1])
    first = square = min(square, tops[0] ** 2)
    legs = []
    for roof in roofs:
        legs.append([])
        for one, other in pairwise(roof):
            legs[-1] += _climb(forces, square, one, other, variation)
            square = legs[-1][-1][1]
    return math.sqrt(first), [[(x, math.sqrt(square)) for x, square in leg] for leg in legs]


def _climb(forces, square, one, other, variation):
    (x, high), (end, low) = one, other
    gradient, slope, step = forces.gradient((x + end) / 2), (low - high) / (end - x), 1.0
    while x < end:
        roof, speed = low - slope * (end - x), math.sqrt(square)
        rate = forces.accel(speed, gradient)
        if square >= roof - 1e-9 and 2 * rate >= slope:
            yield other
            return
        step = end - x if end - x < step + 1e-3 else step
        reach = math.sqrt(max(square + 2 * rate * step, 0))
        least = forces.least_accel(min(speed, reach), max(speed, reach), gradient)
        change = max(rate - least, forces.accel(reach, gradient) - rate)
        if change > variation * max(abs(rate), 0.01) and step > 2e-3:
            step /= 2
            continue
        least -= change * (least < 0)  # It may now end up slower than the range that was tried.
        after = square + 2 * least * step
        if after <= 0.01 and least <= 0:
            raise Stuck
        if after > low - slope * (end - x - step):
            step = min(max((roof - square) / (2 * least - slope), 0), step)
            after = low - slope * (end - x - step)
        x, square, step = (
            end if step >= end - x - 1e-9 else x + step,
            max(after, 0),
            1.3 * step + 1e-3,
        )
        yield x, min(square, low) if x == end else square


def check_exactly(forces, run):
    """Each piece lies on one gradient."""
    for (t0, x0, v0), (t1, x1, v1) in pairwise(run):
        gradient, (low, high) = forces.gradient((x0 + x1) / 2), sorted((v0, v1))
        inset = min(1e-9, (high - low) / 2)
        accel = forces.least_accel(low, high, gradient)
        decel = forces.least_decel(low + inset, high - inset, gradient)
        if high and (
            decel <= 0 or not -decel * (t1 - t0) - 1e-7 <= v1 - v0 <= accel * (t1 - t0) + 1e-7
        ):
            raise Stuck
