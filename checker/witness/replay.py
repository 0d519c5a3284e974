"""The exact check of a witness against its spec, at every instant and with no solver."""

import math
from collections.abc import Iterator
from dataclasses import replace

from checker.witness.borders import border_faults
from checker.witness.conditions import event_time, satisfied, told
from checker.witness.copies import as_solved
from checker.witness.fault import Fault
from checker.witness.journeys import journey_faults, untraceable
from checker.witness.motion import TOLERANCE
from checker.witness.pace import pace_faults
from checker.witness.periodic import periodic_faults
from checker.witness.result import Result
from checker.witness.sections import Sections
from checker.witness.separation import headway_faults, separation_faults
from checker.witness.stops import turnround_faults
from checker.witness.trip import trips_of
from dsl.model import Spec, events_in, trains_in
from dsl.words import listed


def replay(spec: Spec, result: Result) -> list[Fault]:
    """The rules that a witness breaks, earliest first. It is valid if there are none."""
    if result.verdict != "feasible":
        return [Fault("verdict", f"The verdict is {result.verdict}, so there is no witness.")]
    spec = as_solved(spec, result)
    sections, witness = Sections(spec, result.added_vss), traceable(spec, result)
    journeys = {name: trips_of(spec, name, journey) for name, journey in witness.trains.items()}
    trips, passed = [trip for own in journeys.values() for trip in own], set[object]()
    faults = [
        *border_faults(sections, result.added_vss),
        *_roll_call(spec, result),
        *(fault for own in journeys.values() for fault in journey_faults(own)),
        *(fault for trip in trips for fault in pace_faults(trip, passed)),
        *turnround_faults(spec, journeys),
        *requirement_faults(spec, witness),
    ]
    if spec.period:
        faults += periodic_faults(spec, witness)
    else:
        faults += separation_faults(sections, journeys.values(), result.moving_block)
        faults += headway_faults(spec, journeys.values())
    return sorted(faults, key=lambda fault: -math.inf if fault.time is None else fault.time)


def traceable(spec: Spec, result: Result) -> Result:
    """The result with only the journeys that can be followed over the network."""
    trains = {name: run for name, run in result.trains.items() if not untraceable(spec, name, run)}
    return replace(result, trains=trains)


def _roll_call(spec: Spec, result: Result) -> Iterator[Fault]:
    for name in spec.trains:
        if name not in result.trains and name not in spec.optional:
            yield Fault("train", f"{name} is missing from the witness.", (name,))
    for name, journey in result.trains.items():
        if fault := untraceable(spec, name, journey):
            yield fault


def requirement_faults(spec: Spec, witness: Result) -> Iterator[Fault]:
    for requirement in spec.requirements:
        if satisfied(spec, witness, requirement.condition, TOLERANCE):
            continue
        events = events_in(requirement.condition)
        times = {event: event_time(spec, witness, event) for event in events}
        facts = listed(told(event, time) for event, time in times.items())
        yield Fault(
            "require",
            f'The requirement "{requirement.name}" is not met{facts and ": "}{facts}.',
            tuple(sorted(trains_in(requirement.condition))),
            max((time for time in times.values() if time is not None), default=None),
        )
