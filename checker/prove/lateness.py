"""A train's lateness from one claim to the next, as a step of dynamic programming.

A train claims the place p at time t with speed v, so its front is at x = p - v² / 2d. Then

    rest   = t + v / d      is when full braking would bring it to a stand at p, and
    origin = x - v² / 2a    is where it would have started from a stand, under full power.

Braking puts off the claim but leaves the rest as it is, so the rest measures what is lost for good.
Neither the rest nor the origin ever falls along a run. Let F(o, q) be the least time from a stand
at o to one at q. The train is v / a into such a run, so its next claim, of q, has

    rest' >= t - v / a + F(origin, q).

Within a cell of speeds [v0, v1] the origin moves back by (1/2a + 1/2d)(v² - v0²), and those metres
take at least that over the top speed on the way. So the right side is at least

    t + F(origin(v0), q) + bend (v² - v0²) - v / a,

a parabola in v whose least value has a closed form (`_Running`). The forward pass raises the
earliest rests, and the backward pass lowers the latest ones.

It admits every real run because each time is the best over a whole cell of speeds, and a train may
even wait without slowing.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from checker.prove.events import TimedEvent
from checker.railway.motion.kinematics import Array
from checker.railway.motion.running_times import Cells
from checker.railway.tolerances import FIT, LENIENCY, REACH, TINY


class Claims:
    """A row of cells for each of some places, with bounds on their times and on their rests."""

    def __init__(self, event: TimedEvent) -> None:
        self.cells, self.earliest, self.latest = event.cells, event.earliest, event.latest
        slow, fast = (speed / self.cells.ceiling.decel for speed in self.cells.speed)
        self.first_rest, self.last_rest = self.earliest + slow, self.latest + fast

    @property
    def alive(self) -> NDArray[np.bool_]:
        return (self.first_rest <= self.last_rest + LENIENCY) & (self.first_rest < np.inf)


class _Running:
    """The least time from a claim to some goals, by the speed of the claim within its cell.

    Speed is a head start, but moves the origin back. From there the run goes no faster than the
    ceiling where it joins it, nor than if it accelerated at `rate` all the way to the goal.
    """

    def __init__(self, cells: Cells, goals: Array, from_rest: Array, rate: float) -> None:
        ceiling, (back, ahead) = cells.ceiling, cells.origin
        joining = ceiling.highest(ceiling.joins(back - REACH), ceiling.joins(ahead + REACH))
        top = np.minimum(joining + TINY, np.sqrt(2 * rate * np.maximum(goals - back, TINY)))
        self._cells, self._from_rest, self._bend = cells, from_rest, cells.origin_bend / top
        self._slow: Array = np.asarray(0.5 / (ceiling.accel * self._bend))
        """The best speed for a claim at a given time."""
        self._fast = 0.5 / (ceiling.peak_rate * self._bend)
        """And for one with a given rest."""

    def _in_cell(self, speed: ArrayLike) -> Array:
        return np.asarray(np.clip(np.asarray(speed), *self._cells.speed))

    def _after(self, speed: Array) -> Array:
        longer = self._bend * (speed**2 - self._cells.speed[0] ** 2)
        return np.asarray(self._from_rest + longer - speed / self._cells.ceiling.accel)

    def soonest(self, time: Array, rest: Array) -> Array:
        """At each goal, if neither the claim nor its rest is earlier than these."""
        decel = self._cells.ceiling.decel
        with np.errstate(invalid="ignore"):
            just_in_time = np.nan_to_num(decel * (rest - time))
        speed = self._in_cell(np.clip(just_in_time, self._slow, self._fast))
        return np.asarray(np.maximum(time, rest - speed / decel) + self._after(speed))

    def last_rest(self, time: Array, due: Array) -> Array:
        """Of a claim that is no earlier than `time`, and leads to each goal when it is `due`."""
        with np.errstate(invalid="ignore"):
            spare = np.fmax(due - time - self._after(self._slow), 0.0)
        speed = self._in_cell(np.minimum(self._slow + np.sqrt(spare / self._bend), self._fast))
        return np.asarray(due - self._after(speed) + speed / self._cells.ceiling.decel)


class BlockStep:
    """From each live claim of a border (rows, by origin) to each place of the next (columns)."""

    def __init__(self, here: Claims, then: Claims, free: Array) -> None:
        """For each pair of their places, the block between is `free` from some time on."""
        self._here, self._then, ceiling = here, then, here.cells.ceiling
        live = np.nonzero(here.alive)
        order = np.argsort(here.cells.origin[0][live])
        self._live = row, cell = live[0][order], live[1][order]
        grid = np.stack([speed[row, cell] for speed in here.cells.speed], axis=1)
        cells = self._cells = Cells(ceiling, "claim", here.cells.position[row], grid)
        goals = then.cells.position.T
        from_rest = ceiling.rest_to_rest(cells.origin[1], goals)
        self._running = _Running(cells, goals, from_rest, ceiling.peak_rate)
        self._time = np.maximum(here.earliest[row, cell, None], free[row])
        self._rest = here.first_rest[row, cell, None]
        fits = (self._time <= here.latest[row, cell, None] + LENIENCY) & (cells.position <= goals)
        self._rests = np.where(fits, self._running.soonest(self._time, self._rest), np.inf)
        # The origin never falls, so each next claim comes from the rows up to some number.
        later = then.cells.origin[1] + FIT
        self._sources = (
            cells.origin[0][:, 0].searchsorted(later, side="right"),
            np.arange(goals.size)[:, None],
        )

    def forwards(self) -> None:
        """Narrow the next border's claims."""
        none = np.full(self._rests.shape[1], np.inf)
        best = np.minimum.accumulate(np.vstack([none, self._rests]))
        self._then.first_rest = np.maximum(self._then.first_rest, best[self._sources])

    def backwards(self, fronts: Array | None) -> Array:
        """Narrow this border's claims.

        Returns the soonest time of the front at `fronts`, for each pair of places of the two
        borders. It is infinite for a pair that is ruled out, and minus infinity with no `fronts`.
        """
        here, then, cells = self._here, self._then, self._cells
        due = np.full((len(self._rests) + 1, self._rests.shape[1]), -np.inf)
        np.maximum.at(due, self._sources, np.where(then.alive, then.last_rest, -np.inf))
        due = np.maximum.accumulate(due[:0:-1])[::-1] + LENIENCY
        fits = (self._rests <= due) & (self._rests < np.inf)
        rests = np.where(fits, self._running.last_rest(self._time, due), -np.inf)
        here.last_rest[self._live] = np.minimum(here.last_rest[self._live], rests.max(axis=1))
        times = np.array(-np.inf)
        if fronts is not None:
            from_rest = cells.ceiling.from_rest(cells.origin[1], fronts)
            running = _Running(cells, fronts, from_rest, cells.ceiling.accel)
            soonest = running.soonest(self._time, self._rest) - LENIENCY
            times = np.where(fronts >= cells.position, soonest, -np.inf)
        by_cell = np.full((*here.latest.shape, due.shape[1]), np.inf)
        by_cell[self._live] = np.where(fits, times, np.inf)
        return np.asarray(by_cell.min(axis=1))
