"""Resolve and check stock, trains and their requests."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from dsl.defaults import Defaults
from dsl.model import Edge, Gate, Spec, Stop, Train, Window
from dsl.syntax import Node
from dsl.values import Findings, Kind
from dsl.words import listed

MOST_IN_SERIES = 10_000
MOST_TRAINS = 100_000
_QUALITIES: dict[str, tuple[Kind, str]] = {
    "length": ("length", "a train's length"),
    "speed": ("speed", "a train's top speed"),
    "accel": ("acceleration", "a train's acceleration"),
    "decel": ("acceleration", "a train's deceleration"),
}
_MANNERS = ("pace", "allowance")


def read_trains(
    declared: Mapping[str, list[Node]], network: Spec, defaults: Defaults, findings: Findings
) -> dict[str, Train]:
    reader = _TrainReader(network, defaults, findings, findings.named(declared["stock"], "stock"))
    trains: dict[str, Train] = {}
    for node in declared["train"]:
        for train in reader.series(node):
            if len(trains) == MOST_TRAINS:
                findings.error("limit", f"a spec may have {MOST_TRAINS} trains at most", node)
                return trains
            if (first := trains.setdefault(train.name, train)) is not train:
                findings.twice(f"train {train.name}", node["name"], first.span)
                break
    used = {uses["name"].name for node in declared["train"] for uses in node.all("uses")}
    for name, node in reader.stock.items():
        if name not in used:
            findings.warn("unused-stock", f"no train uses the stock {name}", node["name"])
    return trains


class _TrainReader:
    def __init__(
        self, network: Spec, defaults: Defaults, findings: Findings, stock: Mapping[str, Node]
    ) -> None:
        self.network, self.defaults, self.findings, self.stock = network, defaults, findings, stock
        self.stock_values = {name: self._qualities(node.all()) for name, node in stock.items()}

    def series(self, node: Node) -> Iterator[Train]:
        train = self._train(node)
        if not (series := node.find("series")):
            yield train
            return
        every, count = series.all()[:: 1 if series.keyword == "every" else -1]
        period = self.findings.value(every, "duration")
        trains = self.findings.value(count, "number", positive="a count")
        if trains > MOST_IN_SERIES:
            self.findings.error(
                "limit", f"a series may have {MOST_IN_SERIES} trains at most", count
            )
        elif trains % 1 > 0:
            self.findings.error("range", "a count must be a whole number", count)
        elif not math.isnan(trains):
            for i in range(int(trains)):
                yield _shifted(train, f"{train.name}_{i + 1}", i * period)

    def _qualities(self, clauses: list[Node]) -> dict[str, float]:
        kinds = (*_QUALITIES, "gate_speed", "weight", "integrity", *_MANNERS)
        values: dict[str, float] = {}
        for key, node in self.findings.settings(c for c in clauses if c.kind in kinds).items():
            if key == "integrity":
                values[key] = node.last.lower() == "yes"
            elif key in _MANNERS:
                values[key] = self.defaults.value(node)
            elif key == "weight":
                values[key] = self.findings.value(node["value"], "number")
            else:
                kind, what = _QUALITIES[key]
                value = (node.find("window") or node)["value"]
                values[key] = self.findings.value(value, kind, positive=what)
        return values

    def _train(self, node: Node) -> Train:
        findings, name = self.findings, node["name"]
        once = findings.settings(node.all("enter", "exit", "route", "optional"))
        overrides = [c for gate in node.all("enter", "exit") for c in _top_speeds(gate)]
        values = self._qualities(node.all() + overrides)
        if uses := node.find("uses"):
            findings.known(uses["name"], "stock", self.stock)
            inherited = self.stock_values.get(uses["name"].name, dict.fromkeys(_QUALITIES, 1.0))
            values = inherited | values
        if missing := [key for key in _QUALITIES if key not in values]:
            hint = f"give them here, or name a stock: train {name.text}: Regional {{ ... }}"
            findings.error("incomplete", f"train {name.name} has no {listed(missing)}", name, hint)
        enter, leave = (self._gate(once.get(key), key, name) for key in ("enter", "exit"))
        via = [vertex for clause in node.all("via") for vertex in clause.all()]
        route = self._route(once["route"], enter, leave) if "route" in once else None
        for vertex in via:
            known = findings.known(vertex, "vertex", self.network.vertices)
            if known and route and vertex.name not in route:
                findings.error("route", f"the fixed route does not pass {vertex.name}", vertex)
        stations = [station for clause in node.all("may_stop") for station in clause.all()]
        for station in stations:
            findings.known(station, "station", self.network.stations)
        pace, allowance = (values.get(key, self.defaults.default(node, key)) for key in _MANNERS)
        length, speed, accel, decel = (values.get(key, math.nan) for key in _QUALITIES)
        return Train(
            name.name,
            length,
            speed,
            accel,
            decel,
            enter,
            leave,
            stops=tuple(map(self._stop, node.all("stop"))),
            integrity=bool(values.get("integrity", True)),
            weight=values.get("weight", 1.0),
            optional="optional" in once,
            route=route,
            via=tuple(vertex.name for vertex in via),
            pace=pace,
            allowance=allowance,
            may_stop=tuple(dict.fromkeys(station.name for station in stations)),
            span=name.span,
        )

    def _gate(self, node: Node | None, keyword: str, train: Node) -> Gate:
        findings, vertices = self.findings, self.network.vertices
        if node is None:
            message = f"train {train.name} has no `{keyword}` line"
            findings.error(
                "incomplete", message, train, f"add one such as `{keyword} west at 08:00`"
            )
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
        findings.known(node["name"], "station", self.network.stations)
        clauses = findings.settings(node.all("arrive", "depart", "dwell"))
        arrive, depart = (findings.window(clauses.get(key), "time") for key in ("arrive", "depart"))
        dwell = findings.value(clauses["dwell"]["value"], "duration") if "dwell" in clauses else 0.0
        return Stop(node["name"].name, arrive, depart, dwell, span=node.span)

    def _route(self, node: Node, enter: Gate, leave: Gate) -> tuple[str, ...]:
        findings, network, names = self.findings, self.network, node.all()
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
        for i, edge in enumerate(pairwise(route)):
            hint = None
            if edge not in network.track_between:
                cause = f"no track joins {edge[0]} and {edge[1]}"
                hint = "a route lists every vertex; to name only some, use `via`"
            elif edge not in network.successors:
                cause = f"the track runs only from {edge[1]} to {edge[0]}"
            elif i and edge not in network.successors.get((route[i - 1], edge[0]), (edge,)):
                cause = f"{edge[0]} has no move from {route[i - 1]} to {edge[1]}"
            elif edge in used:
                cause = f"the route runs from {edge[0]} to {edge[1]} twice"
            else:
                used.add(edge)
                continue
            findings.error("route", cause, names[i + 1], hint)
        return route


def _is_top_speed(gate: Node, clause: Node) -> bool:
    """A single `speed` on a later line belongs to the train, not to its entry or exit."""
    single = clause.kind == "gate_speed" and clause["window"].find("value") is not None
    return single and clause.first.line != gate.first.line


def _top_speeds(gate: Node) -> list[Node]:
    return [clause for clause in gate.all() if _is_top_speed(gate, clause)]


def _shifted(train: Train, name: str, seconds: float) -> Train:
    def later(window: Window) -> Window:
        low = window.low if window.open_start else round(window.low + seconds, 6)
        return replace(window, low=low, high=round(window.high + seconds, 6))

    return replace(
        train,
        name=name,
        enter=replace(train.enter, time=later(train.enter.time)),
        exit=replace(train.exit, time=later(train.exit.time)),
        stops=tuple(
            replace(s, arrive=later(s.arrive), depart=later(s.depart)) for s in train.stops
        ),
    )
