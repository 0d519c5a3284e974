"""All that one set of vehicles runs, as the single train that the planner takes it for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from checker.railway.caching import cached
from checker.railway.tolerances import SLACK
from checker.railway.trip import Moment, Trip, appearance, windows
from dsl.model import Stop, Train, Window


class Duty:
    """Each turnround is one stop, from the arrival of one part to the departure of the next."""

    def __init__(self, parts: Sequence[Train]) -> None:
        self.parts = tuple(parts)
        self.firsts = [0, *accumulate(len(part.stops) - 1 for part in parts[:-1])]
        """Which of the duty's stops is each part's first."""

    @property
    def circulates(self) -> bool:
        """Its vehicles begin it again. The planner cannot close such a ring."""
        return self.parts[-1].forms == self.parts[0].name

    @cached
    def train(self) -> Train:
        first, stops = self.parts[0], list(self.parts[0].stops)
        if not first.starts and len(self.parts) == 1:
            return first
        for before, after in pairwise(self.parts):
            ends, starts, handover = before.stops[-1], after.stops[0], _handover(before, after)
            arrive = Window(ends.arrive.low, min(ends.arrive.high, handover.high - ends.dwell))
            depart = Window(max(starts.depart.low, handover.low + starts.dwell), starts.depart.high)
            if handover.low > handover.high:
                arrive = handover
            stops[-1:] = [
                Stop(ends.station, arrive, depart, ends.dwell + starts.dwell),
                *after.stops[1:],
            ]
        enter = replace(first.enter, time=appearance(first))
        return replace(first, enter=enter, stops=tuple(stops), exit=self.parts[-1].exit)

    def part_in(self, leg: int) -> int:
        """The number of the part that runs a leg."""
        return sum(first < leg for first in self.firsts[1:])

    def event(self, part: int, own: int) -> int | None:
        """Which of the duty's windows one of a part's is. The instant of a handover is none."""
        last = 2 * len(self.parts[part].stops)
        if (part and own < 2) or (part < len(self.parts) - 1 and own >= last):
            return None
        return own + 2 * self.firsts[part]

    def nearest_event(self, moment: Moment) -> int:
        """Which of the duty's windows a part's moment is. A handover counts as the arrival."""
        part = [own.name for own in self.parts].index(moment.train)
        own = [known for known, _ in windows(self.parts[part])].index(moment)
        if (event := self.event(part, own)) is not None:
            return event
        return 2 * self.firsts[part + (own > 1)] + 1

    @cached
    def dwells(self) -> list[float]:
        """For each window, the least time that the train stands from then on."""
        return [0.0, *(time for stop in self.train.stops for time in (stop.dwell, 0.0)), 0.0]

    def times_in(self, trips: Sequence[Trip]) -> list[float]:
        """From the trips of its parts, a time for each of the duty's windows."""
        times: list[float] = []
        for trip in trips:
            own = [trip.run.ts[0], *(time for halt in trip.halts for time in halt), trip.run.ts[-1]]
            times = times[:-2] + own[2:] if times else own
        return times

    def is_continuous(self, trips: Sequence[Trip]) -> bool:
        """In a periodic timetable, a part may be given as a copy from another period."""
        waits = (after.run.ts[0] - before.run.ts[-1] for before, after in pairwise(trips))
        return not self.circulates and all(abs(wait) <= SLACK for wait in waits)

    def times_of_parts(self, times: Sequence[float]) -> Iterator[list[float]]:
        """From a time for each of the duty's windows, those for each part's."""
        for i, (part, first) in enumerate(zip(self.parts, self.firsts)):
            own = list(times[2 * first : 2 * (first + len(part.stops)) + 2])
            if i:
                own[:2] = [self._handed_over(i, own[1])] * 2
            if i < len(self.parts) - 1:
                own[-2:] = [self._handed_over(i + 1, own[-3])] * 2
            yield own

    def _handed_over(self, part: int, arrival: float) -> float:
        before, after = self.parts[part - 1 : part + 1]
        return max(arrival + before.stops[-1].dwell, _handover(before, after).low)


def _handover(before: Train, after: Train) -> Window:
    gone, appears = before.exit.time, after.enter.time
    return Window(max(gone.low, appears.low), min(gone.high, appears.high))
