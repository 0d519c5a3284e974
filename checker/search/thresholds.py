"""The least period, and the greatest buffer: values of the spec itself, sought by bisection.

Less buffer is always easier, so one refutation bounds it. A longer period may be harder, so a bound
on it needs every shorter one ruled out: range by range, with the period as a variable.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, TypeAlias

from checker.find.borders.placement import convoys, fewest
from checker.prove.relaxation import Relaxation, Target
from checker.railway.blocking.signalling import Signalling
from checker.railway.network import Network
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import optimality_gap
from checker.search.decide import try_deciding
from checker.search.refinement import Refinement
from checker.search.strategies import Refuted
from checker.solvers.clock import SECOND, Clock, OutOfTime, Undecided
from dsl.values import SMALLEST

Threshold: TypeAlias = Literal["period", "buffer"]

MOST_BUFFER = 3600.0
_ROUNDS = (0.7 * SECOND, 3 * SECOND, 12 * SECOND, 50 * SECOND)
"""The work for each value that is tried, and for each range."""
_LONG_PERIODS = tuple(900.0 * 2**power for power in (2, 4, 6, 0, 1, 3, 5, 7, -1, -2, -3))
"""Where to look first if nothing says how long is long enough."""


def with_value(network: Network, name: Threshold, value: float, shortest: float = 0.0) -> Network:
    spec = network.spec
    spec = replace(spec, period=value) if name == "period" else replace(spec, buffer=value)
    return Network(spec, network.splits, shortest)


def value_of(schedule: Schedule, name: Threshold) -> float:
    if not (network := schedule.network):
        return SMALLEST if name == "period" else MOST_BUFFER
    return network.period if name == "period" else network.spec.buffer


def at_a_long_period(problem: Problem, once: Schedule | None, clock: Clock) -> Schedule | None:
    """`once` solves it with no period."""
    periods = list(_LONG_PERIODS)
    if once:
        times = [time for trip in once.trips.values() for time in trip.run.ts]
        times += (
            t for c in problem.network.spec.closures for t in (c.start, c.end) if t < math.inf
        )
        span = math.ceil(max(times, default=0) - min(times, default=0) + problem.network.reach) + 1
        if kept := _moved(problem, once, "period", span):
            return kept
        periods.insert(0, span)
    for work, period in ((work, period) for work in _ROUNDS for period in periods):
        trial = problem.on(with_value(problem.network, "period", period))
        if isinstance(outcome := try_deciding(trial, _step(clock, work)), Schedule):
            return outcome
    return None


def _step(clock: Clock, work: float) -> Clock:
    """Narrowing the places of borders is slow for its work, and one value must not take it all."""
    return clock.part(3 * work / SECOND, work=work)


def _moved(problem: Problem, schedule: Schedule, name: Threshold, value: float) -> Schedule | None:
    """The same runs with another value, if they allow it. Added borders may move."""
    network = with_value(schedule.network or problem.network, name, value)
    trips = {
        train: replace(trip, course=replace(trip.course, network=network))
        for train, trip in schedule.trips.items()
    }
    problem = problem.on(network)
    if not (plan := problem.plan_of(trips)):
        return None
    signalling = schedule.signalling
    if not plan.kept_by(trips, signalling) and problem.max_vss:
        signalling = Signalling(
            cuts=fewest(network.sections, convoys(plan, trips), problem.max_vss)
        )
    return Schedule(trips, signalling) if plan.kept_by(trips, signalling) else None


class Tightest:
    def __init__(
        self, problem: Problem, name: Threshold, start: Schedule, report: Callable[[str], None]
    ) -> None:
        self.problem, self.name, self.schedule, self._report = problem, name, start, report
        self.bound = SMALLEST if name == "period" else MOST_BUFFER
        """No schedule has a better value."""
        self._suspects: tuple[str, ...] = ()
        """The trains of the latest refutation."""

    @property
    def value(self) -> float:
        return value_of(self.schedule, self.name)

    @property
    def gap(self) -> float:
        return optimality_gap(self.value, self.problem.curved)

    @property
    def optimal(self) -> bool:
        spare = self.value - self.bound if self.name == "period" else self.bound - self.value
        return spare <= self.gap

    def start(self, clock: Clock) -> None:
        """Make the most of the first runs, which are often the best."""
        with contextlib.suppress(OutOfTime):
            self._squeeze(self.bound, clock)
            if self.name == "buffer" and not self.optimal:
                self._try(MOST_BUFFER, _ROUNDS[0], clock)
            self._bound_at(self._goal, _ROUNDS[0], clock)

    def run(self, clock: Clock) -> None:
        with contextlib.suppress(OutOfTime):
            for work in _ROUNDS:
                before = math.nan
                while not self.optimal and before != self.value:
                    self._bisect(work, clock)
                    before = self.value
                    self._prove(work, clock)

    def shorten(self, clock: Clock) -> None:
        """A quick look, with no proof."""
        with contextlib.suppress(OutOfTime):
            self._squeeze(self.bound, clock)
            self._bisect(_ROUNDS[0] / 4, clock)

    def _tell(self) -> None:
        limit = "at least" if self.name == "period" else "at most"
        self._report(f"{self.name} {self.value:.1f} s; {limit} {self.bound:.1f} s")

    def _bisect(self, work: float, clock: Clock) -> None:
        """A value that is not decided counts as out of reach, until there is more work to spend."""
        far = self.bound
        while abs(self.value - far) > 0.4 * self.gap:
            probe = round((self.value + far) / 2, 3)
            if self._try(probe, work, clock):
                self._squeeze(far, clock)
            else:
                far = probe

    def _try(self, value: float, work: float, clock: Clock) -> bool:
        self._tell()
        trial = self.problem.on(with_value(self.problem.network, self.name, value))
        outcome = try_deciding(trial, _step(clock, work))
        if isinstance(outcome, Refuted):
            self._suspects = outcome.trains
            if self.name == "buffer" or self._rules_out(self.bound, value, work, clock):
                self.bound = value
        elif outcome:
            self.schedule = outcome
        clock.check()
        return isinstance(outcome, Schedule)

    def _squeeze(self, far: float, clock: Clock) -> None:
        """As far towards a value as the present runs allow."""
        # Most runs have nothing to spare, so the first step is the shortest.
        probe = self.value + math.copysign(0.001, far - self.value)
        if far == MOST_BUFFER and (kept := _moved(self.problem, self.schedule, self.name, far)):
            self.schedule = kept
        while abs(self.value - far) > 0.0015:
            clock.check(20 * len(self.schedule.trips))
            if kept := _moved(self.problem, self.schedule, self.name, probe := round(probe, 3)):
                self.schedule = kept
            else:
                far = probe
            probe = (self.value + far) / 2

    @property
    def _goal(self) -> float:
        """The bound that would prove the value optimal."""
        return round(self.value + math.copysign(0.98 * self.gap, self.bound - self.value), 3)

    def _bound_at(self, value: float, work: float, clock: Clock) -> None:
        if self.optimal:
            return
        if self.name == "buffer":
            self._try(value, 2 * work, clock)
        elif self._rules_out(self.bound, value, work, clock):
            self.bound = value

    def _prove(self, work: float, clock: Clock) -> None:
        """A range of periods that resists is split. Where it does, there may be a schedule."""
        ends = [self._goal]
        while ends and not self.optimal:
            self._bound_at(high := ends[-1], work, clock)
            if (low := self.bound) == high or self.name == "buffer":
                ends.pop()
                continue
            middle = round(high / 2 if high > 4 * low else (low + high) / 2, 3)
            if high - low < self.gap / 8 or self._try(middle, work, clock):
                return
            ends += [middle] * (self.bound < middle)

    def _rules_out(self, low: float, high: float, work: float, clock: Clock) -> bool:
        """Every period in a range. It is quickest for the few trains that failed at one."""
        whole = self.problem.on(with_value(self.problem.network, "period", high, low))
        groups = [self._suspects] * bool(self._suspects) + [tuple(whole.trains)] * (not whole.vast)
        for group in dict.fromkeys(groups):
            part = _step(clock, 2 * work)
            with contextlib.suppress(Undecided), Relaxation(whole.only(group), part) as relaxation:
                if not Refinement(relaxation).attempt(Target(), part):
                    return True
            clock.check()
        return False
