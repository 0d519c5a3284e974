"""Solve a blocking job shop: place every job, then lower the cost."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import fmean
from types import MappingProxyType

from checker.schedule.kernel.records import NONE
from checker.schedule.kernel.search import ANNEAL, COMPLETE, RESTORE, SURVEY
from checker.schedule.machine import Machine
from checker.schedule.model import Job, Placement, Shop, Solution
from checker.schedule.tuning import Tuning
from checker.solvers.clock import Clock, OutOfTime

_NOTHING: Solution = MappingProxyType({})
_USUAL = Tuning()
_FIRST_CYCLE = 30
"""Its work, as a multiple of that for finding each job's path once."""
_STEPS = 30
"""The temperature falls in so many steps at least."""
_HINDERED = 0.1
"""A job that costs this much more than on its own."""


class Scheduler:
    """It starts from as much of a solution as fits together. The same seed gives the same steps."""

    def __init__(
        self, shop: Shop, start: Solution = _NOTHING, seed: int = 1, tuning: Tuning = _USUAL
    ) -> None:
        self.shop, self._tuning = shop, tuning
        order = sorted(range(len(shop.jobs)), key=lambda job: _urgency(shop.jobs[job]))
        self._machine = Machine(shop, start, order, seed)
        self.stuck: int | None = None
        """A job that has no path even with all others out of its way. It is then left out."""

    @property
    def solution(self) -> dict[int, Placement]:
        return self._machine.solution()

    @property
    def waiting(self) -> int:
        """How many jobs that must be placed are not."""
        return int(self._machine.registers.waiting)

    @property
    def jam(self) -> list[int]:
        """The jobs that have evicted each other since the last gain, the most stubborn first."""
        machine = self._machine
        counts = zip(machine.standings("resistance"), machine.standings("epoch"))
        now = {job: n for job, (n, epoch) in enumerate(counts) if epoch == machine.registers.epoch}
        return sorted(now, key=now.__getitem__, reverse=True)

    def complete(self, clock: Clock, patience: int) -> Iterator[None]:
        """Place the jobs that wait, until one is `stuck` or so many insertions gain nothing.

        It pauses now and then, for a look at its progress.
        """
        machine, self.stuck = self._machine, None
        machine.registers.stalled, machine.registers.patience = 0, patience
        while self.waiting and machine.registers.stalled < patience:
            if (job := machine.perform(COMPLETE, clock, self._tuning)) != NONE:
                self.stuck = job
                return
            yield

    @property
    def cost(self) -> float:
        """Of the best solution, once `improve` has begun."""
        return float(self._machine.registers.best)

    def improve(self, clock: Clock, cycle: int = 0) -> Iterator[None]:
        """Anneal a complete solution in ever longer cycles, until nothing is left to gain.

        It pauses after each with the best solution, which it also has when time runs out.
        `cycle` skips so many of the shortest.
        """
        machine, work = self._machine, self._survey(clock) * self._tuning.growth**cycle
        direct, gained = self._tuning._replace(detours=0.0), True
        try:
            while self._take_measure():
                before = self.cost
                speed = self._anneal(clock, work, direct if gained else self._tuning)
                gained = self.cost < before
                machine.perform(RESTORE, clock, self._tuning)
                yield
                work *= self._tuning.growth
                # A last cycle that had no time to cool down would be wasted.
                if work * (1 + self._tuning.growth / 2) > speed * clock.left:
                    work = math.inf
        except OutOfTime:
            machine.perform(RESTORE, Clock(math.inf), self._tuning)
            raise

    def _survey(self, clock: Clock) -> float:
        machine, jobs = self._machine, self.shop.jobs
        if self.shop.worst:
            machine.registers.dearest = max([1.0, *machine.standings("cost")])
        rates = (
            max((c.late for m in job.milestones for c in m.charges), default=0) for job in jobs
        )
        machine.registers.lateness = fmean([rate for rate in rates if rate > 0] or [0.0])
        before = machine.work
        machine.perform(SURVEY, clock, self._tuning)
        return _FIRST_CYCLE * max(machine.work - before, 1)

    def _take_measure(self) -> bool:
        """Set the scale of the costs. False if no job could do any better."""
        machine = self._machine
        jobs = list(zip(*map(machine.standings, ("steps", "cost", "alone"))))
        losses = [cost - alone for steps, cost, alone in jobs if steps and cost > alone + _HINDERED]
        machine.registers.scale = fmean(losses or [_HINDERED])
        if self.shop.worst and jobs:
            return bool(max(job[1] for job in jobs) > max(job[2] for job in jobs) + _HINDERED)
        return bool(losses) or any(not steps and alone < math.inf for steps, _, alone in jobs)

    def _anneal(self, clock: Clock, work: float, tuning: Tuning) -> float:
        """One cycle. With no limit to its work, it cools down by the time that the clock has left.

        Returns the most work that it did in a second.
        """
        machine = self._machine
        start, seconds, share, speed = machine.work, clock.left, 0.0, 0.0
        while share < 1 and self._take_measure():
            cooled = (tuning.coldest / tuning.hottest) ** share
            machine.registers.temperature = machine.registers.scale * tuning.hottest * cooled
            began, done = clock.elapsed, machine.work
            machine.perform(ANNEAL, clock, tuning, work / _STEPS)
            speed = max(speed, (machine.work - done) / max(clock.elapsed - began, 1e-6))
            share = (machine.work - start) / work if work < math.inf else 1 - clock.left / seconds
        return speed


def _urgency(job: Job) -> tuple[float, float]:
    """When it can begin, and by when it must be done."""
    return max(own.earliest for own in job.milestones[:2]), job.milestones[-1].latest
