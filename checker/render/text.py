"""A result in sentences and tables, for the terminal and for the report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from checker.render.timetable import COLUMNS, in_words
from checker.witness.conditions import event_time, told
from checker.witness.replay import traceable
from checker.witness.result import AddedVss, Assertion, Objective, Result
from checker.witness.route import track_name
from dsl.model import Property, Spec, events_in
from dsl.words import counted, listed, number, periods_on

MEASURES = {
    "travel": "total travel time",
    "longest": "longest travel time",
    "delay": "total delay",
    "period": "period",
    "buffer": "buffer",
    "optional_trains": "optional trains",
}
_NO_VERDICT = {"conflicts": "the trains as requested", "occupancy": "compressed"}
_HALF_DIGIT = 0.04999
"""Seconds. Added or taken off, it rounds a time up or down to a tenth."""


class Table(NamedTuple):
    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


def headline(result: Result) -> str:
    if result.task in _NO_VERDICT:
        return _NO_VERDICT[result.task]
    verdict = result.verdict + " under moving block" * result.moving_block
    found = result.objective and outcome(result.objective)
    broken = sum(assertion.status == "violated" for assertion in result.assertions)
    undecided = sum(assertion.status == "unknown" for assertion in result.assertions)
    if result.verdict == "feasible" and (broken or undecided):
        found = (
            f"{counted(broken or undecided, 'assertion')} {'violated' if broken else 'undecided'}"
        )
    return f"{verdict}: {found}" if found else verdict


def outcome(objective: Objective) -> str:
    value, bound = objective.value, objective.bound
    if objective.name == "vss":
        found = counted(value or 0, "border")
        limit = f"at least {bound:.0f} {'is' if bound == 1 else 'are'} needed"
    elif objective.name == "optional_trains":
        found, limit = counted(value or 0, "optional train"), f"at most {bound:.0f} can fit"
    elif objective.name == "buffer":
        found = f"buffer {number((value or 0) - _HALF_DIGIT, 1)} s"
        limit = f"no schedule has more than {number(bound + _HALF_DIGIT, 1)} s"
    else:
        up = _HALF_DIGIT * (objective.name == "period")
        found = f"{MEASURES[objective.name]} {number((value or 0) + up, 1)} s"
        limit = f"no schedule has less than {number(bound - _HALF_DIGIT, 1)} s"
    if value is None:
        return f"no layout found; {limit}"
    return f"{found}, optimal" if objective.optimal else f"{found}; {limit}"


def sentences(spec: Spec, result: Result) -> Iterator[str]:
    if conflict := result.conflict:
        yield from conflict.reasons
        if not conflict.minimal:
            yield "Fewer trains may be enough for this conflict: that was not settled in time."
        if conflict.repair:
            yield conflict.repair.text
        if conflict.hint:
            yield conflict.hint
    yield from result.notes
    running = [n for n in result.trains if n in spec.trains and spec.trains[n].optional]
    if running:
        yield f"Optional trains that run: {_roll(running)}."
    if result.left_out:
        yield f"Optional trains left out: {_roll(result.left_out)}."


def _roll(names: Sequence[str]) -> str:
    """A list, with three or more neighbours in a series given as a range."""

    def series(item: tuple[int, str]) -> object:
        stem, _, count = item[1].rpartition("_")
        return (stem, int(count) - item[0]) if count.isdecimal() and len(count) < 9 else item

    runs = ([name for _, name in run] for _, run in groupby(enumerate(names), series))
    return listed(part for run in runs for part in ([f"{run[0]} to {run[-1]}"] if run[2:] else run))


def timetable(spec: Spec, result: Result, passes: bool = True) -> Table:
    return Table("Timetable", COLUMNS, list(in_words(spec, result, passes)))


def tables(spec: Spec, result: Result, passes: bool = False) -> list[Table]:
    demands = result.conflict.demands if result.conflict else ()
    found = [
        Table(
            "Requests in the conflict",
            ("line", "request"),
            [(f"{d.span.file}:{d.span.line}" if d.span else "", d.text) for d in demands],
        ),
        Table(
            "Assertions", ("assertion", "status", "counterexample"), list(_assertions(spec, result))
        ),
        Table(
            "Added VSS borders",
            ("track", "position", "why it is needed"),
            [
                (
                    track_name((b.start, b.end)),
                    f"{number(b.at)} m",
                    border_reason(b),
                )
                for b in result.added_vss
            ],
        ),
        Table(
            "Sweep",
            ("borders", "result"),
            [
                (
                    "moving block" if r.max_vss is None else str(r.max_vss),
                    outcome(r.objective) if r.objective else r.verdict,
                )
                for r in result.sweep
            ],
        ),
        timetable(spec, result, passes),
    ]
    return [table for table in found if table.rows]


def claims_of(spec: Spec, result: Result) -> Iterator[tuple[Property, Assertion]]:
    """Paired by name, since a stored result may be older than the order of the spec's."""
    claims = list(spec.assertions)
    for assertion in result.assertions:
        if claim := next((claim for claim in claims if claim.name == assertion.name), None):
            claims.remove(claim)
            yield claim, assertion


def border_reason(border: AddedVss) -> str:
    if len(border.needed_by) != 2:
        return ""
    leader, follower = border.needed_by
    who = f"{periods_on(follower, border.periods_later)} follows {leader}"
    if not border.seconds_missing:
        return who
    seconds = number(border.seconds_missing, 1 if border.seconds_missing >= 0.1 else 3)
    return f"{who}, and would be {seconds} s too close without it"


def _assertions(spec: Spec, result: Result) -> Iterator[tuple[str, ...]]:
    for claim, assertion in claims_of(spec, result):
        run = assertion.counterexample and traceable(spec, assertion.counterexample)
        events = events_in(claim.condition)
        facts = [told(event, event_time(spec, run, event)) for event in events] if run else []
        status = assertion.status if result.verdict == "feasible" else "not checked"
        yield assertion.name, status, ", ".join(facts)
