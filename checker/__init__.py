"""railcheck: a model checker for railway timetables and ETCS virtual subsection layouts.

The names below are the public Python API. Everything else may change.
"""

from checker.api import (
    Answer,
    capacity,
    draw,
    layout,
    optimize,
    read_result,
    replay,
    verify,
)
from checker.witness.fault import Fault
from checker.witness.result import Result
from dsl.errors import Diagnostic, InputError, RailcheckError
from dsl.model import Spec
from dsl.reader import lint, load, parse

__all__ = [
    "Answer",
    "Diagnostic",
    "Fault",
    "InputError",
    "RailcheckError",
    "Result",
    "Spec",
    "capacity",
    "draw",
    "layout",
    "lint",
    "load",
    "optimize",
    "parse",
    "read_result",
    "replay",
    "verify",
]
