"""One distance axis for a whole network, on which the diagram and the track plan agree."""

from __future__ import annotations

from collections import defaultdict, deque
from statistics import fmean

from dsl.model import Edge, Spec


class Chainage:
    """Metres from the leftmost vertex. Of two unequal ways, the first that is found counts."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.at: dict[str, float] = {}
        self.rightward: dict[Edge, bool] = {}
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for vertex, other in spec.track_between:
            self.neighbours[vertex].append(other)
        for edge in (track.edges[0] for track in spec.tracks):
            if edge[0] not in self.at:
                self._attach(*self._component(edge))
        least = min(self.at.values())
        self.at = {vertex: x - least for vertex, x in self.at.items()}

    def joined(self, one: str, vertex: str, other: str) -> bool:
        """Whether a train can pass between two neighbours of a vertex, in either direction."""
        successors = self.spec.successors
        ways = ((one, other), (other, one))
        return any((vertex, b) in successors.get((a, vertex), ()) for a, b in ways)

    def _component(self, seed: Edge) -> tuple[dict[str, float], dict[Edge, bool]]:
        at, rightward = {seed[0]: 0.0}, dict[Edge, bool]()
        queue = deque([(seed, True)])
        while queue:
            (start, end), right = queue.popleft()
            if (start, end) in rightward:
                continue
            rightward[start, end], rightward[end, start] = right, not right
            length = self.spec.track_between[start, end].length
            at.setdefault(end, at[start] + (length if right else -length))
            for came, vertex, onward in ((start, end, right), (end, start, not right)):
                near = [n for n in self.neighbours[vertex] if n != came]
                through = [n for n in near if len(near) == 1 or self.joined(came, vertex, n)]
                queue.extendleft(((vertex, n), onward) for n in through)
                queue.extend(((vertex, n), not onward) for n in near if n not in through)
        return at, rightward

    def _attach(self, at: dict[str, float], rightward: dict[Edge, bool]) -> None:
        """Line a separate part up with the rest by the stations that they share."""
        pairs = []
        for station in self.spec.stations.values():
            ends = sorted({vertex for edge in station.edges for vertex in edge})
            here, there = ([x[v] for v in ends if v in x] for x in (at, self.at))
            if here and there:
                pairs.append((fmean(here), fmean(there)))
        pairs.sort()
        sign = -1 if pairs and pairs[0][1] >= pairs[-1][1] else 1
        shift = fmean(there - sign * here for here, there in pairs) if pairs else -min(at.values())
        self.at.update({vertex: sign * x + shift for vertex, x in at.items()})
        self.rightward.update({edge: right == (sign > 0) for edge, right in rightward.items()})
