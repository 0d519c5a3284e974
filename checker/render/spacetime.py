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
from checker.witness.sections import Sections, from_start
from checker.witness.trip import Trip, trip_at, trips_of
from dsl.model import Edge, Spec
from dsl.words import clock, counted, number

_MARGIN_NAME = 40
_MOST_PANELS = 12
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_TTD = Shape([(0, 6), (24, 6)], "#9aa5b1", width=0.6)
_VSS = replace(_TTD, stroke=VSS, style="dotted", width=1.0)
_NEW = replace(_TTD, stroke=ADDED, style="dashed", width=1.2)
_CLOSED = Shape([], "#52606d", "#52606d40", 0.8)
_TURN = "#fffffe"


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
            spec, [part.route for j in journeys.values() for part in j.parts], _MOST_PANELS
        )
        self.trips = {name: trips_of(spec, name, journey) for name, journey in journeys.items()}
        self.holds = {
            trip: held
            for trips in self.trips.values()
            for trip, held in zip(trips, holds(self.sections, trips))
        }
        self.stretches = {trip: stretches(trip.route, self.lines) for trip in self.holds}

        times = [t for trip in self.holds for t in (trip.motion.start, trip.motion.end)]
        times += [min(times) - spec.setup, max(times) + spec.release + spec.buffer]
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
            self._closures(panel, line)
        for trip in self.holds:
            self._blocking_times(trip)
        for trip in self.holds:
            self._band(trip)
            self._detours(trip)
        for trips in self.trips.values():
            self._turnrounds(trips)
        self.scene.shapes.sort(key=lambda shape: shape.stroke == ADDED)  # These go on top.
        if self.clash:
            self._clash(self.clash)
        for mark in self.marks:
            self._mark(mark)
        for turn, trip in enumerate(self.holds):
            self._name(trip, turn)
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

    def _closures(self, panel: int, line: Corridor) -> None:
        for closure in self.spec.closures:
            start, end = max(closure.start, self.start), min(closure.end, self.end)
            for top, bottom in self._spans(panel, line, closure.edges) if start < end else ():
                left, right = self.x(start), self.x(end)
                self.scene.add(replace(_CLOSED, points=rectangle(left, top, right, bottom)))
                for ends in ((top, bottom), (bottom, top)):
                    self.scene.add(Shape([*zip((left, right), ends)], _CLOSED.stroke, width=0.6))

    def _spans(
        self, panel: int, line: Corridor, edges: Sequence[Edge]
    ) -> Iterator[tuple[float, float]]:
        """The top and bottom of each run of these tracks in a panel."""
        tracks = set(map(frozenset, edges))
        hits = zip((frozenset(edge) in tracks for edge in line.edges), pairwise(line.at))
        for hit, group in groupby(hits, key=lambda pair: pair[0]):
            if hit:
                ends = [at for _, pair in group for at in pair]
                yield self.y(panel, ends[0]), self.y(panel, ends[-1])

    def _turnrounds(self, trips: list[Trip]) -> None:
        """A diamond where vehicles change direction or become another train."""
        for trip in trips[trips[0].train.formed_from is None :]:
            time = trip.motion.start
            middle = trip.motion.front(time) - trip.train.length / 2
            if stretch := self._stretch_at(trip, middle):
                self.scene.add(_diamond(self.x(time), self._y(stretch, middle)))

    def _stretch_at(self, trip: Trip, position: float) -> Stretch | None:
        return next((s for s in self.stretches[trip] if s.start <= position <= s.end), None)

    def _blocking_times(self, trip: Trip) -> None:
        colour, motion, spec = self.colours[trip.train.name], trip.motion, self.spec
        # No signalling time comes between the parts that the same vehicles run.
        first = motion.start if trip.before or trip.train.formed_from is not None else -math.inf
        last = motion.end if trip.journey.then or trip.train.forms is not None else math.inf

        def block(hold: Hold) -> tuple[Stretch | None, object]:
            moving = self.result.moving_block and trip.train.integrity
            stretch = self._stretch_at(trip, hold.offset + (hold.start + hold.end) / 2)
            return stretch, None if moving and self.sections.breakable(hold.ttd) else (
                hold.claim,
                hold.release,
            )

        for (stretch, fixed), group in groupby(self.holds[trip], block):
            one, *_, other = [*group] * 2
            if stretch is None:
                continue
            start, end = one.offset + one.start, other.offset + other.end
            claim, release = one.claim, other.release
            if fixed:
                top, bottom = self._y(stretch, start), self._y(stretch, end)
                ahead = [(self.x(claim), top), (self.x(claim), bottom)]
                behind = [(self.x(release), bottom), (self.x(release), top)]
            else:
                part = Stretch(
                    stretch.corridor, start, end, stretch.along(start), stretch.along(end)
                )
                outline = self._outline(motion, part, motion.authority, claim, release)
                ahead, behind = outline[: len(outline) // 2], outline[len(outline) // 2 :]
            self.scene.add(Shape(ahead + behind, colour + "70", colour + "24", 0.5))
            before = -spec.setup * (claim > first)
            after = (spec.release + spec.buffer) * (release < last or release > motion.end)
            for edge, seconds in ((ahead, before), (behind, after)):
                if seconds:
                    shift = self.x(seconds) - self.x(0)
                    outer = [(x + shift, y) for x, y in reversed(edge)]
                    self.scene.add(Shape(edge + outer, None, colour + "68"))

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

    def _band(self, trip: Trip) -> None:
        name, colour, motion = trip.train.name, self.colours[trip.train.name], trip.motion
        for stretch in self.stretches[trip]:
            start = motion.front_passes(stretch.start) if stretch.start else motion.start
            outline = self._outline(
                motion, stretch, motion.front, start, motion.rear_passes(stretch.end)
            )
            self.scene.add(Shape(outline, colour, colour + "c0", 1.0, data={"train": name}))

    def _detours(self, trip: Trip) -> None:
        """A thin line joins a train's bands where it takes a parallel track and comes back."""
        name, motion = trip.train.name, trip.motion
        own = [stretch for stretch in self.stretches[trip] if stretch.corridor == 0]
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
        left, right = (min(max(self.x(t), self.left), self.right) for t in (clash.start, clash.end))
        for panel, line in enumerate(self.lines):
            if spans := list(self._spans(panel, line, clash.tracks)):
                box = rectangle(left - 2, spans[0][0], right + 2, spans[-1][1])
                self.scene.add(Shape(box, ALARM, ALARM + "28", 2.0))

    def _mark(self, mark: Mark) -> None:
        def distance(stretch: Stretch) -> float:
            return max(stretch.start - mark.position, mark.position - stretch.end)

        trips = self.trips.get(mark.train)
        own = self.stretches[trip_at(trips, mark.time)] if trips else []
        if not (stretch := min(own, key=distance, default=None)):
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

    def _name(self, trip: Trip, turn: int) -> None:
        """Once in each panel, on the band, wherever there is room."""
        name, motion, named = trip.train.name, trip.motion, set()
        for stretch in sorted(self.stretches[trip], key=lambda s: s.start - s.end):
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
        if self.spec.gap:
            yield (
                "setup; release and buffer",
                [Shape(box, None, FAINT + "68")],
            )
        if any(shape.fill == _TURN for shape in self.scene.shapes):
            yield "turnround or reversal", [_diamond(12, 6)]
        if any(shape.fill == _CLOSED.fill for shape in self.scene.shapes):
            yield "closed", [replace(_CLOSED, points=box)]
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


def _diamond(x: float, y: float) -> Shape:
    return Shape([(x - 4, y), (x, y - 4), (x + 4, y), (x, y + 4)], INK, _TURN, 1.0)
