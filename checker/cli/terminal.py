"""What the commands print. Users' text never steers the terminal."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator

from checker.render.text import Table, headline, sentences, tables
from checker.witness.result import Result
from dsl.model import Spec
from dsl.words import printable

_QUIET_SECONDS = 0.6


def say(*lines: str) -> None:
    try:
        for line in lines:
            print(printable(line))
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Files and the exit status are still due.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def complain(problem: object) -> None:
    """For diagnostics, which have made their own text printable."""
    print(problem, file=sys.stderr)


def show(spec: Spec, result: Result) -> None:
    """`progress` has already told of an infeasible verdict."""
    say(*[headline(result)] * (result.verdict != "infeasible"), *sentences(spec, result))
    for table in tables(spec, result):
        say("", table.title, *_aligned(table))


def _aligned(table: Table) -> Iterator[str]:
    rows = [table.columns, *table.rows]
    filled = [i for i in range(len(table.columns)) if any(row[i] for row in table.rows)]
    widths = {i: max(len(row[i]) for row in rows) for i in filled}
    for row in rows:
        yield "  " + "  ".join(row[i].ljust(width) for i, width in widths.items()).rstrip()


@contextlib.contextmanager
def progress(start: str, infeasible: str | None) -> Iterator[Callable[[str], None]]:
    """One line on standard error, if that is a terminal and the work takes long.

    `infeasible` is printed as soon as that is proved, before the search for the reason.
    """
    latest, began, done, lock = start, time.monotonic(), threading.Event(), threading.Lock()

    def overwrite(line: str) -> None:
        if sys.stderr.isatty():
            fitting = printable(line)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{fitting}\x1b[K", end="", file=sys.stderr, flush=True)

    def refresh() -> None:
        while not done.wait(_QUIET_SECONDS):
            with lock:
                overwrite(f"[{time.monotonic() - began:.0f} s] {latest}")
        overwrite("")

    def report(text: str) -> None:
        nonlocal latest
        if not latest.startswith("infeasible"):
            latest = text
        if infeasible and text.startswith("infeasible"):
            with lock:
                overwrite("")
                say(infeasible)

    thread = threading.Thread(target=refresh)
    thread.start()
    try:
        yield report
    finally:
        done.set()
        thread.join()
