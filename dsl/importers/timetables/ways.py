"""Whether a network leads from one call to the next, and where a train must reverse for that."""

from __future__ import annotations

import heapq
import math
from functools import cache
from typing import NamedTuple

from dsl.model import Edge, Spec

_REVERSAL = 2000.0
"""Metres of detour that a train makes rather than reverse."""
_FAR_SIDE = 5000.0
"""Metres beyond the nearest platform of a station at which the search for others ends."""


class CallingPoint(NamedTuple):
    name: str
    border: bool = False


class _Reach(NamedTuple):
    metres: float
    reversals: tuple[int, ...] = ()


class Reachability:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.follow, self.distance = cache(self._follow), cache(self._distance)

    def _edges(self, place: CallingPoint, side: int) -> frozenset[Edge]:
        """Those on which a train leaves a place (0), or arrives at it (1)."""
        if not place.border:
            return self.spec.stations[place.name].edges
        return frozenset(edge for edge in self.spec.successors if edge[side] == place.name)

    def _distance(self, one: CallingPoint, other: CallingPoint) -> float:
        start = dict.fromkeys(self._edges(one, 0), _Reach(0.0))
        return min((reach.metres for reach in self._leg(start, other).values()), default=math.inf)

    def _follow(self, places: tuple[CallingPoint, ...]) -> tuple[int, tuple[int, ...]]:
        """How many of the places a train gets to in turn, and at which of them it reverses."""
        arrived = dict.fromkeys(self._edges(places[0], 0), _Reach(0.0))
        for i, place in enumerate(places[1:]):
            leaving = dict(arrived)
            for (start, end), (metres, reversals) in arrived.items() if i else ():
                turned = _Reach(metres + _REVERSAL, (*reversals, i))
                if (end, start) in self.spec.successors:
                    leaving[end, start] = min(leaving.get((end, start), turned), turned)
            if not (onward := self._leg(leaving, place)):
                return i + 1, min(arrived.values(), default=_Reach(0.0)).reversals
            arrived = onward
        return len(places), min(arrived.values(), default=_Reach(0.0)).reversals

    def _leg(self, start: dict[Edge, _Reach], place: CallingPoint) -> dict[Edge, _Reach]:
        spec, targets = self.spec, self._edges(place, 1)
        queue, seen = sorted((reach, edge) for edge, reach in start.items()), set[Edge]()
        arrived: dict[Edge, _Reach] = {}
        horizon = math.inf
        while queue and queue[0][0].metres <= horizon and len(arrived) < len(targets):
            reach, edge = heapq.heappop(queue)
            if edge in seen:
                continue
            seen.add(edge)
            if edge in targets:
                arrived[edge], horizon = reach, min(horizon, reach.metres + _FAR_SIDE)
            for onward in spec.successors[edge]:
                further = reach._replace(metres=reach.metres + spec.track_between[onward].length)
                heapq.heappush(queue, (further, onward))
        return arrived
