"""The tasks as functions. Solvers and Graphviz are loaded only when a call needs them."""

from __future__ import annotations

import contextlib
import datetime
import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from checker.delays.arguments import checked_draws
from checker.delays.outcome import Simulation
from checker.delays.periodic import as_drawn
from checker.render.view import View
from checker.solvers.clock import Clock, Undecided
from checker.solvers.garbage import seldom_collected
from checker.solvers.threads import detached
from checker.witness.belonging import check_belongs, check_witness
from checker.witness.copies import as_solved, shifted
from checker.witness.document import read_result, to_json
from checker.witness.fault import Fault
from checker.witness.replay import replay
from checker.witness.result import Assertion, Result
from checker.witness.sections import Sections
from dsl.errors import InputError, reject
from dsl.files import PathLike, refuse
from dsl.importers.account import Account
from dsl.model import Spec
from dsl.printer import with_borders, with_setting
from dsl.saving import check_outputs, write_atomically
from dsl.words import listed

if TYPE_CHECKING:
    from checker.planning.compression import Occupancy
    from checker.planning.conflicts import Collision

__all__ = ["read_result", "replay"]

Listener: TypeAlias = Callable[[str], None] | None

FORMATS = ("svg", "png", "pdf", "dot", "html")
OBJECTIVES = ("travel", "longest", "delay", "period", "buffer")
_GRACE = 1.0
"""Seconds past its time-out for which a task that has got nowhere is waited for."""


@dataclass(frozen=True, repr=False)
class Answer(Result):
    """A result that knows its spec. In Jupyter it shows its diagram."""

    spec: Spec = field(kw_only=True, compare=False)
    stats: Mapping[str, Any] = field(default_factory=dict, kw_only=True, compare=False)
    """Where the time went, and what found the answer: what `--stats` adds to the document."""
    _asked: tuple[float, str] = field(default=(0, ""), kw_only=True, compare=False)
    """The most added borders and the objective, which a proof must allow for too."""

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return to_json(self)

    def write_spec(self, path: PathLike) -> None:
        """Write the spec's own text with the added borders, and a period or buffer it found."""
        check_outputs([path], self.spec.sources)
        borders = (((border.start, border.end), border.at) for border in self.added_vss)
        spec, found = self.spec, self.objective
        if found and found.name in ("period", "buffer") and found.value is not None:
            spec = replace(spec, text=with_setting(spec, found.name, found.value))
        write_atomically(path, with_borders(spec, borders, path))

    def write_proof(self, path: PathLike, *, timeout: float = 60.0) -> None:
        """Write why it is infeasible as SMT-LIB. Raises `TimeoutError` if that is not found."""
        from checker.solvers.backends import dismiss_idle_solvers
        from checker.tasks.proof import proof

        if not self.conflict:
            refuse(path, f"only `infeasible` has a proof, and the verdict is `{self.verdict}`")
        check_outputs([path], self.spec.sources)
        try:
            text = proof(self.spec, self, *self._asked, _clock(timeout, None, True))
        except Undecided:
            raise TimeoutError(
                "the conflict was not refuted a second time in the time left"
            ) from None
        finally:
            dismiss_idle_solvers()
        write_atomically(path, text)

    def __repr__(self) -> str:
        from checker.render.text import headline

        return f"<{self.task}: {headline(self)}>"

    def _repr_svg_(self) -> str:
        from checker.render.picture import picture

        svg = picture(self.spec, self, "svg", Clock(math.inf), View()).decode()
        return svg[svg.index("<svg") :]


def verify(
    spec: Spec,
    *,
    moving_block: bool = False,
    timeout: float = 60.0,
    progress: Listener = None,
    brief: bool = False,
) -> Answer:
    """Can all trains meet their requests, and do the assertions hold?"""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.verify import verify

    return _run(spec, clock, lambda: verify(spec, clock, moving_block), "verify", moving_block)


def layout(
    spec: Spec, *, timeout: float = 60.0, progress: Listener = None, brief: bool = False
) -> Answer:
    """The fewest added VSS borders with which they can."""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.layout import layout

    return _run(spec, clock, lambda: layout(spec, clock), "layout", False, math.inf)


def optimize(
    spec: Spec,
    *,
    max_vss: int = 0,
    objective: Literal["travel", "longest", "delay", "period", "buffer"] = "travel",
    moving_block: bool = False,
    sweep: bool = False,
    timeout: float = 60.0,
    progress: Listener = None,
    brief: bool = False,
) -> Answer:
    """The best schedule with at most `max_vss` added borders."""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.optimize import optimize

    max_vss = _borders(max_vss)
    if objective not in OBJECTIVES:
        reject("objective", f"must be {listed(OBJECTIVES, 'or')}")
    task = partial(optimize, spec, clock, max_vss, objective, moving_block, sweep)
    return _run(spec, clock, task, "optimize", moving_block, max_vss, objective)


def capacity(
    spec: Spec,
    *,
    max_vss: int = 0,
    moving_block: bool = False,
    sweep: bool = False,
    timeout: float = 60.0,
    progress: Listener = None,
    brief: bool = False,
) -> Answer:
    """The most optional trains that fit with at most `max_vss` added borders."""
    clock = _clock(timeout, progress, brief)
    from checker.tasks.capacity import capacity

    max_vss = _borders(max_vss)
    task = partial(capacity, spec, clock, max_vss, moving_block, sweep)
    return _run(spec, clock, task, "capacity", moving_block, max_vss)


def _clock(timeout: float, progress: Listener, brief: bool) -> Clock:
    with contextlib.suppress(TypeError, OverflowError):
        if not math.isnan(timeout):
            return Clock(float(timeout), progress, brief)
    reject("timeout", "must be a number of seconds")


def _borders(max_vss: int) -> int:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(max_vss) and 0 <= max_vss == int(max_vss):
            return int(max_vss)
    reject("max_vss", "must be a whole number, zero or more")


def _run(
    spec: Spec,
    clock: Clock,
    task: Callable[[], Result],
    name: str,
    moving_block: bool,
    max_vss: float = 0,
    objective: str = "",
) -> Answer:
    """The task has a thread of its own, so that Ctrl-C can end it as a time-out does."""
    from checker.solvers.backends import dismiss_idle_solvers

    future, grace = detached(seldom_collected()(task)), Clock(_GRACE)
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
        dismiss_idle_solvers()
    if not future.done():
        note = f"{clock.ending.capitalize()} before a run was found or all runs were ruled out."
        unchecked = (Assertion(a.name, "unknown") for a in spec.assertions if name == "verify")
        return Answer(
            name,
            "unknown",
            moving_block,
            assertions=(*unchecked,),
            notes=(note,),
            spec=spec,
            stats=_stats(clock),
        )
    answer = Answer(
        **vars(future.result()), spec=spec, stats=_stats(clock), _asked=(max_vss, objective)
    )
    if clock.interrupted and answer.verdict != "unknown":
        note = "The search was interrupted, so this is the best answer so far."
        return replace(answer, notes=(*answer.notes, note))
    return answer


def _stats(clock: Clock) -> dict[str, Any]:
    return clock.statistics.to_json(clock.elapsed) if clock.statistics else {}


def draw(
    spec: Spec,
    result: Result | None = None,
    *,
    to: PathLike,
    plan: bool = False,
    faults: Sequence[Fault] = (),
    speed: str | None = None,
    along: tuple[str, str] | str | None = None,
    station: str | None = None,
    during: tuple[float, float] | str | None = None,
    over: Simulation | None = None,
) -> None:
    """Write a result's diagram, or with `plan` or no result the track plan.

    With the name of a train for `speed`, it is that train's speed against distance. `along` picks
    the line between two places, `station` a platform chart, and `during` a time.

    The suffix of the file picks the format. `faults` from `replay` are marked. The disturbed runs
    of a simulation are laid `over` the graphs.
    """
    from checker.render.picture import picture

    format, view = format_of(to), View.of(spec, plan, speed, along, station, during)
    _check_output(to, spec)
    if result and not faults:
        check_belongs(spec, result)
    if over:
        if result and as_solved(spec, result).period:
            view = view._replace(periodic=(spec, result))
        if result:
            spec, result = as_drawn(spec, result, over.disturbed)
        check_belongs(spec, over.disturbed, "over")
        view = view._replace(disturbed=over.disturbed)
    write_atomically(to, picture(spec, result, format, Clock(math.inf), view, faults))


def timetable(spec: Spec, result: Result, *, to: PathLike | None = None) -> list[dict[str, Any]]:
    """The rows of the working timetable of a valid witness. They also go `to` a CSV file."""
    from checker.render.timetable import rows, write_csv

    if to is not None:
        _check_output(to, spec)
    check_witness(spec, result)
    table = rows(spec, result)
    if to is not None:
        write_csv(to, table)
    return list(map(dict, table))


def conflicts(
    spec: Spec,
    *,
    to: PathLike | None = None,
    along: tuple[str, str] | str | None = None,
    station: str | None = None,
    during: tuple[float, float] | str | None = None,
    progress: Listener = None,
) -> list[Collision]:
    """Every clash of the trains as they are requested, by time. It can draw them `to` a file."""
    from checker.planning.conflicts import find_conflicts

    View.of(spec, along=along, station=station, during=during)
    if to is not None:
        format_of(to)
    found, runs = find_conflicts(spec, Clock(math.inf, progress))
    if to is not None:
        marks = [own.mark for own in found]
        draw(spec, runs, to=to, faults=marks, along=along, station=station, during=during)
    return found


def occupancy(
    spec: Spec,
    result: Result,
    *,
    along: tuple[str, str] | str | None = None,
    during: tuple[float, float] | str | None = None,
    to: PathLike | None = None,
) -> list[Occupancy]:
    """How full a witness makes each line, the busiest first. That one is drawn `to` a file."""
    from checker.planning.lines import occupancies
    from checker.planning.places import Places

    view = View.of(spec, along=along, during=during)
    check_witness(spec, result)
    solved = as_solved(spec, result)
    lines = occupancies(Places(solved, result), view.along, view.during)
    if to is not None:
        runs = {name: shifted(result.trains[name], by) for name, by in lines[0].shifts.items()}
        period = lines[0].seconds if solved.period else None
        pattern = replace(solved, period=period or None, closures=(), buffer=0.0)
        compressed = Result("occupancy", "feasible", result.moving_block, result.added_vss, runs)
        draw(pattern, compressed, to=to, along=along)
    return lines


def compare(
    variants: Mapping[str, tuple[Spec, Result]], *, to: PathLike | None = None
) -> dict[str, dict[str, float | str]]:
    """The figures of some named witnesses. They also go `to` a .csv or .html file."""
    from checker.render.comparison import facts_of, services_of, side_by_side
    from checker.render.report.page import table_page
    from checker.render.timetable import write_rows

    if to is not None and os.path.splitext(to)[1].lower() not in (".csv", ".html"):
        refuse(to, "must end in .csv or .html", "format")
    for name, (spec, result) in variants.items():
        check_witness(spec, result, name)
        if to is not None:
            _check_output(to, spec)
    service, found = services_of([*variants.values()]), {}
    for name, (spec, result) in variants.items():
        rates = {}
        with contextlib.suppress(InputError):  # A lone train has no rate.
            rates = {" to ".join(own.line): own.rate for own in occupancy(spec, result)}
        found[name] = facts_of(spec, result, rates, service)
    table = side_by_side(found)
    if to is not None and os.path.splitext(to)[1].lower() == ".csv":
        write_rows(to, [table.columns, *table.rows])
    elif to is not None:
        write_atomically(to, table_page(table))
    return found


def braking(spec: Spec, stock: str, *, to: PathLike | None = None) -> list[dict[str, Any]]:
    """The supervised distances of a stock or a train on the level. It can draw them `to` a file."""
    from checker.render.braking import BrakingCurves
    from checker.render.picture import drawing

    curves = BrakingCurves(spec, stock)
    if to is not None:
        if (format := format_of(to)) == "html":
            refuse(to, "must end in .svg, .png, .pdf or .dot: braking curves have no report")
        _check_output(to, spec)
        write_atomically(to, drawing(curves.scene(), format, Clock(math.inf)))
    return curves.rows()


def _check_output(path: PathLike, spec: Spec) -> None:
    """A result does not know its file, so no file that holds one is written over."""
    check_outputs([path], spec.sources)
    if not os.path.isfile(path):
        return
    try:
        read_result(path)
    except InputError:
        return
    refuse(path, "holds a result: choose another name")


def simulate(
    spec: Spec,
    result: Result,
    *,
    late: Mapping[str, float | str] | None = None,
    random: float | str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    random_dwell: float | str | None = None,
    progress: Listener = None,
) -> Simulation:
    """Drive a valid witness again, with some trains `late` by so many seconds.

    With a mean for `random`, every train also has an exponential delay, in each of `runs` runs.
    With `random_dwell`, so has every departure from a stop on the way.
    """
    from checker.delays.study import study

    draws = checked_draws(random, runs, seed, random_dwell)
    check_witness(spec, result)
    return study(spec, result, {} if late is None else late, draws, progress)


def import_file(
    format: str,
    source: PathLike,
    *,
    to: PathLike,
    name: str | None = None,
    between: tuple[str, str] | None = None,
    network: PathLike | None = None,
    date: datetime.date | str | None = None,
    stock: PathLike | None = None,
    slack: float | None = None,
    match: Mapping[str, str] | None = None,
    signals: bool = False,
    progress: Listener = None,
) -> Account:
    """Write a spec from another tool's file, as `railcheck import` does. `slack` is in seconds."""
    from dsl.importers.formats import Import

    options = name, between, network, date, stock, slack, match, signals or None
    return Import(source, to, progress or (lambda _: None), *options).run(format)


def info(spec: Spec) -> dict[str, Any]:
    """What is in a spec: the document that `railcheck info --json` prints."""
    sections: dict[int, float] = defaultdict(float)
    for piece in Sections(spec).pieces:
        sections[piece.ttd] += piece.end - piece.start
    neighbours = Counter(vertex for vertex, _ in spec.track_between)
    return {
        "title": spec.title,
        "length": round(sum(track.length for track in spec.tracks), 6),
        "tracks": len(spec.tracks),
        "junctions": sum(count > 2 for count in neighbours.values()),
        "sections": sorted(round(length, 6) for length in sections.values()),
        "borders": [name for name, vertex in spec.vertices.items() if vertex.border],
        "stations": list(spec.stations),
        "trains": len(spec.trains),
    }


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix[1:].lower()
    if suffix not in FORMATS:
        refuse(os.fspath(path), f"must end in {listed((f'.{f}' for f in FORMATS), 'or')}", "format")
    return suffix
