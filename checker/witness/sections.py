"""Tracks cut into pieces at every border, and the pieces grouped into VSS and TTD sections."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from checker.witness.result import AddedVss
from checker.witness.route import track_name
from dsl.model import Edge, Spec, Track
from dsl.words import number

SAME_PLACE = 1e-6
"""An added border this close to the end of its track marks the vertex there."""
_MOST_NAMED_ENDS = 4


@dataclass(frozen=True)
class Piece:
    """A stretch of one edge with no border inside, in metres along that edge."""

    edge: Edge
    start: float
    end: float
    section: int
    """Its VSS section."""
    ttd: int


Passage = tuple[float, float, float, list[tuple[int, int, Edge, float, float, float]]]
"""A route's way through a section: where the train claims it, where it clears it, where it leaves
the TTD section, and the pieces."""


def marked_vertex(track: Track, border: AddedVss) -> str | None:
    """The vertex that an added border marks, if it lies at an end of its track."""
    if abs(border.at) <= SAME_PLACE:
        return border.start
    return border.end if abs(border.at - track.length) <= SAME_PLACE else None


def from_start(track: Track, border: AddedVss) -> float:
    """The position of an added border, measured the way its track is."""
    return border.at if border.start == track.start else track.length - border.at


class Sections:
    """The sections of a network, numbered from 0. Added borders off the tracks are ignored."""

    def __init__(self, spec: Spec, added_vss: Iterable[AddedVss] = ()) -> None:
        self.spec = spec
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        for vertex, neighbour in spec.track_between:
            self.neighbours[vertex].append(neighbour)
        self._ttd_borders = {name for name, v in spec.vertices.items() if v.separates == "ttd"}
        self._borders = {name for name, vertex in spec.vertices.items() if vertex.separates}
        cuts = {(t.start, t.end): {0.0, *t.vss, t.length} for t in spec.tracks}
        for border in added_vss:
            track = spec.track_between.get((border.start, border.end))
            if track and (marked := marked_vertex(track, border)) is not None:
                self._borders.add(marked)
            elif track and 0 < border.at < track.length:
                cuts[track.start, track.end].add(from_start(track, border))

        self.pieces = self._cut(cuts)
        """Every piece once, measured the way its track is."""
        self._along: dict[Edge, list[Piece]] = defaultdict(list)
        self._members: dict[int, list[Piece]] = defaultdict(list)
        for piece in self.pieces:
            self._along[piece.edge].append(piece)
            self._members[piece.section].append(piece)
        for piece in reversed(self.pieces):
            back, length = (piece.edge[1], piece.edge[0]), spec.track_between[piece.edge].length
            self._along[back].append(
                Piece(back, length - piece.end, length - piece.start, piece.section, piece.ttd)
            )
        self.ways: dict[object, list[Passage]] = {}
        """What has been worked out for one train's route, for others that have the same."""
        self._unbreakable = {piece.ttd for piece in self.pieces if self._is_rigid(piece.edge)}

    def along(self, edge: Edge) -> list[Piece]:
        """The pieces of a track in the order and direction of one of its edges."""
        return self._along[edge]

    def is_border(self, vertex: str) -> bool:
        return vertex in self._borders

    @cached_property
    def within(self) -> dict[int, list[Piece]]:
        """One piece of each VSS section, by TTD section."""
        found: dict[int, list[Piece]] = defaultdict(list)
        for first, *_ in self._members.values():
            found[first.ttd].append(first)
        return found

    def length(self, section: int) -> float:
        return sum(piece.end - piece.start for piece in self._members[section])

    def breakable(self, ttd: int) -> bool:
        """Whether a TTD section may take added borders, or be shared under moving block."""
        return ttd not in self._unbreakable

    def name(self, section: int) -> str:
        """A VSS section by its ends, such as "a -- b" or "a -- b (0 to 150 m)"."""
        return self._describe(self._members[section], self._borders)

    def ttd_name(self, ttd: int) -> str:
        return self._describe([p for p in self.pieces if p.ttd == ttd], self._ttd_borders)

    def _cut(self, cuts: Mapping[Edge, set[float]]) -> list[Piece]:
        stretches = [(edge, *span) for edge, at in cuts.items() for span in pairwise(sorted(at))]
        meeting: dict[str, list[int]] = defaultdict(list)
        on_track: dict[Edge, list[int]] = defaultdict(list)
        for index, (edge, _, _) in enumerate(stretches):
            on_track[edge].append(index)
        for (start, end), indices in on_track.items():
            meeting[start].append(indices[0])
            meeting[end].append(indices[-1])
        within_vss = [group for name, group in meeting.items() if name not in self._borders]
        within_ttd = [group for name, group in meeting.items() if name not in self._ttd_borders]
        sections = _components(len(stretches), within_vss)
        ttds = _components(len(stretches), [*within_ttd, *on_track.values()])
        return [Piece(*stretch, *ids) for stretch, ids in zip(stretches, zip(sections, ttds))]

    def _is_rigid(self, edge: Edge) -> bool:
        return self.spec.track_between[edge].unbreakable or any(
            len(self.neighbours[vertex]) > 2 and vertex not in self._ttd_borders for vertex in edge
        )

    def _describe(self, pieces: list[Piece], borders: set[str]) -> str:
        first, last = pieces[0], pieces[-1]
        if first.edge == last.edge:
            if first.start == 0 and last.end == self.spec.track_between[first.edge].length:
                return track_name(first.edge)
            span = f"{number(first.start, 1)} to {number(last.end, 1)} m"
            return f"{track_name(first.edge)} ({span})"
        points = Counter(self._point(p.edge, at) for p in pieces for at in (p.start, p.end))
        ends = [point for point, count in points.items() if count == 1 or point in borders]
        named = (ends or list(points))[:_MOST_NAMED_ENDS]
        return " -- ".join(named + ["..."] * (len(ends) > len(named)))

    def _point(self, edge: Edge, at: float) -> str:
        if at == self.spec.track_between[edge].length:
            return edge[1]
        return f"{edge[0]}+{number(at, 1)} m" if at else edge[0]


def _components(count: int, groups: Iterable[list[int]]) -> list[int]:
    """A number for each item, shared by the items that the groups join."""
    parent = list(range(count))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for first, *others in groups:
        for other in others:
            parent[root(other)] = root(first)
    numbers: dict[int, int] = {}
    return [numbers.setdefault(root(item), len(numbers)) for item in range(count)]
