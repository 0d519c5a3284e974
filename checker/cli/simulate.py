"""`railcheck simulate`, and what it prints."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import click

from checker import api
from checker.cli.options import json_option, load_spec, take_view, view_options
from checker.cli.status import DONE, load_libraries
from checker.cli.terminal import aligned, progress, say
from checker.delays.arguments import USUAL_RUNS, checked_draws
from checker.delays.outcome import PERCENTILES, PUNCTUAL, Simulation
from checker.render.text import Table
from checker.render.view import View
from checker.witness.belonging import check_witness
from dsl.errors import reject
from dsl.words import counted, duration

_MOST_ROWS = 20
_NOTICED = 0.05
"""Seconds. Less would be printed as none."""


@click.command()
@click.argument("spec")
@click.argument("result")
@click.option(
    "--late",
    multiple=True,
    metavar="TRAIN[@STATION]=TIME",
    help="Delay a train as it sets off or at a stop, as in RE1=90s or RE1@Hub=2min. Repeatable.",
)
@click.option("--random", metavar="MEAN", help="Give every train an exponential delay.")
@click.option("--random-dwell", metavar="MEAN", help="Give every stop an exponential delay.")
@click.option("--runs", type=int, metavar="N", help=f"With --random (default {USUAL_RUNS}).")
@click.option("--seed", type=int, metavar="S", help="With --random (default 0).")
@json_option
@click.option("--diagram", metavar="FILE", help="Draw the disturbed runs over the plan.")
@view_options(speed=False)
def simulate(
    spec: str, result: str, late: Sequence[str], as_json: bool, diagram: str | None, **options: Any
) -> int:
    """Drive a result again with late trains, and see how delay spreads."""
    view, delays = take_view(diagram, options), _delays(late)
    draws = checked_draws(**options)
    checked, witness = load_spec(spec, diagram, result), api.read_result(result)
    View.of(checked, **view)
    load_libraries()
    from checker.delays.study import study

    with progress("reading the plan", None) as report:
        check_witness(checked, witness, result)
        found = study(checked, witness, delays, draws, report)
    say(*[json.dumps(found.to_json())] if as_json else _text(found))
    if diagram:
        api.draw(checked, witness, to=diagram, over=found, **view)
    return DONE


def _delays(late: Sequence[str]) -> dict[str, str]:
    delays = {}
    for text in late:
        name, equals, time = text.rpartition("=")  # A name may have one of its own.
        if not equals:
            reject("late", f"must give a train and a time, but is {text!r}", "write it as RE1=90s")
        if name in delays:
            reject("late", f"{name} has two delays")
        delays[name] = time
    return delays


def _time(seconds: float) -> str:
    return duration(seconds) if math.isfinite(seconds) else "stranded"


def _text(found: Simulation) -> Iterator[str]:
    overall, delays, drawn = found.overall, found.delays, found.seed is not None
    names = [name for name in delays if max(delays[name], found.initial[name]) >= _NOTICED]
    names.sort(key=lambda name: -delays[name])
    if drawn:
        ranks = (f"{rank} % within {_time(time)}" for rank, time in overall.percentiles.items())
        runs = f"{counted(found.runs, 'run')} with seed {found.seed}"
        yield f"{runs}: mean delay {_time(overall.mean)}"
        yield f"Arrivals: {', '.join(ranks)}."
    else:
        late = sum(delay >= _NOTICED for delay in delays.values())
        total = f", by {_time(sum(delays.values()))} in all" * (0 < sum(delays.values()) < math.inf)
        yield f"{late} of {counted(len(delays), 'train')} late{total * bool(late)}"
    yield f"Punctuality: {100 * overall.punctuality:.1f} % at most {PUNCTUAL / 60:g} min late."
    yield from found.notes

    def row(name: str) -> tuple[str, ...]:
        spread = found.spreads[name]
        more = *map(_time, spread.percentiles.values()), f"{100 * spread.punctuality:.1f} %"
        return name, _time(found.initial[name]), _time(spread.mean), *more * drawn

    more = *(f"{rank} %" for rank in PERCENTILES), "punctual"
    columns = "train", "initial", "mean" if drawn else "delay", *more * drawn
    yield from _table(Table("Delays", columns, [row(name) for name in names]))
    knock_on = [
        ("(a closure)" if k.by is None else k.by, k.train, _time(k.seconds))
        for k in found.knock_on
        if k.seconds >= _NOTICED
    ]
    columns = "train", "delays", "by a mean of" if drawn else "by"
    yield from _table(Table("Who delays whom", columns, knock_on))


def _table(table: Table) -> Iterator[str]:
    if table.rows:
        yield from ("", table.title, *aligned(table._replace(rows=table.rows[:_MOST_ROWS])))
    if rest := table.rows[_MOST_ROWS:]:
        yield f"  and {len(rest)} more, which --json lists"
