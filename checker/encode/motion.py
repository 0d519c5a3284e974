"""What acceleration and braking add to the transition system, for one course at a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from checker.encode.system import TrainSystem
from checker.railway.course import Course
from checker.railway.motion.time_bounds import scope_of_legs, scope_of_stall, time_bounds
from checker.railway.trip import Moment
from checker.solvers.terms import Term


def motion_facts(system: TrainSystem, course: Course, divisible: bool) -> Iterator[Term]:
    terms, top_speed = system.terms, system.routes.highest_speed
    guard = cache(partial(system.shares, course))

    @cache
    def time(moment: Moment) -> Term:
        return system.time(course, Moment(course.train.name, moment.kind, moment.number))

    if course.tight_loop:
        yield terms.negation(system.follows(course.tight_loop))
    elif course.stall:
        yield terms.negation(guard(scope_of_stall(course, top_speed)))
    elif not course.drivable:
        yield terms.negation(system.keeps_to(course, scope_of_legs(course, 0, len(course.berths))))
    else:
        for scope, first, then, seconds, call in time_bounds(course, top_speed, divisible):
            dwell = 0.0 if call is None else course.train.stops[call].dwell
            yield terms.implies(guard(scope), terms.gap(time(first), time(then), seconds + dwell))
