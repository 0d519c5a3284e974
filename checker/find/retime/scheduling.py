"""Find real runs that keep a plan."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from random import Random

from checker.find.borders.placement import legal
from checker.find.drive.driver import Waits, drive
from checker.find.drive.following import drive_punctually
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import Retimed, Review, retime, trains_of
from checker.parameters import RETIMED_AT_ONCE
from checker.railway.blocking.plan import Plan, Trips
from checker.railway.blocking.signalling import Signalling
from checker.railway.objective import Objective
from checker.railway.parts import duties
from checker.railway.problem import Schedule
from checker.railway.trip import Moment, Trip
from checker.solvers.clock import Clock

_HOPELESS = 150.0
"""About this many seconds late, a greedy run is a worse start than none."""


def schedule_plan(
    plan: Plan,
    signalling: Signalling,
    clock: Clock,
    random: Random,
    start: Trips | None = None,
    review: Review | None = None,
    fixed: Trips | None = None,
    pinned: bool = False,
) -> Retimed:
    """Drive greedily, and if that fails retime the trains at fault and those that hold them up."""
    fixed = fixed or {}
    schedule = Schedule(start or drive_punctually(plan, signalling, clock.check, fixed), signalling)
    movable = plan.courses.keys() - fixed.keys()
    free = set().union(*plan.breaches(schedule.trips, signalling, movable if fixed else None))
    sections = next(iter(plan.courses.values())).network.sections if plan.courses else []
    if not free and (pinned or all(legal(sections[s], at) for s, at in signalling.cuts.items())):
        return Retimed(schedule, kept=True, shortfall=0.0)
    lateness = max(trip.lateness() for trip in schedule.trips.values())
    if not start and lateness > _HOPELESS * random.random() * 2:
        # Trains that wait for each other in a ring drift ever later. Start them undisturbed.
        schedule, free = Schedule({**undisturbed(plan.only(movable)), **fixed}, signalling), movable
    if len(movable) <= RETIMED_AT_ONCE or (signalling.cuts and not fixed):
        free = movable
    free &= movable
    while free:
        retimed = retime(plan, schedule, clock, random, Aim(pinned=pinned), free, review=review)
        involved = set().union(*map(trains_of, retimed.ties)) & movable
        if retimed.kept or involved <= free:
            return retimed
        schedule, free = retimed.schedule, free | involved
    return Retimed(schedule)


def undisturbed(plan: Plan, forward: Callable[[], float] = lambda: 1.0) -> Trips:
    """Each train as if its vehicles were alone."""
    trips: dict[str, Trip] = {}
    for duty in duties({name: course.train for name, course in plan.courses.items()}).values():
        for before, name in zip([None, *duty], duty):
            waits = Waits()
            if before is not None:
                waits.start = trips[before].place_for(plan.courses[name])
                waits.hold(Moment(name, "enter"), trips[before].run.ts[-1])
            trips[name] = drive(plan.courses[name], waits, forward())
    return {name: trips[name] for name in plan.courses}


def hasten(
    plan: Plan,
    schedule: Schedule,
    objective: Objective,
    clock: Clock,
    random: Random,
    free: Collection[str] | None = None,
    pinned: bool = False,
) -> Retimed:
    """Lower the cost of a schedule that keeps the plan. The result keeps it too."""
    best = Retimed(schedule, kept=True, shortfall=0.0)
    for _ in range(4):
        retimed = retime(
            plan, best.schedule, clock, random, Aim(objective, pinned=pinned), free, rounds=1
        )
        gain = objective.cost(best.schedule.trips.values()) - objective.cost(
            retimed.schedule.trips.values()
        )
        if not retimed.kept or gain <= 0:
            return replace(retimed, schedule=best.schedule, kept=True)
        best = retimed
        if gain < 0.05 + 2e-4 * objective.cost(retimed.schedule.trips.values()):
            break
    return best
