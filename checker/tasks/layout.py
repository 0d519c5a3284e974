"""The fewest added borders with which the timetable works."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import partial
from random import Random

from checker.find.borders.block_planner import BlockPlanner
from checker.find.day.improving import thinner
from checker.find.drive.smoothing import drivable
from checker.prove.counting import MOST_COUNTED, overload
from checker.prove.relaxation import Relaxation, Target
from checker.railway.problem import Problem, Schedule, problem_of
from checker.search.bounds import objective_of
from checker.search.decide import try_deciding
from checker.search.incumbent import Incumbent
from checker.search.refinement import Refinement
from checker.search.strategies import MANY, Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, OutOfTime
from checker.solvers.race import give_way
from checker.tasks.outcomes import first_schedule
from checker.witness.result import Objective, Result
from dsl.model import Spec
from dsl.words import counted

_PATIENCE = 12
"""Fresh starts without a better layout before the search for one ends."""
_MOST_YIELDED = 3
"""After a miss, the proof has the interpreter for up to this many times as long."""


def layout(spec: Spec, clock: Clock) -> Result:
    problem = problem_of(spec, max_vss=math.inf)
    as_it_is = try_deciding(replace(problem, max_vss=0), clock.part(share=0.5))
    bound = int(isinstance(as_it_is, Refuted))
    schedule = as_it_is
    if not isinstance(schedule, Schedule):
        first = first_schedule(spec, "layout", problem, clock)
        if isinstance(first, Result):
            known = Objective("vss", None, bound, False) if first.verdict == "unknown" else None
            return replace(first, objective=known)
        schedule = _planner(problem, first, clock).pruned(first)

    best = Incumbent(
        schedule,
        lambda schedule: schedule.added,
        bound,
        lambda _: 0,
        lambda value, bound: f"{counted(value, 'border')}; at least {bound:.0f} needed",
        clock.part(share=0.92),
    )
    core = as_it_is.trains if isinstance(as_it_is, Refuted) else tuple(problem.trains)
    floors: dict[int, int] = {}
    best.improve(
        partial(_thin, problem, best, floors), partial(_bound, problem, core, best, floors)
    )
    schedule = best.schedule
    if schedule.signalling.cuts:
        planner = _planner(problem, schedule, clock)
        with contextlib.suppress(OutOfTime):
            schedule = schedule if problem.vast else planner.with_play(schedule)
        schedule = planner.tidied(drivable(problem, schedule, clock))
    else:
        schedule = drivable(problem, schedule, clock)
    return witness(
        spec, "layout", schedule, objective_of("vss", schedule.added, int(best.bound), 0)
    )


def _planner(problem: Problem, schedule: Schedule, clock: Clock, seed: int = 0) -> BlockPlanner:
    network = problem.as_in(schedule).network
    return BlockPlanner(problem.plan_kept_by(schedule), network, clock, Random(seed))


def _thin(problem: Problem, best: Incumbent, floors: dict[int, int], clock: Clock) -> None:
    """Take borders out of the best layout, and out of fresh ones for the same plan."""
    first = best.schedule
    for schedule in (
        thinner(problem.as_in(first), first, clock) if len(problem.trains) > MANY else ()
    ):
        best.offer(schedule)
    seed, misses = 0, 0
    while misses < _PATIENCE and not problem.vast:
        schedule, before, start = best.schedule, best.value, clock.elapsed
        planner = _planner(problem, schedule, clock, seed := seed + 1)
        known = floors if schedule.network is problem.network else {}
        if seed % 2 == 0:
            retimed = planner.fit(known, best.value + 1)
            schedule = planner.pruned(retimed.schedule) if retimed.kept else schedule
            best.offer(schedule)
        for fewer in planner.thinner(schedule, known):
            best.offer(fewer)
        misses = 0 if best.value < before else misses + 1
        # Each miss makes it likelier that the layout is the best, and the proof the task.
        give_way(clock, min(misses, _MOST_YIELDED) * (clock.elapsed - start))


def _bound(
    problem: Problem, core: tuple[str, ...], best: Incumbent, floors: dict[int, int], clock: Clock
) -> None:
    """Rule out one count after another: for the trains that need borders most plainly, then all."""
    for trains in dict.fromkeys([core, tuple(problem.trains)]):
        part = problem.only(trains)
        while len(trains) <= MOST_COUNTED and overload(replace(part, max_vss=best.bound), clock):
            best.prove(best.bound + 1)
        if part.vast:
            return
        with Relaxation(part, clock) as relaxation:
            while not (found := relaxation.candidate(Target(max_vss=best.bound), clock)):
                best.prove(best.bound + 1)
            if len(trains) < len(problem.trains):
                continue
            floors.update(found.counts)
            refinement = Refinement(relaxation)
            while not (schedule := refinement.attempt(Target(max_vss=best.bound), clock)):
                best.prove(best.bound + 1)
            best.offer(_planner(problem, schedule, clock).pruned(schedule))
