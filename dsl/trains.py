"""Resolve and check stock, trains and their requests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from dsl.defaults import Defaults
from dsl.model import MOST_REVERSALS, Edge, Gate, Spec, Stop, Train, Vehicles
from dsl.series import Series, read_series
from dsl.stock import MANNERS, read_qualities
from dsl.syntax import Node
from dsl.terminals import Platforms, check_room, check_two_way, link_turnrounds
from dsl.values import Findings

MOST_TRAINS = 100_000


def read_trains(
    declared: Mapping[str, list[Node]], network: Spec, defaults: Defaults, findings: Findings
) -> tuple[Spec, dict[str, Series]]:
    """The network with its trains and stock."""
    reader = _TrainReader(network, defaults, findings, findings.named(declared["stock"], "stock"))
    trains: dict[str, Train] = {}
    every_series: dict[str, Series] = {}
    starts: list[tuple[Node, str, Series | None]] = []
    for node in declared["train"]:
        pattern, series = reader.train(node), read_series(node, findings)
        for train in series.trains(pattern) if series else [pattern]:
            if len(trains) == MOST_TRAINS:
                findings.error("limit", f"a spec may have {MOST_TRAINS} trains at most", node)
                return replace(network, trains=trains), every_series
            if (first := trains.setdefault(train.name, train)) is not train:
                findings.twice(f"train {train.name}", node["name"], first.span)
                break
        if series:
            every_series[pattern.name] = series
        if (start := node.find("start_at")) and (source := start.find("formed_from")):
            starts.append((source["name"], pattern.name, series))
    link_turnrounds(starts, trains, every_series, findings, periodic=network.period is not None)
    used = {uses["name"].name for node in declared["train"] for uses in node.all("uses")}
    for name, node in reader.stock.items():
        if name not in used:
            reader.qualities[name].check_forces(findings)
            if network.tracks:
                findings.warn("unused-stock", f"no train uses the stock {name}", node["name"])
    stock = {}
    for name, own in reader.qualities.items():
        length, speed = (own.values.get(key, math.nan) for key in ("length", "speed"))
        # A train may complete what its stock says, so only an unused one is checked here.
        stock[name] = Vehicles(
            length, speed, own.brake_data(Findings() if name in used else findings)
        )
    return replace(network, trains=trains, stock=stock), every_series


class _TrainReader:
    def __init__(
        self, network: Spec, defaults: Defaults, findings: Findings, stock: Mapping[str, Node]
    ) -> None:
        self.network, self.defaults, self.findings, self.stock = network, defaults, findings, stock
        self._platforms = Platforms(network)
        self.qualities = {n: read_qualities(node.all(), defaults) for n, node in stock.items()}

    def train(self, node: Node) -> Train:
        findings, name = self.findings, node["name"]
        once = findings.settings(
            node.all("enter", "exit", "start_at", "end_at", "route", "optional", "fixed")
        )
        overrides = [c for gate in node.all("enter", "exit") for c in _top_speeds(gate)]
        qualities = read_qualities(node.all() + overrides, self.defaults)
        if (uses := node.find("uses")) and findings.known(uses["name"], "stock", self.stock):
            qualities = qualities.over(self.qualities[uses["name"].name])
        if not uses or uses["name"].name in self.stock:
            qualities.check_whole(name, findings)
        values = qualities.values
        enter, leave = self._gate(once, "enter", name), self._gate(once, "exit", name)
        calls = [*node.all("start_at")[:1], *node.all("stop"), *node.all("end_at")[:1]]
        stops = tuple(map(self._stop, calls))
        if sum(stop.reverse for stop in stops) > MOST_REVERSALS:
            findings.error("limit", f"a train may reverse {MOST_REVERSALS} times at most", name)
        via = [vertex for clause in node.all("via") for vertex in clause.all()]
        route = self._route(once, enter, leave, stops) if "route" in once else None
        for vertex in via:
            known = findings.known(vertex, "vertex", self.network.vertices)
            if known and route and vertex.name not in route:
                findings.error("route", f"the fixed route does not pass {vertex.name}", vertex)
        stations = [station for clause in node.all("may_stop") for station in clause.all()]
        for station in stations:
            findings.known(station, "station", self.network.stations)
        pace, allowance = (values.get(key, self.defaults.default(node, key)) for key in MANNERS)
        length, speed = (values.get(key, math.nan) for key in ("length", "speed"))
        accel, decel = (values.get(key, math.inf) for key in ("accel", "decel"))
        if "start" in once:
            check_room(once["start"]["name"], name.name, length, self._platforms, findings)
        return Train(
            name.name,
            length,
            speed,
            accel,
            decel,
            enter,
            leave,
            stops=stops,
            integrity=bool(values.get("integrity", True)),
            weight=values.get("weight", 1.0),
            optional="optional" in once,
            route=route,
            via=tuple(vertex.name for vertex in via),
            pace=pace,
            allowance=allowance,
            may_stop=tuple(dict.fromkeys(station.name for station in stations)),
            stock=uses["name"].name if uses else None,
            curves=qualities.curves,
            etcs=bool(values.get("etcs", True)),
            brake_data=qualities.brake_data(findings),
            fixed="fixed" in once,
            span=name.span,
        )

    def _gate(self, once: Mapping[str, Node], keyword: str, train: Node) -> Gate:
        findings, vertices = self.findings, self.network.vertices
        node, other = once.get(keyword), "start" if keyword == "enter" else "end"
        if terminal := once.get(other):
            if node:
                message = f"train {train.name} has both `{keyword}` and `{other}`"
                findings.error(
                    "gate", message, terminal, f"`{other}` stands in place of `{keyword}`"
                )
            at = findings.settings(terminal.all("gate_time")).get("at")
            return Gate(None, findings.window(at, "time"), span=terminal.span)
        if node is None:
            message = f"train {train.name} has no `{keyword}` line"
            hint = f"add one such as `{keyword} west at 08:00`, or `{other}` with a station"
            findings.error("incomplete", message, train, hint)
            return Gate("")
        name = node["name"]
        if findings.known(name, "vertex", vertices) and not vertices[name.name].border:
            message = f"trains cannot {keyword} at {name.name}, which is not a border vertex"
            findings.error("gate", message, name, f"declare it with `border {name.text}`")
        own = [c for c in node.all("gate_time", "gate_speed") if not _is_top_speed(node, c)]
        clauses = findings.settings(own)
        time = findings.window(clauses.get("at"), "time")
        return Gate(name.name, time, findings.window(clauses.get("speed"), "speed"), span=node.span)

    def _stop(self, node: Node) -> Stop:
        findings = self.findings
        known = findings.known(node["name"], "station", self.network.stations)
        clauses = findings.settings(node.all("arrive", "depart", "dwell", "reverse", "formed_from"))
        if known and "reverse" in clauses:
            check_two_way(node["name"], clauses["reverse"], self.network, findings)
        arrive, depart = (findings.window(clauses.get(key), "time") for key in ("arrive", "depart"))
        dwell = findings.value(clauses["dwell"]["value"], "duration") if "dwell" in clauses else 0.0
        return Stop(node["name"].name, arrive, depart, dwell, "reverse" in clauses, span=node.span)

    def _route(
        self, once: Mapping[str, Node], enter: Gate, leave: Gate, stops: tuple[Stop, ...]
    ) -> tuple[str, ...]:
        findings, network, node = self.findings, self.network, once["route"]
        names = node.all()
        route = tuple(name.name for name in names)
        if [name for name in names if not findings.known(name, "vertex", network.vertices)]:
            return route
        for name, gate, verb in ((names[0], enter, "enters"), (names[-1], leave, "exits")):
            if gate.vertex and name.name != gate.vertex:
                message = f"the route has {name.name} here, but the train {verb} at {gate.vertex}"
                findings.error("route", message, name)
        if len(names) < 2:
            findings.error("route", "a route lists every vertex from entry to exit", node)
        used: set[Edge] = set()
        reversals = [stop for stop in stops if stop.reverse]
        for i, edge in enumerate(pairwise(route)):
            hint = None
            turns = bool(i and reversals and edge[1] == route[i - 1])
            if turns:
                self._on_platform(reversals.pop(0), edge[::-1], "reverses", names[i])
                used.clear()
            if edge not in network.track_between:
                cause = f"no track joins {edge[0]} and {edge[1]}"
                hint = "a route lists every vertex; to name only some, use `via`"
            elif edge not in network.successors:
                cause = f"the track runs only from {edge[1]} to {edge[0]}"
            elif (
                i
                and not turns
                and edge not in network.successors.get((route[i - 1], edge[0]), (edge,))
            ):
                cause = f"{edge[0]} has no move from {route[i - 1]} to {edge[1]}"
            elif edge in used:
                cause = f"the route runs from {edge[0]} to {edge[1]} twice"
            else:
                used.add(edge)
                continue
            findings.error("route", cause, names[i + 1], hint)
        if reversals:
            hint = "go on to the vertex ahead of the train and back, as in a, b, a"
            message = f"the route does not turn back for the reversal at {reversals[0].station}"
            findings.error("route", message, node, hint)
        if enter.vertex is None and route[1:] and not once["start"].find("formed_from"):
            self._on_platform(stops[0], (route[0], route[1]), "starts", names[0])
        if leave.vertex is None and route[1:]:
            self._on_platform(stops[-1], (route[-2], route[-1]), "ends", names[-1])
        return route

    def _on_platform(self, stop: Stop, edge: Edge, verb: str, where: Node) -> None:
        station = self.network.stations.get(stop.station)
        if station and edge in self.network.successors and edge not in station.edges:
            message = f"the route {verb} on {edge[0]} -> {edge[1]}, which is not in {stop.station}"
            self.findings.error("route", message, where)


def _is_top_speed(gate: Node, clause: Node) -> bool:
    """A single `speed` on a later line belongs to the train, not to its entry or exit."""
    single = clause.kind == "gate_speed" and clause["window"].find("value") is not None
    return single and clause.first.line != gate.first.line


def _top_speeds(gate: Node) -> list[Node]:
    return [clause for clause in gate.all() if _is_top_speed(gate, clause)]
