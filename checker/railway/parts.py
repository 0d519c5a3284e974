"""A journey's parts. Each reversal ends one, and the next takes over its vehicles.

The search treats a part as a train of its own. The first has the train's name, and the later ones
names that no spec can hold.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, product

from dsl.model import And, Comparison, Condition, Event, Gate, Not, Or, Stop, Train, Via, Window


def whole(part: str) -> str:
    """The name of the train that a part belongs to."""
    return part.partition("\n")[0]


def wholes(parts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(whole, parts)))


def as_written(text: str) -> str:
    """With the names of trains in place of those of their parts."""
    return re.sub(r"\n\d+", "", text)


def part_names(train: Train) -> list[str]:
    return [train.name, *(f"{train.name}\n{i + 1}" for i, _ in enumerate(_reversals(train)))]


def _reversals(train: Train) -> list[int]:
    return [i for i, stop in enumerate(train.stops) if stop.reverse]


def turns_back(part: Train) -> bool:
    """It ends in a reversal."""
    return part.ends and part.stops[-1].reverse


def turned_back(part: Train) -> bool:
    """It begins after one."""
    return part.starts and part.stops[0].reverse


def parts_of(train: Train, trains: Mapping[str, Train]) -> list[Train]:
    """The arrival and the dwell of a reversal go to one part, and its departure to the next."""
    source = trains.get(train.formed_from) if train.formed_from is not None else None
    names, turns = part_names(train), _reversals(train)
    chain = [part_names(source)[-1] if source else None, *names, train.forms]
    routes = _split(train.route) if train.route and turns else [train.route] * len(names)
    parts = []
    for i, (first, last) in enumerate(pairwise([0, *turns, len(train.stops) - 1])):
        part, stops = train, list(train.stops[first : last + 1])
        if i:
            stops[0] = Stop(
                stops[0].station, depart=stops[0].depart, reverse=True, span=stops[0].span
            )
            part = replace(part, enter=Gate(None))
        if i < len(turns):
            stops[-1] = replace(stops[-1], depart=Window())
            part = replace(part, exit=Gate(None))
        part = replace(
            part, name=names[i], stops=tuple(stops), formed_from=chain[i], forms=chain[i + 2]
        )
        parts.append(replace(part, route=routes[i], via=() if turns else train.via))
    return parts


def _split(route: tuple[str, ...]) -> list[tuple[str, ...] | None]:
    turns = (i for i in range(1, len(route) - 1) if route[i - 1] == route[i + 1])
    return [route[first : last + 1] for first, last in pairwise([0, *turns, len(route) - 1])]


def first_stop(part: str, trains: Mapping[str, Train]) -> int:
    """Which of its whole train's stops a part's first one is."""
    train = trains[whole(part)]
    return [0, *_reversals(train)][part_names(train).index(part)]


def akin(one: str, other: str, trains: Mapping[str, Train]) -> bool:
    """No signalling time parts a train from itself, or from one that takes over its vehicles."""
    train = trains[whole(one)]
    return whole(other) in (train.name, train.formed_from, train.forms)


def duties(parts: Mapping[str, Train]) -> dict[str, list[str]]:
    """The parts that the same vehicles run in turn, under the name of the first."""
    found: dict[str, list[str]] = {}
    seen: set[str] = set()
    # In a periodic timetable vehicles may go round for ever. Such a duty begins with any train.
    for name in sorted(parts, key=lambda name: parts[name].formed_from in parts):
        part: str | None = name
        while part is not None and part in parts and part not in seen:
            found.setdefault(name, []).append(part)
            seen.add(part)
            part = parts[part].forms
    return found


def spans(parts: Iterable[Train]) -> list[tuple[Train, Train]]:
    """The first and the last of each train's parts among these."""
    found: dict[str, list[Train]] = {}
    for part in parts:
        found.setdefault(whole(part.name), []).append(part)
    in_turn = (sorted(own, key=lambda p: (len(p.name), p.name)) for own in found.values())
    return [(own[0], own[-1]) for own in in_turn]


def vias(train: Train) -> Iterator[Condition]:
    """What `via` asks of a train that reverses: some part of it must take each vertex."""
    for vertex in train.via if _reversals(train) else ():
        absent = Not(_happens(Event(train.name, "enter")))
        yield Or((absent, *(Via(name, vertex) for name in part_names(train))))


def in_parts(condition: Condition, trains: Mapping[str, Train]) -> Condition:
    """The same condition, about parts."""
    match condition:
        case Not(operand):
            return Not(in_parts(operand, trains))
        case And(operands) | Or(operands):
            return replace(condition, operands=tuple(in_parts(o, trains) for o in operands))
        case Via(train, vertex):
            options: list[Condition] = [Via(name, vertex) for name in part_names(trains[train])]
        case Comparison(left, _, right):
            options = [
                And((*one, *other, compared)) if one or other else compared
                for (a, one), (b, other) in product(
                    _readings(left, trains), _readings(right, trains)
                )
                for compared in [replace(condition, left=a, right=b)]
            ]
    return Or(tuple(options)) if options[1:] else options[0]


def _readings(
    event: Event | None, trains: Mapping[str, Train]
) -> list[tuple[Event | None, list[Condition]]]:
    """The events of parts that an event may be, each with what must hold for that."""
    if event is None or not (turns := _reversals(train := trains[event.train])):
        return [(event, [])]
    events = [replace(event, train=name) for name in part_names(train)]
    if event.kind == "pass":
        return [(e, [Not(_happens(x)) for x in events[:i]]) for i, e in enumerate(events)]
    if event.kind in ("enter", "exit"):
        return [(events[-(event.kind == "exit")], [])]
    stop = train.stop_at(event.place, event.kind) or 0
    return [(events[sum(turn < stop + (event.kind == "depart") for turn in turns)], [])]


def _happens(event: Event) -> Condition:
    return Comparison(event, ">=", None)


def terminal_stops(train: Train) -> list[int]:
    """The index of its start (0) and of its end (-1) among its stops, if it has them."""
    return [stop for stop, has in ((0, train.starts), (-1, train.ends)) if has]
