"""How far across the plan each vertex lies: tracks stay short, and platforms side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping

from checker.render.plan.headings import left_to_right
from checker.render.tracks import Tracks
from checker.solvers.clock import Clock
from checker.solvers.lp import Program
from dsl.model import Track

_SIDE_BY_SIDE = 3.0
"""How much more it matters that platforms line up than that a track stays short."""


def columns(tracks: Tracks, room: Mapping[Track, float]) -> dict[str, float]:
    """From left to right. `room` is the least width of some tracks."""
    order = left_to_right(tracks)
    rank, program = {vertex: i for i, vertex in enumerate(order)}, Program()
    x = {vertex: program.variable(0, math.inf, drag=1e-4) for vertex in order}
    for track in tracks.spec.tracks:
        left, right = sorted(track.edges[0], key=rank.__getitem__)
        width = round(max(26, min(4.5 * math.sqrt(track.length), 170), room.get(track, 0)))
        program.at_most([(x[left], 1), (x[right], -1)], -width)
        # Where parallel tracks differ in width, the long ones are stretched.
        stiffness = 1 / (1 + track.length / 200) + ((left, right) in tracks.platforms_on)
        program.cost(x[right], stiffness)
        program.cost(x[left], -stiffness)
    for platforms in (own for own in tracks.platforms.values() if own[1:]):
        for extreme in (min, max):
            shared = program.variable(0, math.inf)
            for platform in platforms:
                end = extreme(platform.vertices, key=rank.__getitem__)
                program.equal([(x[end], 1), (shared, -1)], 0, _SIDE_BY_SIDE)
    best = program.solve(Clock(math.inf))
    assert best, "tracks that all run to the right can always be laid"
    at = {vertex: round(best.steps[x[vertex]]) for vertex in order}
    return {vertex: at[vertex] for vertex in sorted(order, key=at.__getitem__)}
