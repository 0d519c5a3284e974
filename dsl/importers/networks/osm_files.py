"""The railway in an OpenStreetMap file: PBF, XML or Overpass JSON."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dsl.files import Field, PathLike, check_size, read_head, read_json, refuse
from dsl.importers.earth import Place
from dsl.importers.markup import Element, read_xml

Tags = dict[str, str]

MOST_PBF_BYTES = 2**30
_KEYS = ("railway", "public_transport")
_EVERY = 20_000


@dataclass
class Map:
    ways: dict[int, tuple[list[int], Tags]] = field(default_factory=dict)
    """Those with `railway=rail`."""
    places: dict[int, Place] = field(default_factory=dict)
    tags: dict[int, Tags] = field(default_factory=dict)
    """Of the nodes that concern a railway."""
    others: Counter[str] = field(default_factory=Counter)
    """The other ways, by their `railway`."""

    def node(self, number: int, place: Place, tags: Tags) -> None:
        self.places[number] = place
        if any(key in tags for key in _KEYS):
            self.tags[number] = tags

    def way(self, number: int, nodes: list[int], tags: Tags) -> None:
        if tags.get("railway") == "rail" and tags.get("area") != "yes":
            self.ways[number] = nodes, tags
        elif "railway" in tags:
            self.others[tags["railway"]] += 1


def read_map(path: PathLike, report: Callable[[str], None]) -> Map:
    head = read_head(path, 4096)
    if b"OSMHeader" in head[:32]:
        check_size(path, os.path.getsize(path), MOST_PBF_BYTES)
        return _pbf(path, report)
    if head.startswith((b"\x1f\x8b", b"BZh", b"PK\3\4")):
        refuse(path, "is an archive: unpack it first")
    first = head.translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()[:1]
    if first not in (b"{", b"<"):
        refuse(path, "is not OpenStreetMap as PBF, XML or Overpass JSON" if first else "is empty")
    return _overpass(read_json(path)) if first == b"{" else _xml(path, report)


def _pbf(path: PathLike, report: Callable[[str], None]) -> Map:
    import osmium

    found = Map()
    try:
        objects: Any = osmium.FileProcessor(
            osmium.io.File(os.fspath(path), "pbf"), osmium.osm.NODE | osmium.osm.WAY
        )
        for count, thing in enumerate(
            objects.with_locations().with_filter(osmium.filter.KeyFilter(*_KEYS))
        ):
            if thing.is_node() and thing.location.valid():
                found.node(thing.id, (thing.lat, thing.lon), dict(thing.tags))
            elif thing.is_way():
                found.way(thing.id, [node.ref for node in thing.nodes], dict(thing.tags))
                known = (n for n in thing.nodes if thing.id in found.ways and n.location.valid())
                found.places.update((node.ref, (node.lat, node.lon)) for node in known)
            if not count % _EVERY:
                report(f"{len(found.ways)} ways of track read")
    except (RuntimeError, UnicodeError) as error:
        refuse(path, f"is not a whole PBF file: {error}")
    return found


def _xml(path: PathLike, report: Callable[[str], None]) -> Map:
    found = Map()

    def number(element: Element, key: str) -> int:
        try:
            return int(element.attributes[key])
        except (KeyError, ValueError):
            element.refuse(f"must have a whole number as its {key}")

    def place(element: Element) -> Place:
        return element.number("lat", least=-90), element.number("lon", least=-180)

    def take(element: Element) -> bool:
        given = element.attributes
        if given.get("action") == "delete" or given.get("visible") == "false":
            return True
        tags = {
            tag.attributes.get("k", ""): tag.attributes.get("v", "") for tag in element.own("tag")
        }
        if element.tag == "node":
            found.node(number(element, "id"), place(element), tags)
            if not len(found.places) % _EVERY:
                report(f"{len(found.places)} nodes read")
        elif element.tag == "way":
            nodes = element.own("nd")
            found.way(number(element, "id"), [number(node, "ref") for node in nodes], tags)
            found.places.update(
                (number(n, "ref"), place(n)) for n in nodes if "lat" in n.attributes
            )
        return True

    if (root := read_xml(path, take)).tag != "osm":
        refuse(path, f"is not OpenStreetMap: its root is <{root.tag}>")
    return found


def _overpass(document: Field) -> Map:
    def place(point: Field) -> Place:
        return point["lat"].amount(least=-90), point["lon"].amount(least=-180)

    def value(tag: Field) -> str:
        values = tag.value if isinstance(tag.value, list) else [tag.value]
        return ";".join(f"{item:g}" if isinstance(item, float) else str(item) for item in values)

    if not document["elements"]:
        geojson = document["features"]
        document.refuse(
            "is GeoJSON: export Overpass's raw data" if geojson else "has no `elements`"
        )
    if "error" in str(remark := document["remark"].value):
        document["remark"].refuse(f"says that the query did not finish: {str(remark)[:100]}")
    found = Map()
    for element in document["elements"].items():
        tags = {key: value(tag) for key, tag in element["tags"].entries().items()}
        if element["type"].value == "node":
            found.node(int(element["id"].number()), place(element), tags)
        elif element["type"].value == "way":
            nodes = [int(node.number()) for node in element["nodes"].items()]
            found.way(int(element["id"].number()), nodes, tags)
            points = zip(nodes, element["geometry"].items())
            found.places.update((node, place(point)) for node, point in points if point)
    return found
