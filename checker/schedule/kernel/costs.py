"""What a path costs, and the lower bound on what is still to come that guides A*."""

from __future__ import annotations

import math

from checker.schedule.kernel.chance import uniform
from checker.schedule.kernel.records import HASTE, NONE, Memory, Tables

_NO_HURRY = 1e9


def appraise(tables: Tables, memory: Memory, job: int) -> None:
    """Set the cost and the slack of a job from its path."""
    task, standing = tables.tasks[job], memory.standings[job]
    standing.cost, standing.slack = 0.0, _NO_HURRY
    for i in range(task.steps, task.steps + standing.steps):
        milestone, time = tables.arcs[memory.steps[i].arc].milestone, memory.steps[i].start
        if milestone != NONE:
            standing.cost += cost_at(tables, task.stages + milestone, time)
            stage = tables.stages[task.stages + milestone]
            for k in range(stage.charges, stage.charges_end):
                if tables.charges[k].late > 0 or tables.charges[k].step > 0:
                    spare = max(tables.charges[k].threshold - time, 0.0)
                    standing.slack = min(standing.slack, spare)


def cost_at(tables: Tables, stage: int, time: float) -> float:
    cost = 0.0
    for i in range(tables.stages[stage].charges, tables.stages[stage].charges_end):
        charge = tables.charges[i]
        if time < charge.threshold:
            cost += charge.early * (charge.threshold - time)
        else:
            cost += charge.step + charge.late * (time - charge.threshold)
    return cost


def promise(
    tables: Tables,
    memory: Memory,
    job: int,
    node: int,
    low: float,
    high: float,
    cost: float,
    slope: float,
) -> float:
    """The least that a job can cost in all, if it is at a node at some time in a range."""
    task = tables.tasks[job]
    final = tables.stages[task.stages_end - 1]
    if node == NONE:
        end = high if slope < -HASTE else low
        return cost + slope * (end - low) + HASTE * (end - final.soonest)
    stage = tables.stages[task.stages + tables.nodes[node].stage]
    ahead = tables.nodes[node].to_go - stage.elapsed
    best = _cost_ahead(tables, task.stages_end, stage.next_charged, low + ahead)
    charged = stage.next_charged if slope < 0 else NONE
    while charged != NONE:
        # The cost so far falls with time, so the least total is where the rest begins to rise.
        there = tables.stages[charged]
        for i in range(there.charges, there.charges_end):
            bend = max(there.soonest, tables.charges[i].threshold) - there.elapsed - ahead
            time = min(max(bend, low), high)
            rest = _cost_ahead(tables, task.stages_end, stage.next_charged, time + ahead)
            best = min(best, rest + slope * (time - low))
        charged = _next_charged(tables, task.stages_end, charged)
    if slope < 0 and high < math.inf:
        rest = _cost_ahead(tables, task.stages_end, stage.next_charged, high + ahead)
        best = min(best, rest + slope * (high - low))
    # Of paths that promise the same, the one that has got furthest goes first, or one at random.
    left = ahead + final.elapsed
    finish = max(low + left - final.soonest, 0.0) + 1e-4 * left * (1 + 0.01 * uniform(memory))
    return cost + best + HASTE * finish


def _next_charged(tables: Tables, end: int, stage: int) -> int:
    return tables.stages[stage + 1].next_charged if stage + 1 < end else NONE


def _cost_ahead(tables: Tables, end: int, charged: int, began: float) -> float:
    """For being late, from some milestone on, for a job that runs as if it `began` at a time."""
    cost = 0.0
    while charged != NONE:
        stage = tables.stages[charged]
        time = max(began + stage.elapsed, stage.soonest)
        for i in range(stage.charges, stage.charges_end):
            charge = tables.charges[i]
            if time >= charge.threshold:
                cost += charge.step + charge.late * (time - charge.threshold)
        charged = _next_charged(tables, end, charged)
    return cost
