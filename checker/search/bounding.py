"""The provers for costs and counts. Each asks the formula whether a limit can be met."""

from __future__ import annotations

import contextlib
from functools import partial
from random import Random

from checker.find.borders.block_planner import BlockPlanner
from checker.parameters import LARGEST_GROUP
from checker.prove.cost_bounds import CostBounds, Group
from checker.prove.counting import MOST_COUNTED, least_left_out
from checker.prove.relaxation import Relaxation, Target
from checker.railway.objective import Cap
from checker.railway.parts import duties, part_names, wholes
from checker.railway.problem import Schedule
from checker.search.bisection import bisection
from checker.search.incumbent import Incumbent
from checker.search.lone_costs import lone_costs
from checker.search.refinement import Refinement
from checker.solvers.clock import Clock, OutOfTime, Undecided


def exceeds_target(
    best: Incumbent, asked: Refinement, target: Target, exact: bool, clock: Clock
) -> bool:
    """By the formula alone or, if `exact`, by refuting each of its plans."""
    whole = len(asked.problem.trains) == len(best.problem.trains) or target.optional

    def offer(schedule: Schedule) -> None:
        if whole:
            best.offer(_pruned(best, schedule, clock))

    with contextlib.suppress(Undecided):
        if not exact:
            return asked.relaxation.rules_out(target, clock)
        if not (found := asked.attempt(target, clock, offer)):
            return True
        offer(found)
    return False


def _pruned(best: Incumbent, schedule: Schedule, clock: Clock) -> Schedule:
    if not best.objective.borders:
        return schedule
    plan, network = best.problem.plan_kept_by(schedule), best.problem.network
    return BlockPlanner(plan, network, clock, Random(0)).pruned(schedule)


def bound_the_cost(best: Incumbent, clock: Clock) -> None:
    """For single trains, then for ever larger groups of those that run at about the same time."""
    problem, trips = best.problem, best.schedule.trips
    bounds, groups = CostBounds(problem, best.objective), list[Group]()
    in_turn = sorted(duties(problem.trains).values(), key=lambda duty: trips[duty[0]].run.ts[0])
    for name in wholes(part for duty in in_turn for part in duty):
        groups.append(bounds.single((*part_names(problem.network.spec.trains[name]),), clock))
    best.prove(bounds.total(groups), "the speed limits")
    with contextlib.suppress(OutOfTime):
        for costs in lone_costs(problem, best.objective, trips, clock.part(share=0.6)):
            bounds.raise_parts(costs)
            best.prove(bounds.total(groups), "each train alone")
    while len(groups) > 3 and len(groups[0]) <= LARGEST_GROUP / 2:
        groups = [bounds.joined(groups[i : i + 2]) for i in range(0, len(groups), 2)]
        for i, group in enumerate(groups):
            _raise(best, bounds, group, clock.part(share=0.5 / (len(groups) - i)))
            clock.check()
            best.prove(bounds.total(groups), "groups of trains")
    _raise(best, bounds, bounds.joined(groups), clock)


def _raise(best: Incumbent, bounds: CostBounds, group: Group, clock: Clock) -> None:
    objective, whole = best.objective, len(group) == len(best.problem.trains)
    enough = 0.3 * best.gap * len(group) / len(best.problem.trains)

    def low() -> float:
        return bounds.least[group]

    def high() -> float:
        return objective.cost(best.schedule.trips[name] for name in group)

    def exceeds(exact: bool, limit: float) -> bool:
        target = Target(cap=Cap(objective, limit))
        return exceeds_target(best, refinement, target, exact, clock.part(share=0.3))

    if high() - low() <= enough or (objective.worst and high() <= best.bound):
        return
    with contextlib.suppress(OutOfTime), Relaxation(best.problem.only(group), clock) as relaxation:
        bounds.teach(relaxation)
        refinement = Refinement(relaxation)
        for exact in (False, True) if whole else (False,):
            for limit in bisection(low, high, enough, partial(exceeds, exact), bold=whole):
                bounds.least[group] = limit
                if whole:
                    best.prove(limit, "the formula")
        while whole and not best.optimal:
            target = Target(cap=Cap(objective, limit := best.value - 0.95 * best.gap))
            if found := refinement.attempt(target, clock, best.offer):
                best.offer(found)
            else:
                best.prove(limit, "the formula")


def bound_the_absences(best: Incumbent, clock: Clock) -> None:
    """Count, then ask for ever fewer trains: with the formula alone, and with real runs."""
    problem, wanted = best.problem, len(best.problem.wanted)
    if len(problem.trains) <= MOST_COUNTED:
        best.prove(least_left_out(problem, problem.wanted, clock), "counting")

    def exceeds(exact: bool, absent: float) -> bool:
        count = wanted - int(absent)
        # This many twins are enough, since any of them may stand in for the others.
        spare = {n for twins in problem.twins for n in twins[count:] if problem.trains[n].optional}
        part = clock.part(share=1.0 if exact and int(absent) + 1 == best.value else 0.25)
        asked = problem.only(problem.trains.keys() - spare)
        with contextlib.suppress(OutOfTime), Relaxation(asked, part) as relaxation:
            return exceeds_target(best, Refinement(relaxation), Target(optional=count), exact, part)
        return False

    for exact in (False, True, True):
        ends = (lambda: best.bound - 0.5), (lambda: best.value)
        for absent in bisection(*ends, 0.9, partial(exceeds, exact), bold=True):
            best.prove(int(absent) + 1, "the formula")
