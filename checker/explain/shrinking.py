"""Drop the trains, rules and requests that a refutation can do without.

A part is dropped only if the rest is still proved infeasible, and is called needed only if the rest
has a witness. A hard question is put off, so that it does not use up the time of the easy ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from checker.explain.requests import Request, StopRequest, WindowEnd, calls, limits, paces, without
from checker.railway.blocking.plan import Trips
from checker.railway.parts import whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import witness
from checker.solvers.clock import SECOND, Clock
from dsl.model import Property, Train

_PASSES = (0.5 * SECOND, 3 * SECOND, math.inf)
"""The work that one question gets on each pass."""


def fewest_trains(problem: Problem, clock: Clock) -> tuple[Problem, dict[str, Trips]]:
    """Also, for each train that was shown to be needed, how the others run without it."""
    others: dict[str, Trips] = {}
    for work in _PASSES:
        asked: set[str] = set()
        for name in reversed(wholes(problem.trains)):
            if name in problem.trains and name not in others and name not in asked:
                rest = problem.only([part for part in problem.trains if whole(part) != name])
                outcome = _replayed(rest, clock.part(work=work))
                if isinstance(outcome, Refuted):
                    problem = whole_trains(problem, outcome)
                    continue
                # Without any of its twins, the question is the same.
                asked.update(twins := next(group for group in problem.twins if name in group))
                if outcome:
                    absent = problem.trains[name]
                    others.update({t: _standing_in(outcome.trips, t, absent) for t in twins})
    return problem, {name: trips for name, trips in others.items() if name in problem.trains}


def _standing_in(trips: Trips, name: str, train: Train) -> Trips:
    """With a train in place of its twin."""
    found = dict(trips)
    if trip := found.pop(name, None):
        found[train.name] = replace(trip, course=replace(trip.course, train=train))
    return found


def whole_trains(problem: Problem, refuted: Refuted) -> Problem:
    names = set(wholes(refuted.trains))
    return problem.only([part for part in problem.trains if whole(part) in names])


def fewest_rules(problem: Problem, clock: Clock) -> tuple[Problem, list[Property]]:
    """Also, the rules that were shown to be needed. Most conflicts need none."""
    kept, needed = dict(enumerate(problem.rules)), set[int]()

    def drop(group: list[int], work: float) -> None:
        nonlocal kept
        rest = {i: rule for i, rule in kept.items() if i not in group}
        outcome = _replayed(replace(problem, rules=tuple(rest.values())), clock.part(work=work))
        if isinstance(outcome, Refuted):
            kept = rest
        elif len(group) > 1 and clock.left:
            drop(group[: len(group) // 2], work)
            drop(group[len(group) // 2 :], work)
        elif outcome and len(group) == 1:
            needed.update(group)

    for work in _PASSES:
        if unsettled := sorted(kept.keys() - needed):
            drop(unsettled, work)
    return replace(problem, rules=tuple(kept.values())), [kept[i] for i in sorted(needed)]


def _replayed(problem: Problem, clock: Clock) -> Schedule | Refuted | None:
    if isinstance(outcome := try_deciding(problem, clock), Schedule):
        spec = problem.network.spec
        # A train is optional if one with its vehicles is, and that one may have been dropped.
        trains = {
            name: replace(spec.trains[name], optional=name in spec.optional)
            for name in wholes(problem.trains)
        }
        witness(replace(spec, trains=trains, requirements=problem.rules), "verify", outcome)
    return outcome


def fewest_requests(problem: Problem, clock: Clock) -> list[Request]:
    """Drop whole groups where that keeps the refutation, and halve those where it does not."""
    dropped: set[Request] = set()

    def drop(group: Sequence[Request]) -> None:
        if not group or not clock.left:
            return
        rest = without(problem, {*dropped, *group})
        if isinstance(try_deciding(rest, clock.part(share=0.2)), Refuted):
            dropped.update(group)
        elif len(group) > 1:
            drop(group[: len(group) // 2])
            drop(group[len(group) // 2 :])

    # Entries and exits go first: a reason that lies at one station is the easiest to act on.
    gates = [x for kind in ("exit", "enter") for x in limits(problem) if x.moment.kind == kind]
    drop(paced := list(paces(problem)))
    stops = list(calls(without(problem, dropped)))
    drop(gates)
    drop(stops)
    at_stops = (x for x in limits(problem) if x.moment.kind in ("arrive", "depart"))
    timed = [x for x in at_stops if StopRequest(x.moment.train, x.moment.number) not in dropped]
    drop(timed)
    kept: set[WindowEnd] = {*gates, *timed} - dropped
    others: list[Request] = [*stops, *paced]
    return [*(x for x in limits(problem) if x in kept), *(x for x in others if x not in dropped)]
