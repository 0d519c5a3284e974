"""The prover for the fewest borders. Its bounds add up over directions, sections and hours.

Trains that can share no breakable section need their borders apart, so the bounds of such *flows*
add up. Within a flow, any few trains need no more than all do: in each section, and in all. What
one hour needs in one section is then known when the next hour is asked.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from checker.find.borders.placement import convoys, overlap_of
from checker.parameters import LARGEST_GROUP, NEARLY_PROVED
from checker.prove.counting import MOST_COUNTED, overload
from checker.prove.relaxation import Relaxation, Target
from checker.railway.blocking.plan import Plan
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import SLACK
from checker.search.bounding import exceeds_target
from checker.search.decide import try_deciding
from checker.search.incumbent import Incumbent
from checker.search.refinement import Refinement
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock, OutOfTime


@dataclass
class _Flow:
    trains: set[str]
    sections: set[int]
    """The breakable ones on their routes."""
    least: int = 0
    in_section: Counter[int] = field(default_factory=Counter)

    def teach(self, relaxation: Relaxation) -> None:
        relaxation.lemmas.need_borders(self.sections, self.least)
        for section, count in self.in_section.items():
            relaxation.lemmas.need_borders([section], count)


def bound_the_borders(best: Incumbent, clock: Clock) -> None:
    """Count, ask the formula about ever larger groups, and last refute the plans of all trains."""
    problem, flows = best.problem, list(_flows(best.problem))

    def add_up(source: str) -> None:
        best.prove(sum(flow.least for flow in flows), source)

    for flow in (flow for flow in flows if len(flow.trains) <= MOST_COUNTED):
        while overload(replace(problem.only(flow.trains), max_vss=flow.least), clock):
            flow.least += 1
            add_up("counting")
    if not best.bound:
        as_it_is = try_deciding(replace(problem, max_vss=0), clock.part(share=0.25))
        if isinstance(as_it_is, Refuted):
            best.prove(1, "the formula")
        elif as_it_is:
            best.offer(as_it_is)
    size = 2
    while size <= LARGEST_GROUP and size < len(problem.trains):
        schedule, budget = best.schedule, clock.part(share=0.3)
        groups = [(flow, own) for flow in flows for own in _tight(problem, schedule, flow, size)]
        for flow, group in groups:
            with contextlib.suppress(OutOfTime):
                for _ in _raise(flow, problem.only(group), schedule, budget.part(share=0.5)):
                    add_up("groups of trains")
            clock.check()
        size *= 2
    with Relaxation(problem, clock) as relaxation:
        for flow in flows:
            flow.teach(relaxation)
        refinement = Refinement(relaxation)

        def rules_out(count: float, exact: bool, part: Clock) -> bool:
            if ruled_out := exceeds_target(best, refinement, Target(max_vss=count), exact, part):
                best.prove(count + 1, "the formula")
            return ruled_out

        while not best.optimal and rules_out(best.bound, False, clock):
            pass
        if best.bound + 1 < best.value <= best.bound + NEARLY_PROVED:
            rules_out(best.value - 1, True, clock.part(share=0.3))
        while not best.optimal and rules_out(best.bound, True, clock):
            pass


def _flows(problem: Problem) -> Iterator[_Flow]:
    network, flows = problem.network, list[_Flow]()
    for duty in (duty for name, duty in problem.duty_of.items() if name == duty[0]):
        used = {network.links[link].section for n in duty for link in problem.routes(n).after}
        own = _Flow(set(duty), {section for section in used if network.sections[section].room})
        for other in [flow for flow in flows if flow.sections & own.sections]:
            flows.remove(other)
            own = _Flow(own.trains | other.trains, own.sections | other.sections)
        flows.append(own)
    return iter(flows)


def _tight(problem: Problem, schedule: Schedule, flow: _Flow, size: int) -> Iterator[set[str]]:
    """For each section with borders, so many trains around the two that share it longest."""
    trips = {name: trip for name, trip in schedule.trips.items() if name in flow.trains}
    following, seen = convoys(Plan.of(trips), trips), list[set[str]]()
    cuts = schedule.signalling.cuts
    for section in sorted(cuts.keys() & following.keys(), key=lambda s: -len(cuts[s])):
        pair = max(following[section], key=lambda pair: overlap_of(*pair))
        if overlap_of(*pair) > SLACK:
            own, time = {use.visit.train for use in pair}, pair[1].trip.claims(pair[1].visit.start)
            passing = {use.visit.train: use for uses in following[section] for use in uses}
            apart = {n: abs(use.trip.claims(use.visit.start) - time) for n, use in passing.items()}
            near = sorted(trips, key=lambda name: (name not in own, apart.get(name, 1e9)))
            if (group := problem.with_duties(near[:size])) not in seen:
                seen.append(group)
                yield group


def _raise(flow: _Flow, part: Problem, schedule: Schedule, clock: Clock) -> Iterator[None]:
    """It pauses whenever the flow's bound has risen. No group needs more than the schedule has."""
    have = {s: len(at) for s, at in schedule.signalling.cuts.items() if s in flow.sections}
    if flow.least >= sum(have.values()):
        return
    with Relaxation(part, clock) as relaxation:
        flow.teach(relaxation)
        while relaxation.rules_out(Target(max_vss=flow.least), clock):
            flow.least += 1
            yield
        for section in have if len(part.trains) < len(flow.trains) else ():
            counts = flow.in_section
            while counts[section] < have[section] and relaxation.rules_out(
                Target(in_section=(section, counts[section])), clock
            ):
                counts[section] += 1
                flow.least = max(flow.least, counts.total())
                yield
