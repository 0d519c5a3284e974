"""A picture or the report, as the bytes of a file."""

from __future__ import annotations

from collections.abc import Sequence

from checker.render.dot import MOST_PIXELS, rendered, to_dot
from checker.render.figures import Figures
from checker.render.report.page import report
from checker.render.scene import Scene
from checker.render.view import View
from checker.solvers.clock import Clock
from checker.solvers.threads import in_time
from checker.witness.fault import Fault
from checker.witness.result import Result
from dsl.model import Spec


def picture(
    spec: Spec,
    result: Result | None,
    format: str,
    clock: Clock,
    view: View,
    faults: Sequence[Fault] = (),
) -> bytes:
    figures = in_time(clock, lambda: Figures.of(spec, result, view, faults))
    if format == "html":
        return in_time(clock, lambda: report(figures)).encode()
    # The other formats can be zoomed and scrolled, but a PNG has only so many pixels.
    widest = MOST_PIXELS / 2 if format == "png" else float("inf")
    return drawing(in_time(clock, lambda: figures.scene(widest)), format, clock)


def drawing(scene: Scene, format: str, clock: Clock) -> bytes:
    if format == "dot":
        return in_time(clock, lambda: to_dot(scene)).encode()
    return rendered(scene, format, clock)
