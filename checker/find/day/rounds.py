"""The occupation of a periodic timetable: each hold stands for all of its copies."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations_with_replacement

from checker.find.day.occupation import Bar, Block, Hold, Occupation, merged
from checker.railway.blocking.laps import meeting
from checker.railway.tolerances import MEETING


class Rounds(Occupation):
    """A block has few holds here, and keeps them in no order."""

    def book(self, train: str, holds: Iterable[Hold]) -> None:
        self._booked[train], self.latest = merged(holds), math.inf
        for block, claim, release in self._booked[train]:
            block.claims.append(claim)
            block.releases.append(release)
            block.trains.append(train)

    def cancel(self, train: str) -> None:
        for block, _, _ in self._booked.pop(train):
            i = block.trains.index(train)
            del block.claims[i], block.releases[i], block.trains[i]

    def _copies(
        self, block: Block, start: float, end: float
    ) -> Iterator[tuple[float, float, str, int]]:
        period = self.network.period
        for claim, release, train in zip(block.claims, block.releases, block.trains):
            for lap in meeting((start, end), (claim, release), period):
                yield claim + lap * period, release + lap * period, train, lap

    def between(self, block: Block, start: float, end: float) -> Iterator[tuple[float, float]]:
        return (copy[:2] for copy in self._copies(block, start, end))

    def bars(self, holds: Iterable[Hold], earliest: float, latest: float) -> list[Bar]:
        found: dict[tuple[str, int], tuple[float, float]] = {}
        for block, claim, release in holds:
            span = earliest + claim + MEETING, latest + release - MEETING
            for first, last, train, lap in self._copies(block, *span):
                start, end = found.get((train, lap), (math.inf, -math.inf))
                found[train, lap] = min(start, first - release), max(end, last - claim)
        return [Bar(*times, train) for (train, _), times in found.items()]

    def comers(self, holds: Iterable[Hold], since: float) -> Iterator[tuple[float, str]]:
        span = since + MEETING, since + 2 * self.network.period
        copies = (copy for block, _, _ in holds for copy in self._copies(block, *span))
        return iter(sorted((claim, train) for claim, _, train, _ in copies))

    def repeatable(self, holds: Iterable[Hold]) -> bool:
        spans: dict[Block, list[tuple[float, float]]] = defaultdict(list)
        for block, claim, release in merged(holds):
            spans[block].append((claim + MEETING / 2, release - MEETING / 2))
        pairs = (pair for own in spans.values() for pair in combinations_with_replacement(own, 2))
        return not any(any(meeting(*pair, self.network.period)) for pair in pairs)
