"""From a refutation to a conflict: the trains and requests that it needs, the reason, a repair."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from checker.explain.copies import repetition, run_once
from checker.explain.crowding import crowding
from checker.explain.deadlock import find_deadlock
from checker.explain.gradients import find_defeat
from checker.explain.operations import Cause, causes
from checker.explain.overload import overloading
from checker.explain.reasons import Finding, diagnose, wished_trips
from checker.explain.repair import find_repair
from checker.explain.requests import (
    Pace,
    Request,
    StopRequest,
    WindowEnd,
    kind_of,
    place_of,
    verb_of,
    window_of,
)
from checker.explain.shrinking import fewest_requests, fewest_rules, fewest_trains, whole_trains
from checker.explain.signalling import signalling_causes
from checker.railway.blocking.plan import Trips
from checker.railway.parts import as_written, duties, whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.witnesses import journeys
from checker.solvers.clock import SECOND, Clock, OutOfTime
from checker.witness.result import Conflict, Demand
from dsl.model import Property, Spec
from dsl.words import clock as clock_time
from dsl.words import listed, number

_BRIEF, _FULL = 3 * SECOND, 12 * SECOND
"""The work for an explanation, unless the verdict took more. The extra is for its trains."""
_BRIEF_SECONDS = 4.5
_CROWD = 8
_THRONG = 20
"""Where more trains than this overload a place, the count is the whole explanation."""


def explain(spec: Spec, problem: Problem, refuted: Refuted, clock: Clock) -> Conflict:
    """Trains and rules come first. Only work limits them, so a slow machine blames the same."""
    allowed = max(_BRIEF_SECONDS, 0.9 * clock.whole.elapsed) if clock.brief else math.inf
    usual = max(_BRIEF, 0.9 * clock.whole.done)
    task, started = clock, clock.elapsed
    clock = clock.part(work=usual if clock.brief else max(_FULL, usual))
    core = whole_trains(problem, refuted)
    first = overloading(core, clock.part(share=0.5))
    if first and len(core.trains) > _THRONG:
        demands = tuple(dict.fromkeys(_demands(core, [*first.ends])))
        return Conflict(tuple(wholes(core.trains)), False, (first.text,), demands, first.clash)
    if first and len(core.trains) > _CROWD:  # A solver can take very long over a nearly full place.
        clock = clock.part(_BRIEF_SECONDS)
    blamed_first, (core, others) = core, fewest_trains(core, clock.part(share=0.7))
    count = first if core is blamed_first else overloading(core, clock.part(share=0.5))
    bare, rules = fewest_rules(core, clock.part(share=0.8))
    clock = clock.part(allowed - clock.elapsed, work=usual)
    finding: Finding | None = None
    wishes: Trips = {}
    needed: list[Request]
    blamed: list[Cause] = []
    if bare.network.period:
        bare = run_once(bare, clock.part(share=0.3)) or bare
    if crowd := crowding(core) or count:
        needed, finding, rules = [*crowd.ends], (crowd.text, crowd.clash), []
    elif bare.network.period:
        blamed = _causes(bare, clock.part(share=0.3))
        needed = fewest_requests(bare, clock.part(share=0.25))
        finding = next(((c.text, None) for c in blamed if c.alone and c.turn), None)
    elif not bare.rules and (defeat := find_defeat(bare, clock.part(share=0.6))):
        needed, finding, wishes = defeat.needed, (defeat.text, defeat.clash), defeat.trips
    elif not bare.rules and (deadlock := find_deadlock(bare, clock.part(share=0.6))):
        needed = fewest_requests(deadlock.problem, clock.part(share=0.4))
        finding, wishes = (deadlock.text, deadlock.clash), deadlock.trips
    else:
        blamed = _causes(bare, clock.part(share=0.5))
        needed = fewest_requests(bare, clock.part(share=0.4))
        finding = next(((cause.text, cause.clash) for cause in blamed if cause.alone), None)
    with contextlib.suppress(OutOfTime):
        wishes = wishes or wished_trips(
            core, next(iter(others.values()), {}), clock.part(share=0.3)
        )
        if not finding and not bare.rules and not bare.network.period:
            finding = diagnose(bare, needed, wishes, clock.part(share=0.3))
    if bare.network.period and not finding:
        blamed.insert(0, cause := repetition(bare, wishes, clock.part(share=0.6)))
        finding = cause.text, cause.clash
    reason, clash = finding or (_in_general(core, rules), None)
    ends = [request for request in needed if isinstance(request, WindowEnd)]
    clock = task.part(started + allowed - task.elapsed, work=usual)  # A budget of its own.
    return Conflict(
        tuple(wholes(core.trains)),
        others.keys() == set(wholes(core.trains)),
        (as_written(reason), *(cause.text for cause in blamed if cause.text != reason)),
        (
            *dict.fromkeys(_demands(core, needed)),
            *(demand for cause in blamed for demand in cause.demands),
            *(Demand("require", f"required: {r.name}", span=r.span) for r in rules),
        ),
        clash,
        journeys(wishes),
        find_repair(spec, problem, core, ends, clock.part(share=0.85)),
        _hint(core, clock),
    )


def _causes(problem: Problem, clock: Clock) -> list[Cause]:
    return [*causes(problem, clock), *signalling_causes(problem, clock)]


def _in_general(problem: Problem, rules: list[Property]) -> str:
    if not rules:
        who = listed(wholes(problem.trains)) or "The timetable"
        return f"{who} cannot keep all of these requests."
    names = listed(f'"{rule.name}"' for rule in rules)
    who = f" by {listed(wholes(problem.trains))}" if problem.trains else ""
    return f"The requirement{'s' * (len(rules) > 1)} {names} cannot be met{who}."


def _demands(problem: Problem, needed: list[Request]) -> Iterator[Demand]:
    ends = [request for request in needed if isinstance(request, WindowEnd)]
    for moment in dict.fromkeys(limit.moment for limit in ends):
        window, place = window_of(problem, moment), place_of(problem, moment)
        low = window.low if WindowEnd(moment, "low") in ends else None
        high = window.high if WindowEnd(moment, "high") in ends else None
        first, last = (clock_time(t or 0, short=True, digits=3) for t in (low, high))
        when = f"at {first}" if low == high else f"between {first} and {last}"
        when = f"by {last}" if low is None else f"at {first} or later" if high is None else when
        text = f"{whole(moment.train)} {verb_of(problem, moment)[0]} {place} {when}"
        yield Demand(kind_of(moment), text, whole(moment.train), place, low, high, window.span)
    timed = {
        (x.moment.train, x.moment.number) for x in ends if x.moment.kind in ("arrive", "depart")
    }
    for request in needed:
        if isinstance(request, StopRequest) and request not in timed:
            stop = problem.trains[request.train].stops[request.number]
            text = f"{whole(request.train)} stops at {stop.station}"
            yield Demand("stop", text, whole(request.train), stop.station, span=stop.span)
        elif isinstance(request, Pace):
            train = problem.trains[request.train]
            text = f"{whole(train.name)} keeps a pace of {number(100 * train.pace)} %"
            yield Demand("pace", text, whole(train.name), span=train.span)


def _hint(problem: Problem, clock: Clock) -> str | None:
    if problem.moving_block or len(duties(problem.trains)) + bool(problem.network.period) < 2:
        return None
    outcome = try_deciding(problem.under_moving_block(), clock)
    if isinstance(outcome, Refuted):
        return "No VSS layout can help: these trains conflict under moving block too."
    if isinstance(outcome, Schedule) and problem.max_vss < float("inf"):
        return "These trains fit under moving block, so VSS may help: try `railcheck layout`."
    return None
