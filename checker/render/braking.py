"""The supervised distances of a stock on the level, as rows and as a picture."""

from __future__ import annotations

import math
import unicodedata
from typing import TypeAlias

from checker.render.colours import colours
from checker.render.scene import (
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
from checker.render.text import Table
from checker.witness.supervision import Distances, Target, supervised_distance
from dsl.brake_model import brakes_of
from dsl.errors import did_you_mean, reject
from dsl.model import SimpleBrakes, Spec
from dsl.words import number

AtSpeed: TypeAlias = dict[str, float | None]

_KMH = 1 / 3.6
_LEFT, _RIGHT, _TOP, _BOTTOM = 84.0, 900.0, 44.0, 400.0
_CURVES = {
    "ebd": "emergency brake deceleration (EBD)",
    "sbd": "service brake deceleration (SBD)",
    "ebi": "emergency brake intervention (EBI)",
    "sbi": "service brake intervention (SBI)",
    "warning": "warning",
    "permitted": "permitted speed",
    "indication": "indication",
}


class BrakingCurves:
    """Towards an end of authority with the spec's default overlap."""

    def __init__(self, spec: Spec, name: str) -> None:
        name = unicodedata.normalize("NFC", name)
        if not (own := spec.stock.get(name) or spec.trains.get(name)):
            known = [*spec.stock, *spec.trains]
            reject("stock", f"there is no stock called {name}", did_you_mean(name, known))
        if not own.brake_data:
            hint = "give it `lambda`, `emergency` and `service`, or `supervision`"
            reject("stock", f"{name} has no brake data for supervision", hint)
        for word, value in (("length", own.length), ("speed", own.speed)):
            if math.isnan(value):
                reject("stock", f"{name} has no `{word}`", "give it one, or name a train")
        self._name, self._values, self._data = name, spec.etcs, own.brake_data
        self._length, self._top = own.length, own.speed

    def _at(self, speed: float) -> AtSpeed:
        """Simple supervision has one curve, which is both the permitted one and the indication."""
        data, values = self._data, self._values
        if isinstance(data, SimpleBrakes):
            metres = supervised_distance(data, values, self._length, ())(speed)
            return dict.fromkeys(Distances._fields) | {"permitted": metres, "indication": metres}
        brakes = brakes_of(data, self._length, values)
        target = Target(brakes, values, self._length, overlap=values.overlap)
        return dict(target.distances(speed)._asdict())

    def rows(self) -> list[AtSpeed]:
        """For each 10 km/h, and for a top speed between two of those."""
        top = round(self._top / _KMH, 6)
        speeds = sorted({*range(10, math.floor(top) + 1, 10), top})
        return [{"speed": kmh * _KMH, **self._at(kmh * _KMH)} for kmh in speeds]

    @property
    def title(self) -> str:
        overlap = f", with an overlap of {number(self._values.overlap)} m" * bool(
            self._values.overlap
        )
        return f"{self._name}: metres to an end of authority on the level{overlap}"

    def table(self) -> Table:
        def cell(metres: float | None) -> str:
            return "" if metres is None else number(metres, 0)

        rows = [
            (number((row["speed"] or 0) / _KMH, 1), *(cell(row[key]) for key in _CURVES))
            for row in self.rows()
        ]
        heads = (key.upper() if len(key) == 3 else key for key in _CURVES)
        return Table(self.title, ("km/h", *heads), rows)

    def scene(self) -> Scene:
        """The train runs to the right, where its authority ends."""
        overlap, release = self._values.overlap, self._values.release_speed
        rows = [(speed, self._at(speed)) for speed in (self._top * i / 80 for i in range(81))]
        # The emergency curves count from the end of the overlap.
        curves = {
            key: [
                (at - overlap * key.startswith("eb"), v)
                for v, row in rows
                if (at := row[key]) is not None
            ]
            for key in _CURVES
        }
        if isinstance(self._data, SimpleBrakes):
            curves = {self._values.curve: curves["indication"]}
        far = 1.03 * max(at for points in curves.values() for at, _ in points)
        near, top = -overlap - far / 50, 1.08 * self._top
        scene = Scene(_RIGHT + 40, _BOTTOM + 44)

        def place(metres: float, speed: float) -> tuple[float, float]:
            x = _LEFT + (far - metres) / (far - near) * (_RIGHT - _LEFT)
            return x, _BOTTOM - speed / top * (_BOTTOM - _TOP)

        scene.write(Caption(_LEFT, 18, self.title, size=13, bold=True))
        for kmh in ticks(0, top / _KMH, top / _KMH / 10):
            scene.add(Shape([place(far, kmh * _KMH), place(near, kmh * _KMH)], GRID))
            scene.write(
                Caption(_LEFT - 6, place(0, kmh * _KMH)[1], f"{number(kmh)} km/h", "end", 10)
            )
        for metres in ticks(0, far, far / 12):
            scene.add(Shape([place(metres, 0), place(metres, top)], GRID, width=0.6))
            scene.write(
                Caption(place(metres, 0)[0], _BOTTOM + 14, f"{number(metres)} m", "middle", 10)
            )
        scene.add(Shape(rectangle(_LEFT, _TOP, _RIGHT, _BOTTOM), FAINT, "#ffffff00", 0.8))
        looks = {
            _CURVES[key] + ", which trains keep clear of" * (key == self._values.curve): Shape(
                [place(*point) for point in curves[key]],
                colour,
                None,
                1.3 + 1.3 * (key == self._values.curve),
            )
            for key, colour in colours(curves).items()
        }
        looks["end of authority"] = Shape([place(0, 0), place(0, top)], INK, None, 1.5)
        if release < top:
            level = [place(far, release), place(0, release)]
            looks["release speed"] = Shape(level, INK, None, 1.0, "dashed")
        scene.add(*looks.values())
        scene.stack(
            legend(((text, [own.through(STROKE)]) for text, own in looks.items()), scene.width)
        )
        return scene
