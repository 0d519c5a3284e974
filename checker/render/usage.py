"""Where a timetable is tight: the busiest sections, and the trains that follow most closely."""

from __future__ import annotations

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from checker.render.shares import share_of_period
from checker.render.traffic import Traffic
from checker.witness.copies import span_of
from checker.witness.occupancy import Hold
from dsl.words import lap_name

JunctionMove = tuple[str, frozenset[str]]
"""A vertex, and the two neighbours between which a train passes it."""

_HOUR = 3600.0


class SectionUsage(NamedTuple):
    share: float
    """For which it is blocked: of a period, else of its busiest hour or a shorter whole time."""
    section: int
    trains: int
    start: float
    end: float


class Gap(NamedTuple):
    spare: float
    """Seconds from a release to the next claim, beyond setup, release, buffer and throw."""
    time: float
    section: int
    leader: str
    follower: str


class _Block(NamedTuple):
    start: float
    end: float
    train: str
    shared: bool
    moves: tuple[JunctionMove, ...]
    lap: int = 0
    """By how many periods it is later than the train's own."""

    def later(self, laps: int, period: float) -> _Block:
        seconds = laps * period
        return self._replace(
            start=self.start + seconds, end=self.end + seconds, lap=self.lap + laps
        )


class Usage:
    """Of a periodic timetable, it counts the trains of one period, and that they repeat."""

    def __init__(self, traffic: Traffic) -> None:
        self.traffic, self._spec = traffic, traffic.tracks.spec
        self._names = {copy: name for name, copy in traffic.copies.items()}
        blocks: dict[int, list[_Block]] = defaultdict(list)
        for name in traffic.originals:
            for held in traffic.holds(name).values():
                for section, visit in groupby(held, key=lambda hold: hold.section):
                    blocks[section].append(self._block(name, list(visit)))
        self._blocks = {section: sorted(own) for section, own in sorted(blocks.items())}

    def _block(self, train: str, visit: list[Hold]) -> _Block:
        first, last = visit[0], visit[-1]
        start = first.claim - self.traffic.signalling(first)[0]
        end = last.release + self.traffic.signalling(last)[1]
        moves = tuple(
            (b.edge[0], frozenset((a.edge[0], b.edge[1])))
            for a, b in pairwise(visit)
            if a.edge != b.edge
        )
        return _Block(start, end, train, self.traffic.shared(first), moves)

    def loads(self) -> list[SectionUsage]:
        """The busiest first."""
        if period := self.traffic.period:
            loads = [_periodic_load(i, own, period) for i, own in self._blocks.items()]
        else:
            times = [time for name in self.traffic.journeys for time in self.traffic.times(name)]
            span = min(max(times) - min(times), _HOUR) or 1.0
            loads = [_load(i, own, span, max(times)) for i, own in self._blocks.items()]
        return sorted(loads, key=lambda load: -round(load.share, 6))

    def gaps(self) -> list[Gap]:
        """The tightest of each pair of trains, least first. Moving block has none."""
        tightest: dict[tuple[str, str], Gap] = {}
        for gap in sorted(self._gaps()):
            tightest.setdefault((gap.leader, gap.follower), gap)
        return list(tightest.values())

    def _gaps(self) -> Iterator[Gap]:
        for section, blocks in self._blocks.items():
            for one, other in self._in_turn(blocks):
                if not one.shared and not self._same_vehicles(one, other):
                    spare = round(other.start - one.end - self._throw(one, other), 1) + 0.0
                    copy = other.train, other.lap
                    follower = self._names.get(copy) or lap_name(*copy)
                    yield Gap(spare, other.start, section, one.train, follower)

    def _in_turn(self, blocks: list[_Block]) -> Iterator[tuple[_Block, _Block]]:
        """Each with the next, which may be of another period."""
        if not (period := self.traffic.period):
            yield from pairwise(blocks)
            return
        folded = sorted(block.later(-math.floor(block.start / period), period) for block in blocks)
        for one, other in pairwise([*folded, folded[0].later(1, period)]):
            yield one.later(-one.lap, period), other.later(-one.lap, period)

    def _same_vehicles(self, one: _Block, other: _Block) -> bool:
        """Whether the other is the train of the first, or the one that it forms."""
        if (other.train, other.lap) == (one.train, 0):
            return True
        if other.train != self._spec.trains[one.train].forms:
            return False
        journeys, period = self.traffic.journeys, self.traffic.period
        ahead = span_of(journeys[one.train])[1] - span_of(journeys[other.train])[0]
        return not period or other.lap == round(ahead / period)

    def _throw(self, one: _Block, other: _Block) -> float:
        theirs = dict(other.moves)
        changed = (vertex for vertex, move in one.moves if theirs.get(vertex, move) != move)
        return max((self._spec.vertices[vertex].throw for vertex in changed), default=0.0)


def _periodic_load(section: int, blocks: list[_Block], period: float) -> SectionUsage:
    share = share_of_period(((block.start, block.end) for block in blocks), period)
    start = blocks[0].start
    return SectionUsage(
        share, section, len({block.train for block in blocks}), start, start + period
    )


def _load(section: int, blocks: list[_Block], span: float, latest: float) -> SectionUsage:
    starts, ends = list[float](), [-math.inf]
    for block in blocks:  # They overlap where trains share the section.
        starts.append(max(block.start, ends[-1]))
        ends.append(max(block.end, ends[-1]))
    sums = [0.0, *accumulate(end - start for start, end in zip(starts, ends[1:]))]

    def blocked_until(time: float) -> float:
        i = bisect(starts, time)
        return sums[i] - max(ends[i] - time, 0.0)

    hours = (min(start, latest - span) for start in starts)
    start = max(hours, key=lambda t: round(blocked_until(t + span) - blocked_until(t), 6))
    share = (blocked_until(start + span) - blocked_until(start)) / span
    return SectionUsage(share, section, len({block.train for block in blocks}), start, start + span)
