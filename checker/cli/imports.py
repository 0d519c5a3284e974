"""The commands of `railcheck import`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import click

from checker import api
from checker.cli.options import Command, output_option
from checker.cli.status import DONE
from checker.cli.terminal import complain, progress, say
from dsl.importers.timetables.cells import duration_of


def _seconds(context: click.Context, option: click.Parameter, text: str) -> float:
    try:
        return duration_of(text)
    except ValueError:
        raise click.BadParameter("write it like 30s or 5min.") from None


def _pairs(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> dict[str, str]:
    if not all("=" in text for text in texts):
        raise click.BadParameter('write it as "STOP=STATION".')
    return {stop.strip(): station.strip() for stop, _, station in (t.partition("=") for t in texts)}


def _on_a_network(command: Command) -> Command:
    for option in (
        click.option(
            "--match",
            multiple=True,
            metavar="STOP=STATION",
            callback=_pairs,
            help="Say which station a stop is; with none, it is left out. May be repeated.",
        ),
        click.option(
            "--slack",
            metavar="TIME",
            default="1min",
            show_default=True,
            callback=_seconds,
            help="Open each time to a window this much either side.",
        ),
        click.option("--stock", metavar="SPEC", help="Give the trains this file's first stock."),
        click.option(
            "--network", metavar="SPEC", required=True, help="The network that they run on."
        ),
    ):
        command = option(command)
    return command


@click.group("import")
def import_() -> None:
    """Turn another tool's files into a spec."""


def _format(name: str, source: str, summary: str, *options: Callable[[Command], Command]) -> None:
    def run(file: str, output: str, **given: Any) -> int:
        with progress(f"reading {file}", None) as report:
            account = api.import_file(name, file, to=output, progress=report, **given)
        for warning in account.warnings:
            complain(warning)
        say(*str(account).split("\n"))
        return DONE

    command: Command = run
    for option in reversed((click.argument("file", metavar=source), *options, output_option)):
        command = option(command)
    import_.command(name, help=summary)(command)


_signals = click.option(
    "--signals", is_flag=True, help="Write the main signals. Detectors then end no authority."
)
_format("railml", "FILE", "Import a network from railML 2 or 3.", _signals)
_format("railjson", "FILE", "Import a network from OSRD's RailJSON.", _signals)
_format(
    "osm",
    "FILE",
    "Import a network from OpenStreetMap: PBF, XML or Overpass JSON.",
    click.option(
        "--between", nargs=2, metavar="A B", help="Keep only the line between two stations."
    ),
    _signals,
)
_format(
    "gtfs",
    "FEED",
    "Import one day's trains from GTFS, zipped or as a folder.",
    click.option("--date", metavar="DATE", required=True, help="The day, such as 2019-03-12."),
    _on_a_network,
)
_format("csv", "FILE", "Import trains from a spreadsheet: CSV, .xlsx or .ods.", _on_a_network)
_format(
    "stock",
    "FILE",
    "Import rolling stock: railtoolkit YAML, or RailJSON.",
    click.option("--name", help="What to call the stock. Of several trains, the one to import."),
)
_format(
    "path",
    "FILE",
    "Import a railtoolkit running path as one line.",
    click.option("--name", help="Of several paths, the one to import (default: the first)."),
    click.option("--stock", metavar="SPEC", help="Add a run from rest to rest by its first stock."),
)
_format("mtct", "FOLDER", "Import an instance of the Munich Train Control Toolkit.")
