"""The ways to decide a problem. A `Refuted` comes only from a proof about some of its trains."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from random import Random

from checker.find.borders.thinning import Thinning, first_layout
from checker.find.mending import Patch
from checker.find.planner import Planner
from checker.parameters import JAM_EFFORT, PATIENCE
from checker.prove.counting import MOST_COUNTED, overload
from checker.prove.relaxation import Relaxation, Target, TooLarge
from checker.railway.blocking.signalling import Signalling
from checker.railway.parts import wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.trip import appearance
from checker.search.refinement import Refinement, TooClose
from checker.solvers.clock import SECOND, Clock
from checker.solvers.progress import Progress
from dsl.words import clock as clock_time
from dsl.words import listed


@dataclass(frozen=True)
class Refuted:
    """These trains cannot all meet their requests, whatever the others do."""

    trains: tuple[str, ...]

    @classmethod
    def of(cls, problem: Problem, group: set[str]) -> Refuted:
        return cls(tuple(name for name in problem.trains if name in group))


class Attempt:
    """What the strategies for one problem tell each other."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.signalling = problem, Signalling(problem.moving_block)
        self.planner = Planner(problem, self.signalling)
        self.suspects: list[str] = []
        """The trains of the latest jam or broken rule, the most stubborn first."""
        self.finders = 0
        """How many strategies may still name other suspects."""
        self._progress = Progress("")

    def suspect(self, trains: list[str], clock: Clock) -> None:
        self.suspects = trains
        self.report(clock, f"{listed(wholes(trains)[:4])} resisted")
        clock.stalled()

    def each_new_suspects(self, clock: Clock) -> Iterator[list[str]]:
        seen = None
        while self.finders or seen is not self.suspects:
            if seen is self.suspects:
                clock.check(0.1 * SECOND)  # Its turn passes.
            elif seen := self.suspects:
                yield seen

    @contextlib.contextmanager
    def finding(self) -> Iterator[None]:
        self.finders += 1
        try:
            yield
        finally:
            self.finders -= 1

    def placed(self, done: int, total: int, until: float, clock: Clock) -> None:
        clock.advanced()
        if done > (self._progress.done or 0):
            time = clock_time(until // 60 * 60, short=True)
            text = f"{done} of {total} trains placed, up to {time}"
            self._progress = Progress(text, count=(done, total))
            clock.report(self._progress)

    def report(self, clock: Clock, news: str) -> None:
        so_far = self._progress
        if so_far.done is None or so_far.total is None:
            clock.report(Progress(news))
        else:
            clock.report(Progress(f"{so_far}; {news}", count=(so_far.done, so_far.total)))


def in_turn(problem: Problem) -> list[str]:
    """The first parts of its duties, by the time at which they may begin."""

    def urgency(name: str) -> tuple[float, ...]:
        enter = appearance(problem.trains[name])
        return enter.low, enter.high, problem.trains[name].exit.time.high

    return sorted((name for name, duty in problem.duty_of.items() if name == duty[0]), key=urgency)


def insert_staircases(attempt: Attempt, clock: Clock) -> Schedule | None:
    """The scheduling core places all trains, each on rigid runs from signal to signal."""
    problem, planner, order = attempt.problem, attempt.planner, in_turn(attempt.problem)
    total, placed, insertions = len(wholes(problem.trains)), 0, 0.0
    patience = min(PATIENCE, 4 * len(order))
    with attempt.finding():
        for jam in planner.place(clock, patience):
            if planner.placed > placed:
                placed, insertions = planner.placed, 0.0
                reached = appearance(problem.trains[order[placed - 1]]).low
                attempt.placed(total * placed // len(order), total, reached, clock)
            if jam:
                attempt.suspect(jam.trains, clock)
                insertions += patience + insertions / 2
                if jam.hopeless or insertions > JAM_EFFORT * len(jam.trains) ** 2:
                    return None
        schedule = planner.schedule
        if (breakers := next(problem.rule_breakers(schedule.trips), None)) is None:
            return schedule
        attempt.suspect([name for name in problem.trains if name in breakers], clock)
    return None


def count_the_trains(attempt: Attempt, clock: Clock) -> Refuted | None:
    """Energetic reasoning near each jam, where a solver would try every order of the trains."""
    problem, counted = attempt.problem, set[frozenset[str]]()
    enters = {
        name: problem.trains[duty[0]].enter.time.low for name, duty in problem.duty_of.items()
    }
    for suspects in attempt.each_new_suspects(clock):
        time = max(enters[name] for name in suspects[:2])
        near = sorted(problem.trains, key=lambda name: abs(enters[name] - time))[:MOST_COUNTED]
        if not any(known.issuperset(near[: MOST_COUNTED // 2]) for known in counted):
            counted.add(frozenset(near))
            if found := overload(problem.only(near), clock):
                trains = (own.train for own in found.load.bookings)
                return Refuted.of(problem, problem.with_duties(trains))
        if len(near) == len(problem.trains):
            break
    return None


def refute_the_jam(attempt: Attempt, clock: Clock) -> Refuted | None:
    """Ask the formula about ever more of each jam's trains. No plan is scheduled."""
    problem, asked = attempt.problem, list[set[str]]()
    if problem.max_vss == math.inf:  # No layout beats it, and it has no borders to count.
        problem = problem.under_moving_block()
    for group in map(problem.with_duties, _ever_more_suspects(attempt, clock)):
        if not any(group <= known for known in asked):
            asked.append(group)
            with (
                contextlib.suppress(TooLarge),
                Relaxation(problem.only(group), clock) as relaxation,
            ):
                if relaxation.rules_out(Target(), clock):
                    return Refuted.of(problem, group)
    return None


def _ever_more_suspects(attempt: Attempt, clock: Clock) -> Iterator[Iterable[str]]:
    """Once no finder is left to name any, all trains are suspects."""
    for suspects in attempt.each_new_suspects(clock):
        size = 1
        while size < 1.5 * len(suspects) and (size <= 2 or suspects[0] in attempt.suspects):
            yield suspects[:size]
            size += (size + 1) // 2
    yield attempt.problem.trains


def anneal_the_lateness(attempt: Attempt, clock: Clock) -> Schedule | None:
    """The core again, with deadlines that may be missed at a cost."""
    problem, nothing = attempt.problem, Schedule({}, attempt.signalling)
    patience = 1 + len(in_turn(problem)) // 3
    return Patch(problem, nothing, problem.trains, clock).reorder(clock, Random(0), patience)


def sweep_for_borders(attempt: Attempt, clock: Clock) -> Schedule | None:
    """A first layout from short blocks, thinned until it has no more borders than are allowed."""
    problem, random = attempt.problem, Random(0)
    if not (problem.max_vss or problem.moving_block):
        return None
    if not (first := first_layout(problem, clock, random)) or problem.moving_block:
        return first
    thinning = Thinning(problem, first, clock, random)
    while (count := thinning.schedule.signalling.added) > problem.max_vss:
        if thinning.exhausted:
            return None
        if thinning.step() and thinning.schedule.signalling.added < count:
            clock.advanced()
    return thinning.schedule


def grow_a_group(attempt: Attempt, clock: Clock) -> Schedule | Refuted:
    """Solve a group exactly and fit the rest around it. Those that do not fit join it.

    Given the time, it answers or raises `Undecided`.
    """
    problem, group, mended = attempt.problem, set(attempt.suspects[:2]), False
    while True:
        group = problem.with_duties(group)
        counts = len(wholes(group)), len(wholes(problem.trains))
        attempt.report(clock, "solving {} of {} trains together".format(*counts))
        whole = len(group) == len(problem.trains)
        try:
            with Relaxation(problem.only(group), clock) as relaxation:
                schedule = Refinement(relaxation).attempt(Target(), clock)
        except TooClose:
            if whole:
                raise
            group = set(problem.trains)
            continue
        if schedule is None:
            return Refuted.of(problem, group)
        if whole:
            return schedule
        rest = problem.only(problem.trains.keys() - (group - schedule.trips.keys()))
        planner = Planner(rest, schedule.signalling, fixed=schedule.trips)
        if joining := planner.misfits(clock, 2 + len(group) // 3):
            group = group.union(joining)
        elif problem.plan_of(planner.schedule.trips):
            return planner.schedule
        else:
            # Mending one rule at a time could take as many rounds as there are rules.
            breakers = problem.rule_breakers(planner.schedule.trips)
            larger = group.union(*breakers, problem.tied if mended else ())
            group, mended = larger if larger > group or not mended else set(problem.trains), True
