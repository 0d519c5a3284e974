"""The two searches: for a place for every job, and for a lower cost."""

from __future__ import annotations

import math

from checker.schedule.kernel.chance import below, uniform
from checker.schedule.kernel.costs import appraise
from checker.schedule.kernel.insertion import EARLY, find_path
from checker.schedule.kernel.moves import (
    change,
    commit,
    contribution,
    cost_worth,
    mark_unsaved,
    next_waiting,
    place,
    restore_best,
    save_best,
    settle,
    take_out,
    undo,
    worth,
)
from checker.schedule.kernel.records import NONE, Memory, Tables
from checker.schedule.tuning import Tuning

LOAD, COMPLETE, SURVEY, ANNEAL, RESTORE = range(5)

_DEAR = 1e7
"""The price of an eviction that is made only if there is no other way."""
_TRIES = 4
_FOCUS = 200
"""Half of all moves look this long for a job that is hindered."""
_TOLL_RANGE = 8.0
_ROUNDING = 1e-6


def perform(tables: Tables, memory: Memory, command: int, work: int, tuning: Tuning) -> int:
    """The one entry to the kernel. A long command pauses after about so much work."""
    until = memory.registers[0].work + work
    if command == COMPLETE:
        return _complete(tables, memory, until)
    if command == LOAD:
        _load(tables, memory)
    elif command == SURVEY:
        _survey(tables, memory)
    elif command == RESTORE:
        restore_best(tables, memory)
    else:
        while memory.registers[0].work < until:
            _ruin_and_recreate(tables, memory, tuning)
    return NONE


def _load(tables: Tables, memory: Memory) -> None:
    """Book the best paths of the jobs that wait, from the last. Those that fit wait no more."""
    registers = memory.registers[0]
    for i in range(registers.waiting - 1, -1, -1):
        job = memory.waiting[i]
        standing = memory.standings[job]
        standing.steps = standing.best_steps
        if standing.steps > 0 and settle(tables, memory, job):
            appraise(tables, memory, job)
    count = 0
    for i in range(registers.waiting):
        job = memory.waiting[i]
        if memory.standings[job].steps == 0 and tables.tasks[job].absence == math.inf:
            memory.waiting[count] = job
            count += 1
    registers.waiting = registers.fewest = count


def _complete(tables: Tables, memory: Memory, until: int) -> int:
    """Place the jobs that wait. Returns one that has no path at any price, if there is one.

    A job with no free path evicts others, which come next. The more often a job has been placed,
    the dearer it is to evict, so that the search does not go round in circles.
    """
    registers = memory.registers[0]
    registers.limit, registers.rate, registers.lateness = math.inf, 0.0, 0.0
    while (
        registers.waiting > 0 and registers.work < until and registers.stalled < registers.patience
    ):
        job = next_waiting(memory, registers.waiting - 1)
        standing = memory.standings[job]
        standing.resistance = standing.resistance + 1 if standing.epoch == registers.epoch else 1
        standing.epoch = registers.epoch
        placed = False
        for attempt in range(_TRIES):
            registers.price = _DEAR if attempt > 0 else 0.0
            registers.waits = below(memory, 3) if attempt > 0 else EARLY
            placed = place(tables, memory, job)
            if placed:
                break
        commit(memory)
        if not placed:
            return job
        registers.stalled += 1
        if registers.waiting < registers.fewest:
            registers.fewest, registers.stalled = registers.waiting, 0
            registers.epoch += 1
    return NONE


def _survey(tables: Tables, memory: Memory) -> None:
    """Find each job's cost on its own, and take the present solution for the best."""
    registers = memory.registers[0]
    registers.limit, registers.price, registers.ghost = math.inf, 0.0, True
    registers.total = 0.0
    registers.epoch += 1
    for job in range(len(tables.tasks)):
        standing = memory.standings[job]
        take_out(tables, memory, job)
        found = find_path(tables, memory, job, 0.0)
        standing.alone = standing.cost if found else math.inf
        undo(tables, memory)
        standing.alone = min(standing.alone, standing.cost if standing.steps > 0 else math.inf)
        registers.total += contribution(tables, memory, job, standing.steps, standing.cost)
        mark_unsaved(memory, job)
    registers.ghost = False
    save_best(tables, memory)


def _ruin_and_recreate(tables: Tables, memory: Memory, tuning: Tuning) -> None:
    """One move of the large-neighbourhood search, accepted as in simulated annealing."""
    registers = memory.registers[0]
    registers.work += 1
    _ruin(tables, memory, int(-math.log(uniform(memory)) * tuning.neighbours))
    leeway = -registers.temperature * math.log(uniform(memory))
    evictions = int(-math.log(uniform(memory)) * tuning.evictions)
    price = tuning.price * registers.scale * math.exp(tuning.spread * (uniform(memory) - 0.5))
    rate = tuning.rate * math.exp(tuning.spread * (uniform(memory) - 0.5))
    registers.waits, registers.rate = below(memory, 3), rate * registers.lateness
    toll = registers.scale * tuning.toll * math.exp(-_TOLL_RANGE * uniform(memory))
    registers.toll = toll if uniform(memory) < tuning.detours else 0.0
    fits = True
    while fits and registers.waiting > 0:
        job, waiting = next_waiting(memory, _most_urgent(memory)), registers.waiting
        affordable = _least(tables, memory, job) + _room(tables, memory) + leeway
        absence = tables.tasks[job].absence
        registers.limit = cost_worth(memory, affordable) + tuning.leniency * registers.scale + 1
        registers.price = price if evictions > 0 else 0.0
        fits = place(tables, memory, job) or (absence < math.inf and absence <= affordable)
        if registers.waiting > waiting:
            evictions -= 1
    registers.toll = 0.0
    rise = change(tables, memory) if fits else math.inf
    if rise > leeway:
        undo(tables, memory)
        return
    commit(memory)
    registers.total += rise
    if registers.total < registers.best - _ROUNDING:
        save_best(tables, memory)


def _least(tables: Tables, memory: Memory, job: int) -> float:
    return min(worth(memory, memory.standings[job].alone), tables.tasks[job].absence)


def _room(tables: Tables, memory: Memory) -> float:
    """What the move would gain if the jobs that it has yet to place had the shop to themselves."""
    room = 0.0
    for i in range(memory.registers[0].touched):
        job = memory.touched[i]
        standing = memory.standings[job]
        room += contribution(tables, memory, job, standing.old_steps, standing.old_cost)
        if standing.steps > 0:
            room -= worth(memory, standing.cost)
        else:
            room -= _least(tables, memory, job)
    return room


def _most_urgent(memory: Memory) -> int:
    """Of the jobs that wait, the position of one whose conflict comes first."""
    pick = below(memory, memory.registers[0].waiting)
    for i in range(memory.registers[0].waiting):
        if memory.standings[memory.waiting[i]].since < memory.standings[memory.waiting[pick]].since:
            pick = i
    return pick


def _ruin(tables: Tables, memory: Memory, more: int) -> None:
    """Take out a job, by preference one that is hindered, and some that are next to it."""
    seed = 0
    for _ in range(_TRIES if below(memory, 2) else _FOCUS):
        seed = below(memory, len(tables.tasks))
        standing = memory.standings[seed]
        now = contribution(tables, memory, seed, standing.steps, standing.cost)
        if now > _least(tables, memory, seed) + _ROUNDING:
            break
    memory.chosen[0], memory.standings[seed].chosen, count = seed, True, 1
    for _ in range(more):
        other = _neighbour(tables, memory, memory.chosen[below(memory, count)])
        if other != NONE:
            memory.chosen[count], memory.standings[other].chosen = other, True
            count += 1
    for i in range(count):
        memory.standings[memory.chosen[i]].chosen = False
        take_out(tables, memory, memory.chosen[i])


def _neighbour(tables: Tables, memory: Memory, job: int) -> int:
    """Of a few jobs next to one in the table, the closest that has not been chosen."""
    standing, bookings, best, closest = memory.standings[job], memory.bookings, NONE, math.inf
    for _ in range(2 * _TRIES if standing.bookings > 0 else 0):
        own = bookings[tables.tasks[job].bookings + below(memory, standing.bookings)]
        for side in range(2):
            other = bookings[own.after if side else own.before]
            gap = other.claim - own.release if side else own.claim - other.release
            if other.job >= 0 and gap < closest and not memory.standings[other.job].chosen:
                best, closest = other.job, gap
    return best
