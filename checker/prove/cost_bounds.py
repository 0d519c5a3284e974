"""Lower bounds on what groups of trains cost.

They admit every real run: no train beats the speed limits, and taking other trains away leaves a
schedule legal, so the bounds of separate groups add up.
"""

from __future__ import annotations

from collections.abc import Iterable

from checker.prove.relaxation import Relaxation
from checker.railway.problem import Measure, Problem, cost, total
from checker.railway.tolerances import COST_ROUNDING

Group = tuple[str, ...]


class CostBounds:
    def __init__(self, problem: Problem, measure: Measure) -> None:
        self.problem, self.measure = problem, measure
        self.least: dict[Group, float] = {}
        """Each holds whatever the other trains do."""

    def single(self, parts: Group) -> Group:
        """For the parts of one train."""
        costs = [_at_the_speed_limits(self.problem, self.measure, name) for name in parts]
        self.least[parts] = sum(costs)
        return parts

    def joined(self, groups: list[Group]) -> Group:
        group = tuple(name for part in groups for name in part)
        self.least[group] = self.total(groups)
        return group

    def total(self, groups: Iterable[Group]) -> float:
        """For groups that have no train in common."""
        return total(self.measure, (self.least[group] for group in groups))

    def teach(self, relaxation: Relaxation) -> None:
        """State the bounds on the parts of its trains."""
        for part, bound in self.least.items():
            if set(part) < relaxation.problem.trains.keys():
                cheaper = relaxation.formula.cost_at_most(self.measure, bound - COST_ROUNDING, part)
                relaxation.lemmas.rule_out(cheaper)


def _at_the_speed_limits(problem: Problem, measure: Measure, name: str) -> float:
    routes, train = problem.routes(name), problem.trains[name]
    entries, stops = [(link, 0) for link in routes.entries], len(train.stops)
    running = min(
        routes.running_time(s[0]) + routes.remaining[s] for s in entries if s in routes.earliest
    )
    last = [link for link in routes.exits if (link, stops) in routes.earliest]
    leave = min(routes.earliest[link, stops] + routes.running_time(link) for link in last)
    clearing = train.length / train.speed * (not train.ends) - routes.standing
    leave = max(leave + clearing, train.exit.time.low)
    enter = min(leave - max(running + clearing, 0.0), train.enter.time.high)
    return cost(measure, train, enter, leave)
