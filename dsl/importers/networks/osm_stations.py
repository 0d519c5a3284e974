"""Where the trains of an OpenStreetMap extract stop."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product

from dsl.importers.account import Account, clean, some
from dsl.importers.earth import Place, bearing, distance
from dsl.importers.networks.graph import End, Graph, GraphNode
from dsl.importers.networks.osm_files import Map, Tags

_SAME_STATION, _NAMING = 3000.0, 500.0
"""Metres between two stops of one station, and from a stop with no name to its station's node."""
_BESIDE = 40.0
"""Metres from the node of a station with no stops to the tracks that count as its own."""
_CELL = 0.01
"""Degrees."""


def place_stations(
    found: Map, graph: Graph, nodes: Mapping[int, GraphNode], account: Account
) -> None:
    served = {key: tags for key, tags in found.tags.items() if _serves_trains(tags)}
    names = {key: name for key, tags in served.items() if (name := clean(tags.get("name", "")))}
    off_track = [key for key in names if key not in nodes]
    buildings = [key for key in off_track if served[key].get("railway") in ("station", "halt")]
    stations = _Stations()
    for key in (key for key in served if key in nodes):
        place = found.places[key]
        near = ((distance(place, found.places[other]), names[other]) for other in buildings)
        gap, name = (0.0, names[key]) if key in names else min(near, default=(_NAMING, ""))
        if gap < _NAMING:
            nodes[key].halts(nodes[key].name, stations.called(name, place))

    lonely = [key for key in buildings if not stations.has_one_near(found.places[key])]
    tracks = _Tracks(
        graph, {node: found.places[key] for key, node in nodes.items()} if lonely else {}
    )
    lost = []
    for key in lonely:
        if not (spots := [*tracks.abreast_of(found.places[key])]):
            lost.append(names[key])
        for way, metres in spots:
            node = graph.split(way, min(round(metres, 2), way.piece.length), f"n{key}")
            node.halts(node.name, stations.called(names[key], found.places[key]))
            account.assumed.append(
                f"a station with no stop node has the tracks within {_BESIDE:.0f} m"
            )
    if lost:
        account.left_out.append(f"stations with no stop node on these tracks: {some(sorted(lost))}")


class _Stations:
    def __init__(self) -> None:
        self._places: dict[str, list[Place]] = defaultdict(list)
        self._stops: dict[tuple[int, int], list[Place]] = defaultdict(list)

    def called(self, name: str, place: Place) -> str:
        """A second station of the same name gets a number."""
        own = self._places[name]
        near = (i for i, first in enumerate(own) if distance(first, place) < _SAME_STATION)
        if (i := next(near, len(own))) == len(own):
            own.append(place)
        self._stops[_cell(place)].append(place)
        return f"{name} {i + 1}" if i else name

    def has_one_near(self, place: Place) -> bool:
        stops = (stop for cell in _around(place) for stop in self._stops.get(cell, ()))
        return any(distance(place, stop) < _NAMING for stop in stops)


class _Tracks:
    def __init__(self, graph: Graph, places: Mapping[GraphNode, Place]) -> None:
        self._ways: dict[tuple[int, int], list[tuple[End, Place, Place]]] = defaultdict(list)
        for way in (piece.ends[0] for piece in graph.pieces if places):
            start, end = places[way.node], places[way.far.node]
            middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
            for cell in dict.fromkeys(map(_cell, (start, middle, end))):
                self._ways[cell].append((way, start, end))

    def abreast_of(self, place: Place) -> Iterator[tuple[End, float]]:
        """Each track that passes close by, and how far along it that is."""
        for way, start, end in dict.fromkeys(
            w for cell in _around(place) for w in self._ways.get(cell, ())
        ):
            angle, reach = (
                math.radians(bearing(start, place) - bearing(start, end)),
                distance(start, place),
            )
            along, across = reach * math.cos(angle), reach * math.sin(angle)
            if 0 <= along < way.piece.length and abs(across) < _BESIDE:
                yield way, along


def _cell(place: Place) -> tuple[int, int]:
    return round(place[0] / _CELL), round(place[1] / _CELL)


def _around(place: Place) -> Iterator[tuple[int, int]]:
    row, column = _cell(place)
    return product(range(row - 1, row + 2), range(column - 2, column + 3))


def _serves_trains(tags: Tags) -> bool:
    """A bus may stop on a level crossing."""
    if tags.get("railway") in ("stop", "halt", "station"):
        return tags.get("station") not in ("subway", "light_rail", "miniature", "funicular")
    on_rails = any(tags.get(mode) == "yes" for mode in ("train", "tram", "light_rail"))
    by_road = any(tags.get(mode) == "yes" for mode in ("bus", "trolleybus"))
    return tags.get("public_transport") == "stop_position" and (on_rails or not by_road)
