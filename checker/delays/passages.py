"""What a part holds of one section: where it waits for that, and what frees it again."""

from __future__ import annotations

from typing import NamedTuple

from checker.delays.stages import Part, Restriction, Shutting, Stage, Waypoint
from checker.witness.motion import TOLERANCE
from checker.witness.occupancy import Hold, reports


class Release(NamedTuple):
    mark: Waypoint
    lag: float = 0.0
    """The seconds that a position report takes from there."""

    @property
    def planned(self) -> float:
        return self.mark.stage.planned(self.mark.place) + self.lag


class Passage(NamedTuple):
    """A part's way through a section, or over a junction that is a border, or else its overlap."""

    part: Part
    held: list[Hold]
    start: float
    end: float
    release: Release
    planned: tuple[float, float]
    """The times of its claim and release."""

    @property
    def extent(self) -> tuple[float, float]:
        """What it holds of that under moving block."""
        first, (rear, front) = self.held[0], self.part.plan.covered
        if not self.part.plan.train.etcs:
            return self.start, self.end
        if first.overlap:
            rear = self.part.plan.motion.front(first.release)
            front = first.authority.reach(first.release)
        return max(self.start, rear), min(self.end, front)

    @property
    def frees_as_it_goes(self) -> bool:
        return reports(self.part.plan.train) and not self.held[0].overlap

    def frees(self, place: float) -> Release:
        """Under moving block."""
        return reported(self.part, place, self.held[-1]) if self.frees_as_it_goes else self.release

    def claim(self, place: float) -> tuple[Stage, float, float]:
        """The stage in which it claims a place, where it waits for that, and the planned time."""
        first, authority = self.held[0], self.held[0].authority
        place = place if self.part.plan.train.etcs else first.begins
        stage, time = self.part.claim(place)
        if authority.plain:
            return stage, place, time
        spans = authority.claims(place)
        time = spans[-1][0]
        if first.overlap:
            stage = self.release.mark.stage
            time = next((claim for claim, end in spans if end == first.release), first.release)
        signal = max(authority.guard(place), stage.road.start if stage.road else 0.0)
        return stage, signal, max(time, stage.depart)

    def wait(self, place: float, after: Release | Shutting, gap: float = 0.0) -> None:
        stage, signal, time = self.claim(place)
        if isinstance(after, Release):
            stage.signals.append(Restriction(signal, time, after.mark, gap + after.lag))
        else:
            stage.signals.append(Restriction(signal, time, after, gap))


def reported(part: Part, place: float, hold: Hold) -> Release:
    """Of a position report and the axle counter, the one that comes first in the plan."""
    plan, values, clear = part.plan, part.plan.spec.etcs, part.mark(place)
    counted = place >= hold.counter - TOLERANCE or clear.stage is part.closing
    if counted or not (values.report or values.accuracy):
        return Release(clear)
    ways = [Release(part.mark(place + values.accuracy), values.report)]
    if plan.ends:
        ways.append(Release(part.legs[-1].end, values.report))
    counter = part.mark(hold.counter)
    if counter.stage is not part.closing or not (part.onward or plan.train.forms):
        ways.append(Release(counter))
    return min(ways, key=lambda release: release.planned)


def arrival(part: Part, time: float) -> Release:
    """At the stop that frees an overlap."""
    return Release(min(part.legs, key=lambda leg: abs(leg.arrive - time)).end)
