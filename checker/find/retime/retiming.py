"""Bend runs, and move added borders, until a plan is kept: sequential linear programming.

The search is local. Its failure is a hint about where the plan is tight, and never a proof.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise
from random import Random
from typing import TypeAlias

from checker.find.borders.placement import least_block, legal
from checker.find.retime.aim import Aim
from checker.find.retime.couplings import BorderTime, Couplings, Handover, Instant
from checker.find.retime.knots import PHYSICS, Knot
from checker.find.retime.speed_profile import tight_spots
from checker.railway.blocking.handover import Precedence, spacing, turnrounds
from checker.railway.blocking.plan import Plan
from checker.railway.blocking.signalling import NEAREST_PLACES
from checker.railway.blocking.visit import Visit
from checker.railway.network import Section
from checker.railway.problem import Schedule
from checker.railway.tolerances import OVERRUN, SETTLED
from checker.solvers.clock import Clock
from checker.solvers.lp import Linear, Optimum, Program

Restraint: TypeAlias = tuple[Visit, Visit] | Precedence

_SECOND = 100.0
"""The penalty for a second of overlap between two trains."""
_KEPT = 1e-5
"""With a smaller penalty, nothing is left to mend."""
_SLOWEST_PASS = 2.0
"""Seconds for a metre. A train that stands at a border makes its time jump."""
_STRIDE = 1000.0
"""Metres."""
_AT_RELEASE = 1e-3
_STEPS_TO_REVIEW = 4
_JUST_KEEP = Aim()


@dataclass
class Retimed:
    schedule: Schedule
    kept: bool = False
    shortfall: float = math.inf
    """Roughly the seconds by which the plan is missed."""
    ties: list[Restraint] = field(default_factory=list)
    """The orders and precedences that hold the runs back."""
    gains: dict[int, float] = field(default_factory=dict)
    """What one more border in each section promises."""


Review: TypeAlias = Callable[[Retimed], None]
"""It sees an attempt that is far off after a few steps or a round, and may end it by raising."""


def retime(
    plan: Plan,
    schedule: Schedule,
    clock: Clock,
    random: Random,
    aim: Aim = _JUST_KEEP,
    free: Collection[str] | None = None,
    rounds: int = 3,
    review: Review | None = None,
) -> Retimed:
    """Only the `free` trains change; by default all."""
    free = set(plan.courses if free is None else free)
    watched: set[tuple[Visit, Visit]] = set()
    best = retimed = Retimed(schedule)
    for _ in range(rounds + 3):
        known = len(watched)
        attempt = _Round(plan, retimed.schedule, free, aim, watched, random, clock)
        widened, rounds = known < len(watched), rounds - 1
        previous, retimed = retimed, attempt.run(review)
        if retimed.kept:
            return retimed
        if widened or retimed.shortfall < best.shortfall:
            best = retimed
        stalled = retimed.shortfall > 0.8 * previous.shortfall or rounds <= 0
        if stalled and retimed.shortfall > 1e-3 and not (widened and known):
            break
    return best


class _Round(Couplings):
    """One set of knots, moved in ever smaller steps."""

    def run(self, review: Review | None) -> Retimed:
        aim = self.aim
        striving = bool(aim.objective or aim.pull or aim.margin)
        hints = Retimed(Schedule(self.trips, self.signalling))
        merits: list[float] = []
        gained, basis, settling = 0.0, None, 0
        while True:
            lp = Program()
            rows = self._program(lp, settling * _SECOND, striving and not settling)
            optimum = lp.solve(self.clock, basis)
            if optimum is None:
                return hints
            basis, gained = optimum.basis, optimum.gain + (0.0 if aim.margin else gained)
            stray = self._move(optimum.steps)
            finished = settling or (not striving and optimum.penalty < _KEPT)
            if (finished and stray < SETTLED) or settling > 10:
                break
            if settling:
                settling += 1
                continue
            if striving or optimum.penalty > _KEPT:
                self._note(hints, rows, optimum)
            merits.append(optimum.penalty - gained)
            settling = int(_stalled(merits, max(0.015 * optimum.penalty, 0.02 * striving)))
            if review and (settling or len(merits) == _STEPS_TO_REVIEW) and merits[-1] > _SECOND:
                review(replace(hints, schedule=self._schedule()))
        schedule = self._schedule()
        trips, cuts = schedule.trips, schedule.signalling.cuts
        changed = self.free, self.cuts.keys()
        kept = (
            stray < OVERRUN
            and optimum.penalty < 1e-2
            and all(legal(self.sections[section], cuts[section]) for section in self.cuts)
            and next(self.plan.breaches(trips, schedule.signalling, *changed), None) is None
        )
        return replace(hints, schedule=schedule, kept=kept, shortfall=optimum.penalty / _SECOND)

    def _schedule(self) -> Schedule:
        trips = {**self.trips, **{n: m.trip() for n, m in self.profiles.items() if n in self.free}}
        cuts = {**self.signalling.cuts, **{s: tuple(at) for s, at in self.cuts.items()}}
        return Schedule(trips, replace(self.signalling, cuts=cuts))

    def _program(self, lp: Program, drag: float, striving: bool) -> dict[int, object]:
        """Returns what some of the rows stand for."""
        rows: dict[int, object] = {}
        for name, profile in self.profiles.items():
            self.clock.check()
            profile.shuffle(self.random)
            if name in self.free:
                profile.enrol(lp, drag, 3 * _SECOND)
            else:
                for knot in profile.knots:
                    knot.dt = knot.dx = knot.dv = lp.variable(0.0, 0.0)
        self._border_rows(lp, striving)
        for handover in self.handovers:
            rows[
                lp.keep(
                    self._time(handover.clear), self._time(handover.claim), handover.gap, _SECOND
                )
            ] = handover
        for precedence, first, then in self.precedences:
            rows[lp.keep(self._time(first), self._time(then), precedence.wanted, _SECOND)] = (
                precedence
            )
        for tie in self.convoys:
            self.clock.check()
            ahead, behind = (self.profiles[visit.train] for visit in tie)
            shift = tie[0].start + ahead.train.length - tie[1].start
            values = ahead.course.network.spec.etcs
            lag = spacing(ahead.course.network, *tie) + values.report
            if values.overlap or values.accuracy or values.report:
                shift += values.overlap + values.accuracy + NEAREST_PLACES
            for authority, front in tight_spots(ahead, behind, tie[0], lag):
                rows[lp.keep(authority, front, shift, _SECOND / 3)] = Handover(tie, 0.0, 0.0, 0.0)
        self._turnround_rows(lp)
        free = {name: profile for name, profile in self.profiles.items() if name in self.free}
        self.aim.enrol(lp, free, float(striving))
        return rows

    def _time(self, event: Instant) -> Linear:
        if isinstance(event, Knot):
            return event.time
        if not isinstance(event, BorderTime):
            return event, []
        (section, i, heading), time_at = event.border, event.time_at
        position = event.position + heading * (
            self.cuts[section][i] - self.signalling.cuts[section][i]
        )
        slope = min((time_at(position + 0.5) - time_at(position - 0.5)), _SLOWEST_PASS)
        return time_at(position), [(self.shifts[section][i], heading * slope)]

    def _turnround_rows(self, lp: Program) -> None:
        def front(name: str, end: int) -> Linear:
            free = name in self.free
            return (
                self.profiles[name].knots[end].front if free else (self.trips[name].run.xs[end], [])
            )

        for before, after in turnrounds(self.plan.courses):
            way = self.plan.courses[after].takes_over(self.plan.courses[before])
            if way and self.free & {before, after}:
                (gone, moves), (sign, shift) = front(before, -1), way
                place = sign * gone + shift, [(variable, sign * k) for variable, k in moves]
                lp.keep(place, front(after, 0), 0.0, PHYSICS)
                lp.keep(front(after, 0), place, 0.0, PHYSICS)

    def _border_rows(self, lp: Program, striving: bool) -> None:
        self.shifts: dict[int, list[int]] = {}
        margins: dict[int, int] = {}
        for number, cuts in self.cuts.items():
            section = self.sections[number]
            self.shifts[number] = [lp.variable(*_room_to_move(section, at), 1e-4) for at in cuts]
            margins[number] = lp.variable(0.0, self.aim.margin * striving)
            lp.cost(margins[number], -0.1 * striving)
            inner: list[Linear] = [(at, [(v, 1.0)]) for at, v in zip(cuts, self.shifts[number])]
            needs = [0.0, *(least_block(section, at) for at in cuts), 0.0]
            marks = [(0.0, []), *inner, (section.length, [])]
            for (low, high), need in zip(pairwise(marks), pairwise(needs)):
                lp.keep(low, high, max(need), PHYSICS)
        for knot, position, side, braking, border, supervision in self.posts:
            terms = []
            if border:
                number, i, heading = border
                position += heading * (self.cuts[number][i] - self.signalling.cuts[number][i])
                terms = [(self.shifts[number][i], float(heading)), (margins[number], float(side))]
            if supervision and knot.v <= supervision[0].release + _AT_RELEASE:
                lp.at_most([(knot.dv, 1.0)], supervision[0].release - knot.v, PHYSICS)
                continue
            own = knot.supervised(*supervision) if supervision else knot.front
            low, high = [knot.authority(braking) if braking else own, (position, terms)][::-side]
            lp.keep(low, high, 0.0, PHYSICS / 2)

    def _move(self, steps: list[float]) -> float:
        for section, shifts in self.shifts.items():
            self.cuts[section] = [at + steps[v] for at, v in zip(self.cuts[section], shifts)]
        stray = sum(profile.move(steps) for profile in self.profiles.values())
        moved = (abs(steps[v]) for s in self.aim.movable for v in self.shifts.get(s, ()))
        stray += 1e-4 * max(moved, default=0.0)  # The times of frozen trains are not linear in it.
        return stray + sum(
            steps[p.knot.dv] ** 2 / (2 * p.braking.decel) for p in self.posts if p.braking
        )

    def _note(self, hints: Retimed, rows: dict[int, object], optimum: Optimum) -> None:
        ties: dict[Restraint, None] = {}
        hints.gains = defaultdict(float)
        floor = 0.02 if self.aim.objective else 0.2
        for row, meaning in rows.items():
            price = optimum.prices[row]
            if isinstance(meaning, Handover):
                section = meaning.tie[0].section
                blocks = len(self.signalling.cuts.get(section, ())) + 1
                if price > floor:
                    ties[meaning.tie] = None
                    hints.gains[section] += price * meaning.block / (blocks + 1)
            elif isinstance(meaning, Precedence) and price > floor:
                ties[meaning] = None
        hints.ties = list(ties)


def _room_to_move(section: Section, at: float) -> tuple[float, float]:
    """In one step, and not into a `no_vss` range."""
    back = max((high for _, high in section.barred if high <= at + SETTLED), default=-math.inf)
    ahead = min((low for low, _ in section.barred if low >= at - SETTLED), default=math.inf)
    return min(max(back - at, -_STRIDE), 0.0), max(min(ahead - at, _STRIDE), 0.0)


def _stalled(merits: list[float], gain: float) -> bool:
    """The steps stand still, or swing to and fro with no new best."""
    recent = merits[-3:]
    steady = len(merits) > 2 and max(recent) - min(recent) < gain
    swinging = len(merits) > 12 and min(merits[-8:]) > 0.985 * min(merits[:-8]) > _SECOND
    return steady or swinging or len(merits) > 40


def trains_of(tie: Restraint) -> set[str]:
    return tie.trains if isinstance(tie, Precedence) else {visit.train for visit in tie}
