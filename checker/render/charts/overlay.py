"""Disturbed runs, laid over the plan."""

from __future__ import annotations

from checker.render.charts.line import Corridor
from checker.render.charts.occupation import Occupation
from checker.render.charts.panel import Note, Panel
from checker.render.charts.paths import Paths
from checker.render.scene import ALARM, INK, Shape, rectangle
from checker.render.traffic import Traffic
from checker.witness.result import Result
from checker.witness.trip import Trip
from dsl.words import duration

_LATE = "disturbed run, late at some point", Shape([(0, 10), (24, 2)], ALARM, None, 2.0)
_ON_TIME = "disturbed run, on time", Shape([(0, 10), (24, 2)], INK, None, 1.0, "dotted")
_NOTICED = 1.0
"""Seconds. Less delay is not shown as such."""


class Overlay:
    def __init__(self, plan: Traffic, disturbed: Result) -> None:
        """`disturbed` has some of the plan's trains, on the same routes."""
        self.traffic = Traffic(plan.tracks, disturbed)
        self.times = [time for name in disturbed.trains for time in self.traffic.times(name)]
        self._looks, self._delays = {}, {}
        for name in disturbed.trains.keys() & plan.journeys.keys():
            pairs = zip(_times(self.traffic.trips(name)), _times(plan.trips(name)))
            delays = [time - planned for time, planned in pairs]
            self._looks[name] = _LATE if max(delays) >= _NOTICED else _ON_TIME
            self._delays[name] = delays[-1]

    def _within(self, panel: Panel) -> list[str]:
        return [
            name for name in self.traffic.between(panel.start, panel.end) if name in self._looks
        ]

    def on_graph(self, panel: Panel, line: Corridor) -> None:
        scratch = Panel("", panel.height, panel.start, panel.end)
        paths = Paths(self.traffic, line, scratch)
        for name in self._within(panel):
            paths.draw(name, detailed=False, banded=False)
        for name, shape, _ in scratch.traces:
            label, look = self._looks[name]
            panel.shapes.append(look.through(shape.points))
            panel.key[label] = [look]
        for name, shape in {trace.train: trace.line for trace in scratch.traces}.items():
            if (delay := self._delays[name]) >= _NOTICED:
                text = f"{name} ends {duration(delay, 0)} late"
                panel.notes.append(Note(*shape.points[-1], text, 1, ALARM))

    def on_chart(self, panel: Panel, station: str) -> None:
        """A frame for each stop and a stroke for each pass, across the row of the platform."""
        chart = Occupation(self.traffic, station, panel.start, panel.end, detailed=False)
        for name, mark, _ in chart.panel.traces:
            if name in self._looks:
                (label, look), ((start, y), (end, _)) = self._looks[name], mark.points
                frame = rectangle(start, y + 5, end, y + 35)
                panel.shapes.append(look.through([*frame, frame[0]]))
                panel.notes.append(Note(end, y + 20, name, 1))
                panel.key[label] = [look]


def _times(trips: list[Trip]) -> list[float]:
    """Its entry, each arrival and departure, and last its exit or its arrival at its end."""
    stops = [time for trip in trips for halt in trip.halts for time in (halt.arrive, halt.depart)]
    times = [trips[0].motion.start, *stops]
    return times[:-1] if trips[-1].train.ends else [*times, trips[-1].motion.end]
