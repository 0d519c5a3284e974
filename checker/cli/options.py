"""The options that several commands take, and the checks that come before their work."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

from checker.api import format_of
from dsl import reader
from dsl.model import Spec
from dsl.saving import check_outputs

Command = Callable[..., int]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
diagram_option = click.option(
    "--diagram", metavar="FILE", help="Draw to a .svg, .png, .pdf, .dot or .html file."
)
output_option = click.option(
    "-o", "--output", metavar="FILE", required=True, help="The file to write."
)

_VIEW = {
    "along": ("A,B", "Draw only the line between two stations or vertices."),
    "station": ("STATION", "Draw this station's platform chart, or its part of a track plan."),
    "during": ("FROM..TO", "Draw only this time, such as 07:00..09:00."),
    "speed": ("TRAIN", "Draw this train's speed against distance instead."),
}


def view_options(speed: bool = True) -> Callable[[Command], Command]:
    """Those that say what a diagram shows."""

    def add(command: Command) -> Command:
        for name, (metavar, text) in reversed(_VIEW.items()):
            if speed or name != "speed":
                command = click.option(f"--{name}", metavar=metavar, help=text)(command)
        return command

    return add


def take_view(diagram: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """Take the `view_options` out of the others."""
    view = {name: options.pop(name, None) for name in _VIEW}
    if diagram:
        format_of(diagram)
    elif given := [name for name, value in view.items() if value is not None]:
        raise click.UsageError(f"--{given[0]} needs --diagram.")
    return view


def load_spec(file: str, output: str | None, result: str | None = None) -> Spec:
    """For a command that will be able to write its output."""
    check_outputs([output], [file, result])
    spec = reader.load(file)
    check_outputs([output], spec.includes)
    return spec
