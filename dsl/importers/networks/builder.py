"""From a graph to a legal network that a person can read: one builder for every format."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from dsl.importers.account import Account, UniqueNames
from dsl.importers.networks.graph import End, Graph, GraphNode
from dsl.importers.writing import WrittenNetwork
from dsl.model import Edge, Limit, Signal, Track, Vertex
from dsl.values import SMALLEST
from dsl.words import counted, number

PLATFORM, SHORTEST_PLATFORM = 420.0, 200.0
"""Metres, for a stop that has no platform. Only for the shortest does one run over switches."""
_CLOSE = 5.0
"""Metres. An assumed platform ends at a vertex that is this near."""


def tidy(graph: Graph) -> None:
    """Leave no piece without length, and no node at which nothing changes."""
    for detectors in (False, True):
        for piece in [piece for piece in graph.pieces if piece.length < SMALLEST]:
            one, other = (end.node for end in piece.ends)
            # A detector at a switch lies on one leg, and does not divide the switch itself.
            plain = detectors and max(len(one.ends), len(other.ends)) <= 2
            alone = len(one.ends) == len(other.ends) == 1
            if one is not other and (plain or not (one.detector or other.detector)) and not alone:
                graph.contract(piece)
    for piece in graph.pieces:
        piece.length = max(piece.length, SMALLEST)
    for node in graph.nodes:
        if node.plain and not node.rank and not node.detector and _alike(*node.ends):
            graph.dissolve(node)


def _alike(one: End, other: End) -> bool:
    return (
        one.piece is not other.piece
        and {*one.piece.stations} == {*other.piece.stations}
        and (one.speed, one.far.speed, one.gradient)
        == (other.far.speed, other.speed, other.far.gradient)
    )


def lay_platforms(graph: Graph, account: Account) -> None:
    """Round each stop, on the plain track, as evenly as that allows."""
    stops = [(station, node) for node in graph.nodes for station in node.stations]
    if stops:
        account.assumed.append(f"a platform of up to {PLATFORM:.0f} m round each stopping point")
    for station, node in stops:
        sides = list(node.moves[0]) if node.moves else node.ends[:1]
        room = [sum(way.piece.length for way in _ahead(side, PLATFORM, False)) for side in sides]
        room += [0.0] * (2 - len(room))
        lengths = [
            min(own, max(PLATFORM / 2, PLATFORM - other)) for own, other in (room, room[::-1])
        ]
        short = SHORTEST_PLATFORM - sum(lengths)
        for side, length in zip(sides, lengths):
            wanted = length + short + _CLOSE if short > 0 else length
            short -= _mark(graph, station, [*_ahead(side, wanted, short > 0)], wanted) - length


def _ahead(way: End, length: float, over_switches: bool) -> Iterator[End]:
    """The straightest ways on, until they cover a length."""
    seen: set[End] = set()
    onward: End | None = way
    while onward and length > SMALLEST and onward not in seen:
        yield onward
        seen.add(onward)
        length -= onward.piece.length
        onward = next(onward.onward(), None) if over_switches or onward.far.node.plain else None


def _mark(graph: Graph, station: str, ways: list[End], length: float) -> float:
    """Returns the metres that became platform."""
    done = 0.0
    for way in ways:
        if way.piece.length > (left := round(length - done, 1)) + _CLOSE:
            graph.split(way, max(left, 1.0), f"{ways[0].node.name}_p")
        way.piece.serves(station)
        done += way.piece.length
    return done


def network_of(graph: Graph, account: Account) -> WrittenNetwork:
    """The graph must be tidy."""
    _part_parallels(graph)
    unique, signal_names, nodes = UniqueNames(), UniqueNames(), graph.nodes
    names = {node: unique.take(node.name) for node in sorted(nodes, key=lambda node: -node.rank)}
    network, stations = WrittenNetwork(), defaultdict[str, list[Edge]](list)
    for node in nodes:
        border = len(node.ends) == 1 and not node.buffer
        separates = node.detector or len(node.ends) == 1
        throw = node.throw * (len(node.ends) > 2)
        network.vertices.append(
            Vertex(names[node], "ttd" if separates else None, border, 0.0, throw)
        )
        network.moves[names[node]] = {(names[a.far.node], names[b.far.node]) for a, b in node.moves}
    for way in _in_order(graph):
        edge = names[way.node], names[way.far.node]
        speed = max(way.speed, way.far.speed)
        network.tracks.append(Track(*edge, way.piece.length, speed=speed, gradient=way.gradient))
        for own, direction in ((way.speed, edge), (way.far.speed, edge[::-1])):
            network.limits += [Limit(frozenset([direction]), own)] * (own < speed)
        for end, direction in ((way.far, edge), (way, edge[::-1])):
            for back, name in sorted(end.signals, reverse=True):
                at = round(max(way.piece.length - back, 0.0), 3)
                network.signals.append(Signal(direction, at, name=signal_names.take(name)))
        for station in way.piece.stations:
            stations[station] += [edge, edge[::-1]]
    network.stations.update(stations)
    _tell(network, Counter(min(len(node.ends), 3) for node in nodes)[3], account)
    return network


def _part_parallels(graph: Graph) -> None:
    """At most one track may join two vertices, and none a vertex to itself."""
    joined: set[frozenset[GraphNode]] = set()
    pieces = list(graph.pieces)
    for piece in pieces:
        way = piece.ends[0]
        if (pair := frozenset((way.node, way.far.node))) in joined or len(pair) == 1:
            piece.length = max(piece.length, 2 * SMALLEST)
            middle = graph.split(
                way, round(piece.length / 2, 3), f"{piece.line or way.node.name}_mid"
            )
            pieces += [end.piece for end in middle.ends]
        else:
            joined.add(pair)


def _in_order(graph: Graph) -> Iterator[End]:
    """Each piece once, so that tracks which follow each other stand together."""
    left = dict(graph.pieces)
    tips = [node.ends[0] for node in graph.nodes if len(node.ends) == 1]
    stack = [*(piece.ends[0] for piece in reversed(left)), *tips[::-1]]
    while stack:
        if (way := stack.pop()).piece in left:
            del left[way.piece]
            yield way
            stack += [*way.far.node.ends, *[*way.onward()][::-1]]


def _tell(network: WrittenNetwork, junctions: int, account: Account) -> None:
    length = sum(track.length for track in network.tracks)
    borders = sum(vertex.border for vertex in network.vertices)
    account.read.insert(
        0,
        f"{number(length / 1000)} km of track, with {counted(junctions, 'junction')},"
        f" {counted(len(network.stations), 'station')} and {counted(borders, 'border')}",
    )
    if free := sum(track.length for track in network.tracks if track.speed == math.inf):
        account.assumed.append(f"no speed limit on the {number(free / 1000)} km that have none")


def built(graph: Graph, account: Account) -> WrittenNetwork:
    """For a source that has its own detectors."""
    tidy(graph)
    lay_platforms(graph, account)
    return network_of(graph, account)
