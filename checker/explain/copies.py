"""Conflicts that come from the period: trains that could run once, but not again and again."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from checker.explain.operations import Cause
from checker.explain.reasons import edges_of, stretch_of
from checker.railway.blocking.handover import spacing
from checker.railway.blocking.laps import meeting
from checker.railway.blocking.plan import Plan, Trips, border_moments
from checker.railway.blocking.signalling import Occupant, Signalling
from checker.railway.parts import turns_back, whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.search.thresholds import at_a_long_period, short_period
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, OutOfTime
from checker.witness.result import Clash, Demand
from dsl.words import clock as clock_time
from dsl.words import duration, listed, periods_on

_NO_TRAIN = "\n"
"""A start from it may still face either way."""


def run_once(problem: Problem, clock: Clock) -> Problem | None:
    """The conflict with no period, if it does not need one.

    A train may take over a copy in any period, so each has vehicles of its own here.
    """
    trains = dict(problem.trains)
    for before, after in problem.turnrounds:
        if not turns_back(trains[before]):
            trains[before] = replace(trains[before], forms=None)
            trains[after] = replace(trains[after], formed_from=_NO_TRAIN)
    once = replace(problem, trains=trains).with_spec(replace(problem.network.spec, period=None))
    return once if isinstance(try_deciding(once, clock), Refuted) else None


def repetition(problem: Problem, wishes: Trips, clock: Clock) -> Cause:
    names, period = wholes(problem.trains), duration(problem.network.period, 3)
    who = f"{listed(names)} cannot {('all ' if names[2:] else 'both ') * bool(names[1:])}"
    opening = f"{who}repeat every {period}"
    _, detail, clash = max(_meetings(problem, wishes), key=lambda m: m[0], default=(0, "", None))
    text = f"{opening}{detail and ': '}{detail}."
    with contextlib.suppress(OutOfTime):
        if enough := _enough(problem, clock):
            text += f" A period of {duration(enough)} would do for {'them' if names[1:] else 'it'}."
    return Cause(text, (Demand("period", f"the trains repeat every {period}"),), clash)


def _meetings(problem: Problem, wishes: Trips) -> Iterator[tuple[float, str, Clash]]:
    """Each with the seconds that are lacking. The earlier of two trains is its first copy."""
    network, signalling = problem.network, Signalling(problem.moving_block)
    for leader, follower in Plan.of(wishes).successions:
        ahead, behind = wishes[leader.train], wishes[follower.train]
        if not signalling.separates(Occupant(ahead, leader), Occupant(behind, follower)):
            claim = behind.claims(follower.start) - leader.lap * network.period
            free = ahead.releases(leader) + spacing(network, leader._replace(lap=0), follower)
            edges, first = edges_of(ahead, leader), whole(leader.train)
            text = f"{_copy(follower.train, -leader.lap)} needs the section {stretch_of(edges)}"
            text += f" at {clock_time(claim)}, but {first} blocks it until {clock_time(free)}"
            yield free - claim, text, Clash(edges, claim, free)
    events = [
        (m, trip.at(m), vertex, headway)
        for trip in wishes.values()
        for m, vertex, headway in border_moments(trip.course)
    ]
    for (one, time, vertex, headway), (other, then, theirs, _) in product(events, events):
        span = (time - SLACK, time + headway - SLACK)
        for lap in meeting(span, (then, then), network.period) if vertex == theirs else ():
            if lap or whole(one.train) != whole(other.train):
                after = then + lap * network.period - time
                text = f"{_copy(other.train, lap)} passes {vertex} {duration(after)} after"
                text += f" {whole(one.train)}, but the headway is {duration(headway)}"
                edge = next(edge for edge in network.spec.track_between if edge[0] == vertex)
                yield headway - after, text, Clash((edge,), time, time + after)


def _copy(part: str, laps: int) -> str:
    """A, one period later,"""
    when = periods_on("", laps).strip(" ()")
    return whole(part) + f", {when}," * bool(when)


def _enough(problem: Problem, clock: Clock) -> float | None:
    """A short period with which they run, in whole seconds."""
    if not (start := at_a_long_period(problem, None, clock.part(share=0.3))):
        return None
    period = short_period(problem, start, clock.part(share=0.7))
    spec = problem.network.spec
    rounded = problem.with_setting("period", float(math.ceil(period)))
    if not isinstance(schedule := try_deciding(rounded, clock), Schedule):
        return None
    trains = {name: spec.trains[name] for name in wholes(problem.trains)}
    witness(
        replace(rounded.network.spec, trains=trains, requirements=problem.rules), "verify", schedule
    )
    return rounded.network.period
