"""Fit a few trains around the fixed trips of others, with the formula. Failure proves nothing."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from itertools import product
from random import Random

from checker.encode.holds import SectionHold
from checker.encode.separation import Separation
from checker.encode.system import JointTimes
from checker.find.drive.following import drive_in_turn
from checker.find.retime.retiming import retime
from checker.prove.relaxation import Relaxation, Target
from checker.railway.blocking.plan import Excerpt, Trips, border_moments, meanwhile
from checker.railway.blocking.signalling import Signalling
from checker.railway.problem import Problem, Schedule
from checker.railway.trip import Trip
from checker.solvers.clock import SECOND, Clock, OutOfTime
from checker.solvers.terms import Term

_TRIES = 2
_SOONER = 20.0
_COMPACTING = 0.35 * SECOND
"""The work for making rescheduled trains finish sooner, which leaves room for later ones."""


def reschedule(relaxation: Relaxation, trips: Trips, target: Target, clock: Clock) -> Trips | None:
    """Early trips for the relaxation's trains. Those of all other trains stay as they are."""
    if relaxation.problem.network.period:
        return None  # Fixed trips have no copies here.
    formula, terms, random = relaxation.formula, relaxation.terms, Random(0)
    fixed = _bystanders(relaxation.problem, trips)
    # All that is stated here hangs on this flag, so the relaxation is still fit for proofs.
    around = terms.flag("around")
    for name, trip in product(formula.systems, fixed.values()):
        clock.check()
        terms.state(terms.implies(around, f) for f in _gives_way(formula.separation, name, trip))
    best = _fit(relaxation, fixed, target, clock, random, around)
    patience, systems = clock.part(work=_COMPACTING), formula.systems.values()
    with contextlib.suppress(OutOfTime):
        while best and not target.cap:
            due = max(trip.run.ts[-1] for trip in best.values()) - _SOONER
            sooner = (terms.gap(system.exit, terms.zero, -due) for system in systems)
            if not (better := _fit(relaxation, fixed, target, patience, random, around, *sooner)):
                break
            best = better
    return best


def _fit(
    relaxation: Relaxation,
    fixed: Trips,
    target: Target,
    clock: Clock,
    random: Random,
    *assumed: Term,
) -> Trips | None:
    problem = relaxation.problem
    signalling, free = Signalling(problem.moving_block), problem.trains.keys()
    for _ in range(_TRIES):
        if not (found := relaxation.candidate(target, clock, *assumed, fixed=fixed)):
            break
        plan = found.plan
        schedule = Schedule(drive_in_turn(plan, signalling, clock.check, fixed), signalling)
        if not plan.kept_by(schedule.trips, signalling):
            retimed = retime(plan, schedule, clock, random, free=free, rounds=1)
            if not retimed.kept:
                tried = relaxation.formula.follows(Excerpt.among(plan, free))
                relaxation.lemmas.rule_out(*assumed, tried)
                continue
            schedule = retimed.schedule
        return {name: schedule.trips[name] for name in free}
    return None


def _bystanders(part: Problem, trips: Trips) -> Trips:
    """The trips of other trains that those of the part might meet."""
    start = min(train.enter.time.low for train in part.trains.values()) - part.network.reach
    end = max(train.exit.time.high for train in part.trains.values()) + part.network.reach
    return meanwhile({n: trip for n, trip in trips.items() if n not in part.trains}, start, end)


def _gives_way(separation: Separation, name: str, trip: Trip) -> Iterator[Term]:
    """A train keeps clear of a trip that is fixed."""
    terms, course = separation.terms, trip.course
    train = separation.systems[name].train
    for visit in course.visits:
        holds, release = separation.holds[name].get(visit.section), trip.releases(visit)
        if not holds or release + course.network.gap <= train.enter.time.low:
            continue
        joints = tuple(
            JointTimes(claim, claim, clear, clear)
            for at in course.offsets[visit.first : visit.last + 2]
            for claim, clear in [map(terms.constant, (trip.claims(at), trip.clears(at)))]
        )
        times = joints[0].claim, terms.constant(release)
        fixed = SectionHold(
            course.train,
            visit.section,
            terms.true,
            *times,
            visit.heading,
            joints,
            partial=visit.partial,
        )
        for hold in holds:
            either = terms.some(
                (separation.precedes(hold, fixed), separation.precedes(fixed, hold))
            )
            yield terms.implies(hold.used, either)
    events = ((vertex, terms.constant(trip.at(m))) for m, vertex, _ in border_moments(course))
    yield from separation.headways(separation.gates(name), events, separation.systems[name].runs)
