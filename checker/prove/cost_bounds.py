"""Lower bounds on what groups of trains cost.

They admit every real run: no train beats the speed limits, and taking other trains away leaves a
schedule legal, so the bounds of separate groups add up.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from checker.prove.relaxation import Relaxation
from checker.railway.objective import Cap, Objective
from checker.railway.parts import wholes
from checker.railway.problem import Problem
from checker.railway.tolerances import COST_ROUNDING
from checker.railway.trip import Moment
from checker.solvers.clock import Clock
from dsl.model import Train

Group = tuple[str, ...]


class CostBounds:
    def __init__(self, problem: Problem, objective: Objective) -> None:
        self.problem, self.objective = problem, objective
        self.least: dict[Group, float] = {}
        """Each holds whatever the other trains do."""
        self._of_part: dict[str, float] = {}

    def single(self, parts: Group, clock: Clock) -> Group:
        """For the parts of one train."""
        clock.check()
        for name in parts:
            self._of_part[name] = _at_the_speed_limits(self.problem, self.objective, name)
        self.least[parts] = sum(self._of_part[name] for name in parts)
        return parts

    def raise_parts(self, costs: Mapping[str, float]) -> None:
        """With further bounds on single parts of trains."""
        self._of_part |= {name: max(cost, self._of_part[name]) for name, cost in costs.items()}
        for group, known in self.least.items():
            if len(wholes(group)) == 1:
                self.least[group] = max(known, sum(self._of_part[name] for name in group))

    def joined(self, groups: list[Group]) -> Group:
        group = tuple(name for part in groups for name in part)
        self.least[group] = self.total(groups)
        return group

    def total(self, groups: Iterable[Group]) -> float:
        """For groups that have no train in common."""
        return self.objective.total(self.least[group] for group in groups)

    def teach(self, relaxation: Relaxation) -> None:
        """State the bounds on the parts of its trains."""
        for part, bound in self.least.items():
            if set(part) < relaxation.problem.trains.keys():
                cheaper = Cap(self.objective, bound - COST_ROUNDING)
                relaxation.lemmas.rule_out(relaxation.formula.cost_at_most(cheaper, part))


def _at_the_speed_limits(problem: Problem, objective: Objective, name: str) -> float:
    routes, train = problem.routes(name), problem.trains[name]
    entries, stops = [(link, 0) for link in routes.entries], len(train.stops)
    running = min(
        routes.running_time(s[0]) + routes.remaining[s] for s in entries if s in routes.earliest
    )
    last = [link for link in routes.exits if (link, stops) in routes.earliest]
    leave = min(routes.earliest[link, stops] + routes.running_time(link) for link in last)
    clearing = train.length / train.speed * (not train.ends) - routes.standing
    leave = max(leave + clearing, train.exit.time.low)
    return least_cost(objective, train, train.enter.time.high, leave, max(running + clearing, 0.0))


def least_cost(
    objective: Objective, train: Train, enters_by: float, exits_from: float, running: float
) -> float:
    """For a part that is on the network for at least the `running` time."""
    enter, name = min(exits_from - running, enters_by), train.name
    times = {None: 0.0, Moment(name, "enter"): enter, Moment(name, "exit"): exits_from}
    known = (c for c in objective.costs(train) if c.first in times and c.then in times)
    return sum(c.weight * max(times[c.then] - times[c.first] - c.free, 0.0) for c in known)
