"""Prove how low the cost of a schedule can go: for single trains, then for ever larger groups."""

from __future__ import annotations

import contextlib

from checker.engines.clock import Clock, OutOfTime
from checker.engines.incumbent import Incumbent
from checker.engines.probe import Cap
from checker.engines.prover import Prover, Target, TooClose
from checker.railway.problem import Measure, Problem, cost, total

Group = tuple[str, ...]

_FEW = 3
"""Up to this many trains go to the prover together at once."""


class Bounder:
    def __init__(self, problem: Problem, measure: Measure, best: Incumbent) -> None:
        self.problem, self.measure, self.best = problem, measure, best
        self.bounds: dict[Group, float] = {}
        """Each holds whatever the other trains do."""

    def run(self, clock: Clock) -> None:
        trips = self.best.schedule.trips
        groups: list[Group] = [(name,) for name in sorted(trips, key=lambda n: trips[n].run.ts[0])]
        for group in groups:
            clock.check()
            self.bounds[group] = _plain_bound(self.problem, self.measure, group[0])
        self._add_up(groups)
        while len(groups) > 1 and len(trips) > _FEW:
            for i, group in enumerate(groups):
                self._raise(group, clock.part(share=0.5 / (len(groups) - i)), finish=False)
                clock.check()
                self._add_up(groups)
            groups = [self._joined(groups[i : i + 2]) for i in range(0, len(groups), 2)]
        self._raise(self._joined(groups), clock, finish=True)

    def _joined(self, groups: list[Group]) -> Group:
        group = tuple(name for part in groups for name in part)
        self.bounds[group] = total(self.measure, (self.bounds[part] for part in groups))
        return group

    def _add_up(self, groups: list[Group]) -> None:
        self.best.prove(total(self.measure, (self.bounds[group] for group in groups)))

    def _raise(self, group: Group, clock: Clock, finish: bool) -> None:
        """Bisect on the formula alone. To `finish`, refute or realise its plans one by one too."""
        best, measure = self.best, self.measure
        enough = 0.3 * best.tolerance(best.value) * len(group) / len(self.problem.trains)
        high = best.schedule.cost(measure, group)
        if high - self.bounds[group] <= enough:
            return
        with contextlib.suppress(OutOfTime), Prover(self.problem.only(group), clock) as prover:
            for part, bound in self.bounds.items():
                if set(part) < set(group):
                    cheaper = prover.formula.cost_at_most(measure, bound - 1e-4, part)
                    prover.terms.state([prover.terms.negation(cheaper)])
            for exact in (False, True)[: 1 + finish]:
                high, boldness = best.schedule.cost(measure, group), float(len(group) <= _FEW)
                while True:
                    low, high = self.bounds[group], min(high, best.schedule.cost(measure, group))
                    if high <= low + enough:
                        break
                    limit = high - enough if boldness else (low + high) / 2
                    boldness, step = 0, clock.part(share=0.3)
                    if not self._exceeds(prover, Cap(measure, limit), exact, step):
                        high = limit
                        continue
                    self.bounds[group] = limit
                    if finish:
                        best.prove(limit)
            while finish and not best.optimal:
                limit = best.value - 0.95 * best.tolerance(best.value)
                if found := prover.attempt(Target(cap=Cap(measure, limit)), clock, best.offer):
                    best.offer(found)
                else:
                    best.prove(limit)

    def _exceeds(self, prover: Prover, cap: Cap, exact: bool, clock: Clock) -> bool:
        """Whether every schedule was proved to cost more than the cap."""
        with contextlib.suppress(OutOfTime, TooClose):
            if not exact:
                return prover.candidate(Target(cap=cap), clock) is None
            if not (found := prover.attempt(Target(cap=cap), clock, self.best.offer)):
                return True
            self.best.offer(found)
        return False


def _plain_bound(problem: Problem, measure: Measure, name: str) -> float:
    """A train's cost if it could run at the speed limits throughout."""
    routes, train = problem.routes(name), problem.trains[name]
    entries, stops = [(link, 0) for link in routes.entries], len(train.stops)
    running = min(
        routes.running_time(s[0]) + routes.remaining[s] for s in entries if s in routes.earliest
    )
    last = [link for link in routes.exits if (link, stops) in routes.earliest]
    leave = min(routes.earliest[link, stops] + routes.running_time(link) for link in last)
    leave = max(leave + train.length / train.speed, train.exit.time.low)
    enter = min(leave - running - train.length / train.speed, train.enter.time.high)
    return cost(measure, train, enter, leave)
