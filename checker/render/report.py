"""The whole result as one HTML page that needs nothing else."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from html import escape
from itertools import pairwise
from pathlib import Path
from string import Template

from checker.render.figures import Figures
from checker.render.scene import Scene
from checker.render.spacetime import SpaceTime
from checker.render.sweep import sweep_plot
from checker.render.text import Table, tables
from checker.render.trackplan import TrackPlan
from checker.witness.replay import traceable
from dsl.words import printable

_DASHES = {"solid": "none", "dashed": "5 3", "dotted": "1 3"}


def report(figures: Figures) -> str:
    spec, result, diagram, plan = (
        figures.spec,
        figures.result,
        figures.diagram,
        figures.track_plan(),
    )
    data = json.dumps(_data(diagram, plan) if diagram else None, separators=(",", ":"))
    page = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return Template(page).substitute(
        style=Path(__file__).with_name("report.css").read_text(encoding="utf-8"),
        script=Path(__file__).with_name("report.js").read_text(encoding="utf-8"),
        title=_text(figures.title),
        verdict=result.verdict if result else "",
        moving="" if diagram else "hidden",
        sentences="".join(f"<p>{_text(sentence)}</p>" for sentence in figures.sentences),
        sweep=_svg(sweep_plot(result.sweep), "sweep") if result and result.sweep else "",
        diagram=_svg(diagram.scene, "diagram") if diagram else "",
        plan=_svg(plan.scene, "plan"),
        tables="".join(map(_table, tables(spec, traceable(spec, result)) if result else ())),
        data=data.replace("<", "\\u003c"),
    )


def _text(text: object) -> str:
    return escape(printable(str(text)))


def _table(table: Table) -> str:
    head = "".join(f"<th>{_text(column)}</th>" for column in table.columns)
    rows = ("".join(f"<td>{_text(cell)}</td>" for cell in row) for row in table.rows)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f"<h2>{_text(table.title)}</h2>{grid}"


def _svg(scene: Scene, name: str) -> str:
    size = f'width="{scene.width:.0f}" height="{scene.height:.0f}"'
    size += f' style="--natural: {scene.width:.0f}px"'
    box = f"0 0 {scene.width:.0f} {scene.height:.0f}"
    return f'<svg id="{name}" {size} viewBox="{box}">{"".join(_elements(scene))}</svg>'


def _elements(scene: Scene) -> Iterator[str]:
    for shape in scene.shapes:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
        data = "".join(f' data-{key}="{_text(value)}"' for key, value in shape.data.items())
        yield (
            f'<{"polygon" if shape.fill else "polyline"} points="{points}"{data}'
            f' fill="{shape.fill or "none"}" stroke="{shape.stroke or "none"}"'
            f' stroke-width="{shape.width:g}" stroke-dasharray="{_DASHES[shape.style]}"/>'
        )
    for label in scene.labels:
        yield (
            f'<text x="{label.x:.1f}" y="{label.y:.1f}" text-anchor="{label.anchor}"'
            f' font-size="{label.size:g}" font-weight="{"bold" if label.bold else "normal"}"'
            f' fill="{label.colour}">{_text(label.text)}</text>'
        )


def _data(diagram: SpaceTime, plan: TrackPlan) -> dict[str, object]:
    """What the page's script needs to follow each train."""
    sections, trains, names = diagram.sections, [], {}
    for trip, held in diagram.holds.items():
        journey, train, route, name = trip.journey, trip.train, trip.route, trip.train.name
        names.update(
            {
                hold.section: sections.name(hold.section)
                for hold in held
                if hold.section not in names
            }
        )
        path = []
        for edge, track, offset in zip(route.edges, route.tracks, route.offsets):
            points = plan.line(edge)
            steps = [0.0, *(math.dist(*pair) for pair in pairwise(points))]
            for i, point in enumerate(points):
                along = offset + track.length * sum(steps[: i + 1]) / (sum(steps) or 1)
                path.append([round(value, 2) for value in (along, *point)])
        trains.append(
            {
                "name": printable(name),
                "part": diagram.trips[name].index(trip),
                "colour": diagram.colours[name],
                "length": train.length,
                "top": train.speed / (1 + train.allowance),
                "run": journey.run,
                "path": path,
                "holds": [
                    [h.offset + h.start, h.offset + h.end, h.section, h.claim, h.release]
                    for h in held
                ],
                "limits": [
                    [*ends, min(trip.limit(edge), trip.motion.top_speed)]
                    for edge, ends in zip(route.edges, pairwise(route.offsets))
                ],
            }
        )
    axis = {key: getattr(diagram, key) for key in ("start", "end", "left", "right")}
    return {"axis": axis, "trains": trains, "sections": names}
