"""A problem's requests one by one, so that each can be dropped or widened."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from checker.railway.problem import Problem
from checker.railway.trip import Moment, windows
from checker.witness.result import Widening
from dsl.model import Train, Window, events_in


class WindowEnd(NamedTuple):
    """One end of a window."""

    moment: Moment
    side: Literal["low", "high"]


class StopRequest(NamedTuple):
    """A stop as such."""

    train: str
    number: int


class Pace(NamedTuple):
    train: str


Request = WindowEnd | StopRequest | Pace


def limits(problem: Problem) -> Iterator[WindowEnd]:
    for train in problem.trains.values():
        for moment, window in windows(train):
            if window.low > 0:
                yield WindowEnd(moment, "low")
            if window.high < math.inf:
                yield WindowEnd(moment, "high")


def calls(problem: Problem) -> Iterator[StopRequest]:
    """The stops that no rule speaks of, which may be dropped without changing a rule's meaning."""
    named = {(event.train, event.place) for event in events_in(problem.condition)}
    for name, train in problem.trains.items():
        stations = [stop.station for stop in train.stops]
        for i, station in enumerate(stations):
            # With a pace, `may stop` takes the place of a dropped stop. It can do so only once.
            replaceable = [*stations, *train.may_stop].count(station) == 1 or not train.pace
            terminal = (train.starts and not i) or (train.ends and i == len(stations) - 1)
            if replaceable and not terminal and (name, station) not in named:
                yield StopRequest(name, i)


def paces(problem: Problem) -> Iterator[Pace]:
    return (Pace(name) for name, train in problem.trains.items() if train.pace)


def window_of(problem: Problem, moment: Moment) -> Window:
    return dict(windows(problem.trains[moment.train]))[moment]


def place_of(problem: Problem, moment: Moment) -> str:
    train = problem.trains[moment.train]
    if moment.kind in ("arrive", "depart"):
        return train.stops[moment.number].station
    gate, stop = (train.enter, 0) if moment.kind == "enter" else (train.exit, -1)
    return train.stops[stop].station if gate.vertex is None else gate.vertex


def kind_of(moment: Moment) -> Literal["enter", "exit", "arrive", "depart"]:
    """For one of a request's moments."""
    assert moment.kind in ("enter", "exit", "arrive", "depart")
    return moment.kind


def verb_of(problem: Problem, moment: Moment) -> tuple[str, str]:
    """As in "A leaves", and as in "A may leave"."""
    train, kind = problem.trains[moment.train], kind_of(moment)
    if (kind == "enter" and train.starts) or (kind == "exit" and train.ends):
        return ("appears at", "appear at") if kind == "enter" else ("is gone from", "be gone from")
    return ("leaves", "leave") if kind == "depart" else (f"{kind}s at", f"{kind} at")


def retimed(train: Train, change: Callable[[Moment, Window], Window]) -> Train:
    enter, *stops, leave = (change(*request) for request in windows(train))
    return replace(
        train,
        enter=replace(train.enter, time=enter),
        exit=replace(train.exit, time=leave),
        stops=tuple(
            replace(stop, arrive=arrive, depart=depart)
            for stop, arrive, depart in zip(train.stops, stops[::2], stops[1::2])
        ),
    )


def without(problem: Problem, dropped: Collection[Request]) -> Problem:
    def opened(moment: Moment, window: Window) -> Window:
        low = 0.0 if WindowEnd(moment, "low") in dropped else window.low
        return Window(low, math.inf if WindowEnd(moment, "high") in dropped else window.high)

    trains = {}
    for name, train in problem.trains.items():
        stops = enumerate((opened_train := retimed(train, opened)).stops)
        kept = tuple(stop for i, stop in stops if StopRequest(name, i) not in dropped)
        skipped = (s.station for i, s in enumerate(train.stops) if StopRequest(name, i) in dropped)
        pace = 0.0 if Pace(name) in dropped else train.pace
        may_stop = (*train.may_stop, *skipped) if pace else ()
        trains[name] = replace(opened_train, stops=kept, pace=pace, may_stop=may_stop)
    return replace(problem, trains=trains)


def widened(train: Train, widenings: Iterable[Widening]) -> Train:
    own = [widening for widening in widenings if widening.train == train.name]

    def wider(moment: Moment, window: Window) -> Window:
        moves = [w.seconds for w in own if (w.kind, w.stop or 0) == (moment.kind, moment.number)]
        earlier, later = (sum(m for m in moves if m * sign > 0) for sign in (-1, 1))
        return replace(window, low=max(window.low + earlier, 0.0), high=window.high + later)

    return retimed(train, wider)
