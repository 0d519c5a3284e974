"""railcheck: a model checker for railway timetables and ETCS virtual subsection layouts.

The names below are the public Python API. Everything else may change.
"""

from checker.api import (
    Answer,
    braking,
    capacity,
    compare,
    conflicts,
    draw,
    import_file,
    info,
    layout,
    occupancy,
    optimize,
    read_result,
    replay,
    simulate,
    timetable,
    verify,
)
from checker.delays.outcome import Simulation
from checker.witness.fault import Fault
from checker.witness.result import Result
from dsl.errors import Diagnostic, InputError, RailcheckError
from dsl.importers.account import Account
from dsl.model import Spec
from dsl.reader import lint, load, parse

__all__ = [
    "Account",
    "Answer",
    "Diagnostic",
    "Fault",
    "InputError",
    "RailcheckError",
    "Result",
    "Simulation",
    "Spec",
    "braking",
    "capacity",
    "compare",
    "conflicts",
    "draw",
    "import_file",
    "info",
    "layout",
    "lint",
    "load",
    "occupancy",
    "optimize",
    "parse",
    "read_result",
    "replay",
    "simulate",
    "timetable",
    "verify",
]
