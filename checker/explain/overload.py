"""A place that is asked for more time than it has, in words."""

from __future__ import annotations

import contextlib
import math

from checker.explain.crowding import Crowd
from checker.explain.reasons import stretch_of
from checker.explain.requests import WindowEnd, limits, without
from checker.prove.counting import MOST_COUNTED, Overload, overload
from checker.prove.loads import Load
from checker.railway.problem import Problem
from checker.solvers.clock import Clock, OutOfTime
from checker.witness.result import Clash
from dsl.words import clock as clock_time
from dsl.words import counted, duration

_TOLD_ONE_BY_ONE = 4
"""A conflict of so many trains is better told by what each of them does."""


def overloading(problem: Problem, clock: Clock) -> Crowd | None:
    """With those kinds of request that the count cannot do without."""
    if not _TOLD_ONE_BY_ONE < len(problem.trains) <= MOST_COUNTED:
        return None
    found, ends = None, list(limits(problem))
    with contextlib.suppress(OutOfTime):
        found = overload(problem, clock)
        for kind in ("exit", "depart", "arrive", "enter") if found else ():
            for side in ("low", "high"):
                rest = [end for end in ends if (end.moment.kind, end.side) != (kind, side)]
                if len(rest) < len(ends) and (still := _with_only(problem, rest, clock)):
                    found, ends = still, rest
    if not found:
        return None
    names = problem.with_duties(booking.train for booking in found.load.bookings)
    edges = tuple(dict.fromkeys(problem.network.links[link].edge for link in found.load.links))
    clash = Clash(edges, max(found.start, 0.0), max(found.start, found.end, 0.0))
    own = [end for end in ends if end.moment.train in names]
    return Crowd(_told(problem, found, clash), clash, own)


def _with_only(problem: Problem, ends: list[WindowEnd], clock: Clock) -> Overload | None:
    return overload(without(problem, set(limits(problem)) - set(ends)), clock)


def _told(problem: Problem, found: Overload, clash: Clash) -> str:
    load, seconds = found.load, [booking.seconds for booking in found.load.bookings]
    times = clash.start, clash.end, max(booking.latest for booking in load.bookings)
    start, end, last = (clock_time(max(time, 0.0), short=True) for time in times)
    who, each, place = f"{len(seconds)} trains", duration(min(seconds)), _place(load, clash)
    if load.kind == "border":
        return f"{who} must pass {place} from {start} to {last}, but its headway is {each}."
    if load.divisible:
        return (
            f"{who} need {place} from {start} to {end}, more than can follow each other there"
            f" even {_divided(problem)}."
        )
    if load.queue:
        return (
            f"{who} must enter by {last}, and queue for {place}. Each holds that for at least"
            f" {each}, and the line up to it has too few sections for the rest to wait in."
        )
    if found.start == found.end:
        return f"{who} all need {place} at {start}."
    asked, has = duration(sum(seconds)), duration(load.lanes * (found.end - found.start))
    return (
        f"{who} need {place} from {start} to {end}, each for at least {each}."
        f" That is {asked} in all, but there is only {has}."
    )


def _place(load: Load, clash: Clash) -> str:
    if load.kind == "station":
        return f"the {counted(load.lanes, 'platform').removeprefix('1 ')} of {load.name}"
    return load.name or f"the section {stretch_of(clash.tracks)}"


def _divided(problem: Problem) -> str:
    if problem.moving_block or problem.max_vss == math.inf:
        return "under moving block"
    return f"with {counted(problem.max_vss, 'added border')}"
