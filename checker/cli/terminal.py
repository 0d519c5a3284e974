"""What the commands print. Users' text never steers the terminal."""

from __future__ import annotations

import contextlib
import io
import os
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TextIO

from checker.render.text import Table, headline, sentences, tables
from checker.solvers.progress import Progress
from checker.witness.result import Result
from dsl.files import cause_of, refuse
from dsl.importers.account import some
from dsl.model import Spec
from dsl.words import counted, number, printable

_QUIET_SECONDS = 0.6
_BAR = 20


class Outlet(io.TextIOBase):
    """Standard output or error. Once it has failed, it swallows whatever else is written.

    A reader that has seen enough, as `head` does, changes nothing: files and the exit status are
    still due. Any other failure of an `essential` stream is an error.
    """

    def __init__(self, stream: TextIO | None, essential: bool) -> None:
        self._stream, self._essential = stream, essential
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def isatty(self) -> bool:
        return bool(self._stream and self._stream.isatty())

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            # So click learns what kind of stream it is.
            raise TypeError("only text can be written")
        if text and (stream := self._stream):
            try:
                stream.write(text)
                stream.flush()
            except OSError as error:
                self._stream = None
                with contextlib.suppress(OSError):  # Else Python fails on it again when it exits.
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
                if self._essential and not isinstance(error, BrokenPipeError):
                    refuse("standard output", f"cannot be written: {cause_of(error)}")
        return len(text)


def say(*lines: str) -> None:
    sys.stdout.write("".join(f"{printable(line)}\n" for line in lines))


def complain(problem: object) -> None:
    """For diagnostics, which have made their own text printable."""
    print(problem, file=sys.stderr)


def show(spec: Spec, result: Result) -> None:
    """`progress` has already told of an infeasible verdict."""
    say(*[headline(result)] * (result.verdict != "infeasible"), *sentences(spec, result))
    for table in tables(spec, result):
        say("", table.title, *aligned(table))
    if result.task == "verify" and result.verdict != "feasible" and len(spec.trains) > 1:
        say("", "To list every clash at once, run `railcheck conflicts`.")


def summary(facts: Mapping[str, Any]) -> Iterator[str]:
    """Of what `info` gives."""
    sections = facts["sections"]
    lengths = f", from {number(sections[0], 1)} m to {number(sections[-1], 1)} m"
    rows = {
        "length": f"{number(facts['length'] / 1000)} km in {counted(facts['tracks'], 'track')}",
        "junctions": facts["junctions"],
        "TTD sections": f"{len(sections)}{lengths * bool(sections[1:])}",
        **{
            key: f"{len(facts[key])}: {some(facts[key], 60)}".removesuffix(": ")
            for key in ("borders", "stations")
        },
        "trains": facts["trains"],
    }
    yield facts["title"]
    for key, text in rows.items():
        yield from textwrap.wrap(f"  {key:14}{text}", 100, subsequent_indent=" " * 16)


def statistics(stats: Mapping[str, Any]) -> Iterator[str]:
    """Of what `Answer.stats` has. A prover's seconds on the second core are not among them."""
    efforts = sorted(stats["efforts"].items(), key=lambda item: -item[1]["seconds"])
    rows = [
        (name, f"{own['seconds']:.2f}", str(own["turns"]), str(own["gains"] or ""))
        for name, own in efforts
    ]
    sources = {"the answer came from": stats["found_by"], "the bound from": stats["bounded_by"]}
    told = "".join(f"; {what} {source}" for what, source in sources.items() if source)
    yield f"The search took {stats['seconds']:.2f} s{told}"
    yield from aligned(Table("", ("work", "seconds", "turns", "gains"), rows))


def aligned(table: Table) -> Iterator[str]:
    rows = [table.columns, *table.rows]
    filled = [i for i in range(len(table.columns)) if any(row[i] for row in table.rows)]
    widths = {i: max(len(row[i]) for row in rows) for i in filled}
    for row in rows:
        yield "  " + "  ".join(row[i].ljust(width) for i, width in widths.items()).rstrip()


def _bar(report: Progress) -> str:
    if report.done is None or not report.total:
        return ""
    return f"[{'#' * (_BAR * report.done // report.total):-<{_BAR}}] "


@contextlib.contextmanager
def progress(start: str, infeasible: str | None) -> Iterator[Callable[[str], None]]:
    """One line on standard error, if that is a terminal and the work takes long.

    `infeasible` is printed as soon as that is proved, before the search for the reason.
    """
    latest, began, done, lock = (
        Progress(start),
        time.monotonic(),
        threading.Event(),
        threading.Lock(),
    )

    def overwrite(line: str) -> None:
        if sys.stderr.isatty():
            fitting = printable(line)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{fitting}\x1b[K", end="", file=sys.stderr, flush=True)

    def refresh() -> None:
        while not done.wait(_QUIET_SECONDS):
            with lock:
                overwrite(f"[{time.monotonic() - began:.0f} s] {_bar(latest)}{latest}")
        overwrite("")

    def report(text: str) -> None:
        nonlocal latest
        if latest.phase == "explaining":
            return
        with lock:
            latest = text if isinstance(text, Progress) else Progress(text)
        if infeasible and latest.phase == "explaining":
            with lock:
                overwrite("")
                say(infeasible)

    thread = threading.Thread(target=refresh, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        done.set()
        thread.join()
