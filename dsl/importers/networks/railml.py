"""Turn railML 2 or 3 into a network."""

from __future__ import annotations

from collections import Counter

from dsl.files import PathLike, refuse
from dsl.importers.account import Account
from dsl.importers.markup import read_xml
from dsl.importers.networks.builder import built
from dsl.importers.networks.graph import Graph
from dsl.importers.networks.railml2 import Railml2
from dsl.importers.networks.railml3 import Railml3
from dsl.importers.writing import WrittenNetwork
from dsl.words import counted, listed

_UNUSED = {
    "signal": "signal",
    "signalIS": "signal",
    "route": "route",
    "derailer": "derailer",
    "derailerIS": "derailer",
    "trainPart": "timetabled train",
}


def read_railml(path: PathLike, account: Account, signals: bool = False) -> WrittenNetwork:
    root, graph = read_xml(path), Graph()
    if root.tag.lower() not in ("railml", "infrastructure"):
        refuse(path, f"is not railML: its root is <{root.tag}>")
    reader = (Railml3 if any(root.all("netElement")) else Railml2)(root, graph, account)
    reader.lay()
    if signals:
        reader.signal()
    if not graph.pieces:
        refuse(
            path,
            "has no track with a length: railcheck needs railML's infrastructure, track by track",
        )
    if not any(node.detector and not node.buffer for node in graph.nodes):
        account.assumed.append("each connected part is one TTD section, since there is no detector")
    tags = [tag for tag, kind in _UNUSED.items() if not (signals and kind == "signal")]
    if unused := Counter(_UNUSED[element.tag] for element in root.all(*tags)):
        account.left_out.append(listed(counted(count, kind) for kind, count in unused.items()))
    return built(graph, account)
