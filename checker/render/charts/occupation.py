"""The platform occupation chart of a station: a row for each platform, with time across."""

from __future__ import annotations

from collections import defaultdict

from checker.render.calls import StationCall
from checker.render.charts.panel import SWATCH, Panel, Pin, Trace
from checker.render.charts.spacetime import outline_clash
from checker.render.scene import ADDED, FAINT, GRID, STATION, XY, Caption, Shape, rectangle
from checker.render.shares import share_of_period, share_within
from checker.render.tracks import Platform, back
from checker.render.traffic import TimeSpan, Traffic
from checker.witness.result import Clash
from checker.witness.route import Route
from dsl.model import Edge

_NAMES, _TRACK = 28.0, 26.0
"""The heights of the two parts of a row: for the names of trains, and for the platform's length."""
_PASSING: list[XY] = [(-4.5, -5), (4.5, -5), (0, 5)]


class Occupation:
    def __init__(
        self, traffic: Traffic, station: str, start: float, end: float, detailed: bool
    ) -> None:
        self.traffic, self._station, spec = traffic, station, traffic.spec
        platforms = traffic.tracks.platforms[station]
        height = len(platforms) * (_NAMES + _TRACK + 4)
        self.panel = panel = Panel(f"Platforms at {station}", height, start, end)
        self._ys: dict[Edge, tuple[float, float]] = {}
        """Where each track of a platform begins and ends. A row shows the platform's length."""
        self._rows = {own: i * height / len(platforms) + _NAMES for i, own in enumerate(platforms)}
        for platform, top in self._rows.items():
            self._row(platform, top)
        for closure in spec.closures:
            for edge in (edge for edge in closure.edges if edge in self._ys):
                panel.close(closure.start, closure.end, *sorted(self._ys[edge]))
        for name in traffic.between(start, end):
            here = self._calls_here(traffic, name)
            for call, platform in here:
                self._call(call, platform)
            if here and detailed:
                self._blocking(name)
        for border in traffic.result.added_vss:
            if (edge := (border.start, border.end)) in self._ys:
                rule = panel.rule(self._y(edge, border.at))
                panel.shapes.append(Shape(rule, ADDED, None, 1.2, "dashed"))

    def _calls_here(self, traffic: Traffic, name: str) -> list[tuple[StationCall, Platform]]:
        calls = traffic.calls(name)
        return [(c, c.platform) for c in calls if c.platform and c.place == self._station]

    def add_shares(self, traffic: Traffic) -> None:
        """Of the time shown, or of one period."""
        panel, period = self.panel, traffic.period
        stays: dict[Platform, list[TimeSpan]] = defaultdict(list)
        for name in traffic.originals if period else traffic.between(panel.start, panel.end):
            for call, platform in self._calls_here(traffic, name):
                stays[platform].append(_stay(call))
        for platform, top in self._rows.items():
            if period:
                share = share_of_period(stays[platform], period)
            else:
                share = share_within(stays[platform], panel.start, panel.end)
            panel.scale.append(Caption(0, top + _TRACK / 2, f"{share:.0%}", size=10, colour=FAINT))
        panel.key["%: the time with a train standing"] = []

    def _row(self, platform: Platform, top: float) -> None:
        panel, route = self.panel, Route(self.traffic.spec, platform.vertices)
        ys = [top + _TRACK * at / route.length for at in route.offsets]
        for edge, first, last in zip(route.edges, ys, ys[1:]):
            self._ys[edge], self._ys[back(edge)] = (first, last), (last, first)
        panel.ground.append(Shape(rectangle(panel.start, top, panel.end, ys[-1]), None, STATION))
        panel.ground.append(Shape(panel.rule(top - _NAMES), GRID))
        panel.names.append(Caption(0, top + _TRACK / 2, platform.name, "end", 10, bold=True))

    def _y(self, edge: Edge, metres: float) -> float:
        first, last = self._ys[edge]
        return first + (last - first) * min(max(metres / self.traffic.tracks.length(edge), 0), 1)

    def _call(self, call: StationCall, platform: Platform) -> None:
        panel, trip, top = self.panel, call.trip, self._rows[platform]
        name, motion, route = trip.train.name, trip.motion, trip.route
        colour, data = self.traffic.colour(name), {"train": name}
        edge = route.edge_at(call.middle)
        heading = 1 if self._ys[edge][0] < self._ys[edge][1] else -1
        start, end = _stay(call)
        if call.activity == "pass":
            arrow = Shape([(x, heading * y) for x, y in _PASSING], colour, colour, data=data)
            panel.pins.append(Pin(start, top + _TRACK / 2, arrow))
            panel.key["passes"] = [Shape(_PASSING, FAINT, FAINT).moved(12, 6)]
        else:
            metres = call.middle - route.offsets[route.edges.index(edge)]
            size = abs(self._y(edge, 1e9) - self._y(edge, 0)) / self.traffic.tracks.length(edge)
            middle, half = self._y(edge, metres), max(size * trip.train.length / 2, 2.0)
            box = rectangle(start, max(middle - half, top), end, min(middle + half, top + _TRACK))
            waits = call.activity == "wait"
            panel.shapes.append(Shape(box, colour, "#ffffff" if waits else colour, data=data))
            key = Shape(SWATCH, FAINT, "#ffffff" if waits else FAINT)
            panel.key["waits, with no stop to make" if waits else "stands at a platform"] = [key]
            if call.activity == "reverse":
                panel.turn(motion.end, middle)
            elif call.activity == "start" and trip.train.formed_from is not None:
                panel.turn(start, middle)
        panel.traces.append(Trace(name, Shape([(start, top - 7), (end, top - 7)])))

    def _blocking(self, name: str) -> None:
        for hold in (hold for held in self.traffic.holds(name).values() for hold in held):
            if hold.edge in self._ys and not self.traffic.shared(hold):
                top, bottom = sorted(self._y(hold.edge, at) for at in (hold.start, hold.end))
                ahead = [(hold.claim, top), (hold.claim, bottom)]
                behind = [(hold.release, bottom), (hold.release, top)]
                colour, extra = self.traffic.colour(name), self.traffic.signalling(hold)
                self.panel.block(ahead, behind, colour, extra)

    def point_out(self, clash: Clash | None) -> None:
        if clash and (ys := [y for edge in clash.tracks for y in self._ys.get(edge, ())]):
            outline_clash(self.panel, clash, min(ys) - 1, max(ys) + 1)


def _stay(call: StationCall) -> TimeSpan:
    """From when to when the train stands."""
    motion = call.trip.motion
    start = motion.start if call.activity == "start" else call.time
    return start, motion.end if call.depart is None else call.depart
