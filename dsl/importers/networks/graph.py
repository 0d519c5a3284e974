"""A network as a reader lays it: pieces of track, which may be parallel or have no length."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeVar

Value = TypeVar("Value", float, tuple[float, bool])

_OFF_THE_END = 1.0
"""Metres by which a position may miss its track."""


class Rank(IntEnum):
    """Of several things at one place, the highest gives the vertex its name."""

    NONE = 0
    LANDMARK = 1
    DETECTOR = 2
    JUNCTION = 3
    END = 4


@dataclass(eq=False, slots=True)
class GraphNode:
    name: str
    """With no rank it is only a suggestion, and the node may go if nothing changes there."""
    rank: Rank = Rank.NONE
    ends: list[End] = field(default_factory=list)
    moves: list[tuple[End, End]] = field(default_factory=list)
    """In by one end and out by another, the straightest first."""
    detector: bool = False
    buffer: bool = False
    """If the track ends here, trains do not enter."""
    throw: float = 0.0
    stations: tuple[str, ...] = ()
    """Trains stop here, but the source gives no platform."""

    def allow(self, one: End, other: End, back: bool = True) -> None:
        moves = [(one, other), (other, one)][: 1 + back]
        self.moves += [move for move in moves if move not in self.moves and one is not other]

    def call(self, name: str, rank: Rank) -> GraphNode:
        if rank > self.rank:
            self.name, self.rank = name, rank
        return self

    def detects(self, name: str) -> None:
        self.call(name, Rank.DETECTOR).detector = True

    def halts(self, name: str, station: str) -> None:
        self.call(name, Rank.LANDMARK).stations += (station,)

    def blocks(self, name: str) -> None:
        """A buffer stop, also in the middle of a track."""
        self.call(name, Rank.END).moves.clear()
        self.detector = self.buffer = True

    @property
    def plain(self) -> bool:
        return len(self.ends) == len(self.moves) == 2


@dataclass(eq=False, slots=True)
class End:
    """One end of a piece, and the way along the piece from there."""

    node: GraphNode
    piece: GraphPiece
    speed: float = math.inf
    gradient: float = 0.0
    signals: list[tuple[float, str]] = field(default_factory=list)
    """For trains that come towards this end: how far before it each stands, and its name."""

    @property
    def far(self) -> End:
        return self.piece.ends[self.piece.ends[0] is self]

    def onward(self) -> Iterator[End]:
        """The ways that may follow this one."""
        far = self.far
        return (out for into, out in far.node.moves if into is far)

    def limit(self, speed: float, both: bool = False) -> None:
        for end in (self, self.far)[: 1 + both]:
            end.speed = min(end.speed, speed)

    def rise(self, gradient: float) -> None:
        self.gradient, self.far.gradient = gradient, -gradient


@dataclass(eq=False, slots=True)
class GraphPiece:
    length: float
    line: str = ""
    """The track of the source that it is a part of."""
    stations: tuple[str, ...] = ()
    ends: list[End] = field(default_factory=list)

    def serves(self, station: str) -> None:
        self.stations = tuple(dict.fromkeys((*self.stations, station)))


class Graph:
    def __init__(self) -> None:
        self.pieces: dict[GraphPiece, None] = {}

    @property
    def nodes(self) -> list[GraphNode]:
        return list({end.node: None for piece in self.pieces for end in piece.ends})

    def connect(
        self, one: GraphNode, other: GraphNode, length: float = 0.0, line: str = ""
    ) -> GraphPiece:
        """It allows no move."""
        piece = GraphPiece(length, line)
        for node in (one, other):
            piece.ends.append(End(node, piece))
            node.ends.append(piece.ends[-1])
        self.pieces[piece] = None
        return piece

    def split(self, way: End, distance: float, name: str) -> GraphNode:
        """The new node's first end leads back, and its second on."""
        near, far, node = way.piece, way.far, GraphNode(name)
        rest = GraphPiece(round(near.length - distance, 6), near.line, near.stations)
        node.ends = [
            End(node, near, far.speed, far.gradient),
            End(node, rest, way.speed, way.gradient),
        ]
        node.allow(node.ends[0], node.ends[1])
        for end, inner, length in ((way, node.ends[1], distance), (far, node.ends[0], rest.length)):
            inner.signals = [(back - length, name) for back, name in end.signals if back > length]
            end.signals = [signal for signal in end.signals if signal[0] <= length]
        forward = near.ends[0] is way
        near.length, near.ends[forward] = distance, node.ends[0]
        far.piece, rest.ends = rest, [node.ends[1], far][:: 1 if forward else -1]
        self.pieces[rest] = None
        return node

    def dissolve(self, node: GraphNode) -> None:
        """Join the two pieces at a plain node."""
        one, other = node.ends
        piece, far = one.piece, other.far
        for inner, beyond in ((one, other), (other, one)):
            beyond.far.signals += [(back + beyond.piece.length, n) for back, n in inner.signals]
        piece.length = round(piece.length + other.piece.length, 6)
        del self.pieces[other.piece]
        piece.ends[piece.ends[1] is one], far.piece = far, piece

    def remove(self, piece: GraphPiece) -> None:
        del self.pieces[piece]
        for end in piece.ends:
            end.node.ends.remove(end)
            end.node.moves = [move for move in end.node.moves if end not in move]

    def contract(self, piece: GraphPiece) -> None:
        """Make one node of its two, with the moves that led across it."""
        across = [
            (into, out)
            for way in piece.ends
            for into, taken in way.node.moves
            if taken is way
            for out in way.onward()
        ]
        for way in piece.ends:
            before = [(into, 0.0) for into, taken in way.node.moves if taken is way]
            for end, back in before or [(out.far, out.piece.length) for out in way.onward()]:
                end.signals += [(back, name) for _, name in way.far.signals]
        kept, gone = (end.node for end in piece.ends)
        self.remove(piece)
        for end in gone.ends:
            end.node = kept
        kept.ends += gone.ends
        kept.moves += gone.moves + across
        kept.call(gone.name, gone.rank)
        kept.detector, kept.buffer = kept.detector or gone.detector, kept.buffer or gone.buffer
        kept.throw, kept.stations = max(kept.throw, gone.throw), kept.stations + gone.stations


class SourceTrack:
    """A track of the source, on which things lie at positions."""

    def __init__(self, graph: Graph, name: str, length: float, start: float = 0.0) -> None:
        self.graph, self.name = graph, name
        self._places = [round(start, 3), round(start + length, 3)]
        self.nodes = [GraphNode(self._name_at(place)) for place in self._places]
        graph.connect(
            self.nodes[0], self.nodes[1], round(self._places[1] - self._places[0], 3), name
        )
        self._inward = self.nodes[0].ends[0], self.nodes[1].ends[0]

    @property
    def span(self) -> tuple[float, float]:
        return self._places[0], self._places[-1]

    def holds(self, position: float) -> bool:
        return self._places[0] - _OFF_THE_END <= position <= self._places[-1] + _OFF_THE_END

    def _name_at(self, place: float) -> str:
        return f"{self.name}_{place:.0f}"

    def _way_on(self, i: int) -> End:
        return self.nodes[i].ends[1] if i else self._inward[0]

    def _within(self, position: float) -> float:
        return min(max(round(position, 3), self._places[0]), self._places[-1])

    def at(self, position: float, after: bool = True) -> GraphNode:
        """A new node, after or before any that are there. Its ends lead down and up the line."""
        place = self._within(position)
        i = (bisect_right if after else bisect_left)(self._places, place)
        i = min(max(i, 1), len(self._places) - 1)
        distance = round(place - self._places[i - 1], 3)
        self.nodes.insert(i, self.graph.split(self._way_on(i - 1), distance, self._name_at(place)))
        self._places.insert(i, place)
        return self.nodes[i]

    def between(self, one: float, other: float) -> list[End]:
        """The ways up the line that cover a stretch."""
        low, high = sorted(map(self._within, (one, other)))
        for place in (low, high):
            if self._places[bisect_left(self._places, place)] != place:
                self.at(place)
        first, last = bisect_left(self._places, low), bisect_left(self._places, high)
        return [self._way_on(i) for i in range(first, last)]

    def onward(self, position: float, up: bool) -> End:
        """The way from a position, past all that lies there so far."""
        return self.at(position, after=up).ends[up]

    def platform(self, station: str, one: float, other: float) -> None:
        for way in self.between(one, other):
            way.piece.serves(station)

    def signal(self, name: str, position: float, up: bool) -> None:
        self.at(position).ends[not up].signals.append((0.0, name))

    def tip(self, last: bool) -> GraphNode:
        return self.nodes[-last]

    def lead_to(self, node: GraphNode, last: bool) -> End:
        """Join its first or its last end to a node. Returns the way from there onto the line."""
        outward, inward = self.graph.connect(self.tip(last), node).ends
        self.tip(last).allow(self._inward[last], outward)
        return inward


def spread(changes: Mapping[End, Value], leaving_lines: bool = True) -> dict[End, Value]:
    """Each value holds until the next change: on its own line first, then beyond, lowest first."""
    values = dict(changes)

    def flood(sources: Iterable[End], leaves_its_line: bool) -> None:
        for source in sorted(sources, key=values.__getitem__):
            ways = [source]
            for way in ways:
                for onward in way.onward():
                    if onward not in values and (
                        leaves_its_line or onward.piece.line == way.piece.line
                    ):
                        values[onward] = values[source]
                        ways.append(onward)

    flood(changes, False)
    flood(list(values), leaving_lines)
    return values
