"""Which road lies above which, so that few tracks cross.

A road crosses another only where it slopes from its parent, past one that lies between the two. So
that other one must be above both or below both. Such ties settle most pairs, and a sweep from left
to right picks the rest. Where ties contradict, they are tried in other orders, and roads are moved.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import accumulate, pairwise
from typing import NamedTuple

from checker.render.plan.agreement import Agreement
from checker.render.plan.roads import TrackRow
from checker.render.tracks import Tracks

_WORK = 25_000
"""Rules, summed over all tries."""
_MOST_TRIES = 30


class _Rule(NamedTuple):
    """A road must not lie between two others or, at a crossing, must."""

    road: int
    one: int
    other: int
    between: bool = False

    def broken(self, height: Sequence[float]) -> bool:
        own = height[self.road]
        return ((height[self.one] < own) != (height[self.other] < own)) != self.between


def stacked(tracks: Tracks, roads: Sequence[TrackRow], x: Mapping[str, float]) -> list[float]:
    """A height for each road, the least on top. Only their order counts."""
    rank = {vertex: i for i, vertex in enumerate(x)}
    # Where a road ends and another begins in one column, they do not meet.
    ends = sorted(
        (x[vertex], begins, rank[vertex], i if begins else -i, i, vertex)
        for i, road in enumerate(roads)
        for begins, vertex in zip((True, False), road.ends)
    )
    sweep = [(i, vertex) for *_, i, vertex in ends]
    rules = [*sorted(_passes(roads, sweep)), *_crossings(tracks, roads)]
    chance, tries = random.Random(0), []
    for _ in range(min(_MOST_TRIES, 1 + _WORK // (1 + len(rules)))):
        height = _sifted(_swept(roads, sweep, rules), rules)
        tries.append((sum(rule.broken(height) for rule in rules), height))
        if not tries[-1][0]:
            break
        # The rules that were broken go first, so that others give way next time.
        chance.shuffle(rules)
        rules.sort(key=lambda rule: not rule.broken(height))
    return min(tries, key=lambda one: one[0])[1]


def _passes(roads: Sequence[TrackRow], sweep: Sequence[tuple[int, str]]) -> Iterator[_Rule]:
    present: set[int] = set()
    for i, vertex in sweep:
        present ^= {i}
        if (parent := dict(roads[i].forks).get(vertex)) is not None:
            for other in present - {i, parent}:
                if vertex not in roads[other].ends:
                    yield _Rule(other, i, parent)


def _crossings(tracks: Tracks, roads: Sequence[TrackRow]) -> Iterator[_Rule]:
    """A line that crosses another on the level comes out on its far side."""
    leaving = {road.edges[0]: i for i, road in enumerate(roads)}
    for i, road in enumerate(roads):
        parent = road.parents[1]
        if parent is not None and len(tracks.neighbours[road.vertices[-1]]) == 4:
            for way in tracks.onward(road.edges[-1]):
                if (other := leaving.get(way, parent)) != parent:
                    yield _Rule(parent, i, other, between=True)


def _swept(
    roads: Sequence[TrackRow], sweep: Sequence[tuple[int, str]], rules: Sequence[_Rule]
) -> list[float]:
    above = Agreement[int]()
    for road, one, other, between in rules:
        above.tie((road, one), (other, road) if between else (road, other))
    present: list[int] = []
    graph = TopologicalSorter[int](dict.fromkeys(range(len(roads)), ()))
    for i, _ in sweep:
        if i in present:
            present.remove(i)
            continue
        settled = [above.chosen((other, i)) for other in present]
        regrets = [0, *accumulate(0 if up is None else 1 - 2 * up for up in settled)]
        near = next((present.index(p) for p in roads[i].parents if p in present), None)
        slots = [slot for slot, regret in enumerate(regrets) if regret == min(regrets)]
        # If it is free to, it lies next to its parent, on the side that has fewer tracks.
        wanted = len(present) if near is None else near + (0.6 if 2 * near >= len(present) else 0.4)
        slot = min(slots, key=lambda slot: abs(slot - wanted))
        for place, other in enumerate(present):
            above.choose((other, i) if place < slot else (i, other))
        present.insert(slot, i)
        for upper, lower in pairwise(present[max(slot - 1, 0) : slot + 2]):
            graph.add(lower, upper)
    height = {road: float(i) for i, road in enumerate(graph.static_order())}
    return [height[road] for road in range(len(roads))]


def _sifted(height: list[float], rules: Sequence[_Rule]) -> list[float]:
    """Move one road at a time to where it breaks the fewest rules."""
    concerning: dict[int, list[_Rule]] = defaultdict(list)
    for rule in rules:
        for road in rule[:3]:
            concerning[road].append(rule)
    moved = True
    while moved:
        moved = False
        for road in sorted({r for rule in rules if rule.broken(height) for r in rule[:3]}):
            now, changes = height[road], defaultdict[float, int](int)
            count = -sum(rule.broken(height) for rule in concerning[road])
            for rule in concerning[road]:
                # A rule changes its state wherever the road passes the middle one, or is it.
                height[road] = -1.0
                count += (broken := rule.broken(height))
                passed = rule[1:3] if road == rule.road else rule[:1]
                for level in sorted(height[other] for other in passed):
                    changes[level] += -1 if broken else 1
                    broken = not broken
            levels = sorted(changes)
            gains = accumulate((changes[level] for level in levels), initial=count)
            gain, height[road] = min(zip(gains, [levels[0] - 0.5, *(v + 0.5 for v in levels)]))
            if gain < 0:
                moved = True
                for i, other in enumerate(sorted(range(len(height)), key=height.__getitem__)):
                    height[other] = i
            else:
                height[road] = now
    return height
