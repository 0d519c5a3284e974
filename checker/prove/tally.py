"""An overload as linear facts, for a proof file. They hold of every real run, as its count does."""

from __future__ import annotations

from checker.prove.counting import Overload, most_borders, waiting
from checker.prove.loads import Load
from checker.railway.problem import Problem
from checker.solvers.terms import Terms


def state_overload(terms: Terms, problem: Problem, found: Overload) -> None:
    load, time = found.load, found.end - found.start
    place = load.name or problem.network.links[load.links[0]].section
    if load.divisible:
        return _state_blocks(terms, problem, load, time)
    at_once, numbers = not time and not load.queue, {n: i for i, n in enumerate(problem.trains, 1)}
    shares = [terms.real(f"train{numbers[own.train]}.holds") for own in load.bookings]
    for booking, share in zip(load.bookings, shares):
        rule = "at one instant it is sure to hold" if at_once else "so many seconds are its part of"
        terms.about(rule, booking.train, place=place)
        terms.state([terms.gap(terms.zero, share, 1 if at_once else booking.seconds)])
    queued = waiting(problem, load) * max(booking.seconds for booking in load.bookings)
    terms.about("counted: only so much can be had of", place=place)
    most = load.lanes if at_once else load.lanes * time + queued
    terms.state([terms.gap(terms.sum((1, share) for share in shares), terms.zero, -most)])


def _state_blocks(terms: Terms, problem: Problem, load: Load, time: float) -> None:
    """In metres. A border that lies before the section, in its queue, counts as at its start."""
    links, trains = [problem.network.links[i] for i in load.links], [b.train for b in load.bookings]
    speed, passing = load.briskest
    borders = most_borders(problem, load)
    ends, count = [terms.zero], len(trains) - load.queue
    for gone in range(count - 1, 0, -1)[: borders + 1]:
        ends.append(end := terms.real(f"block{len(ends)}.end"))
        metres = terms.sum([(gone, end), (1 - gone, ends[-2])])
        in_time = terms.gap(metres, terms.zero, (gone * passing - time) * speed)
        before = terms.gap(end, terms.zero) if load.queue else terms.false
        rule = f"counted: {gone} of them pass block {len(ends) - 1} of"
        terms.about(rule, *trains, place=links[0].section)
        terms.state([terms.gap(ends[-2], end), terms.some((in_time, before))])
    if borders < count - 1:
        terms.about("the blocks reach the end of", place=links[0].section)
        terms.state([terms.gap(terms.zero, ends[-1], sum(link.length for link in links))])
