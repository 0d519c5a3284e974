"""Turn an instance of the Munich Train Control Toolkit into a spec that a person can edit."""

from __future__ import annotations

import ast
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from dsl.errors import Diagnostic
from dsl.files import Field, PathLike, read_json, read_text, refuse
from dsl.importers.account import Account, checked, spec_text
from dsl.importers.writing import Neighbours, WrittenNetwork, speed_text, wrapped
from dsl.model import Edge, Track, Vertex
from dsl.printer import metres, name, quoted
from dsl.reader import parse
from dsl.words import clock, counted, listed, number


def import_mtct(folder: PathLike, account: Account) -> str:
    if not Path(folder).is_dir():
        refuse(folder, "is not a folder")
    importer = _Importer(Path(folder), account)
    blocks = [list(block) for block in importer.blocks()]
    counts = counted(len(importer.tracks), "track"), counted(len(importer.schedules), "train")
    account.read.append(f"an instance of the Munich Train Control Toolkit, with {listed(counts)}")
    return checked(spec_text(account, *blocks), folder, parse)


class _Importer:
    def __init__(self, folder: Path, account: Account) -> None:
        self.folder, self.warnings = folder, account.warnings
        self.nodes, self.edges = _read_graph(folder / "network" / "tracks.graphml")
        self.tracks = list(self._tracks())
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for track in self.tracks:
            self.neighbours[track.start].append(track.end)
            self.neighbours[track.end].append(track.start)
        self.schedules = self._read("timetable/schedules.json").entries()
        self.stations = self._read("timetable/stations.json", needed=False).entries()

    def _read(self, path: str, needed: bool = True) -> Field:
        file = self.folder / path
        return read_json(file) if needed or file.exists() else Field(None, str(file))

    def _vertex(self, field: Field) -> str:
        if field.text() not in self.neighbours:
            field.refuse(f"names {field.text()}, which is on no track of tracks.graphml")
        return field.text()

    def _edge(self, field: Field) -> Edge:
        start, end = map(self._vertex, field.items(2))
        if (start, end) not in self.edges:
            field.refuse(f"names the edge from {start} to {end}, which is not in tracks.graphml")
        return start, end

    def blocks(self) -> Iterator[Iterable[str]]:
        stations = {station: self._station(edges) for station, edges in self.stations.items()}
        yield [f"title {quoted(self.folder.resolve().name)}"]
        parts = [*self._vertices()], self.tracks, self._moves(), stations
        yield from WrittenNetwork(*parts, unit="m/s").blocks()
        stock = self._read("timetable/trains.json")
        routes = self._read("routes/routes.json", needed=False).entries()
        extras = self._read("problem_data.json", needed=False)
        for train, values in stock.entries().items():
            if train not in self.schedules:
                values.refuse("has no schedule in schedules.json")
        for train, route in routes.items():
            if train not in self.schedules:
                route.refuse("has no schedule in schedules.json")
        for train in self.schedules:
            values = stock.entries().get(train, stock[train])
            yield self._train(train, values, routes.get(train), extras)

    def _tracks(self) -> Iterator[Track]:
        def track(edge: Edge, data: Field) -> Track:
            return Track(
                *edge,
                _positive(data["length"]),
                two_way=edge[::-1] in self.edges,
                speed=_positive(data["max_speed"]),
                min_block=data["min_block_length"].number() if data["min_block_length"] else 0.0,
                unbreakable=not data["breakable"].flag(True),
            )

        seen: dict[Edge, Track] = {}
        for edge, data in self.edges.items():
            if edge[::-1] not in seen:
                seen[edge] = track(edge, data)
                yield seen[edge]
            elif track(edge[::-1], data) != seen[edge[::-1]]:
                data.refuse("differs from its opposite edge, but a track has one set of values")

    def _vertices(self) -> Iterator[Vertex]:
        gates = (s[key] for s in self.schedules.values() for key in ("entry", "exit"))
        borders = dict.fromkeys(map(self._vertex, gates))
        for vertex in borders:
            headway = self.nodes[vertex]["headway"]
            yield Vertex(vertex, "ttd", True, headway.number() if headway else 0.0)
        for vertex in (v for v in self.nodes if v in self.neighbours and v not in borders):
            if (kind := self.nodes[vertex]["type"].number()) not in (0, 1, 2, 3):
                self.nodes[vertex]["type"].refuse("must be 0, 1, 2 or 3")
            yield Vertex(vertex, "ttd" if kind == 2 else "vss" if kind == 1 else None)

    def _moves(self) -> dict[str, set[Neighbours]]:
        successors = self._read("network/successors_cpp.json")
        moves: dict[str, set[Neighbours]] = {vertex: set() for vertex in self.neighbours}
        reversals = 0
        for key, following in successors.entries().items():
            before, vertex = self._edge(replace(following, value=_pair(key)))
            for field in following.items():
                start, after = self._edge(field)
                if start != vertex:
                    field.refuse(f"does not start at {vertex}")
                reversals += after == before
                moves[vertex] |= {(before, after)} - {(before, before)}
        if reversals:
            message = f"left out {counted(reversals, 'move')} in which a train reverses on the spot"
            self.warnings.append(Diagnostic("reversal", message, successors.file, None, "warning"))
        return moves

    def _station(self, field: Field) -> list[Edge]:
        return list(dict.fromkeys(map(self._edge, field.items()))) or field.refuse("has no edges")

    def _train(self, train: str, stock: Field, route: Field | None, extras: Field) -> Iterator[str]:
        schedule = self.schedules[train]
        yield f"train {name(train)} {{"
        yield (
            f"  length {metres(_positive(stock['length']))}"
            f"  speed {_speed(_positive(stock['max_speed']))}"
            f"  accel {_positive(stock['acceleration']):.15g} m/s2"
            f"  decel {_positive(stock['deceleration']):.15g} m/s2"
        ) + ("" if stock["tim"].flag(True) else "  integrity no")
        weight, optional = (
            extras[k].entries().get(train) for k in ("train_weights", "train_optional")
        )
        if weight and weight.number() != 1:
            yield f"  weight {weight.number():.15g}"
        if optional and optional.flag(False):
            yield "  optional"
        yield _gate("enter", schedule["entry"], schedule["t_0"], schedule["v_0"])
        for stop in schedule["stops"].items():
            if stop["station"].text() not in self.stations:
                stop["station"].refuse("names a station that is not in stations.json")
            dwell = stop["min_stopping_time"]
            yield (
                f"  stop {name(stop['station'].text())}"
                f" arrive {_window(stop['begin'])} depart {_window(stop['end'])}"
            ) + (f" dwell {number(dwell.number(), 6)} s" if dwell else "")
        yield _gate("exit", schedule["exit"], schedule["t_n"], schedule["v_n"])
        if route and (edges := list(map(self._edge, route.items()))):
            if any(a[1] != b[0] for a, b in pairwise(edges)):
                route.refuse("has a gap between two of its edges")
            yield wrapped("  route", map(name, (edges[0][0], *(end for _, end in edges))), "    ")
        yield "}"


def _read_graph(path: Path) -> tuple[dict[str, Field], dict[Edge, Field]]:
    """The data of each node and edge. The text is decoded first, whatever its header claims."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), count=1)
    if "<!ENTITY" in text:
        refuse(path, "declares XML entities, which GraphML does not use")
    try:
        root = ElementTree.fromstring(re.sub("[“”]", '"', text).replace("\u00a0", " "))
    except ElementTree.ParseError as error:
        refuse(path, f"is not valid XML: {error}")
    keys = {key.get("id"): key for key in root.iterfind(".//{*}key")}

    def attribute(element: ElementTree.Element, key: str) -> str:
        return Field(element.get(key), str(path), f"the {key} of a node or edge").text()

    def data(element: ElementTree.Element, kind: str, label: str) -> Field:
        texts = {i: k.findtext("{*}default") for i, k in keys.items() if k.get("for") == kind}
        texts |= {item.get("key"): item.text for item in element.iterfind("{*}data")}
        values = {keys[i].get("attr.name"): _typed(t) for i, t in texts.items() if t and i in keys}
        return Field(values, str(path), f"{kind} {label}")

    nodes = {(v := attribute(n, "id")): data(n, "node", v) for n in root.iterfind(".//{*}node")}
    edges: dict[Edge, Field] = {}
    for element in root.iterfind(".//{*}edge"):
        edge = attribute(element, "source"), attribute(element, "target")
        field = data(element, "edge", " -> ".join(edge))
        if edge in edges or not nodes.keys() >= set(edge):
            field.refuse("occurs twice" if edge in edges else "names a node that is not declared")
        edges[edge] = field
    if not edges:
        refuse(path, "has no edges")
    return nodes, edges


def _typed(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.strip().lower(), text)


def _pair(key: str) -> object:
    """The list that a key such as ('a', 'b') stands for."""
    if plain := re.fullmatch(r"\(['‘’]([^\\]*)['‘’],\s*['‘’]([^\\]*)['‘’]\)", key):
        return list(plain.groups())
    try:
        return [unicodedata.normalize("NFC", part) for part in ast.literal_eval(key[:1000])]
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return key


def _positive(field: Field) -> float:
    if field.number() <= 0:
        field.refuse("must be greater than zero")
    return field.number()


def _speed(value: float) -> str:
    return speed_text(value, "m/s")


def _gate(keyword: str, vertex: Field, time: Field, speed: Field) -> str:
    return f"  {keyword} {name(vertex.text())} at {_window(time)} speed {_speed(speed.number())}"


def _window(field: Field) -> str:
    ends = [end.number() for end in (field.items(2) if isinstance(field.value, list) else [field])]
    if ends[0] < 0 or ends[-1] < ends[0]:
        field.refuse("is negative" if ends[0] < 0 else "ends before it starts")
    return "..".join(clock(end, short=True, digits=6) for end in dict.fromkeys(ends))
