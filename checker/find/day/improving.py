"""Better days from a good one: fewer added borders, a lower cost, or further trains."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from checker.find.borders.placement import equal_blocks, legal
from checker.find.catalogue import Catalogue
from checker.find.dispatcher import in_turn
from checker.find.itinerary import Booking
from checker.find.planner import DayPlanner
from checker.railway.blocking.signalling import Signalling
from checker.railway.objective import Objective
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.solvers.clock import Clock

_PUSHES = 20
"""One change may move this many trains."""
_PATIENCE = 6
"""Tries for each train, with no gain, before the search for a lower cost ends."""


def _planner(problem: Problem, schedule: Schedule, clock: Clock) -> DayPlanner:
    planner = DayPlanner(problem, schedule.signalling, clock)
    planner.keep(schedule.trips)
    return planner


def thinner(problem: Problem, schedule: Schedule, clock: Clock) -> Iterator[Schedule]:
    """Give the section with the shortest blocks fewer, and move the trains that then clash."""
    sections, catalogue = problem.network.sections, Catalogue(problem.network)
    bookings = _planner(problem, schedule, clock).booked
    cuts = dict(schedule.signalling.cuts)
    steps = {section: max(len(at) // 3, 1) for section, at in cuts.items()}
    while open_ := [section for section in cuts if cuts[section] and steps[section]]:
        section = min(open_, key=lambda s: sections[s].length / len(cuts[s]))
        fewer = equal_blocks(sections[section], max(len(cuts[section]) - steps[section], 0))
        trial = {s: at for s, at in (cuts | {section: fewer}).items() if at}
        planner = DayPlanner(problem, Signalling(cuts=trial), clock, catalogue)
        for name, booking in bookings.items():
            clock.check()
            if not planner.in_the_way(booking):
                planner.book(name, booking)
        resisting = (knot.tries for knot in planner.place(bookings))
        if legal(sections[section], fewer) and not any(resisting) and planner.keeps_rules:
            cuts, bookings = trial, dict(planner.booked)
            yield planner.schedule
        else:
            steps[section] //= 2


def cheaper(
    problem: Problem, schedule: Schedule, objective: Objective, clock: Clock
) -> Iterator[Schedule]:
    """Give a train and a few near it new slots, and keep those if they cost no more."""
    planner, quickest = _planner(problem, schedule, clock), objective.name != "delay"
    names, random = in_turn(problem, planner.booked), planner.random

    def spent(bookings: Mapping[str, Booking]) -> float:
        return objective.total(objective.cost(b.trips) for b in bookings.values())

    misses = 0
    while misses < _PATIENCE:
        start = spent(planner.booked)
        for name in names:
            near = [n for n in planner.near(name, 120.0) if n != name]
            group = [name, *random.sample(near, min(len(near), random.choice((0, 1, 2, 3))))]
            before = {other: planner.cancel(other) for other in group}
            for other in group:
                if slot := planner.free_slot(other, quickest):
                    planner.book(other, slot)
            after = {other: planner.booked[other] for other in group if other in planner.booked}
            if len(after) < len(group) or spent(after) > spent(before) + SLACK:
                planner.restore(before)
        misses = 0 if spent(planner.booked) < start - 1 else misses + 1
        if not misses and planner.keeps_rules:
            yield planner.schedule


def fuller(problem: Problem, schedule: Schedule, clock: Clock) -> Iterator[Schedule]:
    """Add the trains that have a free slot, and then those for which others can make room."""
    planner = _planner(problem, schedule, clock)
    for pushes in (0, _PUSHES):
        fitted, full = len(planner.booked), set[str]()
        for name in in_turn(
            problem, planner.firsts(problem.trains) - planner.booked.keys() - problem.ruled
        ):
            if (kind := problem.kind_of[name]) in full or not planner.squeeze_in(name, pushes):
                full.add(kind)
            elif pushes and planner.keeps_rules:
                yield planner.schedule
        if len(planner.booked) > fitted and planner.keeps_rules:
            yield planner.schedule
