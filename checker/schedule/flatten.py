"""Lay a shop out as the flat tables of the kernel, with the bounds that guide its search."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from checker.schedule.kernel.records import NONE, Arc, Checkpoint, Fork, HalfLag, Tables, Task
from checker.schedule.model import Job, Milestone, Routing, Shop


class _Laid(NamedTuple):
    """A routing in the tables."""

    arcs: int
    legs: dict[int, float]
    """For each milestone that every path has, the least time since the one before."""
    steps: int
    needs: int
    """The most on one path."""


class FlatShop:
    def __init__(self, shop: Shop) -> None:
        self.tables = Tables([], [], [], [], [], [], [], [], list(shop.changeovers))
        self.first_arcs: list[list[int]] = []
        """For each job, those of its routings."""
        self.steps, self.bookings = 0, len(shop.changeovers) + len(shop.downtimes)
        """The rows that the kernel's memory needs."""
        firsts = [0, *accumulate(len(job.milestones) for job in shop.jobs)]
        lags: dict[int, list[HalfLag]] = defaultdict(list)
        for first, early, then, late, gap in shop.lags:
            early, late = firsts[first] + early, firsts[then] + late
            lags[first].append(HalfLag(early, then, late, gap, True))
            lags[then].append(HalfLag(late, first, early, gap, False))
        laid = {routing: self._lay_routing(routing) for routing in shop.routings}
        for number, job in enumerate(shop.jobs):
            self._lay_job(job, [laid[own] for own in job.routings], lags[number])

    def _lay_routing(self, routing: Routing) -> _Laid:
        tables, operations = self.tables, routing.operations
        first = len(tables.arcs)
        certain = _on_every_path(routing)
        nodes: dict[tuple[int, ...], int] = {(): NONE}
        # From the start of each operation: the next such milestone, and the least time to it.
        ahead = [(NONE, 0.0)] * len(operations)
        steps, needs = [0] * len(operations), [0] * len(operations)
        legs = dict.fromkeys(certain, math.inf)

        def node_for(choices: tuple[int, ...]) -> int:
            if choices not in nodes:
                nodes[choices] = len(tables.nodes)
                span = len(tables.choices), len(tables.choices) + len(choices)
                tables.nodes.append(Fork(*span, *min(ahead[i] for i in choices)))
                tables.choices.extend(first + i for i in choices)
            return nodes[choices]

        for i in reversed(range(len(operations))):
            least, _, successors, milestone, _, _ = operations[i]
            steps[i], needs[i] = 1, len(routing.needs[i])
            if successors:
                _, _, stage, to_go = tables.nodes[node_for(successors)]
                ahead[i] = stage, to_go + least
                steps[i] += max(steps[k] for k in successors)
                needs[i] += max(needs[k] for k in successors)
            if milestone in legs:
                if successors:
                    legs[ahead[i][0]] = min(legs[ahead[i][0]], ahead[i][1])
                ahead[i] = milestone, 0.0
        legs[ahead[0][0]] = ahead[0][1]
        for (least, most, onward, milestone, penalty, late), own in zip(operations, routing.needs):
            span = len(tables.needs), len(tables.needs) + len(own)
            tables.arcs.append(Arc(least, most, penalty, late, milestone, nodes[onward], *span))
            tables.needs.extend(own)
        return _Laid(first, legs, steps[0], needs[0])

    def _lay_job(self, job: Job, routings: list[_Laid], lags: list[HalfLag]) -> None:
        tables, firsts = self.tables, [own.arcs for own in routings]
        stages = len(tables.stages), len(tables.stages) + len(job.milestones)
        ties = len(tables.ties), len(tables.ties) + len(lags)
        steps = max((own.steps for own in routings), default=0)
        rows = self.steps, steps, self.bookings
        tables.tasks.append(Task(len(tables.nodes), *stages, *ties, *rows, job.absence))
        tables.nodes.append(Fork(len(tables.choices), len(tables.choices) + len(firsts), 0, 0.0))
        tables.choices.extend(firsts)
        tables.ties.extend(lags)
        legs = routings[0].legs if routings else {}
        if routings[1:]:
            legs = {i: min(own.legs[i] for own in routings) for i in legs}
        self._lay_stages(job.milestones, legs)
        self.first_arcs.append(firsts)
        self.steps += 3 * steps
        self.bookings += max((own.needs for own in routings), default=0)

    def _lay_stages(self, milestones: Sequence[Milestone], legs: dict[int, float]) -> None:
        tables, count = self.tables, len(milestones)
        soonest = [milestone.earliest for milestone in milestones]
        due = [milestone.latest for milestone in milestones]
        elapsed = [legs.get(i, 0.0) for i in range(count)]
        gaps = [(a, b, milestones[a].dwell + legs[b]) for a, b in pairwise(legs)]
        for a, b, least in gaps:
            elapsed[b], soonest[b] = elapsed[a] + least, max(soonest[b], soonest[a] + least)
        for a, b, least in reversed(gaps):
            due[a] = min(due[a], due[b] - least)
        charged = [NONE] * (count + 1)
        for i in reversed(range(count)):
            costs = i in legs and milestones[i].charges
            charged[i] = len(tables.stages) + i if costs else charged[i + 1]
        for i, (earliest, latest, dwell, charges) in enumerate(milestones):
            own = len(tables.charges), len(tables.charges) + len(charges)
            bounds = soonest[i], due[i], elapsed[i], charged[i]
            tables.stages.append(Checkpoint(earliest, latest, dwell, own[0], own[1], *bounds))
            tables.charges.extend(charges)


def _on_every_path(routing: Routing) -> list[int]:
    """The milestones that no path skips. Each path ends with the same one."""
    operations = routing.operations
    furthest = [0] * len(operations)
    """The highest milestone that can be the next, from the start of each operation."""
    skipped: set[int] = set()
    for i in reversed(range(len(operations))):
        milestone, successors = operations[i].milestone, operations[i].successors
        onward = max((furthest[k] for k in successors), default=milestone)
        if milestone >= 0:
            skipped.update(range(milestone + 1, onward))
        furthest[i] = milestone if milestone >= 0 else onward
    skipped.update(range(furthest[0]))
    return sorted({op.milestone for op in operations if op.milestone >= 0} - skipped)
