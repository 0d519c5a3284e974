"""Resolve and check the network: tracks, borders, junctions, stations, limits and closures."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby, pairwise, permutations, product

from dsl.defaults import Defaults
from dsl.model import Closure, Edge, Limit, NoVss, Spec, Station, Track, Vertex
from dsl.signals import read_no_vss, read_signals
from dsl.syntax import Node
from dsl.values import Findings
from dsl.words import counted, listed, number

_SHAPES = {
    # How many moves each arm takes part in, and an example.
    "turnout": ([1, 1, 2], "toe -> left | right"),
    "crossing": ([1, 1, 1, 1], "a -- c, b -- d"),
    "single_slip": ([1, 1, 2, 2], "a -- c, b -- d, a -- d"),
    "double_slip": ([2, 2, 2, 2], "a | b -- c | d"),
}
_ROUND_THE_CENTRE = {
    # The moves between arms that are listed in the order in which they lie.
    "turnout": (3, [(0, 1), (0, 2)]),
    "crossing": (4, [(0, 2), (1, 3)]),
    "single_slip": (4, [(0, 2), (1, 3), (0, 1)]),
    "double_slip": (4, [(0, 2), (1, 3), (0, 1), (2, 3)]),
}


def read_network(
    declared: Mapping[str, list[Node]], defaults: Defaults, findings: Findings
) -> Spec:
    """A spec with no trains yet."""
    return _NetworkReader(declared, defaults, findings).read()


class _NetworkReader:
    def __init__(
        self, declared: Mapping[str, list[Node]], defaults: Defaults, findings: Findings
    ) -> None:
        self.declared, self.defaults, self.findings = declared, defaults, findings
        self.vertices: dict[str, Vertex] = {}
        self.tracks: dict[frozenset[str], Track] = {}
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        self._placed: dict[Track, dict[float, Node]] = defaultdict(dict)
        """The VSS borders inside each track, as they were written."""

    def read(self) -> Spec:
        for node in self.declared["track"]:
            self._track(node)
        self._borders()
        self._vss_positions()
        signals = read_signals(self.declared["signal"], self._track_between, self.defaults)
        no_vss = read_no_vss(self.declared["no_vss"], self._track_between, self.findings)
        self._keep_out_of(no_vss)
        edges = dict.fromkeys(edge for track in self.tracks.values() for edge in track.edges)
        successors: dict[Edge, tuple[Edge, ...]] = dict.fromkeys(edges, ())
        for vertex, moves in self._moves().items():
            for before, after in moves:
                if (before, vertex) in edges and (vertex, after) in edges:
                    successors[before, vertex] += ((vertex, after),)
        stations = self.findings.named(self.declared["station"], "station")
        return Spec(
            title="",
            vertices=self.vertices,
            tracks=tuple(self.tracks.values()),
            successors=successors,
            stations={
                name: Station(name, frozenset(self._edges(node)), span=node["name"].span)
                for name, node in stations.items()
            },
            trains={},
            limits=tuple(map(self._limit, self.declared["limit"])),
            closures=tuple(map(self._closure, self.declared["closure"])),
            setup=self.defaults.overall("setup"),
            release=self.defaults.overall("release"),
            buffer=self.defaults.overall("buffer"),
            period=self._period(),
            signals=signals,
            no_vss=no_vss,
            etcs=self.defaults.etcs,
        )

    def _period(self) -> float | None:
        """That of the first file that gives one, as with defaults."""
        files = groupby(self.declared["period"], key=lambda node: node.source.file)
        nodes = [self.findings.settings(own)["period"]["value"] for _, own in files]
        values = [self.findings.value(node, "duration", positive="a period") for node in nodes]
        return next(iter(values), None)

    def _track(self, node: Node) -> None:
        start, end = (name.name for name in node.all("name"))
        for name in node.all("name"):
            self.vertices.setdefault(name.name, Vertex(name.name, span=name.span))
        track = Track(
            start,
            end,
            self.findings.value(node["value"], "length", positive="a track's length"),
            _two_way(node["arrow"]),
            self.defaults.setting(node, "speed"),
            self.defaults.setting(node, "min_block"),
            bool(node.find("unbreakable")),
            gradient=self._gradient(node),
            span=node.span,
        )
        if start == end:
            hint = "a loop needs three tracks or more"
            self.findings.error("track", f"this track joins {start} to itself", node, hint)
        elif (first := self.tracks.setdefault(frozenset((start, end)), track)) is not track:
            self.findings.twice(f"the track between {start} and {end}", node, first.span)
        else:
            self.neighbours[start].append(end)
            self.neighbours[end].append(start)

    def _gradient(self, track: Node) -> float:
        if not (clause := self.findings.settings(track.all("gradient")).get("gradient")):
            return 0.0
        gradient = self.findings.value(clause["value"], "gradient")
        if abs(gradient) > 1:
            self.findings.error("range", "a gradient runs from -100 % to 100 %", clause["value"])
        falls = any(token.type == "SIGN" and token != "+" for token in clause.tokens())
        return -gradient if falls else gradient

    def _listed_vertices(self, node: Node) -> list[Node]:
        return [n for n in node.all("name") if self.findings.known(n, "vertex", self.vertices)]

    def _borders(self) -> None:
        vertices = self.vertices
        for node in self.declared["vss_vertices"] + self.declared["ttd"]:
            for name in self._listed_vertices(node):
                vertex = vertices[name.name]
                vertices[name.name] = replace(
                    vertex, separates="ttd" if node.kind == "ttd" else "vss", span=name.span
                )
        for node in self.declared["border"]:
            headway = self.defaults.setting(node, "headway")
            for name in self._listed_vertices(node):
                vertex, near = vertices[name.name], self.neighbours[name.name]
                if vertex.border:
                    self.findings.twice(f"border {vertex.name}", name, vertex.span)
                elif len(near) > 1:
                    message = f"border {vertex.name} has {len(near)} neighbours, {listed(near)}"
                    hint = "trains enter and leave at the end of a line; `ttd` divides a line"
                    self.findings.error("border", message, name, hint)
                vertices[name.name] = Vertex(name.name, "ttd", True, headway, span=name.span)

    def _track_between(self, start: Node, end: Node) -> Track | None:
        if not all([self.findings.known(n, "vertex", self.vertices) for n in (start, end)]):  # noqa: C419
            return None
        track = self.tracks.get(frozenset((start.name, end.name)))
        if track is None:
            hint = f"{start.name} is joined to {listed(self.neighbours[start.name][:6])}"
            self.findings.error("track", f"no track joins {start.name} and {end.name}", end, hint)
        return track

    def _vss_positions(self) -> None:
        placed = self._placed
        for node in self.declared["vss_positions"]:
            start, end = node.all("name")
            track = self._track_between(start, end)
            for value in node.all("value"):
                at = self.findings.value(value, "length")
                if track is None or math.isnan(at + track.length):
                    continue
                at = at if start.name == track.start else round(track.length - at, 6)
                if not 0 < at < track.length:
                    message = (
                        f"this is not inside the track, which is {number(track.length)} m long"
                    )
                    hint = f"to put a border at a vertex, write `vss {end.text}`"
                    self.findings.error("vss", message, value, hint)
                elif (first := placed[track].setdefault(at, value)) is not value:
                    self.findings.twice("this VSS border", value, first.span)
        for track, positions in placed.items():
            self.tracks[frozenset(track.edges[0])] = replace(track, vss=tuple(sorted(positions)))

    def _keep_out_of(self, ranges: tuple[NoVss, ...]) -> None:
        placed = {(track.start, track.end): own for track, own in self._placed.items()}
        for shut in ranges:
            for at, node in placed.get(shut.edge, {}).items():
                if shut.low < at < shut.high:
                    hint = f"the range is at {shut.span}"
                    self.findings.error("vss", "this border lies in a `no_vss` range", node, hint)

    def _moves(self) -> dict[str, list[tuple[str, str]]]:
        """For each vertex, the neighbours that a train may come from and go to."""
        junctions = self.findings.named(self.declared["junction"], "junction")
        moves = {
            name: self._junction(name, node)
            for name, node in junctions.items()
            if self.findings.known(node["name"], "vertex", self.vertices)
        }
        for name, vertex in self.vertices.items():
            near = self.neighbours[name]
            if name in moves:
                continue
            moves[name] = list(permutations(near[:4], 2))
            if len(near) > 2 and not vertex.border and vertex.span:
                form = f"turnout {name}: {near[0]} -> {near[1]} | {near[2]}"
                self.findings.error(
                    "junction",
                    f"{len(near)} tracks meet at {name}, but no junction is declared there",
                    vertex.span,
                    f"add, with the toe first: {form}"
                    if len(near) == 3
                    else "add a crossing, single_slip, double_slip or junction",
                )
        return moves

    def _junction(self, name: str, node: Node) -> list[tuple[str, str]]:
        near, kind, errors = self.neighbours[name], node.keyword, self.findings.errors
        sides = [side for move in node.all("move") for side in move.all("side")] + node.all("arms")
        for arm in (arm for side in sides for arm in self._listed_vertices(side)):
            if frozenset((name, arm.name)) not in self.tracks:
                hint = f"its neighbours are {listed(near[:6])}"
                self.findings.error("junction", f"no track joins {name} and {arm.name}", arm, hint)
        moves = self._written_moves(node)
        self.vertices[name] = replace(
            self.vertices[name], throw=self.defaults.setting(node, "throw")
        )
        if any(a == b for a, b in moves):
            self.findings.error("junction", f"trains cannot reverse at {name}", node)
        if self.findings.errors == errors and kind in _SHAPES:
            shape, example = _SHAPES[kind]
            arms = Counter(a for a, _ in moves)
            if len(near) != len(shape):
                message = f"a {kind} joins {len(shape)} tracks, but {name} has"
                self.findings.error("junction", f"{message} {counted(len(near), 'track')}", node)
            elif sorted(arms.values()) != shape:
                hint = f"write it as `{kind} {name}: {example}`"
                self.findings.error("junction", f"these are not the moves of a {kind}", node, hint)
        if self.findings.errors > errors:
            return list(permutations(near[:4], 2))
        if self.vertices[name].separates == "ttd" and len(near) > 2:
            message = f"{kind} {name} is itself a TTD border, so no section protects it"
            hint = "put the axle counters on the tracks around it"
            self.findings.warn("junction-is-border", message, node["name"], hint)
        return moves

    def _written_moves(self, node: Node) -> list[tuple[str, str]]:
        moves: list[tuple[str, str]] = []
        for move in node.all("move"):
            here, there = ([name.name for name in side.all()] for side in move.all("side"))
            moves += product(here, there)
            if node.keyword != "junction" or _two_way(move["arrow"]):
                moves += product(there, here)
        if arms := node.find("arms"):
            names = [name.name for name in arms.all()]
            count, pairs = _ROUND_THE_CENTRE.get(node.keyword, (0, []))
            if len(names) == count:
                moves = [(names[i], names[j]) for pair in pairs for i, j in (pair, pair[::-1])]
            elif not count:
                self.findings.error("junction", "expected moves, such as a -- c, b -> d", arms)
        return list(dict.fromkeys(moves))

    def _edges(self, node: Node) -> Iterator[Edge]:
        """The directions that the paths of a declaration name."""
        for path in node.all("path"):
            for (start, end), arrow in zip(pairwise(path.all("name")), path.all("arrow")):
                if not (track := self._track_between(start, end)):
                    continue
                if _two_way(arrow):
                    yield from track.edges
                elif (start.name, end.name) in track.edges:
                    yield start.name, end.name
                else:
                    message = f"this track runs only from {end.name} to {start.name}"
                    self.findings.error(node.kind, message, arrow)

    def _limit(self, node: Node) -> Limit:
        speed = self.findings.value(node["value"], "speed", positive="a speed limit")
        declared = {stock["name"].name for stock in self.declared["stock"]}
        stock = (n.name for n in node.all("name") if self.findings.known(n, "stock", declared))
        return Limit(frozenset(self._edges(node)), speed, frozenset(stock), span=node.span)

    def _closure(self, node: Node) -> Closure:
        findings, edges = self.findings, set(self._edges(node))
        written = tuple(pairwise(name.name for name in node["path"].all("name")))
        for edge, arrow in zip(written, node["path"].all("arrow")):
            if not _two_way(arrow) and edge in edges and self.tracks[frozenset(edge)].two_way:
                findings.error("closure", "a closure shuts both directions", arrow, "write --")
        window = findings.window(node, "time")
        if window.low == window.high:
            hint = "give its start and its end, such as 10:00..12:00"
            findings.error("closure", "this closure lasts no time", node["window"], hint)
        return Closure(written, window.low, window.high, span=node.span)


def _two_way(arrow: Node) -> bool:
    return arrow.first.type == "TWO_WAY"
