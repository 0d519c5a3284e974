"""The move that asks for one more train, with all planned anew by every strategy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from checker.find.moves import Best
from checker.parameters import STEP_ROUNDS
from checker.railway.problem import Schedule
from checker.search.decide import try_deciding
from checker.solvers.clock import Clock


def add_a_train(best: Best, clock: Clock) -> Iterator[Schedule]:
    problem, refuted = best.problem, set[frozenset[str]]()
    kinds = [twins for twins in problem.twins if problem.duty_of[twins[0]][0] == twins[0]]
    for work, twins in ((work, twins) for work in STEP_ROUNDS for twins in kinds):
        while absent := [
            n for n in twins if n not in best.schedule.trips and n not in problem.ruled
        ]:
            names = frozenset([*best.schedule.trips, *problem.duty_of[absent[0]]])
            if names in refuted:
                break
            part = problem.only(names)
            trains = {name: replace(train, optional=False) for name, train in part.trains.items()}
            outcome = try_deciding(replace(problem, trains=trains), clock.step(work))
            clock.check()
            if not isinstance(outcome, Schedule):
                refuted |= {names} if outcome else set()
                break
            yield outcome
