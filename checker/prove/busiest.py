"""No period is shorter than the time for which the trains hold the busiest place.

That admits every real run because each train keeps its bookings in every period, and those of one
lane never overlap. K added borders leave some block of at least 1 / (K + 1) of a section, and every
train that follows through the section blocks that one.
"""

from __future__ import annotations

from checker.prove.loads import Load, all_loads, of_other_vehicles
from checker.railway.problem import Problem


def least_period(problem: Problem) -> float:
    """The problem must have a period. Which one makes no difference."""
    needed = problem.only([name for name, train in problem.trains.items() if not train.optional])
    return max((_time_asked(needed, load) for load in all_loads(needed)), default=0.0)


def _time_asked(problem: Problem, load: Load) -> float:
    bookings, network = list(of_other_vehicles(problem, load.bookings)), problem.network
    seconds = sum(own.seconds for own in bookings)
    if load.divisible:
        length = sum(network.links[link].length for link in load.links)
        block = 0.0 if problem.moving_block else length / (problem.max_vss + 1)
        seconds = sum(own.passing + own.approach + block / own.top_speed for own in bookings)
    # No signalling time parts a train from a copy of itself that it hands its vehicles to.
    seconds -= network.gap * sum(problem.trains[own.train].ends for own in bookings)
    return seconds / load.lanes
