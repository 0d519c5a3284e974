"""The moves that lower a cost or add trains: anneal in the core, retime, and lay borders anew."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product, takewhile
from random import Random

from checker.find.borders.block_planner import BlockPlanner
from checker.find.borders.placement import convoys, evenly, short_blocks
from checker.find.drive.following import drive_in_turn
from checker.find.mending import Patch
from checker.find.moves import Best
from checker.find.planner import Planner
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import retime
from checker.find.retime.scheduling import hasten, schedule_plan
from checker.parameters import (
    AMPLE_FREEDOM,
    FRUITLESS_CYCLES,
    FRUITLESS_LAYOUTS,
    MOST_RETIMED,
    RETIMED_AT_ONCE,
    SHORT_BLOCKS,
    WORTH_POLISHING,
)
from checker.railway.blocking.signalling import Signalling
from checker.railway.objective import Objective
from checker.railway.problem import Problem, Schedule
from checker.solvers.clock import Clock


def anneal(best: Best, clock: Clock) -> Iterator[Schedule]:
    """Large-neighbourhood search in the core, under the borders of the best schedule."""
    start, random = best.schedule, Random(best.value)
    problem, misses = best.problem.as_in(start), 0
    patience = FRUITLESS_CYCLES + len(problem.trains) // 6
    for found in _annealed(problem, best.objective, start, clock, random):
        before = best.value
        yield from _polished(best, problem, found, clock, random)
        misses = 0 if best.value < before else misses + 1
        if misses > patience or best.schedule.signalling.added != start.signalling.added:
            return


def _annealed(
    problem: Problem, objective: Objective, start: Schedule, clock: Clock, random: Random
) -> Iterator[Schedule]:
    """One for each cycle. Once a rule is broken, the trains in rules stay as they are."""
    kept = (name for name in problem.trains if name in start.trips or name not in problem.ruled)
    problem = problem.only(list(kept))
    for pinned in (set(), problem.ruled) if problem.ruled else (set(),):
        for found in _cycles(problem, objective, start, pinned, clock, random):
            if not problem.plan_of(found.trips):
                break
            yield found
        else:
            return


def _cycles(
    problem: Problem,
    objective: Objective,
    start: Schedule,
    pinned: set[str],
    clock: Clock,
    random: Random,
) -> Iterator[Schedule]:
    """Trains get more freedom as the cycles grow."""
    rings = (own for own in problem.duty_of.values() if problem.trains[own[-1]].forms == own[0])
    pinned = pinned.union(*rings)
    fixed = {name: trip for name, trip in start.trips.items() if name in pinned}
    planner = Planner(problem, start.signalling, objective, fixed, seed=random.randrange(1 << 30))
    planner.start_from(start.trips)
    if not planner.fits(clock, jams=3):
        return
    yield planner.schedule
    for freedom in range(AMPLE_FREEDOM + 1):
        last = freedom == AMPLE_FREEDOM
        if planner.widen(problem.trains, clock, freedom) or last or not freedom:
            cycles = takewhile(bool, planner.improve(clock, freedom))
            yield from filter(None, islice(cycles, None if last else 2))


def _polished(
    best: Best, problem: Problem, found: Schedule, clock: Clock, random: Random
) -> Iterator[Schedule]:
    """Staircases are only rough runs: the same plan can often be driven at a lower cost."""
    yield found
    objective = best.objective
    if not objective.timed:
        return
    plan, signalling = problem.plan_kept_by(found), found.signalling
    ending = any(course.train.ends or course.supervision for course in plan.courses.values())
    for entries, short in product((None, found.trips), (False, True) if ending else (False,)):
        driven = drive_in_turn(plan, signalling, clock.check, entries=entries, stops_short=short)
        cheaper = objective.cost(driven.values()) < objective.cost(found.trips.values())
        if cheaper and plan.kept_by(driven, signalling):
            yield (found := Schedule(driven, signalling))
    cost = objective.cost(found.trips.values())
    if (
        best.value < cost < best.value * (1 + WORTH_POLISHING)
        and len(plan.courses) <= RETIMED_AT_ONCE
    ):
        yield hasten(plan, found, objective, clock, random).schedule


def retime_groups(best: Best, clock: Clock) -> Iterator[Schedule]:
    """Keep the plan, and bend the runs of a few neighbouring trains at a time."""
    random, objective, todo = Random(0), best.objective, list(best.schedule.trips)
    while todo:
        schedule = best.schedule
        problem = best.problem.as_in(schedule)
        if objective.worst:
            todo.sort(key=lambda name: -objective.cost([schedule.trips[name]]))
        size = MOST_RETIMED if len(schedule.trips) <= MOST_RETIMED else RETIMED_AT_ONCE
        names = list(schedule.trips) if len(schedule.trips) <= size else todo[:1]
        patch = Patch(problem, schedule, names, clock, size - 1)
        todo = [name for name in todo if name not in patch.free]
        part = Schedule(patch.trips, schedule.signalling)
        plan = patch.part.plan_kept_by(part)
        found = hasten(plan, part, objective, clock, random, patch.free, patch.partial).schedule
        if best.schedule is schedule or not patch.partial:
            yield patch.whole(found.trips, found.signalling)


def spread_borders(best: Best, clock: Clock) -> Iterator[Schedule]:
    """Equal blocks where trains hold sections longest, and a short annealing under them."""
    random, misses = Random(best.value), 0
    if best.problem.moving_block:
        yield from _on_shorter_blocks(best, clock, random)
        return
    while misses < FRUITLESS_LAYOUTS // 3:
        start, before = best.schedule, best.value
        problem = best.problem.as_in(start)
        held = Counter[int]()
        for section, (claim, release) in (own for t in start.trips.values() for own in t.spans):
            held[section] += round(release - claim)
        sections, spread = problem.network.sections, min(0.3 * misses, 0.9)
        pressure = {
            s: seconds / sections[s].length * random.uniform(1 - spread, 1 + spread)
            for s, seconds in held.items()
        }
        signalling = Signalling(cuts=evenly(sections, pressure, int(min(problem.max_vss, 1e6))))
        if not signalling.cuts:
            return
        trial = replace(start, signalling=signalling)
        for found in islice(
            _annealed(problem, best.objective, trial, clock, random), 4 + misses // 2
        ):
            yield from _polished(best, problem, found, clock, random)
        misses = 0 if best.value < before else misses + 1


def _on_shorter_blocks(best: Best, clock: Clock, random: Random) -> Iterator[Schedule]:
    """Under moving block, trains may follow more closely than its usual stand-in lets them."""
    problem = best.problem.as_in(best.schedule)
    for length in SHORT_BLOCKS[1:]:
        blocks = Signalling(cuts=short_blocks(problem.network, length, moving_block=True))
        trial = replace(best.schedule, signalling=blocks)
        for found in islice(_annealed(problem, best.objective, trial, clock, random), 6):
            moving = Schedule(found.trips, Signalling(moving_block=True))
            yield from _polished(best, problem, moving, clock, random)


def move_borders(best: Best, clock: Clock) -> Iterator[Schedule]:
    """Add borders where the linear program promises most, or once all are spent move one."""
    random, misses, objective = Random(best.value), 0, best.objective
    priced: Schedule | None = None
    while misses < FRUITLESS_LAYOUTS and len(best.schedule.trips) <= MOST_RETIMED:
        before, problem = best.value, best.problem.as_in(best.schedule)
        plan, sections = problem.plan_kept_by(best.schedule), problem.network.sections
        if best.schedule is not priced:
            prices = hasten(plan, best.schedule, objective, clock, random)
            yield (priced := prices.schedule)
        schedule = prices.schedule
        counts = {section: len(at) for section, at in schedule.signalling.cuts.items()}
        spare = problem.max_vss - sum(counts.values())
        if spare < 1 and counts:
            counts[random.choice(sorted(counts))] -= 1
        gains = {
            s: (prices.gains.get(s, 0.0) + 1e-3 * sections[s].length) * random.uniform(0.5, 1.5)
            for s in convoys(plan, schedule.trips)
        }
        if not problem.max_vss or not gains:
            return
        for _ in range(int(max(min(spare, 1 + spare // 3, 16), 1))):
            if roomy := [s for s in gains if counts.get(s, 0) < sections[s].room]:
                section = max(roomy, key=gains.__getitem__)
                counts[section] = counts.get(section, 0) + 1
                gains[section] *= counts[section] / (counts[section] + 2)
        signalling = BlockPlanner(plan, problem.network, clock, random).placed(
            schedule.trips, counts
        )
        if random.random() < 0.5:
            start = Schedule(schedule.trips, signalling)
            retimed = retime(plan, start, clock, random, Aim(objective), rounds=1)
        else:
            retimed = schedule_plan(plan, signalling, clock, random)
        if retimed.kept:
            yield retimed.schedule
            yield hasten(plan, retimed.schedule, objective, clock, random).schedule
        misses = 0 if best.value < before - 0.01 * objective.gap(problem, before) else misses + 1
