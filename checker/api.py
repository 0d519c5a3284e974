"""The tasks as functions. Solvers and Graphviz are loaded only when a call needs them."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

from checker.solvers.clock import Clock
from checker.solvers.race import detached
from checker.witness.document import read_result, to_json
from checker.witness.fault import Fault
from checker.witness.replay import replay
from checker.witness.result import Assertion, Result
from dsl.files import PathLike, refuse
from dsl.model import Spec
from dsl.printer import with_borders
from dsl.saving import check_outputs, write_atomically
from dsl.words import listed

__all__ = ["read_result", "replay"]

Progress: TypeAlias = Callable[[str], None] | None

FORMATS = ("svg", "png", "pdf", "dot", "html")
OBJECTIVES = ("travel", "longest", "delay")
_GRACE = 1.0
"""Seconds past its time-out for which a task that has got nowhere is waited for."""


@dataclass(frozen=True, repr=False)
class Answer(Result):
    """A result that knows its spec. In Jupyter it shows its diagram."""

    spec: Spec = field(kw_only=True, compare=False)

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return to_json(self)

    def write_spec(self, path: PathLike) -> None:
        """Write the spec's own text with the added borders."""
        check_outputs([path], self.spec.includes)
        borders = (((border.start, border.end), border.at) for border in self.added_vss)
        write_atomically(path, with_borders(self.spec, borders, path))

    def __repr__(self) -> str:
        from checker.render.text import headline

        return f"<{self.task}: {headline(self)}>"

    def _repr_svg_(self) -> str:
        from checker.render.picture import picture

        svg = picture(self.spec, self, "svg", Clock(math.inf)).decode()
        return svg[svg.index("<svg") :]


def verify(
    spec: Spec,
    *,
    moving_block: bool = False,
    timeout: float = 60.0,
    progress: Progress = None,
    brief: bool = False,
) -> Answer:
    """Can all trains meet their requests, and do the assertions hold?"""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.verify import verify

    return _run(spec, clock, lambda: verify(spec, clock, moving_block), "verify", moving_block)


def layout(
    spec: Spec, *, timeout: float = 60.0, progress: Progress = None, brief: bool = False
) -> Answer:
    """The fewest added VSS borders with which they can."""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.layout import layout

    return _run(spec, clock, lambda: layout(spec, clock), "layout", False)


def optimize(
    spec: Spec,
    *,
    max_vss: int = 0,
    objective: Literal["travel", "longest", "delay"] = "travel",
    moving_block: bool = False,
    sweep: bool = False,
    timeout: float = 60.0,
    progress: Progress = None,
    brief: bool = False,
) -> Answer:
    """The best schedule with at most `max_vss` added borders."""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.optimize import optimize

    max_vss = _borders(max_vss)
    if objective not in OBJECTIVES:
        refuse("objective", f"must be {listed(OBJECTIVES, 'or')}", "argument")
    task = partial(optimize, spec, clock, max_vss, objective, moving_block, sweep)
    return _run(spec, clock, task, "optimize", moving_block)


def capacity(
    spec: Spec,
    *,
    max_vss: int = 0,
    moving_block: bool = False,
    sweep: bool = False,
    timeout: float = 60.0,
    progress: Progress = None,
    brief: bool = False,
) -> Answer:
    """The most optional trains that fit with at most `max_vss` added borders."""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.capacity import capacity

    max_vss = _borders(max_vss)
    task = partial(capacity, spec, clock, max_vss, moving_block, sweep)
    return _run(spec, clock, task, "capacity", moving_block)


def _clock(timeout: float, progress: Progress, brief: bool) -> Clock:
    with contextlib.suppress(TypeError, OverflowError):
        if not math.isnan(timeout):
            return Clock(float(timeout), progress, brief)
    refuse("timeout", "must be a number of seconds", "argument")


def _borders(max_vss: int) -> int:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(max_vss) and 0 <= max_vss == int(max_vss):
            return int(max_vss)
    refuse("max_vss", "must be a whole number, zero or more", "argument")


def _run(
    spec: Spec, clock: Clock, task: Callable[[], Result], name: str, moving_block: bool
) -> Answer:
    """The task has a thread of its own, so that Ctrl-C can end it as a time-out does."""
    future, grace = detached(task), Clock(_GRACE)
    try:
        # Laying out a huge network takes long. With nothing reported yet, nothing is lost.
        while not future.done() and (grace.left or clock.latest):
            try:
                wait([future], timeout=0.1)
                grace = Clock(_GRACE) if clock.left else grace
            except KeyboardInterrupt:
                clock.interrupt()
    finally:
        clock.stop()
    if not future.done():
        note = f"{clock.ending.capitalize()} before a run was found or all runs were ruled out."
        unchecked = (Assertion(a.name, "unknown") for a in spec.assertions if name == "verify")
        return Answer(
            name, "unknown", moving_block, assertions=(*unchecked,), notes=(note,), spec=spec
        )
    answer = Answer(**vars(future.result()), spec=spec)
    if clock.interrupted and answer.verdict != "unknown":
        note = "The search was interrupted, so this is the best answer so far."
        return replace(answer, notes=(*answer.notes, note))
    return answer


def draw(
    spec: Spec,
    result: Result | None = None,
    *,
    to: PathLike,
    plan: bool = False,
    faults: Sequence[Fault] = (),
) -> None:
    """Write a result's diagram, or with `plan` or no result the track plan.

    The suffix of the file picks the format. `faults` from `replay` are marked.
    """
    from checker.render.picture import picture

    write_atomically(to, picture(spec, result, format_of(to), Clock(math.inf), plan, faults))


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix[1:].lower()
    if suffix not in FORMATS:
        refuse(os.fspath(path), f"must end in {listed((f'.{f}' for f in FORMATS), 'or')}", "format")
    return suffix
