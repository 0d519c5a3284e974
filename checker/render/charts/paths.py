"""The trains in the graph of a line: each as a path, a band, and its blocking times."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from checker.render.charts.line import NEAR, Corridor, CorridorStretch
from checker.render.charts.panel import Note, Panel, Trace
from checker.render.scene import FAINT, XY, Shape
from checker.render.traffic import Traffic
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.moving_block import held_between
from checker.witness.occupancy import Hold, further_holds, reports
from checker.witness.trip import Trip

_SAG = 0.12
"""Points by which a straight piece may miss a curve."""
_LEAST_BAND = 3.0
"""Points. A shorter train is a line."""
_LEAST_BLOCK = 1.5
"""Points. Shorter sections are drawn together with the next."""
_FINE = 6.0
"""Points between the places at which a blocking time under moving block is worked out."""
_AWAY = Shape([(0, 10), (24, 2)], FAINT, None, 1.2, "dashed")


class TrainPath(NamedTuple):
    """A route as it lies on a line."""

    stretches: list[CorridorStretch]
    ends: list[float]

    def stretch_at(self, position: float) -> CorridorStretch | None:
        """None off the line."""
        own = self.stretches[bisect_left(self.ends, position - 1e-6) :][:2]
        return next((s for s in own if not s.away and s.start <= position + 1e-6), None)

    def runs(self) -> Iterator[list[CorridorStretch]]:
        """The unbroken parts that are on the line, and those that are off it."""
        run: list[CorridorStretch] = []
        for stretch in self.stretches:
            if run and (stretch.away != run[-1].away or stretch.start > run[-1].end + 1e-3):
                yield run
                run = []
            run.append(stretch)
        yield from [run] * bool(run)


class Paths:
    def __init__(self, traffic: Traffic, line: Corridor, panel: Panel) -> None:
        self.traffic, self.line, self.panel = traffic, line, panel
        self.scale = panel.height / line.length
        self._paths: dict[tuple[str, ...], TrainPath] = {}

    def y(self, at: float) -> float:
        return (at - self.line.top) * self.scale

    def path(self, trip: Trip) -> TrainPath:
        if (route := trip.journey.route) not in self._paths:
            line, stretches = self.line, self.line.stretches(trip.route)
            # A train that only crosses this line, or keeps to another, is in that one's graph.
            metres = sum(own.end - own.start for own in stretches if not own.away)
            crosses = not line.ends and metres < min(2 * NEAR, 0.2 * trip.route.length)
            own = (edge in line.placed and edge not in line.borrowed for edge in trip.route.edges)
            stretches *= not crosses and any(own)
            self._paths[route] = TrainPath(stretches, [stretch.end for stretch in stretches])
        return self._paths[route]

    def draw(self, name: str, detailed: bool, banded: bool) -> None:
        for trip in self.traffic.trips(name):
            path, motion, half = self.path(trip), trip.motion, trip.train.length / 2
            for run in path.runs():
                self._run(trip, run, banded)
            middle = motion.front(motion.start) - half
            turned = trip.before or trip.train.formed_from is not None
            if turned and (stretch := path.stretch_at(middle)):
                self.panel.turn(motion.start, self.y(stretch.along(middle)))
            if detailed and path.stretches:
                self._blocking(trip, path)

    def _run(self, trip: Trip, run: list[CorridorStretch], banded: bool) -> None:
        """The path is that of the train's middle, so that it does not jump at a reversal."""
        panel, motion, name, length = self.panel, trip.motion, trip.train.name, trip.train.length
        colour, data = self.traffic.colour(name), {"train": name}
        start, end = (self._passes(motion, at + length / 2) for at in (run[0].start, run[-1].end))
        points = self._curve(motion, run, length / 2, start, end)
        if run[0].away:
            panel.shapes.append(Shape(points, colour, None, 1.2, "dashed", data))
            panel.key["off this line"] = [_AWAY]
            self._whither(trip, run, points)
            return
        if start == end and motion.start < motion.end:
            return
        banded = banded and length * self.scale >= _LEAST_BAND
        panel.traces.append(Trace(name, Shape(points, colour, None, 1.5, data=data), banded))
        if banded:
            start, end = self._passes(motion, run[0].start), motion.rear_passes(run[-1].end)
            front, rear = (self._curve(motion, run, back, start, end) for back in (0.0, length))
            panel.details.append(Shape(front + rear[::-1], colour, colour + "b0", 0.8, data=data))
            band = Shape([(0, 7), (24, 0), (24, 5), (0, 12)], FAINT, FAINT + "b0")
            panel.key["train, rear to front"] = [band]

    def _whither(self, trip: Trip, run: list[CorridorStretch], points: list[XY]) -> None:
        """Where a train comes from that joins the line, or goes that leaves it."""
        stretches, route, tracks = self.path(trip).stretches, trip.route, self.traffic.tracks
        for word, side, rest, vertex in (
            ("from", 0, route.edges_between(0, run[-1].end)[::-1], trip.journey.route[0]),
            ("to", -1, route.edges_between(run[0].start, route.length), trip.journey.route[-1]),
        ):
            if run[side] is stretches[side]:
                names = (name for edge in rest for name in tracks.stations_on(edge))
                place = next((name for name in names if name not in self.line.stations), vertex)
                self.panel.notes.append(Note(*points[side], f"{word} {place}", 1 if side else -1))

    @staticmethod
    def _passes(motion: Motion, position: float) -> float:
        return motion.start if position <= motion.run[0][1] else motion.front_passes(position)

    def _curve(
        self,
        motion: Motion,
        run: Sequence[CorridorStretch],
        behind: float,
        start: float,
        end: float,
        front: Callable[[float], float] | None = None,
    ) -> list[XY]:
        """Of the point that is so far behind the front, or behind another `front`."""
        passes = motion.authority_passes if front else motion.front_passes
        corners = (passes(at + behind) for at in (run[0].start, *(s.end for s in run)))
        knots = {time for time, _, _ in motion.points_between(start, end)}
        knots |= {start, end, *(time for time in corners if start < time < end)}
        times = [start]
        for a, b in pairwise(sorted(knots)):
            sag = abs(motion.acceleration((a + b) / 2)) * (b - a) ** 2 / 8 * self.scale
            count = min(math.ceil(math.sqrt(sag / _SAG)), 32) or 1
            times += (a + (b - a) * (i + 1) / count for i in range(count))
        ends, points = [stretch.end for stretch in run[:-1]], []
        for time in times:
            position = (front or motion.front)(time) - behind
            points.append((time, self.y(run[bisect_left(ends, position)].along(position))))
        if start == end:
            return [(start, self.y(run[0].first)), (end, self.y(run[-1].last))]
        return _thinned(points)

    def _blocking(self, trip: Trip, path: TrainPath) -> None:
        traffic, motion, name = self.traffic, trip.motion, trip.train.name

        def block(hold: Hold) -> object:
            moving = traffic.shared(hold) and reports(trip.train)
            return None if moving else (hold.claim, hold.release)

        runs = [run for run in path.runs() if not run[0].away]
        pending: list[Hold] = []
        groups = [(fixed, list(held)) for fixed, held in groupby(traffic.holds(name)[trip], block)]
        for (fixed, held), following in zip(groups, [*groups[1:], (None, [])]):
            one, other = (pending := pending or held)[0], held[-1]
            start, end = one.offset + one.start, other.offset + other.end
            if fixed and following[0] and (end - start) * self.scale < _LEAST_BLOCK:
                continue
            pending, extra = [], (traffic.signalling(one)[0], traffic.signalling(other)[1])
            for run in runs:
                inside = [_cut(s, start, end) for s in run if s.start < end and start < s.end]
                if not inside:
                    continue
                if fixed:
                    top, *_, bottom = sorted(self.y(at) for s in inside for at in s[2:4])
                    ahead = [(one.claim, top), (one.claim, bottom)]
                    behind = [(other.release, bottom), (other.release, top)]
                    self._phases(one, other, top, bottom)
                elif not _is_plain(one):
                    ahead, behind = self._place_by_place(held, inside)
                else:
                    times = (
                        motion.authority_passes(inside[0].start),
                        motion.rear_passes(inside[-1].end),
                    )
                    ahead = self._curve(motion, inside, 0.0, *times, motion.authority)
                    behind = self._curve(motion, inside, trip.train.length, *times)[::-1]
                self.panel.block(ahead, behind, traffic.colour(name), extra)
        stretches = further_holds(traffic.sections, traffic.holds(name)[trip])
        for hold in (hold for held in stretches for hold in held if hold.overlap):
            start, end = hold.offset + hold.start, hold.offset + hold.end
            if traffic.shared(hold) and trip.train.etcs:
                start, end = max(start, hold.begins), min(end, hold.authority.reach(hold.release))
            for own in (s for run in runs for s in run if s.start < end and start < s.end):
                top, bottom = sorted(map(self.y, _cut(own, start, end)[2:4]))
                self.panel.phase("overlap", (hold.claim, hold.release), top, bottom)

    def _phases(self, first: Hold, last: Hold, top: float, bottom: float) -> None:
        if _is_plain(first):
            return
        motion, phase = first.trip.motion, self.panel.phase
        needed = first.authority.overlaps_until(first.begins, first.claim)
        phase("overlap", (first.claim, needed), top, bottom)
        phase("approach", (needed, self._passes(motion, first.offset + first.start)), top, bottom)
        if last.kept < last.counter:
            passed = motion.rear_passes(last.kept - TOLERANCE)
            phase("wait for a position report", (passed, last.release), top, bottom)

    def _place_by_place(
        self, held: list[Hold], inside: list[CorridorStretch]
    ) -> tuple[list[XY], list[XY]]:
        """The two edges of a blocking time under moving block."""
        ahead, behind, ends = [], [], [hold.offset + hold.end for hold in held[:-1]]
        for own in inside:
            count = math.ceil((own.end - own.start) * self.scale / _FINE) or 1
            for at in (own.start + (own.end - own.start) * i / count for i in range(count + 1)):
                claim, release = held_between(held[bisect_left(ends, at)], at, at)
                ahead.append((claim, self.y(own.along(at))))
                behind.append((release, self.y(own.along(at))))
        return ahead, behind[::-1]


def _is_plain(hold: Hold) -> bool:
    values = hold.trip.spec.etcs
    return hold.authority.plain and not (values.report or values.accuracy)


def _cut(stretch: CorridorStretch, start: float, end: float) -> CorridorStretch:
    start, end = max(start, stretch.start), min(end, stretch.end)
    return CorridorStretch(start, end, stretch.along(start), stretch.along(end))


def _thinned(points: list[XY]) -> list[XY]:
    """Without the points that lie on a straight piece, at whatever scale time is drawn."""
    kept, low, high = points[:1], -math.inf, math.inf
    for before, (time, y) in pairwise(points):
        if time > kept[-1][0] and not low <= (y - kept[-1][1]) / (time - kept[-1][0]) <= high:
            kept, low, high = [*kept, before], -math.inf, math.inf
        if (since := time - kept[-1][0]) > 0:
            rise = y - kept[-1][1]
            low, high = max(low, (rise - _SAG) / since), min(high, (rise + _SAG) / since)
    return [*kept, points[-1]]
