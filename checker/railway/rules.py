"""Conditions without negation, and the precedences on which their truth rests."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from typing import TypeAlias

from checker.railway.blocking.handover import Precedence
from checker.railway.course import Course
from checker.railway.trip import Moment
from dsl.model import And, Comparison, Condition, Event, Not, Or, Train, Via, trains_in


@dataclass(frozen=True)
class Happens:
    event: Event
    truth: bool


@dataclass(frozen=True)
class Takes:
    """The route has the vertex, even if the front does not go beyond it."""

    train: str
    vertex: str
    truth: bool


@dataclass(frozen=True)
class Before:
    """Both events happen, `then` at least `gap` after `first`. None stands for 00:00."""

    first: Event | None
    then: Event | None
    gap: float
    strict: bool


@dataclass(frozen=True)
class Several:
    every: bool
    """All parts hold, or else at least one."""
    parts: tuple[Rule, ...]


Rule: TypeAlias = Happens | Takes | Before | Several
ALWAYS, NEVER = And(()), Or(())
_OPPOSITE = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


def regardless_of(trains: Set[str], condition: Condition, hoped: bool = True) -> Condition:
    """What a condition asks even if all that it says about some trains goes as `hoped`."""
    if not trains & trains_in(condition):
        return condition
    match condition:
        case Not(operand):
            rest = regardless_of(trains, operand, not hoped)
            return NEVER if rest == ALWAYS else ALWAYS if rest == NEVER else Not(rest)
        case And(operands) | Or(operands):
            idle, decisive = (ALWAYS, NEVER) if isinstance(condition, And) else (NEVER, ALWAYS)
            parts = [regardless_of(trains, operand, hoped) for operand in operands]
            kept = tuple(part for part in parts if part != idle)
            return decisive if decisive in kept else replace(condition, operands=kept)
    return ALWAYS if hoped else NEVER


def loosened(condition: Condition, seconds: float) -> Condition:
    """With every comparison this much easier to meet, or if that is negative, harder."""
    match condition:
        case Not(operand):
            return Not(loosened(operand, -seconds))
        case And(operands) | Or(operands):
            return replace(condition, operands=tuple(loosened(o, seconds) for o in operands))
        case Comparison(op="=="):
            return loosened(
                And((replace(condition, op="<="), replace(condition, op=">="))), seconds
            )
        case Comparison(op="!="):
            return loosened(Or((replace(condition, op="<"), replace(condition, op=">"))), seconds)
        case Comparison(op=op, offset=offset):
            return replace(condition, offset=offset + (seconds if op[0] == "<" else -seconds))
    return condition


def normal_form(condition: Condition, truth: bool = True) -> Rule:
    match condition:
        case Not(operand):
            return normal_form(operand, not truth)
        case And(operands) | Or(operands):
            parts = tuple(normal_form(operand, truth) for operand in operands)
            return Several(isinstance(condition, And) == truth, parts)
        case Via(train, vertex):
            return Takes(train, vertex, truth)
        case Comparison(left, op, right, offset):
            if truth:
                return _compared(left, op, right, offset)
            absent = (Happens(event, False) for event in (left, right) if event)
            return Several(False, (*absent, _compared(left, _OPPOSITE[op], right, offset)))


def _compared(left: Event | None, op: str, right: Event | None, offset: float) -> Rule:
    strict = op in ("<", ">", "!=")
    earlier, later = Before(left, right, -offset, strict), Before(right, left, offset, strict)
    if op in ("==", "!="):
        return Several(op == "==", (earlier, later))
    return earlier if op[0] == "<" else later


def request_moment(event: Event, train: Train) -> Moment | None:
    """For an event that is no pass."""
    if event.place is None:
        return Moment(train.name, event.kind)
    stop = train.stop_at(event.place, event.kind)
    return None if stop is None else Moment(train.name, event.kind, stop)


def _moment(event: Event, courses: Mapping[str, Course]) -> Moment | None:
    course = courses.get(event.train)
    if course and event.kind == "pass":
        passes = (i for vertex, i in course.vertices if vertex == event.place and course.passes(i))
        return next((Moment(event.train, "pass", i) for i in passes), None)
    return request_moment(event, course.train) if course else None


def grounds(
    rule: Rule, courses: Mapping[str, Course], holds: Callable[[Precedence], bool]
) -> list[Precedence] | None:
    """Precedences that hold now and keep the rule true on these courses; None if it is false."""
    match rule:
        case Happens(event, truth):
            return [] if (_moment(event, courses) is not None) == truth else None
        case Takes(train, vertex, truth):
            course = courses.get(train)
            edges = (course.network.links[link].edge for link in course.links) if course else ()
            return [] if any(vertex in edge for edge in edges) == truth else None
        case Before(first, then, gap, strict):
            if any(event and not _moment(event, courses) for event in (first, then)):
                return None
            early, late = (_moment(event, courses) if event else None for event in (first, then))
            precedence = Precedence(early, late, gap, strict)
            return [precedence] if holds(precedence) else None
        case Several(every, parts):
            met = [g for part in parts if (g := grounds(part, courses, holds)) is not None]
            if every:
                return [p for part in met for p in part] if len(met) == len(parts) else None
            return min(met, key=len, default=None)
