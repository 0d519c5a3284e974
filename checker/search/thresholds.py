"""The least period, and the greatest buffer: values of the spec itself, sought by bisection.

Less buffer is always easier, so one refutation bounds it. A longer period may be harder, so a bound
on it needs every shorter one ruled out: range by range, with the period as a variable.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from functools import partial

from checker.find.borders.placement import convoys, fewest
from checker.find.moves import Best
from checker.parameters import STEP_ROUNDS
from checker.prove.busiest import least_period
from checker.prove.relaxation import Relaxation, Target
from checker.railway.blocking.signalling import Signalling
from checker.railway.objective import PERIOD, Objective
from checker.railway.problem import Problem, Schedule
from checker.railway.services import untimed
from checker.search.bisection import bisection
from checker.search.decide import try_deciding
from checker.search.incumbent import Incumbent
from checker.search.refinement import Refinement
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock, Undecided

_LONG_PERIODS = tuple(900.0 * 2**power for power in (2, 4, 6, 0, 1, 3, 5, 7, -1, -2, -3))
"""Where to look first if nothing says how long is long enough."""
_FINEST = 0.001


def _with(problem: Problem, objective: Objective, value: float) -> Problem:
    """`value` is that of the objective, for which lower is better."""
    return problem.with_setting(objective.name, round(abs(value), 3))


def at_a_long_period(problem: Problem, once: Schedule | None, clock: Clock) -> Schedule | None:
    """`once` solves it with no period."""
    periods = list(_LONG_PERIODS)
    if once:
        times = [time for trip in once.trips.values() for time in trip.run.ts]
        times += (
            t for c in problem.network.spec.closures for t in (c.start, c.end) if t < math.inf
        )
        span = math.ceil(max(times, default=0) - min(times, default=0) + problem.network.reach) + 1
        if kept := _moved(problem, once, PERIOD, span):
            return kept
        periods.insert(0, span)
    for work, period in ((work, period) for work in STEP_ROUNDS for period in periods):
        outcome = try_deciding(_with(problem, PERIOD, period), clock.step(work))
        if isinstance(outcome, Schedule):
            return outcome
    return None


def _moved(
    problem: Problem, schedule: Schedule, objective: Objective, value: float
) -> Schedule | None:
    """The same runs with another value, if they allow it. Added borders may move."""
    problem = _with(problem.as_in(schedule), objective, value)
    trips = {name: trip.on(problem.network) for name, trip in schedule.trips.items()}
    if not (plan := problem.plan_of(trips)):
        return None
    signalling = schedule.signalling
    if not plan.kept_by(trips, signalling) and problem.max_vss:
        cuts = fewest(problem.network.sections, convoys(plan, trips), problem.max_vss)
        signalling = Signalling(cuts=cuts)
    return Schedule(trips, signalling) if plan.kept_by(trips, signalling) else None


def squeeze(best: Best, clock: Clock) -> Iterator[Schedule]:
    """The move that keeps the runs, and takes the best value that they allow."""
    schedule, value, far = best.schedule, best.value, best.bound
    # Most runs have nothing to spare, so the first step is the shortest. Some have all the time.
    probes = [far, value - _FINEST]
    while value - far > 1.5 * _FINEST:
        clock.check(20 * len(schedule.trips))
        probe = probes.pop() if probes else round((value + far) / 2, 3)
        if kept := _moved(best.problem, schedule, best.objective, probe):
            yield kept
            value = probe
        else:
            far = probe


def try_other_values(
    best: Best, clock: Clock, rounds: Sequence[float] = STEP_ROUNDS
) -> Iterator[Schedule]:
    """The move that plans anew. A value that is not decided is out of reach until a later round."""
    for work in rounds:
        far, before = best.bound, math.inf
        while best.value < before:
            before = best.value
            while best.value - (far := max(far, best.bound)) > 0.4 * best.objective.gap(
                best.problem, best.value
            ):
                probe = round((best.value + far) / 2, 3)
                outcome = try_deciding(_with(best.problem, best.objective, probe), clock.step(work))
                clock.check()
                if isinstance(outcome, Schedule):
                    yield outcome
                    yield from squeeze(best, clock)
                else:
                    far = probe
            far = best.bound


def short_period(problem: Problem, start: Schedule, clock: Clock) -> float:
    """One with which the trains run, from a quick look."""
    best = Incumbent(problem, PERIOD, start, PERIOD.floor)
    with contextlib.suppress(Undecided):
        for move in (squeeze, partial(try_other_values, rounds=[STEP_ROUNDS[0] / 4])):
            for found in move(best, clock):
                best.offer(found)
    return best.value


def bound_the_setting(best: Incumbent, clock: Clock) -> None:
    """No layout beats moving block, whose bound is far quicker to prove."""
    if best.objective.setting == "period":
        periodic = _with(best.problem, PERIOD, best.value)
        best.prove(least_period(periodic) - _FINEST, "the busiest section")
        with contextlib.suppress(Undecided):
            _bound_by_each_train(best, clock.part(share=0.2))
    if best.problem.max_vss and not best.problem.moving_block:
        with contextlib.suppress(Undecided):
            _bound(best, best.problem.under_moving_block(), STEP_ROUNDS[:2], clock.part(share=0.2))
    _bound(best, best.problem, STEP_ROUNDS, clock)


def _bound_by_each_train(best: Incumbent, clock: Clock) -> None:
    """A train must keep clear of its own copies, whatever the others do."""
    problem = best.problem

    def exceeds(duty: list[str], period: float) -> bool:
        ranged = problem.with_setting("period", round(period, 3), best.bound).only(duty)
        with Relaxation(ranged, clock) as relaxation:
            return relaxation.rules_out(Target(), clock)

    kinds = {untimed(problem.trains[duty[0]]): duty for duty in problem.duty_of.values()}
    for duty in kinds.values():
        if not best.optimal and exceeds(duty, best.bound + best.gap):
            ends = (lambda: best.bound), (lambda: best.value)
            for value in bisection(*ends, 0.5 * best.gap, partial(exceeds, duty)):
                best.prove(value - _FINEST, "each train alone")


def _bound(best: Incumbent, problem: Problem, rounds: tuple[float, ...], clock: Clock) -> None:
    suspects: list[str] = []

    def exceeds(work: float, value: float) -> bool:
        outcome = try_deciding(_with(problem, best.objective, value), clock.step(work))
        clock.check()
        if isinstance(outcome, Schedule):
            if problem is best.problem:
                best.offer(outcome)
            return False
        if best.objective.setting != "period":
            return bool(outcome)
        suspects[:] = outcome.trains if isinstance(outcome, Refuted) else suspects
        return _rules_out(problem, suspects, best.bound, value, work, clock)

    for work in rounds:
        before = None
        while not best.optimal and before != (before := (best.value, best.bound)):
            ends = (lambda: best.bound), (lambda: best.value)
            for value in bisection(*ends, 0.97 * best.gap, partial(exceeds, work), bold=True):
                best.prove(value - _FINEST, "the formula")


def _rules_out(
    problem: Problem, suspects: list[str], low: float, high: float, work: float, clock: Clock
) -> bool:
    """Every period in a range. It is quickest for the few trains that failed at one."""
    ranged = problem.with_setting("period", round(high, 3), low)
    for group in filter(None, dict.fromkeys([tuple(suspects), tuple(ranged.trains)])):
        part = clock.step(2 * work)
        with contextlib.suppress(Undecided), Relaxation(ranged.only(group), part) as relaxation:
            if not Refinement(relaxation).attempt(Target(), part):
                return True
        clock.check()
    return False
