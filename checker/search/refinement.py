"""Counterexample-guided refinement: the formula proposes plans, each is scheduled or refuted."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random

from checker.find.borders.block_planner import BlockPlanner
from checker.find.drive.following import drive_in_turn
from checker.find.retime.retiming import Restraint, Retimed, trains_of
from checker.find.retime.scheduling import hasten, schedule_plan, undisturbed
from checker.parameters import REFUTATION_EFFORTS, REVIEW
from checker.prove.relaxation import Candidate, Exploration, Relaxation, Target
from checker.railway.blocking.handover import Precedence
from checker.railway.blocking.plan import Excerpt, Plan, Trips
from checker.railway.blocking.signalling import Signalling
from checker.railway.blocking.visit import is_real
from checker.railway.problem import Schedule
from checker.railway.tolerances import SLACK
from checker.solvers.clock import Clock, OutOfTime, Undecided

_THIN = 1.0
"""Seconds. If the best runs miss a plan by more, it is the search that has failed."""


class TooClose(Undecided):
    """Some plan can be neither scheduled nor refuted."""

    def __init__(self, shortfall: float = 0.0) -> None:
        """`shortfall` has the seconds by which the nearest runs missed such a plan."""
        self.shortfall = shortfall
        thin = shortfall <= _THIN
        super().__init__("the margin is too thin to decide" if thin else "the search gave up")


class _RuledOut(Exception):
    """The plan that is being retimed."""


class Refinement:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.problem, self.random = relaxation, relaxation.problem, Random(0)

    def attempt(
        self, target: Target, clock: Clock, seen: Callable[[Schedule], object] = lambda _: None
    ) -> Schedule | None:
        """A schedule that meets the target, or None as a proof that there is none.

        `seen` gets those found on the way that miss only the cap.
        """
        lemmas, cap, nearest = self.relaxation.lemmas, target.cap, math.inf
        limited = self.relaxation.most_borders(target) < math.inf
        for effort in REFUTATION_EFFORTS:
            plans = Exploration(self.relaxation, target)
            while found := plans.next(clock):
                plan, split = found.plan, found.allowed
                if limited and lemmas.refute_counts(plan, split, cap, 3 * effort, clock):
                    continue
                try:
                    retimed = self._schedule(found, target, clock, min((effort + 1) // 3, 7))
                except _RuledOut:
                    continue
                trips, too_dear = retimed.schedule.trips, cap if retimed.kept else None
                if retimed.kept and not (cap and cap.objective.cost(trips.values()) > cap.limit):
                    return retimed.schedule
                if retimed.kept:
                    seen(retimed.schedule)
                for excerpts in _suspects(plan, retimed, whole_trips=bool(too_dear)):
                    tried = excerpts[: effort + 1]
                    if not lemmas.refute(tried, trips, split, too_dear, 12 * effort, clock):
                        nearest = min(nearest, retimed.shortfall)
                        plans.set_aside(excerpts[0], found)
            if plans.is_proof(clock):
                return None
            if not plans.undecided:
                break
        raise TooClose(nearest)

    def _review(
        self, found: Candidate, tried: list[Excerpt], clock: Clock, retimed: Retimed
    ) -> None:
        """Retiming takes far longer to give a plan up than the time windows take to refute it."""
        trips, lemmas = retimed.schedule.trips, self.relaxation.lemmas
        for excerpts in _suspects(found.plan, retimed, whole_trips=False):
            fresh = [excerpt for excerpt in excerpts[:2] if excerpt not in tried]
            tried += fresh
            with contextlib.suppress(OutOfTime):
                if lemmas.refute(fresh, trips, found.allowed, None, 0, clock.part(work=REVIEW)):
                    raise _RuledOut
            clock.check(0)

    def _schedule(self, found: Candidate, target: Target, clock: Clock, restarts: int) -> Retimed:
        plan, most = found.plan, self.relaxation.most_borders(target)
        review = partial(self._review, found, [], clock)
        if most and plan.successions and not self.problem.moving_block:
            counts = found.allowed if most < math.inf else found.counts
            retimed = BlockPlanner(plan, self.problem.network, clock, self.random).fit(counts, most)
        else:
            signalling = Signalling(self.problem.moving_block)
            retimed = schedule_plan(plan, signalling, clock, self.random, review=review)
        for restart in range(restarts):
            if retimed.kept:
                break
            # Where a train stands in its berth is a choice that retiming may not undo.
            signalling = retimed.schedule.signalling
            start: Trips
            if restart == 1:
                start = drive_in_turn(plan, signalling, clock.check, draws_up=True)
            else:
                start = undisturbed(plan, self.random.random if restart else lambda: 0.0)
            other = schedule_plan(plan, signalling, clock, self.random, start, review)
            retimed = min(retimed, other, key=lambda option: (not option.kept, option.shortfall))
        if (
            retimed.kept
            and (cap := target.cap)
            and cap.objective.cost(retimed.schedule.trips.values()) > cap.limit
        ):
            options = [retimed]
            if any(course.train.ends for course in plan.courses.values()):
                # The near end of a terminal platform saves most, and retiming may not get there.
                near = undisturbed(plan, lambda: 0.0)
                options.append(
                    schedule_plan(plan, retimed.schedule.signalling, clock, self.random, near)
                )
            kept = (option.schedule for option in options if option.kept)
            best = min(kept, key=lambda schedule: cap.objective.cost(schedule.trips.values()))
            return hasten(plan, best, cap.objective, clock, self.random)
        return retimed


def _suspects(plan: Plan, retimed: Retimed, whole_trips: bool) -> Iterator[list[Excerpt]]:
    """For each jam of trains that retiming could not undo, ever larger excerpts."""
    late = (name for name, trip in retimed.schedule.trips.items() if trip.lateness() > SLACK)
    groups: list[tuple[set[str], list[Restraint]]] = [({name}, []) for name in late]
    for tie in retimed.ties:
        joined = [group for group in groups if group[0] & trains_of(tie)]
        groups = [group for group in groups if group not in joined]
        trains = trains_of(tie).union(*(group[0] for group in joined))
        groups.append((trains, [*(t for group in joined for t in group[1]), tie]))
    if whole_trips or not groups:
        groups = [(set(plan.courses), retimed.ties)]
    for trains, ties in groups:
        whole = Excerpt.among(plan, trains)
        core = replace(
            whole,
            successions=tuple(
                tie for tie in ties if not isinstance(tie, Precedence) and is_real(tie)
            ),
            precedences=tuple(tie for tie in ties if isinstance(tie, Precedence)),
        )
        ladder = [core, whole] if whole_trips else [core.trimmed(), core, whole]
        yield [excerpt for i, excerpt in enumerate(ladder) if excerpt not in ladder[:i]]
