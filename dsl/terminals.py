"""Check starts and reversals, and link each train to the one whose vehicles it takes over."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from dsl.model import Edge, Spec, Train
from dsl.series import Series, member
from dsl.syntax import Node
from dsl.values import Findings
from dsl.words import counted, listed, number

_MOST_PATHS = 10_000


class Platforms:
    def __init__(self, network: Spec) -> None:
        self.network = network
        self._longest: dict[str, float] = {}

    def longest(self, station: str) -> float:
        """Infinite for a station with too many ways through it to measure."""
        if station not in self._longest:
            edges, tracks = self.network.stations[station].edges, self.network.track_between
            paths: list[tuple[tuple[Edge, ...], float]] = [((e,), tracks[e].length) for e in edges]
            for path, length in paths:
                if len(paths) > _MOST_PATHS + len(edges):
                    paths.append(((), float("inf")))
                    break
                onward = (e for e in self.network.successors[path[-1]] if e in edges)
                paths += [((*path, e), length + tracks[e].length) for e in onward if e not in path]
            self._longest[station] = max((length for _, length in paths), default=float("inf"))
        return self._longest[station]


def check_room(
    station: Node, train: str, length: float, platforms: Platforms, findings: Findings
) -> None:
    if station.name in platforms.network.stations:
        room = round(platforms.longest(station.name), 6)
        if length > room:
            message = f"{train} is {number(length)} m long, but the longest platform"
            findings.error("start", f"{message} of {station.name} is {number(room)} m", station)


def check_two_way(station: Node, reverse: Node, network: Spec, findings: Findings) -> None:
    edges = network.stations[station.name].edges
    if edges and not any(network.track_between[edge].two_way for edge in edges):
        message = f"a train cannot reverse at {station.name}, whose tracks are all one-way"
        findings.error("reverse", message, reverse, "a two-way track is written with --")


def link_turnrounds(
    starts: Iterable[tuple[Node, str, Series | None]],
    trains: dict[str, Train],
    every_series: Mapping[str, Series],
    findings: Findings,
    periodic: bool,
) -> None:
    """Each start has the name after its `from`, the train's own name, and perhaps its series."""
    written: dict[str, Node] = {}
    for source, name, series in starts:
        for before, after in _pairs(source, name, series, trains, every_series, findings):
            if not trains[after].starts:  # Another train has its name, which is an error already.
                break
            if cause := _objection(trains.get(before), trains[after], before):
                findings.error("from", cause, source)
                break
            trains[before] = replace(trains[before], forms=after)
            trains[after], written[after] = replace(trains[after], formed_from=before), source
    for name in [name for name, train in trains.items() if train.formed_from is None]:
        while (successor := trains[name].forms) is not None:
            written.pop(name := successor)
    while written and not periodic:
        name, source = next(iter(written.items()))
        cycle = []
        while written.pop(name, None):
            cycle.append(name)
            name = str(trains[name].forms)
        shown = listed(cycle[:6] + ["more"] * (len(cycle) > 6))
        deed = "start from each other in a cycle" if cycle[1:] else "starts from itself"
        hint = "let the first train of the day start without `from`, or give the spec a `period`"
        findings.error("from", f"{shown} {deed}, so no train comes first", source, hint)


def _pairs(
    source: Node,
    name: str,
    series: Series | None,
    trains: Mapping[str, Train],
    every_series: Mapping[str, Series],
    findings: Findings,
) -> Iterator[tuple[str, str]]:
    theirs = None if source.name in trains else every_series.get(source.name)
    own = [member(name, i) for i in series.numbers] if series else [name]
    if not theirs:
        if findings.known(source, "train", trains):
            yield from ((source.name, after) for after in own if after in trains)
    elif not series:
        hint = f"name one of its trains, such as {member(source.name, 1)}"
        findings.error("from", f"{source.name} is a series, but {name} is one train", source, hint)
    elif series.count != theirs.count:
        counts = f"{counted(series.count, 'train')}, but {source.name} has {theirs.count}"
        findings.error("from", f"the series {name} has {counts}", source)
    else:
        pairs = zip((member(source.name, i) for i in series.numbers), own)
        yield from (pair for pair in pairs if pair[1] in trains)


def _objection(before: Train | None, after: Train, name: str) -> str | None:
    station = after.stops[0].station
    if before is None:
        return f"{after.name} cannot start from {name}, which `except` leaves out"
    if not before.ends or before.stops[-1].station != station:
        does = (
            f"ends at {before.stops[-1].station}"
            if before.ends
            else f"exits at {before.exit.vertex}"
        )
        return f"{name} does not end at {station}: it {does}"
    if abs(before.length - after.length) > 0:
        lengths = f"{number(before.length)} m long, but {after.name} is {number(after.length)} m"
        return f"{name} is {lengths}"
    if before.forms is not None:
        return f"{name} is already taken: {before.forms} starts from it"
    return None
