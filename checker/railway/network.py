"""The track graph as the search sees it: directed links, grouped into sections."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

from checker.railway.caching import cached
from checker.railway.tolerances import BLOCK_ROUNDING, FIT, snapped
from dsl.model import Closure, Edge, Limit, NoVss, Spec, Track, Train

_T = TypeVar("_T")


class Piece(NamedTuple):
    """The part of a track between two VSS borders or vertices, measured from its start."""

    track: Track
    low: float
    high: float

    @property
    def length(self) -> float:
        return self.high - self.low

    @property
    def ends(self) -> tuple[str | None, str | None]:
        """The vertex at either end, or None at a border inside the track."""
        track = self.track
        return (None if self.low else track.start, track.end if self.high == track.length else None)


@dataclass(frozen=True)
class Section:
    """A VSS section. A breakable one is a plain line, and `line` walks it from end to end.

    The two ends may be one and the same border, so that a route can leave the section and be in it
    again at once.
    """

    pieces: tuple[Piece, ...]
    line: tuple[tuple[Piece, bool], ...]
    """Each piece, and whether the walk follows the direction of its track."""
    length: float
    clearance: float = 0.0
    """How far a further border must keep from its ends, which may be added borders themselves."""
    endless: bool = False
    """It is a ring with no border at all. Its line begins and ends at one of its vertices."""
    barred: tuple[tuple[float, float], ...] = ()
    """The open ranges along its line in which no border may be added."""

    @property
    def min_block(self) -> float:
        """The least of its tracks' values."""
        return min(piece.track.min_block for piece in self.pieces)

    @property
    def room(self) -> float:
        """No more borders fit."""
        if not self.line or self.barred == ((0.0, self.length),):
            return 0
        if not self.min_block:
            return math.inf
        blocks = int(self.length / self.min_block + BLOCK_ROUNDING)
        return blocks if self.endless else max(blocks - 1, 0)

    @property
    def end_block(self) -> float:
        """No added border is nearer than this to an end of its line."""
        return 0.0 if self.endless else self.min_block

    def free_around(self, position: float) -> tuple[float, float]:
        """The last place up to a position, and the first from it on, that `no_vss` allows."""
        inside = (own for own in self.barred if own[0] < position < own[1])
        return next(inside, (position, position))

    def _piece_at(self, position: float) -> tuple[Piece, bool, float]:
        for piece, along in self.line[:-1]:
            if position <= piece.length:
                return piece, along, position
            position -= piece.length
        return *self.line[-1], position

    def locate(self, position: float) -> tuple[Track, float]:
        """The track at a position on the line, and the distance from that track's start."""
        piece, along, into = self._piece_at(position)
        return piece.track, piece.low + into if along else piece.high - into

    def rounded(self, position: float, digits: int) -> float:
        """The nearest position that is round when measured along its track."""
        at, along = self.locate(position)[1], self._piece_at(position)[1]
        return position + (round(at, digits) - at) * (1 if along else -1)


@dataclass(frozen=True)
class Link:
    """One direction of a piece."""

    edge: Edge
    origin: str | None
    target: str | None
    length: float
    speed: float
    limits: tuple[Limit, ...]
    section: int
    ttd: int
    heading: int
    """1 along the line of a breakable section, -1 against it, 0 in an unbreakable one."""
    into: float
    """How far a train has come through a breakable section when it gets onto the link."""
    gradient: float

    def limit(self, train: Train) -> float:
        own = (x.speed for x in self.limits if not x.stock or train.stock in x.stock)
        return min(self.speed, min(own, default=math.inf)) if self.limits else self.speed


def same_pass(here: Link, there: Link) -> bool:
    """Whether a move stays within one pass of a section.

    An unbreakable section is only ever held as a whole, so leaving it for itself is no break.
    """
    return here.section == there.section and (not there.heading or there.into > here.into)


class Network:
    def __init__(
        self, spec: Spec, splits: tuple[tuple[Track, float], ...] = (), shortest: float = 0.0
    ) -> None:
        self.splits = splits
        """The borders in the spec that the search has added, each by its track and position."""
        self.throws = {name: vertex.throw for name, vertex in spec.vertices.items() if vertex.throw}
        self._headway = max(vertex.headway for vertex in spec.vertices.values())
        self._memory: dict[Hashable, Any] = {}
        self._take_times(spec, shortest)
        clearance = max((track.min_block for track, _ in splits), default=0.0)
        pieces = [
            Piece(track, low, high)
            for track in spec.tracks
            for low, high in pairwise((0.0, *track.vss, track.length))
        ]
        kind = {name: vertex.separates for name, vertex in spec.vertices.items()}
        self._meeting: dict[str, list[Piece]] = defaultdict(list)
        for piece in pieces:
            for vertex in piece.ends:
                if vertex is not None:
                    self._meeting[vertex].append(piece)

        self.sections: list[Section] = []
        self.links: list[Link] = []
        self.links_of: dict[Edge, list[int]] = defaultdict(list)
        """The links of each edge, in the order of travel."""
        ttd_of, breakable = self._detection(lambda vertex: kind[vertex] != "ttd")
        place: dict[Piece, tuple[int, int, float]] = {}
        for group in self._groups(pieces, lambda vertex: kind[vertex] is None):
            line = self._walk(group) if breakable[ttd_of[group[0].track]] else ()
            place.update({piece: (len(self.sections), 0, 0.0) for piece in group})
            for (piece, along), at in zip(
                line, accumulate((p.length for p, _ in line), initial=0.0)
            ):
                place[piece] = len(self.sections), 1 if along else -1, at
            length = sum(piece.length for piece in group)
            ends = (vertex for piece in group for vertex in piece.ends)
            endless = bool(line) and not any(map(self._ends_a_line, ends))
            barred = _barred(line, spec.no_vss) if spec.no_vss else ()
            self.sections.append(Section(tuple(group), line, length, clearance, endless, barred))
        for piece in pieces:
            self._add_links(piece, *place[piece], ttd_of[piece.track])

        self.after: list[tuple[int, ...]] = [()] * len(self.links)
        self.before: list[list[int]] = [[] for _ in self.links]
        for edge, links in self.links_of.items():
            for link, following in pairwise(links):
                self.after[link] = (following,)
            self.after[links[-1]] = tuple(self.links_of[e][0] for e in spec.successors[edge])
        for link, successors in enumerate(self.after):
            for following in successors:
                self.before[following].append(link)
        self._list_closures()

    def _take_times(self, spec: Spec, shortest: float) -> None:
        self.spec, self.gap, self.period = spec, spec.gap, spec.period or 0.0
        self.shortest = shortest or self.period
        """A proof may cover every period from this one up to the spec's."""
        self.longest_spacing = self.gap + max(self.throws.values(), default=0.0)
        self.reach = max(self._headway, self.longest_spacing)
        """Seconds after its exit for which a train may still be in another's way."""
        self.closures: dict[int, list[Closure]] = {}
        """Those that shut some part of each section, in order of time."""

    def with_setting(self, name: str, value: float | None, shortest: float = 0.0) -> Network:
        """With another `period` or `buffer`. It remembers all that this one does."""
        twin, setting = copy(self), dict[str, Any]({name: value})
        twin._take_times(replace(self.spec, **setting), shortest)
        twin._list_closures()
        return twin

    def remembered(self, key: Hashable, derive: Callable[[], _T]) -> _T:
        """For what depends on the tracks and the key alone."""
        if key not in self._memory:
            self._memory[key] = derive()
        value: _T = self._memory[key]
        return value

    def __copy__(self) -> Network:
        twin = object.__new__(Network)
        twin.__dict__.update(self.__dict__)
        return twin

    def __reduce__(self) -> tuple[type[Network], tuple[object, ...]]:
        return Network, (self.spec, self.splits, self.shortest)

    def junctions_ahead(self, link: int) -> list[str]:
        """Those with a throw time that a train may still pass in the section of a link."""
        reached, section = [link], self.links[link].section
        for own in reached:
            onward = (i for i in self.after[own] if self.links[i].section == section)
            reached += [i for i in onward if i not in reached]
        vertices = dict.fromkeys(self.links[i].edge[0] for i in reached[1:])
        return [vertex for vertex in vertices if vertex in self.throws]

    def is_open(self, junction: str) -> bool:
        """It is a section border itself, so no section protects it."""
        return bool(self.spec.vertices[junction].separates)

    def span(self, link: int) -> tuple[float, float]:
        """Where a link begins and ends, along the line of its breakable section."""
        own = self.links[link]
        start, end = own.into, own.into + own.length
        if own.heading < 0:
            length = self.sections[own.section].length
            start, end = length - start, length - end
        return snapped(start), snapped(end)

    def lapse(self, laps: int) -> float:
        """The most seconds by which a copy so many periods on is later."""
        return laps * (self.period if laps > 0 else self.shortest)

    @cached
    def signals(self) -> dict[int, list[tuple[float, float]]]:
        """For each link that has any: how far along it they stand, and their overlaps."""
        found: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for signal in self.spec.signals:
            into, links = signal.at, self.links_of[signal.edge]
            while links[1:] and into > self.links[links[0]].length:
                into, links = snapped(into - self.links[links[0]].length), links[1:]
            found[links[0]].append((into, signal.overlap))
        return dict(found)

    @cached
    def detected_with(self) -> dict[int, list[int]]:
        """For each section, all those of its TTD section."""
        within: dict[int, dict[int, None]] = defaultdict(dict)
        for link in self.links:
            within[link.ttd][link.section] = None
        return {section: list(own) for own in within.values() for section in own}

    @cached
    def longest_overlap(self) -> float:
        return max([self.spec.etcs.overlap, *(signal.overlap for signal in self.spec.signals)])

    def is_plain_for(self, train: Train) -> bool:
        """Whether it claims each section just as its braking distance gets there."""
        spec = self.spec
        return train.etcs and not (spec.signals or spec.etcs.overlap or train.brake_data)

    @cached
    def opposite(self) -> dict[int, int]:
        """The other direction of each link that has one."""
        return {
            link: other
            for (start, end), links in self.links_of.items()
            for link, other in zip(links, reversed(self.links_of.get((end, start), ())))
        }

    def backwards(self, links: Sequence[int]) -> tuple[int, ...]:
        """The same stretch in the other direction. It is empty if some of it is one-way."""
        two_way = all(link in self.opposite for link in links)
        return tuple(self.opposite[link] for link in reversed(links)) if two_way else ()

    def _list_closures(self) -> None:
        for closure in sorted(self.spec.closures, key=lambda closure: closure.start):
            if self.period:  # Any longer, it only runs on into its next copy.
                closure = replace(closure, end=min(closure.end, closure.start + self.period))
            for section in {self.links[link].section for link in self.shut_by(closure)}:
                self.closures.setdefault(section, []).append(closure)

    def shut_by(self, closure: Closure) -> set[int]:
        edges = (edge for pair in closure.edges for edge in self.spec.track_between[pair].edges)
        return {link for edge in edges for link in self.links_of[edge]}

    @cached
    def closure_ends(self) -> dict[int, tuple[float, ...]]:
        """The positions in breakable sections at which a closed stretch begins or ends."""
        found = {}
        for number, closures in self.closures.items():
            line = self.sections[number].line
            shut = [[c for c in closures if _shuts(c, piece.track)] for piece, _ in line]
            places = accumulate(piece.length for piece, _ in line)
            found[number] = tuple(at for at, (a, b) in zip(places, pairwise(shut)) if a != b)
        return {number: places for number, places in found.items() if places}

    def split(self, cuts: Mapping[int, Sequence[float]]) -> Network:
        """With borders at these positions along its sections, as if the spec had them."""
        vertices, inside, splits = dict(self.spec.vertices), defaultdict(list), list(self.splits)
        for track, position in (self.sections[s].locate(at) for s in cuts for at in cuts[s]):
            if 0 < (at := snapped(position)) < track.length:
                inside[track].append(at)
            else:
                vertex = track.end if at else track.start
                vertices[vertex] = replace(vertices[vertex], separates="vss")
            splits.append((track, at))
        tracks = tuple(
            replace(t, vss=tuple(sorted((*t.vss, *inside[t])))) for t in self.spec.tracks
        )
        spec = replace(self.spec, vertices=vertices, tracks=tracks)
        return Network(spec, tuple(splits), self.shortest)

    def _add_links(self, piece: Piece, section: int, heading: int, at: float, ttd: int) -> None:
        track = piece.track
        for edge, sign in zip(track.edges, (1, -1)):
            origin, target = piece.ends[::sign]
            links = self.links_of[edge]
            links.insert(len(links) if sign > 0 else 0, len(self.links))
            way = heading * sign
            into = self.sections[section].length - at - piece.length if way < 0 else at
            limits = track.speed, tuple(self.spec.limits_on.get(edge, ()))
            rise = sign * track.gradient
            self.links.append(
                Link(edge, origin, target, piece.length, *limits, section, ttd, way, into, rise)
            )

    def _groups(self, pieces: list[Piece], joins: Callable[[str], bool]) -> Iterator[list[Piece]]:
        seen: set[Piece] = set()
        for first in pieces:
            if first in seen:
                continue
            group = [first]
            seen.add(first)
            for piece in group:
                for vertex in piece.ends:
                    if vertex is not None and joins(vertex):
                        fresh = [other for other in self._meeting[vertex] if other not in seen]
                        seen.update(fresh)
                        group += fresh
            yield group

    def _detection(self, joins: Callable[[str], bool]) -> tuple[dict[Track, int], list[bool]]:
        """The TTD section of each track, and whether each TTD section is breakable."""
        ttd_of: dict[Track, int] = {}
        breakable: list[bool] = []
        for first in self.spec.tracks:
            if first in ttd_of:
                continue
            tracks, plain = [first], True
            ttd_of[first] = len(breakable)
            for track in tracks:
                plain &= not track.unbreakable
                for vertex in filter(joins, (track.start, track.end)):
                    plain &= len(self._meeting[vertex]) <= 2
                    for piece in self._meeting[vertex]:
                        if piece.track not in ttd_of:
                            ttd_of[piece.track] = len(breakable)
                            tracks.append(piece.track)
            breakable.append(plain)
        return ttd_of, breakable

    def _ends_a_line(self, vertex: str | None) -> bool:
        """It is a section border or a dead end. None is a border inside a track."""
        if vertex is None:
            return True
        return bool(self.spec.vertices[vertex].separates) or len(self._meeting[vertex]) == 1

    def _walk(self, group: list[Piece]) -> tuple[tuple[Piece, bool], ...]:
        ends = ((p, side == 0) for p in group for side in (0, 1) if self._ends_a_line(p.ends[side]))
        line = [next(ends, (group[0], True))]
        while len(line) < len(group):
            piece, along = line[-1]
            vertex = piece.ends[along]
            assert vertex is not None
            following = next(other for other in self._meeting[vertex] if other != piece)
            line.append((following, following.ends[0] == vertex))
        return tuple(line)


def _shuts(closure: Closure, track: Track) -> bool:
    return any(set(edge) == {track.start, track.end} for edge in closure.edges)


def _barred(
    line: Sequence[tuple[Piece, bool]], ranges: Sequence[NoVss]
) -> tuple[tuple[float, float], ...]:
    """Along a line. Those that meet at a vertex are one."""
    spans, starts = [], accumulate((piece.length for piece, _ in line), initial=0.0)
    for ((track, low, high), along), start in zip(line, starts):
        for own in (own for own in ranges if own.edge == (track.start, track.end)):
            if (first := max(own.low, low)) < (last := min(own.high, high)):
                ends = (first - low, last - low) if along else (high - last, high - first)
                spans.append((start + ends[0], start + ends[1]))
    joined: list[tuple[float, float]] = []
    for first, last in sorted(spans):
        if joined and first <= joined[-1][1] + FIT:
            first, last = joined[-1][0], max(last, joined.pop()[1])
        joined.append((first, last))
    return tuple(joined)
