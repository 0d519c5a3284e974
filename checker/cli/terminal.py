"""What the commands print. Users' text never steers the terminal."""

from __future__ import annotations

import contextlib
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
    for line in lines:
        print(printable(line))


def complain(problem: object) -> None:
    """For diagnostics, which have made their own text printable."""
    print(problem, file=sys.stderr)


def show(spec: Spec, result: Result) -> None:
    say(headline(result), *sentences(spec, result))
    for table in tables(spec, result):
        say("", table.title, *_aligned(table))


def _aligned(table: Table) -> Iterator[str]:
    rows = [table.columns, *table.rows]
    filled = [i for i in range(len(table.columns)) if any(row[i] for row in table.rows)]
    widths = {i: max(len(row[i]) for row in rows) for i in filled}
    for row in rows:
        yield "  " + "  ".join(row[i].ljust(width) for i, width in widths.items()).rstrip()


@contextlib.contextmanager
def progress(start: str) -> Iterator[Callable[[str], None] | None]:
    """One line on standard error, if that is a terminal and the work takes long."""
    if not sys.stderr.isatty():
        yield None
        return
    latest, began, done = [start], time.monotonic(), threading.Event()

    def refresh() -> None:
        while not done.wait(_QUIET_SECONDS):
            line = f"[{time.monotonic() - began:.0f} s] {printable(latest[0])}"
            print(
                f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K",
                end="",
                file=sys.stderr,
                flush=True,
            )
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=refresh)
    thread.start()
    try:
        yield lambda text: latest.__setitem__(0, text)
    finally:
        done.set()
        thread.join()
