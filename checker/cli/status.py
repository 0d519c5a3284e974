"""The exit statuses, and how to tell a failing machine from a bug."""

from __future__ import annotations

import errno
import importlib
import io
import mmap
import os
import sys
from contextlib import redirect_stdout

from checker.witness.result import Result
from dsl.errors import MachineError
from dsl.files import cause_of

DONE, NO, BAD_INPUT, UNKNOWN, BUG = 0, 1, 2, 3, 70
_BEST_TO_WORST = (DONE, UNKNOWN, NO, BAD_INPUT)
_EXHAUSTED = (errno.EAGAIN, errno.EIO, errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOSPC)
_OUT_OF_MEMORY = ("failed to map segment", "allocate memory", "bad_alloc", "can't allocate")
"""How the loader and compiled libraries put it."""
_LIBRARY_BYTES = 128 * 2**20
"""The address space that the compiled libraries take."""


def status_of(result: Result) -> int:
    statuses = {assertion.status for assertion in result.assertions}
    if result.verdict == "infeasible" or "violated" in statuses:
        return NO
    return UNKNOWN if result.verdict == "unknown" or "unknown" in statuses else DONE


def worst(*statuses: int) -> int:
    return max(statuses, key=_BEST_TO_WORST.index)


def load_libraries() -> None:
    """Those that the search needs. Left to themselves, some exit with status 1 when they fail."""
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # It is not used, but reserves memory.
        mmap.mmap(-1, _LIBRARY_BYTES).close()
    for name in ("numpy", "highspy", "pysmt.environment"):
        try:
            with redirect_stdout(io.StringIO()):
                importlib.import_module(name)
        except Exception as error:
            cause = machine_fault(error) or error
            raise MachineError(f"the library {name} cannot be loaded: {cause}") from None


def machine_fault(error: BaseException | None) -> str | None:
    """What the machine lacks, if that is what lies behind an exception."""
    while error:
        if isinstance(error, MachineError):
            return str(error)
        if isinstance(error, MemoryError) or any(words in str(error) for words in _OUT_OF_MEMORY):
            return "out of memory"
        if isinstance(error, RuntimeError) and "start new thread" in str(error):
            return "no further thread can be started: out of memory, or too many processes"
        if isinstance(error, OSError) and error.errno in _EXHAUSTED:
            return cause_of(error)
        error = error.__cause__ or error.__context__
    return None
