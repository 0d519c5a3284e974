"""Whether a witness meets the condition of a `require` or `assert` line."""

from checker.witness.fault import instant
from checker.witness.motion import TOLERANCE, Motion
from checker.witness.result import Result
from checker.witness.trip import trips_of
from dsl.model import And, Comparison, Condition, Event, Not, Or, Spec, Via

SAME_TIME = 1e-6


def event_time(spec: Spec, result: Result, event: Event) -> float | None:
    """When an event happens in a witness; None if it does not."""
    journey = result.trains.get(event.train)
    if journey is None:
        return None
    trips = trips_of(spec, event.train, journey)
    match event.kind:
        case "enter":
            return trips[0].motion.start
        case "exit":
            return trips[-1].motion.end
        case "arrive" | "depart":
            calls = [halt for trip in trips for halt in trip.halts if not halt.extra]
            stop = trips[0].train.stop_at(event.place, event.kind)
            if stop is None or stop >= len(calls) or calls[stop].station != event.place:
                return None
            return calls[stop].arrive if event.kind == "arrive" else calls[stop].depart
        case "pass":
            passes = (
                _goes_beyond(trip.motion, position)
                for trip in trips
                for vertex, position in zip(trip.journey.route, trip.route.offsets)
                if vertex == event.place
                if not trip.starts or position >= trip.journey.run[0][1] - TOLERANCE
                if not trip.ends or position < trip.covered[1] - TOLERANCE
            )
            return next(passes, None)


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
            trips = trips_of(spec, train, result.trains[train]) if train in result.trains else ()
            return any(trip.journey.route[i] == vertex for trip in trips for i in trip.joints)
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
