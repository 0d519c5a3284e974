"""Changes to a spec whose effect on the verdict is known without solving it."""

import math
import re
from dataclasses import replace

from checker import parse
from dsl.model import And, Comparison, Not, Or, Property, Window, trains_in
from tests.hunt.etcs import is_plain
from tests.hunt.worlds import claim
from tests.hunt.writing import written


def retimed(train, change):
    stops = (replace(s, arrive=change(s.arrive), depart=change(s.depart)) for s in train.stops)
    enter, leave = (replace(gate, time=change(gate.time)) for gate in (train.enter, train.exit))
    return replace(train, enter=enter, stops=tuple(stops), exit=leave)


def with_trains(spec, change):
    return replace(spec, trains={name: change(train) for name, train in spec.trains.items()})


def only(spec, names):
    """Some trains, and the requirements that speak of no others."""
    rules = tuple(rule for rule in spec.requirements if trains_in(rule.condition) <= set(names))
    trains = {
        name: train if train.formed_from in names else replace(train, formed_from=None)
        for name, train in spec.trains.items()
        if name in names
    }
    return replace(spec, trains=trains, requirements=rules)


def squeezed(random, made):
    """Changed by a little or by much, so that its verdict is not known."""
    spec = without_vss(made.spec) if random.random() < 0.3 else made.spec
    for _ in range(random.choice([1, 1, 2])):
        train = _harder(random, random.choice(list(spec.trains.values())))
        spec = replace(spec, trains={**spec.trains, train.name: train})
    if (spec.gap or spec.closures) and random.random() < 0.4:
        seconds = random.choice([0.1, 1, 30])
        closures = (
            replace(c, start=max(c.start - seconds, 0), end=c.end + seconds) for c in spec.closures
        )
        spec = replace(
            spec, buffer=spec.buffer + seconds * bool(spec.gap), closures=tuple(closures)
        )
    if random.random() < 0.25:
        rule = Property("", claim(random, made, False))
        spec = replace(spec, requirements=(*spec.requirements, rule))
    return spec


def _harder(random, train):
    seconds = random.choice([0.1, 1, 10, 60, 200]) * random.choice([-1, -1, 1])
    speed = Window(*[train.speed * random.choice([0, 0.5, 1])] * 2)

    def moved(window):
        return Window(max(window.low + seconds, 0), max(window.high + seconds, 0))

    shapes = [
        replace(train, exit=replace(train.exit, speed=speed)),
        replace(train, enter=replace(train.enter, speed=speed)),
        replace(train, stops=train.stops[::-1] + train.stops[:1]),
        replace(train, length=train.length + random.choice([0.1, 50])),
    ]
    if train.starts or train.ends or any(stop.reverse for stop in train.stops):
        shapes = [
            replace(
                train, stops=tuple(replace(s, dwell=s.dwell + abs(seconds)) for s in train.stops)
            )
        ]
    if curves := train.curves:
        heavier = replace(curves, mass=curves.mass * random.choice([1.02, 1.5, 4]))
        shapes.append(replace(train, curves=heavier))
    return random.choice(
        [
            *shapes,
            retimed(train, moved),
            retimed(train, moved),
            replace(train, exit=replace(train.exit, time=moved(train.exit.time))),
            replace(train, enter=replace(train.enter, time=moved(train.enter.time))),
            replace(train, pace=random.choice([0.3, 0.7, 1]), may_stop=train.may_stop[1:]),
            replace(train, allowance=train.allowance + random.choice([0.001, 0.1])),
            replace(train, integrity=False, decel=train.decel / 2),
        ]
    )


def without_vss(spec):
    return replace(spec, tracks=tuple(replace(track, vss=()) for track in spec.tracks))


# These keep the verdict.


def renamed(random, spec):
    names = [*spec.vertices, *spec.stations, *spec.trains]
    fresh = dict(zip(names, (f'"ž {n}"' for n in random.sample(range(1000), len(names)))))
    return parse(re.sub(r"\b[A-Za-z]\d?\b", lambda word: fresh[word[0]], written(spec)))


def reordered(random, spec):
    def shuffled(items):
        return random.sample(list(items), len(items))

    return replace(
        spec,
        tracks=tuple(shuffled(spec.tracks)),
        trains=dict(shuffled(spec.trains.items())),
        requirements=tuple(shuffled(spec.requirements)),
    )


def mirrored(_, spec):
    """Every track is measured from its other end, and the line is listed from the east."""

    def turned(track):
        vss = tuple(track.length - at for at in reversed(track.vss))
        other = {"start": track.end, "end": track.start, "vss": vss, "gradient": -track.gradient}
        return replace(track, **other) if track.two_way else track

    return replace(spec, tracks=tuple(map(turned, reversed(spec.tracks))))


def _with_comparisons(spec, change):
    def changed(condition):
        match condition:
            case Not(operand):
                return Not(changed(operand))
            case And(operands) | Or(operands):
                return replace(condition, operands=tuple(map(changed, operands)))
            case Comparison():
                return replace(condition, offset=change(condition))
        return condition

    rules = (replace(rule, condition=changed(rule.condition)) for rule in spec.requirements)
    return replace(spec, requirements=tuple(rules))


def later(random, spec):
    seconds = random.choice([0.1, 3600, 86_399.999, 1e6])
    closures = (replace(c, start=c.start + seconds, end=c.end + seconds) for c in spec.closures)
    spec = replace(spec, closures=tuple(closures))
    return with_trains(
        _with_comparisons(spec, lambda c: c.offset + (0 if c.right else seconds)),
        lambda train: retimed(train, lambda w: Window(w.low + seconds, w.high + seconds)),
    )


def enlarged(random, spec):
    """Lengths and times grow alike, so speeds stay and rates shrink."""
    k = random.choice([10, 100]) if is_plain(spec) else 1  # Brake models do not scale.

    def train(train):
        stops = tuple(replace(stop, dwell=k * stop.dwell) for stop in train.stops)
        rates = {"accel": train.accel / k, "decel": train.decel / k}
        if curves := train.curves:
            brake = tuple((speed, rate / k) for speed, rate in curves.brake)
            rates["curves"] = replace(curves, rotating=k * curves.rotating, brake=brake)
        train = replace(train, length=k * train.length, stops=stops, **rates)
        return retimed(train, lambda w: Window(k * w.low, k * w.high))

    def track(t):
        vss = tuple(k * at for at in t.vss)
        return replace(t, length=k * t.length, min_block=k * t.min_block, vss=vss)

    vertices = {
        n: replace(v, headway=k * v.headway, throw=k * v.throw) for n, v in spec.vertices.items()
    }
    closures = tuple(replace(c, start=k * c.start, end=k * c.end) for c in spec.closures)
    times = {word: k * getattr(spec, word) for word in ("setup", "release", "buffer")}
    spec = replace(spec, closures=closures, **times)
    spec = replace(spec, vertices=vertices, tracks=tuple(map(track, spec.tracks)))
    return with_trains(_with_comparisons(spec, lambda c: k * c.offset), train)


# These can only help.


def widened(random, spec):
    def wider(window):
        early, late = (random.choice([0, 0, 0.001, 1, 60, math.inf]) for _ in "12")
        return Window(max(window.low - early, 0), window.high + late)

    return with_trains(spec, lambda train: retimed(train, wider))


def one_train_less(random, spec):
    return only(spec, set(spec.trains) - {random.choice(list(spec.trains))})


def one_border_more(random, spec):
    track = random.choice(spec.tracks)
    at = random.choice([x for x in (track.length / 2, 50, 100, 200) if x < track.length])
    split = replace(track, vss=tuple(sorted({*track.vss, round(at, 3)})))
    tracks = tuple(split if other is track else other for other in spec.tracks)
    return replace(spec, tracks=tracks, no_vss=())


def less_pace(random, spec):
    def freer(train):
        stations = tuple(spec.stations) if random.random() < 0.5 else train.may_stop
        return replace(train, pace=train.pace * random.choice([0, 0.5, 1]), may_stop=stations)

    return with_trains(spec, freer)


def quicker_signalling(random, spec):
    vertices = {name: replace(v, throw=v.throw / 2) for name, v in spec.vertices.items()}
    options = [{"vertices": vertices}, {"setup": 0}, {"closures": spec.closures[1:]}]
    options += [{"etcs": replace(spec.etcs, report=0, accuracy=0)}] * (not is_plain(spec))
    return replace(spec, **random.choice(options))


EQUIVALENT = (renamed, reordered, mirrored, later, enlarged)
EASIER = (widened, one_train_less, one_border_more, less_pace, quicker_signalling)
