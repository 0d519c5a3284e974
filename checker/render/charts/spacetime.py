"""The space-time graph of a line: time runs to the right, and distance down."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from checker.render.charts.line import Corridor
from checker.render.charts.marks import Mark
from checker.render.charts.panel import CLOSED, FEW, SWATCH, Note, Panel, Pin
from checker.render.charts.paths import Paths
from checker.render.scene import (
    ADDED,
    ALARM,
    FAINT,
    INK,
    STATION,
    STROKE,
    VSS,
    XY,
    Caption,
    Shape,
    rectangle,
    ring,
    ticks,
)
from checker.render.traffic import Traffic
from checker.witness.result import Clash
from checker.witness.route import track_name
from checker.witness.trip import trip_at
from dsl.model import Edge
from dsl.words import number

_BORDERS = {
    "TTD border": Shape(STROKE, "#b8c1cb", width=0.5),
    "VSS border": Shape(STROKE, VSS, style="dotted"),
    "added VSS border": Shape(STROKE, ADDED, style="dashed", width=1.2),
}
_CLASH = Shape(SWATCH, ALARM, ALARM + "28", 2.0)
_THIN = 7.0
"""Points. A station that is thinner is a rule, and borders that lie closer are not drawn."""


class SpaceTime:
    def __init__(
        self,
        traffic: Traffic,
        line: Corridor,
        height: float,
        start: float,
        end: float,
        detailed: bool,
    ) -> None:
        self.traffic, self.line, self.spec = traffic, line, traffic.spec
        self.panel = Panel(" – ".join(line.ends or self._ends()), height, start, end)
        self.paths = Paths(traffic, line, self.panel)
        self._axis()
        self._borders()
        for closure in self.spec.closures:
            for top, bottom in self._spans(closure.edges):
                self.panel.close(closure.start, closure.end, top, bottom)
                text = f"{track_name((closure.edges[0][0], closure.edges[-1][1]))} closed"
                if closure.start < end and start < closure.end:
                    note = Note(max(closure.start, start), top + 9, text, 1, CLOSED.stroke)
                    self.panel.notes.append(note)
        for name in (trains := traffic.between(start, end)):
            self.paths.draw(name, detailed, banded=detailed and len(trains) <= FEW)

    def _ends(self) -> Iterator[str]:
        """The first and the last station, or on a line with fewer, its outermost vertices."""
        line = self.line
        stations = sorted((span, name) for name, own in line.stations.items() for span in own)
        vertices = sorted((parts[0].first, edge[0]) for edge, parts in line.placed.items())
        for side, end in ((0, line.top), (-1, line.bottom)):
            terminal = stations and min(abs(at - end) for at in stations[side][0]) < 1
            yield stations[side][1] if stations[1:] or terminal else vertices[side][1]

    @property
    def middle(self) -> str:
        """A place that tells it from another line with the same ends."""
        line = self.line
        own = [edge for edge in line.spine if edge not in line.borrowed]
        places = [name for edge in own for name in line.tracks.stations_on(edge)]
        places = places or [start for start, _ in own or line.spine]
        return places[len(places) // 2]

    def _axis(self) -> None:
        line, panel, y = self.line, self.panel, self.paths.y
        for name, spans in line.stations.items():
            for top, bottom in ((max(y(a), 0), min(y(b), panel.height)) for a, b in spans):
                if top < bottom:
                    middle = (top + bottom) / 2
                    box = rectangle(panel.start, top, panel.end, bottom)
                    panel.ground.append(Shape(box, None, STATION))
                    if bottom - top < _THIN:
                        panel.ground.append(Shape(panel.rule(middle), "#b89b4e", width=0.7))
                    panel.names.append(Caption(0, middle, name, "end", bold=True))
                    panel.key["station"] = [Shape(SWATCH, None, STATION)]
        gates: dict[int, list[str]] = {}
        for edge, parts in line.placed.items():
            named = self.spec.vertices[edge[0]].border or edge[0] in (line.ends or ())
            if named and 0 <= (level := round(y(parts[0].first))) <= panel.height + 1:
                near = next((other for other in gates if abs(other - level) < 12), level)
                gates.setdefault(near, []).append(edge[0])
        for level, names in gates.items():
            text = ", ".join(sorted(set(names)))
            panel.names.append(Caption(0, level, text, "end", 10, FAINT))
        origin = 0.0 if line.ends else line.top
        for at in ticks(line.top - origin, line.bottom - origin, 30 * line.length / panel.height):
            text = f"{number(at / 1000)} km"
            panel.scale.append(Caption(0, y(at + origin), text, size=10, colour=FAINT))

    def _borders(self) -> None:
        """Those of the spine, if they can be told apart, and every added one."""
        line, panel, spec = self.line, self.panel, self.spec
        places: dict[str, list[float]] = {kind: [] for kind in _BORDERS}
        for edge in line.spine:
            if separates := spec.vertices[edge[0]].separates:
                places[f"{separates.upper()} border"].append(line.at(edge, 0.0))
        for track in (track for track in spec.tracks if track.edges[0] in line.placed):
            places["VSS border"] += (line.at(track.edges[0], at) for at in track.vss)
        for border in self.traffic.result.added_vss:
            if (border.start, border.end) in line.placed:
                places["added VSS border"].append(line.at((border.start, border.end), border.at))
        for kind, look in _BORDERS.items():
            ys = sorted({y for at in places[kind] if 0 < (y := self.paths.y(at)) < panel.height})
            if look.stroke != ADDED:
                gaps = [b - a for a, b in pairwise([-_THIN, *ys, panel.height + _THIN])]
                ys = [y for y, near in zip(ys, pairwise(gaps)) if max(near) >= _THIN]
            if ys:
                layer = panel.shapes if look.stroke == ADDED else panel.ground
                layer += (look.through(panel.rule(y)) for y in ys)
                panel.key[kind] = [look]

    def _spans(self, edges: Iterable[Edge]) -> list[tuple[float, float]]:
        """The top and bottom of each run of these tracks."""
        parts = (part for edge in edges for part in self.line.placed.get(edge, ()))
        spans: list[tuple[float, float]] = []
        for top, bottom in sorted(sorted(map(self.paths.y, part[2:4])) for part in parts):
            if spans and top <= spans[-1][1] + 1:
                top, bottom = spans[-1][0], max(bottom, spans.pop()[1])
            spans.append((top, bottom))
        height = self.panel.height
        return [(max(a, 0), min(b, height)) for a, b in spans if a < height and b > 0]

    def point_out(self, marks: Sequence[Mark], clash: Clash | None) -> None:
        if clash and (spans := self._spans(clash.tracks)):
            outline_clash(self.panel, clash, spans[0][0], spans[-1][1])
        for mark in (mark for mark in marks if mark.train in self.traffic.journeys):
            trip = trip_at(self.traffic.trips(mark.train), mark.time)
            position = min(max(mark.position, 0.0), trip.route.length)
            if stretch := self.paths.path(trip).stretch_at(position):
                self._mark(mark, self.paths.y(stretch.along(position)))

    def _mark(self, mark: Mark, y: float) -> None:
        panel, colour = self.panel, ALARM if mark.alarming else self.traffic.colour(mark.train)
        ends = [(t, side) for t, side in ((mark.earliest, 1), (mark.latest, -1)) if t is not None]
        time, side = ends[0]
        panel.notes.append(Note(time, y, mark.text, -side, colour))
        if mark.alarming:
            panel.pins.append(Pin(time, y, Shape(ring(0, 0, 7), ALARM, ALARM + "30", 2.0)))
        else:
            panel.shapes.append(Shape([(time, y), (ends[-1][0], y)], INK, width=1.5))
            panel.pins += (Pin(t, y, Shape(_arrowhead(side), INK, colour)) for t, side in ends)
            panel.key["requested: from, until"] = [
                Shape(_arrowhead(side), INK, FAINT).moved(x, 6) for x, side in ((0, 1), (24, -1))
            ]


def outline_clash(panel: Panel, clash: Clash, top: float, bottom: float) -> None:
    least = (panel.end - panel.start) / 500
    start, end = (min(max(time, panel.start), panel.end) for time in (clash.start, clash.end))
    panel.shapes.append(_CLASH.through(rectangle(start - least, top, end + least, bottom)))
    panel.key["the clash"] = [_CLASH]


def _arrowhead(side: int) -> list[XY]:
    return [(0, -6), (9 * side, 0), (0, 6)]
