"""A result as a JSON document, and back."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, cast, get_args

from checker.witness.result import (
    AddedVss,
    Assertion,
    Clash,
    Conflict,
    Demand,
    DemandKind,
    Goal,
    Halt,
    Journey,
    Objective,
    Repair,
    Result,
    SweepRow,
    Verdict,
    Widening,
)
from dsl.files import Field, PathLike, read_json
from dsl.model import MOST_REVERSALS, Span

FORMAT = 1
"""A result has the oldest format that can hold it."""
_NEWEST = 2


def to_json(result: Result) -> dict[str, Any]:
    optional = {
        "objective": result.objective and asdict(result.objective),
        "conflict": result.conflict and _conflict_json(result.conflict),
        "assertions": [
            {"name": a.name, "status": a.status}
            | ({"counterexample": to_json(a.counterexample)} if a.counterexample else {})
            for a in result.assertions
        ],
        "left_out": list(result.left_out),
        "notes": list(result.notes),
        "sweep": [
            {
                "max_vss": row.max_vss,
                "moving_block": row.max_vss is None,
                "verdict": row.verdict,
                "objective": row.objective and asdict(row.objective),
                "added_vss": list(map(_border_json, row.added_vss)),
            }
            for row in result.sweep
        ],
    }
    newer = any(j.then or any(halt.extra for halt in j.stops) for j in result.trains.values())
    newer |= bool(result.objective and result.objective.name in ("period", "buffer"))
    return {
        "format": _NEWEST if newer else FORMAT,
        "task": result.task,
        "verdict": result.verdict,
        "moving_block": result.moving_block,
        "added_vss": list(map(_border_json, result.added_vss)),
        **{key: value for key, value in optional.items() if value},
        "trains": {name: _journey_json(journey) for name, journey in result.trains.items()},
    }


def _border_json(border: AddedVss) -> dict[str, Any]:
    place = {"from": border.start, "to": border.end, "at": border.at}
    reason = {
        "needed_by": list(border.needed_by),
        "seconds_missing": border.seconds_missing,
        "periods_later": border.periods_later,
    }
    return place | {key: value for key, value in reason.items() if value}


def _journey_json(journey: Journey) -> dict[str, Any]:
    run, stops = list(map(list, journey.run)), list(map(_halt_json, journey.stops))
    then = {"then": _journey_json(journey.then)} if journey.then else {}
    return {"route": list(journey.route), "run": run, "stops": stops, **then}


def _halt_json(halt: Halt) -> dict[str, Any]:
    times = {"station": halt.station, "arrive": halt.arrive, "depart": halt.depart}
    return times | ({"extra": True} if halt.extra else {})


def _conflict_json(conflict: Conflict) -> dict[str, Any]:
    clash, repair = conflict.clash, conflict.repair
    return {
        "trains": list(conflict.trains),
        "minimal": conflict.minimal,
        "reasons": list(conflict.reasons),
        "demands": [asdict(demand) for demand in conflict.demands],
        "clash": clash and asdict(clash) | {"tracks": list(map(list, clash.tracks))},
        "wishes": {name: _journey_json(journey) for name, journey in conflict.wishes.items()},
        "repair": repair
        and {
            "text": repair.text,
            "widenings": list(map(asdict, repair.widenings)),
            "witness": to_json(repair.witness),
        },
        "hint": conflict.hint,
    }


def read_result(path: PathLike) -> Result:
    """Read a stored result. Raises `InputError`, which names the broken field."""
    return _result(read_json(path))


def _result(field: Field) -> Result:
    if (found := field["format"].number()) not in (FORMAT, _NEWEST):
        field["format"].refuse(f"is {found:g}, but this release reads {FORMAT} and {_NEWEST}")
    verdict = _verdict(field)
    if verdict == "feasible" and not field["trains"]:
        field["trains"].refuse("is missing")
    return Result(
        task=_text(field["task"]) or "verify",
        verdict=verdict,
        moving_block=field["moving_block"].flag(False),
        added_vss=_borders(field),
        trains=_journeys(field["trains"]),
        objective=_objective(field["objective"]),
        conflict=_conflict(field["conflict"]) if field["conflict"] else None,
        assertions=tuple(
            Assertion(
                a["name"].text(),
                _choice(a["status"], "holds", "violated", "unknown"),
                _result(a["counterexample"]) if a["counterexample"] else None,
            )
            for a in field["assertions"].items()
        ),
        left_out=_texts(field["left_out"]),
        notes=_texts(field["notes"]),
        sweep=tuple(
            SweepRow(_count(r["max_vss"]), _verdict(r), _objective(r["objective"]), _borders(r))
            for r in field["sweep"].items()
        ),
    )


def _choice(field: Field, *allowed: str) -> Any:
    return field.choice(*allowed)


def _verdict(field: Field) -> Verdict:
    return cast(Verdict, field["verdict"].choice(*get_args(Verdict)))


def _text(field: Field) -> str | None:
    return field.text() if field else None


def _texts(field: Field) -> tuple[str, ...]:
    return tuple(item.text() for item in field.items())


def _number(field: Field) -> float | None:
    return field.number() if field else None


def _count(field: Field) -> int | None:
    return int(field.number()) if field else None


def _borders(field: Field) -> tuple[AddedVss, ...]:
    return tuple(
        AddedVss(
            b["from"].text(),
            b["to"].text(),
            b["at"].number(),
            _texts(b["needed_by"]),
            _number(b["seconds_missing"]) or 0.0,
            _count(b["periods_later"]) or 0,
        )
        for b in field["added_vss"].items()
    )


def _journeys(field: Field) -> dict[str, Journey]:
    return {name: _journey(journey) for name, journey in field.entries().items()}


def _journey(field: Field, reversals: int = 0) -> Journey:
    if reversals > MOST_REVERSALS:
        field.refuse(f"is more than {MOST_REVERSALS} reversals deep")
    return Journey(
        _texts(field["route"]),
        tuple((t, x, v) for t, x, v in (point.numbers(3) for point in field["run"].items())),
        tuple(map(_halt, field["stops"].items())),
        _journey(field["then"], reversals + 1) if field["then"] else None,
    )


def _halt(field: Field) -> Halt:
    times = field["arrive"].number(), field["depart"].number()
    return Halt(field["station"].text(), *times, field["extra"].flag(False))


def _objective(field: Field) -> Objective | None:
    if not field:
        return None
    name = _choice(field["name"], *get_args(Goal))
    read = _count if name in ("vss", "optional_trains") else _number
    bound = read(field["bound"]) or 0
    return Objective(name, read(field["value"]), bound, field["optimal"].flag(False))


def _conflict(field: Field) -> Conflict:
    clash, repair = field["clash"], field["repair"]
    return Conflict(
        _texts(field["trains"]),
        field["minimal"].flag(False),
        _texts(field["reasons"]),
        tuple(map(_demand, field["demands"].items())),
        Clash(
            tuple((a.text(), b.text()) for a, b in (t.items(2) for t in clash["tracks"].items())),
            clash["start"].number(),
            clash["end"].number(),
        )
        if clash
        else None,
        _journeys(field["wishes"]),
        Repair(
            repair["text"].text(),
            tuple(map(_widening, repair["widenings"].items())),
            _result(repair["witness"]),
        )
        if repair
        else None,
        _text(field["hint"]),
    )


def _demand(field: Field) -> Demand:
    span = field["span"]
    line, column, length = (_count(span[key]) or 1 for key in ("line", "column", "length"))
    return Demand(
        _choice(field["kind"], *get_args(DemandKind)),
        field["text"].text(),
        _text(field["train"]),
        _text(field["place"]),
        _number(field["earliest"]),
        _number(field["latest"]),
        Span(span["file"].text(), line, column, length, span["text"].text()) if span else None,
    )


def _widening(field: Field) -> Widening:
    kind = _choice(field["kind"], "enter", "exit", "arrive", "depart")
    return Widening(field["train"].text(), kind, _count(field["stop"]), field["seconds"].number())
