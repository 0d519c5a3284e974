"""Lay the tracks of railML 2, whose switches lie along tracks and whose values change at points."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from dsl.importers.account import Account
from dsl.importers.markup import Element, by_id
from dsl.importers.networks.graph import End, Graph, GraphNode, Rank, SourceTrack, spread
from dsl.importers.networks.railml_parts import Stations, lay_signals, limit_branch, own_name
from dsl.words import counted

_PLACEHOLDER = 500.0
"""Kilometres per hour, from which a `vMax` stands for none."""


class Railml2:
    def __init__(self, root: Element, graph: Graph, account: Account) -> None:
        self.root, self.graph, self.account = root, graph, account
        tracks = [track for group in root.all("tracks") for track in group.own("track")]
        for i, track in enumerate(tracks, 1):
            track.attributes.setdefault("id", f"track{i}")
        self.tracks = by_id(tracks)
        self.lines = {name: self._line(name, track) for name, track in self.tracks.items()}

    def _line(self, name: str, track: Element) -> SourceTrack:
        start = track.first("trackBegin").number("pos", 0.0)
        if (end := track.first("trackEnd").number("pos")) < start:
            track.first("trackEnd").refuse("lies before the beginning of its track")
        return SourceTrack(self.graph, name, end - start, start)

    def _each(self, *tags: str) -> Iterator[tuple[SourceTrack, Element, float]]:
        for name, track in self.tracks.items():
            low, high = self.lines[name].span
            for element in track.all(*tags):
                if not self.lines[name].holds(element.number("pos")):
                    element.refuse(f"lies off its track, which runs from {low:g} m to {high:g} m")
                yield self.lines[name], element, element.number("pos")

    def lay(self) -> None:
        for line, element, position in self._each("trainDetector", "trackCircuitBorder"):
            line.at(position).detects(element.get("id") or line.name)
        self._stations()
        self._connections()
        given = [*self._each("gradientChange")]
        up = [change for change in given if change[1].get("dir") != "down"]
        slopes = [(e, line.onward(at, up=bool(up))) for line, e, at in up or given]
        onward = cache(SourceTrack.onward)  # Changes at one place share their way.
        changes = self._each("speedChange")
        speeds = [(e, onward(line, at, e.get("dir") != "down")) for line, e, at in changes]
        self._speeds(speeds)
        rises = {way: change.number("slope") / 1000 for change, way in slopes}
        own = spread(rises, leaving_lines=False)
        for way, gradient in (*spread(rises).items(), *own.items()):
            way.rise(gradient)

    def signal(self) -> None:
        directions = {"up": [True], "down": [False], "both": [True, False]}
        signals = (
            (
                line,
                position,
                own.get("name") or own.get("id") or line.name,
                own.get("type") in ("main", "combined"),
                directions.get(own.get("dir"), []),
            )
            for line, own, position in self._each("signal")
        )
        lay_signals(signals, self.account)

    def _stations(self) -> None:
        places = by_id(self.root.all("ocp"))
        names = {
            key: place.get("name") or place.get("code") or key for key, place in places.items()
        }
        owners: dict[str, set[str]] = defaultdict(set)
        for key, place in places.items():
            for reference in place.all("trackRef"):
                owners[reference.get("ref")].add(names[key])
        stations = Stations()
        stations.known.update(names.values())
        for line, spot, position in self._each("crossSection"):
            if spot.get("ocpRef"):
                station = spot.referred("ocpRef", names, "ocp")
                stations.spot(station, line, position, spot.get("id") or station)
        for line, edge, start in self._each("platformEdge"):
            length, own = edge.number("length", 0.0, least=0), owners[line.name]
            backward = not line.holds(start + length) and edge.get("dir") == "down"
            station = (
                (edge.get("ocpRef") and edge.referred("ocpRef", names, "ocp"))
                or stations.near(line, start + length / 2)
                or (min(own) if len(own) == 1 else own_name(edge.get("name"), edge))
            )
            stations.platform(station, line, start, start + (-length if backward else length))
        stations.finish(self.account)

    def _connections(self) -> None:
        """A connection stands at the end of a track, or for a further leg of a switch."""
        tips: dict[Element, tuple[SourceTrack, bool]] = {}
        for name, track in self.tracks.items():
            for last, tag in enumerate(("trackBegin", "trackEnd")):
                tip, line = track.first(tag), self.lines[name]
                tips.update(dict.fromkeys(tip.own("connection"), (line, bool(last))))
                self._end(tip, line.tip(bool(last)))
        # At one place, tracks join before they part.
        switches = sorted(
            self._each("switch", "crossing"), key=lambda s: not _legs(s[1], "incoming")
        )
        nodes = {s: line.at(at).call(s.text("id"), Rank.JUNCTION) for line, s, at in switches}
        legs = {leg: node for switch, node in nodes.items() for leg in switch.own("connection")}
        known, ways = by_id([*tips, *legs]), dict[Element, End]()
        partners = {one: one.referred("ref", known, "connection") for one in known.values()}
        for one, other in partners.items():
            if other.get("ref") != one.get("id") or other is one:
                one.refuse(f"leads to {other.get('id')}, which does not lead back")
            if one not in ways:
                joints = [legs.get(side) or GraphNode(side.text("id")) for side in (one, other)]
                for side, way in zip((one, other), self.graph.connect(joints[0], joints[1]).ends):
                    ways[side] = way
                    if side in tips:
                        way.node.allow(way, tips[side][0].lead_to(way.node, tips[side][1]))
        for switch, node in nodes.items():
            self._moves(switch, node, ways)
            for leg in switch.own("connection") if switch.tag == "switch" else ():
                if leg.get("maxSpeed") and (branch := tips.get(known[leg.get("ref")])):
                    limit_branch(*branch, leg.number("maxSpeed", least=0) / 3.6)

    def _end(self, tip: Element, node: GraphNode) -> None:
        for mark in tip.own("bufferStop"):
            node.blocks(mark.get("id") or tip.text("id"))
        for mark in tip.own("openEnd", "macroscopicNode"):
            node.call(mark.get("id") or tip.get("id") or node.name, Rank.END)
        if not tip.own("bufferStop", "openEnd", "macroscopicNode", "connection"):
            node.call(tip.get("id") or node.name, Rank.END)
            self.account.assumed.append("a track that ends with no marker ends at a border")

    def _moves(self, switch: Element, node: GraphNode, ways: dict[Element, End]) -> None:
        (down, up), legs = node.ends[:2], switch.own("connection")
        joining, parting = (
            [ways[leg] for leg in _legs(switch, side)] for side in ("incoming", "outgoing")
        )
        kind = switch.get("type")
        if switch.tag == "crossing" and len(legs) == 2:
            node.allow(ways[legs[0]], ways[legs[1]])
            if "SwitchCrossing" not in kind:
                return
            if not kind.startswith("double"):
                self.account.assumed.append("a single slip has its curves on both sides")
        if len(joining) + len(parting) < len(legs):
            switch.refuse("has a connection whose orientation is neither incoming nor outgoing")
        for leg in parting:
            node.allow(down, leg)
        for leg in joining:
            node.allow(leg, up)

    def _speeds(self, changes: list[tuple[Element, End]]) -> None:
        profiles = {profile.get("id") for profile in self.root.all("speedProfile")}
        tables = {table.get("id"): table for table in self.root.all("infraAttributes")}
        layers: dict[tuple[str, bool], dict[End, tuple[float, bool]]] = defaultdict(dict)
        dangling: list[Element] = []
        for change, way in changes:
            reference, direction = change.get("profileRef"), change.get("dir")
            listed = [*tables[reference].all("speed")] if reference in tables else []
            dangling += [change] * bool(
                reference and reference not in profiles and reference not in tables
            )
            speed = min(map(_speed, listed or [change]))
            layer = reference if reference in profiles else change.get("trainCategory")
            # One with no direction lasts up the line, and holds both ways there.
            own, value = (
                layers[layer, direction == "down"],
                (speed, direction not in ("up", "down")),
            )
            own[way] = min(value, own.get(way, value))
            if listed[1:] or len({name for name, _ in layers}) > 1:
                self.account.assumed.append(
                    "of several speed profiles, the lowest holds for all trains"
                )
        if dangling:
            others = f", and so do {counted(len(dangling) - 1, 'other')}" * bool(dangling[1:])
            cause = f"has a profileRef that points to nothing{others}: its own vMax is used"
            self.account.warnings.append(replace(dangling[0].diagnostic(cause), severity="warning"))
        for layer_changes in layers.values():
            for way, (speed, both) in spread(layer_changes).items():
                way.limit(speed, both)
        if not any(change.get("dir") == "down" for change, _ in changes):
            for piece in self.graph.pieces:
                piece.ends[0].limit(min(end.speed for end in piece.ends), both=True)


def _legs(switch: Element, orientation: str) -> list[Element]:
    return [leg for leg in switch.own("connection") if leg.get("orientation") == orientation]


def _speed(change: Element) -> float:
    kmh = 0.0 if change.get("vMax") in ("end", "") else change.number("vMax", least=-1)
    return kmh / 3.6 if 0 < kmh < _PLACEHOLDER else math.inf
