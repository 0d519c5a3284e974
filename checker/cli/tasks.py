"""What the four tasks share on the command line: the time-out, output files and exit status."""

from __future__ import annotations

import json
import math
import signal
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import click

from checker.api import Answer, format_of
from checker.cli.options import take_view
from checker.cli.status import BAD_INPUT, UNKNOWN, load_libraries, machine_fault, status_of, worst
from checker.cli.terminal import complain, progress, say, show, statistics
from checker.render.text import headline
from checker.render.view import View
from checker.solvers.clock import Clock, OutOfTime
from checker.solvers.threads import in_time
from checker.witness.document import FORMAT, to_json
from checker.witness.result import Result, Verdict
from dsl.errors import InputError
from dsl.reader import load
from dsl.saving import check_outputs, write_atomically
from dsl.words import printable

_WRAPPING_UP = 0.5
"""Seconds of the time-out that are kept for starting, replaying and printing."""
_DRAWING = 1.0
"""Seconds that are kept for a diagram, and again for each `_DRAWN` trains and tracks."""
_DRAWN = 120
_GRACE = 2.0
"""Seconds that a diagram or a proof gets even if the time is up: late is better than never."""


def run_task(
    task: Callable[..., Answer],
    specs: Sequence[str],
    as_json: bool,
    timeout: float,
    diagram: str | None,
    proof: str | None,
    stats: bool,
    write_spec: str | None = None,
    **options: Any,
) -> int:
    if math.isnan(timeout):
        raise click.UsageError("--timeout must be a number of seconds.")
    if len(specs) > 1 and (diagram or write_spec or proof):
        raise click.UsageError("--diagram, --proof and --write-spec need a single spec.")
    whole, view = Clock(timeout), take_view(diagram, options)
    check_outputs([diagram, write_spec, proof], specs)
    kept = min(_WRAPPING_UP, timeout / 10) + min(_DRAWING, timeout / 5) * bool(diagram)
    work, statuses = whole.part(timeout - kept), []
    outputs = diagram, view, write_spec, proof, stats
    job = _Job(task, options, as_json, len(specs) > 1, *outputs, whole)
    _watch_signals(whole)
    for i, file in enumerate(specs):
        # Most specs take far less than their share of the time, so each may use a few shares.
        statuses.append(job.run(file, work.part(share=min(3 / (len(specs) - i + 2), 1))))
    if whole.interrupted:
        complain("Interrupted.")
    return worst(*statuses)


@dataclass(frozen=True)
class _Job:
    """What is to be done with each spec."""

    task: Callable[..., Answer]
    options: dict[str, Any]
    as_json: bool
    several: bool
    diagram: str | None
    view: dict[str, Any]
    write_spec: str | None
    proof: str | None
    stats: bool
    whole: Clock

    def run(self, file: str, clock: Clock) -> int:
        try:
            answer = self._answer(file, clock)
        except (OutOfTime, KeyboardInterrupt):
            why = "Interrupted" if self.whole.interrupted else "Time ran out"
            return self._unknown(file, f"{why} before the spec was read.")
        except InputError as error:
            if not self.several:
                raise
            complain(error)
            errors = [diagnostic.to_json() for diagnostic in error.diagnostics]
            line = json.dumps({"format": FORMAT, "spec": file, "errors": errors})
            say(line if self.as_json else f"{file}: bad input")
            return BAD_INPUT
        except Exception as error:
            if not (fault := machine_fault(error)):
                raise
            error.__traceback__ = None  # It holds on to the memory that may have run out.
            complain(printable(f"{file}: error: {fault}"))
            return self._unknown(file, f"The machine failed: {fault}.")
        self._tell(file, answer)
        if self.write_spec and answer.verdict == "feasible":
            answer.write_spec(self.write_spec)
        elif self.write_spec:
            complain("No spec was written, since no layout was found.")
        if self.proof:
            self._prove(answer, self.proof)
        if self.diagram and not self._draw(answer, self.diagram):
            return worst(status_of(answer), UNKNOWN)
        return status_of(answer)

    def _answer(self, file: str, clock: Clock) -> Answer:
        early = None if self.several or self.as_json else headline(self._bare("infeasible"))
        with progress(f"running {self.task.__name__} on {file}", early) as report:
            # A small spec is always read, so that its errors show however short the time-out.
            reading = Clock(
                max(clock.left, _WRAPPING_UP) if self.whole.left or not self.several else 0
            )
            reading.check()
            spec = in_time(reading, partial(load, file))
            check_outputs([self.diagram, self.write_spec, self.proof], spec.includes)
            View.of(spec, **self.view)
            load_libraries()
            options = {**self.options, "brief": self.as_json or self.several}
            drawing = _DRAWING * (len(spec.trains) + len(spec.tracks)) / _DRAWN * bool(self.diagram)
            timeout = max(clock.left - drawing, 0.75 * clock.left)
            return self.task(spec, timeout=timeout, progress=report, **options)

    def _bare(self, verdict: Verdict, *notes: str) -> Result:
        moving_block = self.options.get("moving_block", False)
        return Result(self.task.__name__, verdict, moving_block, notes=notes)

    def _unknown(self, file: str, why: str) -> int:
        self._tell(file, self._bare("unknown", why))
        if self.diagram or self.write_spec or self.proof:
            complain("No file was written.")
        return UNKNOWN

    def _tell(self, file: str, result: Result) -> None:
        stats = {"stats": result.stats} if self.stats and isinstance(result, Answer) else {}
        if self.as_json:
            say(json.dumps(to_json(result) | {"spec": file} | stats))
        elif self.several:
            say(f"{file}: {headline(result)}")
        elif isinstance(result, Answer):
            show(result.spec, result)
        else:
            say(headline(result), *result.notes)
        if stats and not self.as_json:
            say("", *statistics(stats["stats"]))

    def _prove(self, answer: Answer, path: str) -> None:
        if (verdict := answer.verdict) != "infeasible":
            why = "a run is its own evidence" if verdict == "feasible" else "nothing was proved"
            return complain(f"No proof was written: the verdict is `{verdict}`, and {why}.")
        try:
            answer.write_proof(path, timeout=max(self.whole.left, _GRACE))
        except TimeoutError as error:
            complain(f"No proof was written: {error}. Raise --timeout.")

    def _draw(self, answer: Answer, path: str) -> bool:
        from checker.render.picture import picture

        view, clock = View.of(answer.spec, **self.view), Clock(max(self.whole.left, _GRACE))
        draw = partial(picture, answer.spec, answer, format_of(path), clock)
        try:
            try:
                content = draw(view)
            except InputError as error:
                # Only the answer shows that this train or time has no run. It stands all the same.
                cause = error.diagnostics[0].message
                complain(printable(f"warning: {cause}, so the usual diagram is drawn."))
                content = draw(view._replace(speed=None, during=None))
            write_atomically(path, content)
        except OutOfTime:
            complain("No diagram was drawn, since time ran out. Raise --timeout, or use `draw`.")
            return False
        return True


def _watch_signals(clock: Clock) -> None:
    """A request to terminate counts as Ctrl-C, and either also ends the specs still to come."""

    def interrupt(*_: object) -> None:
        clock.interrupt()
        raise KeyboardInterrupt

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, interrupt)
            click.get_current_context().call_on_close(partial(signal.signal, number, before))
