"""Keep only the line between two stations."""

from __future__ import annotations

import heapq
import math
from itertools import count

from dsl.errors import did_you_mean, reject
from dsl.importers.account import Account, some
from dsl.importers.matching import Matcher
from dsl.importers.networks.graph import End, Graph, GraphPiece
from dsl.words import listed, number

_DETOUR, _DETOUR_SHARE = 1000.0, 0.02
"""A way belongs to the line if it is at most these metres, and this share, above the shortest."""


def keep_between(graph: Graph, names: tuple[str, str], account: Account) -> None:
    stations = dict.fromkeys(station for piece in graph.pieces for station in piece.stations)
    first, last = (_station(name, Matcher(stations)) for name in names)
    if first == last:
        reject("between", f"needs two stations, but both are {first}")
    there, back = _distances(graph, first), _distances(graph, last)

    def through(piece: GraphPiece) -> float:
        ways = (there.get(w, math.inf) + back.get(w.far, math.inf) for w in piece.ends)
        return min(ways) + piece.length

    if (shortest := min(map(through, graph.pieces))) == math.inf:
        reject("between", f"no line leads from {first} to {last} without a reversal")
    most, ends = shortest * (1 + _DETOUR_SHARE) + _DETOUR, {first, last}
    dropped = [piece for piece in graph.pieces if through(piece) > most + _reach(piece, ends)]
    for piece in dropped:
        graph.remove(piece)
    left = dict.fromkeys(station for piece in graph.pieces for station in piece.stations)
    account.read.append(
        f"the line from {first} to {last}, of about {number(shortest / 1000, 1)} km"
    )
    others = f", with {some(gone, 4)}" if (gone := [s for s in stations if s not in left]) else ""
    account.left_out.append(
        f"{number(sum(p.length for p in dropped) / 1000, 1)} km of other track{others}"
    )


def _reach(piece: GraphPiece, ends: set[str]) -> float:
    """A platform at either end is kept whole, if any of it is."""
    return 2 * _DETOUR if ends & {*piece.stations} else 0.0


def _station(name: str, stations: Matcher) -> str:
    if len(found := stations.candidates(name)) == 1:
        return found[0]
    if found:
        reject("between", f"{name} may be {listed(found, 'or')}")
    hint = did_you_mean(name, stations.names) or f"there are {some(stations.names) or 'none'}"
    reject("between", f"there is no station called {name}", hint)


def _distances(graph: Graph, station: str) -> dict[End, float]:
    """From the nearest platform to the start of each way, with no reversal."""
    ties, reached = count(), dict[End, float]()
    queue = [
        (0.0, next(ties), way) for p in graph.pieces if station in p.stations for way in p.ends
    ]
    while queue:
        metres, _, way = heapq.heappop(queue)
        if way not in reached:
            reached[way] = metres
            for onward in way.onward():
                heapq.heappush(queue, (metres + way.piece.length, next(ties), onward))
    return reached
