"""What a pace adds to the time windows of one train: least speeds, and most times.

It admits every real run because a bound applies only to events that are sure to lie in one stretch.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from checker.railway.course import Course
from checker.railway.motion.kinematics import Array
from checker.railway.motion.running_times import Cells
from checker.railway.motion.slowest_runs import Stretch, stretches
from checker.railway.tolerances import LENIENCY
from checker.railway.trip import Moment


class PaceWindows:
    """An event is given by its cells, and by its moment if it is one of the request's."""

    def __init__(self, course: Course, legs: tuple[int, int]) -> None:
        self._stretches = [s for s in stretches(course) if legs[0] <= s.leg <= legs[1]]

    def _stretch(self, cells: Cells, moment: Moment | None) -> Stretch | None:
        def has(stretch: Stretch) -> bool:
            match moment and moment.kind:
                case "enter":
                    return stretch.opens and not stretch.after
                case "exit":
                    return stretch.closes and not stretch.before
                case "arrive" if moment:
                    return stretch.closes and stretch.leg == moment.number
                case "depart" if moment:
                    return stretch.opens and stretch.leg == moment.number + 1
            return stretch.inside(cells.position)

        return next(filter(has, self._stretches), None)

    def front_on_losing(self, end: float) -> float | None:
        """Supervision has taken an end of authority once the front is here, if the pace tells."""
        return next((own.claims(end, True) for own in self._stretches if own.inside(end)), None)

    def possible(self, cells: Cells, moment: Moment | None) -> NDArray[np.bool_]:
        """For each cell, whether the train may be that slow."""
        if cells.kind != "stand" and (stretch := self._stretch(cells, moment)):
            return stretch.fast_enough(cells, stretch.shortest)
        return np.full(len(cells.grid) - 1, True)

    def narrowed(
        self,
        table: tuple[Array, Array],
        one: tuple[Cells, Moment | None],
        other: tuple[Cells, Moment | None],
    ) -> tuple[Array, Array]:
        """A table of the least and the most time from one event to the other."""
        stretch = self._stretch(*one)
        if not stretch or stretch is not self._stretch(*other):
            return table
        least = np.maximum(table[0], -_most(stretch, other, one).T)
        most = np.minimum(table[1], _most(stretch, one, other))
        out = (least == np.inf) | (most == -np.inf) | (least > most + LENIENCY)
        return np.where(out, np.inf, least), np.where(out, -np.inf, most)


def _most(
    stretch: Stretch, one: tuple[Cells, Moment | None], other: tuple[Cells, Moment | None]
) -> Array:
    (first, starts), (then, ends) = ((cells, m and m.kind) for cells, m in (one, other))
    if starts == "arrive" or ends == "depart":
        return np.zeros((len(first.grid) - 1, len(then.grid) - 1))
    if starts == "depart":
        return (stretch.from_stop_to_stop if ends == "arrive" else stretch.after_departure)(
            first, then
        )
    return (stretch.before_arrival if ends == "arrive" else stretch.between)(first, then)
