"""What the four tasks share on the command line: options, output files and the exit status."""

from __future__ import annotations

import json
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from checker.api import Answer, draw, format_of
from checker.cli.terminal import complain, progress, say, show
from checker.render.text import headline
from checker.witness.document import FORMAT
from checker.witness.result import Result
from dsl.errors import InputError
from dsl.files import refuse
from dsl.reader import load

DONE, NO, BAD_INPUT, UNKNOWN, BUG = 0, 1, 2, 3, 70
_BEST_TO_WORST = (DONE, UNKNOWN, NO, BAD_INPUT)
_WRAPPING_UP = 0.5
"""Seconds of the time-out that are kept for starting, replaying and printing."""


def check_output(path: str | None, *inputs: str) -> None:
    """Refuse a file that cannot be written before the work is done, not after."""
    if path is None:
        return
    if os.path.isdir(path):
        refuse(path, "cannot be written: it is a folder")
    if not os.path.isdir(os.path.dirname(path) or "."):
        refuse(path, "cannot be written: its folder does not exist")
    if os.path.exists(path) and any(
        os.path.exists(i) and os.path.samefile(path, i) for i in inputs
    ):
        refuse(path, "is also an input: choose another name")


def status_of(result: Result) -> int:
    statuses = {assertion.status for assertion in result.assertions}
    if result.verdict == "infeasible" or "violated" in statuses:
        return NO
    return UNKNOWN if result.verdict == "unknown" or "unknown" in statuses else DONE


def run_task(
    task: Callable[..., Answer],
    specs: Sequence[str],
    as_json: bool,
    timeout: float,
    diagram: str | None,
    write_spec: str | None = None,
    **options: Any,
) -> int:
    if math.isnan(timeout):
        raise click.UsageError("--timeout must be a number of seconds.")
    if len(specs) > 1 and (diagram or write_spec):
        raise click.UsageError("--diagram and --write-spec need a single spec.")
    if diagram:
        format_of(diagram)
    check_output(diagram, *specs)
    check_output(write_spec)
    end = time.monotonic() + timeout - min(_WRAPPING_UP * (1 + bool(diagram)), timeout / 10)
    interrupted = _watch_signals()
    statuses = []
    for i, file in enumerate(specs):
        try:
            spec = load(file)
        except InputError as error:
            if len(specs) == 1:
                raise
            complain(error)
            errors = [diagnostic.to_json() for diagnostic in error.diagnostics]
            say(
                json.dumps({"format": FORMAT, "spec": file, "errors": errors})
                if as_json
                else f"{file}: bad input"
            )
            statuses.append(BAD_INPUT)
            continue
        # Most specs take far less than their share of the time, so each may use a few shares.
        seconds = (end - time.monotonic()) * min(3 / (len(specs) - i + 2), 1)
        alone = len(specs) == 1 and not as_json
        early = headline(Result("", "infeasible", options.get("moving_block", False)))
        with progress(f"running {task.__name__} on {file}", early if alone else None) as report:
            answer = task(
                spec, timeout=0 if interrupted.is_set() else seconds, progress=report, **options
            )
        statuses.append(status_of(answer))
        if as_json:
            say(json.dumps(answer.to_json() | {"spec": file}))
        elif len(specs) > 1:
            say(f"{file}: {headline(answer)}")
        else:
            show(spec, answer)
        if write_spec and answer.verdict == "feasible":
            answer.write_spec(write_spec)
        elif write_spec:
            complain("No spec was written, since no layout was found.")
        if diagram:
            draw(spec, answer, to=diagram)
    return max(statuses, key=_BEST_TO_WORST.index)


def _watch_signals() -> threading.Event:
    """A request to terminate counts as Ctrl-C, and either also ends the specs still to come."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, interrupt)
            click.get_current_context().call_on_close(partial(signal.signal, number, before))
    return interrupted
