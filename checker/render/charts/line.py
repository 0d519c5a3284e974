"""A line: one axis of kilometres, shared by a chain of tracks and by all that run beside it."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

from checker.render.tracks import Tracks, back
from checker.witness.route import Route, vertices_of
from dsl.model import Edge

NEAR = 1500.0
"""Metres: the size of a large station. Tracks that part for less than this are parallel."""
_DETOUR = 0.15
"""A track that is longer or shorter than the line by this share is another line."""
_STUB = 0.035
"""How far a train that leaves the line is followed, as a share of the line."""


class CorridorStretch(NamedTuple):
    """A part of a route that runs evenly along a line."""

    start: float
    end: float
    """Positions on the route."""
    first: float
    last: float
    """The same two places, in metres along the line."""
    away: bool = False
    """The train is off the line, and this only shows where it leaves and returns."""

    def along(self, position: float) -> float:
        if position >= self.end:
            return self.last
        share = max(position - self.start, 0.0) / ((self.end - self.start) or 1.0)
        return self.first + share * (self.last - self.first)


class _Anchor(NamedTuple):
    """A part of a route whose place is known: tracks of the line, or a platform of its stations."""

    stretch: CorridorStretch
    heading: int
    """1 down the line and -1 up it; 0 if it is not known yet."""
    station: bool
    eased: bool = False
    """The tracks before it are on the line, but were let go of."""


class Corridor:
    def __init__(self, tracks: Tracks, spine: Sequence[Edge], ends: tuple[str, str] | None = None):
        """The `spine` sets the kilometres. With named `ends`, the line does not grow beyond it."""
        self.tracks, self.spine, self.ends = tracks, spine, ends
        self.placed: dict[Edge, list[CorridorStretch]] = {}
        """Each of its tracks in both directions, with positions that count along the track."""
        self.stations: dict[str, list[tuple[float, float]]] = {}
        """From and to. A circle passes a station twice."""
        self.borrowed: set[Edge] = set()
        """Its tracks that an earlier line has too."""
        route = Route(tracks.spec, vertices_of(spine))
        self.top, self.bottom = 0.0, route.length
        self._flow = 1 if all(edge in tracks.spec.successors for edge in spine) else -1
        self._place(route, [CorridorStretch(0.0, route.length, 0.0, route.length)])

    @property
    def length(self) -> float:
        return self.bottom - self.top

    def lay(self, route: Route, elsewhere: Collection[Edge] = ()) -> None:
        """Take in the tracks of a route that run beside the line, or carry it on."""
        if not all(edge in self.placed for edge in route.edges):
            self._place(route, [s for s in self._project(route, elsewhere) if not s.away])

    def stretches(self, route: Route) -> list[CorridorStretch]:
        """Where a route runs on the line and off it, in order."""
        found: list[CorridorStretch] = []
        for stretch in self._project(route, self.tracks.spec.track_between):
            if found and _in_step(found[-1], stretch):
                before = found.pop()
                stretch = stretch._replace(start=before.start, first=before.first)
            found.append(stretch)
        inside = [part for stretch in found for part in self._inside(stretch)]
        return inside if any(not s.away and s.start < s.end for s in inside) else []

    def at(self, edge: Edge, metres: float) -> float:
        parts = self.placed[edge]
        return next((part for part in parts if metres <= part.end), parts[-1]).along(metres)

    def _inside(self, stretch: CorridorStretch) -> Iterator[CorridorStretch]:
        start, end, first, last, away = stretch
        low, high = (min(max(at, self.top), self.bottom) for at in (first, last))
        if (low, high) == (first, last):
            yield stretch
        elif low != high:
            pace = (end - start) / (last - first)
            yield CorridorStretch(
                start + (low - first) * pace, end + (high - last) * pace, low, high, away
            )

    def _place(self, route: Route, stretches: Sequence[CorridorStretch]) -> None:
        ends = [stretch.end for stretch in stretches]
        for edge, (start, end) in zip(route.edges, pairwise(route.offsets)):
            parts = []
            for own in stretches[bisect_right(ends, start) : bisect_left(ends, end) + 1]:
                a, b = max(own.start, start), min(own.end, end)
                parts += [CorridorStretch(a - start, b - start, own.along(a), own.along(b))] * (
                    a < b
                )
            size = end - start
            if edge in self.placed or sum(p.end - p.start for p in parts) < size * 0.999:
                continue
            self.placed[edge] = parts
            self.placed[back(edge)] = [
                CorridorStretch(size - p.end, size - p.start, p.last, p.first)
                for p in reversed(parts)
            ]
            low, *_, high = sorted(at for part in parts for at in (part.first, part.last))
            stations = self.tracks.stations_on(edge)
            for name in stations:
                spans = self.stations.setdefault(name, [])
                near = [s for s in spans if s[0] - NEAR < high and low < s[1] + NEAR]
                reach = [low, high, *(at for span in near for at in span)]
                spans[:] = sorted([*(s for s in spans if s not in near), (min(reach), max(reach))])
            if self.ends is None or {*self.ends} & {*stations}:
                self.top, self.bottom = min(self.top, low), max(self.bottom, high)

    def _project(self, route: Route, elsewhere: Collection[Edge]) -> Iterator[CorridorStretch]:
        if not (anchors := _eased(self._headed(route, _steady(route, self._anchors(route))))):
            return
        first, last = anchors[0], anchors[-1]
        yield from self._tail(route, first.stretch.start, first.stretch.first, first, -1, elsewhere)
        for one, other in pairwise(anchors):
            yield one.stretch
            yield from self._gap(route, one, other)
        yield last.stretch
        yield from self._tail(route, last.stretch.end, last.stretch.last, last, 1, elsewhere)

    def _anchors(self, route: Route) -> Iterator[_Anchor]:
        spans = list(zip(route.edges, pairwise(route.offsets)))
        known = [at for edge, ends in spans if edge in self.placed for at in ends]
        passed: dict[str, float] = {}
        latest = None

        def station_of(edge: Edge) -> str | None:
            return next((n for n in self.tracks.stations_on(edge) if n in self.stations), None)

        for name, group in groupby(spans, key=lambda span: station_of(span[0])):
            own = list(group)
            middle = (own[0][1][0] + own[-1][1][1]) / 2
            tied = [(start, part) for edge, (start, _) in own for part in self.placed.get(edge, ())]
            for start, part in tied:
                latest = part._replace(start=start + part.start, end=start + part.end)
                yield _Anchor(latest, 1 if part.last >= part.first else -1, name is not None)
            if name is None:
                continue
            # Tracks tell the place better than a platform does, unless the train has turned.
            alone = all(abs(at - middle) > NEAR for at in known)
            since = middle - passed.get(name, -math.inf)
            if not tied and (alone or name in passed) and since > NEAR / 3:
                places = [(low + high) / 2 for low, high in self.stations[name]]
                misses = [_miss(latest, middle, at) if latest else 0.0 for at in places]
                at = places[misses.index(min(misses))]
                yield _Anchor(
                    latest := CorridorStretch(own[0][1][0], own[-1][1][1], at, at), 0, True
                )
            passed[name] = middle

    def _headed(self, route: Route, anchors: list[_Anchor]) -> list[_Anchor]:
        """At a station, a train heads as it came or goes on, or else the way that fits."""
        for i, (own, heading, station, _) in enumerate(anchors):
            if heading:
                continue
            pairs = pairwise(anchor.stretch for anchor in anchors[max(i - 1, 0) : i + 2])
            steps = [
                b.first - a.last for a, b in pairs if _beside(b.start - a.end, b.first - a.last)
            ]
            if any(steps):
                heading = 1 if next(filter(None, steps)) > 0 else -1
            elif not (heading := self._heading(route.edge_at(own.end))):
                room = {h: self._room(own.first, h) for h in (1, -1)}
                ahead, behind = route.length - own.start, own.start * (not i)
                over = {h: max(ahead - room[h], behind - room[-h], NEAR) for h in room}
                heading = min((-self._flow, self._flow), key=over.__getitem__)
            half = heading * (own.end - own.start) / 2
            own = own._replace(first=own.first - half, last=own.last + half)
            anchors[i] = _Anchor(own, heading, station)
        return anchors

    def _heading(self, edge: Edge) -> int:
        """Of most of the line that a track leads into nearby, at either end; else 0."""
        metres = 0.0
        for way, sign in ((edge, 1), (back(edge), -1)):
            ahead = takewhile(lambda step: step[0] < 3 * NEAR, self.tracks.reached([way]))
            parts = (part for _, own, _ in ahead for part in self.placed.get(own, ()))
            metres += sign * sum(part.last - part.first for part in parts)
        return (metres > 1) - (metres < -1)

    def _strays(self, route: Route, start: float, end: float, ends: Sequence[float]) -> list[bool]:
        """Whether a part of a route has a station that the line lacks, and misses one it has."""
        edges = route.edges_between(start + 1e-6, end - 1e-6)
        passed = {name for edge in route.edges for name in self.tracks.stations_on(edge)}
        return [
            any(name not in self.stations for e in edges for name in self.tracks.stations_on(e)),
            any(
                min(ends) < low and high < max(ends) and name not in passed
                for name, spans in self.stations.items()
                for low, high in spans
            ),
        ]

    def _room(self, at: float, heading: int) -> float:
        return self.bottom - at if heading > 0 else at - self.top

    def _gap(self, route: Route, one: _Anchor, other: _Anchor) -> Iterator[CorridorStretch]:
        (_, start, _, first, _), (end, _, last, _, _) = one.stretch, other.stretch
        length, step = end - start, last - first
        if length < 1e-6 and abs(step) < 1e-6:
            return
        if one.heading != other.heading and length > abs(step):
            out = (length + one.heading * step) / 2
            # A loop at the end is part of the line. One on the way is a track off it.
            room = self._room(first, one.heading)
            away = min(room, self._room(last, one.heading)) > NEAR
            apex = first + one.heading * (
                min(out, room, _STUB * self.length + abs(step)) if away else out
            )
            yield CorridorStretch(start, start + out, first, apex, away)
            yield CorridorStretch(start + out, end, apex, last, away)
            return
        onward = one.heading * step > 0 and _beside(length, step)
        parallel = other.eased or (
            onward and not all(self._strays(route, start, end, (first, last)))
        )
        yield CorridorStretch(
            start, end, first, last, not parallel and max(length, abs(step)) > NEAR
        )

    def _tail(
        self,
        route: Route,
        position: float,
        at: float,
        anchor: _Anchor,
        side: int,
        elsewhere: Collection[Edge],
    ) -> Iterator[CorridorStretch]:
        """The route before its first anchor (`side` -1), or after its last (1)."""
        start, end = (position, route.length) if side > 0 else (0.0, position)
        heading, length = side * anchor.heading, end - start
        if length < 1e-6:
            return
        room, edges = self._room(at, heading), route.edges_between(start + NEAR, end - NEAR)
        carries_on = room < NEAR and not any(edge in elsewhere for edge in edges)
        fits = length < max(room * (1 + _DETOUR), room + NEAR)
        strays = any(self._strays(route, start, end, (at, at + heading * length)))
        away = length > NEAR and not carries_on and (strays or not fits)
        length = min(length, _STUB * self.length) if away else length
        far = at + heading * length
        if side > 0:
            yield CorridorStretch(position, position + length, at, far, away)
        else:
            yield CorridorStretch(position - length, position, far, at, away)


def _steady(route: Route, anchors: Iterable[_Anchor]) -> list[_Anchor]:
    """Without a short link across a throat, which other trains take with the other heading."""
    groups = [list(group) for _, group in groupby(anchors, key=lambda anchor: anchor.heading)]

    def is_link(group: list[_Anchor]) -> bool:
        start, end = group[0].stretch.start, group[-1].stretch.end
        inner = start > 0 and end < route.length - 1e-6 and end - start < NEAR / 5
        return inner and not any(anchor.station for anchor in group)

    firm = [group for group in groups if not is_link(group)] or groups
    return [anchor for group in firm for anchor in group]


def _eased(anchors: list[_Anchor]) -> list[_Anchor]:
    """Ways through a throat differ in length. Rather than jump or run back, a train lets go of
    the tracks nearby, and spreads the difference."""

    def jolts(one: _Anchor, other: _Anchor) -> bool:
        length = other.stretch.start - one.stretch.end
        step = one.heading * (other.stretch.first - one.stretch.last)
        near = one.heading == other.heading and max(length, abs(step)) < NEAR
        return near and not 0.6 * length - 1 <= step <= 1.6 * length + 1

    kept, eased = anchors[:1], False
    for anchor in anchors[1:]:
        while jolts(kept[-1], anchor):
            loose = [kept[-1]] * bool(kept[1:]) + [anchor] * (anchor is not anchors[-1])
            loose = [own for own in loose if not own.station]
            if not loose:
                break
            eased = True
            if min(loose, key=lambda own: own.stretch.end - own.stretch.start) is anchor:
                anchor = kept[-1]
                break
            kept.pop()
        if anchor is not kept[-1]:
            kept.append(anchor._replace(eased=eased))
            eased = False
    return kept


def _miss(before: CorridorStretch, position: float, at: float) -> float:
    return abs(abs(at - before.last) - (position - before.end))


def _beside(length: float, step: float) -> bool:
    """Whether so many metres of route can run beside so many of the line."""
    return abs(length - abs(step)) <= max(_DETOUR * length, NEAR / 3)


def _in_step(one: CorridorStretch, other: CorridorStretch) -> bool:
    """Whether one stretch could do for both, to within a metre."""
    both = CorridorStretch(one.start, other.end, one.first, other.last)
    error = max(abs(both.along(one.end) - one.last), abs(both.along(other.start) - other.first))
    return not one.away and not other.away and error < 1.0
