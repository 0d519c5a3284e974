"""Turn the railway of an OpenStreetMap extract into a network."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise

from dsl.files import PathLike, refuse
from dsl.importers.account import Account, some
from dsl.importers.earth import Place, bearing, distance
from dsl.importers.networks.between import keep_between
from dsl.importers.networks.builder import lay_platforms, network_of, tidy
from dsl.importers.networks.graph import End, Graph, GraphNode
from dsl.importers.networks.osm_files import Map, Tags, read_map
from dsl.importers.networks.osm_stations import place_stations
from dsl.importers.writing import WrittenNetwork
from dsl.words import counted, number

ATTRIBUTION = "data © OpenStreetMap contributors, under the ODbL 1.0 (openstreetmap.org/copyright)"
_MAIN_SPEED, _SERVICE_SPEED = 100, 40
"""Kilometres per hour, where a way has no `maxspeed`."""
_SHARPEST_TURN, _WIDEST_SLIP = 90.0, 20.0
"""Degrees."""
_CLEARANCE, _SHORTEST_LEG = 30.0, 20.0
"""Metres from a junction to its detectors, and the shortest track between two that gets one."""
_DIRECTIONS = {"forward": [True], "backward": [False], "both": [True, False]}
_BLOCK_MARKER = re.compile(r"(?i)ne14|blockkennzeichen|etcs|stop_marker|nf\b")


def read_osm(
    path: PathLike,
    account: Account,
    between: tuple[str, str] | None,
    signals: bool,
    report: Callable[[str], None],
) -> WrittenNetwork:
    found = read_map(path, report)
    report("laying the tracks")
    reader = _Reader(found, account)
    if not (graph := reader.graph).pieces:
        refuse(path, "has no track: no way with railway=rail, or none of their nodes")
    if signals:
        reader.signal()
    reader.lay()
    account.read.append(ATTRIBUTION)
    if found.others:
        kinds = some([kind for kind, _ in found.others.most_common()], 4)
        account.left_out.append(f"{counted(found.others.total(), 'way')} tagged {kinds}")
    account.left_out.append("gradients, which OpenStreetMap does not give")
    tidy(graph)
    lay_platforms(graph, account)
    if between:
        keep_between(graph, between, account)
        tidy(graph)
    _protect_junctions(graph)
    account.assumed.append(
        f"detectors at main signals and block markers, and {_CLEARANCE:.0f} m from each junction"
    )
    return network_of(graph, account)


class _Reader:
    def __init__(self, found: Map, account: Account) -> None:
        self.map, self.account, self.graph = found, account, Graph()
        self.nodes: dict[int, GraphNode] = {}
        self.numbers: dict[GraphNode, int] = {}
        self.way_tags: dict[End, Tags] = {}
        self.clipped: set[int] = set()
        """The nodes at which a way leaves the extract."""
        drawn, unknown = set[frozenset[int]](), 0.0
        for nodes, tags in found.ways.values():
            speeds = [_speed(tags, direction) for direction in ("forward", "backward")]
            assumed = (_SERVICE_SPEED if "service" in tags else _MAIN_SPEED) / 3.6
            for pair in pairwise(nodes):
                if not all(key in found.places for key in pair):
                    self.clipped.update(pair)
                elif frozenset(pair) not in drawn and pair[0] != pair[1]:
                    drawn.add(frozenset(pair))
                    length = round(distance(*map(found.places.__getitem__, pair)), 2)
                    piece = self.graph.connect(self._node(pair[0]), self._node(pair[1]), length)
                    for end, own, other in zip(piece.ends, speeds, speeds[::-1]):
                        end.speed, self.way_tags[end] = own or other or assumed, tags
                    unknown += length * (not any(speeds))
        if unknown:
            account.assumed.append(
                f"{_MAIN_SPEED} km/h on the file's {number(unknown / 1000, 1)} km with no maxspeed,"
                f" or {_SERVICE_SPEED} km/h in sidings, yards and crossovers"
            )
        if missing := self.clipped - found.places.keys():
            account.left_out.append(f"{counted(len(missing), 'node')} that the extract has cut off")

    def _node(self, key: int) -> GraphNode:
        if key not in self.nodes:
            self.nodes[key] = GraphNode(f"n{key}".replace("-", "_"))
            self.numbers[self.nodes[key]] = key
        return self.nodes[key]

    def lay(self) -> None:
        for key, node in self.nodes.items():
            tags = self.map.tags.get(key, {})
            for one, other in self._moves(node, tags):
                node.allow(one, other)
            if tags.get("railway") == "buffer_stop" and len(node.ends) <= 2:
                node.blocks(node.name)
            elif len(node.ends) == 1:
                node.buffer = "service" in self.way_tags[node.ends[0]] and key not in self.clipped
            elif len(node.ends) == 2 and (_detects(tags) or not node.moves):
                node.detects(node.name)
        self.account.assumed.append("every track is two-way, and a main line ends at a border")
        place_stations(self.map, self.graph, self.nodes, self.account)

    def signal(self) -> None:
        """The direction of a signal is that of its way, so it needs ways that agree."""
        undirected = []
        for key, node in self.nodes.items():
            if not _ends_an_authority(tags := self.map.tags.get(key, {})):
                continue
            # Of the ends of a piece, the second is the one that a train reaches going forward.
            ends = {end is end.piece.ends[1]: end for end in node.ends}
            directions = _DIRECTIONS.get(tags.get("railway:signal:direction", ""), [])
            if not directions or len(ends) < len(node.ends):
                undirected.append(node.name)
                continue
            for forward in directions:
                end = ends.get(forward) or ends[not forward].far
                back = end.piece.length * (end.node is not node)
                end.signals.append((back, tags.get("ref") or node.name))
        if undirected:
            self.account.left_out.append(f"signals with no clear direction: {some(undirected)}")

    def _place(self, node: GraphNode) -> Place:
        return self.map.places[self.numbers[node]]

    def _bearing(self, way: End) -> float:
        """Nodes that lie on top of each other give none."""
        start = self._place(way.node)
        for _ in range(5):
            others = [end for end in way.far.node.ends if end is not way.far]
            if self._place(way.far.node) != start or not others:
                break
            way = others[0]
        return bearing(start, self._place(way.far.node))

    def _moves(self, node: GraphNode, tags: Tags) -> list[tuple[End, End]]:
        """The straightest first."""
        bearings = {end: self._bearing(end) for end in node.ends}
        turns = {
            (a, b): abs((bearings[a] - bearings[b]) % 360 - 180)
            for a, b in combinations(node.ends, 2)
            if len(node.ends) == 2 or _same_gauge(self.way_tags[a], self.way_tags[b])
        }
        moves = sorted((m for m in turns if turns[m] <= _SHARPEST_TURN), key=turns.__getitem__)
        pairs = [(a, b) for a, b in combinations(moves, 2) if not {*a} & {*b}]
        if len(node.ends) != 4 or not pairs:
            return moves
        # Of the two ways to pair the legs, the tracks that cross take the one that turns least.
        straight = min(pairs, key=lambda pair: turns[pair[0]] + turns[pair[1]])
        curves = [move for move in moves if move not in straight]
        if tags.get("railway") == "railway_crossing" and "railway:switch" not in tags:
            return list(straight)
        if tags.get("railway") != "switch" and curves:
            curves = [move for move in curves if turns[move] <= _WIDEST_SLIP]
            self.account.assumed.append(
                f"tracks that cross at under {_WIDEST_SLIP:.0f}° with no tag form a slip"
            )
        if tags.get("railway:switch") == "single_slip":
            self.account.assumed.append("a single slip has its curves on both sides")
        return [*straight, *curves]


def _speed(tags: Tags, direction: str) -> float | None:
    """Of a list of values, the lowest."""
    for key in (f"maxspeed:{direction}", "maxspeed"):
        values = re.findall(r"(\d{1,3}(?:\.\d+)?)\s*(mph)?", tags.get(key, ""))
        if speeds := [
            float(digits) * (0.44704 if mph else 1 / 3.6)
            for digits, mph in values
            if float(digits) >= 1
        ]:
            return min(speeds)
    return None


def _same_gauge(one: Tags, other: Tags) -> bool:
    gauges = [set(re.findall(r"\d+", tags.get("gauge", ""))) for tags in (one, other)]
    return not all(gauges) or bool(gauges[0] & gauges[1])


def _detects(tags: Tags) -> bool:
    return tags.get("railway") in ("vacancy_detection", "axle_counter") or _ends_an_authority(tags)


def _ends_an_authority(tags: Tags) -> bool:
    main = any(tags.get(f"railway:signal:{kind}", "no") != "no" for kind in ("main", "combined"))
    return main or bool(_BLOCK_MARKER.search(tags.get("railway:signal:train_protection", "")))


def _protect_junctions(graph: Graph) -> None:
    """A detector on each leg, unless one is near. A short track between two gets one halfway."""
    for junction in [node for node in graph.nodes if len(node.ends) > 2]:
        for leg in junction.ends:
            ways = list(_plain_track(leg))
            length, last = sum(way.piece.length for way in ways), ways[-1].far.node
            shared = len(last.ends) > 2
            if length < (_SHORTEST_LEG if shared else 2 * _CLEARANCE):
                continue
            left = length / 2 if shared and length < 3 * _CLEARANCE else _CLEARANCE
            for way in ways:
                if abs(left - way.piece.length) < 1:
                    way.far.node.detector = True
                elif left < way.piece.length:
                    graph.split(way, round(left, 2), f"{junction.name}_d").detector = True
                if (left := left - way.piece.length) < 1 or way.far.node.detector:
                    break


def _plain_track(way: End) -> Iterator[End]:
    """Up to the next detector, junction or end."""
    yield way
    while way.far.node.plain and not way.far.node.detector:
        yield (way := next(way.onward()))
