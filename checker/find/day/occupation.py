"""Who holds each block, and each border vertex for its headway, from when to when."""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby, pairwise, product
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from checker.find.staircases import Staircase
from checker.railway.blocking import handover
from checker.railway.blocking.signalling import Cuts, Signalling
from checker.railway.course import Course
from checker.railway.motion.run import Run
from checker.railway.network import Network
from checker.railway.tolerances import FIT, MEETING
from checker.railway.trip import Trip

Hold: TypeAlias = tuple["Block", float, float]
"""From its claim to its release."""


CLOSED = "\n"
"""The name under which closures are booked. No train can have it."""


class Bar(NamedTuple):
    """Another train is in the way between these times, but not at them."""

    start: float
    end: float
    train: str


class Block:
    """Its holds, in order of time."""

    __slots__ = ("claims", "releases", "trains")

    def __init__(self) -> None:
        self.claims: list[float] = []
        self.releases: list[float] = []
        self.trains: list[str] = []


class Occupation:
    def __init__(self, network: Network, cuts: Cuts) -> None:
        self.network, self.cuts = network, cuts
        self.latest = -math.inf
        """Nothing has ever been held after this."""
        self._blocks: dict[tuple[int, int] | str, Block] = defaultdict(Block)
        self._booked: dict[str, list[Hold]] = {}
        self.steps_of, self.under = cache(self._steps_of), cache(self._under)
        self._gaps: dict[Block, float] = defaultdict(lambda: network.gap)
        """After each release. A junction counts as thrown every time."""
        for link in network.links if network.throws else ():
            if link.target in network.throws:
                inside = not network.spec.vertices[link.edge[1]].separates
                block = self._blocks[(link.section, 0) if inside else link.edge[1]]
                self._gaps[block] = max(
                    self._gaps[block], network.gap + network.throws[link.edge[1]]
                )
        self.book(CLOSED, self._closures())

    def _closures(self) -> Iterator[Hold]:
        """No signalling time comes before a closure, so it begins that much later here."""
        for section, closures in self.network.closures.items():
            for block, closure in product(self._whole(section), closures):
                # With no length at all, it would fit between a stand and the next staircase.
                latest = max(closure.end - 1.0, closure.start)
                yield block, min(closure.start + self._gaps[block], latest), closure.end

    def _whole(self, section: int) -> list[Block]:
        return [self._blocks[section, i] for i in range(len(self.cuts.get(section, ())) + 1)]

    def _around(self, links: Iterable[int]) -> list[Block]:
        """All blocks of the sections that these links are in."""
        sections = dict.fromkeys(self.network.links[link].section for link in links)
        return [block for section in sections for block in self._whole(section)]

    def _steps_of(self, staircase: Staircase) -> list[Hold]:
        if staircase.end.outside:
            return []
        course, run, links = staircase.course, staircase.run, self.network.links
        holds = self.holds(course, run, staircase.enters, staircase.exits)
        if staircase.terminal:
            end = staircase.seconds
            holds += [
                (block, end, end + self._gaps[block]) for block, _, _ in self.under(staircase)
            ]
        for link in staircase.kept:
            last = max(i for i, own in enumerate(course.links) if links[own].ttd == links[link].ttd)
            release = run.reaches(course.cleared(last))
            holds += [(block, 0.0, release + self._gaps[block]) for block in self._around([link])]
        return holds

    def holds(
        self, course: Course, run: Run, enters: bool = True, exits: bool = True
    ) -> list[Hold]:
        """What a run blocks while it lasts, and for the signalling time after."""
        links, train, holds = self.network.links, course.train, list[Hold]()
        for _, group in groupby(range(len(course.links)), lambda i: links[course.links[i]].ttd):
            indices = list(group)
            pieces = [piece for i in indices for piece in self._pieces(course, i)]
            for block, same in groupby(pieces, lambda piece: piece[0]):
                first, *_, last = [*same] * 2
                end = last[2]
                if not train.integrity:
                    end = course.offsets[course.detected_until[indices[-1]] + 1]
                claim = run.claims(first[1]) if first[1] else run.ts[0]
                gone = exits and end >= course.offsets[-1]
                if (release := run.ts[-1] if gone else run.reaches(end + train.length)) > claim:
                    holds.append((block, claim, release + self._gaps[block]))
        for i, move in course.moves.items():
            if block := self._blocks.get(move.junction):
                claim, release = run.claims(course.offsets[i]), run.reaches(course.cleared(i - 1))
                holds += [(block, claim, release + self._gaps[block])] * (release > claim)
        enters, exits = enters and not train.starts, exits and not train.ends
        ends = links[course.links[0]].origin, links[course.links[-1]].target
        for vertex, passes, time in zip(ends, (enters, exits), (run.ts[0], run.ts[-1])):
            if passes and vertex is not None and (wait := self._headway(vertex)):
                holds.append((self._blocks[vertex], time, time + wait))
        return holds

    def of_trips(self, trips: Sequence[Trip]) -> Iterator[Hold]:
        """What the parts of a duty block. They pass the rest of a terminal section in no time."""
        by_name = {trip.course.train.name: trip for trip in trips}
        courses = {name: trip.course for name, trip in by_name.items()}
        for trip in trips:
            run, train = trip.run, trip.course.train
            yield from self.holds(trip.course, run)
            for visit in trip.course.visits if train.starts or train.ends else ():
                blocks = self._whole(visit.section)[:: visit.heading or 1]
                moment = handover.release(courses, visit)
                marks = pairwise(Signalling(cuts=self.cuts).marks(visit))
                for block, (start, end) in zip(blocks, marks):
                    spans = [(run.ts[0], run.ts[0])] * (visit.starts and start < run.xs[0])
                    if moment.train != train.name:
                        spans.append((run.ts[-1], by_name[moment.train].at(moment)))
                    elif visit.ends and end > run.xs[-1]:
                        spans.append((run.ts[-1], run.ts[-1]))
                    yield from ((block, a, b + self._gaps[block]) for a, b in spans)

    def _headway(self, vertex: str) -> float:
        return self.network.spec.vertices[vertex].headway

    def _pieces(self, course: Course, i: int) -> Iterator[tuple[Block, float, float]]:
        """The parts of one link that lie in different blocks, by position on the course."""
        link, (start, end) = self.network.links[course.links[i]], course.offsets[i : i + 2]
        cuts, length = self.cuts.get(link.section, ()), self.network.sections[link.section].length
        marks = cuts if link.heading > 0 else [length - cut for cut in reversed(cuts)]
        first = bisect_right(marks, link.into + FIT)
        inner = [start + m - link.into for m in marks[first:] if m < link.into + link.length - FIT]
        for number, ends in enumerate(zip([start, *inner], [*inner, end]), first):
            along = number if link.heading > 0 else len(cuts) - number
            yield self._blocks[link.section, along], *ends

    def _under(self, braking: Staircase) -> list[Hold]:
        """What a train holds while it stands at the end of a staircase."""
        course, state = braking.course, braking.end
        held = range(len(course.links) - len(state.links), len(course.links))
        rear = braking.run.xs[-1] - course.train.length + FIT
        pieces = (piece for i in held for piece in self._pieces(course, i))
        blocks = [block for block, _, end in pieces if end > rear or not course.train.integrity]
        blocks += self._around(state.kept + state.links * braking.terminal)
        junctions = (move.junction for i, move in course.moves.items() if course.offsets[i] > rear)
        blocks += [self._blocks[name] for name in junctions if name in self._blocks]
        return [(block, 0.0, 0.0) for block in dict.fromkeys(blocks)]

    def bars(self, holds: Iterable[Hold], earliest: float, latest: float) -> list[Bar]:
        """The start times in a range at which these holds would meet those of another train."""
        found: dict[str, tuple[float, float]] = {}
        for block, claim, release in holds:
            claims, releases = block.claims, block.releases
            i = bisect_right(releases, earliest + claim + MEETING)
            while i < len(claims) and (start := claims[i] - release) < latest - MEETING:
                end, train = releases[i] - claim, block.trains[i]
                if known := found.get(train):
                    start, end = min(start, known[0]), max(end, known[1])
                found[train] = start, end
                i += 1
        return [Bar(*times, train) for train, times in found.items()]

    def between(self, block: Block, start: float, end: float) -> Iterator[tuple[float, float]]:
        first, last = bisect_right(block.releases, start), bisect_left(block.claims, end)
        return zip(block.claims[first:last], block.releases[first:last])

    def repeatable(self, holds: Iterable[Hold]) -> bool:
        """Whether they keep clear of their own copies, if there are any."""
        return True

    def comers(self, holds: Iterable[Hold], since: float) -> Iterator[tuple[float, str]]:
        """The claims of other trains to these blocks, in turn, from those held at a time."""

        def onward(block: Block) -> Iterator[tuple[float, str]]:
            for i in range(bisect_right(block.releases, since + MEETING), len(block.claims)):
                yield block.claims[i], block.trains[i]

        return heapq.merge(*(onward(block) for block, _, _ in holds))

    def book(self, train: str, holds: Iterable[Hold]) -> None:
        self._booked[train] = merged(holds)
        for block, claim, release in self._booked[train]:
            i = bisect_left(block.releases, release)
            block.claims.insert(i, claim)
            block.releases.insert(i, release)
            block.trains.insert(i, train)
            self.latest = max(self.latest, release if release < math.inf else claim)

    def cancel(self, train: str) -> None:
        for block, _, release in self._booked.pop(train):
            i = block.trains.index(train, bisect_left(block.releases, release))
            del block.claims[i], block.releases[i], block.trains[i]


def merged(holds: Iterable[Hold]) -> list[Hold]:
    """Holds of one block that touch become one, which keeps every list in order."""
    found: list[Hold] = []
    latest: dict[Block, int] = {}
    for block, claim, release in sorted(holds, key=itemgetter(1)):
        if block in latest and claim <= (known := found[latest[block]])[2] + MEETING:
            found[latest[block]] = block, known[1], max(release, known[2])
        else:
            latest[block] = len(found)
            found.append((block, claim, release))
    return found
