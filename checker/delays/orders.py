"""The signals that keep the planned order of trains: in sections, at junctions and at borders."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from checker.delays.stages import DEPARTURE, Part, Shutting, Signal, Stage, Waypoint
from checker.witness.motion import TOLERANCE
from checker.witness.moving_block import held_between
from checker.witness.occupancy import Hold, holds
from checker.witness.result import Result
from checker.witness.sections import Sections
from dsl.model import Closure, Edge, Spec

NEVER = 1e8
"""Seconds. A closure with no end is taken to last this long."""
REPORT = 1.0
"""Seconds. Under moving block a leader frees the track in steps of this long at its top speed."""


class Passage(NamedTuple):
    """A part's way through a section, or over a junction that is a border."""

    part: Part
    held: list[Hold]
    start: float
    end: float
    release: Waypoint
    planned: tuple[float, float]
    """The times of its claim and release."""


class Orders:
    def __init__(self, spec: Spec, result: Result) -> None:
        self._spec, self._moving_block = spec, result.moving_block
        self._sections = Sections(spec, result.added_vss)
        self._gap = spec.setup + spec.release
        self._blocks: dict[tuple[bool, int], list[Passage]] = defaultdict(list)
        self._moves: dict[str, list[tuple[Passage, frozenset[str]]]] = defaultdict(list)

    def signal(self, trains: Sequence[list[Part]]) -> None:
        """Give the stages of all trains their signals."""
        for parts in trains:
            self._visit(parts)
        for (shared, _), visits in self._blocks.items():
            if shared:
                self._share(visits)
                continue
            visits.sort(key=lambda visit: visit.planned)
            for i, visit in enumerate(visits):
                for ahead in _last_ahead(visits, i, visit):
                    visit.part.wait(visit.start, ahead.release, self._gap)
        for junction, moves in self._moves.items():
            self._throw(moves, self._gap + self._spec.vertices[junction].throw)
        self._close()
        self._space([part for parts in trains for part in parts])

    def _block(self, section: int, ttd: int) -> tuple[bool, int]:
        shared = self._moving_block and self._sections.breakable(ttd)
        return shared, ttd if shared else section

    def _visit(self, parts: list[Part]) -> None:
        kept: dict[int, Waypoint] = {}
        """When the part after a reversal is out of each TTD section that it begins in."""
        for part, held in reversed([*zip(parts, holds(self._sections, [p.plan for p in parts]))]):
            before, kept, passed = kept, {}, []
            for ttd, group in groupby(held, key=lambda hold: hold.ttd):
                within = list(group)
                out = part.mark(within[-1].kept)
                out = before.get(ttd, out) if out.stage is part.closing else out
                if within[0].claim <= part.plan.motion.start:
                    kept[ttd] = out
                for block, own in groupby(within, key=lambda h: self._block(h.section, h.ttd)):
                    first, *_, last = (pieces := list(own)) * 2
                    start, end = first.offset + first.start, last.offset + last.end
                    release = part.mark(end) if part.plan.train.integrity else out
                    visit = Passage(part, pieces, start, end, release, (first.claim, last.release))
                    self._blocks[block].append(visit)
                    passed += [(hold, visit) for hold in pieces]
            self._junctions(part, passed)

    def _junctions(self, part: Part, passed: list[tuple[Hold, Passage]]) -> None:
        for (a, _), (b, visit) in pairwise(passed):
            if a.edge != b.edge and (vertex := self._spec.vertices[b.edge[0]]).throw:
                if vertex.separates:
                    at, motion = b.offset, part.plan.motion
                    times = (
                        motion.authority_passes(at + TOLERANCE),
                        motion.rear_passes(at - TOLERANCE),
                    )
                    visit = Passage(part, [b], at, at, part.mark(at), times)
                self._moves[vertex.name].append((visit, frozenset((a.edge[0], b.edge[1]))))

    @staticmethod
    def _throw(moves: list[tuple[Passage, frozenset[str]]], gap: float) -> None:
        made: dict[frozenset[str], list[Passage]] = defaultdict(list)
        for visit, move in sorted(moves, key=lambda pair: pair[0].planned):
            for other, visits in made.items():
                for ahead in _last_ahead(visits, len(visits), visit) if other != move else ():
                    _wait_for_throw(ahead, visit, gap)
            made[move].append(visit)

    def _share(self, visits: list[Passage]) -> None:
        """Under moving block the order is one for each place, since trains start and end."""
        tracks: dict[Edge, list[tuple[float, float, int, float, Hold, Passage]]] = defaultdict(list)
        for visit in visits:
            start, end = _extent(visit)
            for hold in visit.held:
                # A place on the route is `origin + way * x`, with x measured as the track is.
                track = self._spec.track_between[hold.edge]
                way = 1 if hold.edge[0] == track.start else -1
                origin = hold.offset + track.length * (way < 0)
                ends = max(hold.offset + hold.start, start), min(hold.offset + hold.end, end)
                low, high = sorted(way * (x - origin) for x in ends)
                tracks[track.start, track.end].append((low, high, way, origin, hold, visit))
        paired = set()
        for uses in tracks.values():
            for low, high in pairwise(sorted({round(x, 6) for use in uses for x in use[:2]})):
                if high - low <= TOLERANCE:
                    continue
                x = (low + high) / 2
                here = sorted(
                    (use[2:] for use in uses if use[0] < x < use[1]),
                    key=lambda use: held_between(use[2], *[use[1] + use[0] * x] * 2),
                )
                order = [use[3] for use in here]
                frames = {id(use[3]): use[:2] for use in here}
                for i, (way, origin, _, visit) in enumerate(here):
                    for ahead in _last_ahead(order, i, visit):
                        sign, theirs = way * frames[id(ahead)][0], frames[id(ahead)][1]
                        shift = origin - sign * theirs
                        # Round a ring, two visits can share two stretches.
                        if (stretch := (id(ahead), id(visit), sign, round(shift, 3))) not in paired:
                            paired.add(stretch)
                            self._follow(ahead, visit, sign, shift)

    def _follow(self, ahead: Passage, visit: Passage, sign: int, shift: float) -> None:
        """The leader's place x is the follower's `sign * x + shift`."""
        leader, train = ahead.part, ahead.part.plan.train
        theirs, own = sorted(sign * x + shift for x in _extent(ahead)), _extent(visit)
        start, end = max(theirs[0], own[0]), min(theirs[1], own[1])
        if not train.integrity:
            visit.part.wait(start, ahead.release, self._gap)
        elif sign < 0:
            visit.part.wait(start, leader.mark(shift - start), self._gap)
        else:
            # A follower must be able to close right up to a leader that stands.
            stands = [*leader.rests, *(x for _, x, v in leader.plan.journey.run if v <= TOLERANCE)]
            places = {x - train.length + shift for x in stands} | {*visit.part.rests}
            count = math.ceil((end - start) / (train.speed * REPORT))
            places |= {start + (end - start) * i / count for i in range(count)}
            inner = sorted(x for x in places if start + TOLERANCE < x < end - TOLERANCE)
            for near, far in pairwise([start, *inner, end]):
                visit.part.wait(near, leader.mark(far - shift), self._gap)

    def _close(self) -> None:
        for closure in self._spec.closures:
            pieces = (piece for edge in closure.edges for piece in self._sections.along(edge))
            for block in dict.fromkeys(self._block(piece.section, piece.ttd) for piece in pieces):
                for visit in self._blocks.get(block, ()):
                    spans = [(visit.start, visit.release)]
                    for start, mark in _spans_on(visit, closure.edges) if block[0] else spans:
                        claim = visit.part.claim(start)[1]
                        visit.part.wait(start, self._shutting(closure, claim, mark), 0.0)

    def _shutting(self, closure: Closure, claim: float, mark: Waypoint) -> Shutting:
        """The plan keeps clear of a closure only to the tolerance, so its own times count too."""
        release = mark.stage.planned(mark.place)
        if period := self._spec.period:
            # It is planned between this copy and the next.
            later = math.floor((claim + TOLERANCE - closure.end) / period) * period
            by = max(closure.start + later + period, release)
            return Shutting(mark, by, min(closure.end + later, claim), period)
        if claim >= closure.end - TOLERANCE:
            return Shutting(mark, closure.start, min(closure.end, claim))
        return Shutting(mark, max(closure.start, release), min(closure.end, claim + NEVER))

    def _space(self, parts: list[Part]) -> None:
        events: dict[str, list[tuple[float, bool, Stage]]] = defaultdict(list)
        for part in parts:
            if not part.opening:
                events[part.plan.journey.route[0]].append((part.legs[0].depart, True, part.legs[0]))
            if not part.closing:
                leg = part.legs[-1]
                events[part.plan.journey.route[-1]].append((leg.arrive, False, leg))
        for border, here in events.items():
            headway = self._spec.vertices[border].headway
            here.sort(key=lambda event: event[:2])
            for (_, entered, ahead), (time, enters, leg) in pairwise(here) if headway else ():
                if ahead.train != leg.train:
                    after = Waypoint(ahead, DEPARTURE) if entered else ahead.end
                    signal = Signal(0.0 if enters else leg.end.place, time, after, headway)
                    (leg.signals if enters else leg.headways).append(signal)


def _wait_for_throw(ahead: Passage, visit: Passage, gap: float) -> None:
    """At a reversal, one move ends as the train arrives and the next begins as it departs."""
    leader, part, free = ahead.part, visit.part, ahead.release
    if leader.onward and free.stage is leader.closing:
        free = leader.legs[-1].end
    if part.plan.before and part.claim(visit.start)[0] is part.opening:
        part.legs[0].signals.append(Signal(part.rests[0], part.legs[0].depart, free, gap))
    else:
        part.wait(visit.start, free, gap)


def _extent(visit: Passage) -> tuple[float, float]:
    rear, front = visit.part.plan.covered
    return max(visit.start, rear), min(visit.end, front)


def _spans_on(visit: Passage, edges: Sequence[Edge]) -> Iterator[tuple[float, Waypoint]]:
    for hold in visit.held:
        if hold.edge in edges or hold.edge[::-1] in edges:
            clear = visit.part.mark(hold.offset + hold.end)
            yield hold.offset + hold.start, clear if hold.trip.train.integrity else visit.release


def _last_ahead(visits: Sequence[Passage], count: int, visit: Passage) -> Iterator[Passage]:
    """Of the first `count` visits, those that one must wait for. They have waited for the rest."""
    train, other = visit.part.plan.train, None
    for i in reversed(range(count)):
        part = visits[i].part
        if other is not None and part.vehicles != other:
            return
        if part.vehicles != visit.part.vehicles:
            other = part.vehicles
        if part.plan.train.name not in (train.name, train.formed_from, train.forms):
            yield visits[i]
