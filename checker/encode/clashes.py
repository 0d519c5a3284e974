"""Which trains a model has in one section, or within one headway, at the same time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement

from checker.encode.separation import Separation
from checker.railway.blocking.laps import meeting
from checker.railway.course import Course
from checker.railway.tolerances import NOISE
from checker.solvers.terms import Term, Values

_Span = tuple[float, float, str]


def clashes(
    separation: Separation, courses: Mapping[str, Course], values: Values
) -> Iterator[tuple[str, str, int]]:
    """Two trains, and the lap of the second."""
    network, terms = separation.network, separation.terms
    vertices, spacing = network.spec.vertices, network.longest_spacing
    # Where trains only follow each other, each one keeps clear of those before the last two.
    terminals = any(course.train.starts or course.train.ends for course in courses.values())
    nearest = slice(None if spacing or terminals else -2, None)
    spans: dict[int | str, list[_Span]] = defaultdict(list)

    def when(term: Term) -> float:
        return float(terms.value(term, values))

    for name, course in courses.items():
        for hold in separation.holds_on(name, course):
            spans[hold.section].append((when(hold.claim), when(hold.release) + spacing, name))
        for move, used, claim, clear in separation.passings[name]:
            if when(used):
                spans[move.junction].append((when(claim), when(clear) + spacing, name))
        for vertex, time in separation.gates(name):
            spans[vertex].append((when(time), when(time) + vertices[vertex].headway, name))
    for here in spans.values():
        if network.period:
            yield from _in_any_lap(here, float(separation.period.value(values)))
            continue
        present: list[tuple[float, str]] = []
        for start, end, name in sorted(here):
            present = [(until, other) for until, other in present if until > start + NOISE]
            yield from ((other, name, 0) for _, other in present[nearest] if other != name)
            present.append((end, name))


def _in_any_lap(spans: list[_Span], period: float) -> Iterator[tuple[str, str, int]]:
    """Of many copies that overlap, those that begin nearest."""
    for (start, end, one), (first, last, other) in combinations_with_replacement(spans, 2):
        laps = meeting((start + NOISE, end - NOISE), (first, last), period)
        near = math.floor((start - first) / period)
        for lap in range(max(laps.start, near - 2), min(laps.stop, near + 4)):
            if lap or one != other:
                yield one, other, lap
