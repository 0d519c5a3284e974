"""Delays in a periodic timetable: they spread through the copies that run next."""

from __future__ import annotations

import math

from checker.witness.copies import as_solved, span_of, unrolled
from checker.witness.result import Result
from dsl.model import Spec
from dsl.words import lap_name

_FOLLOWED = 3600.0
"""Seconds after the first copies, and at least two periods."""
_MOST_COPIES = 1000


def as_simulated(spec: Spec, result: Result) -> tuple[Spec, Result]:
    """With no period, and a train for each copy that sets out while the first ones run, or soon
    after."""
    spec = as_solved(spec, result)
    if not (period := spec.period) or not result.trains:
        return spec, result
    spans = {name: span_of(journey) for name, journey in result.trains.items()}
    first = min(start for start, _ in spans.values())
    last = max(end for _, end in spans.values()) + max(_FOLLOWED, 2 * period)
    laps = {}
    for name, (start, end) in spans.items():
        # Earlier copies that are still on their way may be held up too.
        since = max(math.ceil((first - end) / period), math.ceil(-start / period))
        most = max(_MOST_COPIES // len(spans), 3)
        laps[name] = range(max(since, -most), min(math.floor((last - start) / period), most) + 1)
    return unrolled(spec, result, laps, lap_name)[:2]
