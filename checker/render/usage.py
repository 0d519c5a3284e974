"""Where a timetable is tight: the busiest sections, and the trains that follow most closely."""

from __future__ import annotations

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from checker.render.traffic import Traffic

_HOUR = 3600.0


class Load(NamedTuple):
    share: float
    """Of its busiest hour for which it is blocked; or of the whole time, if that is shorter."""
    section: int
    trains: int
    start: float
    end: float


class Gap(NamedTuple):
    spare: float
    """Seconds from a release to the next claim, beyond setup, release and buffer."""
    time: float
    section: int
    leader: str
    follower: str


class _Block(NamedTuple):
    start: float
    end: float
    train: str
    shared: bool


class Usage:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        blocks: dict[int, set[_Block]] = defaultdict(set)
        for name in traffic.journeys:
            for hold in (hold for held in traffic.holds(name).values() for hold in held):
                before, after = traffic.signalling(hold)
                block = _Block(
                    hold.claim - before, hold.release + after, name, traffic.shared(hold)
                )
                blocks[hold.section].add(block)
        self._blocks = {section: sorted(own) for section, own in sorted(blocks.items())}

    def loads(self) -> list[Load]:
        """The busiest first."""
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
        trains = self.traffic.spec.trains
        for section, blocks in self._blocks.items():
            for one, other in pairwise(blocks):
                if not one.shared and other.train not in (one.train, trains[one.train].forms):
                    spare = round(other.start - one.end, 1) + 0.0
                    yield Gap(spare, other.start, section, one.train, other.train)


def _load(section: int, blocks: list[_Block], span: float, latest: float) -> Load:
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
    return Load(share, section, len({block.train for block in blocks}), start, start + span)
