"""The kernel as machine code, by numba. It is compiled once, and kept in the user's cache folder.

Compiling takes some seconds, so a process of its own does it, while the search goes on in Python.
"""

from __future__ import annotations

import atexit
import contextlib
import hashlib
import inspect
import mmap
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, get_args, get_type_hints

import numpy as np

from checker.schedule import model, tuning
from checker.schedule.kernel import chance, costs, heap, insertion, moves, records, search, table
from checker.schedule.kernel.records import Memory, Tables
from checker.schedule.tuning import Tuning
from checker.solvers.child import Child, python

Kernel: TypeAlias = Callable[[Tables, Memory, int, int, Tuning], int]
_Rows = TypeVar("_Rows", Tables, Memory)

_MODULES = chance, heap, costs, table, insertion, moves, search
_CALLED = (
    insertion.find_path,
    moves.book_until_blocked,
    moves.undo,
    moves.take_out,
    table.book,
    table.draft,
)
"""All other functions are inlined, which saves passing every table to them."""
_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}
_lock = threading.Lock()


def kernel() -> Kernel | None:
    """None until it has been compiled. The first call sets that off."""
    with _lock:
        if is_ready():
            return _load(_folder())
        _start_compiling()
        return None


def is_ready() -> bool:
    return (_folder() / "ready").exists()


@cache
def _folder() -> Path:
    modules = (*_MODULES, records, model, tuning, sys.modules[__name__])
    source = b"".join(Path(inspect.getfile(module)).read_bytes() for module in modules)
    # Numba takes its cache for stale when a file is written again, as by an installation.
    where = __file__, os.stat(inspect.getfile(search)).st_mtime, sys.version, platform.node()
    with contextlib.suppress(metadata.PackageNotFoundError):
        source += repr((where, metadata.version("numba"))).encode()
    with contextlib.suppress(OSError, RuntimeError):
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = home / "railcheck" / hashlib.sha256(source).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="railcheck-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _start_compiling() -> None:
    """If that fails, the search is only slower."""
    with contextlib.suppress(OSError):
        child = Child(python(__name__, str(_folder())), errors=subprocess.DEVNULL)
        threading.Thread(target=child.finish, daemon=True).start()
        atexit.register(child.kill)


@cache
def _load(folder: Path) -> Kernel:
    numba: Any = __import__("numba.extending")
    options = {"_nrt": False, "error_model": "numpy"}
    for module in _MODULES:
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                inlined = function not in _CALLED
                numba.extending.register_jitable(forceinline=inlined, **options)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled: Kernel = numba.njit(cache=True, nogil=True, **options)(search.perform)
    finally:
        numba.config.CACHE_DIR = usual
    empty = Tables(*[[]] * len(Tables._fields)), Memory(*[[]] * len(Memory._fields))
    sizes = dict.fromkeys(Memory._fields, 1)
    compiled(as_arrays(empty[0], {}), as_arrays(empty[1], sizes), search.LOAD, 0, Tuning())
    return compiled


@cache
def _dtype(record: type) -> np.dtype[Any]:
    if record in _TYPES:
        return np.dtype(_TYPES[record])
    columns = [(name, _TYPES[kind]) for name, kind in get_type_hints(record).items()]
    return np.dtype(columns, align=True)


def records_of(tables: type) -> dict[str, type]:
    """The type of the rows of each table."""
    return {name: get_args(kind)[0] for name, kind in get_type_hints(tables).items()}


def _blank(rows: int, dtype: Any) -> Any:
    """Zeros that take memory only once they are used. Most searches use few of their labels."""
    if (size := rows * np.dtype(dtype).itemsize) < 1 << 20:
        return np.zeros(rows, dtype)
    return np.frombuffer(mmap.mmap(-1, size), dtype)


def as_arrays(tables: _Rows, sizes: dict[str, int]) -> _Rows:
    """A table that has a size is a dictionary of those rows that have been used."""
    arrays: list[Any] = []
    for (name, record), rows in zip(records_of(type(tables)).items(), list[Any](tables)):
        array = _blank(sizes[name], _dtype(record)) if sizes else np.array(rows, _dtype(record))
        if sizes and rows:
            values = list(rows.values())
            if is_dataclass(record):
                values = list(map(attrgetter(*(field.name for field in fields(record))), values))
            array[list(rows)] = np.array(values, _dtype(record))
        arrays.append(array)
    return type(tables)(*arrays)


if __name__ == "__main__":
    _load(Path(sys.argv[1]))
    Path(sys.argv[1], "ready").touch()
