"""The commands that judge a timetable: `conflicts`, `occupancy` and `compare`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import click

from checker import api
from checker.cli.options import diagram_option, json_option, load_spec, take_view, view_options
from checker.cli.status import DONE, NO
from checker.cli.terminal import aligned, progress, say
from checker.render.comparison import side_by_side
from checker.render.text import Table
from checker.witness.belonging import check_witness
from dsl.words import clock, counted, duration, listed, number

_CLOSEST = 10
"""The most headways that are printed for a line, if there are several lines."""


@click.command()
@click.argument("spec")
@json_option
@diagram_option
@view_options(speed=False)
def conflicts(spec: str, as_json: bool, diagram: str | None, **options: Any) -> int:
    """List every clash of the trains as they are requested."""
    view = {key: own for key, own in take_view(diagram, options).items() if key != "speed"}
    with progress(f"reading {spec}", None) as report:
        found = api.conflicts(load_spec(spec, diagram), to=diagram, progress=report, **view)
    if as_json:
        say(json.dumps({"spec": spec, "conflicts": [own.to_json() for own in found]}))
    elif found:
        rows = [
            (
                "" if own.start is None else clock(own.start),
                listed(own.trains),
                own.place or "",
                "" if own.seconds is None else f"{number(own.seconds, 1)} s",
                own.text,
            )
            for own in found
        ]
        table = Table("", ("time", "trains", "place", "size", "what"), rows)
        say(counted(len(found), "conflict"), *aligned(table))
        say(
            "",
            "Each train runs as early as it can alone. `railcheck verify` may still fit them all.",
        )
    else:
        say("no conflicts")
    return NO if found else DONE


@click.command()
@click.argument("spec")
@click.argument("result")
@click.option("--along", metavar="A,B", help="Only the line from one station or vertex to another.")
@click.option("--during", metavar="FROM..TO", help="Only the trains that enter it in this time.")
@json_option
@diagram_option
def occupancy(
    spec: str,
    result: str,
    along: str | None,
    during: str | None,
    as_json: bool,
    diagram: str | None,
) -> int:
    """Say how full each line is, and which sections set its headways."""
    checked, witness = load_spec(spec, diagram, result), api.read_result(result)
    check_witness(checked, witness, result)
    lines = api.occupancy(checked, witness, along=along, during=during, to=diagram)
    if as_json:
        documents = [line.to_json() for line in lines]
        say(json.dumps({"spec": spec, **documents[0], "lines": documents}))
        return DONE
    for i, line in enumerate(lines):
        share = f"{number(100 * line.rate, 1)} %, {duration(line.seconds)} of {duration(line.span)}"
        say(*[""] * bool(i), f"{' to '.join(line.line)}: {share}")
        shown = list(line.headways)
        if cut := lines[1:] and shown[_CLOSEST:]:
            shown = sorted(shown, key=lambda own: -own.seconds)[:_CLOSEST]
        rows = [(*own[:2], f"{number(own.seconds, 1)} s", own.section or "") for own in shown]
        say(*aligned(Table("", ("leader", "follower", "headway", "critical section"), rows)))
        if cut:
            say(f"  These are the longest of {len(line.headways)}. With --along, all are listed.")
    return DONE


@click.command()
@click.argument("files", metavar="SPEC RESULT SPEC RESULT...", nargs=-1, required=True)
@json_option
@click.option("-o", "--output", metavar="FILE", help="Also write it as .csv or .html.")
def compare(files: Sequence[str], as_json: bool, output: str | None) -> int:
    """Put the results of some variants side by side."""
    specs, results = files[::2], files[1::2]
    if len(specs) != len(results):
        raise click.UsageError("Give a result after each spec.")
    if len({*zip(specs, results)}) < len(specs):
        raise click.UsageError("A variant is given twice.")
    names = results if len({*results}) == len(results) else map(" with ".join, zip(results, specs))
    variants = {
        name: (load_spec(spec, output, result), api.read_result(result))
        for name, spec, result in zip(names, specs, results)
    }
    found = api.compare(variants, to=output)
    say(*[json.dumps({"variants": found})] if as_json else aligned(side_by_side(found)))
    return DONE
