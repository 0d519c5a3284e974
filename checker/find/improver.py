"""Lower the cost of a schedule: new courses and orders, retimed runs, and added borders."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable

from checker.find.borders.block_planner import BlockPlanner
from checker.find.borders.placement import convoys
from checker.find.dispatcher import Dispatcher
from checker.find.record import Record
from checker.find.rescheduling import reschedule
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import retime
from checker.find.retime.scheduling import hasten, schedule_plan
from checker.find.timetable import Timetable
from checker.prove.relaxation import Relaxation, Target
from checker.railway.objective import Cap, Objective
from checker.railway.problem import Problem, Schedule
from checker.railway.tolerances import optimality_gap
from checker.solvers.clock import SECOND, Clock, OutOfTime

_PATIENCE = 25
"""Rounds without a gain before the search ends."""


class Improver:
    def __init__(self, problem: Problem, objective: Objective, best: Record, clock: Clock) -> None:
        self.problem, self.objective, self.best, self.clock = problem, objective, best, clock
        self.dispatcher = Dispatcher(problem, clock, seed=1)
        self.random = self.dispatcher.random
        self._retimed: Schedule | None = None
        self._gains: dict[int, float] = {}

    def run(self, retiming: bool = True) -> None:
        """Each kind of move gets about the same work."""
        free = len(self.problem.trains) - len(self.problem.tied)
        if self.problem.curved and free == len(self.problem.trains) == 1:
            return self._drive_alone()
        moves: list[Callable[[], None]] = [self._reinsert] * bool(free)
        if retiming and not self.problem.vast:
            moves += [self._retime, *[self._move_borders] * bool(self.problem.max_vss)]
        if free and len(self.problem.trains) > 3:
            moves.append(self._reschedule)
        spent, misses = dict.fromkeys(moves, 0.0), 0
        while moves and misses < _PATIENCE * len(self.problem.trains):
            self.clock.check()
            move = min(spent, key=spent.__getitem__)
            before, start = self.best.value, self.clock.done
            move()
            gained = self.best.value < before - 0.01 * optimality_gap(before)
            spent[move] += max(self.clock.done - start, 0.2 * SECOND) / (1 + 2 * gained)
            misses = 0 if gained else misses + 1

    def _drive_alone(self) -> None:
        """Nothing follows a lone train's curves more closely than the driver."""
        (name,), timetable = self.problem.trains, Timetable(self.best.schedule.signalling)
        if self.dispatcher.insert(timetable, name, choices=2) is None:
            self._offer(Schedule(dict(timetable.trips), timetable.signalling))
            self.dispatcher.enter_later(timetable, name)
            self._offer(Schedule(timetable.trips, timetable.signalling))

    def _offer(self, schedule: Schedule) -> None:
        if self.problem.plan_of(schedule.trips):
            self.best.offer(schedule)

    def _neighbours(self, schedule: Schedule, count: int) -> list[str]:
        """Some trains that run at about the same time."""
        trips = schedule.trips
        free = [name for name in trips if name not in self.problem.tied]
        if not free:
            return []
        side = self.random.choice((0, -1))
        centre = trips[self.random.choice(free)].run.ts[side]
        nearest = sorted(free, key=lambda name: abs(trips[name].run.ts[side] - centre))
        return self.random.sample(nearest[: 2 * count], min(count, len(free)))

    def _reinsert(self) -> None:
        """A random walk: take a few trains out, and dispatch them again in another order."""
        current = self.best.schedule
        timetable = Timetable(current.signalling, current.trips.values())
        end = self.clock.done + SECOND
        for step in range(60 * len(current.trips)):
            names = self._neighbours(current, self.random.choice((1, 2, 2, 3, 3, 4, 6)))
            if self.clock.done > end or step > 8 * math.factorial(min(len(current.trips), 6)):
                break
            for name in names:
                timetable.remove(name)
            if all(self._dispatch(timetable, name) for name in names):
                trial = Schedule(dict(timetable.trips), current.signalling)
                leeway = 0.002 * self.best.value * self.random.expovariate(1)
                if (
                    self.objective.cost(trial.trips.values())
                    <= self.objective.cost(current.trips.values()) + leeway
                ):
                    current = trial
                    self._offer(trial)
            timetable.restore(current.trips)

    def _dispatch(self, timetable: Timetable, name: str) -> bool:
        if self.dispatcher.insert(timetable, name, choices=2) is not None:
            return False
        if self.objective.name != "delay" or self.random.random() < 0.3:
            self.dispatcher.enter_later(timetable, name)
        return True

    def _retime(self) -> None:
        if (schedule := self.best.schedule) is not self._retimed:
            retimed = hasten(
                self.problem.plan_kept_by(schedule),
                schedule,
                self.objective,
                self.clock,
                self.random,
            )
            self._offer(retimed.schedule)
            self._retimed, self._gains = retimed.schedule, retimed.gains

    def _move_borders(self) -> None:
        """Add borders where they promise most, or once all are spent move one."""
        self._retime()
        schedule, sections = self.best.schedule, self.problem.network.sections
        plan = self.problem.plan_kept_by(schedule)
        counts = {section: len(at) for section, at in schedule.signalling.cuts.items()}
        spare = self.problem.max_vss - sum(counts.values())
        if spare < 1 and counts:
            counts[self.random.choice(sorted(counts))] -= 1
        gains = {
            s: (self._gains.get(s, 0.0) + 1e-3 * sections[s].length) * self.random.uniform(0.5, 1.5)
            for s in convoys(plan, schedule.trips)
        }
        for _ in range(int(max(min(spare, 1 + spare // 3, 16), 1))):
            if open_ := [s for s in gains if counts.get(s, 0) < sections[s].room]:
                section = max(open_, key=gains.__getitem__)
                counts[section] = counts.get(section, 0) + 1
                gains[section] *= counts[section] / (counts[section] + 2)
        planner = BlockPlanner(plan, self.problem.network, self.clock, self.random)
        signalling = planner.placed(schedule.trips, counts)
        if self.random.random() < 0.5:
            start = Schedule(schedule.trips, signalling)
            retimed = retime(plan, start, self.clock, self.random, Aim(self.objective), rounds=1)
        else:
            retimed = schedule_plan(plan, signalling, self.clock, self.random)
        if retimed.kept:
            self._offer(retimed.schedule)
            self._offer(
                hasten(plan, retimed.schedule, self.objective, self.clock, self.random).schedule
            )

    def _reschedule(self) -> None:
        """Ask the formula for a cheaper way to fit a few trains around the others."""
        schedule = self.best.schedule
        names = self._neighbours(schedule, self.random.randint(3, 6))
        if schedule.signalling.cuts or not names:
            return
        part, clock = self.problem.only(names), self.clock.part(work=3 * SECOND)
        now = self.objective.cost(schedule.trips[name] for name in names)
        cap = Cap(self.objective, now * (1 - self.random.choice((0.005, 0.02, 0.08))))
        with contextlib.suppress(OutOfTime), Relaxation(part, clock) as relaxation:
            if trips := reschedule(relaxation, schedule.trips, Target(max_vss=0, cap=cap), clock):
                self._offer(Schedule({**schedule.trips, **trips}, schedule.signalling))
        self.clock.check()
