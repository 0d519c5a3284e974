"""Turn a RailJSON infrastructure, as OSRD writes it, into a network."""

from __future__ import annotations

from dsl.files import Field, PathLike, read_json, refuse
from dsl.importers.account import Account, some
from dsl.importers.data import label
from dsl.importers.networks.builder import built
from dsl.importers.networks.graph import End, Graph, GraphNode, Rank, SourceTrack
from dsl.importers.writing import WrittenNetwork
from dsl.values import SMALLEST
from dsl.words import counted, listed

_MOVES = {
    "link": [("A", "B")],
    "point_switch": [("A", "B1"), ("A", "B2")],
    "crossing": [("A1", "B1"), ("A2", "B2")],
    "single_slip_switch": [("A1", "B1"), ("A2", "B2"), ("A1", "B2")],
    "double_slip_switch": [("A1", "B1"), ("A2", "B2"), ("A1", "B2"), ("A2", "B1")],
}
_UNUSED = {"signals": "signal", "routes": "route", "neutral_sections": "neutral section"}


def read_railjson(path: PathLike, account: Account, signals: bool = False) -> WrittenNetwork:
    document = read_json(path)
    if not isinstance(document.value, dict) or not document["track_sections"].items():
        stock = isinstance(document.value, dict) and document["effort_curves"]
        refuse(
            path,
            "is rolling stock: use `import stock`" if stock else "has no RailJSON `track_sections`",
        )
    reader = _Reader(document, account)
    reader.lay()
    if signals:
        reader.signal()
    kinds = {key: kind for key, kind in _UNUSED.items() if not (signals and key == "signals")}
    if unused := [counted(n, kinds[key]) for key in kinds if (n := len(document[key].items()))]:
        account.left_out.append(listed(unused))
    account.assumed.append("trains may enter and leave at every end of a track")
    return built(reader.graph, account)


class _Reader:
    def __init__(self, document: Field, account: Account) -> None:
        self.document, self.account, self.graph = document, account, Graph()
        self.lines: dict[str, SourceTrack] = {}
        for track in document["track_sections"].items():
            if label(track["id"]) in self.lines:
                track["id"].refuse("is the id of an earlier track too")
            line = SourceTrack(self.graph, label(track["id"]), track["length"].amount())
            self.lines[line.name] = line
            for slope in track["slopes"].items():
                for way in line.between(slope["begin"].number(), slope["end"].number()):
                    way.rise(slope["gradient"].number() / 1000)

    def _line(self, reference: Field) -> SourceTrack:
        if label(reference) not in self.lines:
            reference.refuse(f"is {label(reference)}, but there is no such track")
        return self.lines[label(reference)]

    def _node(self, thing: Field) -> GraphNode:
        line, position = self._line(thing["track"]), thing["position"].number()
        if not line.holds(position):
            thing["position"].refuse(f"lies off {line.name}, which is {line.span[1]:g} m long")
        return line.at(position)

    def lay(self) -> None:
        document = self.document
        for detector in document["detectors"].items():
            self._node(detector).detects(label(detector["id"]))
        for stop in document["buffer_stops"].items():
            # The format has no open end, so a buffer stop also stands where the network is cut.
            node = self._node(stop)
            node.blocks(label(stop["id"]))
            node.buffer = False
        for point in document["operational_points"].items():
            called = point["extensions"]["identifier"]["name"] or point["name"]
            station = label(called if called.value else point["id"])
            for part in point["parts"].items():
                self._node(part).halts(f"{station}_{label(part['track'])}", station)
        self._speeds()
        self._switches()

    def signal(self) -> None:
        distant = 0
        for signal in self.document["signals"].items():
            settings = [
                own["settings"]["distant"].value for own in signal["logical_signals"].items()
            ]
            if settings and all(value in ("true", True) for value in settings):
                distant += 1
                continue
            up = signal["direction"].choice("START_TO_STOP", "STOP_TO_START") == "START_TO_STOP"
            self._node(signal).ends[not up].signals.append((0.0, label(signal["id"])))
        self.account.left_out += [counted(distant, "distant signal")] * bool(distant)

    def _speeds(self) -> None:
        tags: dict[str, None] = {}
        for section in self.document["speed_sections"].items():
            tags.update(dict.fromkeys(section["speed_limit_by_tag"].entries()))
            if section["on_routes"].items():
                self.account.left_out.append("speed limits that hold only on certain routes")
            elif section["speed_limit"]:
                for stretch in section["track_ranges"].items():
                    self._limit(stretch, section["speed_limit"].amount(least=SMALLEST))
        if tags:
            self.account.left_out.append(f"the speed limits for trains tagged {some(tags)}")

    def _limit(self, stretch: Field, speed: float) -> None:
        field = stretch["applicable_directions"]
        direction = field.choice("BOTH", "START_TO_STOP", "STOP_TO_START") if field else "BOTH"
        line = self._line(stretch["track"])
        for way in line.between(stretch["begin"].number(), stretch["end"].number()):
            (way.far if direction == "STOP_TO_START" else way).limit(speed, direction == "BOTH")

    def _switches(self) -> None:
        kinds = dict(_MOVES)
        for kind in (
            self.document["extended_switch_types"].items() + self.document["switch_types"].items()
        ):
            links = (link for group in kind["groups"].entries().values() for link in group.items())
            kinds[label(kind["id"])] = [(link["src"].text(), link["dst"].text()) for link in links]
        for switch in self.document["switches"].items():
            if (kind_name := label(switch["switch_type"])) not in kinds:
                switch["switch_type"].refuse(f"is {kind_name}, but there is no such type")
            node = GraphNode(
                label(switch["id"]), Rank.JUNCTION, throw=switch["group_change_delay"].amount(0.0)
            )
            ports = dict.fromkeys(port for move in kinds[kind_name] for port in move)
            ways = {port: self._lead(switch["ports"][port], node) for port in ports}
            for one, other in kinds[kind_name]:
                node.allow(ways[one], ways[other])
        for link in self.document["track_section_links"].items():
            node = GraphNode(label(link["id"]), Rank.JUNCTION)
            node.allow(self._lead(link["src"], node), self._lead(link["dst"], node))

    def _lead(self, port: Field, node: GraphNode) -> End:
        line, last = self._line(port["track"]), port["endpoint"].choice("BEGIN", "END") == "END"
        if line.tip(last).ends[1:]:
            port.refuse(f"is an end of {line.name} that another switch has too")
        return line.lead_to(node, last)
