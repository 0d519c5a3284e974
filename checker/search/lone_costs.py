"""What each train costs with the railway to itself, from a few questions for each service.

Let T(a, b) be the least time from one event of a service to another, which the formula proves with
all windows left out. Then a train of that service

    exits no sooner than   max over its departures d of  earliest(d) + T(d, exit),
    enters no later than   min over its arrivals a of    latest(a) - T(enter, a),

and is on the network for T(enter, exit) at least.
"""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from checker.parameters import LONE_PRECISION
from checker.prove.cost_bounds import least_cost
from checker.prove.relaxation import Relaxation, Target
from checker.railway.blocking.plan import Trips
from checker.railway.objective import Cap, Cost, Objective
from checker.railway.parts import turned_back, turns_back
from checker.railway.problem import Problem
from checker.railway.services import untimed
from checker.railway.trip import windows
from checker.search.bisection import bisection
from checker.solvers.clock import Clock, OutOfTime
from dsl.model import Train, Window


def lone_costs(
    problem: Problem, objective: Objective, trips: Trips, clock: Clock
) -> Iterator[dict[str, float]]:
    """Lower bounds for the parts of each service in turn. `trips` only say where to look."""
    services: dict[object, list[str]] = defaultdict(list)
    for name, train in problem.trains.items():
        dwells = tuple(stop.dwell for stop in train.stops)
        services[untimed(train), dwells, turned_back(train), turns_back(train)].append(name)
    spec = problem.network.spec
    if spec.closures or spec.period:  # They would tie the service to a time of day.
        problem = problem.with_spec(replace(spec, closures=(), period=None))
    for i, names in enumerate(services.values()):
        with contextlib.suppress(OutOfTime):
            part = clock.part(share=min(3 / (len(services) - i), 1.0))
            yield _of_service(problem, objective, {n: trips[n] for n in names}, part)
        clock.check()


def _of_service(
    problem: Problem, objective: Objective, trips: Trips, clock: Clock
) -> dict[str, float]:
    trains = [problem.trains[name] for name in trips]
    typical = _any_of(trains)
    moments = [moment for moment, _ in windows(typical)]
    times = [[trip.at(m) for m, _ in windows(trip.course.train)] for trip in trips.values()]

    with Relaxation(
        replace(problem, trains={typical.name: typical}, rules=()), clock
    ) as relaxation:

        @cache
        def least(first: int, then: int) -> float:
            span = Objective("travel", lambda _: [Cost(moments[first], moments[then], 0.0, 1.0)])

            def exceeds(limit: float) -> bool:
                return relaxation.rules_out(Target(cap=Cap(span, limit)), clock)

            seen = min(own[then] - own[first] for own in times)
            limits = bisection(lambda: 0.0, lambda: seen, LONE_PRECISION, exceeds, bold=True)
            return max(limits, default=0.0)

        costs, last = {}, len(moments) - 1
        for train in trains:
            requested = [*enumerate(window for _, window in windows(train))]
            departures = (w.low + least(i, last) for i, w in requested[::2] if w.low or not i)
            arrivals = (w.high - least(0, i) for i, w in requested[1::2] if w.high < math.inf)
            enters_by = min([train.enter.time.high, *arrivals])
            exits_from = max(train.exit.time.low, *departures)
            costs[train.name] = least_cost(objective, train, enters_by, exits_from, least(0, last))
        return costs


def _any_of(trains: list[Train]) -> Train:
    """It enters at 00:00. Its one deadline leaves out the far parts of a large network."""
    train, longest = trains[0], max(own.exit.time.high - own.enter.time.low for own in trains)
    return replace(
        train,
        enter=replace(train.enter, time=Window(0.0, 0.0)),
        stops=tuple(replace(stop, arrive=Window(), depart=Window()) for stop in train.stops),
        exit=replace(train.exit, time=Window(0.0, longest)),
    )
