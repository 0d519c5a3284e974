"""The part of a network that lies along a line or round a station."""

from __future__ import annotations

from dataclasses import replace
from itertools import takewhile

from checker.render.tracks import Tracks, back, both_ways
from checker.render.view import View

_AROUND = 1000.0
"""Metres beyond the platforms, or off the line."""


def excerpt(tracks: Tracks, view: View) -> tuple[Tracks, set[str]]:
    """With the vertices at which tracks are cut off."""
    spec, core = tracks.spec, [*view.along.way] if view.along else []
    names = {name for edge in core for name in tracks.stations_on(edge)}
    names |= {view.station} if view.station is not None else set()
    if not (core or names):
        return tracks, set()
    # The other tracks of a line are those that lead from one of its stations to another.
    platforms = {name: set(both_ways(spec.stations[name].edges)) for name in names}
    order = list(dict.fromkeys(name for edge in core for name in tracks.stations_on(edge)))
    for name, following in zip(order, order[1:]):
        for edge in sorted(spec.stations[name].edges):
            ways = (tracks.shortest([way], platforms[following]) for way in (edge, back(edge)))
            core += min(filter(None, ways), key=lambda w: sum(map(tracks.length, w)), default=[])
    core += (edge for own in platforms.values() for edge in own)
    outward = [way for end in both_ways(core) for way in tracks.onward(end)]
    near = takewhile(lambda step: step[0] <= _AROUND, tracks.reached(outward))
    kept = {*core, *outward, *(edge for _, edge, _ in near)}
    kept |= set(map(back, kept))
    vertices = {vertex for vertex, _ in kept}
    part = replace(
        spec,
        tracks=tuple(track for track in spec.tracks if track.edges[0] in kept),
        vertices={name: vertex for name, vertex in spec.vertices.items() if name in vertices},
        stations={
            name: replace(station, edges=station.edges & kept)
            for name, station in spec.stations.items()
            if station.edges & kept
        },
    )
    cuts = {v for v in vertices if any((v, other) not in kept for other in tracks.neighbours[v])}
    return Tracks(part), cuts
