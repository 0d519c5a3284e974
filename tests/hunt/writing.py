"""A spec as text, so that each variant goes through the parser and a find can be kept as a file."""

import math
from itertools import starmap

from dsl.model import (
    And,
    Comparison,
    EtcsValues,
    GammaBrakes,
    LambdaBrakes,
    Not,
    Or,
    SimpleBrakes,
    Via,
)
from dsl.printer import name
from dsl.words import number


def written(spec):
    lines = [*_network(spec), *map(_train, spec.trains.values())]
    lines += [f"require {_condition(rule.condition)}" for rule in spec.requirements]
    lines += [f"assert {_condition(claim.condition)}" for claim in spec.assertions]
    return "\n".join([*lines, ""])


def _value(value):
    return number(value, 6)


def _names(names):
    return ", ".join(map(name, names))


def _network(spec):
    for vertex in spec.vertices.values():
        if vertex.border:
            yield f"border {name(vertex.name)} headway {_value(vertex.headway)}"
        if vertex.separates:
            yield f"{vertex.separates} {name(vertex.name)}"
        if sum(here == vertex.name for here, _ in spec.track_between) > 2:
            moves = (
                f"{name(before)} -> {name(after)}"
                for (before, here), onward in spec.successors.items()
                for _, after in onward
                if here == vertex.name
            )
            yield f"junction {name(vertex.name)}: {', '.join(moves)} throw {_value(vertex.throw)}"
    for track in spec.tracks:
        start, end = name(track.start), name(track.end)
        yield (
            f"track {start} {'--' if track.two_way else '->'} {end} {_value(track.length)}"
            + f" speed {_value(track.speed)}" * (track.speed < math.inf)
            + f" min_block {_value(track.min_block)}" * bool(track.min_block)
            + f" gradient {_value(1000 * track.gradient)} ‰" * bool(track.gradient)
            + " unbreakable" * track.unbreakable
        )
        if track.vss:
            yield f"vss {start} -- {end} at {', '.join(map(_value, track.vss))}"
    for word in ("setup", "release", "buffer"):
        yield from [f"default {word} {_value(getattr(spec, word))}"] * bool(getattr(spec, word))
    yield from [f"period {_value(spec.period or 0)}"] * bool(spec.period)
    stock = {t.stock for t in spec.trains.values()}.union(*(limit.stock for limit in spec.limits))
    yield from (f"stock {name(kind)} {{}}" for kind in sorted(stock - {None}))
    for limit in spec.limits:
        (a, b), users = min(limit.edges), f" for {_names(limit.stock)}" * bool(limit.stock)
        arrow = "--" if (b, a) in limit.edges else "->"
        yield f"limit {name(a)} {arrow} {name(b)} {_value(limit.speed)}{users}"
    for closure in spec.closures:
        times = f"{_value(closure.start)}..{_value(closure.end)}"
        yield f"closed {' -- '.join(map(name, closure.edges[0]))} {times}"
    yield from _signalling(spec)
    for station in spec.stations.values():
        edges = (f"{name(a)} -> {name(b)}" for a, b in sorted(station.edges))
        yield f"station {name(station.name)}: {', '.join(edges)}"


def _signalling(spec):
    for word, value in vars(spec.etcs).items():
        if value != getattr(EtcsValues(), word):
            told = {True: "yes", False: "no"}[value] if isinstance(value, bool) else value
            yield f"default {word} {told if isinstance(told, str) else _value(told)}"
    for signal in spec.signals:
        edge = " -> ".join(map(name, signal.edge))
        yield f"signal {edge} at {_value(signal.at)} overlap {_value(signal.overlap)}"
    for own in spec.no_vss:
        yield f"no_vss {' -- '.join(map(name, own.edge))} {_value(own.low)}..{_value(own.high)}"


def _points(points):
    return ", ".join(f"{_value(speed)}: {_value(value)}" for speed, value in points)


def _brake_data(data):
    match data:
        case SimpleBrakes(decel, reaction):
            yield f"supervision {_value(decel)} reaction {_value(reaction)}"
        case LambdaBrakes(percentage, position):
            yield f"lambda {_value(percentage)} % {position}"
        case GammaBrakes():
            for word in ("emergency", "service", "dry", "wet"):
                yield f"{word} {_points(getattr(data, word))}"
            for word in ("emergency_time", "service_time"):
                yield f"{word} {_value(getattr(data, word))}"


def _window(word, window):
    high = _value(window.high) if window.high < math.inf else ""
    return f" {word} {_value(window.low)}..{high}" if window.low or high else ""


def _curves(curves):
    yield f"mass {_value(curves.mass)} rotating {_value(curves.rotating)}"
    yield from [f"resistance {', '.join(map(_value, curves.resistance))}"] * bool(curves.effort)
    for word, points in (("effort", curves.effort), ("brake", curves.brake)):
        if points:
            yield f"{word} {_points(points)}"


def _train(train):
    def gate(word, gate):
        if gate.vertex is None:
            return []
        return [
            f"{word} {name(gate.vertex)}{_window('at', gate.time)}{_window('speed', gate.speed)}"
        ]

    def stop(i, stop):
        word, more = "stop", " reverse" * stop.reverse
        if train.starts and not i:
            source = f" from {name(train.formed_from)}" if train.formed_from else ""
            word, more = "start", source + _window("at", train.enter.time)
        elif train.ends and i == len(train.stops) - 1:
            word, more = "end", _window("at", train.exit.time)
        windows = _window("arrive", stop.arrive) * (word != "start") + _window(
            "depart", stop.depart
        ) * (word != "end")
        return f"{word} {name(stop.station)}{windows} dwell {_value(stop.dwell)}{more}"

    qualities = ["length", "speed", "weight"]
    qualities += [rate for rate in ("accel", "decel") if getattr(train, rate) < math.inf]
    lines = [
        " ".join(f"{quality} {_value(getattr(train, quality))}" for quality in qualities)
        + f" pace {_value(100 * train.pace)} %" * bool(train.pace)
        + f" allowance {_value(100 * train.allowance)} %" * bool(train.allowance)
        + " integrity no" * (not train.integrity)
        + " etcs no" * (not train.etcs)
        + " optional" * train.optional,
        *(_curves(train.curves) if train.curves else ()),
        *_brake_data(train.brake_data),
        *gate("enter", train.enter),
        *starmap(stop, enumerate(train.stops)),
        *gate("exit", train.exit),
        *([f"route {_names(train.route)}"] if train.route else []),
        *([f"may stop {_names(train.may_stop)}"] if train.may_stop else []),
        *([f"via {_names(train.via)}"] if train.via else []),
    ]
    stock = f": {name(train.stock)}" if train.stock else ""
    return "\n  ".join([f"train {name(train.name)}{stock} {{", *lines]) + "\n}"


def _event(event):
    if event is None:
        return "0"
    return f"{name(event.train)}.{event.kind}" + (f"({name(event.place)})" if event.place else "")


def _condition(condition):
    match condition:
        case Not(operand):
            return f"not {_condition(operand)}"
        case And(operands) | Or(operands):
            word = " and " if isinstance(condition, And) else " or "
            return f"({word.join(map(_condition, operands))})"
        case Via(train, vertex):
            return f"{name(train)}.via({name(vertex)})"
        case Comparison(left, op, right, offset):
            return f"{_event(left)} {op} {_event(right)} {'-+'[offset >= 0]} {_value(abs(offset))}"
