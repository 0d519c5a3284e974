"""A duty's windows and costs, as the milestones of a job."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from checker.find.connections import Connection
from checker.find.duties import Duty
from checker.railway.objective import Cost, Objective
from checker.railway.trip import windows
from checker.schedule.model import Charge, Milestone


def milestones(
    duty: Duty, limits: Iterable[Connection], objective: Objective | None, soft: bool
) -> list[Milestone]:
    """`limits` are connections to fixed times. `soft` deadlines may be missed, at a cost."""
    spans = [[window.low, window.high] for _, window in windows(duty.train)]
    for event, leads, gap, _, _ in limits:
        if leads:
            spans[event][1] = min(spans[event][1], -gap)
        else:
            spans[event][0] = max(spans[event][0], gap)
    charges: dict[int, tuple[Charge, ...]] = defaultdict(tuple)
    for event, charge in _charges(duty, objective) if objective else ():
        charges[event] += (charge,)
    for event, span in enumerate(spans if soft else ()):
        if span[1] < math.inf:
            charges[event], span[1] = (*charges[event], Charge(span[1], late=1.0)), math.inf
    return [
        Milestone(earliest, latest, dwell, charges.get(event, ()))
        for event, ((earliest, latest), dwell) in enumerate(zip(spans, duty.dwells))
    ]


def _charges(duty: Duty, objective: Objective) -> Iterator[tuple[int, Charge]]:
    if objective.absences:  # Trains that are gone soon leave the most room for others.
        yield len(duty.dwells) - 1, Charge(late=1.0)
    rates: dict[int, float] = defaultdict(float)
    costs: Iterable[Cost] = (cost for part in duty.parts for cost in objective.costs(part))
    for first, then, free, weight, _ in costs:
        if first and then:
            rates[duty.nearest_event(first)] -= weight
            rates[duty.nearest_event(then)] += weight
        elif then:
            yield duty.nearest_event(then), Charge(free, late=weight)
        elif first:
            yield duty.nearest_event(first), Charge(-free, early=weight)
    yield from ((event, Charge(late=rate)) for event, rate in rates.items() if rate)
