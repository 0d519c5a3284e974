"""How much of a time is covered by spans, which may overlap."""

from __future__ import annotations

from collections.abc import Iterable

from checker.render.traffic import TimeSpan


def share_within(spans: Iterable[TimeSpan], start: float, end: float) -> float:
    covered, reach = 0.0, start
    for first, last in sorted(spans):
        covered += max(min(last, end) - max(first, reach), 0.0)
        reach = max(reach, last)
    return covered / (end - start)


def share_of_period(spans: Iterable[TimeSpan], period: float) -> float:
    """Each span repeats, so what sticks out of one period covers the start of the next."""
    folded: list[TimeSpan] = []
    for first, last in spans:
        start = first % period
        end = start + last - first
        folded += [(start, end), (start - period, end - period)]
    return share_within(folded, 0.0, period)
