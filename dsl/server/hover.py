"""What to say of the thing under the cursor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Protocol

from lsprotocol import types

from dsl.model import Spec, Track, Train
from dsl.server.analysis import Analysis
from dsl.server.names import Mention, descendants
from dsl.server.parsing import end_of, start_of
from dsl.syntax import Node
from dsl.words import counted, duration, listed, number

_MOST_LISTED = 12


class Facts(Protocol):
    """What only the checker knows, each as a line of text. The network has no errors."""

    def section(self, spec: Spec, track: Track) -> str: ...

    def fastest(self, spec: Spec, train: str) -> str: ...


def hover(
    analysis: Analysis, file: str, offset: int, facts: Facts
) -> tuple[str, types.Range] | None:
    """Plain text, and what it is about."""
    if mention := analysis.names.at(file, offset):
        lines, extent = list(_of_name(analysis, mention, facts)), mention.extent
    elif found := _track_at(analysis, file, offset):
        track, extent = found
        lines = [f"track {_track(track)}"]
        if analysis.spec and analysis.sound():
            lines.append(facts.section(analysis.spec, track))
    else:
        return None
    return ("\n".join(lines), analysis.files[file].text.range(*extent)) if lines else None


def _extent(first: Node, last: Node) -> tuple[int, int]:
    return start_of(first.first), end_of(last.last)


def _track_at(analysis: Analysis, file: str, offset: int) -> tuple[Track, tuple[int, int]] | None:
    """Its declaration, or its arrow in a path."""
    tree = analysis.files[file].unit_at(offset).tree
    if not analysis.spec or not tree:
        return None
    for node in descendants(Node(analysis.nodes[file][0].source, tree)):
        names = node.all("name") if node.kind in ("track", "path", "vss_positions") else []
        for a, b in zip(names, names[1:]):
            start, end = _extent(a, b) if node.kind == "path" else _extent(node, node)
            if start <= offset <= end and (
                track := analysis.spec.track_between.get((a.name, b.name))
            ):
                return track, (start, end)
    return None


def _track(track: Track) -> str:
    facts = [f"{number(track.length)} m"] if math.isfinite(track.length) else ["length unclear"]
    if math.isfinite(track.speed):
        facts.append(_speed(track.speed))
    if abs(track.gradient) > 0:
        facts.append(f"gradient {number(track.gradient * 1000)} ‰")
    if track.min_block > 0:
        facts.append(f"min_block {number(track.min_block)} m")
    return f"{track.start} {'--' if track.two_way else '->'} {track.end}: {', '.join(facts)}"


def _speed(speed: float) -> str:
    return f"{number(speed * 3.6, 1)} km/h"


def _tracks(tracks: list[Track]) -> Iterator[str]:
    yield from map(_track, tracks[:_MOST_LISTED])
    if more := len(tracks[_MOST_LISTED:]):
        yield f"and {counted(more, 'more track')}"


def _of_name(analysis: Analysis, mention: Mention, facts: Facts) -> Iterator[str]:
    (kind, name), spec = mention.symbol, analysis.spec
    definition = analysis.names.definitions.get(mention.symbol)
    if kind == "stock" and definition:
        yield f"stock {name}"
        yield from (" ".join(clause.text.split()) for clause in definition.declaration.all()[1:])
    elif not spec:
        return
    elif kind == "vertex" and (vertex := spec.vertices.get(name)):
        roles = {"ttd": ", a TTD border", "vss": ", a VSS border", None: ""}
        headway = f", headway {duration(vertex.headway)}" if vertex.headway > 0 else ""
        yield (
            f"border {name}{headway}"
            if vertex.border
            else f"vertex {name}{roles[vertex.separates]}"
        )
        tracks = [track for track in spec.tracks if name in (track.start, track.end)]
        yield from _tracks(tracks)
        if analysis.sound():
            yield from dict.fromkeys(facts.section(spec, t) for t in tracks[:_MOST_LISTED])
    elif kind == "station" and (station := spec.stations.get(name)):
        calls = sum(any(s.station == name for s in t.stops) for t in spec.trains.values())
        yield f"station {name}, with stops of {counted(calls, 'train')}"
        yield from _tracks([t for t in spec.tracks if not station.edges.isdisjoint(t.edges)])
    elif kind == "series" and not mention.suffix and definition:
        span = definition.node.span
        members = [train for train in spec.trains.values() if train.span == span]
        if members:
            yield f"series {name}: {counted(len(members), 'train')}, up to {members[-1].name}"
            yield from _of_train(analysis, spec, members[0], facts)
    elif kind in ("train", "series") and (train := spec.trains.get(name + mention.suffix)):
        yield from _of_train(analysis, spec, train, facts)


def _of_train(analysis: Analysis, spec: Spec, train: Train, facts: Facts) -> Iterator[str]:
    yield f"train {train.name}" + (f": {train.stock}" if train.stock else "")
    if math.isfinite(train.length + train.speed):
        yield f"{number(train.length)} m, {_speed(train.speed)}"
    places = [train.enter.vertex, *(stop.station for stop in train.stops), train.exit.vertex]
    if len(way := [place for place in places if place]) > 1:
        calls = f", stopping at {listed(way[1:-1])}" if way[2:] else ""
        yield f"From {way[0]} to {way[-1]}{calls}"
    if analysis.sound(train.span):
        yield facts.fastest(spec, train.name)
