"""The tasks as functions. Solvers and Graphviz are loaded only when a call needs them."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from checker.solvers.clock import Clock
from checker.witness.document import read_result, to_json
from checker.witness.fault import Fault
from checker.witness.replay import replay
from checker.witness.result import Result
from dsl.files import PathLike, refuse, write_atomically
from dsl.model import Spec
from dsl.printer import with_borders
from dsl.words import listed

__all__ = ["read_result", "replay"]

Progress: TypeAlias = Callable[[str], None] | None

FORMATS = ("svg", "png", "pdf", "dot", "html")
OBJECTIVES = ("travel", "longest", "delay")


@dataclass(frozen=True, repr=False)
class Answer(Result):
    """A result that knows its spec. In Jupyter it shows its diagram."""

    spec: Spec = field(kw_only=True, compare=False)

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return to_json(self)

    def write_spec(self, path: PathLike) -> None:
        """Write the spec's own text with the added borders."""
        borders = (((border.start, border.end), border.at) for border in self.added_vss)
        write_atomically(path, with_borders(self.spec, borders, path))

    def __repr__(self) -> str:
        from checker.render.text import headline

        return f"<{self.task}: {headline(self)}>"

    def _repr_svg_(self) -> str:
        svg = _picture(self.spec, self, "svg").decode()
        return svg[svg.index("<svg") :]


def verify(
    spec: Spec, *, moving_block: bool = False, timeout: float = 60.0, progress: Progress = None
) -> Answer:
    """Can all trains meet their requests, and do the assertions hold?"""
    clock = Clock(timeout, progress)
    from checker.tasks.verify import verify

    return _run(spec, clock, lambda: verify(spec, clock, moving_block))


def layout(spec: Spec, *, timeout: float = 60.0, progress: Progress = None) -> Answer:
    """The fewest added VSS borders with which they can."""
    clock = Clock(timeout, progress)
    from checker.tasks.layout import layout

    return _run(spec, clock, lambda: layout(spec, clock))


def optimize(
    spec: Spec,
    *,
    max_vss: int = 0,
    objective: Literal["travel", "longest", "delay"] = "travel",
    moving_block: bool = False,
    sweep: bool = False,
    timeout: float = 60.0,
    progress: Progress = None,
) -> Answer:
    """The best schedule with at most `max_vss` added borders."""
    clock = Clock(timeout, progress)
    from checker.tasks.optimize import optimize

    _check_borders(max_vss)
    if objective not in OBJECTIVES:
        refuse("objective", f"must be {listed(OBJECTIVES, 'or')}", "argument")
    return _run(spec, clock, lambda: optimize(spec, clock, max_vss, objective, moving_block, sweep))


def capacity(
    spec: Spec,
    *,
    max_vss: int = 0,
    moving_block: bool = False,
    sweep: bool = False,
    timeout: float = 60.0,
    progress: Progress = None,
) -> Answer:
    """The most optional trains that fit with at most `max_vss` added borders."""
    clock = Clock(timeout, progress)
    from checker.tasks.capacity import capacity

    _check_borders(max_vss)
    return _run(spec, clock, lambda: capacity(spec, clock, max_vss, moving_block, sweep))


def _check_borders(max_vss: int) -> None:
    if max_vss < 0 or max_vss % 1:
        refuse("max_vss", "must be a whole number, zero or more", "argument")


def _run(spec: Spec, clock: Clock, task: Callable[[], Result]) -> Answer:
    """The task has a thread of its own, so that Ctrl-C can end it as a time-out does."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(task)
        try:
            while not future.done():
                try:
                    wait([future], timeout=0.5)
                except KeyboardInterrupt:
                    clock.stop()
        finally:
            clock.stop()
    return Answer(**vars(future.result()), spec=spec)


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
    write_atomically(to, _picture(spec, result, format_of(to), plan, faults))


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix[1:].lower()
    if suffix not in FORMATS:
        refuse(os.fspath(path), f"must end in {listed((f'.{f}' for f in FORMATS), 'or')}", "format")
    return suffix


def _picture(
    spec: Spec, result: Result | None, format: str, plan: bool = False, faults: Sequence[Fault] = ()
) -> bytes:
    from checker.render.dot import rendered, to_dot
    from checker.render.figures import Figures
    from checker.render.report import report

    figures = Figures.of(spec, result, faults)
    if format == "html":
        return report(figures).encode()
    scene = figures.scene(plan)
    return to_dot(scene).encode() if format == "dot" else rendered(scene, format)
