"""Specs whose requests and conditions are cut round a planted run, often with nothing to spare."""

import math
from dataclasses import dataclass, replace
from random import Random

from checker import Result, Spec, parse, replay
from dsl.model import And, Comparison, Event, Gate, Not, Or, Property, Stop, Train, Via, Window
from tests.hunt.networks import TRAIN_LENGTHS, network
from tests.hunt.runs import offsets, random_journey, random_route, shifted, tight_starts, when
from tests.hunt.writing import written

SLACKS = (
    (0,),
    (0, math.inf),
    (0, 0, 20, math.inf, math.inf),
    (0, 0.001, 1, math.inf),
    (1, 20, 500),
)
"""Each world takes the seconds that its windows leave on either side from one of these."""


@dataclass
class World:
    spec: Spec
    run: Result
    """Legal exactly, not only within the tolerance of replay."""


def world(seed, moving_block=False, slack=None, most=4, conditions=False):
    random = Random(seed)
    slack, bare = slack or random.choice(SLACKS), parse(network(random))
    gates = [name for name, vertex in bare.vertices.items() if vertex.border]
    trains, journeys, start = {}, {}, random.choice([0, 0, 300, 86_300.123])
    timetabled = random.random() < 0.3
    for name in "ABCDEFGH"[: random.randint(1, most)]:
        train = _stock(random, name, bare)
        train = _timetabled(random, train, bare) if timetabled else train
        routes = (
            random_route(random, bare, random.choice(["w", *gates]), train.length) for _ in "12"
        )
        if not (route := next(filter(None, routes), None)):
            continue
        journey = random_journey(random, bare, route, train)
        others = [(trains[other], journeys[other]) for other in trains]
        starts = tight_starts(bare, train, journey, others, start)
        begin = starts[0] if random.random() < 0.7 else random.choice(starts)
        trains[name] = _request(random, train, journey, [math.inf])
        if moving_block:
            begin = _closed_up(replace(bare, trains=trains), journeys, name, journey, start, begin)
        journeys[name] = shifted(journey, begin)
    requests = {name: _request(random, trains[name], journeys[name], slack) for name in trains}
    made = World(
        replace(bare, trains=requests), Result("verify", "feasible", moving_block, (), journeys)
    )
    if timetabled and random.random() < 0.25:
        made.spec = replace(made.spec, trains={n: _paced(made, t) for n, t in requests.items()})
    if conditions and trains:
        rules = (claim(random, made, True) for _ in range(random.randint(1, 2)))
        made.spec = replace(made.spec, requirements=tuple(Property("", rule) for rule in rules))
    made.spec = parse(written(made.spec))
    assert replay(made.spec, made.run) == []
    return made


def _stock(random, name, spec):
    platforms = [
        round(sum(track.length for track in spec.tracks if track.edges[0] in station.edges), 6)
        for station in spec.stations.values()
    ]
    platforms += [
        t.length for t in spec.tracks for s in spec.stations.values() if t.edges[0] in s.edges
    ]
    return Train(
        name,
        random.choice(random.choice([TRAIN_LENGTHS, TRAIN_LENGTHS, platforms])),
        random.choice([10, 20, 20, 27.7, 40]),
        random.choice([0.4, 0.5, 1, 1, 2]),
        random.choice([0.5, 0.9, 1, 1, 2]),
        Gate(""),
        Gate(""),
        integrity=random.random() < 0.8,
        weight=random.choice([1, 1, 1, 0.1, 3]),
    )


def _timetabled(random, train, spec):
    return replace(
        train,
        pace=random.choice([0] * 4 + [1, 1, 0.8, 0.5, 0.5, 0.1]),
        allowance=random.choice([0] * 5 + [0.05, 0.25, 1]),
        may_stop=tuple(station for station in spec.stations if random.random() < 0.25),
    )


def _paced(made, train):
    """With nearly the highest pace that its run keeps, slow spots and all."""
    alone = replace(made.run, trains={train.name: made.run.trains[train.name]})
    low, high = round(100 * train.pace), 101
    while high - low > 1:
        middle = (low + high) // 2
        spec = replace(made.spec, trains={train.name: replace(train, pace=middle / 100)})
        low, high = (low, middle) if replay(spec, alone) else (middle, high)
    return replace(train, pace=max((low - 2) / 100, train.pace))


def _closed_up(spec, journeys, name, journey, low, high):
    """A start that is earlier than a legal one, and hardly leaves room under moving block."""

    def legal(time):
        trains = {**journeys, name: shifted(journey, time)}
        return not replay(spec, Result("verify", "feasible", True, (), trains))

    safe = high
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (low, middle) if legal(middle) else (middle, high)
    # Replay forgives a millimetre, which takes a slow train a while.
    return high + 0.15 if high + 0.3 < safe and legal(high + 0.15) and legal(high + 0.3) else safe


def around(value):
    """The values of a spec just below and above; both the same if it is a round one."""
    if abs(value - round(value, 3)) < 1e-9:
        return round(value, 3), round(value, 3)
    return round(value - 2e-6, 6), round(value + 2e-6, 6)


def _request(random, train, journey, slack):
    def window(value, slack=slack):
        low, high = around(value)
        return Window(max(low - random.choice(slack), 0), high + random.choice(slack))

    def gate(i):
        time, _, speed = journey.run[i]
        return Gate(journey.route[i], window(time), window(speed, random.choice(speeds)))

    speeds = [[math.inf]] * 2 + [[min(slack) / 100]]
    stops = tuple(
        Stop(h.station, window(h.arrive), window(h.depart), random.choice([0, int(dwell + 1e-9)]))
        for h in _calls(journey)
        for dwell in [h.depart - h.arrive]
    )
    way = random.choice(
        [{}, {}, {"route": journey.route}, {"via": (random.choice(journey.route),)}]
    )
    fresh = {"enter": gate(0), "exit": gate(-1), "stops": stops, "route": None, "via": ()}
    return replace(train, **fresh | way)


def _calls(journey):
    return [halt for halt in journey.stops if not halt.extra]


def _event(random, made):
    """An event, and its time in the planted run; None if it does not happen."""
    name, journey = random.choice(sorted(made.run.trains.items()))
    kind = random.choice(
        ["enter", "exit", "pass", "pass"] + ["arrive", "depart"] * bool(_calls(journey))
    )
    if kind in ("enter", "exit"):
        return Event(name, kind), journey.run[-(kind == "exit")][0]
    if kind != "pass":
        station = random.choice(_calls(journey)).station
        first = next(halt for halt in _calls(journey) if halt.station == station)
        return Event(name, kind, station), getattr(first, kind)
    vertex = random.choice([*journey.route * 3, *made.spec.vertices])
    if vertex not in journey.route:
        return Event(name, kind, vertex), None
    position = offsets(made.spec, journey.route)[journey.route.index(vertex)]
    return Event(name, kind, vertex), when(journey, position)


def claim(random, made, truth, depth=2):
    """A condition that is true of the planted run, or false: often only just."""
    form = random.choice(["compare"] * 4 + ["via"] + ["not", "and", "or"] * bool(depth))
    if form == "not":
        return Not(claim(random, made, not truth, depth - 1))
    if form in ("and", "or"):
        other = truth if (form == "and") == truth else random.random() < 0.5
        parts = [claim(random, made, value, depth - 1) for value in (truth, other)]
        random.shuffle(parts)
        return (And if form == "and" else Or)(tuple(parts))
    if form == "via":
        name, journey = random.choice(sorted(made.run.trains.items()))
        via = Via(name, random.choice(sorted(made.spec.vertices)))
        return via if (via.vertex in journey.route) == truth else Not(via)
    left, time = _event(random, made)
    right, base = _event(random, made) if random.random() < 0.6 else (None, 0.0)
    if time is None or base is None:
        absent = Comparison(left, random.choice(["<=", ">"]), right, 100.0)
        return Not(absent) if truth else absent
    (low, high), spare = around(time - base), random.choice([0, 0, 1, 30])
    options = [("<=", ">", high + spare), (">=", "<", low - spare)]
    options += [("<", ">=", high + spare), (">", "<=", low - spare)] * bool(spare)
    options += [("==", "!=", low)] * (low == high) + [("!=", "==", high + spare)] * bool(spare)
    true, false, offset = random.choice(options)
    return Comparison(left, true if truth else false, right, round(offset, 6))
