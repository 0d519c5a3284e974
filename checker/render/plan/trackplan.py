"""The track plan: tracks, turnouts, platforms and the three kinds of border."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from checker.render.plan.schematic import LANE, Schematic
from checker.render.scene import (
    ADDED,
    ALARM,
    FAINT,
    INK,
    STROKE,
    VSS,
    XY,
    Anchor,
    Box,
    Caption,
    Scene,
    Shape,
    legend,
    rectangle,
    ring,
    shortened,
    text_width,
)
from checker.render.tracks import Tracks
from checker.witness.result import AddedVss
from checker.witness.sections import Sections
from dsl.model import Edge, Track
from dsl.words import number

_PLATFORM, _SIGNAL = "#d9b96a", "#0b6b3a"
_ROW = 2400
"""Points. The rows of a folded plan are not shorter."""


class TrackPlan:
    def __init__(
        self,
        tracks: Tracks,
        added: Sequence[AddedVss] = (),
        alarmed: Collection[Edge] = (),
        widest: float = math.inf,
        cuts: Collection[str] = (),
    ) -> None:
        """A plan that is wider than `widest` is folded into rows, and `line` no longer fits it.

        At `cuts` the network goes on, so they get no buffer stop.
        """
        self.cuts = cuts
        self.tracks, self.spec = tracks, (spec := tracks.spec)
        self.added = [b for b in added if (b.start, b.end) in spec.track_between]
        names = {
            vertex.name: 24 + 1.12 * text_width(shortened(vertex.name), 11)
            for vertex in spec.vertices.values()
            if vertex.border
        }
        self.schematic = Schematic(tracks, self._room(), names)
        xs, ys = zip(*(point for line in self.schematic.shapes.values() for point in line))
        margin = max([40, *names.values()])
        self.shift = margin - min(xs), LANE - min(ys)
        width = max(max(xs) - min(xs) + 2 * margin, 640)
        self.scene = Scene(width, max(ys) - min(ys) + 2 * LANE - 10)
        self._platforms()
        for piece in Sections(spec, added).pieces:
            colour = ALARM if piece.edge in alarmed or piece.edge[::-1] in alarmed else INK
            line = self.line(piece.edge, piece.start, piece.end)
            self.scene.add(Shape(line, colour, width=2.4, data={"section": piece.section}))
        self._keep_diagonals_clear()
        self._borders()
        self._signals()
        self._vertices()
        for track in spec.tracks:
            self._annotate(track)
        if width > widest:
            folded_width = max(math.sqrt(2 * width * self.scene.height), _ROW)
            self.scene = self.scene.folded(math.ceil(width / folded_width))
        self.scene.stack(legend(self._key(), self.scene.width))

    def _room(self) -> dict[Track, float]:
        tracks = self.spec.track_between
        borders = Counter(tracks[b.start, b.end] for b in self.added)
        room = {
            track: min(
                58.0 * (borders[track] + 1) * bool(borders[track]) + 14 * len(track.vss), 1400
            )
            for track in self.spec.tracks
        }
        for edge in self.tracks.platforms_on:
            room[tracks[edge]] = max(room[tracks[edge]], min(70.0, tracks[edge].length))
        return room

    def line(self, edge: Edge, start: float = 0.0, end: float = math.inf) -> list[XY]:
        return [
            (x + self.shift[0], y + self.shift[1])
            for x, y in self.schematic.between(edge, start, end)
        ]

    def _place(self, edge: Edge, at: float) -> XY:
        return self.line(edge, at, at)[0]

    def _platforms(self) -> None:
        for station, platforms in self.tracks.platforms.items():
            strips: list[Box] = []
            for platform in platforms:
                line = [point for edge in platform.edges for point in self.line(edge)]
                level = [(a, b) for a, b in pairwise(line) if a[1] == b[1] and a != b]
                for (x0, y0), (x1, y1) in level or pairwise(line):
                    self.scene.add(Shape([(x0, y0 - 8), (x1, y1 - 8)], _PLATFORM, width=7))
                    strips.append((min(x0, x1), y0 - 12, max(x0, x1), y0 - 4))
                    self.scene.reserve(strips[-1])
            for group in _side_by_side(strips):
                lefts, tops, rights, bottoms = zip(*group)
                x = (min(lefts) + max(rights)) / 2
                spots = min(tops) - 12, max(bottoms) + 32, min(tops) - 27
                self.scene.write(*(Caption(x, y, station, "middle", 12, bold=True) for y in spots))

    def _keep_diagonals_clear(self) -> None:
        for track in self.spec.tracks:
            for (x0, y0), (x1, y1) in pairwise(self.line(track.edges[0])):
                steps = int(abs(y1 - y0) / 6)
                for share in (i / steps for i in range(1, steps)):
                    x, y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
                    self.scene.reserve((x - 2, y - 2, x + 2, y + 2))

    def _borders(self) -> None:
        for border in self.added:
            x, y = self._place((border.start, border.end), border.at)
            self.scene.add(*_added(x, y))
            text = f"{number(border.at, 1)} m"
            self.scene.write(
                *(Caption(x, y + dy, text, "middle", 10, ADDED, True) for dy in (22, -23, 35))
            )
        for track in self.spec.tracks:
            for at in track.vss:
                self.scene.add(*_vss(*self._place(track.edges[0], at), VSS))

    def _signals(self) -> None:
        """Each lies to the right of its trains, with its lamp the way that they run."""
        shown = {edge for track in self.spec.tracks for edge in track.edges}
        for signal in (own for own in self.spec.signals if own.edge in shown):
            (start, _), *_, (end, _) = self.line(signal.edge)
            (x, y), way = self._place(signal.edge, signal.at), 1 if end >= start else -1
            self.scene.add(*_signal(x, y, way))
            lamp, level = x + 11 * way, y + 13 * way
            self.scene.reserve((min(x, lamp) - 4, level - 4, max(x, lamp) + 4, level + 4))
            if signal.name:
                anchor: Anchor = "start" if way > 0 else "end"
                self.scene.write(Caption(lamp + 7 * way, level, signal.name, anchor, 8, _SIGNAL))

    def _vertices(self) -> None:
        degree = {vertex: len(near) for vertex, near in self.tracks.neighbours.items()}
        for vertex in sorted(
            self.spec.vertices.values(), key=lambda v: (not v.border, degree[v.name] < 3)
        ):
            edge = vertex.name, self.tracks.neighbours[vertex.name][0]
            x, y = self._place(edge, 0.0)
            outward = 1 if self.line(edge)[-1][0] < x else -1
            if vertex.border:
                self.scene.add(*_gate(x, y, outward))
                beside = Caption(
                    x + 14 * outward, y, vertex.name, "start" if outward > 0 else "end", bold=True
                )
                self.scene.write(beside, Caption(x, y + 17, vertex.name, "middle", bold=True))
                continue
            if degree[vertex.name] == 1 and vertex.name in self.cuts:
                self.scene.add(Shape([(x, y), (x + 24 * outward, y)], INK, None, 2.4, "dotted"))
            elif degree[vertex.name] == 1:
                self.scene.add(
                    Shape(
                        [
                            (x + 4 * outward, y - 7),
                            (x, y - 7),
                            (x, y + 7),
                            (x + 4 * outward, y + 7),
                        ],
                        INK,
                        width=2,
                    )
                )
            if degree[vertex.name] > 2:
                self.scene.add(*_turnout(x, y))
            if vertex.separates:
                self.scene.add(*(_ttd(x, y) if vertex.separates == "ttd" else _vss(x, y, VSS)))
            self.scene.write(
                *(Caption(x, y + dy, vertex.name, "middle", 8, FAINT) for dy in (15, -15, 26, -26))
            )

    def _annotate(self, track: Track) -> None:
        edge = track.edges[0]
        (x0, y0), (x, y) = (self._place(edge, share * track.length) for share in (0.49, 0.5))
        if not track.two_way and (size := math.hypot(x - x0, y - y0)):
            dx, dy = 4.5 * (x - x0) / size, 4.5 * (y - y0) / size
            self.scene.add(
                Shape(
                    [(x - dx - dy, y - dy + dx), (x + dx, y + dy), (x - dx + dy, y - dy - dx)],
                    INK,
                    width=1.3,
                )
            )
        line, text = self.line(edge), f"{number(track.length, 0)} m"
        on_platform = edge in self.tracks.platforms_on
        if abs(line[0][0] - line[-1][0]) > text_width(text, 8) + 14 and y == y0:
            self.scene.write(Caption(x, y + (11 if on_platform else -11), text, "middle", 8, FAINT))

    def _key(self) -> Iterator[tuple[str, list[Shape]]]:
        track = Shape(STROKE, INK, width=2.4)
        yield "TTD border", [track, *_ttd(12, 6)]
        yield "VSS border", [track, *_vss(12, 6, VSS)]
        if self.added:
            yield "added VSS border", [track, *_added(12, 6)]
        if self.spec.signals:
            yield "signal, for trains to the right", [track.moved(0, -7), *_signal(4, -1, 1)]
        yield "turnout or crossing", [track, *_turnout(12, 6)]
        yield "platform", [replace(track, stroke=_PLATFORM, width=7)]
        yield "entry and exit", [track.through([(0, 6), (14, 6)]), *_gate(14, 6, 1)]


def _side_by_side(strips: list[Box]) -> list[list[Box]]:
    """The platforms of a station, in groups that lie too far apart to share its name."""
    groups: list[list[Box]] = []
    for strip in sorted(strips):
        if not groups or strip[0] > max(right for _, _, right, _ in groups[-1]) + 150:
            groups.append([])
        groups[-1].append(strip)
    return groups


def _ttd(x: float, y: float) -> list[Shape]:
    return [Shape(rectangle(x - 1.2, y - 7, x + 1.2, y + 7), INK, INK, 0.5)]


def _vss(x: float, y: float, colour: str) -> list[Shape]:
    fill = colour if colour == ADDED else "#ffffff"
    return [Shape([(x, y - 8), (x + 5, y), (x, y + 8), (x - 5, y)], colour, fill, 1.4)]


def _added(x: float, y: float) -> list[Shape]:
    return [Shape(ring(x, y, 14), None, ADDED + "38"), *_vss(x, y, ADDED)]


def _signal(x: float, y: float, way: int) -> list[Shape]:
    level = y + 13 * way
    mast = [(x, y), (x, level), (x + 8 * way, level)]
    return [
        Shape(mast, _SIGNAL, width=1.3),
        Shape(ring(x + 11 * way, level, 3.4), _SIGNAL, _SIGNAL),
    ]


def _turnout(x: float, y: float) -> list[Shape]:
    return [Shape(ring(x, y, 4), INK, "#ffffff", 1.4)]


def _gate(x: float, y: float, outward: int) -> list[Shape]:
    return [Shape([(x, y - 6), (x + 9 * outward, y), (x, y + 6)], INK, INK)]
