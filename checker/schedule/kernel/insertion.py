"""The cheapest path for one job among the others: safe-interval path planning, by A*.

A label says that the job can be at a node at any time in a range. Rigid operations cannot wait, so
the whole range is kept, and not just its start. Over each range the cost is linear.

If evictions have a price, a job that is in the way may be ignored from there on, at that price.
"""

from __future__ import annotations

import math

from checker.schedule.kernel.chance import uniform
from checker.schedule.kernel.costs import appraise, cost_at, promise
from checker.schedule.kernel.heap import pop, push
from checker.schedule.kernel.records import (
    DOWNTIME,
    HASTE,
    MOST_LABELS,
    NONE,
    Label,
    Memory,
    Tables,
)
from checker.schedule.kernel.table import changeover, following, seek
from checker.schedule.model import TOUCHING

EARLY, LATE, WHERE_THERE_IS_ROOM = 0, 1, 2
"""Where a job spends its spare time: as far on as it can, as far back, or where others can pass."""

_MOST_VICTIMS = 4
_NEEDS_PER_WORK = 6
_THRIFT = 0.5
"""The share of its price that is saved on a victim with time to spare."""
_SAME_COST = 1e-6
_EXACT_LABELS = 300
_COARSENING = 3e-6
_TOLLED = 250
"""Of 1009 operations, so many have a toll in a search that has one."""
_MOST_WORK = 500_000
"""A search that would take more fails."""


def find_path(tables: Tables, memory: Memory, job: int, not_before: float) -> bool:
    """Write a path for a job that is not placed, if there is one within the limit."""
    registers, task = memory.registers[0], tables.tasks[job]
    registers.search += 1
    registers.labels = registers.queued = 0
    root = _new_label(memory, task.node, NONE, NONE)
    label = memory.labels[root]
    label.low, label.high, label.cost, label.slope = not_before, math.inf, 0.0, 0.0
    push(memory, 0.0, root)
    until = registers.work + _MOST_WORK
    while registers.queued > 0 and registers.labels < MOST_LABELS - 100 and registers.work < until:
        index = pop(memory)
        label = memory.labels[index]
        if label.node == NONE:
            _trace(tables, memory, job, index)
            return True
        if label.only != NONE:
            _sweep(
                tables,
                memory,
                job,
                index,
                label.only,
                label.low,
                label.high,
                label.cost,
                label.slope,
            )
        elif _trim(tables, memory, job, index):
            _defer_the_far_end(tables, memory, job, index)
            node = tables.nodes[label.node]
            label.sibling = _last_expanded(memory, label.node)
            memory.expanded[label.node].search = registers.search
            memory.expanded[label.node].label = index
            for choice in range(node.choices, node.choices_end):
                _start(tables, memory, job, index, tables.choices[choice])
    return False


def _new_label(memory: Memory, node: int, parent: int, arc: int) -> int:
    registers = memory.registers[0]
    index = min(registers.labels, MOST_LABELS - 1)
    label = memory.labels[index]
    label.node, label.parent, label.arc, label.only, label.victim = node, parent, arc, NONE, NONE
    label.evictions = NONE if parent == NONE else memory.labels[parent].evictions
    registers.labels += 1
    return index


def _last_expanded(memory: Memory, node: int) -> int:
    expanded = memory.expanded[node]
    return expanded.label if expanded.search == memory.registers[0].search else NONE


def _cost(label: Label, time: float) -> float:
    return label.cost + label.slope * (time - label.low) if label.slope != 0 else label.cost


def _trim(tables: Tables, memory: Memory, job: int, index: int) -> bool:
    """Cut out the times at which an earlier label is as cheap. False if nothing is left.

    What lies beyond such a time goes back into the queue. Rigid operations can add up to any number
    of slightly different times, so a search that grows long takes near ones for the same.
    """
    label = memory.labels[index]
    other, looks = _last_expanded(memory, label.node), 0
    length = tables.stages[tables.tasks[job].stages_end - 1].elapsed
    grain = TOUCHING + _COARSENING * length * max(memory.registers[0].labels - _EXACT_LABELS, 0)
    while other != NONE:
        known = memory.labels[other]
        other, looks = known.sibling, looks + 1
        low, high = max(known.low, label.low), min(known.high, label.high)
        if low > high + TOUCHING:
            continue
        saving = _cost(label, low) - _cost(known, low) + _SAME_COST
        growth = label.slope - known.slope
        if saving < 0:
            low = low - saving / growth if growth > 0 else math.inf
        elif growth < 0:
            high = min(high, low - saving / growth)
        if low > high + TOUCHING or low == math.inf:
            continue
        from_the_start, to_the_end = low <= label.low + grain, high >= label.high - grain
        if from_the_start and to_the_end:
            return False
        if high <= low + TOUCHING:
            continue
        if from_the_start:
            label.cost, label.low = _cost(label, high), high
        else:
            if not to_the_end:
                _offer_the_rest(tables, memory, job, index, high)
            label.high = low
    memory.registers[0].work += looks // _NEEDS_PER_WORK
    return True


def _offer_the_rest(tables: Tables, memory: Memory, job: int, index: int, since: float) -> None:
    label = memory.labels[index]
    rest = _new_label(memory, label.node, label.parent, label.arc)
    far = memory.labels[rest]
    far.low, far.high, far.cost, far.slope = since, label.high, _cost(label, since), label.slope
    far.first, far.last, far.trend = label.first, label.last, label.trend
    _offer(tables, memory, job, rest)


def _defer_the_far_end(tables: Tables, memory: Memory, job: int, index: int) -> None:
    """An open window then costs no more than a narrow one, unless the job needs it."""
    label, task, registers = memory.labels[index], tables.tasks[job], memory.registers[0]
    stage = tables.stages[task.stages + tables.nodes[label.node].stage]
    final = tables.stages[task.stages_end - 1]
    unhurried = final.soonest - (final.elapsed - stage.elapsed)
    near = max(label.low, unhurried) + max(final.elapsed, 1.0)
    if registers.period > 0:
        # Any longer wait only comes round to the same state of the table.
        label.high = min(label.high, near + registers.period)
    elif near < label.high and near < registers.horizon:
        _offer_the_rest(tables, memory, job, index, near)
        label.high = near


def _start(tables: Tables, memory: Memory, job: int, index: int, arc: int) -> None:
    """Start an operation within its window, on each linear piece of its milestone's cost."""
    label, task, registers = memory.labels[index], tables.tasks[job], memory.registers[0]
    registers.work += 1
    if tables.arcs[arc].milestone == NONE:
        _sweep(tables, memory, job, index, arc, label.low, label.high, label.cost, label.slope)
        return
    number = task.stages + tables.arcs[arc].milestone
    stage = tables.stages[number]
    low, high = max(label.low, stage.earliest), min(label.high, stage.latest)
    for i in range(task.ties, task.ties if registers.ghost else task.ties_end):
        tie = tables.ties[i]
        if tie.stage == number and memory.standings[tie.partner].steps > 0:
            # At random a partner is let down, so that it is evicted.
            if registers.price > 0 and registers.search % 2:
                continue
            if tie.leads:
                high = min(high, memory.times[tie.their_stage] - tie.gap)
            else:
                low = max(low, memory.times[tie.their_stage] + tie.gap)
    while low <= high + TOUCHING:
        end, slope = max(high, low), label.slope
        for i in range(stage.charges, stage.charges_end):
            charge = tables.charges[i]
            if low < charge.threshold:
                end, slope = min(end, charge.threshold), slope - charge.early
            else:
                slope += charge.late
        cost = _cost(label, low) + cost_at(tables, number, low)
        _sweep(tables, memory, job, index, arc, low, end, cost, slope)
        if end >= high:
            break
        low = end


def _sweep(
    tables: Tables,
    memory: Memory,
    job: int,
    index: int,
    number: int,
    low: float,
    high: float,
    cost: float,
    slope: float,
) -> None:
    """Go through the gaps in which an operation fits, for a start from `low` to `high`."""
    arc, task, registers = tables.arcs[number], tables.tasks[job], memory.registers[0]
    least, due = arc.least, math.inf
    if arc.milestone != NONE:
        least += tables.stages[task.stages + arc.milestone].dwell
    most = max(arc.most, least)
    if arc.node == NONE:
        most = least
    else:
        node = tables.nodes[arc.node]
        due = tables.stages[task.stages + node.stage].due - node.to_go
    high, start = min(high, due - least), low
    while start <= high + TOUCHING and start < math.inf:
        must_end, free_again, blocker = _next_in_the_way(tables, memory, job, index, number, start)
        here = cost + slope * (start - low) if slope != 0 else cost
        end = min(must_end, due)
        if start + least <= end + TOUCHING:
            last = max(min(high, end - least), start)
            _reach(tables, memory, job, index, number, start, last, least, most, end, here, slope)
        if blocker == NONE:
            break
        useful = must_end < min(high + most, due) - TOUCHING
        if useful and registers.price > 0 and blocker != DOWNTIME and blocker != job:
            first = min(max(start, must_end - most), high)
            there = cost + slope * (first - low) if slope != 0 else cost
            last = max(min(high, free_again), first)
            _evict(tables, memory, job, index, number, first, last, there, slope, blocker, must_end)
        start = free_again


def _next_in_the_way(
    tables: Tables, memory: Memory, job: int, index: int, number: int, start: float
) -> tuple[float, float, int]:
    """For an operation that starts at a time: when it must end, and for which job's sake.

    In between is the start from which that job is out of its way.
    """
    arc, ghost = tables.arcs[number], memory.registers[0].ghost
    must_end, free_again, blocker = math.inf, math.inf, NONE
    memory.registers[0].work += (arc.needs_end - arc.needs) // _NEEDS_PER_WORK
    for i in range(arc.needs, arc.needs if ghost else arc.needs_end):
        need = tables.needs[i]
        claim = start + need.claim + TOUCHING
        other, shift = seek(memory, need.resource, claim - tables.changeovers[need.resource])
        first, first_shift = other, shift
        while other != NONE:
            booking = memory.bookings[other]
            gap = changeover(tables, booking, need.setting)
            # Of the job's own bookings, only the copies in later periods are in its way.
            own = booking.job == job and shift < booking.shift + memory.registers[0].period / 2
            late = booking.release + shift + gap > claim
            if late and not own and not _evicted(memory, index, booking.job):
                end = booking.claim + shift - gap - need.release
                if end < must_end:
                    must_end, blocker = end, booking.job
                    free_again = booking.release + shift + gap - need.claim
                break
            other, shift = following(memory, other, shift)
            if other == first and shift > first_shift + memory.registers[0].period * 1.5:
                break  # All that repeat here are evicted.
    return must_end, max(free_again, start + TOUCHING), blocker


def _evicted(memory: Memory, index: int, job: int) -> bool:
    evicting = memory.labels[index].evictions
    while evicting != NONE:
        if memory.labels[evicting].victim == job:
            return True
        evicting = memory.labels[memory.labels[evicting].parent].evictions
    return False


def _evict(
    tables: Tables,
    memory: Memory,
    job: int,
    parent: int,
    number: int,
    low: float,
    high: float,
    cost: float,
    slope: float,
    victim: int,
    end: float,
) -> None:
    """Queue another try of an operation without a job, which lets it last beyond `end`."""
    victims, evicting = 0, memory.labels[parent].evictions
    while evicting != NONE:
        victims += 1
        evicting = memory.labels[memory.labels[evicting].parent].evictions
    if victims >= _MOST_VICTIMS:
        return
    registers, arc = memory.registers[0], tables.arcs[number]
    standing = memory.standings[victim]
    price = registers.price + registers.rate * max(low + arc.least - end, 0.0)
    price -= _THRIFT * min(registers.lateness * standing.slack, price)
    if standing.epoch == registers.epoch:
        price *= 1 + standing.resistance
    cost += price * (0.5 + uniform(memory))
    if slope < 0:
        key = promise(tables, memory, job, memory.labels[parent].node, low, high, cost, slope)
    else:
        ends = max(low + arc.least, end)
        key = promise(tables, memory, job, arc.node, ends, ends, cost, 0.0)
    if key <= registers.limit:
        index = _new_label(memory, memory.labels[parent].node, parent, NONE)
        label = memory.labels[index]
        label.low, label.high, label.cost, label.slope = low, high, cost, slope
        label.only, label.victim, label.evictions = number, victim, index
        push(memory, key, index)


def _reach(
    tables: Tables,
    memory: Memory,
    job: int,
    parent: int,
    number: int,
    first: float,
    last: float,
    least: float,
    most: float,
    end: float,
    cost: float,
    slope: float,
) -> None:
    """Label the ends of an operation that starts from `first` to `last`, and is over by `end`.

    Where the cost rises with the start, the job starts first and stretches the operation for as
    long as it can. Where it falls, the job starts later first. So there are up to two pieces.
    """
    arc = tables.arcs[number]
    low, high = first + least, max(min(last + most, end), first + least)
    bend = high
    if slope != 0 and most > least:
        bend = min(first + most if slope > 0 else last + least, high)
    cost += arc.penalty * HASTE
    registers = memory.registers[0]
    if registers.toll > 0 and (number * 7919 + registers.search * 104729) % 1009 < _TOLLED:
        cost += registers.toll
    rate = 0.0 if slope > 0 and most > least else slope
    while True:
        index = _new_label(memory, arc.node, parent, number)
        label = memory.labels[index]
        label.low, label.high, label.cost, label.slope = low, bend, cost, rate
        label.first, label.last, label.trend = first, last, slope
        _offer(tables, memory, job, index)
        if bend >= high:
            break
        low, bend, cost, rate = bend, high, cost + rate * (bend - low), slope - rate


def _offer(tables: Tables, memory: Memory, job: int, index: int) -> None:
    label = memory.labels[index]
    key = promise(tables, memory, job, label.node, label.low, label.high, label.cost, label.slope)
    if key <= memory.registers[0].limit:
        push(memory, key, index)


def _trace(tables: Tables, memory: Memory, job: int, index: int) -> None:
    """Go back from the label that ends the job, and choose a time for each operation."""
    task, labels, waits = tables.tasks[job], memory.labels, memory.registers[0].waits
    count, here = 0, index
    while here != NONE:
        count += labels[here].arc != NONE
        here = labels[here].parent
    time = labels[index].high if labels[index].slope < -HASTE else labels[index].low
    step = task.steps + count
    while index != NONE:
        label = labels[index]
        index = label.parent
        if label.arc == NONE:
            continue
        arc = tables.arcs[label.arc]
        least = arc.least
        if arc.milestone != NONE:
            least += tables.stages[task.stages + arc.milestone].dwell
        most = least if arc.node == NONE else max(arc.most, least)
        late = label.trend < 0 or (label.trend == 0 and arc.late)
        if label.trend == 0 and waits != EARLY and not late:
            node = tables.nodes[labels[index].node]
            late = waits == LATE or node.choices_end - node.choices == 1
        if late:
            time = max(min(label.last, time - least), time - most)
        else:
            time = min(max(label.first, time - most), time - least)
        step -= 1
        memory.steps[step].arc, memory.steps[step].start = label.arc, time
    memory.standings[job].steps = count
    appraise(tables, memory, job)
