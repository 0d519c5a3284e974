"""Refuse a result that cannot be used with a spec."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NoReturn

from checker.witness.replay import replay
from checker.witness.result import Result
from checker.witness.route import track_name
from dsl.errors import Diagnostic, InputError
from dsl.model import Spec
from dsl.words import counted


def check_belongs(spec: Spec, result: Result, file: str = "result") -> None:
    """One that names what the spec lacks is of another spec. It need not be valid."""
    if stranger := next(_strangers(spec, result), None):
        _refuse(file, f"is a result of another spec: {spec.file} has no {stranger}")


def check_witness(spec: Spec, result: Result, file: str = "result") -> None:
    check_belongs(spec, result, file)
    if result.verdict != "feasible":
        _refuse(file, f"has no runs, since its verdict is {result.verdict}")
    if faults := replay(spec, result):
        cause = f"is no valid witness for {spec.file}. {faults[0].message}"
        hint = (
            f"it may be of another spec; `railcheck replay` lists {counted(len(faults), 'fault')}"
        )
        _refuse(file, cause, hint)


def _refuse(file: str, cause: str, hint: str | None = None) -> NoReturn:
    raise InputError(Diagnostic("result", cause, file, hint))


def _strangers(spec: Spec, result: Result) -> Iterator[str]:
    conflict = result.conflict
    names = [*result.trains, *(conflict.trains if conflict else ())]
    yield from (f"train {name}" for name in names if name not in spec.trains)
    parts = [part for journey in result.trains.values() for part in journey.parts]
    edges = [(border.start, border.end) for border in result.added_vss]
    edges += (edge for part in parts for edge in pairwise(part.route))
    yield from (f"track {track_name(edge)}" for edge in edges if edge not in spec.track_between)
    stations = (halt.station for part in parts for halt in part.stops)
    yield from (f"station {name}" for name in stations if name not in spec.stations)
