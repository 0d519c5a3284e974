"""Conflicts that counting alone shows: a full station, and too many trains at a border vertex."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice, product
from typing import NamedTuple

from checker.explain.requests import WindowEnd, limits, place_of, window_of
from checker.railway.problem import Problem
from checker.railway.tolerances import LENIENCY
from checker.railway.trip import Moment, windows
from checker.witness.result import Clash
from dsl.words import clock, counted, duration, listed

_MOST_CHOICES = 100
"""Trains that come to one place several times can meet there in many ways."""


class Crowd(NamedTuple):
    text: str
    clash: Clash
    ends: list[WindowEnd]


def crowding(problem: Problem) -> Crowd | None:
    """A place that cannot take all of the problem's trains when they ask for it."""
    if len(problem.trains) < 2 or problem.turnrounds:
        return None
    return next(chain(_headway(problem), _full_station(problem)), None)


def _meetings(problem: Problem, place: str, *kinds: str) -> Iterator[tuple[Moment, ...]]:
    moments = (
        [m for m, _ in windows(train) if m.kind in kinds and place_of(problem, m) == place]
        for train in problem.trains.values()
    )
    return islice(product(*moments), _MOST_CHOICES)


def _everyone(problem: Problem) -> str:
    return f"{listed(problem.trains)} must {'all' if len(problem.trains) > 2 else 'both'}"


def _full_station(problem: Problem) -> Iterator[Crowd]:
    network = problem.network
    for station in (
        () if problem.moving_block or problem.max_vss else network.spec.stations.values()
    ):
        links = (link for edge in station.edges for link in network.links_of[edge])
        sections = len({network.links[link].section for link in links})
        for arrivals in _meetings(problem, station.name, "arrive"):
            departures = [moment._replace(kind="depart") for moment in arrivals]
            start = max(window_of(problem, moment).high for moment in arrivals)
            end = min(window_of(problem, moment).low for moment in departures)
            if start <= end and sections < len(arrivals):
                text = f"{_everyone(problem)} stand in {station.name} at {clock(end, short=True)}"
                ends = [
                    (WindowEnd(a, "high"), WindowEnd(d, "low"))
                    for a, d in zip(arrivals, departures)
                ]
                clash = Clash(tuple(sorted(station.edges)), start, end)
                yield Crowd(
                    f"{text}, which has {counted(sections, 'section')}.", clash, [*chain(*ends)]
                )


def _headway(problem: Problem) -> Iterator[Crowd]:
    spec = problem.network.spec
    for vertex in (vertex for vertex in spec.vertices.values() if vertex.headway):
        for moments in _meetings(problem, vertex.name, "enter", "exit"):
            if not all(_at_a_border(problem, moment) for moment in moments):
                continue
            times = [window_of(problem, moment) for moment in moments]
            start, end = min(w.low for w in times), max(w.high for w in times)
            if end - start < vertex.headway * (len(moments) - 1) - LENIENCY:
                within = f"within {duration(end - start, 3)}" if end > start else "at the same time"
                text = f"{_everyone(problem)} pass {vertex.name} {within}"
                edge = next(edge for edge in spec.track_between if edge[0] == vertex.name)
                ends = [limit for limit in limits(problem) if limit.moment in moments]
                headway = duration(vertex.headway, 3)
                yield Crowd(
                    f"{text}, but its headway is {headway}.", Clash((edge,), start, end), ends
                )


def _at_a_border(problem: Problem, moment: Moment) -> bool:
    """A station may have the name of a vertex."""
    train = problem.trains[moment.train]
    return not (train.starts if moment.kind == "enter" else train.ends)
