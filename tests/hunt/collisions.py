"""A second opinion on `replay`: look at many instants, and see whether two trains are in one place.

It knows nothing of sections or orders, so it cannot share a mistake about them.
"""

from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from tests.hunt.runs import offsets

_INSTANTS = 400
_OVERLAP = 0.05
"""Metres."""


def _bodies(spec, train, part, times):
    """The part of each track that the train covers at each time, measured from its start."""
    ts, xs, vs = np.array(part.run).T
    step = np.clip(np.searchsorted(ts, times, side="right") - 1, 0, len(ts) - 2)
    front = xs[step] + (vs[step] + np.interp(times, ts, vs)) / 2 * (times - ts[step])
    there = (ts[0] + 0.01 < times) & (times < ts[-1] - 0.01)
    for edge, at in zip(pairwise(part.route), offsets(spec, part.route)):
        track = spec.track_between[edge]
        low, high = (
            np.clip(x - at, 0, track.length) * there for x in (front - train.length, front)
        )
        yield (
            track,
            (low, high) if edge[0] == track.start else (track.length - high, track.length - low),
        )


def collisions(spec, result):
    """The pairs of trains that are seen on the same rails."""
    parts = [(name, part) for name, journey in result.trains.items() for part in journey.parts]
    spans = (np.linspace(part.run[0][0], part.run[-1][0], _INSTANTS) for _, part in parts)
    times, bodies = np.concatenate([[0.0], *spans]), defaultdict(list)
    for name, part in parts:
        for track, body in _bodies(spec, spec.trains[name], part, times):
            bodies[track].append((name, *body))
    return {
        (one, other)
        for here in bodies.values()
        for (one, a, b), (other, c, d) in combinations(here, 2)
        if one != other and (np.minimum(b, d) - np.maximum(a, c) > _OVERLAP).any()
    }
