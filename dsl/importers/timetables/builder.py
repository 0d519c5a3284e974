"""From workings to trains on a network: a spec that includes it, and runs as it is."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dsl.files import PathLike, read_text, refuse
from dsl.importers.account import Account, UniqueNames, checked, clean, spec_text
from dsl.importers.timetables.ways import CallingPoint, Reachability
from dsl.printer import include, metres, name, quoted, without_trains
from dsl.reader import Stock, parse, read, stock_in
from dsl.syntax import Source, parse_tree
from dsl.terminals import Platforms
from dsl.words import clock, counted, duration, number

_LENGTH = 200.0
_RATES = "speed 300 km/h  accel 0.8 m/s2  decel 0.8 m/s2"
"""Of a stock that stands in for the real one. It keeps nearly any timetable."""


@dataclass(frozen=True)
class Call:
    place: CallingPoint
    arrive: float | None
    depart: float | None
    dwell: float = 0.0
    via: tuple[str, ...] = ()
    reverses: bool | None = None
    """None if the source does not say."""


@dataclass(frozen=True)
class Working:
    name: str
    calls: tuple[Call, ...]
    stock: str | None = None
    every: float = 0.0
    count: int = 1
    formed_from: str | None = None


class Builder:
    def __init__(
        self,
        network: PathLike,
        stock: PathLike | None,
        slack: float,
        output: PathLike,
        account: Account,
    ) -> None:
        self.spec, reading = read(read_text(network), os.fspath(network))
        self.output, self.account, self.slack = output, account, slack
        self.ways, self._platforms = Reachability(self.spec), Platforms(self.spec)
        self.lengths = _lengths(reading.stock())
        self._head = [include(network, output)]
        self._usual = self._adopt(stock) if stock is not None else None

    def _adopt(self, path: PathLike) -> str:
        """A file that has more than stock cannot be included, so its stock is copied."""
        text, file = read_text(path), os.fspath(path)
        if not (declared := stock_in(text, file)):
            refuse(path, "declares no stock")
        nodes, lengths = parse_tree(Source(file, text)).all(), _lengths(declared)
        if os.path.realpath(path) in (os.path.realpath(self.spec.file), *self.spec.includes):
            return next(iter(lengths))
        if {node.kind for node in nodes} <= {"stock", "title"}:
            self._head.append(include(path, self.output))
        else:
            self._head += [own.text for kind, own in declared.items() if kind not in self.lengths]
        self.lengths = lengths | self.lengths
        return next(iter(lengths))

    def text(self, workings: Iterable[Working], title: str, source: PathLike) -> str:
        runs = [placed for working in workings for placed in self._placed(working)]
        if not runs:
            details = str(self.account).replace("\n", " ")
            refuse(source, f"has no train with two calls on the network. {details}".strip())
        standing_in = UniqueNames(self.lengths).take("Unit")
        kinds = [run.stock or self._usual or standing_in for run, _ in runs]
        stock = [
            self._stand_in(kind, runs) for kind in dict.fromkeys(kinds) if kind not in self.lengths
        ]
        head, needed = self._head, self.spec.trains.keys() - self.spec.optional
        if again := needed and {*map(clean, needed)} <= {run.name for run, _ in runs}:
            head = [*without_trains(self.spec, self.output), *head[1:]]
            self.account.assumed.append(
                f"the trains replace those of {os.path.basename(self.spec.file)}, whose network is"
                " copied without its trains and conditions"
            )
        names = UniqueNames(() if again else self.spec.trains)
        named = [
            replace(run, name=_unique(run, names), stock=kind)
            for (run, _), kind in zip(runs, kinds)
        ]
        renamed = {old.name: new.name for (old, _), new in zip(runs, named)}
        trains = [
            list(
                _train(
                    replace(run, formed_from=renamed.get(run.formed_from or "")), turns, self.slack
                )
            )
            for run, (_, turns) in zip(named, runs)
        ]
        reversing = sum(run.count for run, turns in runs if turns)
        total = counted(sum(run.count for run, _ in runs), "train")
        self.account.read.insert(
            0, total + f", of which {reversing} reverse on the way" * bool(reversing)
        )
        self.account.assumed.append(f"each time may be missed by {duration(self.slack)} either way")
        text = spec_text(self.account, [f"title {quoted(title)}", *head], stock, *trains)
        return checked(text, source, lambda text: parse(text, os.fspath(self.output)))

    def _stand_in(self, kind: str, runs: Sequence[tuple[Working, object]]) -> str:
        places = {call.place for run, _ in runs for call in run.calls if not call.place.border}
        length = min([_LENGTH, *(self._platforms.longest(place.name) for place in places)])
        self.account.assumed.append(
            f"a stock {kind} that stands in for the real one: edit it, or give --stock"
        )
        return f"stock {name(kind)} {{ length {metres(math.floor(length) or length)}  {_RATES} }}"

    def _placed(self, working: Working) -> Iterator[tuple[Working, tuple[int, ...]]]:
        """Its parts that the network can carry, each with the calls at which it reverses."""
        calls = [call for call in _merged(working.calls) if self._fits(working, call)]
        while calls[1:]:
            places = tuple(call.place for call in calls)
            count, reversals = self.ways.follow(places)
            if count < len(calls):
                gap = f"from {places[count - 1].name} to {places[count].name}"
                self.account.left_out.append(f"the way {gap}, which the network does not have")
            if all(call.reverses is not None for call in calls):
                reversals = tuple(i for i, call in enumerate(calls) if call.reverses)
            if count > 1:
                yield replace(working, calls=tuple(calls[:count])), reversals
            del calls[:count]

    def _fits(self, working: Working, call: Call) -> bool:
        kind = working.stock or self._usual
        length = self.lengths.get(kind or "", 0.0)
        room = math.inf if call.place.border else round(self._platforms.longest(call.place.name), 6)
        if length > room:
            self.account.left_out.append(
                f"the stops of {kind} ({number(length)} m) at {call.place.name},"
                f" whose longest platform is {number(room, 1)} m"
            )
        return not length > room


def _lengths(stock: Mapping[str, Stock]) -> dict[str, float]:
    return {kind: own.length for kind, own in stock.items()}


def _merged(calls: Sequence[Call]) -> list[Call]:
    """Two calls in a row at one station are one, unless the source says what each is."""
    merged: list[Call] = []
    for call in calls:
        again = merged and merged[-1].place == call.place and not call.place.border
        if again and call.reverses is None:
            first = merged.pop()
            arrive = first.depart if first.arrive is None else first.arrive
            depart = call.arrive if call.depart is None else call.depart
            call = replace(first, arrive=arrive, depart=depart, dwell=max(first.dwell, call.dwell))
        merged.append(call)
    return merged


def _unique(run: Working, names: UniqueNames) -> str:
    """A series takes the names of its trains too."""
    while True:
        chosen = names.take(run.name)
        members = [f"{chosen}_{i + 1}" for i in range(run.count)] if run.every else []
        if [names.take(member) for member in members] == members:
            return chosen


def _train(run: Working, reversals: tuple[int, ...], slack: float) -> Iterator[str]:
    def window(word: str, time: float | None) -> str:
        ends = () if time is None else dict.fromkeys((max(time - slack, 0.0), time + slack))
        return f" {word} {'..'.join(clock(end, short=True, digits=3) for end in ends)}" * bool(ends)

    series = f" every {number(run.every)} s count {run.count}" * bool(run.every)
    yield f"train {name(run.name)}: {name(run.stock or '')}{series} {{"
    for i, call in enumerate(run.calls):
        place, dwell = name(call.place.name), f" dwell {number(call.dwell)} s" * bool(call.dwell)
        leaves = call.arrive if call.depart is None else call.depart
        arrives = call.depart if call.arrive is None else call.arrive
        if call.place.border:
            yield (
                f"  exit {place}{window('at', arrives)}"
                if i
                else f"  enter {place}{window('at', leaves)}"
            )
        elif not i:
            source = f" from {name(run.formed_from)}" if run.formed_from else ""
            yield f"  start {place}{source}{window('depart', leaves)}{dwell}"
        elif i == len(run.calls) - 1:
            yield f"  end {place}{window('arrive', arrives)}{dwell}"
        else:
            times = window("arrive", call.arrive) + window("depart", call.depart)
            yield f"  stop {place}{times}{dwell}" + " reverse" * (i in reversals)
    if via := dict.fromkeys(vertex for call in run.calls for vertex in call.via):
        yield f"  via {', '.join(map(name, via))}"
    yield "}"
