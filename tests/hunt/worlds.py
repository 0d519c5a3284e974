"""Specs whose requests and conditions are cut round a planted run, often with nothing to spare."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, starmap
from random import Random

from checker import Result, Spec, parse, replay
from checker.witness.sections import Sections
from checker.witness.separation import headway_faults, separation_faults
from checker.witness.trip import trips_of
from dsl.model import And, Comparison, Event, Gate, Not, Or, Property, Stop, Train, Via, Window
from tests.hunt.collisions import collisions
from tests.hunt.curves import Stuck, hilly, with_curves
from tests.hunt.duties import entries, random_closures, random_duty
from tests.hunt.etcs import equipped, is_plain, signalled
from tests.hunt.networks import TRAIN_LENGTHS, network, odd_network
from tests.hunt.runs import SAME, offsets, random_journey, random_route, shifted, tight_starts, when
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


def world(
    seed,
    moving_block=False,
    slack=None,
    most=4,
    conditions=False,
    operations=None,
    curves=None,
    rings=None,
    etcs=None,
):
    random, physics = Random(seed), Random(f"curves {seed}")
    curves = physics.random() < 0.3 if curves is None else curves
    operations = random.random() < 0.5 if operations is None else operations
    rings = Random(f"rings {seed}").random() < 0.3 if rings is None else rings
    slack, operations = slack or random.choice(SLACKS), operations or rings
    bare = parse(odd_network(random) if rings else network(random, operations))
    bare = hilly(physics, bare) if curves else bare
    signals = Random(f"etcs {seed}")
    etcs = signals.random() < 0.3 if etcs is None else etcs
    bare = signalled(signals, bare) if etcs else bare
    trains, journeys, start = {}, {}, random.choice([0, 0, 300, 86_300.123])
    timetabled = random.random() < 0.3
    fleet = _stock(random, "", bare) if rings and random.random() < 0.6 else None
    for name in "ABCDEFGH"[: most if rings else random.randint(1, most)]:
        train = replace(fleet, name=name) if fleet else _stock(random, name, bare)
        train = replace(train, stock=random.choice([None, "Slow"]) if operations else None)
        train = _timetabled(random, train, bare) if timetabled else train
        train = with_curves(physics, train) if curves else train
        terminals = operations and (rings or len(trains) < most - 1)
        duties = (_duty(random, bare, train, terminals) for _ in "12")
        if len(trains) >= most or not (duty := next(filter(None, duties), None)):
            continue
        duty = [(train, shifted(journey, -duty[0][1].run[0][0])) for train, journey in duty]
        starts = tight_starts(bare, duty, [(trains[n], journeys[n]) for n in trains], start)
        begin = starts[0] if random.random() < 0.7 else random.choice(starts)
        trains |= {
            train.name: _request(random, train, journey, [math.inf]) for train, journey in duty
        }
        if etcs:
            trains |= _equipped(signals, replace(bare, trains=trains), duty)
        if moving_block or etcs:
            spec = replace(bare, trains=trains)
            begin = _closed_up(spec, journeys, duty, (start, begin), moving_block)
        journeys |= {train.name: shifted(journey, begin) for train, journey in duty}
    if operations:
        runs = [(trains[name], journeys[name]) for name in trains]
        bare = replace(bare, closures=tuple(random_closures(random, bare, runs)))
    requests = {name: _request(random, trains[name], journeys[name], slack) for name in trains}
    if etcs and replay(
        replace(bare, trains=requests), Result("verify", "feasible", moving_block, (), journeys)
    ):
        bare = replace(bare, closures=())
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
    assert not collisions(made.spec, made.run)
    return made


def _duty(random, spec, train, operations):
    """Under curves a run may stall, or lose more of its pace on a ramp than it may."""
    with suppress(Stuck):
        duty = _any_duty(random, spec, train, operations)
        paced = duty and train.curves and train.pace
        return None if paced and any(_dawdles(spec, *pair) for pair in duty) else duty


def _dawdles(spec, train, journey):
    alone = replace(_request(Random(0), train, journey, [math.inf]), formed_from=None, forms=None)
    run = Result("verify", "feasible", trains={train.name: journey})
    return any(f.rule == "pace" for f in replay(replace(spec, trains={train.name: alone}), run))


def _any_duty(random, spec, train, operations):
    gates = entries(spec)
    if not gates or (operations and random.random() < 0.75):
        successor = replace(train, name=f"{train.name}2", integrity=random.random() < 0.8)
        return random_duty(random, spec, train, successor)
    route = random_route(random, spec, random.choice(["w", *gates]), train.length)
    return route and [(train, random_journey(random, spec, route, train))]


def _stock(random, name, spec):
    platforms = [
        round(sum(t.length for t in spec.tracks if not station.edges.isdisjoint(t.edges)), 6)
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


def _equipped(random, spec, duty):
    """The duty's trains, with brake data unless they run into a terminus too fast for that."""
    kind = equipped(random, duty[0][0])
    trains = {
        own.name: replace(spec.trains[own.name], etcs=kind.etcs, brake_data=kind.brake_data)
        for own, _ in duty
    }
    run = Result("verify", "feasible", trains={own.name: journey for own, journey in duty})
    if replay(replace(spec, trains=trains), run):
        return {name: replace(own, brake_data=None) for name, own in trains.items()}
    return trains


def _closed_up(spec, journeys, duty, starts, moving_block):
    """A legal start that hardly leaves room. The last of `starts` is legal on a plain line."""

    def legal(time):
        trains = journeys | {train.name: shifted(journey, time) for train, journey in duty}
        runs = [trips_of(spec, name, journey) for name, journey in trains.items()]
        return not any(
            chain(separation_faults(Sections(spec), runs, moving_block), headway_faults(spec, runs))
        )

    low, high = starts
    while not is_plain(spec) and not all(legal(high + side) for side in (-0.3, 0, 0.3)):
        high += 30
    safe = high
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (low, middle) if legal(middle) else (middle, high)
    # Replay forgives a millimetre, which takes a slow train a while.
    slowest = min((train.pace or 1) / (1 + train.allowance) for train in spec.trains.values())
    late, later = high + 0.15 / slowest, high + 0.3 / slowest
    return late if later < safe and legal(late) and legal(later) else safe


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
        (time, _, speed), vertex = journey.parts[i].run[i], journey.parts[i].route[i]
        if (train.enter, train.exit)[i].vertex is None:
            return Gate(None, window(time) if random.random() < 0.4 else Window())
        return Gate(vertex, window(time), window(speed, random.choice(speeds)))

    def stop(i, halt):
        arrive = Window() if train.starts and not i else window(halt.arrive)
        depart = Window() if train.ends and i == len(calls) - 1 else window(halt.depart)
        dwell = random.choice([0, int(halt.depart - halt.arrive + 1e-9)])
        reverse = any(halt is part.stops[-1] for part in journey.parts[:-1])
        return Stop(halt.station, arrive, depart, dwell, reverse)

    speeds, calls = [[math.inf]] * 2 + [[min(slack) / 100]], _calls(journey)
    stops, route = tuple(starmap(stop, enumerate(calls))), _route(journey)
    way = random.choice([{}, {}, {"route": route}, {"via": (random.choice(route),)}])
    fresh = {"enter": gate(0), "exit": gate(-1), "stops": stops, "route": None, "via": ()}
    return replace(train, **fresh | way)


def _calls(journey):
    return [halt for part in journey.parts for halt in part.stops if not halt.extra]


def _route(journey):
    return (journey.route[0], *(vertex for part in journey.parts for vertex in part.route[1:]))


def _event(random, made):
    """An event, and its time in the planted run; None if it does not happen."""
    name, journey = random.choice(sorted(made.run.trains.items()))
    kind = random.choice(
        ["enter", "exit", "pass", "pass"] + ["arrive", "depart"] * bool(_calls(journey))
    )
    if kind in ("enter", "exit"):
        end = -(kind == "exit")
        return Event(name, kind), journey.parts[end].run[end][0]
    train = made.spec.trains[name]
    if kind != "pass":
        station = random.choice(_calls(journey)).station
        return Event(name, kind, station), getattr(
            _calls(journey)[train.stop_at(station, kind)], kind
        )
    vertex = random.choice([*_route(journey) * 3, *made.spec.vertices])
    passes = (
        when(part, at)
        for part in journey.parts
        for passed, at in zip(part.route, offsets(made.spec, part.route))
        if passed == vertex and part.run[0][1] - SAME <= at < part.run[-1][1] - SAME
    )
    return Event(name, kind, vertex), next(passes, None)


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
        return via if (via.vertex in _route(journey)) == truth else Not(via)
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
