"""The spec's `require` lines: trains wait for connections, and the rest may break."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from checker.delays.legs import HAIR
from checker.delays.orders import NEVER
from checker.delays.stages import DEPARTURE, Part, Restriction, Waypoint
from checker.railway.motion.kinematics import Array
from checker.witness.conditions import event_time, satisfied
from checker.witness.motion import TOLERANCE
from checker.witness.result import Result
from dsl.model import And, Comparison, Condition, Event, Not, Or, Spec, Via

Truth = NDArray[np.bool_] | np.bool_
"""For each run, or for all alike."""

_OPPOSITE = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


class Wait(NamedTuple):
    """A departure comes at least `seconds` after another train's event."""

    departure: Event
    after: Event
    seconds: float


def connections(condition: Condition, negated: bool = False) -> Iterator[Wait]:
    """Those that must hold whatever the rest of the condition says."""
    match condition:
        case Not(operand):
            yield from connections(operand, not negated)
        case And(operands) if not negated:
            yield from (found for operand in operands for found in connections(operand))
        case Or(operands) if negated:
            yield from (found for operand in operands for found in connections(operand, True))
        case Comparison(Event() as left, written, Event() as right, offset):
            relation = _OPPOSITE[written] if negated else written
            margin = TOLERANCE if relation in ("<", ">") else 0.0
            if left.train == right.train:
                return
            if left.kind == "depart" and relation in (">", ">=", "=="):
                yield Wait(left, right, margin + offset)
            if right.kind == "depart" and relation in ("<", "<=", "=="):
                yield Wait(right, left, margin - offset)


class Requirements:
    def __init__(self, spec: Spec, result: Result, trains: Mapping[str, list[Part]]) -> None:
        self._spec, self._result, self._trains = spec, result, trains
        events = (event for own in spec.requirements for event in _compared(own.condition))
        found = {event: self._mark(event) for event in dict.fromkeys(events)}
        self.marks = {event: mark for event, mark in found.items() if mark}
        """Of the events that happen. Routes and stops stay, so they do in every run."""

    def signal(self) -> None:
        """Hold each departure back until its connections are made."""
        for requirement in self._spec.requirements:
            for departure, after, seconds in connections(requirement.condition):
                if departure in self.marks and after in self.marks:
                    stage = self.marks[departure].stage
                    place = stage.road.start if stage.road else 0.0
                    stage.signals.append(
                        Restriction(place, stage.depart, self.marks[after], seconds)
                    )

    def broken(self, times: Callable[[Waypoint], Array], runs: int) -> list[int]:
        """For each requirement, in how many runs."""
        requirements = self._spec.requirements
        kept = (self._holds(own.condition, times, TOLERANCE + 10 * HAIR) for own in requirements)
        return [runs - int(np.broadcast_to(own, runs).sum()) for own in kept]

    def _mark(self, event: Event) -> Waypoint | None:
        if (planned := event_time(self._spec, self._result, event)) is None:
            return None
        parts = self._trains[event.train]
        first, last = parts[0], parts[-1]
        match event.kind:
            case "enter":
                return Waypoint(first.opening or first.legs[0], DEPARTURE)
            case "exit":
                return (last.closing or last.legs[-1]).end
            case "pass":
                part, place = next(_passes(parts, event.place))
                return part.passing(place, planned)
        calls = [call for part in parts for call in part.calls if not call.halt.extra]
        stop = first.plan.train.stop_at(event.place, event.kind)
        assert stop is not None
        call = calls[stop]
        return call.before.end if event.kind == "arrive" else Waypoint(call.after, DEPARTURE)

    def _holds(
        self, condition: Condition, times: Callable[[Waypoint], Array], tolerance: float
    ) -> Truth:
        """A positive tolerance gives the condition the benefit of the doubt, as in `replay`."""
        match condition:
            case Not(operand):
                return ~self._holds(operand, times, -tolerance)
            case And(operands):
                every: Truth = np.True_
                for operand in operands:
                    every = every & self._holds(operand, times, tolerance)
                return every
            case Or(operands):
                some: Truth = np.False_
                for operand in operands:
                    some = some | self._holds(operand, times, tolerance)
                return some
            case Via():
                return np.bool_(satisfied(self._spec, self._result, condition))
            case Comparison():
                return self._compares(condition, times, tolerance)

    def _compares(
        self, comparison: Comparison, times: Callable[[Waypoint], Array], tolerance: float
    ) -> Truth:
        if any(event not in self.marks for event in _compared(comparison)):
            return np.False_
        left, right = (
            times(self.marks[event]) if event else np.zeros(1)
            for event in (comparison.left, comparison.right)
        )
        happens = np.maximum(left, right) < NEVER / 2  # A stranded train never gets there.
        lead = left - right - comparison.offset
        match comparison.op:
            case "<" | "<=":
                return happens & (lead <= tolerance)
            case ">" | ">=":
                return happens & (-lead <= tolerance)
            case "==":
                return happens & (np.abs(lead) <= tolerance)
            case "!=":
                return happens & (np.abs(lead) > -tolerance)


def _compared(condition: Condition) -> Iterator[Event]:
    match condition:
        case Not(operand):
            yield from _compared(operand)
        case And(operands) | Or(operands):
            yield from (event for operand in operands for event in _compared(operand))
        case Comparison(left, _, right):
            yield from (event for event in (left, right) if event)


def _passes(parts: list[Part], vertex: str | None) -> Iterator[tuple[Part, float]]:
    """Each time that the front goes beyond a vertex, with the place."""
    for part in parts:
        plan = part.plan
        for passed, place in zip(plan.journey.route, plan.route.offsets):
            behind_start = plan.starts and place < part.rests[0] - TOLERANCE
            beyond_end = plan.ends and place >= plan.covered[1] - TOLERANCE
            if passed == vertex and not behind_start and not beyond_end:
                yield part, place
