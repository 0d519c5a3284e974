"""Explain a train that a gradient defeats: it stalls on the way up, or cannot stop going down."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from checker.explain.requests import Request, calls, limits, paces, without
from checker.explain.shrinking import fewest_requests
from checker.railway.course import Course
from checker.railway.motion.curved import Curved
from checker.railway.motion.rates import can_stop
from checker.railway.motion.run import Run
from checker.railway.parts import whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import CREEP
from checker.railway.trip import Trip, windows
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock
from checker.witness.result import Clash
from dsl.words import number

_MIGHTY = 10.0
"""Metres per second squared, for a train that no gradient troubles."""
_SHOWN = 0.15
"""The share of its run for which a stalled train is shown standing."""


class Defeat(NamedTuple):
    needed: list[Request]
    text: str
    clash: Clash
    trips: dict[str, Trip]


def find_defeat(problem: Problem, clock: Clock) -> Defeat | None:
    """For a single train that is refuted whatever its times."""
    if len(wholes(problem.trains)) > 1 or not any(t.curves for t in problem.trains.values()):
        return None
    patient = without(problem, {*limits(problem), *paces(problem)})
    if not isinstance(try_deciding(patient, clock), Refuted):
        return None
    needed = fewest_requests(patient, clock.part(share=0.6))
    core = without(patient, set(calls(patient)) - set(needed))
    mighty = {
        name: replace(train, accel=_MIGHTY, decel=_MIGHTY, curves=None)
        for name, train in core.trains.items()
    }
    untroubled = replace(core, trains=mighty)
    if not isinstance(found := try_deciding(untroubled, clock), Schedule):
        return None
    for name, trip in found.trips.items():
        train, few = core.trains[name], core.routes(name).few_courses
        start = windows(problem.trains[name])[2 * train.starts][1].low
        course = replace(trip.course, train=train)
        if not any(other.drivable for other in few):
            course = min((other for other in few if other.stall), key=_shortfall, default=course)
        if defeat := _runaway(course, start) or _stall(course, start):
            choice = any(onward[1:] for onward in untroubled.routes(name).after.values())
            text = defeat.text + " No other route gets it through either." * choice
            return defeat._replace(needed=needed, text=text)
    return None


def _runaway(course: Course, time: float) -> Defeat | None:
    links = (course.network.links[link] for link in course.links)
    if not (link := next((x for x in links if not can_stop(course.train, x.gradient)), None)):
        return None
    text = (
        f"{whole(course.train.name)} could not stop on {' -- '.join(link.edge)}: its brakes do not"
        f" hold it on the falling gradient of {_permille(-link.gradient)}."
    )
    return Defeat([], text, Clash((link.edge,), time, time), {})


class _Climb(NamedTuple):
    foot: float
    held: float
    """The foot, or else the last place on the climb at which a speed limit holds the train."""
    has: float
    needs: float
    """Its speed there, and the one that would carry it over."""


def _climb(course: Course) -> _Climb:
    dynamics = course.dynamics
    assert course.stall and isinstance(dynamics, Curved)
    leg, x = course.stall
    ceiling, (foot, crest) = course.legs[leg], dynamics.too_steep(x)
    foot = max(foot, course.stands[leg - 1][1] if leg else 0.0)
    crest = min(crest, course.stands[leg][0] if leg < len(course.stands) else course.end)
    limits = ((at, top) for *ends, top in course.zones for at in ends if foot < at < x)
    held = max((at for at, top in limits if ceiling.speed(at) >= top - CREEP), default=foot)
    return _Climb(foot, held, float(ceiling.speed(held)), dynamics.speed_needed(held, crest))


def _shortfall(course: Course) -> float:
    return _climb(course).needs - _climb(course).has


def _stall(course: Course, time: float) -> Defeat | None:
    if not course.stall:
        return None
    (leg, x), name = course.stall, whole(course.train.name)
    foot, held, has, needs = _climb(course)
    link = course.network.links[
        course.links[min(bisect_left(course.offsets, x), len(course.links)) - 1]
    ]
    edge, gradient = link.edge, link.gradient * (x <= course.offsets[-1])
    place = f"on {' -- '.join(edge)}" if x <= course.offsets[-1] else f"past {edge[1]}"
    slope = f"on a gradient of {_permille(gradient)}" if gradient else "on the level"
    text = f"{name} stalls {place}, {slope}, {number(x - foot, 0)} m into the climb. "
    if held > foot:
        text += f"After {number(held - foot, 0)} m of it a limit holds it to {_kmh(has)}"
    elif has > 2 * CREEP:
        text += f"It gets to the foot at {_kmh(has)} at most"
    else:
        source = f" from {course.train.stops[leg - 1].station}" if leg else ""
        text = f"{name} stalls {place}, {slope}: it cannot start{source}. It has no run-up"
    limit = min(top for start, end, top in course.zones if start <= held <= end)
    if needs > course.train.speed:
        text += f", and even its top speed of {_kmh(course.train.speed)} would not carry it over."
    else:
        text += f", and {_kmh(math.floor(needs * 36 + 1) / 36)} would carry it over"
        text += f", but the limit there is {_kmh(limit)}." if needs > limit > has + CREEP else "."
    trip = _up_to(course, leg, x, time)
    clash = Clash((edge,), trip.run.ts[-2], trip.run.ts[-1])
    return Defeat([], text, clash, {name: trip} if name == course.train.name else {})


def _up_to(course: Course, last: int, stall: float, time: float) -> Trip:
    """The fastest run until it stalls, with stops at the rear of each platform."""
    train, knots, halts = course.train, list[tuple[float, float, float]](), []
    places = [0.0, *(low for low, _ in course.stands[:last]), stall]
    for leg in range(last + 1):
        if leg in course.driven:
            first = 0.0 if leg else train.enter.speed.high
            corners = course.road.ceiling_between(places[leg], first, places[leg + 1], 0.0).corners
            moving = [corner for corner in corners[1:-1] if corner[1] > 2 * CREEP]
            end = corners[-1][0] if leg < last else max([corners[0], *moving])[0]
            run = Run.through([corners[0], *moving, (end, 0.0)], course.dynamics)
            knots += [(time + t, x, v) for t, x, v in run.knots]
        else:
            knots.append((time, places[1], 0.0))
        time = knots[-1][0]
        if leg < last:
            halts.append((time, time := time + train.stops[leg].dwell))
    run = Run.of(knots, course.dynamics)
    stands = time + max(_SHOWN * (time - run.ts[0]), 10.0), knots[-1][1], 0.0
    return Trip(course, Run.of([*run.knots, stands], course.dynamics), halts)


def _permille(gradient: float) -> str:
    return f"{number(1000 * gradient, 2)} ‰"


def _kmh(speed: float) -> str:
    return f"{number(3.6 * speed, 1)} km/h"
