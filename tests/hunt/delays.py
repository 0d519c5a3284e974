"""Disturbed runs of the planted worlds, judged by `replay`."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from checker import replay, simulate
from checker.delays.periodic import as_simulated
from checker.delays.simulator import Simulator
from checker.witness.conditions import event_time, satisfied
from checker.witness.copies import as_solved, shifted, span_of, unrolled
from checker.witness.occupancy import further_holds, holds
from checker.witness.sections import Sections
from checker.witness.trip import trips_of
from dsl.model import Closure, Comparison, Event, Gate, Not, Property, Stop
from dsl.words import lap_name


def opened(spec, names):
    """What a disturbed run must still obey: no windows, allowance, pace or buffer."""
    trains = {
        name: replace(
            train,
            enter=Gate(train.enter.vertex),
            exit=Gate(train.exit.vertex),
            stops=tuple(Stop(s.station, dwell=s.dwell, reverse=s.reverse) for s in train.stops),
            pace=0.0,
            allowance=0.0,
        )
        for name, train in spec.trains.items()
        if name in names
    }
    return replace(spec, trains=trains, requirements=(), buffer=0.0)


def orders(spec, result, names):
    """The vehicles that go through each section that trains cannot share, in turn."""
    sections, claims = Sections(spec, result.added_vss), defaultdict(list)
    for name in names:
        for part in holds(sections, trips_of(spec, name, result.trains[name])):
            for hold in part:
                if not (result.moving_block and sections.breakable(hold.ttd)):
                    claims[hold.section].append((hold.claim, hold.release, name[0]))
    return {section: [name for *_, name in sorted(own)] for section, own in claims.items()}


def written_out(spec, plan, simulation):
    """A periodic plan with the copies that were driven, and closures until the last is gone."""
    spec = as_solved(spec, plan)
    if not spec.period:
        return spec, plan, {name: (name, 0) for name in plan.trains}
    laps = {
        name: [k for k in range(-1000, 1001) if not k or lap_name(name, k) in simulation.delays]
        for name in plan.trains
    }
    plain, planned, copies = unrolled(spec, plan, laps, lap_name)
    last = max((span_of(run)[1] for run in simulation.disturbed.trains.values()), default=0)
    closures = tuple(
        replace(c, start=c.start + lap * spec.period, end=c.end + lap * spec.period)
        for c in spec.closures
        for lap in range(-int(c.start / spec.period) - 1, int(last / spec.period) + 1)
    )
    return replace(plain, closures=closures), planned, copies


def each_lap(spec, plan, simulation, copies):
    """The disturbed runs of each whole set of copies, moved back onto the first."""
    period, laps = as_solved(spec, plan).period or 0, defaultdict(dict)
    for copy, journey in simulation.disturbed.trains.items():
        name, lap = copies[copy]
        laps[lap][name] = shifted(journey, -lap * period)
    return [replace(plan, trains=own) for own in laps.values() if len(own) == len(plan.trains)]


def check_requirements(spec, laps, notes, kept):
    """Each that is broken is named, and no other. Those in `kept` are never broken."""
    free = opened(spec, spec.trains)
    for own in spec.requirements:
        named = any(f'requirement "{own.name}" is broken' in note for note in notes)
        holds = all(satisfied(free, runs, own.condition, 0.002) for runs in laps)
        if own.name in kept:
            assert holds and not named
        elif not holds:
            # A train that moves off from a signal is seen to pass it a millimetre later.
            assert named or all(satisfied(free, runs, own.condition, 0.2) for runs in laps)
        elif named and len(laps) == 1:
            assert not satisfied(free, laps[0], own.condition, -0.2)


def check_disturbed(spec, plan, late, kept=()):
    simulation = simulate(spec, plan, late=late)
    runs = simulation.disturbed
    (spec, plan, copies), first = written_out(spec, plan, simulation), (spec, plan)
    if runs.trains.keys() == plan.trains.keys():
        check_requirements(first[0], each_lap(*first, simulation, copies), simulation.notes, kept)
    stranded = {name for name, delay in simulation.delays.items() if delay == math.inf}
    assert runs.trains.keys() == plan.trains.keys() - stranded
    assert not stranded or any(closure.end == math.inf for closure in spec.closures)
    free = opened(spec, runs.trains)
    assert replay(free, runs) == []
    assert orders(free, runs, runs.trains) == orders(spec, plan, runs.trains)
    for name, journey in runs.trains.items():
        train, planned = spec.trains[name], plan.trains[name]
        trips = list(zip(trips_of(free, name, journey), trips_of(spec, name, planned), strict=True))
        for trip, before in trips:
            assert trip.journey.route == before.journey.route
            assert trip.motion.start >= before.motion.start - 1e-3
            for halt, due in zip(trip.halts, before.halts, strict=True):
                assert halt.depart >= due.depart - 1e-3
                assert abs(trip.motion.front(halt.arrive) - before.motion.front(due.arrive)) < 2e-3
        sets_off, due = (
            j.stops[0].depart if train.starts else j.run[0][0] for j in (journey, planned)
        )
        assert sets_off >= due + late.get(name, 0) - 1e-3
        ends, due = (t.halts[-1].arrive if train.ends else t.motion.end for t in trips[-1])
        assert abs(simulation.delays[name] - max(ends - due, 0)) < 2e-3
    return simulation


def planted_connections(random, spec, plan):
    """Between any events, written either way round. The plan often only just makes them."""
    events = [
        event
        for name, journey in sorted(plan.trains.items())
        for event in (
            Event(name, "enter"),
            Event(name, "exit"),
            Event(name, "pass", random.choice(random.choice(journey.parts).route)),
            *(Event(name, "arrive", stop.station) for stop in spec.trains[name].stops),
            *(Event(name, "depart", stop.station) for stop in spec.trains[name].stops),
        )
        if event_time(spec, plan, event) is not None
    ]
    pairs = [(a, b) for a in events for b in events if a.kind == "depart" and a.train != b.train]
    for i, (departure, other) in enumerate(random.sample(pairs, min(len(pairs), 2))):
        lead = event_time(spec, plan, departure) - event_time(spec, plan, other)
        seconds = math.floor(1000 * lead) / 1000 - random.choice([0, 0, 1, 30])
        ways = (
            Comparison(departure, ">=", other, seconds),
            Comparison(other, "<=", departure, -seconds),
            Not(Comparison(departure, "<", other, seconds)),
        )
        yield Property(f"connection {i}", random.choice(ways))


def repeating(random, spec, plan):
    """With a period, and tracks that are closed whenever the plan does not need them."""
    times = [time for journey in plan.trains.values() for time in span_of(journey)]
    period = round(max(times) - min(times) + spec.gap + random.choice([300, 1000]))
    sections, closures = Sections(spec, plan.added_vss), []
    held = [
        hold
        for name, journey in plan.trains.items()
        for part in holds(sections, trips_of(spec, name, journey), plan.moving_block)
        for stretch in (part, *further_holds(sections, part))
        for hold in stretch
    ]
    for edge in (random.choice(held).edge for _ in range(random.randint(1, 3))):
        ttds = {piece.ttd for piece in sections.along(edge)}
        own, spare = [hold for hold in held if hold.ttd in ttds], random.choice([0.01, 0.01, 20])
        start, end = max(hold.release for hold in own), min(hold.claim for hold in own) + period
        closures.append(Closure((edge,), round(start + spare, 3), round(end - spare, 3)))
    return replace(spec, period=period, closures=tuple(closures))


def a_disturbed_run_obeys_the_rules(trial):
    (spec, added), random = trial.bare(), trial.random
    plan = replace(trial.world.run, added_vss=added)
    connections = list(planted_connections(random, spec, plan)) if random.random() < 0.5 else []
    others = (replace(own, name=f"other {i}") for i, own in enumerate(spec.requirements))
    spec, kept = replace(spec, requirements=(*others, *connections)), {c.name for c in connections}
    # Without its allowance, a train with curves may be unable to keep to such tight closures.
    if random.random() < 0.2 and not any(t.curves and t.allowance for t in spec.trains.values()):
        spec = repeating(random, spec, plan)
    trial.read(spec, "verify" + " --moving-block" * trial.moving_block)
    assert set(check_disturbed(spec, plan, {}, kept).delays.values()) == {0}
    together = Simulator(*as_simulated(spec, plan))
    names, means = list(together.trains), (1, 30, 10_000 if spec.period else 300)
    initial = [
        [random.choice([0, 1, 1]) * random.expovariate(1 / mean) for mean in means] for _ in names
    ]
    delays = together.delays(together.settle(np.array(initial)))
    for late, fast in zip(zip(*initial), delays.T):
        exact = check_disturbed(spec, plan, dict(zip(names, late)), kept).delays
        for name, delay in zip(names, fast):
            assert abs(exact[name] - delay) < 0.01 or (exact[name] == math.inf and delay > 1e7)
