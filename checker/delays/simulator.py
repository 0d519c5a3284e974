"""Drive every stage of a plan again until all agree with each other, in many runs at once.

Trains wait for each other in circles, as at a crossing loop, so no order of the stages is right.
They are driven in the planned order, and again in those runs in which one of their signals has
changed. What then happens in one run does not depend on which others are driven with it.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from checker.delays.choice import Choice, Driven
from checker.delays.legs import HAIR
from checker.delays.orders import NEVER, Orders
from checker.delays.requirements import Requirements
from checker.delays.stages import Shutting, Stage, Waypoint, parts_of
from checker.railway.motion.kinematics import Array
from checker.witness.result import Result
from dsl.model import Spec

Indices = NDArray[np.intp]

_PATIENCE = 40
"""How often a stage is driven in one run, for each train that it waits for, before giving up."""


@dataclass
class Wiring:
    """Where a stage finds its inputs among the rows of all times, and where it leaves its own."""

    choice: Choice
    train: int
    rows: slice
    before: int | None = None
    """The row of the arrival before it."""
    departure: int | None = None
    """If it leaves a stop on the way, the row of that among the primary delays."""
    inputs: Indices = field(init=False)
    leaders: Indices = field(init=False)
    """The stage behind each input. For a closure, it is one past the last."""
    gaps: Array = field(init=False)
    readers: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """For each stage that depends on this one, on which of its marks."""
    shuttings: list[tuple[Shutting, int, int, int]] = field(default_factory=list)
    """Each with the row of its mark, its own row, and the stage that it holds back."""


@dataclass
class Day:
    """The state of some runs. Each is a column."""

    initial: Array
    times: Array
    shifts: Array
    bound: NDArray[np.bool_]
    """The stages that keep to their planned runs, since trains would else lock each other in."""
    trapped: NDArray[np.bool_]
    """The stages that fit between no two copies of a closure, however they are driven."""


class Simulator:
    def __init__(self, spec: Spec, result: Result, one_by_one: bool = False) -> None:
        """The result is a valid witness. `one_by_one` does without the closed forms.

        A period repeats the spec's closures, and not its trains.
        """
        self.trains, self._period = parts_of(spec, result), spec.period
        Orders(spec, result).signal([*self.trains.values()])
        self.requirements = Requirements(spec, result, self.trains)
        self.requirements.signal()
        found = (
            stage
            for parts in self.trains.values()
            for part in parts
            for stage in (part.opening, *part.legs, part.closing)
            if stage
        )
        stages = sorted(dict.fromkeys(found), key=lambda stage: (stage.depart, stage.arrive))
        self.number = {stage: i for i, stage in enumerate(stages)}
        due, names = _deadlines(stages), {name: i for i, name in enumerate(self.trains)}
        for stage, place in self.requirements.marks.values():
            due[stage].setdefault(place, math.inf)
        self.stages: list[Wiring] = []
        self._row: dict[Waypoint, int] = {}
        for stage in stages:
            choice, first = Choice(stage, due[stage], spec.period, one_by_one), len(self._row)
            self._row |= {Waypoint(stage, place): first + i for i, place in enumerate(choice.marks)}
            self.stages.append(Wiring(choice, names[stage.train], slice(first, len(self._row))))
        self.departures = [
            (name, call)
            for name, parts in self.trains.items()
            for part in parts
            for call in part.calls
            if call.after.road and not call.after.first and not call.halt.extra
        ]
        """The stops on the way, at which a train may be held for longer."""
        for row, (_, call) in enumerate(self.departures, len(names)):
            self.stages[self.number[call.after]].departure = row
        self.size = len(self._row)
        """How many times a run has."""
        for i, wiring in enumerate(self.stages):
            self._wire(i, wiring)

    def _wire(self, i: int, wiring: Wiring) -> None:
        def read(mark: Waypoint) -> int:
            source = self.stages[self.number[mark.stage]]
            source.readers[i].append(self._row[mark] - source.rows.start)
            return self._row[mark]

        if before := wiring.choice.stage.before:
            wiring.before = read(before.end)
        inputs, leaders = [], []
        for after in (signal.after for signal in wiring.choice.signals):
            if isinstance(after, Waypoint):
                inputs.append(read(after))
                leaders.append(self.number[after.stage])
            else:
                source = self.stages[self.number[after.mark.stage]]
                source.shuttings.append((after, self._row[after.mark], self.size, i))
                inputs.append(self.size)
                leaders.append(len(self.stages))
                self.size += 1
        wiring.inputs, wiring.leaders = np.array(inputs, np.intp), np.array(leaders, np.intp)
        wiring.gaps = np.array([signal.gap for signal in wiring.choice.signals])[:, None]

    def settle(self, initial: Array, report: Callable[[float], None] = lambda _: None) -> Day:
        """`initial` has a row of delays for each train, and may have one for each of `departures`.

        `report` hears of the share done.
        """
        count, runs = len(self.stages), initial.shape[1]
        times, shifts = np.empty((self.size, runs)), np.empty((count + 1, runs))
        day = Day(
            initial, times, shifts, np.zeros((count, runs), bool), np.zeros((count, runs), bool)
        )
        unsettled = np.ones(runs, bool)
        while unsettled.any():
            times[:, unsettled], shifts[:, unsettled] = -math.inf, math.inf
            unsettled = self._attempt(day, unsettled, report)
        return day

    def _attempt(
        self, day: Day, runs: NDArray[np.bool_], report: Callable[[float], None]
    ) -> NDArray[np.bool_]:
        """Gives the runs that did not settle, in which it has bound further stages."""
        count, furthest = len(self.stages), -1
        stale, locked = np.tile(runs, (count, 1)), np.zeros_like(runs)
        drives = np.zeros(stale.shape, np.int32)
        queue, queued = list(range(count)), set(range(count))
        while queue:
            queued.remove(i := heapq.heappop(queue))
            if i > furthest:
                report((furthest := i) / count)
            wiring, own = self.stages[i], np.flatnonzero(stale[i] & ~locked)
            stale[i] = False
            if not len(own):
                continue
            drives[i, own] += 1
            for reader, touched in self._drive(i, day, own):
                stale[reader, touched] = True
                if len(touched) and reader not in queued:
                    queued.add(reader)
                    heapq.heappush(queue, reader)
            patience = _PATIENCE * (1 + len(set(wiring.leaders.tolist())))
            for run in own[drives[i, own] > patience]:
                self._break_circle(day, run, drives[:, run] > patience / 4)
                locked[run] = True
        return locked

    def _break_circle(self, day: Day, run: int, circling: NDArray[np.bool_]) -> None:
        """The `circling` stages get later and later. Take the mildest step that is left."""
        if not day.bound[circling, run].all():
            day.bound[circling, run] = True
        elif not day.bound[:, run].all():
            day.bound[:, run] = True
        elif self._period and not day.trapped[circling, run].all():
            # Only a train that cannot drive its planned run as slowly as planned comes to this.
            day.trapped[circling, run] = True
        else:
            raise AssertionError("the planned runs do not settle")

    def _drive(self, i: int, day: Day, runs: Indices) -> list[tuple[int, Indices]]:
        """Gives the stages that must be driven again, each with the runs."""
        wiring = self.stages[i]
        leaders = day.shifts[wiring.leaders[:, None], runs]
        times, shift = wiring.choice.drive(*self.inputs(i, day, runs), leaders, day.bound[i, runs])
        old, was = day.times[wiring.rows, runs], day.shifts[i, runs]
        moved = (np.abs(times - old) > HAIR) | (np.isinf(shift) != np.isinf(was))
        day.times[wiring.rows, runs] = np.where(moved, times, old)
        day.shifts[i, runs] = np.where(moved.any(axis=0), shift, was)
        again = [(j, runs[moved[marks].any(axis=0)]) for j, marks in wiring.readers.items()]
        for shutting, mark, row, held in wiring.shuttings:
            clears = shutting.clears(np.minimum(day.times[mark, runs], NEVER))
            clears[day.trapped[held, runs]] = NEVER
            caught = clears > day.times[row, runs]
            day.times[row, runs[caught]] = clears[caught]
            again.append((held, runs[caught]))
        return again

    def inputs(self, i: int, day: Day, runs: Indices) -> tuple[Array, Array]:
        """When a stage is ready to begin, and when each of its signals clears."""
        wiring, stage = self.stages[i], self.stages[i].choice.stage
        ready = stage.depart + day.initial[wiring.train, runs] * stage.first
        if wiring.departure is not None and wiring.departure < len(day.initial):
            ready = ready + day.initial[wiring.departure, runs]
        if wiring.before is not None:
            ready = np.maximum(ready, day.times[wiring.before, runs] + stage.dwell)
        return ready, day.times[wiring.inputs[:, None], runs] + wiring.gaps

    def driven(self, stage: Stage, day: Day) -> Driven:
        i = self.number[stage]
        return Driven(day.times[self.stages[i].rows], day.shifts[i])

    def broken(self, day: Day) -> list[int]:
        """For each requirement of the spec, in how many of the runs it does not hold."""
        return self.requirements.broken(lambda mark: day.times[self._row[mark]], day.times.shape[1])

    def delays(self, day: Day) -> Array:
        """A row for each train."""
        legs = [parts[-1].legs[-1] for parts in self.trains.values()]
        late = [self.driven(leg, day).times[-1] - leg.arrive for leg in legs]
        return np.maximum(np.reshape(late, (len(legs), day.initial.shape[1])), 0.0)


def _deadlines(stages: list[Stage]) -> dict[Stage, dict[float, float]]:
    due: dict[Stage, dict[float, float]] = {stage: {} for stage in stages}
    for _, claim, after, gap in (s for stage in stages for s in (*stage.signals, *stage.headways)):
        mark, time = (after, claim - gap) if isinstance(after, Waypoint) else (after.mark, after.by)
        if isinstance(after, Shutting) and not after.period and after.until <= claim:
            time = math.inf  # It is planned to come after the closure.
        due[mark.stage][mark.place] = min(time, due[mark.stage].get(mark.place, math.inf))
    return due
