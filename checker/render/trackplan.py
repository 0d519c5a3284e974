"""The track plan: tracks, turnouts, platforms and the three kinds of border."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from checker.render.scene import (
    ADDED,
    ALARM,
    FAINT,
    INK,
    VSS,
    XY,
    Label,
    Scene,
    Shape,
    legend,
    rectangle,
    shortened,
    text_width,
)
from checker.render.schematic import LANE, Schematic
from checker.witness.result import AddedVss
from checker.witness.sections import Sections
from dsl.model import Edge, Spec, Track
from dsl.words import number

_PLATFORM = "#d9b96a"
_ROW = 2400
"""Points. The rows of a folded plan are not shorter."""


class TrackPlan:
    def __init__(
        self,
        spec: Spec,
        added: Sequence[AddedVss] = (),
        alarmed: Collection[Edge] = (),
        widest: float = math.inf,
    ) -> None:
        """A plan that is wider than `widest` is folded into rows, and `line` no longer fits it."""
        self.spec = spec
        self.added = [b for b in added if (b.start, b.end) in spec.track_between]
        self.schematic = Schematic(spec, self._room())
        lanes = [y for points in self.schematic.shapes.values() for _, y in points]
        margin = 24 + max(
            text_width(shortened(v.name), 11) * 1.12 if v.border else 16
            for v in spec.vertices.values()
        )
        self.shift = margin, LANE - min(lanes)
        width = max(max(self.schematic.x.values()) + 2 * margin, 640)
        self.scene = Scene(width, max(lanes) - min(lanes) + 2 * LANE - 10)
        self._platforms()
        for piece in Sections(spec, added).pieces:
            colour = ALARM if piece.edge in alarmed or piece.edge[::-1] in alarmed else INK
            line = self.line(piece.edge, piece.start, piece.end)
            self.scene.add(Shape(line, colour, width=2.4, data={"section": piece.section}))
        self._keep_diagonals_clear()
        self._borders()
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
        for station in self.spec.stations.values():
            for edge in station.edges:
                room[tracks[edge]] = max(room[tracks[edge]], 70.0)
        return room

    def line(self, edge: Edge, start: float = 0.0, end: float = math.inf) -> list[XY]:
        return [
            (x + self.shift[0], y + self.shift[1])
            for x, y in self.schematic.between(edge, start, end)
        ]

    def _place(self, edge: Edge, at: float) -> XY:
        return self.line(edge, at, at)[0]

    def _platforms(self) -> None:
        for station in self.spec.stations.values():
            lines = [
                self.line(edge)
                for edge in sorted({tuple(sorted(e)): e for e in sorted(station.edges)}.values())
            ]
            for line in lines:
                self.scene.add(Shape([(x, y - 8) for x, y in line], _PLATFORM, width=7))
                (left, y), (right, _) = min(line), max(line)
                self.scene.reserve((left, y - 12, right, y - 4))
            points = [point for line in lines for point in line]
            top = min(y for _, y in points)
            xs = [x for x, y in points if y == top]
            spots = (((min(xs) + max(xs)) / 2, top - rise) for rise in (24, 39))
            self.scene.write(
                *(Label(x, y, station.name, "middle", 12, bold=True) for x, y in spots)
            )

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
            self.scene.add(*_vss(x, y, ADDED))
            text = f"{number(border.at, 1)} m"
            self.scene.write(
                *(Label(x, y + dy, text, "middle", 9, ADDED, True) for dy in (17, -19, 29))
            )
        for track in self.spec.tracks:
            for at in track.vss:
                self.scene.add(*_vss(*self._place(track.edges[0], at), VSS))

    def _vertices(self) -> None:
        degree = Counter(vertex for vertex, _ in self.spec.track_between)
        near = dict(self.spec.track_between.keys())
        for vertex in sorted(
            self.spec.vertices.values(), key=lambda v: (not v.border, degree[v.name] < 3)
        ):
            edge = vertex.name, near[vertex.name]
            x, y = self._place(edge, 0.0)
            outward = 1 if self.line(edge)[-1][0] < x else -1
            if vertex.border:
                self.scene.add(*_gate(x, y, outward))
                beside = Label(
                    x + 14 * outward, y, vertex.name, "start" if outward > 0 else "end", bold=True
                )
                self.scene.write(beside, Label(x, y + 17, vertex.name, "middle", bold=True))
                continue
            if degree[vertex.name] == 1:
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
                *(Label(x, y + dy, vertex.name, "middle", 8, FAINT) for dy in (15, -15, 26, -26))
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
        on_platform = any(
            station.edges & set(track.edges) for station in self.spec.stations.values()
        )
        if abs(line[0][0] - line[-1][0]) > text_width(text, 8) + 14 and y == y0:
            self.scene.write(Label(x, y + (11 if on_platform else -11), text, "middle", 8, FAINT))

    def _key(self) -> Iterator[tuple[str, list[Shape]]]:
        track = Shape([(0, 6), (24, 6)], INK, width=2.4)
        yield "TTD border", [track, *_ttd(12, 6)]
        yield "VSS border", [track, *_vss(12, 6, VSS)]
        if self.added:
            yield "added VSS border", [track, *_vss(12, 6, ADDED)]
        yield "turnout or crossing", [track, *_turnout(12, 6)]
        yield "platform", [replace(track, stroke=_PLATFORM, width=7)]
        yield "entry and exit", [replace(track, points=[(0, 6), (14, 6)]), *_gate(14, 6, 1)]


def _ttd(x: float, y: float) -> list[Shape]:
    return [Shape(rectangle(x - 1.2, y - 7, x + 1.2, y + 7), INK, INK, 0.5)]


def _vss(x: float, y: float, colour: str) -> list[Shape]:
    fill = colour if colour == ADDED else "#ffffff"
    return [Shape([(x, y - 8), (x + 5, y), (x, y + 8), (x - 5, y)], colour, fill, 1.4)]


def _turnout(x: float, y: float) -> list[Shape]:
    return [
        Shape(
            [
                (x + 4 * math.cos(i * math.pi / 6), y + 4 * math.sin(i * math.pi / 6))
                for i in range(12)
            ],
            INK,
            "#ffffff",
            1.4,
        )
    ]


def _gate(x: float, y: float, outward: int) -> list[Shape]:
    return [Shape([(x, y - 6), (x + 9 * outward, y), (x, y + 6)], INK, INK)]
