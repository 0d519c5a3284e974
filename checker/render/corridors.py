"""Split the tracks that trains use into lines, so that each gets a panel of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from checker.render.chainage import Chainage
from checker.witness.route import Route
from dsl.model import Edge, Spec


@dataclass(frozen=True)
class Corridor:
    """A chain of tracks, in the order of rising chainage."""

    vertices: tuple[str, ...]
    at: tuple[float, ...]

    @property
    def length(self) -> float:
        return self.at[-1] - self.at[0]

    @property
    def edges(self) -> list[Edge]:
        return list(pairwise(self.vertices))


@dataclass(frozen=True)
class Stretch:
    """A part of a route that keeps to one corridor."""

    corridor: int
    start: float
    end: float
    """Positions along the route."""
    first: float
    last: float
    """The same two places along the corridor."""

    def along(self, position: float) -> float:
        share = (min(max(position, self.start), self.end) - self.start) / (self.end - self.start)
        return self.first + share * (self.last - self.first)


def corridors(spec: Spec, routes: Sequence[Sequence[str]], most: int) -> tuple[list[Corridor], int]:
    """The busiest lines first, and how many tracks with trains are left out."""
    use = Counter(frozenset(edge) for route in routes for edge in pairwise(route))
    distinct, chains = list(dict.fromkeys(map(tuple, routes))), list[list[Edge]]()
    while use and len(chains) < most:
        runs = (run for route in distinct for run in _runs(route, use))
        chain = max(
            runs, key=lambda r: sum(use[frozenset(e)] * spec.track_between[e].length for e in r)
        )
        chains.append(chain)
        for edge in chain:
            del use[frozenset(edge)]
    chainage, found = Chainage(spec), []
    for chain in chains:
        vertices = [chain[0][0], *(end for _, end in chain)]
        if not chainage.rightward[chain[0]]:
            vertices.reverse()
        offsets = Route(spec, vertices).offsets
        found.append(
            Corridor(tuple(vertices), tuple(chainage.at[vertices[0]] + x for x in offsets))
        )
    return found, len(use)


def _runs(route: Sequence[str], left: Counter[frozenset[str]]) -> Iterator[list[Edge]]:
    run: list[Edge] = []
    seen: set[frozenset[str]] = set()
    for edge in pairwise(route):
        if (track := frozenset(edge)) in left and track not in seen:
            run.append(edge)
            seen.add(track)
        elif run:
            yield run
            run = []
    if run:
        yield run


def stretches(route: Route, lines: Sequence[Corridor]) -> list[Stretch]:
    places = {
        edge[::way]: (i, ends[::way])
        for i, line in enumerate(lines)
        for edge, ends in zip(line.edges, pairwise(line.at))
        for way in (1, -1)
    }
    found: list[Stretch] = []
    for edge, (start, end) in zip(route.edges, pairwise(route.offsets)):
        if edge in places:
            corridor, (first, last) = places[edge]
            if found and (found[-1].corridor, found[-1].end, found[-1].last) == (
                corridor,
                start,
                first,
            ):
                before = found.pop()
                start, first = before.start, before.first
            found.append(Stretch(corridor, start, end, first, last))
    return found
