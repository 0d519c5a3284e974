"""What the report's script draws from. Rows of numbers are packed, to keep a day small."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, groupby, pairwise

from checker.render.charts.diagram import Diagram
from checker.render.charts.panel import FEW, LEAST_HOLD, Panel
from checker.render.charts.sheet import CLOCK_STEPS, margin, margin_names
from checker.render.plan.trackplan import TrackPlan
from checker.render.scene import Caption, Shape, shortened
from checker.render.speed import SpeedBounds
from checker.witness.occupancy import Hold
from checker.witness.trip import Trip
from dsl.words import printable

DASHES = {"solid": "none", "dashed": "5 3", "dotted": "1 3"}


class Data:
    def __init__(self, diagram: Diagram, plan: TrackPlan) -> None:
        self.diagram, self.traffic, self.plan = diagram, diagram.traffic, plan
        self.number = {name: i for i, name in enumerate(self.traffic.journeys)}
        self.start = min(diagram.whole[0], diagram.shown[0])
        self.end = max(diagram.whole[1], diagram.shown[1])
        self.graphs = list(diagram.graphs(self.start, self.end, detailed=True))
        self.charts = {
            name: diagram.chart(name, self.start, self.end, detailed=True)
            for name in self.traffic.spec.stations
        }
        self._looks: dict[Hashable, int] = {}
        self._ways: dict[Hashable, tuple[int, object]] = {}
        self._sections: dict[int, str] = {}

    def document(self) -> dict[str, object]:
        diagram, traffic = self.diagram, self.traffic
        return {
            "whole": [self.start, self.end],
            "shown": diagram.shown,
            "left": margin([*self.graphs, *self.charts.values()]),
            "steps": CLOCK_STEPS,
            "detail": {
                "scale": traffic.usual_hold / LEAST_HOLD,
                "few": FEW,
                "crowded": diagram.crowded,
            },
            "graphs": list(map(self._panel, self.graphs)),
            "charts": list(map(self._panel, self.charts.values())),
            "trains": list(map(self._train, traffic.journeys)),
            "first": self.number.get(diagram.view.speed or "", 0),
            "looks": list(self._looks),
            "ways": [way for _, way in self._ways.values()],
            "sections": self._sections,
        }

    def _shape(self, shape: Shape, origin: float | None = None) -> list[int]:
        """Its look, its train or -1, and its points."""
        look = shape.stroke, shape.fill, shape.width, DASHES[shape.style]
        origin = self.start if origin is None else origin
        return [
            self._looks.setdefault(look, len(self._looks)),
            self.number[str(shape.data["train"])] if shape.data else -1,
            *_packed(((x - origin, y) for x, y in shape.points), (10, 10)),
        ]

    def _panel(self, panel: Panel) -> dict[str, object]:
        def labels(own: Iterable[Caption]) -> list[object]:
            return [[round(t.y, 1), printable(t.text), t.size, t.colour, t.bold] for t in own]

        return {
            "title": printable(shortened(panel.title)),
            "height": round(panel.height, 1),
            "names": labels(margin_names(panel)),
            "scale": labels(panel.scale),
            "ground": list(map(self._shape, panel.ground)),
            "details": list(map(self._shape, panel.details)),
            "shapes": list(map(self._shape, panel.shapes)),
            "traces": [
                [self.number[train], int(banded), self._shape(line)]
                for train, line, banded in panel.traces
            ],
            "pins": [[round(t, 1), round(y, 1), self._shape(pin, 0)] for t, y, pin in panel.pins],
            "notes": [
                [round(time, 1), round(y, 1), printable(shortened(text)), side, colour]
                for time, y, text, side, colour in panel.notes
            ],
        }

    def _train(self, name: str) -> dict[str, object]:
        return {
            "name": printable(name),
            "colour": self.traffic.colour(name),
            "length": self.traffic.spec.trains[name].length,
            "parts": [self._part(trip, held) for trip, held in self.traffic.holds(name).items()],
        }

    def _part(self, trip: Trip, held: list[Hold]) -> dict[str, object]:
        visits = [[*own][-1] for _, own in groupby(held, key=lambda hold: hold.section)]
        for hold in visits:
            if hold.section not in self._sections:
                self._sections[hold.section] = printable(self.traffic.sections.name(hold.section))
        route, way = trip.route, SpeedBounds.of(trip)
        pieces = [(hold.offset + hold.end, hold.section) for hold in visits]
        key = trip.journey.route, *pieces, *way.limits, *way.gradients
        if key not in self._ways:
            path = []
            for edge, track, offset in zip(route.edges, route.tracks, route.offsets):
                points = self.plan.line(edge)
                steps = [0.0, *accumulate(math.dist(*pair) for pair in pairwise(points))]
                path += [
                    (offset + track.length * step / (steps[-1] or 1), *point)
                    for step, point in zip(steps, points)
                ]
            self._ways[key] = (
                len(self._ways),
                {
                    "path": _packed(dict.fromkeys(path), (10, 1, 1)),
                    "pieces": _packed(pieces, (100, 1)),
                    "limits": _packed(way.limits, (10, 10, 100)),
                    "gradients": _packed(way.gradients, (10, 10, 100_000)),
                },
            )
        return {
            "way": self._ways[key][0],
            "run": _packed(trip.journey.run, (100, 100, 100)),
            "holds": _packed(((hold.claim, hold.release) for hold in visits), (10, 10)),
            "stops": [[round(at, 1), printable(station)] for at, station in way.stops],
        }


def _packed(rows: Iterable[Sequence[float]], scales: Sequence[int]) -> list[int]:
    """Each value times the scale of its column, as a whole number, less the one above it."""
    whole = [[round(value * scale) for value, scale in zip(row, scales)] for row in rows]
    return [b - a for pair in pairwise([[0] * len(scales), *whole]) for a, b in zip(*pair)]
