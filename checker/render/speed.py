"""A train's speed against distance, with its limits, its stops and the height of the line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from checker.render.scene import (
    ALARM,
    FAINT,
    GRID,
    INK,
    STATION,
    STROKE,
    XY,
    Anchor,
    Caption,
    Scene,
    Shape,
    legend,
    rectangle,
    ticks,
)
from checker.witness.trip import Trip
from dsl.words import number

_LEFT, _RIGHT, _TOP, _BOTTOM, _HILLS = 84.0, 1040.0, 40.0, 310.0, 90.0
_ANCHORS: tuple[Anchor, ...] = ("middle", "end", "start")
_LIMIT = Shape(STROKE, ALARM, None, 1.2, "dashed")
_STOP = Shape([(12, 0), (12, 12)], INK, None, 1.0, "dotted")
_GROUND = Shape([(0, 12), (0, 9), (24, 1), (24, 12)], FAINT, STATION, 0.8)


class SpeedBounds(NamedTuple):
    """What bears on a train's speed, by the position of its front."""

    limits: list[tuple[float, float, float]]
    """From, to, and the speed. A limit binds until the rear has left its track."""
    gradients: list[tuple[float, float, float]]
    stops: list[tuple[float, str]]

    @classmethod
    def of(cls, trip: Trip) -> SpeedBounds:
        route, motion, length = trip.route, trip.motion, trip.train.length
        start = motion.run[0][1]
        end = max(route.length + length * (not trip.ends), motion.run[-1][1])
        places = {x + behind for x in route.offsets for behind in (0, length)}
        spans = list(pairwise(sorted({start, end, *(x for x in places if start < x < end)})))

        def limit(a: float, b: float) -> float:
            under = route.edges_between((a + b) / 2 - length, (a + b) / 2)
            return min([motion.top_speed, *map(trip.limit, under)])

        def gradient(a: float, b: float) -> float:
            edge = route.edge_at((a + b) / 2)
            return trip.spec.track_between[edge].gradient_from(edge[0]) * (b <= route.length)

        stops = [(motion.front(halt.arrive), halt.station) for halt in trip.halts]
        limits, gradients = ([(a, b, of(a, b)) for a, b in spans] for of in (limit, gradient))
        return cls(list(_joined(limits)), list(_joined(gradients)), stops)


def _joined(spans: list[tuple[float, float, float]]) -> Iterator[tuple[float, float, float]]:
    for value, group in groupby(spans, lambda span: span[2]):
        first, *_, last = [*group] * 2
        yield first[0], last[1], value


def _whole_way(trips: Sequence[Trip]) -> tuple[SpeedBounds, list[XY]]:
    """By the distance run, which goes on after a reversal. With the corners of the run."""
    whole, corners, done = SpeedBounds([], [], []), list[XY](), 0.0
    for trip in trips:
        way, run = SpeedBounds.of(trip), trip.motion.run
        shift = done - run[0][1]
        end = run[-1][1] if trip.journey.then else math.inf
        for own, spans in zip(whole[:2], way[:2]):
            own += [(a + shift, min(b, end) + shift, value) for a, b, value in spans if a < end]
        whole.stops.extend((x + shift, name) for x, name in way.stops)
        corners += [(x + shift, speed) for _, x, speed in run]
        done = corners[-1][0]
    return whole, corners


def speed_diagram(trips: Sequence[Trip], colour: str) -> Scene:
    """For the parts of one journey."""
    way, corners = _whole_way(trips)
    length = max(1.0, *(b for _, b, _ in way.limits), *(x for x, _ in corners))
    top = 1.08 * 3.6 * max(1.0, *(span[2] for span in way.limits), *(v for _, v in corners))
    hilly = any(gradient for _, _, gradient in way.gradients)
    floor = _BOTTOM + (_HILLS + 26) * hilly
    scene = Scene(_RIGHT + 40, floor + 44)

    def x(position: float) -> float:
        return _LEFT + max(position, 0.0) / length * (_RIGHT - _LEFT)

    def y(speed: float) -> float:
        return _BOTTOM - 3.6 * max(speed, 0.0) / top * (_BOTTOM - _TOP)

    for kmh in ticks(0, top, top / 8):
        scene.add(Shape([(_LEFT, y(kmh / 3.6)), (_RIGHT, y(kmh / 3.6))], GRID))
        scene.write(Caption(_LEFT - 6, y(kmh / 3.6), f"{number(kmh)} km/h", "end", 10))
    for position in ticks(0, length, length / 13):
        scene.add(Shape([(x(position), _TOP), (x(position), floor + 4)], GRID, width=0.6))
        scene.write(Caption(x(position), floor + 14, f"{number(position / 1000)} km", "middle", 10))
    axis = f"distance run by {trips[0].train.name}"
    scene.write(Caption((_LEFT + _RIGHT) / 2, floor + 32, axis, "middle", colour=FAINT))
    scene.add(Shape(rectangle(_LEFT, _TOP, _RIGHT, _BOTTOM), FAINT, "#ffffff00", 0.8))
    if hilly:
        _hills(scene, [(x(a), x(b), gradient, b - a) for a, b, gradient in way.gradients], floor)
    for position, name in way.stops:
        scene.add(_STOP.through([(x(position), _TOP - 4), (x(position), floor)]))
        rows = (_TOP - 11, _TOP - 25)
        scene.write(
            *(
                Caption(x(position), row, name, anchor, 10, bold=True)
                for row in rows
                for anchor in _ANCHORS
            )
        )
    steps = [(x(at), y(limit)) for a, b, limit in way.limits for at in (a, b)]
    curve = [(x(at), y(speed)) for at, speed in _smoothed(corners, length / (_RIGHT - _LEFT))]
    scene.add(*(Shape(curve, colour, None, 2.0), _LIMIT.through(steps))[: 1 + bool(steps)])
    keys = [
        ("speed", [Shape(STROKE, colour, None, 2.0)]),
        ("limit, until the rear has left its track", [_LIMIT]),
        *[("stop", [_STOP])] * bool(way.stops),
        *[("height of the line, with gradients", [_GROUND])] * hilly,
    ]
    scene.stack(legend(keys, scene.width))
    return scene


def _smoothed(corners: Sequence[XY], step: float) -> Iterator[XY]:
    """Between two corners it is the square of the speed that runs straight."""
    for (x0, v0), (x1, v1) in pairwise(corners):
        count = max(min(math.ceil((x1 - x0) / step / 2), 24), 1) if v0 != v1 and v0 + v1 > 0 else 1
        for speed in (v0 + (v1 - v0) * i / count for i in range(count)):
            yield (
                (x0 + (x1 - x0) * (speed**2 - v0**2) / (v1**2 - v0**2) if speed != v0 else x0),
                speed,
            )
    yield corners[-1]


def _hills(scene: Scene, slopes: list[tuple[float, float, float, float]], floor: float) -> None:
    """Each slope has its left and right end in the picture, its gradient and its length."""
    heights = [0.0, *accumulate(gradient * metres for _, _, gradient, metres in slopes)]
    low, rise = min(heights), max(max(heights) - min(heights), 0.1)

    def y(height: float) -> float:
        return floor - 6 - (height - low) / rise * (_HILLS - 6)

    xs = [slopes[0][0], *(right for _, right, _, _ in slopes)]
    ground = [(xs[0], floor), *zip(xs, map(y, heights)), (xs[-1], floor)]
    scene.add(_GROUND.through(ground))
    for height in ticks(low, low + rise, rise / 3):
        scene.add(Shape([(_LEFT - 3, y(height)), (_LEFT, y(height))], FAINT))
        scene.write(Caption(_LEFT - 6, y(height), f"{number(height)} m", "end", 10, FAINT))
    by_size = sorted(zip(slopes, pairwise(heights)), key=lambda s: -abs(s[0][2] * s[0][3]))
    for (left, right, gradient, _), ends in by_size:
        if gradient and right - left > 12:
            text = f"{number(1000 * gradient, 1)} ‰"
            under = sum(ends) / 2 + abs(ends[1] - ends[0]) * min(22 / (right - left), 0.5)
            scene.write(Caption((left + right) / 2, y(under) - 8, text, "middle", 9, FAINT))
