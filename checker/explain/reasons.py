"""Say in railway words why a conflict has no solution."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, islice, product

from checker.explain.requests import (
    Pace,
    Request,
    WindowEnd,
    calls,
    kind_of,
    limits,
    place_of,
    verb_of,
    widened,
    window_of,
    without,
)
from checker.find.alone import courses, lone_trip
from checker.parameters import LONE_COURSES
from checker.railway.blocking.handover import spacing
from checker.railway.blocking.plan import Trips
from checker.railway.blocking.signalling import Occupant, Signalling
from checker.railway.blocking.visit import Visit
from checker.railway.parts import akin, duties, whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.railway.routes import Routes, berths
from checker.railway.trip import Moment, Trip, windows
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock
from checker.witness.result import Clash, Widening
from dsl.model import Edge, Train, Window
from dsl.words import clock as clock_time
from dsl.words import duration, listed, number

Finding = tuple[str, Clash | None]


def diagnose(
    problem: Problem, needed: list[Request], wishes: Mapping[str, Trip], clock: Clock
) -> Finding | None:
    ends = [request for request in needed if isinstance(request, WindowEnd)]
    if len(problem.trains) == 1:
        return next(_alone(problem, needed, ends, wishes, clock), None)
    if len(duties(problem.trains)) > 1:
        return next(_together(problem, wishes), None)
    for name in problem.trains:
        own = [r for r in needed if (r.moment if isinstance(r, WindowEnd) else r).train == name]
        if own == needed and isinstance(try_deciding(problem.only([name]), clock), Refuted):
            return diagnose(problem.only([name]), own, wishes, clock)
    if [limit.side for limit in ends] in (["low", "high"], ["high"]):
        return next(_running_time(problem, ends, wishes, clock), None)
    return None if ends else _stranded(problem)


def _stranded(problem: Problem) -> Finding:
    stations = dict.fromkeys(
        problem.trains[after].stops[0].station for _, after in problem.turnrounds
    )
    where = f"no platform of {listed(stations, 'or')}"
    return f"{listed(wholes(problem.trains))} can turn at {where} and also run as asked.", None


def wished_trips(problem: Problem, fitting: Trips, clock: Clock) -> dict[str, Trip]:
    """Trips that fit together, and the other trains as if each were alone, on time or not."""
    wishes = dict(fitting)
    patient = without(problem, {x for x in limits(problem) if x.side == "high"})
    for duty in (duty for duty in duties(problem.trains).values() if duty[1:]):
        if not wishes.keys() >= set(duty):
            outcome = try_deciding(patient.only(duty), clock)
            wishes |= outcome.trips if isinstance(outcome, Schedule) else {}
    for name in [name for name in problem.trains if name not in wishes and name == whole(name)]:
        ways = islice(courses(patient.routes(name), clock.check), LONE_COURSES)
        trips = (lone_trip(replace(course, train=problem.trains[name])) for course in ways)
        if trip := min(trips, key=lambda trip: round(trip.lateness(), 3), default=None):
            wishes[name] = trip
    return {name: wishes[name] for name in problem.trains if name in wishes}


def _alone(
    problem: Problem,
    needed: list[Request],
    ends: list[WindowEnd],
    wishes: Mapping[str, Trip],
    clock: Clock,
) -> Iterator[Finding]:
    (name, train), network = next(iter(problem.trains.items())), problem.network
    first, last = (place_of(problem, windows(train)[end][0]) for end in (0, -1))
    way, terminals = (
        f"from {first} to {last}",
        train.stops[: train.starts] + train.stops[-1:] * train.ends,
    )
    fits = all(next(berths(network, stop.station, train.length), None) for stop in terminals)
    if fits and not Routes(network, replace(train, stops=terminals)).after:
        yield f"There is no route for {name} {way}.", None
    if (few := problem.routes(name).few_courses) and all(course.tight_loop for course in few):
        loops = ([network.links[link] for link in course.tight_loop] for course in few)
        loop = max(loops, key=lambda links: sum(link.length for link in links))
        text = f"{name} is {number(train.length)} m long, but the loop at {loop[0].origin} is"
        length = number(sum(link.length for link in loop))
        yield f"{text} {length} m: it would run into its own tail.", None
    for stop in train.stops:
        if not next(berths(network, stop.station, train.length), None):
            room = _longest_platform(problem, stop.station, train.length)
            text = f"{name} is {number(train.length)} m long, but the longest platform"
            yield f"{text} of {stop.station} is {number(room, 1)} m.", None
    if Pace(name) in needed:
        yield _too_brisk(problem, train, ends), None
    if not ends:
        requests: set[Request] = {*calls(problem), *limits(problem)}
        core = without(problem, requests - set(needed))
        calling = core.trains[name].stops
        stations = [stop.station for stop in calling[train.starts : len(calling) - train.ends]]
        asks = [f"passes {listed(train.via)}"] * bool(train.via)
        asks += [f"lets it stop at {', then '.join(stations)}"] * bool(stations)
        if isinstance(try_deciding(_any_speed(core, core.trains[name]), clock), Schedule):
            gates = (train.enter, "enter"), (train.exit, "exit")
            speeds = [f"{verb} at {_speeds(g.speed)}" for g, verb in gates if g.speed != Window()]
            speeds += [f"stop at {listed(stations)}"] * bool(stations)
            limits_ = "the speed limits, its acceleration and its brakes"
            yield f"{name} cannot {listed(speeds)} within {limits_}.", None
        text = f"No route {way} that {name} can drive {listed(asks) or 'exists'}."
        if first == last and terminals[1:]:
            text += " A route takes no track twice in one direction, so a lap needs two trains."
        yield text, None
    if [limit.side for limit in ends] in (["low", "high"], ["high"]):
        yield from _running_time(problem, ends, wishes, clock)
    if [limit.side for limit in ends] == ["high", "low"]:
        start, end = (place_of(problem, limit.moment) for limit in ends)
        has = window_of(problem, ends[1].moment).low - window_of(problem, ends[0].moment).high
        yield (
            f"{name} is too fast to take {duration(has)} from {start} to {end}.",
            None,
        )


def _too_brisk(problem: Problem, train: Train, ends: list[WindowEnd]) -> str:
    opening = f"At its pace of {number(100 * train.pace)} %, {train.name} cannot"
    if [limit.side for limit in ends] != ["high", "low"]:
        return f"{opening} keep its {'times' if ends else 'speeds'}, even alone."
    first, last = (limit.moment for limit in ends)
    has = duration(window_of(problem, last).low - window_of(problem, first).high)
    way = f"from {place_of(problem, first)} to {place_of(problem, last)}"
    return f"{opening} keep its times, even alone: it is too fast to take {has} {way}."


def _speeds(window: Window) -> str:
    low, high = (f"{number(3.6 * speed, 1)} km/h" for speed in (window.low, window.high))
    return (
        low if low == high else f"{low} or more" if window.high == math.inf else f"{low} to {high}"
    )


def _any_speed(problem: Problem, train: Train) -> Problem:
    enter, leave = (replace(gate, speed=Window()) for gate in (train.enter, train.exit))
    return replace(problem, trains={train.name: replace(train, enter=enter, exit=leave)})


def _longest_platform(problem: Problem, station: str, too_long: float) -> float:
    low, high = 0.0, too_long
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (
            (middle, high)
            if next(berths(problem.network, station, middle), None)
            else (low, middle)
        )
    return high


def _running_time(
    problem: Problem, ends: list[WindowEnd], wishes: Mapping[str, Trip], clock: Clock
) -> Iterator[Finding]:
    name, last = ends[-1].moment.train, ends[-1].moment
    first = ends[0].moment if ends[1:] else Moment(problem.duty_of[name][0], "enter")
    start, deadline = window_of(problem, first).low * bool(ends[1:]), window_of(problem, last).high
    here, there = place_of(problem, first), place_of(problem, last)
    if deadline < start:
        due, ready = (clock_time(time, short=True) for time in (deadline, start))
        if here == there:
            must, may = (verb_of(problem, moment)[1] for moment in (last, first))
            yield f"{name} must {must} {there} by {due}, but may not {may} it before {ready}.", None
        yield f"{name} is due at {there} by {due}, but may not be past {here} before {ready}.", None
    if name not in wishes:
        return
    # The figure must be a proved bound, so the greedy run only suggests it.
    bare = without(problem, set(limits(problem)) - set(ends))
    low, high = 0.0, wishes[name].at(last) - deadline
    # With curves, what can be driven and what can be proved lie a little apart.
    apart = max(0.004 * (wishes[name].at(last) - wishes[name].run.ts[0]) * problem.curved, 0.02)
    late, trip = high - apart, wishes[name]
    while high - low > 1.5 * apart:
        later = widened(bare.trains[name], [Widening(name, kind_of(last), last.number, late)])
        trial = replace(bare, trains={**bare.trains, name: later})
        refuted = isinstance(try_deciding(trial, clock), Refuted)
        low, high = (late, high) if refuted else (low, late)
        late = (low + high) / 2
    has = deadline - start
    least = math.floor((has + low + 0.03) * 10) / 10
    needs = f"at least {duration(least)}" if least > has + 0.05 else "a little more time"
    links, at = trip.course.links, trip.course.offsets
    ends_at = [trip.run.state(trip.at(m))[0] if m.train == name else 0.0 for m in (first, last)]
    covered = (i for i in range(len(links)) if at[i + 1] >= ends_at[0] and at[i] < ends_at[1])
    tracks = tuple(dict.fromkeys(problem.network.links[links[i]].edge for i in covered))
    at_its_start = first == Moment(name, "enter") and last == Moment(name, "depart")
    way = (
        f"at {here}"
        if (first == last._replace(kind="arrive") or at_its_start) and here == there
        else f"from {here} to {there}"
    )
    names = wholes(problem.trains)
    verbs = ("need", "have") if names[1:] else ("needs", "has")
    text = f"{listed(names)} {verbs[0]} {needs} {way}, but {verbs[1]} {duration(has)}."
    yield text, Clash(tracks, deadline, trip.at(last))


def _together(problem: Problem, wishes: Mapping[str, Trip]) -> Iterator[Finding]:
    names = listed(wholes(problem.trains))
    if not (overlaps := list(_overlaps(problem, wishes))):
        return
    (one, first, _), (other, second, _), start, end = min(overlaps, key=lambda o: o[2] - o[3])
    edges = edges_of(one, first)
    place, when = stretch_of(edges), clock_time(start)
    clash = Clash(edges, start, end)
    if len(wholes(problem.trains)) > 2:
        yield (
            f"{names} cannot all keep their times: the worst clash is {place}, from {when}.",
            clash,
        )
    elif station := _calls_in(one, first) or _calls_in(other, second):
        text = f"{names} both need the platform of {station} {place} at {when}"
        yield f"{text}, and neither can give way.", clash
    elif edges[0][::-1] in edges_of(other, second):
        yield (
            f"{names} would meet head-on {place} at {when}, and cannot pass each other in time.",
            clash,
        )
    else:
        yield f"{names} both need the section {place} at {when}, and neither can give way.", clash


def _calls_in(trip: Trip, visit: Visit) -> str | None:
    """The station, if the train starts, turns or ends in the section."""
    train = trip.course.train
    for stop, terminal in ((0, train.starts), (-1, train.ends)):
        if terminal:
            rear, front = trip.course.berths[stop]
            if rear <= visit.last and visit.first <= front:
                return train.stops[stop].station
    return None


def _overlaps(
    problem: Problem, wishes: Mapping[str, Trip]
) -> Iterator[tuple[Occupant, Occupant, float, float]]:
    signalling = Signalling(problem.moving_block)
    for one, other in combinations(wishes.values(), 2):
        if akin(one.course.train.name, other.course.train.name, problem.network.spec.trains):
            continue
        for a, b in product(one.course.visits, other.course.visits):
            uses = Occupant(one, a), Occupant(other, b)
            if a.section == b.section and not any(
                signalling.separates(*uses[::s]) for s in (1, -1)
            ):
                start = max(signalling.claims(use, use.visit.start) for use in uses)
                end = min(one.releases(a), other.releases(b)) + spacing(problem.network, a, b)
                yield *uses, start, end


def edges_of(trip: Trip, visit: Visit) -> tuple[Edge, ...]:
    links = trip.course.links[visit.first : visit.last + 1]
    return tuple(dict.fromkeys(trip.course.network.links[link].edge for link in links))


def stretch_of(edges: tuple[Edge, ...]) -> str:
    first, last = edges[0][0], edges[-1][1]
    return f"round the loop at {first}" if first == last else f"between {first} and {last}"
