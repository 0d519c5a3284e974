"""The signals that keep the planned order of trains: in sections, at junctions and at borders."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from checker.delays.passages import Passage, Release, arrival, reported
from checker.delays.stages import DEPARTURE, Part, Restriction, Shutting, Stage, Waypoint
from checker.witness.motion import TOLERANCE
from checker.witness.moving_block import held_between
from checker.witness.occupancy import Hold, further_holds, holds, reports
from checker.witness.result import Result
from checker.witness.sections import Sections
from dsl.model import Closure, Edge, Spec

NEVER = 1e8
"""Seconds. A closure with no end is taken to last this long."""
REPORT = 1.0
"""Seconds. Under moving block a leader frees the track in steps of this long at its top speed."""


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
                    visit.wait(visit.start, ahead.release, self._gap)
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
        plans = [part.plan for part in parts]
        for part, held in reversed([*zip(parts, holds(self._sections, plans, self._moving_block))]):
            before, kept = kept, {}
            for stretch in (held, *further_holds(self._sections, held)):
                passed: list[tuple[Hold, Passage]] = []
                for ttd, group in groupby(stretch, key=lambda hold: hold.ttd):
                    within = list(group)
                    out = part.mark(within[-1].counter)
                    out = before.get(ttd, out) if out.stage is part.closing else out
                    if stretch is held and within[0].claim <= part.plan.motion.start:
                        kept[ttd] = out
                    passed += self._pass(part, within, out)
                self._junctions(part, passed)

    def _pass(self, part: Part, held: list[Hold], out: Waypoint) -> Iterator[tuple[Hold, Passage]]:
        """Through the blocks of one TTD section, which it is `out` of at a mark."""
        for block, own in groupby(held, key=lambda hold: self._block(hold.section, hold.ttd)):
            first, *_, last = (pieces := list(own)) * 2
            start, end = first.offset + first.start, last.offset + last.end
            if first.overlap:
                release = arrival(part, first.release)
            else:
                release = reported(part, end, last) if reports(part.plan.train) else Release(out)
            visit = Passage(part, pieces, start, end, release, (first.claim, last.release))
            self._blocks[block].append(visit)
            yield from ((hold, visit) for hold in pieces)

    def _junctions(self, part: Part, passed: list[tuple[Hold, Passage]]) -> None:
        for (a, _), (b, visit) in pairwise(passed):
            if a.edge != b.edge and (vertex := self._spec.vertices[b.edge[0]]).throw:
                if vertex.separates and not b.overlap:
                    at = b.offset
                    times = (
                        b.authority.claims(at)[-1][0],
                        part.plan.motion.rear_passes(at - TOLERANCE),
                    )
                    visit = Passage(part, [b], at, at, Release(part.mark(at)), times)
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
            start, end = visit.extent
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
        theirs, own = sorted(sign * x + shift for x in ahead.extent), visit.extent
        start, end = max(theirs[0], own[0]), min(theirs[1], own[1])
        if not (ahead.frees_as_it_goes and visit.part.plan.train.etcs):
            visit.wait(start, ahead.release, self._gap)
        elif sign < 0:
            visit.wait(start, ahead.frees(shift - start), self._gap)
        else:
            # A follower must be able to close right up to a leader that stands.
            stands = [*leader.rests, *(x for _, x, v in leader.plan.journey.run if v <= TOLERANCE)]
            values = self._spec.etcs
            places = {x - train.length - values.accuracy + shift for x in stands}
            places |= {x + more for x in visit.part.rests for more in (0.0, values.overlap)}
            count = math.ceil((end - start) / (train.speed * REPORT))
            places |= {start + (end - start) * i / count for i in range(count)}
            inner = sorted(x for x in places if start + TOLERANCE < x < end - TOLERANCE)
            for near, far in pairwise([start, *inner, end]):
                visit.wait(near, ahead.frees(far - shift), self._gap)

    def _close(self) -> None:
        for closure in self._spec.closures:
            pieces = (piece for edge in closure.edges for piece in self._sections.along(edge))
            for block in dict.fromkeys(self._block(piece.section, piece.ttd) for piece in pieces):
                for visit in self._blocks.get(block, ()):
                    spans = [(visit.start, visit.release)]
                    for start, free in _spans_on(visit, closure.edges) if block[0] else spans:
                        shutting = self._shutting(closure, visit.claim(start)[2], free)
                        visit.wait(start, replace(shutting, by=shutting.by - free.lag))

    def _shutting(self, closure: Closure, claim: float, free: Release) -> Shutting:
        """The plan keeps clear of a closure only to the tolerance, so its own times count too."""
        mark, release = free.mark, free.planned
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
                    signal = Restriction(0.0 if enters else leg.end.place, time, after, headway)
                    (leg.signals if enters else leg.headways).append(signal)


def _wait_for_throw(ahead: Passage, visit: Passage, gap: float) -> None:
    """At a reversal, one move ends as the train arrives and the next begins as it departs."""
    leader, part, free = ahead.part, visit.part, ahead.release
    if leader.onward and free.mark.stage is leader.closing:
        free = Release(leader.legs[-1].end)
    if part.plan.before and visit.claim(visit.start)[0] is part.opening:
        signal = Restriction(part.rests[0], part.legs[0].depart, free.mark, gap + free.lag)
        part.legs[0].signals.append(signal)
    else:
        visit.wait(visit.start, free, gap)


def _spans_on(visit: Passage, edges: Sequence[Edge]) -> Iterator[tuple[float, Release]]:
    for hold in visit.held:
        if hold.edge in edges or hold.edge[::-1] in edges or not hold.trip.train.etcs:
            yield hold.offset + hold.start, visit.frees(hold.offset + hold.end)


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
