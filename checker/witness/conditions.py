"""Whether a witness meets the condition of a `require` or `assert` line."""

from checker.witness.fault import instant
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.result import Result
from checker.witness.route import Route
from dsl.model import And, Comparison, Condition, Event, Not, Or, Spec, Via

SAME_TIME = 1e-6


def event_time(spec: Spec, result: Result, event: Event) -> float | None:
    """When an event happens in a witness; None if it does not."""
    journey = result.trains.get(event.train)
    if journey is None:
        return None
    match event.kind:
        case "enter":
            return journey.run[0][0]
        case "exit":
            return journey.run[-1][0]
        case "arrive" | "depart":
            halts = (h for h in journey.stops if h.station == event.place and not h.extra)
            return next((h.arrive if event.kind == "arrive" else h.depart for h in halts), None)
        case "pass":
            if event.place not in journey.route:
                return None
            position = Route(spec, journey.route).offsets[journey.route.index(event.place)]
            return _goes_beyond(Motion(spec.trains[event.train], journey.run), position)


def told(event: Event, time: float | None) -> str:
    return f"{event} does not happen" if time is None else f"{event} is {instant(time)}"


def satisfied(spec: Spec, result: Result, condition: Condition, tolerance: float = 0.0) -> bool:
    """A positive tolerance, in seconds, gives the condition the benefit of the doubt."""
    match condition:
        case Not(operand):
            return not satisfied(spec, result, operand, -tolerance)
        case And(operands):
            return all(satisfied(spec, result, operand, tolerance) for operand in operands)
        case Or(operands):
            return any(satisfied(spec, result, operand, tolerance) for operand in operands)
        case Via(train, vertex):
            return train in result.trains and vertex in result.trains[train].route
        case Comparison():
            return _compares(spec, result, condition, tolerance)


def _compares(spec: Spec, result: Result, comparison: Comparison, tolerance: float) -> bool:
    left, right = (
        event_time(spec, result, event) if event else 0.0
        for event in (comparison.left, comparison.right)
    )
    if left is None or right is None:
        return False
    lead = left - right - comparison.offset
    return {
        "<": lead < tolerance - SAME_TIME,
        "<=": lead <= tolerance + SAME_TIME,
        "==": abs(lead) <= tolerance + SAME_TIME,
        "!=": abs(lead) > SAME_TIME - tolerance,
        ">=": -lead <= tolerance + SAME_TIME,
        ">": -lead < tolerance - SAME_TIME,
    }[comparison.op]


def _goes_beyond(motion: Motion, position: float) -> float:
    """The instant of crossing, or of moving off for a train that stands at the position."""
    reached, left = (motion.front_passes(position + side) for side in (-TOLERANCE, TOLERANCE))
    resting = [
        time for time, _, speed in motion.points_between(reached, left) if speed <= TOLERANCE
    ]
    return resting[-1] if resting else motion.front_passes(position)
