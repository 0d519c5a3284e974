"""Resolve and check what a stock or a train says about its supervision."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dsl.model import BrakeData, GammaBrakes, LambdaBrakes, SimpleBrakes
from dsl.steps import read_points
from dsl.syntax import Node
from dsl.values import Findings

KINDS = ("supervision", "lambda", "brake_steps", "brake_time")
"""Of the clauses."""
_GAMMA = ("emergency", "service", "dry", "wet", "emergency_time", "service_time")
_LAMBDAS = 30, 250
_TOP_SPEED = 200 / 3.6
_LONGEST = {"passenger": 900, "freight_p": 1500, "freight_g": 1500}


def read_brake_data(
    own: Mapping[str, Node], inherited: Mapping[str, Node], findings: Findings
) -> dict[str, Node]:
    """The clauses that count. A train's own kind of brake data replaces that of its stock."""
    kinds = {_kind(key): node for key, node in reversed([*own.items()])}
    if len(kinds) > 1:
        first, second = sorted(kinds.values(), key=lambda node: node.first.start_pos or 0)[:2]
        message = f"`{first.keyword}` and `{second.keyword}` are two kinds of brake data"
        findings.error("brake", message, second, "keep one")
    kept = {key: node for key, node in inherited.items() if not own or _kind(key) in kinds}
    return kept | dict(own)


def _kind(keyword: str) -> str:
    return "gamma" if keyword in _GAMMA else keyword


def brake_data_of(clauses: Mapping[str, Node], findings: Findings) -> BrakeData | None:
    if simple := clauses.get("supervision"):
        decel = findings.value(simple["value"], "acceleration", positive="a deceleration")
        reaction = simple.find("reaction")
        return SimpleBrakes(decel, findings.value(reaction["value"], "duration") if reaction else 0)
    if clause := clauses.get("lambda"):
        percentage = round(100 * findings.value(clause["value"], "percentage"), 9)
        if percentage < _LAMBDAS[0] or percentage > _LAMBDAS[1]:
            message = "`lambda` runs from {} % to {} %".format(*_LAMBDAS)
            findings.error("range", message, clause["value"])
        position: Any = clause.last.lower()
        return LambdaBrakes(percentage, position)
    if not clauses:
        return None
    for needed in ("emergency", "service"):
        if needed not in clauses:
            given = next(iter(clauses.values()))
            hint = f"add one, such as `{needed} 0.8 m/s2`"
            findings.error("incomplete", f"`{given.keyword}` needs `{needed}`", given, hint)
            return None
    values: dict[str, Any] = {
        key: findings.value(node["value"], "duration")
        if node.kind == "brake_time"
        else read_points(node, findings)
        for key, node in clauses.items()
    }
    return GammaBrakes(**values)


def fitted(
    data: BrakeData | None,
    values: Mapping[str, float],
    clauses: Mapping[str, Node],
    findings: Findings,
) -> BrakeData | None:
    """With the rotating mass of a whole train or stock, which must be within the lambda model."""
    if isinstance(data, LambdaBrakes):
        hint = "for other trains, give `emergency` and `service`"
        if values.get("speed", 0) > _TOP_SPEED + 1e-9:
            findings.error("range", "`lambda` holds only up to 200 km/h", clauses["speed"], hint)
        if values.get("length", 0) > (longest := _LONGEST[data.position]):
            message = f"`lambda` with `{data.position}` holds only up to {longest} m"
            findings.error("range", message, clauses["length"], hint)
    if isinstance(data, LambdaBrakes | GammaBrakes):
        return replace(data, rotating=values.get("rotating"))
    return data
