"""Choose the panels, the time and the scale for the diagram of a result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from checker.render.charts.lines import line_along, lines_of, take_in
from checker.render.charts.marks import Mark
from checker.render.charts.occupation import Occupation
from checker.render.charts.overlay import Overlay
from checker.render.charts.panel import FEW, LEAST_HOLD, Panel
from checker.render.charts.sheet import Sheet, margin
from checker.render.charts.spacetime import SpaceTime
from checker.render.colours import paler
from checker.render.scene import FAINT, STROKE, Scene, Shape, legend, shortened
from checker.render.tracks import Tracks
from checker.render.traffic import Traffic
from checker.render.view import View
from checker.witness.replay import traceable
from checker.witness.result import Clash
from dsl.errors import reject
from dsl.words import clock, counted, duration

_MOST_CHARTS = 3
_MOST_SERVICES = 24
"""In the key."""
_WIDEST = 9600.0
_LULL = 3600.0
"""Seconds with no train that are part of an ordinary day."""


class Diagram:
    def __init__(
        self, traffic: Traffic, view: View, marks: Sequence[Mark] = (), clash: Clash | None = None
    ) -> None:
        self.traffic, self.view, self.marks, self.clash = traffic, view, marks, clash
        self.counted = traffic
        """The trains that figures are worked out from."""
        if view.periodic:
            spec, result = view.periodic
            self.counted = Traffic(Tracks(spec), traceable(spec, result))
        times = [time for name in traffic.originals for time in traffic.times(name)]
        times += [min(times) - (traffic.period or 0), max(times) + (traffic.period or 0)]
        runs = view.disturbed
        self.overlay = Overlay(traffic, runs) if runs and runs.trains else None
        times += self.overlay.times if self.overlay else ()
        first, last = min(times), max(times)
        times += [t for mark in marks for t in (mark.earliest, mark.latest) if t is not None]
        spare = min(max(0.03 * (max(times) - min(times)), 1.0), 600.0) * (not traffic.period)
        self.whole = self.shown = min(times) - spare, max(times) + spare
        if view.during:
            start, end = view.during
            late = self.overlay and self.overlay.traffic.between(start, end)
            if not (late or traffic.between(start, end)):
                span = f"from {clock(max(first, 0))} to {clock(last)}"
                reject("during", "no train runs in that time", f"the trains run {span}")
            # An open end, or one far from any train, is left off.
            reach = (last - first) / 2
            ends = [time for name in traffic.between(start, end) for time in traffic.times(name)]
            low, high = min([self.whole[0], *ends]), max([self.whole[1], *ends])
            self.shown = start if start > low - reach else low, end if end < high + reach else high
        self.hidden = 0
        """Tracks with trains that are in no graph."""

    def graphs(self, start: float, end: float, detailed: bool) -> Iterator[Panel]:
        traffic, along = self.traffic, self.view.along
        routes = [part.route for journey in traffic.journeys.values() for part in journey.parts]
        if along:
            lines = [line_along(traffic.tracks, along.way, along.ends, routes)]
        else:
            lines, self.hidden = lines_of(traffic.tracks, routes)
        for line in lines:
            take_in(line, (edge for closure in traffic.spec.closures for edge in closure.edges))
        longest, titles = max(line.length for line in lines), set[str]()
        for line in lines:
            tallest = min(max(400, 14 * len(line.spine)), 560) * line.length / longest
            height = max(tallest, min(44 * len(line.stations), 1100), 18 * len(line.stations), 120)
            graph = SpaceTime(traffic, line, height, start, end, detailed)
            graph.point_out(self.marks, self.clash)
            if self.overlay:
                self.overlay.on_graph(graph.panel, line)
            if graph.panel.title in titles:
                graph.panel.title += f" via {graph.middle}"
            titles.add(graph.panel.title)
            yield graph.panel

    def chart(self, station: str, start: float, end: float, detailed: bool) -> Panel:
        chart = Occupation(self.traffic, station, start, end, detailed)
        chart.add_shares(self.counted)
        chart.point_out(self.clash)
        if self.overlay:
            self.overlay.on_chart(chart.panel, station)
        return chart.panel

    @property
    def stations(self) -> list[str]:
        """Those whose platforms matter: a graph draws them all on top of each other."""
        tracks, added = self.traffic.tracks, self.traffic.result.added_vss
        if self.view.station is not None or self.view.along:
            return [] if self.view.station is None else [self.view.station]
        edges = [*(self.clash.tracks if self.clash else ()), *((b.start, b.end) for b in added)]
        names = [name for edge in edges for name in tracks.stations_on(edge)]
        names += [*tracks.platforms] * (len(tracks.platforms) == 1)
        return [name for name in dict.fromkeys(names) if tracks.platforms[name][1:]][:_MOST_CHARTS]

    @property
    def crowded(self) -> bool:
        """Whether the blocking times of parallel tracks would cover a graph."""
        (start, end), traffic = self.whole, self.traffic
        return traffic.usual_hold * len(traffic.between(start, end)) > 0.85 * (end - start)

    def key(self, panels: Iterable[Panel], trains: Iterable[str]) -> dict[str, Sequence[Shape]]:
        traffic, key = self.traffic, dict[str, Sequence[Shape]]()
        services = dict.fromkeys(traffic.services[name] for name in trains)
        if len(traffic.palette) < len(traffic.journeys) and len(services) <= _MOST_SERVICES:
            for service in services:
                key[shortened(service, 40)] = [Shape(STROKE, traffic.palette[service], width=3)]
        if traffic.period:
            look = Shape(STROKE, paler(FAINT), width=3)
            key[f"+1P: one period of {duration(traffic.period)} later"] = [look]
        for panel in panels:
            key |= panel.key
        if self.hidden:
            key[f"not drawn: {counted(self.hidden, 'lesser track')}"] = []
        return key

    def _width(self, trains: Sequence[str]) -> float:
        """Enough to follow each train in the hours that have trains."""
        (start, end), count = self.shown, len(trains)
        idle, reach = 0.0, start
        for first, last in map(self.traffic.times, trains):
            idle += max(first - reach - _LULL, 0.0)
            reach = max(reach, last)
        busy = max(1 - idle / (end - start), 0.4)
        return min(max(780, max(min(70 * count, 1400), 22 * count) / busy), _WIDEST)

    def scene(self) -> Scene:
        (start, end), traffic = self.shown, self.traffic
        trains = traffic.between(start, end)
        width = self._width(trains)
        seen = len(trains) <= FEW / 3 or traffic.usual_hold * width / (end - start) >= LEAST_HOLD
        only_chart = self.view.station is not None and not self.view.along
        detailed = seen and (len(trains) <= FEW or only_chart or not self.crowded)
        panels = [] if only_chart else list(self.graphs(start, end, detailed))
        panels += (self.chart(station, start, end, detailed) for station in self.stations)
        scene, left, unnamed = Scene(0), margin(panels), set[str]()
        for panel in panels:
            sheet = Sheet(panel, left, width, {name: traffic.colour(name) for name in trains})
            scene.stack(sheet.scene)
            unnamed |= sheet.unnamed
        key = self.key(panels, trains)
        missing = ["blocking times"] * (not detailed)
        missing += [counted(len(unnamed), "more name")] * bool(unnamed)
        if missing:
            key[f"a shorter time (--during) also shows {' and '.join(missing)}"] = []
        scene.stack(legend(key.items(), min(scene.width, 1400)))
        return scene
