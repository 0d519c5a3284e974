"""Planted runs of vehicles that start and end at platforms, reverse, and form another train."""

from dataclasses import replace

from checker.witness.sections import Sections
from dsl.model import Closure, Gate
from tests.hunt.runs import SAME, blocking, offsets, random_journey, shifted


def entries(spec):
    leaving = {start for start, _ in spec.successors}
    return [name for name, vertex in spec.vertices.items() if vertex.border and name in leaving]


def random_duty(random, spec, train, successor):
    """One or two trains with their journeys; None if the walk got stuck."""
    starts = random.random() < 0.4 or not entries(spec)
    place = _random_place(random, spec, train.length) if starts else None
    first = _journey(random, spec, train, place)
    if not first or not first[1].ends or random.random() < 0.3:
        return first and [first[1::-1]]
    journey, train, (edges, front, station) = first
    back = _turned(spec, edges, front, train.length)
    options = [p for p in ((edges, front), back) if p and set(p[0]) <= spec.stations[station].edges]
    second = _journey(random, spec, successor, (*random.choice(options), station))
    if not second:
        return [(train, journey)]
    onward = shifted(second[0], journey.parts[-1].run[-1][0] - second[0].run[0][0])
    linked = replace(train, forms=successor.name), replace(second[1], formed_from=train.name)
    return list(zip(linked, (journey, onward)))


def _journey(random, spec, train, place):
    """The journey, the train with its kinds of gate, and the place where it ends, if it does."""
    parts, starts = [], bool(place)
    while True:
        if not (walk := _walk(random, spec, train.length, place)):
            return None
        route, end = walk
        parts.append(random_journey(random, spec, route, train, place and place[1:], end))
        end = end and _under(spec, route, end[0], train.length, end[1])
        back = end and _turned(spec, *end[:2], train.length)
        if not back or len(parts) > 2 or random.random() < 0.55:
            break
        place = (*back, end[2])
    journey = parts.pop()
    for before in reversed(parts):
        # The reversal is listed once, and the train leaves at once after it.
        leaves = journey.stops[0].depart
        run = tuple(point for point in journey.run if point[0] >= leaves)
        rest = shifted(
            replace(journey, run=run, stops=journey.stops[1:]), before.run[-1][0] - leaves
        )
        journey = replace(before, then=rest)
    gates = Gate(None if starts else ""), Gate(None if end else "")
    return journey, replace(train, enter=gates[0], exit=gates[1]), end


def _random_place(random, spec, length):
    station = random.choice(list(spec.stations.values()))
    edges = [random.choice(sorted(station.edges))]
    onward = [edge for edge in spec.successors[edges[0]] if edge in station.edges]
    if onward and (random.random() < 0.5 or spec.track_between[edges[0]].length < length):
        edges.append(random.choice(onward))
    route = [edges[0][0], *(end for _, end in edges)]
    front = _random_front(random, length, offsets(spec, route)[-1])
    return front and _under(spec, route, front, length, station.name)


def _random_front(random, low, high):
    if low > high + SAME:
        return None
    return round(
        min(max(random.choice([low, high, high, round(random.uniform(low, high))]), low), high), 6
    )


def _under(spec, route, front, length, station):
    """The edges under a train, its front measured from the first of them, and the station."""
    at = offsets(spec, route)
    under = [
        i
        for i in range(len(route) - 1)
        if at[i] < front - SAME and at[i + 1] > front - length + SAME
    ]
    return [(route[i], route[i + 1]) for i in under], round(front - at[under[0]], 6), station


def _turned(spec, edges, front, length):
    if all(spec.track_between[edge].two_way for edge in edges):
        total = sum(spec.track_between[edge].length for edge in edges)
        return [edge[::-1] for edge in reversed(edges)], round(total - front + length, 6)
    return None


def _walk(random, spec, length, place):
    """A route, and None if it ends at a border or else its last front position and station."""
    if not (place or entries(spec)):
        return None
    gate = random.choice(entries(spec) or [None])
    edges = list(place[0]) if place else [next(e for e in spec.successors if e[0] == gate)]
    while True:
        route = [edges[0][0], *(end for _, end in edges)]
        at, last = offsets(spec, route), {}
        for vertex, offset in zip(route, at):
            if offset - last.get(vertex, -length) < length - SAME:
                return None
            last[vertex] = offset
        onward = [edge for edge in spec.successors[edges[-1]] if edge not in edges]
        for station in spec.stations.values():
            outside = [i + 1 for i, edge in enumerate(edges) if edge not in station.edges]
            low = max(
                at[max(outside, default=0)] + length, at[-2] + 1, place[1] + 2 if place else 0
            )
            front = _random_front(random, low, at[-1])
            if front and (not onward or random.random() < 0.4):
                return tuple(route), (front, station.name)
        if not onward:
            return (tuple(route), None) if spec.vertices[route[-1]].border else None
        edges.append(random.choice(onward))


def random_closures(random, spec, runs):
    """Each fills a time in which no train holds a section of its track, often just so."""
    sections = Sections(spec)
    for track in random.sample(spec.tracks, random.choice([0, 0, 1, 2])):
        own = {piece.section for piece in sections.along(track.edges[0])}
        held = sorted(b[1:3] for run in runs for b in blocking(spec, *run) if b.place in own)
        free, since = [], 0
        for claim, release in [*held, (2e6, 2e6)]:
            free += [(since, claim)] * (claim > since + 1)
            since = max(since, release)
        start, end = random.choice(free)
        yield Closure(track.edges[:1], round(start + 2e-6, 6), round(end - 2e-6, 6))
