"""Signals, overlaps, position reports and supervised trains for a random world."""

from dataclasses import replace

from dsl.model import EtcsValues, GammaBrakes, LambdaBrakes, NoVss, Signal, SimpleBrakes

OVERLAPS = 0, 0, 10, 50, 100, 300


def signalled(random, spec):
    values = EtcsValues(
        overlap=random.choice(OVERLAPS),
        report=random.choice([0, 0, 2, 6, 40]),
        accuracy=random.choice([0, 0, 20, 100]),
        curve=random.choice(["indication", "permitted"]),
        release_speed=random.choice([2, 5, 10, 12]),
        service_brake=random.random() < 0.5,
    )
    share = random.choice([0, 0, 0.2, 0.6])
    signals = tuple(
        Signal(edge, random.choice([0, 0, track.length / 2, track.length]), random.choice(OVERLAPS))
        for track in spec.tracks
        for edge in track.edges
        if random.random() < share
    )
    barred = tuple(
        NoVss((track.start, track.end), track.length * random.choice([0, 0.25]), track.length)
        for track in spec.tracks
        if not track.vss and random.random() < 0.15
    )
    return replace(spec, etcs=values, signals=signals, no_vss=barred)


def equipped(random, train):
    steps = (0.0, 1.1), (15.0, 0.8)
    brakes = (
        SimpleBrakes(random.choice([0.4, 0.7, 3]), random.choice([0, 2, 4])),
        LambdaBrakes(random.choice([70, 150]), random.choice(["passenger", "freight_g"])),
        GammaBrakes(steps, ((0.0, 0.7),), ((0.0, 0.8),), emergency_time=2, service_time=1),
    )
    if random.random() < 0.15:
        return replace(train, etcs=False, brake_data=random.choice([None, brakes[0]]))
    return replace(train, brake_data=random.choice([None, None, None, brakes[0], *brakes]))


def is_plain(spec):
    fitted = any(train.brake_data or not train.etcs for train in spec.trains.values())
    return not (fitted or spec.signals or spec.etcs != EtcsValues())
