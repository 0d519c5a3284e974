"""Shrink a refutation to the trains and the requests that it needs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from checker.explain.crowding import crowding
from checker.explain.reasons import Finding, diagnose, wished_trips
from checker.explain.repair import find_repair
from checker.explain.requests import (
    Call,
    Limit,
    Request,
    calls,
    limits,
    place_of,
    rule_of,
    window_of,
    without,
)
from checker.railway.plan import Trips
from checker.railway.problem import Problem, Schedule
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import journey
from checker.solvers.clock import Clock, OutOfTime
from checker.witness.result import Conflict, Demand
from dsl.model import Spec
from dsl.words import clock as clock_time
from dsl.words import listed

_SECONDS = {"trains": 20.0, "requests": 4.0, "repair": 4.0, "hint": 1.0, "words": 2.0}
"""The most that each step may add to the wait for a verdict that is already certain."""
_VERBS = {"enter": "enters at", "exit": "exits at", "arrive": "arrives at", "depart": "leaves"}


def explain(spec: Spec, problem: Problem, refuted: Refuted, clock: Clock) -> Conflict:
    def step(name: str) -> Clock:
        return clock.part(_SECONDS[name], share=0.6)

    core, others = _fewest_trains(problem.only(refuted.trains), step("trains"))
    crowd = crowding(core)
    needed: list[Request] = [*crowd.ends] if crowd else _fewest_requests(core, step("requests"))
    finding: Finding | None = crowd and crowd[:2]
    wishes = {}
    with contextlib.suppress(OutOfTime):
        wishes = wished_trips(core, next(iter(others.values()), {}), step("words"))
        finding = finding or diagnose(core, needed, wishes, step("words"))
    general = f"{listed(core.trains) or 'The timetable'} cannot keep all of these requests."
    reason, clash = finding or (general, None)
    ends = [request for request in needed if isinstance(request, Limit)]
    return Conflict(
        tuple(core.trains),
        others.keys() == core.trains.keys(),
        (reason,),
        tuple(_demands(core, needed)),
        clash,
        {name: journey(trip) for name, trip in wishes.items()},
        find_repair(spec, problem, core, ends, step("repair")),
        _hint(core, step("hint")),
    )


def _fewest_trains(problem: Problem, clock: Clock) -> tuple[Problem, dict[str, Trips]]:
    """Also, for each train that was shown to be needed, how the others run without it."""
    others: dict[str, Trips] = {}
    for share, name in product((0.15, 0.5), reversed(list(problem.trains))):
        if name in problem.trains and name not in others:
            rest = problem.only(problem.trains.keys() - {name})
            outcome = try_deciding(rest, clock.part(share=share))
            if isinstance(outcome, Refuted):
                problem = problem.only(outcome.trains)
            elif outcome:
                others[name] = outcome.trips
    return problem, {name: trips for name, trips in others.items() if name in problem.trains}


def _fewest_requests(problem: Problem, clock: Clock) -> list[Request]:
    """Drop whole groups where that keeps the refutation, and halve those where it does not."""
    dropped: set[Request] = set()

    def drop(group: Sequence[Request]) -> None:
        if not group or not clock.left:
            return
        if isinstance(
            try_deciding(without(problem, {*dropped, *group}), clock.part(share=0.2)), Refuted
        ):
            dropped.update(group)
        elif len(group) > 1:
            drop(group[: len(group) // 2])
            drop(group[len(group) // 2 :])

    def at_stop(limit: Limit) -> bool:
        return limit.moment.kind in ("arrive", "depart")

    # Entries and exits go first: a reason that lies at one station is the easiest to act on.
    gates = sorted(
        (x for x in limits(problem) if not at_stop(x)), key=lambda x: x.moment.kind == "enter"
    )
    stops, rules = list(calls(problem)), range(len(problem.rules))
    for group in (gates, rules, stops):
        drop(group)
    timed = [
        x
        for x in limits(problem)
        if at_stop(x) and Call(x.moment.train, x.moment.number) not in dropped
    ]
    drop(timed)
    kept = {*gates, *timed} - dropped
    return [
        *(x for x in limits(problem) if x in kept),
        *(r for r in (*stops, *rules) if r not in dropped),
    ]


def _demands(problem: Problem, needed: list[Request]) -> Iterator[Demand]:
    ends = [request for request in needed if isinstance(request, Limit)]
    for moment in dict.fromkeys(limit.moment for limit in ends):
        window, place = window_of(problem, moment), place_of(problem, moment)
        low = window.low if Limit(moment, "low") in ends else None
        high = window.high if Limit(moment, "high") in ends else None
        first, last = (clock_time(t or 0, short=True, digits=3) for t in (low, high))
        when = f"at {first}" if low == high else f"between {first} and {last}"
        when = f"by {last}" if low is None else f"at {first} or later" if high is None else when
        assert moment.kind != "pass"
        text = f"{moment.train} {_VERBS[moment.kind]} {place} {when}"
        yield Demand(moment.kind, text, moment.train, place, low, high, window.span)
    timed = {
        (x.moment.train, x.moment.number) for x in ends if x.moment.kind in ("arrive", "depart")
    }
    for request in needed:
        if isinstance(request, Call) and request not in timed:
            stop = problem.trains[request.train].stops[request.number]
            text = f"{request.train} stops at {stop.station}"
            yield Demand("stop", text, request.train, stop.station, span=stop.span)
        elif isinstance(request, int):
            rule = rule_of(problem, request)
            yield Demand("require", f"required: {rule.name}", span=rule.span)


def _hint(problem: Problem, clock: Clock) -> str | None:
    if problem.moving_block or len(problem.trains) < 2:
        return None
    outcome = try_deciding(replace(problem, moving_block=True, max_vss=0), clock)
    if isinstance(outcome, Refuted):
        return "No VSS layout can help: these trains conflict under moving block too."
    if isinstance(outcome, Schedule) and problem.max_vss < float("inf"):
        return "These trains fit under moving block, so VSS may help: try `railcheck layout`."
    return None
