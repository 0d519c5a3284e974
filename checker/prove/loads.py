"""What each train is sure to ask of a section, a station or a border, whichever route it takes.

Each booking lies within what every real run holds: it lasts for the least blocking time, or for the
running time at the speed limits if that is longer.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain
from typing import Literal, NamedTuple

from checker.railway.motion.blocking_time import least_blocking
from checker.railway.network import same_pass
from checker.railway.parts import terminal_stops, whole
from checker.railway.problem import Problem
from checker.railway.routes import Routes

_DEEPEST = 20
"""Sections from an entry, up to which a queue is followed."""


class Requirement(NamedTuple):
    """From some instant between `earliest` and `latest`, a train keeps the others out."""

    train: str
    earliest: float
    latest: float
    seconds: float
    top_speed: float = math.inf
    passing: float = 0.0
    """The part of `seconds` that a single point is blocked for."""
    approach: float = 0.0
    """What braking distance and speeding up add to that at least."""


class Load(NamedTuple):
    kind: Literal["section", "station", "border"]
    links: tuple[int, ...]
    bookings: Sequence[Requirement]
    name: str = ""
    lanes: int = 1
    """How many trains it takes at once."""
    queue: int = 0
    """So many sections lie between the entry and it. `latest` is then the time of entry."""
    divisible: bool = False
    """Added borders or moving block may let trains follow each other along its links."""

    @property
    def briskest(self) -> tuple[float, float]:
        """The highest `top_speed` of its bookings, and their least `passing`."""
        return max(b.top_speed for b in self.bookings), min(b.passing for b in self.bookings)


def loads(problem: Problem) -> Iterator[Load]:
    """Those that may be too much: more bookings than lanes, each with a deadline."""
    for load in all_loads(problem):
        due = [booking for booking in load.bookings if booking.latest < math.inf]
        if len(bookings := list(of_other_vehicles(problem, due))) > load.lanes:
            yield load._replace(bookings=bookings)


def all_loads(problem: Problem) -> Iterator[Load]:
    return chain(_borders(problem), _sections(problem), _stations(problem))


def of_other_vehicles(problem: Problem, bookings: Sequence[Requirement]) -> Iterator[Requirement]:
    """A train need not wait for itself, nor for one that it shares its vehicles with."""
    trains, seen = problem.network.spec.trains, set[str | None]()
    for booking in bookings:
        train = trains[whole(booking.train)]
        if seen.isdisjoint((train.name, train.formed_from, train.forms)):
            seen.add(train.name)
            yield booking


def _borders(problem: Problem) -> Iterator[Load]:
    vertices, found = problem.network.spec.vertices, defaultdict[str, list[Requirement]](list)
    links: dict[str, int] = {}
    for name, train in problem.trains.items():
        for gate in (train.enter, train.exit):
            if gate.vertex is None or not (headway := vertices[gate.vertex].headway):
                continue
            routes, entering = problem.routes(name), gate is train.enter
            for link in (routes.entries if entering else routes.exits)[:1]:
                if link in routes.after:
                    first, last = _window(routes, link)
                    low = gate.time.low if entering else max(gate.time.low, first)
                    high = min(gate.time.high, last) if entering else gate.time.high
                    found[gate.vertex].append(Requirement(name, low, high, headway))
                    links[gate.vertex] = link
    return (Load("border", (links[name],), own, name) for name, own in found.items())


def _sections(problem: Problem) -> Iterator[Load]:
    network, splits = problem.network, bool(problem.moving_block or problem.max_vss)
    found: dict[tuple[tuple[int, ...], Hashable], tuple[Load, list[Requirement]]] = {}
    for name, train in problem.trains.items():
        routes = problem.routes(name)
        queue: list[int] | None = None if train.starts else []
        onward: Sequence[int] = routes.entries
        behind = math.inf if train.starts else 0.0
        for run in _sure_runs(routes):
            first = network.links[run[0]]
            divisible, booking = splits and bool(first.heading), _run_over(routes, run)
            booking = _with_approach(routes, () if divisible else run, booking, behind)
            behind += sum(network.links[link].length for link in run)
            place = run if divisible else first.section
            ways: dict[tuple[int, ...], Requirement] = {(): booking}
            direct = tuple(onward) == run[:1] and first.section not in (queue or ())
            if queue is None or not direct or len(queue) > _DEEPEST:
                queue = None
            else:
                own = booking._replace(latest=train.enter.time.high)
                ways[(*queue,)] = own if queue else min(own, booking)
                queue.append(first.section)
            for before, own in ways.items():
                load = Load("section", run, (), queue=len(before), divisible=divisible)
                found.setdefault((before, place), (load, []))[1].append(own)
            onward = routes.after[run[-1]]
    yield from (load._replace(bookings=bookings) for load, bookings in found.values())
    queues: dict[Hashable, list[tuple[int, ...]]] = defaultdict(list)
    for (before, where), (load, _) in found.items():
        if before and not load.divisible:
            queues[where].append(before)
    for where, lines in queues.items():
        if lines[1:]:  # Trains queue for it from several sides.
            bookings = [booking for before in lines for booking in found[before, where][1]]
            waiting = len(set[int]().union(*lines))
            yield found[lines[0], where][0]._replace(bookings=bookings, queue=waiting)


def _sure_runs(routes: Routes) -> Iterator[tuple[int, ...]]:
    """The stretches that every route runs right over, in order, each in one pass of a section."""
    train, network = routes.train, routes.network
    terminals = terminal_stops(train)
    under = {link for stop in terminals for berth in routes.berths[stop] for link in berth}
    run: list[int] = []
    for link in (link for link in _on_every_route(routes) if link not in under):
        if run and (
            routes.after[run[-1]] != (link,)
            or not same_pass(network.links[run[-1]], network.links[link])
        ):
            yield tuple(run)
            run = []
        run.append(link)
    if run:
        yield tuple(run)


def _on_every_route(routes: Routes) -> Iterator[int]:
    """Those links of one route that nothing leads round."""
    entries, exits = [link for link in routes.entries if link in routes.after], set(routes.exits)
    came: dict[int, int | None] = dict.fromkeys(entries)
    reached = list(entries)
    for link in reached:
        fresh = [following for following in routes.after[link] if following not in came]
        came.update(dict.fromkeys(fresh, link))
        reached += fresh
    path = [link for link in reached if link in exits][:1]
    while path and (before := came[path[-1]]) is not None:
        path.append(before)
    place = {link: i for i, link in enumerate(reversed(path))}
    farthest, seen, onward = 0, set[int](), entries
    for link, i in place.items():
        for other in onward:
            if other in place:
                farthest = max(farthest, place[other])
            elif other not in seen:
                seen.add(other)
                farthest = len(path) if other in exits else farthest
                onward += routes.after[other]
        if farthest <= i:
            yield link
        onward = list(routes.after[link])


def _run_over(routes: Routes, run: tuple[int, ...]) -> Requirement:
    """From the front getting onto the first link to the rear leaving the last."""
    train, top = routes.train, max(map(routes.top_speed, run))
    stops = zip(train.stops, routes.berths)
    dwell = sum(stop.dwell for stop, berths in stops if all(set(b) <= set(run) for b in berths))
    seconds = sum(map(routes.running_time, run)) + train.length / routes.top_speed(run[-1]) + dwell
    gap = routes.network.gap
    return Requirement(
        train.name, *_window(routes, run[0]), seconds + gap, top, train.length / top + gap
    )


def _with_approach(
    routes: Routes, run: tuple[int, ...], booking: Requirement, from_entry: float
) -> Requirement:
    """The booking begins sooner, by what braking distance and speeding up add to it at least.

    With no `run`, that is worked out for a single point.
    """
    links, train = routes.network.links, routes.train
    metres = sum(links[link].length for link in run) + train.length
    seconds = least_blocking(
        routes.best_dynamics, metres, booking.top_speed, routes.highest_speed, from_entry
    )
    if not run:
        return booking._replace(approach=max(seconds + routes.network.gap - booking.passing, 0.0))
    more = max(seconds + routes.network.gap - booking.seconds, 0.0)
    earliest = min(max(booking.earliest - more, train.enter.time.low), booking.earliest)
    return booking._replace(earliest=earliest, seconds=booking.seconds + more)


def _window(routes: Routes, link: int) -> tuple[float, float]:
    """The times between which the front gets onto a link, if it does."""
    train = routes.train
    stages = [(link, n) for n in range(len(train.stops) + 1) if (link, n) in routes.earliest]
    to_go = min(routes.remaining[stage] for stage in stages) + routes.running_time(link)
    leaving = 0.0 if train.ends else train.length / max(map(routes.top_speed, routes.exits))
    latest = train.exit.time.high - max(to_go - routes.standing, 0.0) - leaving
    for n in range(stages[-1][1], len(train.stops)):
        stop, fronts = train.stops[n], {berth[-1] for berth in routes.berths[n]}
        fronts = {front for front in fronts if (front, n) in routes.remaining}
        if (arrival := min(stop.arrive.high, stop.depart.high - stop.dwell)) < math.inf:
            beyond = (routes.remaining[i, n] + routes.running_time(i) for i in fronts)
            latest = min(latest, arrival - max(to_go - max(beyond, default=math.inf), 0.0))
    return min(routes.earliest[stage] for stage in stages) - routes.standing, latest


def _stations(problem: Problem) -> Iterator[Load]:
    """Each standing train has the section under its front to itself."""
    if problem.moving_block or problem.max_vss:
        return
    stands: dict[str, list[tuple[frozenset[int], Requirement]]] = defaultdict(list)
    fronts: dict[tuple[str, int], int] = {}
    for name in problem.trains:
        for station, links, booking in _stands(problem, name):
            own = {problem.network.links[link].section: link for link in sorted(links)}
            stands[station].append((frozenset(own), booking))
            fronts.update({(station, section): link for section, link in own.items()})
    for station, calls in stands.items():
        # Trains that can use only some of the platforms, as in one direction, may fill just those.
        groups = [sections for sections, _ in calls]
        for group in dict.fromkeys([frozenset[int]().union(*groups), *groups]):
            bookings = [booking for sections, booking in calls if sections <= group]
            platforms = tuple(fronts[station, section] for section in sorted(group))
            yield Load("station", platforms, bookings, station, len(group))


def _stands(problem: Problem, name: str) -> Iterator[tuple[str, set[int], Requirement]]:
    train, routes = problem.trains[name], problem.routes(name)
    for n, (stop, berths) in enumerate(zip(train.stops, routes.berths)):
        if not berths or (train.starts and not n):
            continue
        fronts, last = {berth[-1] for berth in berths}, train.ends and n == len(train.stops) - 1
        windows = [_window(routes, link) for link in fronts]
        earliest = max(stop.arrive.low, min(first for first, _ in windows))
        latest = min(stop.arrive.high, min(stop.depart.high, train.exit.time.high) - stop.dwell)
        dwell, until = stop.dwell, train.exit.time.low if last else stop.depart.low
        after = problem.network.gap
        if not train.ends or all(fronts.isdisjoint(berth) for berth in routes.berths[-1]):
            after += train.length / max(map(routes.top_speed, fronts))
        elif last and train.forms and train.forms in problem.trains and not problem.network.period:
            start = problem.trains[train.forms].stops[0]
            dwell, until = dwell + start.dwell, max(until, start.depart.low)
            after = 0.0  # The next to come may have these vehicles, and need not wait for them.
        # However early it comes, it stands for this long up to `until` or later.
        dwell = max(dwell, until - latest)
        yield (
            stop.station,
            fronts,
            Requirement(name, max(earliest, until - dwell), latest, dwell + after),
        )
