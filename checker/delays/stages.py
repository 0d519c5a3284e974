"""A plan cut into stages: legs between stops, and the instants at which a part begins or ends."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from checker.delays.legs import HAIR, Leg, dynamics_on, supervision_on, zones_on
from checker.railway.motion.kinematics import Array
from checker.witness.journeys import journey_faults
from checker.witness.motion import TOLERANCE
from checker.witness.result import Halt, Point, Result
from checker.witness.trip import Trip, trips_of
from dsl.model import Spec

DEPARTURE = -math.inf
"""The place of the mark that a stage passes as it begins."""
_NEARLY = 0.9 * TOLERANCE
"""Metres. A plan may use the tolerance, but a train that follows it must not have to use all."""


class Waypoint(NamedTuple):
    """The front reaches a place, and another train may be waiting for that."""

    stage: Stage
    place: float


@dataclass(eq=False)
class Shutting:
    """A train that has not passed a mark `by` the start of a closure waits `until` its end."""

    mark: Waypoint
    by: float
    until: float
    period: float | None = None
    """If the closure repeats, the plan passes in the gap from `until` to `by`."""

    def clears(self, passed: Array) -> Array:
        """The end of the last closure that has begun by the time the mark is passed."""
        late = passed - self.by - 3 * HAIR
        if self.period:
            return np.asarray(self.until + np.ceil(late / self.period) * self.period)
        return np.where(late > 0, self.until, -math.inf)


class Restriction(NamedTuple):
    """The authority stays behind a place until `gap` seconds after something else."""

    place: float
    claim: float
    """When the planned run passes it."""
    after: Waypoint | Shutting
    gap: float


@dataclass(eq=False)
class Stage:
    """A leg, or with no road an instant: a train appears, reverses, is taken over, or is gone."""

    part: Part
    road: Leg | None
    depart: float
    arrive: float
    """As planned, like `depart`."""
    before: Stage | None
    dwell: float
    """The least time from the end of the stage before."""
    first: bool = False
    """The train's initial delay applies here."""
    signals: list[Restriction] = field(default_factory=list)
    headways: list[Restriction] = field(default_factory=list)
    """These hold back the exit itself, and not the authority."""
    passes: dict[float, float] = field(default_factory=dict)
    """The planned time of each mark that stands for the `pass` of a vertex."""

    @property
    def train(self) -> str:
        return self.part.plan.train.name

    @property
    def end(self) -> Waypoint:
        return Waypoint(self, self.road.end if self.road else DEPARTURE)

    def planned(self, place: float) -> float:
        """When the planned run is at a mark."""
        if not self.road or place == DEPARTURE:
            return self.depart
        if place >= self.road.end:
            return self.arrive
        if place in self.passes:
            time = self.passes[place]
        else:
            time = self.part.plan.motion.front_passes(place - _NEARLY)
        return min(max(time, self.depart), self.arrive)

    @property
    def halts(self) -> bool:
        return self.part.plan.ends or self is not self.part.legs[-1]

    def planned_run(self) -> list[Point]:
        assert self.road
        motion = self.part.plan.motion
        entry = motion.run[0] if self.before is None else (self.depart, self.road.start, 0.0)
        last = (self.arrive, self.road.end, 0.0) if self.halts else motion.run[-1]
        return [entry, *motion.points_between(self.depart, self.arrive), last]


class StagedStop(NamedTuple):
    """A stop lies between two stages."""

    halt: Halt
    before: Stage
    after: Stage


class Part:
    """A journey up to a reversal, or from one."""

    def __init__(self, plan: Trip, real: Trip, hurry: float) -> None:
        self.plan, self.real = plan, real
        """The same run by the train as planned, and by the train without its allowance."""
        self.hurry = hurry
        """How many times faster the real train must drive the planned run to be able to."""
        self.legs: list[Stage] = []
        self.opening: Stage | None = None
        self.closing: Stage | None = None
        """The instants before and after the legs. There is none at a border."""
        self.onward: Part | None = None
        self.vehicles = plan.train.name
        """The first train that they run as."""

    @cached_property
    def rests(self) -> list[float]:
        """The place of the front at the start, and after each leg."""
        roads = [leg.road for leg in self.legs if leg.road]
        return [roads[0].start, *(road.end for road in roads)]

    @cached_property
    def calls(self) -> list[StagedStop]:
        """A stop at which the train reverses ends in the next part."""
        stages = list(self.legs)
        if self.opening and not self.plan.before:
            stages.insert(0, self.opening)
        if self.closing:
            stages.append(self.onward.legs[0] if self.onward else self.closing)
        return [StagedStop(*own) for own in zip(self.plan.halts, stages, stages[1:])]

    def passing(self, place: float, planned: float) -> Waypoint:
        """The front goes beyond a place. A train that stands there does so as it moves off."""
        i = min(max(bisect_right(self.rests, place + TOLERANCE), 1), len(self.legs))
        leg, start, end = self.legs[i - 1], self.rests[i - 1], self.rests[i]
        beyond = start + HAIR / 100 if place <= start + TOLERANCE else place + TOLERANCE
        leg.passes[beyond] = planned
        return Waypoint(leg, min(beyond, end))

    def mark(self, rear: float) -> Waypoint:
        """Its rear reaches a place, or else the part ends."""
        front = rear + self.plan.train.length
        i = bisect_right(self.rests, front - TOLERANCE)
        if i == 0 and self.opening:
            return self.opening.end
        if i == len(self.rests) or (self.closing and rear >= self.plan.route.length):
            return (self.closing or self.legs[-1]).end
        leg, end = self.legs[max(i - 1, 0)], self.rests[max(i, 1)]
        # A train that stops just clear of a section has released it before its stop begins.
        return Waypoint(leg, min(front, end - HAIR * leg.halts))

    def claim(self, place: float) -> tuple[Stage, float]:
        """The stage in which the authority goes beyond a place, and the planned time."""
        i = bisect_right(self.rests, place + TOLERANCE)
        if self.opening and (i == 0 or place <= 0):
            return self.opening, self.opening.depart
        leg = self.legs[min(max(i, 1), len(self.legs)) - 1]
        if place <= 0:
            return leg, leg.depart
        motion = (self.real if self.hurry == 1 else self.plan).motion
        return leg, max(motion.authority_passes(place + TOLERANCE), leg.depart)


def parts_of(spec: Spec, result: Result) -> dict[str, list[Part]]:
    """For each train of a valid witness, in the order of their names."""
    trains = {name: _parts(spec, name, result) for name in sorted(result.trains)}
    for name in trains:
        if spec.trains[name].formed_from in trains:
            continue
        closing, train = None, spec.trains[name]
        while True:
            closing = _lay_out(trains[train.name], closing)
            for part in trains[train.name]:
                part.vehicles = name
            if train.forms is None or train.forms not in trains:
                break
            train = spec.trains[train.forms]
    return trains


def _parts(spec: Spec, name: str, result: Result) -> list[Part]:
    train, plans = spec.trains[name], trips_of(spec, name, result.trains[name])
    if not train.allowance:
        return [Part(plan, plan, 1.0) for plan in plans]
    real: list[Trip] = []
    for plan in plans:
        real.append(
            Trip(spec, replace(train, allowance=0.0), plan.journey, real[-1] if real else None)
        )
    hurry = 1 + train.allowance * bool(train.curves and not _can_dawdle(plans, real))
    return [Part(*pair, hurry) for pair in zip(plans, real)]


def _can_dawdle(plans: list[Trip], real: list[Trip]) -> bool:
    """In slow motion a ramp is gentler too, so the real train may be unable to run as planned."""
    return all(
        fault.rule not in ("acceleration", "braking") for fault in journey_faults(real)
    ) and (
        all(
            own.motion.forces.stop(x, v)[0] <= plan.motion.forces.stop(x, v)[0] + TOLERANCE
            for plan, own in zip(plans, real)
            for _, x, v in plan.journey.run
        )
    )


def _lay_out(parts: list[Part], last: Stage | None) -> Stage | None:
    """Give one train its stages. `last` is the instant at which it takes over its vehicles."""
    train = parts[0].plan.train
    dwells = iter(stop.dwell for stop in train.stops)

    def least(halt: Halt) -> float:
        return 0.0 if halt.extra else max(min(next(dwells), halt.depart - halt.arrive), 0.0)

    depart, dwell = parts[0].plan.motion.start, 0.0
    for part, onward in zip(parts, [*parts[1:], None]):
        plan, motion, halts = part.plan, part.plan.motion, part.plan.halts
        way = dynamics_on(part.real), zones_on(part.real), supervision_on(part.real)
        if train.starts and part is parts[0]:
            last = last or Stage(part, None, depart, depart, None, 0.0)
            depart, dwell, halts = halts[0].depart, least(halts[0]), halts[1:]
        part.opening, part.onward = last, onward
        here = (motion.run[0][1], 0.0) if last else (0.0, train.enter.speed.high)
        for halt in [*halts, *[None] * (not plan.ends)]:
            there = plan.route.length + train.length, train.exit.speed.high
            if halt:
                there = max(motion.front(halt.arrive), here[0]), 0.0
            arrive = halt.arrive if halt else motion.end
            dwell = min(dwell, depart - last.arrive) if last else 0.0
            road = Leg(way, here, there, bool(halt))
            last = Stage(part, road, depart, arrive, last, dwell)
            part.legs.append(last)
            if halt:
                here, depart, dwell = there, halt.depart, least(halt)
        if plan.ends and last:
            spent = min(dwell, motion.end - last.arrive)
            part.closing = last = Stage(part, None, motion.end, motion.end, last, spent)
            dwell -= spent
    parts[0].legs[0].first = True
    return parts[-1].closing
