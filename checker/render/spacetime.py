"""The space-time diagram: time runs to the right, and each line of the network has a panel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from checker.render.colours import colours
from checker.render.corridors import Corridor, Stretch, corridors, stretches
from checker.render.marks import Mark
from checker.render.scene import (
    ADDED,
    ALARM,
    FAINT,
    GRID,
    INK,
    STATION,
    VSS,
    XY,
    Label,
    Scene,
    Shape,
    legend,
    rectangle,
    shortened,
    text_width,
    ticks,
)
from checker.witness.motion import Motion
from checker.witness.occupancy import Hold, holds
from checker.witness.result import Clash, Result
from checker.witness.route import Route
from checker.witness.sections import Sections, from_start
from dsl.model import Spec
from dsl.words import clock, counted, number

_MARGIN_NAME = 40
_MOST_PANELS = 12
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_TTD = Shape([(0, 6), (24, 6)], "#9aa5b1", width=0.6)
_VSS = replace(_TTD, stroke=VSS, style="dotted", width=1.0)
_NEW = replace(_TTD, stroke=ADDED, style="dashed", width=1.2)


class SpaceTime:
    """The journeys of the result must be traceable, and there must be one."""

    def __init__(
        self, spec: Spec, result: Result, marks: Sequence[Mark] = (), clash: Clash | None = None
    ) -> None:
        self.spec, self.result, self.marks, self.clash = spec, result, marks, clash
        self.sections = Sections(spec, result.added_vss)
        journeys = dict(sorted(result.trains.items(), key=lambda item: item[1].run[0][0]))
        self.colours = colours(journeys)
        self.lines, self.hidden = corridors(
            spec, [j.route for j in journeys.values()], _MOST_PANELS
        )
        self.motions = {name: Motion(spec.trains[name], j.run) for name, j in journeys.items()}
        self.stretches = {
            n: stretches(Route(spec, j.route), self.lines) for n, j in journeys.items()
        }

        times = [t for motion in self.motions.values() for t in (motion.start, motion.end)]
        times += [t for mark in marks for t in (mark.earliest, mark.latest) if t is not None]
        margin = max(0.03 * (max(times) - min(times)), 1.0)
        self.start, self.end = min(times) - margin, max(times) + margin
        names = [*spec.stations, *(line.vertices[end] for line in self.lines for end in (0, -1))]
        self.left = 24 + max(text_width(shortened(n, _MARGIN_NAME), 11) for n in names) * 1.12
        self.right = self.left + min(max(80 * len(journeys), 780), 2600)
        self.tops, self.heights = [], []
        longest, y = max(line.length for line in self.lines), 26.0
        tallest = min(max(400, 14 * len(self.lines[0].vertices)), 560)
        for line in self.lines:
            self.tops.append(y + 22)
            self.heights.append(max(tallest * line.length / longest, 46))
            y += 22 + self.heights[-1] + 8
        self.scene = Scene(self.right + 72, y + 26)
        self._draw()

    def x(self, time: float) -> float:
        return self.left + (time - self.start) / (self.end - self.start) * (self.right - self.left)

    def y(self, panel: int, at: float) -> float:
        line = self.lines[panel]
        return self.tops[panel] + (at - line.at[0]) / line.length * self.heights[panel]

    def _y(self, stretch: Stretch, position: float) -> float:
        return self.y(stretch.corridor, stretch.along(position))

    def _draw(self) -> None:
        for panel, line in enumerate(self.lines):
            self._panel(panel, line)
        self._time_axis()
        for panel, line in enumerate(self.lines):
            self._borders(panel, line)
        for name in self.motions:
            self._blocking_times(name)
        for name in self.motions:
            self._band(name)
            self._detours(name)
        self.scene.shapes.sort(key=lambda shape: shape.stroke == ADDED)  # These go on top.
        if self.clash:
            self._clash(self.clash)
        for mark in self.marks:
            self._mark(mark)
        for turn, name in enumerate(self.motions):
            self._name(name, turn)
        self.scene.stack(legend(self._key(), self.scene.width))

    def _panel(self, panel: int, line: Corridor) -> None:
        scene, top, bottom = self.scene, self.tops[panel], self.tops[panel] + self.heights[panel]
        for station in self.spec.stations.values():
            name = shortened(station.name, _MARGIN_NAME)
            inside = [bool({edge, edge[::-1]} & station.edges) for edge in line.edges]
            for is_in, group in groupby(zip(inside, pairwise(line.at)), key=lambda pair: pair[0]):
                if is_in:
                    ends = [self.y(panel, at) for _, pair in group for at in pair]
                    scene.add(
                        Shape(rectangle(self.left, ends[0], self.right, ends[-1]), None, STATION)
                    )
                    scene.write(
                        Label(self.left - 8, (ends[0] + ends[-1]) / 2, name, "end", bold=True)
                    )
        for vertex, y in ((line.vertices[0], top), (line.vertices[-1], bottom)):
            scene.write(Label(self.left - 8, y, shortened(vertex, _MARGIN_NAME), "end", 10, FAINT))
        title = f"{line.vertices[0]} – {line.vertices[-1]}"
        if any(self._rejoins(panel, before) for before in range(panel)):
            title += f", parallel track via {line.vertices[(len(line.vertices) - 1) // 2]}"
        scene.write(Label(self.left, top - 9, title, size=10, colour=FAINT))
        for at in ticks(line.at[0], line.at[-1], 30 * line.length / self.heights[panel]):
            y = self.y(panel, at)
            scene.add(Shape([(self.right, y), (self.right + 4, y)], FAINT))
            scene.write(Label(self.right + 7, y, f"{number(at / 1000)} km", size=10, colour=FAINT))
        scene.add(Shape(rectangle(self.left, top, self.right, bottom), FAINT, "#ffffff00", 0.8))

    def _rejoins(self, panel: int, other: int) -> bool:
        ends = self.lines[panel].vertices[0], self.lines[panel].vertices[-1]
        return set(ends) <= set(self.lines[other].vertices)

    def _time_axis(self) -> None:
        scene = self.scene
        times = ticks(
            max(self.start, 0),
            self.end,
            70 * (self.end - self.start) / (self.right - self.left),
            _CLOCK_STEPS,
        )
        short, rows = all(time % 60 == 0 for time in times), (16, scene.height - 20)
        for time in times:
            x = self.x(time)
            scene.add(
                *(
                    Shape([(x, t), (x, t + h)], GRID, width=0.6)
                    for t, h in zip(self.tops, self.heights)
                )
            )
            for y in rows:
                scene.write(Label(x, y, clock(time, short=short), "middle", 10))
        for y in rows:
            scene.write(Label(self.right + 28, y, "time", size=10, colour=FAINT))

    def _borders(self, panel: int, line: Corridor) -> None:
        def rule(at: float, look: Shape) -> None:
            y = self.y(panel, at)
            self.scene.add(replace(look, points=[(self.left, y), (self.right, y)]))

        for vertex, at in list(zip(line.vertices, line.at))[1:-1]:
            if kind := self.spec.vertices[vertex].separates:
                rule(at, _TTD if kind == "ttd" else _VSS)
        for edge, (start, end) in zip(line.edges, pairwise(line.at)):
            track = self.spec.track_between[edge]
            added = (b for b in self.result.added_vss if {b.start, b.end} == set(edge))
            looks = dict.fromkeys(track.vss, _VSS) | {from_start(track, b): _NEW for b in added}
            for at, look in looks.items():
                if 0 <= at <= track.length:
                    rule(start + at if edge[0] == track.start else end - at, look)

    def _stretch_at(self, name: str, position: float) -> Stretch | None:
        return next((s for s in self.stretches[name] if s.start <= position <= s.end), None)

    def _blocking_times(self, name: str) -> None:
        colour, motion, train = self.colours[name], self.motions[name], self.spec.trains[name]

        def block(hold: Hold) -> tuple[Stretch | None, object]:
            moving = self.result.moving_block and train.integrity
            shared = moving and self.sections.breakable(
                self.sections.pieces_of(hold.section)[0].ttd
            )
            stretch = self._stretch_at(name, hold.offset + (hold.start + hold.end) / 2)
            return stretch, None if shared else (hold.claim, hold.release)

        for (stretch, fixed), group in groupby(
            holds(self.sections, train, self.result.trains[name]), block
        ):
            first, *_, last = [*group] * 2
            if stretch is None:
                continue
            start, end = first.offset + first.start, last.offset + last.end
            if fixed:
                top, bottom = self._y(stretch, start), self._y(stretch, end)
                outline = rectangle(self.x(first.claim), top, self.x(last.release), bottom)
            else:
                part = Stretch(
                    stretch.corridor, start, end, stretch.along(start), stretch.along(end)
                )
                outline = self._outline(motion, part, motion.authority, first.claim, last.release)
            self.scene.add(Shape(outline, colour + "70", colour + "24", 0.5))

    def _times(self, motion: Motion, start: float, end: float) -> Iterator[float]:
        knots = [start, *(time for time, _, _ in motion.points_between(start, end)), end]
        for a, b in pairwise(knots):
            parts = (
                max(math.ceil((self.x(b) - self.x(a)) / 3), 1)
                if motion.acceleration((a + b) / 2)
                else 1
            )
            yield from (a + (b - a) * i / parts for i in range(parts))
        yield end

    def _outline(
        self,
        motion: Motion,
        stretch: Stretch,
        ahead: Callable[[float], float],
        start: float,
        end: float,
    ) -> list[XY]:
        """The area from the rear to the front or the authority, cut to a stretch."""
        crossings = (
            motion.front_passes(stretch.end),
            motion.authority_passes(stretch.end),
            motion.rear_passes(stretch.start),
        )
        times = sorted(
            {*self._times(motion, start, end), *(t for t in crossings if start < t < end)}
        )
        fronts = [(self.x(time), self._y(stretch, ahead(time))) for time in times]
        return fronts + [
            (self.x(time), self._y(stretch, motion.rear(time))) for time in times[::-1]
        ]

    def _band(self, name: str) -> None:
        colour, motion = self.colours[name], self.motions[name]
        for stretch in self.stretches[name]:
            start = motion.front_passes(stretch.start) if stretch.start else motion.start
            outline = self._outline(
                motion, stretch, motion.front, start, motion.rear_passes(stretch.end)
            )
            self.scene.add(Shape(outline, colour, colour + "c0", 1.0, data={"train": name}))

    def _detours(self, name: str) -> None:
        """A thin line joins a train's bands where it takes a parallel track and comes back."""
        motion = self.motions[name]
        own = [stretch for stretch in self.stretches[name] if stretch.corridor == 0]
        for left, back in pairwise(own):
            onward = (back.first - left.last) * (left.last - left.first) > 0
            if onward and (back.last - back.first) * (left.last - left.first) > 0:
                detour = Stretch(0, left.end, back.start, left.last, back.first)
                times = self._times(
                    motion, motion.front_passes(left.end), motion.front_passes(back.start)
                )
                points = [(self.x(time), self._y(detour, motion.front(time))) for time in times]
                self.scene.add(
                    Shape(points, self.colours[name], None, 1.2, "dashed", {"train": name})
                )

    def _clash(self, clash: Clash) -> None:
        tracks = {frozenset(edge) for edge in clash.tracks}
        left, right = (min(max(self.x(t), self.left), self.right) for t in (clash.start, clash.end))
        for panel, line in enumerate(self.lines):
            hit = [
                at
                for edge, pair in zip(line.edges, pairwise(line.at))
                if frozenset(edge) in tracks
                for at in pair
            ]
            if hit:
                box = rectangle(left - 2, self.y(panel, hit[0]), right + 2, self.y(panel, hit[-1]))
                self.scene.add(Shape(box, ALARM, ALARM + "28", 2.0))

    def _mark(self, mark: Mark) -> None:
        def distance(stretch: Stretch) -> float:
            return max(stretch.start - mark.position, mark.position - stretch.end)

        if not (stretch := min(self.stretches.get(mark.train, ()), key=distance, default=None)):
            return
        colour, y = (
            ALARM if mark.alarming else self.colours[mark.train],
            self._y(stretch, mark.position),
        )
        ends = [
            (self.x(t), side)
            for t, side in ((mark.earliest, 1), (mark.latest, -1))
            if t is not None
        ]
        x = ends[-1][0] if mark.earliest is None else ends[0][0]
        sides = ((-14, "end"), (14, "start"))[:: 1 if mark.earliest is None else -1]
        options = (
            Label(x + dx, y + dy, mark.text, "end" if anchor == "end" else "start", 10, INK)
            for dy in (0, -16, 16, -32, 32, -48, 48, -64, 64)
            for dx, anchor in sides
        )
        label = self.scene.write(*options, backdrop=colour)
        if label:
            self.scene.add(
                Shape([(x, y), (label.x + (1 if label.anchor == "end" else -1), label.y)], colour)
            )
        if mark.alarming:
            ring = [
                (x + 7 * math.cos(i * math.pi / 8), y + 7 * math.sin(i * math.pi / 8))
                for i in range(16)
            ]
            self.scene.add(Shape(ring, ALARM, ALARM + "30", 2.0))
        else:
            self.scene.add(Shape([(ends[0][0], y), (ends[-1][0], y)], INK, width=1.5))
            self.scene.add(*(Shape(_arrowhead(x, y, side), INK, colour) for x, side in ends))

    def _name(self, name: str, turn: int) -> None:
        """Once in each panel, on the band, wherever there is room."""
        motion, named = self.motions[name], set()
        for stretch in sorted(self.stretches[name], key=lambda s: s.start - s.end):
            if stretch.corridor in named:
                continue
            wanted = 0.2 + 0.6 * (turn * 0.382 % 1)  # Neighbours get theirs at different heights.
            shares = sorted((i / 40 for i in range(2, 39)), key=lambda share: abs(share - wanted))
            places = (stretch.start + share * (stretch.end - stretch.start) for share in shares)
            options = [
                Label(
                    self.x(motion.front_passes(at + motion.train.length / 2)),
                    self._y(stretch, at),
                    name,
                    "middle",
                    10,
                    bold=True,
                )
                for at in places
            ]
            if self.scene.write(*options, backdrop=self.colours[name]):
                named.add(stretch.corridor)

    def _key(self) -> Iterator[tuple[str, list[Shape]]]:
        box, drawn = rectangle(0, 1, 24, 11), {(s.stroke, s.style) for s in self.scene.shapes}
        yield (
            "train, rear to front",
            [Shape([(0, 7), (24, 0), (24, 5), (0, 12)], FAINT, FAINT + "c0")],
        )
        yield "blocking time", [Shape(box, FAINT + "70", FAINT + "24", 0.5)]
        if any(shape.style == "dashed" and shape.data for shape in self.scene.shapes):
            yield (
                "on a parallel track (see its panel)",
                [Shape([(0, 10), (24, 2)], FAINT, None, 1.2, "dashed")],
            )
        if any(shape.fill == STATION for shape in self.scene.shapes):
            yield "station", [Shape(box, None, STATION)]
        for text, look in (("TTD border", _TTD), ("VSS border", _VSS), ("added VSS border", _NEW)):
            if (look.stroke, look.style) in drawn:
                yield text, [look]
        if self.clash:
            yield "the clash", [Shape(box, ALARM, ALARM + "28", 2.0)]
        if any(not mark.alarming for mark in self.marks):
            yield (
                "requested: from, until",
                [Shape(_arrowhead(x, 6, s), INK, FAINT) for x, s in ((0, 1), (24, -1))],
            )
        if self.hidden:
            yield f"not drawn: {counted(self.hidden, 'lesser track')}", []


def _arrowhead(x: float, y: float, side: int) -> list[XY]:
    return [(x, y - 6), (x + 9 * side, y), (x, y + 6)]
