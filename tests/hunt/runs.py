"""Legal runs, exact up to a float's own error. Nothing here uses the search."""

import math
from dataclasses import replace
from itertools import accumulate, groupby, pairwise, product
from typing import NamedTuple

from checker.witness.result import Halt, Journey
from checker.witness.sections import Sections
from tests.hunt.curves import Stuck, check_exactly, fastest_between, forces_on

SAME = 1e-8
"""Metres. Positions this close are one, so that a train may touch a border."""
SLOW_SPOTS = 0, 0, 0, 0, 1, 3


def offsets(spec, route):
    lengths = (spec.track_between[edge].length for edge in pairwise(route))
    return [round(x, 6) for x in accumulate(lengths, initial=0.0)]


def random_route(random, spec, entry, length):
    """None if the walk gets stuck, or a train this long would meet its own tail."""
    edges = [next(edge for edge in spec.successors if edge[0] == entry)]
    while following := [edge for edge in spec.successors[edges[-1]] if edge not in edges]:
        edges.append(random.choice(following))
    route, last = [entry, *(end for _, end in edges)], {}
    for vertex, at in zip(route, offsets(spec, route)):
        if at - last.get(vertex, -math.inf) < length - SAME:
            return None
        last[vertex] = at
    return tuple(route) if spec.vertices[route[-1]].border else None


def _pieces(spec, route):
    """Each piece of the route, with the positions of its ends."""
    sections = Sections(spec)
    return [
        (piece, round(at + piece.start, 6), round(at + piece.end, 6))
        for edge, at in zip(pairwise(route), offsets(spec, route))
        for piece in sections.along(edge)
    ]


def _stands(random, spec, route, length, waits):
    """From front position to station; None for a wait with the front or the rear on a border."""
    at, stands = offsets(spec, route), {}
    if waits and random.random() < 0.25:
        place = random.choice(_pieces(spec, route))[2] + random.choice([0, 0, length])
        stands[round(min(place, at[-1]), 6)] = None
    for station in spec.stations.values():
        on_station = [edge in station.edges for edge in pairwise(route)]
        for inside, indices in groupby(range(len(on_station)), on_station.__getitem__):
            first, *_, last = [*indices] * 2
            low, high = at[first] + length, at[last + 1]
            if inside and low <= high + SAME and random.random() < 0.55:
                place = random.choice([low, high, high, round(random.uniform(low, high), 1)])
                stands[round(min(max(place, low), high), 6)] = station.name
    return stands


def _limit(spec, edge, train):
    own = (x for x in spec.limits if edge in x.edges and (not x.stock or train.stock in x.stock))
    return min([spec.track_between[edge].speed, *(limit.speed for limit in own)])


def random_journey(random, spec, route, train, start=None, finish=None):
    """The fastest run through some stands and slow spots. With a pace, at just that pace.

    `start` and `finish` are a position and a station, where it appears and where it is gone.
    """
    at, free = offsets(spec, route), not train.pace
    stands = _stands(random, spec, route, train.length, waits=free)
    end = round(at[-1] + train.length, 6)
    first, last = start[0] if start else -1, finish[0] if finish else end + 1
    terminals = dict(filter(None, (start, finish)))
    stands = {x: name for x, name in stands.items() if first + 1 < x < last - 1} | terminals
    limits = [
        (begin, round(stop + train.length, 6), _limit(spec, edge, train))
        for edge, (begin, stop) in zip(pairwise(route), pairwise(at))
    ]
    slow = {round(random.uniform(1, end - 1)) for _ in range(free * random.choice(SLOW_SPOTS))}
    xs = sorted(
        {*(x for limit in limits for x in limit[:2]), *stands, *slow, *at[-1:] * bool(train.curves)}
    )
    caps = [
        min(train.speed, *(top for begin, stop, top in limits if begin < b and a < stop))
        for a, b in pairwise(xs)
    ]
    vs = [min(pair) for pair in pairwise([math.inf, *caps, math.inf])]
    vs = [0.0 if x in stands else v * (random.random() if x in slow else 1) for x, v in zip(xs, vs)]
    for i in (0, -1) * free:
        vs[i] *= random.choice([1, 1, 1, 0, 0.5])
    variation = random.choice([0.001, *[0.005 if train.pace else 0.05] * 2]) if train.curves else 0
    if train.curves:
        forces = forces_on(spec, route, replace(train, allowance=0))
        if any(forces.decel(0, forces.gradient(x)) <= 0 for x in at):
            raise Stuck
        vs[0], legs = fastest_between(forces, xs, vs, caps, variation)
    else:
        legs = _at_constant_rates(train, xs, vs, caps)

    run, halts = [(0.0, 0.0, vs[0])], []
    for x, corners in zip(xs[1:], legs):
        for corner in corners:
            t0, x0, v0 = run[-1]
            if corner[0] > x0:
                run.append((t0 + 2 * (corner[0] - x0) / (v0 + corner[1]), *corner))
        if x in stands:
            arrive, dwell = run[-1][0], random.choice([0, 20, 45, 150])
            run += [(arrive + dwell, x, 0.0)] * bool(dwell)
            extra = stands[x] in train.may_stop and x not in terminals and random.random() < 0.6
            halts += [Halt(stands[x], arrive, arrive + dwell, extra)] * bool(stands[x])
    run = [point for point in run if first <= point[1] <= last]
    slowest = train.pace * (0.993 if variation == 0.001 else 1)
    share = (random.choice([slowest, train.pace, 1]) or 1) / (1 + train.allowance)
    run = tuple((t / share, x, v * share) for t, x, v in run)
    if train.curves:
        check_exactly(forces_on(spec, route, train), run)
    return Journey(
        route,
        run,
        tuple(Halt(h.station, h.arrive / share, h.depart / share, h.extra) for h in halts),
    )


def _at_constant_rates(train, xs, vs, caps):
    """The corners up to each further place. It lowers the speeds to what the train can do."""
    for i in range(1, len(xs)):
        vs[i] = min(vs[i], math.sqrt(vs[i - 1] ** 2 + 2 * train.accel * (xs[i] - xs[i - 1])))
    for i in reversed(range(len(xs) - 1)):
        vs[i] = min(vs[i], math.sqrt(vs[i + 1] ** 2 + 2 * train.decel * (xs[i + 1] - xs[i])))
    return [_fastest(train, *a, *b, cap) for (a, b), cap in zip(pairwise(zip(xs, vs)), caps)]


def _fastest(train, x0, v0, x1, v1, cap):
    """The corners from one state to another: accelerate, cruise, brake."""
    up, down = 2 * train.accel, 2 * train.decel
    peak = math.sqrt((x1 - x0 + v0**2 / up + v1**2 / down) / (1 / up + 1 / down))
    top = min(cap, peak)
    rise, fall = x0 + (top**2 - v0**2) / up, x1 - (top**2 - v1**2) / down
    corners = [(rise, top)] * (x0 + SAME < rise < x1 - SAME)
    corners += [(fall, top)] * (max(x0, rise) + SAME < fall < x1 - SAME)
    return [*corners, (x1, v1)]


def authority_of(spec, train, journey, shift=0.0):
    """As a function of a state, with positions that count from `shift`."""
    stop = forces_on(spec, journey.route, train).stop
    return lambda x, speed: stop(x + shift, speed)[0] - shift


def when(journey, position, beyond=True, ahead=lambda x, speed: x):
    """When the front, or a point `ahead` of it, goes beyond a position or else reaches it."""
    for (t0, x0, v0), (t1, x1, v1) in pairwise(journey.run):
        if (last := ahead(x1, v1)) > position + (SAME if beyond else -SAME):
            if (first := ahead(x0, v0)) > position - SAME or last < position + SAME:
                return t0 if first > position - SAME else t1
            low, high = 0.0, 1.0
            for _ in range(60):
                share = (low + high) / 2
                speed = math.sqrt(max(v0**2 + share * (v1**2 - v0**2), 0))
                short = ahead(x0 + share * (x1 - x0), speed) < position
                low, high = (share, high) if short else (low, share)
            return t0 + (t1 - t0) * share * (v0 + v1) / (v0 + speed)
    return journey.run[-1][0]


class Blocking(NamedTuple):
    place: int | tuple[str, str]
    """A section, or what kind of vertex and which."""
    claim: float
    release: float
    moves: list


def blocking(spec, train, journey):
    """What the train keeps from others, and from when to when."""
    for part in journey.parts:
        authority = authority_of(spec, train, part)
        route, rear, front = part.route, part.run[0][1] - train.length, part.run[-1][1]
        pieces = [p for p in _pieces(spec, route) if p[2] > rear + SAME and p[1] < front - SAME]
        moves = {
            (vertex, at): frozenset((before, after))
            for before, vertex, after, at in zip(
                route, route[1:], route[2:], offsets(spec, route)[1:]
            )
            if spec.vertices[vertex].throw
        }
        for _, in_ttd in groupby(pieces, lambda placed: placed[0].ttd):
            placed = list(in_ttd)
            for section, group in groupby(placed, lambda placed: placed[0].section):
                (_, start, _), *_, (_, _, end) = [*group] * 2
                clear = end + train.length
                for piece, begins, ends in () if train.integrity else pieces:
                    if piece.ttd == placed[0][0].ttd and end <= begins < clear - SAME:
                        clear = ends + train.length
                claim = when(part, start, ahead=authority) if start else part.run[0][0]
                release = when(part, clear, beyond=False)
                if part.then and not train.integrity and clear > front:
                    release = journey.parts[-1].run[-1][0]
                inside = [
                    (vertex, move) for (vertex, at), move in moves.items() if start < at < end
                ]
                yield Blocking(section, claim, release, inside)
        for (vertex, at), move in moves.items():
            if spec.vertices[vertex].separates:
                times = when(part, at, ahead=authority), when(part, at + train.length, beyond=False)
                yield Blocking(("junction", vertex), *times, [(vertex, move)])
    for i, gate in ((0, train.enter), (-1, train.exit)):
        if gate.vertex is not None:
            vertex, time = journey.parts[i].route[i], journey.parts[i].run[i][0]
            yield Blocking(("border", vertex), time, time + spec.vertices[vertex].headway, [])


def _gap(spec, one, other):
    changed = [v for (v, a), (w, b) in product(one.moves, other.moves) if v == w and a != b]
    throw = max((spec.vertices[vertex].throw for vertex in changed), default=0)
    if isinstance(one.place, int):
        return spec.gap + throw
    return 0 if one.place[0] == "border" else spec.gap + throw if throw else -math.inf


def tight_starts(spec, own, others, earliest):
    """The shifts in time with which some trains just touch the blocking of others."""
    mine, theirs = (
        [b for pair in trains for b in blocking(spec, *pair)] for trains in (own, others)
    )
    barred = [
        (b.claim - gap - a.release, b.release + gap - a.claim)
        for a, b in product(mine, theirs)
        if a.place == b.place and (gap := _gap(spec, a, b)) >= 0
    ]
    edges = {time for span in barred for time in span if time >= earliest} | {earliest}
    return sorted(t for t in edges if not any(a + 1e-9 < t < b - 1e-9 for a, b in barred))


def shifted(journey, seconds):
    return Journey(
        journey.route,
        tuple((t + seconds, x, v) for t, x, v in journey.run),
        tuple(
            replace(h, arrive=h.arrive + seconds, depart=h.depart + seconds) for h in journey.stops
        ),
        journey.then and shifted(journey.then, seconds),
    )
