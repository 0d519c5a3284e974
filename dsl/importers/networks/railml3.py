"""Lay the tracks of railML 3: net elements, the relations of their ends, and things on them."""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from dsl.importers.account import Account
from dsl.importers.markup import Element, by_id
from dsl.importers.networks.graph import End, Graph, GraphNode, Rank, SourceTrack
from dsl.importers.networks.railml_parts import Stations, lay_signals, limit_branch, own_name

Tip = tuple[SourceTrack, bool]
"""A line, and whether its last end is meant."""

_MAIN = "main", "entry", "exit", "intermediate", "block", "group", "junction", "blockInterface"
_DIRECTIONS = {"normal": [True], "reverse": [False], "both": [True, False]}


class Railml3:
    def __init__(self, root: Element, graph: Graph, account: Account) -> None:
        self.root, self.graph, self.account = root, graph, account
        self.elements = by_id(root.all("netElement"))
        levels = (level for level in root.all("level") if level.get("descriptionLevel") == "Micro")
        micro = {
            resource.get("ref") for level in levels for resource in level.own("networkResource")
        }
        tracks = {
            name: element
            for name, element in self.elements.items()
            if not element.own("elementCollectionOrdered", "elementCollectionUnordered")
            if name in micro or not micro
        }
        given = {name for name, element in tracks.items() if element.get("length")}
        related = [
            {end.get("ref") for end in relation.children} for relation in root.all("netRelation")
        ]
        known = given.union(micro, *(pair for pair in related if pair & given)) if given else tracks
        self.lines: dict[str, SourceTrack] = {}
        for name, element in tracks.items():
            if name in given:
                self.lines[name] = SourceTrack(graph, name, element.number("length", least=0))
            elif name in known and (marks := next(iter(_mileage(element).values()), []))[1:]:
                self.lines[name] = SourceTrack(graph, name, abs(marks[-1][1] - marks[0][1]))
                account.assumed.append("a netElement with no length is as long as its mileage")
            elif name in known:
                account.left_out.append("netElements with neither length nor mileage")

    def _line(self, element: Element, key: str) -> SourceTrack | None:
        """None for an element that stands for a whole line or station."""
        element.referred(key, self.elements, "netElement")
        return self.lines.get(element.get(key))

    def _position(self, place: Element, line: SourceTrack, side: str) -> float:
        """From metres, a share or a mileage. A stretch with none of them is the whole element."""
        length, measures = line.span[1], place.own(f"linearCoordinate{side}")
        if place.get(f"pos{side}"):
            position = place.number(f"pos{side}")
        elif place.get(f"intrinsicCoord{side}") or not measures:
            default = {"Begin": 0.0, "End": 1.0}.get(side)
            position = length * place.number(f"intrinsicCoord{side}", default)
        else:
            position = length * _share_at(measures[0], self.elements[line.name])
        if not line.holds(position):
            place.refuse(f"lies off {line.name}, which is {length:g} m long")
        return position

    def _spots(self, thing: Element) -> Iterator[tuple[SourceTrack, float]]:
        for spot in thing.own("spotLocation"):
            if line := self._line(spot, "netElementRef"):
                yield line, self._position(spot, line, "")

    def _stretches(self, thing: Element) -> Iterator[tuple[SourceTrack, float, float, str]]:
        """Each runs from one position to the other, and applies in a direction."""
        for location in thing.own("linearLocation"):
            for part in location.own("associatedNetElement"):
                if line := self._line(part, "netElementRef"):
                    start, end = (self._position(part, line, side) for side in ("Begin", "End"))
                    against = part.get("keepsOrientation") in ("false", "0") or end < start
                    start, end = sorted((start, end), reverse=against)
                    yield line, start, end, location.get("applicationDirection")

    def _ways(self, thing: Element) -> Iterator[tuple[End, str]]:
        for line, start, end, direction in self._stretches(thing):
            yield from ((w if start < end else w.far, direction) for w in line.between(start, end))

    def lay(self) -> None:
        self._points()
        self._stations()
        for curve in self.root.all("gradientCurve"):
            for way, _ in self._ways(curve):
                way.rise(curve.number("gradient", 0.0) / 1000)
        sections = [s for s in self.root.all("speedSection") if s.number("maxSpeed", 0.0, least=0)]
        for section in sections:
            for way, direction in self._ways(section):
                both = direction not in ("normal", "reverse")
                (way.far if direction == "reverse" else way).limit(
                    section.number("maxSpeed") / 3.6, both
                )
        if len({valid.get("ref") for s in sections for valid in s.own("validForSpeedProfile")}) > 1:
            self.account.assumed.append(
                "of several speed profiles, the lowest holds for all trains"
            )
        self._relations()

    def _points(self) -> None:
        for detector in self.root.all("trainDetectionElement"):
            if not detector.get("type").lower().endswith("clearancepoint"):
                ends = [(line, at) for line, *both, _ in self._stretches(detector) for at in both]
                for line, position in [*self._spots(detector)] or ends[:1] + ends[-1:]:
                    line.at(position).detects(detector.text("id"))
        for stop in self.root.all("bufferStop"):
            for line, position in self._spots(stop):
                line.at(position).blocks(stop.text("id"))
        for border in self.root.all("border"):
            for line, position in (
                self._spots(border) if border.get("isOpenEnd") in ("true", "1") else ()
            ):
                line.at(position).call(border.text("id"), Rank.END)
        switches = sorted(
            self.root.all("switchIS", "crossing"), key=lambda s: bool(s.get("belongsToParent"))
        )
        for switch in switches:
            name = switch.get("belongsToParent") or switch.text("id")
            for line, position in self._spots(switch):
                line.tip(2 * position > line.span[1]).call(name, Rank.JUNCTION)

    def signal(self) -> None:
        """What a signal is for may be said of it in the interlocking."""
        functions = {
            target.get("ref"): logic.get("function")
            for logic in self.root.all("signalIL")
            for target in logic.own("refersTo")
        }

        def is_main(signal: Element) -> bool:
            if function := functions.get(signal.get("id")):
                return function in _MAIN
            return bool(signal.own("isTrainMovementSignal", "isEtcsSignal"))

        signals = (
            (
                line,
                self._position(spot, line, ""),
                _name(signal),
                is_main(signal),
                _DIRECTIONS.get(spot.get("applicationDirection"), []),
            )
            for signal in self.root.all("signalIS")
            for spot in signal.own("spotLocation")
            if (line := self._line(spot, "netElementRef"))
        )
        lay_signals(signals, self.account)

    def _stations(self) -> None:
        platforms = by_id(self.root.all("platform", "platformEdge"))
        owners: dict[Element, str] = {}
        stations = Stations()
        for place in self.root.all("operationalPoint"):
            stations.known.add(station := _name(place))
            for owned in place.all("ownsPlatform", "ownsInfrastructureElement"):
                if owned.tag == "ownsPlatform" or owned.get("ref") in platforms:
                    owners[owned.referred("ref", platforms, "platform")] = station
            for line, position in self._spots(place):
                stations.spot(station, line, position, f"{place.text('id')}_{line.name}")
        for platform in platforms.values():
            parent = platforms.get(
                platform.get("belongsToParent") or platform.get("belongsToPlatform")
            )
            if owner := owners.get(platform) or owners.get(parent or platform):
                owners[platform] = owner
                edges = platform.own("ownsPlatformEdge")
                owners.update((e.referred("ref", platforms, "platformEdge"), owner) for e in edges)
        for platform in platforms.values():
            for line, start, end, _ in self._stretches(platform):
                station = owners.get(platform) or stations.near(line, (start + end) / 2)
                stations.platform(station or own_name(_name(platform), platform), line, start, end)
        stations.finish(self.account)

    def _relations(self) -> None:
        relations: dict[str, tuple[Tip, Tip, str]] = {}
        touching: dict[Tip, list[Tip]] = defaultdict(list)
        for relation in self.root.all("netRelation"):
            one, other = (self._line(relation.first(f"element{side}"), "ref") for side in "AB")
            if one and other:
                a, b = (
                    (one, relation.number("positionOnA") > 0),
                    (other, relation.number("positionOnB") > 0),
                )
                relations[relation.text("id")] = a, b, relation.get("navigability") or "Both"
                touching[a].append(b)
                touching[b].append(a)
        ways: dict[Tip, End] = {}
        for first in touching:
            group, node = [first], GraphNode(first[0].tip(first[1]).name)
            for tip in group:
                if tip not in ways:
                    ways[tip] = tip[0].lead_to(node, tip[1])
                    group += touching[tip]
        for a, b, navigability in relations.values():
            if navigability in ("Both", "AB"):
                ways[a].node.allow(ways[a], ways[b], back=navigability == "Both")
            elif navigability == "BA":
                ways[a].node.allow(ways[b], ways[a], back=False)
        for switch in self.root.all("switchIS"):
            for branch in switch.own(f"{switch.get('branchCourse')}Branch"):
                toes = {line for line, _ in self._spots(switch)}
                relation_of = relations.get(branch.get("netRelationRef"))
                for line, last in relation_of[:2] if relation_of else ():
                    if toes and line not in toes:
                        limit_branch(
                            line, last, branch.number("branchingSpeed", 0.0, least=0) / 3.6
                        )


def _mileage(element: Element) -> dict[str, list[tuple[float, float]]]:
    """For each positioning system: shares of the element's length, each with its measure."""
    marks: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for point in element.all("intrinsicCoordinate"):
        for mark in point.own("linearCoordinate"):
            share, system = point.number("intrinsicCoord"), mark.get("positioningSystemRef")
            insort(marks[system], (share, mark.number("measure")))
    return marks


def _share_at(coordinate: Element, element: Element) -> float:
    measure = coordinate.number("measure")
    for (a, low), (b, high) in pairwise(_mileage(element)[coordinate.get("positioningSystemRef")]):
        if min(low, high) - 1 <= measure <= max(low, high) + 1 and low != high:
            return a + (b - a) * (measure - low) / (high - low)
    coordinate.refuse(f"has a measure that is not on {element.get('id')}")


def _name(thing: Element) -> str:
    return next(
        (name.get("name") for name in thing.own("name") if name.get("name")), thing.text("id")
    )
