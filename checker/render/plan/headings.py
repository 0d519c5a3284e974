"""Which way each track points in the plan, so that a train keeps its heading across it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations

from checker.render.plan.agreement import Agreement
from checker.render.tracks import Tracks, back
from dsl.model import Edge

_THROAT = 1000.0
"""Metres. Tracks that are shorter than this say more about a station than its neighbours do."""


def left_to_right(tracks: Tracks) -> list[str]:
    """Every vertex. One track of each circle runs back."""
    rightward = Agreement[str]()
    for one, other in _alike(tracks):
        rightward.tie(one, other)
    lefts: dict[str, list[str]] = defaultdict(list)
    for edge in (track.edges[0] for track in tracks.spec.tracks):
        left, right = edge if rightward.choose(edge) else back(edge)
        lefts[right].append(left)

    def plainness(edge: Edge) -> tuple[bool, int, float]:
        junctions = sum(len(tracks.neighbours[vertex]) > 2 for vertex in edge)
        return edge not in tracks.platforms_on, -junctions, tracks.length(edge)

    while True:
        try:
            return list(TopologicalSorter(lefts).static_order())
        except CycleError as error:
            left, right = max(pairwise(error.args[1]), key=plainness)
            lefts[right].remove(left)


def _alike(tracks: Tracks) -> Iterator[tuple[Edge, Edge]]:
    """Edges that should point the same way, the surest first. A turning loop breaks one pair."""
    edges, on_platform = tracks.spec.track_between, tracks.platforms_on
    moves = [(edge, way) for edge in edges for way in tracks.onward(edge) if edge[0] < way[1]]
    # At these junctions a track leads to both sides, so not every move can run straight on.
    odd = {
        edge[1]
        for edge in edges
        if any(b in tracks.onward(back(a)) for a, b in permutations(tracks.onward(edge), 2))
    }

    def span(move: tuple[Edge, Edge]) -> float:
        fixed = len(tracks.neighbours[move[0][1]]) > 2 or all(e in on_platform for e in move)
        return 0.0 if fixed else sum(map(tracks.length, move))

    def doubt(move: tuple[Edge, Edge]) -> tuple[int, int]:
        near = [way for edge in (back(move[0]), move[1]) for way in (edge, *tracks.onward(edge))]
        return -sum(way in on_platform for way in near), sum(way[1] in odd for way in near)

    plain = sorted((move for move in moves if move[0][1] not in odd), key=span)
    yield from (move for move in plain if span(move) < _THROAT)
    yield from _bound_alike(tracks)
    yield from (move for move in plain if span(move) >= _THROAT)
    for platforms in tracks.platforms.values():
        ends = [end for own in platforms for end in (back(own.edges[0]), own.edges[-1])]
        yield from pairwise(end for end in ends if len(tracks.neighbours[end[1]]) == 1)
    yield from sorted((move for move in moves if move[0][1] in odd), key=doubt)
    for platforms in tracks.platforms.values():
        # With nothing else to go by, two one-way tracks run opposite ways.
        for one, other in pairwise(edges[own.edges[0]] for own in platforms):
            yield one.edges[0], other.edges[0] if other.two_way else back(other.edges[0])


def _bound_alike(tracks: Tracks) -> Iterator[tuple[Edge, Edge]]:
    """The ends of a station's platforms that lead to the same next station."""

    def beyond(end: Edge) -> str | None:
        ahead = (edge for _, edge, _ in tracks.reached(tracks.onward(end)))
        return next((name for edge in ahead for name in tracks.stations_on(edge)), None)

    for station, platforms in tracks.platforms.items():
        bound: dict[str, list[Edge]] = defaultdict(list)
        for platform in platforms if platforms[1:] else ():
            ends = {beyond(end): end for end in (back(platform.edges[0]), platform.edges[-1])}
            for name, end in ends.items():
                if name not in (None, station) and len(ends) == 2:
                    bound[str(name)].append(end)
        for alike in bound.values():
            yield from pairwise(alike)
