"""Fit a knot of trains all at once, around the others, with an SMT solver.

Each staircase has one time, so this is difference logic. No model proves nothing: real trains can
run in more ways.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

from checker.find.day.occupation import Block, Hold, Occupation
from checker.find.day.request import Request
from checker.find.itinerary import Booking, Itinerary, Move
from checker.find.services import Point, Step
from checker.railway.blocking.laps import meeting
from checker.solvers.clock import Clock
from checker.solvers.smt import Solver
from checker.solvers.terms import Term, Terms, Values

_MARGIN = 1e-3
"""Seconds between trains, which the solver's rounded running times cannot use up."""


@dataclass
class _Use:
    """One part's time in a block, whichever staircases take it there."""

    train: str
    used: Term
    claim: Term
    release: Term
    earliest: float = math.inf
    latest: float = -math.inf


def untie(
    requests: Sequence[Request], booked: Mapping[str, Booking], occupation: Occupation, clock: Clock
) -> list[Itinerary]:
    """An itinerary for each request, or none at all."""
    terms = Terms()
    trains = [_Train(terms, request, occupation) for request in requests]
    clock.check(len(terms.script))
    rivals: dict[Block, list[_Use]] = defaultdict(list)
    for train in trains:
        for (block, _), use in train.uses.items():
            rivals[block].append(use)
    for block, uses in rivals.items():
        clock.check(len(uses) ** 2)
        terms.state(_separation(terms, occupation, block, uses))
    times = {train.request.train.name: train.events for train in trains}
    for train in trains:
        for event, leads, gap, partner, theirs in train.request.connections:
            if partner is not None and partner in booked:
                times[partner] = [terms.constant(time) for time in booked[partner].times]
            if partner in times:
                pair = train.events[event], times[partner][theirs]
                first, then = pair if leads else reversed(pair)
                terms.state([terms.gap(first, then, gap + _MARGIN)])
    with Solver(terms) as solver:
        values = solver.check([], clock)
    found = [train.itinerary(values) for train in trains] if values else []
    legal = (one.legal and occupation.repeatable(one.holds(occupation)) for one in found)
    return found if all(legal) and not any(r.duty.circulates for r in requests) else []


def _separation(
    terms: Terms, occupation: Occupation, block: Block, uses: list[_Use]
) -> Iterator[Term]:
    period = occupation.network.period
    for one, other in combinations_with_replacement(uses, 2):
        for lap in meeting((one.earliest, one.latest), (other.earliest, other.latest), period):
            if lap or one.train != other.train:
                orders = (
                    terms.gap(one.release, other.claim, _MARGIN - lap * period),
                    terms.gap(other.release, one.claim, _MARGIN + lap * period),
                )
                yield terms.some((*map(terms.negation, (one.used, other.used)), *orders))
    for use in uses:
        for claim, release in occupation.between(block, use.earliest, use.latest):
            before = terms.gap(use.release, terms.zero, _MARGIN - claim)
            ends = release < math.inf
            after = terms.gap(terms.zero, use.claim, release + _MARGIN) if ends else terms.false
            yield terms.some((terms.negation(use.used), before, after))


class _Train:
    def __init__(self, terms: Terms, request: Request, occupation: Occupation) -> None:
        self.terms, self.request, self.occupation = terms, request, occupation
        self.uses: dict[tuple[Block, int], _Use] = {}
        self._ranges = request.ranges()
        self.events = [terms.real(f"at.{len(terms.symbols)}") for _ in request.windows]
        self._times = {
            p: terms.real(f"at.{len(terms.symbols)}") if p.event is None else self.events[p.event]
            for p in self._ranges
        }
        self._reached = {point: terms.flag(f"via.{len(terms.symbols)}") for point in self._ranges}
        self._steps: dict[Point, list[tuple[Step, Term]]] = {}
        terms.state([self._reached.get(request.service.start, terms.false)])
        for point in self._ranges:
            terms.state([terms.implies(self._reached[point], self._onward(point))])

    def _onward(self, point: Point) -> Term:
        terms, time, (earliest, latest) = self.terms, self._times[point], self._ranges[point]
        steps = [step for step in point.steps if step.to in self._ranges]
        flags = [terms.flag(f"step.{len(terms.symbols)}") for _ in steps]
        self._steps[point] = list(zip(steps, flags))
        for step, flag in self._steps[point]:
            terms.state(terms.implies(flag, fact) for fact in self._taking(point, step))
        in_time = terms.gap(terms.zero, time, earliest), terms.gap(time, terms.zero, -latest)
        return terms.every((*in_time, terms.some(flags) if point.steps else terms.true))

    def _taking(self, point: Point, step: Step) -> Iterator[Term]:
        terms, start, end = self.terms, self._times[point], self._times[step.to]
        yield self._reached[step.to]
        if not (staircase := step.staircase):
            yield terms.gap(start, end, self.request.dwell(point))
            return
        yield terms.gap(start, end, staircase.seconds)
        yield terms.gap(end, start, -staircase.seconds)
        for hold in self.occupation.steps_of(staircase):
            # When a part appears, it takes up the holds of the one before.
            for part in {point.part, step.to.part}:
                use, (_, claim, release) = self._use(point, hold, part), hold
                yield use.used
                yield terms.gap(use.claim, start, -claim)
                yield terms.gap(start, use.release, release)

    def _use(self, point: Point, hold: Hold, part: int) -> _Use:
        terms, (block, claim, release) = self.terms, hold
        if (block, part) not in self.uses:
            times = (terms.real(f"{end}.{len(terms.symbols)}") for end in ("claim", "release"))
            used = terms.flag(f"uses.{len(terms.symbols)}")
            self.uses[block, part] = _Use(self.request.train.name, used, *times)
        use, (earliest, latest) = self.uses[block, part], self._ranges[point]
        use.earliest, use.latest = (
            min(use.earliest, earliest + claim),
            max(use.latest, latest + release),
        )
        return use

    def itinerary(self, values: Values) -> Itinerary:
        def value(term: Term) -> float:
            return float(self.terms.value(term, values))

        point, moves = self.request.service.start, list[Move]()
        time = value(self._times[point])
        while point.steps:
            staircase, point, _ = next(step for step, flag in self._steps[point] if value(flag))
            end = time + staircase.seconds if staircase else max(value(self._times[point]), time)
            moves.append(Move(time, end, staircase, point.event))
            time = end
        return Itinerary(self.request.duty, tuple(moves))
