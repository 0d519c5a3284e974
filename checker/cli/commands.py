"""The commands of `railcheck`."""

from __future__ import annotations

import gc
import json
import math
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import asdict, replace
from typing import Any

import click

from checker import api
from checker.cli.imports import import_
from checker.cli.lsp import lsp
from checker.cli.options import (
    Command,
    diagram_option,
    json_option,
    load_spec,
    output_option,
    take_view,
    view_options,
)
from checker.cli.planning import compare, conflicts, occupancy
from checker.cli.simulate import simulate
from checker.cli.status import BAD_INPUT, BUG, DONE, NO, UNKNOWN, load_libraries, machine_fault
from checker.cli.tasks import run_task
from checker.cli.terminal import Outlet, aligned, complain, say, summary
from checker.render.braking import BrakingCurves
from checker.render.text import timetable as timetable_of
from checker.render.timetable import rows, write_csv
from checker.render.view import View
from checker.solvers.clock import Clock
from checker.solvers.garbage import seldom_collected
from checker.witness.belonging import check_belongs, check_witness
from dsl import reader
from dsl.errors import InputError
from dsl.files import read_text
from dsl.formatter import format_text
from dsl.saving import write_atomically
from dsl.words import counted, printable

_specs = click.argument("specs", metavar="SPEC...", nargs=-1, required=True)
_moving_block = click.option(
    "--moving-block", is_flag=True, help="Use moving block, which no VSS layout can beat."
)
_write_spec = click.option(
    "--write-spec", metavar="FILE", help="Write the spec with the added borders."
)
_proof = click.option("--proof", metavar="FILE", help="If it is infeasible, write why as SMT-LIB.")
_stats = click.option(
    "--stats", is_flag=True, help="Say where the time went, and what found the answer."
)
_max_vss = click.option(
    "--max-vss",
    type=click.IntRange(0, 10_000),
    default=0,
    metavar="K",
    help="Add at most K borders (default 0).",
)
_sweep = click.option(
    "--sweep", is_flag=True, help="Solve for each K from 0 up, and for moving block."
)
_timeout = click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=60.0,
    metavar="SECONDS",
    help="Give the best answer so far after this long (default 60).",
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="railcheck")
def railcheck() -> None:
    """Check railway timetables and plan ETCS virtual subsections (VSS), in continuous time.

    Exit status: 0 feasible or done, 1 infeasible or violated, 2 bad input, 3 unknown.
    """


def _task(command: Command) -> click.Command:
    for option in (view_options(), diagram_option, _proof, _stats, _timeout, json_option, _specs):
        command = option(command)
    return railcheck.command()(command)


@_task
@_moving_block
def verify(**arguments: Any) -> int:
    """Can all trains meet their requests? If not, why?"""
    return run_task(api.verify, **arguments)


@_task
@_write_spec
def layout(**arguments: Any) -> int:
    """Find the fewest added VSS borders that make it work."""
    return run_task(api.layout, **arguments)


@_task
@_max_vss
@click.option(
    "--objective",
    type=click.Choice(api.OBJECTIVES),
    default="travel",
    show_default=True,
    help="What to minimise or, for buffer, to maximise.",
)
@_sweep
@_moving_block
@_write_spec
def optimize(**arguments: Any) -> int:
    """Find the best schedule with at most K added borders."""
    return run_task(api.optimize, **arguments)


@_task
@_max_vss
@_sweep
@_moving_block
@_write_spec
def capacity(**arguments: Any) -> int:
    """Fit the most optional trains with at most K added borders."""
    return run_task(api.capacity, **arguments)


@railcheck.command()
@click.argument("spec")
@click.argument("result")
@json_option
@diagram_option
@view_options()
@_moving_block
def replay(
    spec: str, result: str, as_json: bool, diagram: str | None, moving_block: bool, **options: Any
) -> int:
    """Check the witness in a result, with no solver."""
    view = take_view(diagram, options)
    checked, witness = load_spec(spec, diagram, result), api.read_result(result)
    View.of(checked, **view)
    witness = replace(witness, moving_block=witness.moving_block or moving_block)
    faults = api.replay(checked, witness)
    if as_json:
        say(json.dumps({"valid": not faults, "faults": list(map(asdict, faults))}))
    else:
        say(f"invalid: {counted(len(faults), 'fault')}" if faults else "valid")
        say(*(f"  {fault.rule}: {fault.message}" for fault in faults))
    if diagram:
        api.draw(checked, witness, to=diagram, faults=faults, **view)
    return NO if faults else DONE


@railcheck.command()
@click.argument("spec")
@click.argument("result", required=False)
@output_option
@click.option("--plan", is_flag=True, help="Draw the track plan with the result's added borders.")
@view_options()
def draw(spec: str, result: str | None, output: str, **view: Any) -> int:
    """Draw the track plan, or the diagram of a result."""
    api.format_of(output)
    checked, shown = load_spec(spec, output, result), api.read_result(result) if result else None
    View.of(checked, **view)
    if shown and result:
        check_belongs(checked, shown, result)
    faults = api.replay(checked, shown) if shown and shown.verdict == "feasible" else []
    api.draw(checked, shown, to=output, faults=faults, **view)
    if faults:
        count = counted(len(faults), "fault")
        complain(printable(f"{result}: warning: is no valid witness for {spec}, with {count}"))
    return DONE


@railcheck.command()
@click.argument("spec")
@click.argument("result")
@click.option("-o", "--output", metavar="FILE.csv", help="Write it as CSV, for a spreadsheet.")
def timetable(spec: str, result: str, output: str | None) -> int:
    """Print the working timetable of a result."""
    checked, witness = load_spec(spec, output, result), api.read_result(result)
    check_witness(checked, witness, result)
    if output:
        write_csv(output, rows(checked, witness))
    else:
        say(*aligned(timetable_of(checked, witness)))
    return DONE


@railcheck.command()
@click.argument("spec")
@click.argument("stock")
@json_option
@click.option(
    "--diagram", metavar="FILE", help="Draw the curves to a .svg, .png, .pdf or .dot file."
)
def braking(spec: str, stock: str, as_json: bool, diagram: str | None) -> int:
    """Print the supervised braking distances of a stock, on the level."""
    checked = load_spec(spec, diagram)
    rows = api.braking(checked, stock, to=diagram)
    if as_json:
        say(json.dumps({"spec": spec, "stock": stock, "curves": rows}))
    else:
        table = BrakingCurves(checked, stock).table()
        say(table.title, *aligned(table))
    return DONE


@railcheck.command()
@click.argument("spec")
@json_option
def info(spec: str, as_json: bool) -> int:
    """Say what is in a spec, with no solver."""
    facts = api.info(reader.load(spec))
    say(*[json.dumps(facts)] if as_json else summary(facts))
    return DONE


@railcheck.command()
@_specs
@json_option
def lint(specs: Sequence[str], as_json: bool) -> int:
    """List errors and likely slips, with no solver."""
    status = DONE
    for file in specs:
        found = reader.lint(file)
        errors = sum(diagnostic.severity == "error" for diagnostic in found)
        status = BAD_INPUT if errors else status
        if as_json:
            say(json.dumps({"spec": file, "diagnostics": [d.to_json() for d in found]}))
            continue
        for diagnostic in found:
            complain(f"{diagnostic}\n")
        say(f"{file}: {counted(errors, 'error')}, {counted(len(found) - errors, 'warning')}")
    return status


@railcheck.command()
@_specs
@click.option("--check", is_flag=True, help="Change nothing; exit with 1 if a file would change.")
def fmt(specs: Sequence[str], check: bool) -> int:
    """Tidy specs in place. Comments and meaning stay."""
    status = DONE
    for file in specs:
        try:
            text = read_text(file)
            if (tidy := format_text(text, file)) == text:
                continue
            if check:
                status = max(status, NO)
            else:
                write_atomically(file, tidy)
            say(f"{file}: {'would be reformatted' if check else 'reformatted'}")
        except InputError as error:
            complain(error)
            status = BAD_INPUT
    return status


@railcheck.command()
@click.argument("spec")
def expand(spec: str) -> int:
    """Print a spec with each `line` written out as tracks, junctions and stations."""
    say(*reader.expanded(spec).removesuffix("\n").replace("\t", " ").split("\n"))
    return DONE


@railcheck.command("compile")
@click.argument("spec")
@output_option
@_moving_block
def compile_(spec: str, output: str, moving_block: bool) -> int:
    """Write the unrolled transition system as SMT-LIB."""
    load_libraries()
    from checker.tasks.compile import compile_smtlib

    write_atomically(output, compile_smtlib(load_spec(spec, output), Clock(math.inf), moving_block))
    return DONE


railcheck.add_command(compare)
railcheck.add_command(conflicts)
railcheck.add_command(occupancy)
railcheck.add_command(import_)
railcheck.add_command(lsp)
railcheck.add_command(simulate)


def main(arguments: Sequence[str] | None = None) -> int:
    out, err = Outlet(sys.stdout, essential=True), Outlet(sys.stderr, essential=False)
    with redirect_stdout(out), redirect_stderr(err), seldom_collected():
        status = _status(arguments)
        if arguments is None:  # The process is about to end, and need not tidy up first.
            gc.freeze()
    return status


def _status(arguments: Sequence[str] | None) -> int:
    try:
        return int(railcheck.main(arguments, "railcheck", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except InputError as error:
        complain(error)
        return BAD_INPUT
    except click.Abort:
        complain("Interrupted.")
        return UNKNOWN
    except Exception as error:
        if fault := machine_fault(error):
            complain(printable(f"error: {fault}"))
            return UNKNOWN
        complain("\n".join(map(printable, traceback.format_exc().splitlines())))
        complain("This is a bug in railcheck, not in your spec. Please report it, with the spec.")
        return BUG
