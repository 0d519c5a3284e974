"""How long one train takes with the railway to itself. It needs no solver, and proves nothing."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

from checker.explain.requests import retimed
from checker.find.alone import courses
from checker.find.drive.driver import Waits, drive
from checker.railway.course import Course
from checker.railway.problem import problem_of
from checker.solvers.clock import Clock
from dsl.model import Spec, Train, Window

_TRIED = 4


def time_alone(spec: Spec, name: str, clock: Clock) -> float | None:
    """From entry to exit, flat out and with no regard to windows. None if no way is found."""
    trains = {name: _untimed(spec.trains[name])}
    problem = problem_of(replace(spec, trains=trains, requirements=(), closures=(), period=None))
    total = 0.0
    for part in problem.trains:
        if not (ways := list(islice(courses(problem.routes(part), clock.check), _TRIED))):
            return None
        total += min(map(_seconds, ways))
    return total


def _untimed(train: Train) -> Train:
    opened = retimed(train, lambda *_: Window())
    return replace(opened, optional=False, formed_from=None, forms=None)


def _seconds(course: Course) -> float:
    """It starts as far forward as it can, and ends as soon as it is in its berth."""
    waits = Waits(
        start=course.places[0][1] if course.train.starts else None,
        end=course.places[-1][0] if course.train.ends and course.places[1:] else None,
    )
    runs = (drive(course, waits, forward).run for forward in (0.0, 0.5, 1.0))
    return min(run.ts[-1] - run.ts[0] for run in runs)
