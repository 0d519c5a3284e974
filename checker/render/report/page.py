"""The whole result as one HTML page that needs nothing else."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from pathlib import Path
from string import Template

from checker.render.figures import Figures
from checker.render.report.data import DASHES, Data
from checker.render.scene import Scene, legend
from checker.render.sweep import sweep_plot
from checker.render.text import Table, tables
from checker.render.traffic import Traffic
from checker.render.usage import Usage
from checker.witness.replay import traceable
from dsl.words import clock, number, printable

_SCRIPTS = ("trains.js", "panel.js", "diagram.js", "plan.js", "speed.js", "report.js")
_MOST_ROWS = 10


def report(figures: Figures) -> str:
    spec, result, diagram = figures.tracks.spec, figures.result, figures.diagram
    plan = figures.track_plan(whole=bool(diagram))
    parts = dict.fromkeys(("key", "stations", "usage"), "") | {"data": "null"}
    if diagram:
        data = Data(diagram, plan)
        key = diagram.key([*data.graphs, *data.charts.values()], diagram.traffic.journeys)
        parts = {
            "key": _svg(legend(key.items(), 1100), "key"),
            "stations": "".join(
                f"<option{' selected' * (name in diagram.stations[:1])}>{_text(name)}</option>"
                for name in data.charts
            ),
            # The wishes of trains in a conflict are no timetable.
            "usage": "".join(_usage(diagram.counted)) if result and not result.conflict else "",
            "data": json.dumps(data.document(), separators=(",", ":")).replace("<", "\\u003c"),
        }
    found = tables(spec, traceable(spec, result), passes=True) if result else []
    return Template(_source("report.html")).substitute(
        parts,
        style=_source("report.css"),
        script="\n".join(map(_source, _SCRIPTS)),
        title=_text(figures.title),
        verdict=result.verdict if result else "",
        moving="" if diagram else "hidden",
        sentences="".join(f"<p>{_text(sentence)}</p>" for sentence in figures.sentences),
        sweep=_svg(sweep_plot(result.sweep), "sweep") if result and result.sweep else "",
        plan=_svg(plan.scene, "plan"),
        tables="".join(map(_table, found)),
    )


def table_page(table: Table) -> str:
    """A page with one table, in the style of the report."""
    head = f'<meta charset="utf-8"><title>{_text(table.title)}</title>'
    style = f"<style>{_source('report.css')}</style>"
    body = f"<body>{_table(table)}</body>"
    return f'<!DOCTYPE html><html lang="en"><head>{head}{style}</head>{body}</html>'


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _text(text: object) -> str:
    return escape(printable(str(text)))


def _data(values: Mapping[str, object]) -> str:
    return "".join(f' data-{key}="{_text(value)}"' for key, value in values.items())


def _usage(traffic: Traffic) -> Iterator[str]:
    """Each row leads to its time in the diagram."""
    usage, name = Usage(traffic), traffic.sections.name
    loads, gaps = usage.loads()[:_MOST_ROWS], usage.gaps()[:_MOST_ROWS]
    busiest = [
        (name(section), str(trains), f"{share:.0%}", f"{clock(max(start, 0))} to {clock(end)}")
        for share, section, trains, start, end in loads
    ]
    yield _table(
        Table("Busiest sections", ("section", "trains", "blocked", "busiest time"), busiest),
        ({"start": load.start, "end": load.end, "section": load.section} for load in loads),
    )
    tightest = [
        (f"{number(spare, 1)} s", follower, leader, name(section), clock(max(time, 0)))
        for spare, time, section, leader, follower in gaps
    ]
    reach = 3 * traffic.usual_hold
    if gaps:
        yield _table(
            Table("Tightest gaps", ("to spare", "train", "behind", "section", "at"), tightest),
            (
                {"start": time - reach, "end": time + reach, "section": section}
                | {"leader": leader, "follower": follower}
                for _, time, section, leader, follower in gaps
            ),
        )


def _table(table: Table, links: Iterable[Mapping[str, object]] = ()) -> str:
    head = "".join(f"<th>{_text(column)}</th>" for column in table.columns)
    targets = iter(links)
    body = "".join(
        f"<tr{_data(next(targets, {}))}>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>"
        for row in table.rows
    )
    name = table.title.lower().replace(" ", "-")
    grid = f'<table id="{name}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<section><h2>{_text(table.title)}</h2><div class="scrolling">{grid}</div></section>'


def _svg(scene: Scene, name: str) -> str:
    size = f'width="{scene.width:.0f}" height="{scene.height:.0f}"'
    size += f' style="--natural: {scene.width:.0f}px"'
    box = f"0 0 {scene.width:.0f} {scene.height:.0f}"
    return f'<svg id="{name}" {size} viewBox="{box}">{"".join(_elements(scene))}</svg>'


def _elements(scene: Scene) -> Iterator[str]:
    for shape in scene.shapes:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
        yield (
            f'<{"polygon" if shape.fill else "polyline"} points="{points}"{_data(shape.data)}'
            f' fill="{shape.fill or "none"}" stroke="{shape.stroke or "none"}"'
            f' stroke-width="{shape.width:g}" stroke-dasharray="{DASHES[shape.style]}"/>'
        )
    for label in scene.labels:
        yield (
            f'<text x="{label.x:.1f}" y="{label.y:.1f}" text-anchor="{label.anchor}"'
            f' font-size="{label.size:g}" font-weight="{"bold" if label.bold else "normal"}"'
            f' fill="{label.colour}">{_text(label.text)}</text>'
        )
