"""The kernel with its tables. It starts as plain Python, and is compiled once that would pay."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from checker.schedule import compiled
from checker.schedule.flatten import FlatShop
from checker.schedule.kernel import search, table
from checker.schedule.kernel.records import DOWNTIME, MOST_LABELS, NONE, Booking, Memory, PathStep
from checker.schedule.model import ANY_SETTING, Downtime, Placement, Shop, Solution
from checker.schedule.tuning import Tuning
from checker.solvers.clock import Clock

_WORTH_COMPILING = 60_000
"""Operations that take as long in Python as loading the compiled kernel does."""
_SLOW, _FAST = 0.3, 0.015
"""The work that an operation counts for, in Python and compiled."""
_WARMING_UP = 3000
"""A search's first operations count as slow, whichever kernel tries them."""
_SLICE = 600
"""The work between two looks at the clock."""


class Machine:
    """Both forms of the kernel give the same results, to the last bit."""

    _interpreted = 0

    def __init__(self, shop: Shop, start: Solution, order: Sequence[int], seed: int) -> None:
        """`order` is that in which the jobs are first placed."""
        self._flat = flat = FlatShop(shop)
        self._tables = flat.tables
        self._kernel: compiled.Kernel = search.perform
        rows: list[Any] = [defaultdict(own) for own in compiled.records_of(Memory).values()]
        self._memory = memory = Memory(*rows)
        self._sizes = dict.fromkeys(Memory._fields, len(shop.jobs) + 1) | {
            "registers": 1,
            "bookings": flat.bookings,
            "bookmarks": len(shop.changeovers),
            "steps": flat.steps,
            "times": len(flat.tables.stages),
            "labels": MOST_LABELS,
            "queue": MOST_LABELS,
            "expanded": len(flat.tables.nodes),
        }
        self.registers = memory.registers[0]
        self.registers.period, self.registers.random = shop.period, 1 + seed * 7919 % (2**31 - 2)
        self.registers.waiting, self.registers.epoch = len(order), 1
        for position, job in enumerate(reversed(order)):
            memory.waiting[position] = job
        self._open_the_table(shop)
        for job, way in start.items():
            self._give(job, way)
        self._speed_up(flat.steps // 3)  # About what it takes to place each job once.
        self._kernel(self._tables, self._memory, search.LOAD, 0, Tuning())

    def _open_the_table(self, shop: Shop) -> None:
        memory, resources = self._memory, len(shop.changeovers)
        for own in range(resources):
            memory.bookings[own] = Booking(math.inf, math.inf, NONE, 0, own, own, own)
            memory.bookmarks[own].booking = own
        for index, (own, start, end) in enumerate(_joined(shop.downtimes, shop.period), resources):
            memory.bookings[index] = Booking(start, end, DOWNTIME, ANY_SETTING, own)
            table.link(memory, index)

    def _give(self, job: int, way: Placement) -> None:
        first, rows = self._flat.first_arcs[job][way.routing], self._flat.tables.tasks[job].steps
        for row, (own, time) in enumerate(zip(way.operations, way.starts), rows):
            self._memory.steps[row] = PathStep(first + own, time)
        self._memory.standings[job].best_steps = len(way.starts)

    @property
    def work(self) -> int:
        """Operations tried so far."""
        return int(self.registers.work)

    def perform(self, command: int, clock: Clock, tuning: Tuning, most: float = math.inf) -> int:
        """One slice of a command, of about `most` operations if it is not shorter."""
        before = done = self.work
        price = _FAST if before >= _WARMING_UP and compiled.is_ready() else _SLOW
        end = before + int(min(_SLICE / price, most + 1))
        while True:
            until = min(end, done + int(_SLICE / _SLOW)) if self._kernel is search.perform else end
            outcome = self._kernel(self._tables, self._memory, command, until - done, tuning)
            self._speed_up(self.work - done)
            done = self.work
            if outcome != NONE or not until <= done < end or command == search.SURVEY:
                clock.check(price * (done - before))
                return outcome
            clock.check(0)

    def _speed_up(self, operations: int) -> None:
        """Go over to the compiled kernel, if this process has spent long enough without it."""
        if self._kernel is not search.perform:
            return
        Machine._interpreted += operations
        if Machine._interpreted < _WORTH_COMPILING or not (kernel := compiled.kernel()):
            return
        self._tables = compiled.as_arrays(self._tables, {})
        self._memory = compiled.as_arrays(self._memory, self._sizes)
        registers: Any = self._memory.registers
        self._kernel, self.registers = kernel, registers.view(np.recarray)[0]

    def column(self, table: str, field: str, rows: range) -> list[Any]:
        own = getattr(self._memory, table)
        if self._kernel is search.perform:
            return [getattr(own[row], field) for row in rows]
        values: list[Any] = own[field][rows.start : rows.stop].tolist()
        return values

    def standings(self, field: str) -> list[Any]:
        return self.column("standings", field, range(len(self._flat.first_arcs)))

    def solution(self) -> dict[int, Placement]:
        found = {}
        for job, count in enumerate(self.standings("steps")):
            rows = range(first := self._flat.tables.tasks[job].steps, first + count)
            if arcs := self.column("steps", "arc", rows):
                operations = tuple(arc - arcs[0] for arc in arcs)
                starts = tuple(self.column("steps", "start", rows))
                found[job] = Placement(
                    self._flat.first_arcs[job].index(arcs[0]), operations, starts
                )
        return found


def _joined(downtimes: Iterable[Downtime], period: float) -> list[Downtime]:
    """In order, with none that overlap. In a periodic shop each starts in the first period."""
    spans: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for resource, start, end in downtimes:
        shift = math.floor(start / period) * period if period else 0.0
        spans[resource].append((start - shift, end - shift))
    found = []
    for resource, own in spans.items():
        joined: list[tuple[float, float]] = []
        for start, end in sorted(own):
            if joined and start <= joined[-1][1]:
                start, end = joined[-1][0], max(joined.pop()[1], end)
            joined.append((start, end))
        while period and joined[1:] and joined[-1][1] - period >= joined[0][0]:
            joined[-1] = joined[-1][0], max(joined[-1][1], joined.pop(0)[1] + period)
        found += [Downtime(resource, *span) for span in joined]
    return found
