"""The plot of a sweep: what each further border buys, and the limit that moving block sets."""

from __future__ import annotations

from collections.abc import Sequence

from checker.render.scene import (
    ADDED,
    FAINT,
    GRID,
    INK,
    STROKE,
    Caption,
    Scene,
    Shape,
    legend,
    rectangle,
    ticks,
)
from checker.render.text import MEASURES
from checker.witness.result import SweepRow
from dsl.words import number

_LEFT, _RIGHT, _TOP, _BOTTOM = 76.0, 700.0, 34.0, 250.0
_FOUND = Shape(STROKE, "#0072b2", width=2)
_BOUND = Shape(STROKE, FAINT, style="dotted", width=1.4)
_LIMIT = Shape(STROKE, ADDED, style="dashed", width=1.4)


def sweep_plot(rows: Sequence[SweepRow]) -> Scene:
    solved = [(row.max_vss, row.objective) for row in rows if row.objective]
    if not solved:
        return Scene(_RIGHT)
    figures = [figure for _, o in solved for figure in (o.value or 0, o.bound)]
    margin = max(0.1 * (max(figures) - min(figures)), 1.0)
    low, high = max(min(figures) - margin, 0), max(figures) + margin
    most = max(row.max_vss or 0 for row in rows)

    def x(count: float) -> float:
        return _LEFT + (count + 0.5) / (most + 1) * (_RIGHT - _LEFT)

    def y(figure: float) -> float:
        return _BOTTOM - (figure - low) / (high - low) * (_BOTTOM - _TOP)

    scene, name = Scene(_RIGHT + 30, _BOTTOM + 44), solved[0][1].name
    counting = name == "optional_trains"
    for figure in ticks(low, high, max((high - low) / 7, counting)):
        scene.add(Shape([(_LEFT, y(figure)), (_RIGHT, y(figure))], GRID))
        scene.write(Caption(_LEFT - 6, y(figure), number(figure), "end", 10))
    for count in ticks(0, most, max(most / 20, 1)):
        scene.write(Caption(x(count), _BOTTOM + 12, number(count), "middle", 10))
    scene.write(Caption(16, _TOP - 14, MEASURES[name] + ("" if counting else " (s)"), colour=FAINT))
    scene.write(
        Caption(
            (_LEFT + _RIGHT) / 2, _BOTTOM + 30, "added VSS borders, at most", "middle", colour=FAINT
        )
    )
    scene.add(Shape(rectangle(_LEFT, _TOP, _RIGHT, _BOTTOM), FAINT, "#ffffff00", 0.8))
    for level in (y(o.value or 0) for count, o in solved if count is None):
        scene.add(_LIMIT.through([(_LEFT, level), (_RIGHT, level)]))
    steps = [(x(count), o) for count, o in solved if count is not None]
    if len(steps) > 1:
        scene.add(_BOUND.through([(at, y(o.bound)) for at, o in steps]))
        scene.add(_FOUND.through([(at, y(o.value or 0)) for at, o in steps]))
    for at, objective in steps:
        level = y(value := objective.value or 0)
        scene.add(Shape(rectangle(at - 3, level - 3, at + 3, level + 3), INK, _FOUND.stroke))
        scene.write(Caption(at + 6, level + (11 if counting else -11), number(value, 1), size=10))
    keys = (("best found", [_FOUND]), ("proved bound", [_BOUND]), ("moving block", [_LIMIT]))
    scene.stack(legend(keys, scene.width))
    return scene
