"""The rules between all copies of a periodic timetable, a train's own included."""

import math
from collections.abc import Iterator
from dataclasses import replace

from checker.witness.copies import span_of, unrolled
from checker.witness.fault import Fault
from checker.witness.result import Result
from checker.witness.sections import Sections
from checker.witness.separation import headway_faults, separation_faults
from checker.witness.trip import trips_of
from dsl.model import Spec

_MOST_LAPS = 20_000
"""Of one train, while it runs."""


def periodic_faults(spec: Spec, witness: Result) -> Iterator[Fault]:
    """Every pair of copies that could meet is like one in a few periods that follow each other."""
    if not (spans := {name: span_of(journey) for name, journey in witness.trains.items()}):
        return
    period, origin = spec.period or 0.0, min(spans.values())[0]
    reach = spec.gap + max(vertex.throw + vertex.headway for vertex in spec.vertices.values())
    longest = max(end - start for start, end in spans.values()) + reach
    if longest > _MOST_LAPS * period:
        name = max(spans, key=lambda name: spans[name][1] - spans[name][0])
        yield Fault("period", f"{name} is in the way for over {_MOST_LAPS} periods.", (name,))
        return
    # Each train's first copy here sets out within one period of the origin.
    firsts = {name: -math.floor((start - origin) / period) for name, (start, _) in spans.items()}
    count = math.ceil(longest / period) + 2
    laps = {name: range(first, first + count) for name, first in firsts.items()}
    plain, runs, copies = unrolled(spec, witness, laps)
    journeys = [trips_of(plain, name, journey) for name, journey in runs.trains.items()]
    sections, told = Sections(plain, witness.added_vss), set[object]()
    faults = [
        *separation_faults(sections, journeys, witness.moving_block),
        *headway_faults(plain, journeys),
    ]
    for fault in sorted(faults, key=lambda fault: sum(abs(copies[n][1]) for n in fault.trains)):
        trains, own = zip(*(copies[name] for name in fault.trains))
        if (kind := (fault.rule, fault.edge, trains, own[-1] - own[0])) not in told:
            told.add(kind)
            time = None if fault.time is None else fault.time - own[0] * period
            yield replace(fault, trains=trains, time=time)
