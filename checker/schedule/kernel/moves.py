"""A change to the solution that can be taken back: jobs are taken out, and placed again."""

from __future__ import annotations

import math

from checker.schedule.kernel.chance import uniform
from checker.schedule.kernel.costs import appraise
from checker.schedule.kernel.insertion import find_path
from checker.schedule.kernel.records import NONE, Memory, Tables
from checker.schedule.kernel.table import book, draft, in_the_way, link, unbook
from checker.schedule.model import TOUCHING

PRESENT, BEFORE, BEST = 0, 1, 2
"""A job's three paths."""
_SQUARINGS = 5
_STARTS, _REPEATS = 3, 4


def copy_path(tables: Tables, memory: Memory, job: int, source: int, to: int, steps: int) -> None:
    task = tables.tasks[job]
    for i in range(steps):
        step = memory.steps[task.steps + source * task.room + i]
        copy = memory.steps[task.steps + to * task.room + i]
        copy.arc, copy.start = step.arc, step.start


def worth(memory: Memory, cost: float) -> float:
    """What a cost adds to the objective. A high power stands in for the greatest of all."""
    dearest = memory.registers[0].dearest
    if dearest == 0:
        return cost
    share = max(cost, 0.0) / dearest
    for _ in range(_SQUARINGS):
        share *= share
    return share * dearest / (1 << _SQUARINGS)


def cost_worth(memory: Memory, amount: float) -> float:
    """The inverse of `worth`."""
    dearest = memory.registers[0].dearest
    if dearest == 0:
        return amount
    share = max(amount, 0.0) * (1 << _SQUARINGS) / dearest
    for _ in range(_SQUARINGS):
        share = math.sqrt(share)
    return share * dearest


def contribution(tables: Tables, memory: Memory, job: int, steps: int, cost: float) -> float:
    return worth(memory, cost) if steps > 0 else tables.tasks[job].absence


def take_out(tables: Tables, memory: Memory, job: int) -> None:
    """It waits to be placed again."""
    registers, standing = memory.registers[0], memory.standings[job]
    if not standing.touched:
        standing.touched, standing.old_steps, standing.old_cost = (
            True,
            standing.steps,
            standing.cost,
        )
        standing.old_slack = standing.slack
        copy_path(tables, memory, job, PRESENT, BEFORE, standing.steps)
        memory.touched[registers.touched] = job
        registers.touched += 1
    unbook(tables, memory, job)
    standing.steps, standing.since = 0, 0.0
    memory.waiting[registers.waiting] = job
    registers.waiting += 1


def next_waiting(memory: Memory, position: int) -> int:
    registers, job = memory.registers[0], memory.waiting[position]
    registers.waiting -= 1
    for i in range(position, registers.waiting):
        memory.waiting[i] = memory.waiting[i + 1]
    return job


def place(tables: Tables, memory: Memory, job: int) -> bool:
    """Insert a job that has been taken out, and take out those that it evicts.

    A path may run into one of the job's own copies in a periodic shop. The search is then repeated
    with the path up to there as an obstacle, and last from later starts.
    """
    registers, standing = memory.registers[0], memory.standings[job]
    first = tables.stages[tables.tasks[job].stages]
    room = min(first.latest - first.earliest, registers.period)
    for start in range(_STARTS if room > 0 else 1):
        share = uniform(memory) if start > 1 else 1.0
        not_before = first.earliest + share * room if start > 0 else 0.0
        for repeat in range(_REPEATS if registers.period > 0 else 1):
            found, known = find_path(tables, memory, job, not_before), standing.bookings
            unbook(tables, memory, job)
            if not found and start + repeat == 0:
                return False
            if found and book_until_blocked(tables, memory, job, True):
                return True
            standing.steps = 0
            if not found or standing.bookings == known:
                break
        unbook(tables, memory, job)
    return False


def settle(tables: Tables, memory: Memory, job: int) -> bool:
    """Book the path that a job has been given. If others are in its way, it has none."""
    fits = book_until_blocked(tables, memory, job, False)
    if not fits:
        unbook(tables, memory, job)
        memory.standings[job].steps = 0
    return fits


def book_until_blocked(tables: Tables, memory: Memory, job: int, evicts: bool) -> bool:
    """True if the whole of the job's path is booked, with its lags kept."""
    task, standing = tables.tasks[job], memory.standings[job]
    count, fits = draft(tables, memory, job), True
    for index in range(task.bookings, task.bookings + count):
        other = in_the_way(tables, memory, index)
        while evicts and other >= 0 and other != job:
            take_out(tables, memory, other)
            memory.standings[other].since = memory.bookings[index].claim
            other = in_the_way(tables, memory, index)
        if other != NONE:
            fits = False
            break
        link(memory, index)
        standing.bookings += 1
    for i in range(task.ties, task.ties_end if fits else task.ties):
        tie = tables.ties[i]
        lead = memory.times[tie.their_stage] - memory.times[tie.stage]
        broken = (lead if tie.leads else -lead) < tie.gap - 2 * TOUCHING
        if broken and memory.standings[tie.partner].steps > 0:
            fits = evicts
            if evicts:
                take_out(tables, memory, tie.partner)
    return fits


def change(tables: Tables, memory: Memory) -> float:
    """By how much the move so far has raised the objective."""
    total = 0.0
    for i in range(memory.registers[0].touched):
        job = memory.touched[i]
        standing = memory.standings[job]
        total += contribution(tables, memory, job, standing.steps, standing.cost)
        total -= contribution(tables, memory, job, standing.old_steps, standing.old_cost)
    return total


def commit(memory: Memory) -> None:
    registers = memory.registers[0]
    for i in range(registers.touched):
        memory.standings[memory.touched[i]].touched = False
        mark_unsaved(memory, memory.touched[i])
    registers.touched = 0


def mark_unsaved(memory: Memory, job: int) -> None:
    registers = memory.registers[0]
    if not memory.standings[job].unsaved:
        memory.standings[job].unsaved, memory.unsaved[registers.unsaved] = True, job
        registers.unsaved += 1


def undo(tables: Tables, memory: Memory) -> None:
    registers = memory.registers[0]
    for i in range(registers.touched):
        unbook(tables, memory, memory.touched[i])
    for i in range(registers.touched):
        job = memory.touched[i]
        standing = memory.standings[job]
        standing.touched, standing.steps, standing.cost = (
            False,
            standing.old_steps,
            standing.old_cost,
        )
        standing.slack = standing.old_slack
        copy_path(tables, memory, job, BEFORE, PRESENT, standing.steps)
        book(tables, memory, job)
    registers.touched = registers.waiting = 0


def save_best(tables: Tables, memory: Memory) -> None:
    registers = memory.registers[0]
    for i in range(registers.unsaved):
        job = memory.unsaved[i]
        standing = memory.standings[job]
        standing.unsaved, standing.best_steps = False, standing.steps
        copy_path(tables, memory, job, PRESENT, BEST, standing.steps)
    registers.unsaved, registers.best = 0, registers.total


def restore_best(tables: Tables, memory: Memory) -> None:
    registers = memory.registers[0]
    for i in range(registers.unsaved):
        unbook(tables, memory, memory.unsaved[i])
    for i in range(registers.unsaved):
        job = memory.unsaved[i]
        standing = memory.standings[job]
        standing.unsaved, standing.steps = False, standing.best_steps
        copy_path(tables, memory, job, BEST, PRESENT, standing.steps)
        appraise(tables, memory, job)
        book(tables, memory, job)
    registers.unsaved, registers.total = 0, registers.best
