"""The ways to decide a problem. A `Refuted` comes only from a proof about some of its trains."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from checker.find.borders.placement import evenly
from checker.find.catalogue import Catalogue
from checker.find.dispatcher import Dispatcher, in_turn
from checker.find.planner import DayPlanner, Knot
from checker.find.rescheduling import reschedule
from checker.find.timetable import Timetable
from checker.prove.counting import MOST_COUNTED, overload
from checker.prove.relaxation import Relaxation, Target
from checker.railway.blocking.signalling import Signalling
from checker.railway.parts import wholes
from checker.railway.problem import Problem, Schedule
from checker.search.refinement import Refinement, TooClose
from checker.solvers.clock import SECOND, Clock, OutOfTime

_FEW = 4
"""Up to this many trains are solved together at once."""
MANY = 8
"""Beyond this many trains, even blocks are tried before borders are placed with care."""
_DISPLACEMENTS = 30
"""Moves to make room for one train. Each failure halves them."""
_TURNS = ((1.5 * SECOND, 2), (6 * SECOND, 4), (30 * SECOND, 6))
"""The work that rolling gets on each turn, and how often a knot may then resist the planner."""
_EARNED = 6 * SECOND
"""Rolling earns this much more over a whole timetable, train by train."""
_OVERRUN = 2
"""One call of the solver may last this many turns. A hard one could otherwise take all the time."""


@dataclass(frozen=True)
class Refuted:
    """These trains cannot all meet their requests, whatever the others do."""

    trains: tuple[str, ...]


class Attempt:
    """What one strategy leaves for the next."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.catalogue = problem, Catalogue(problem.network)
        self.planner = DayPlanner(problem, Signalling(problem.moving_block), clock, self.catalogue)
        self.knots: Iterator[Knot] = self.planner.place(problem.trains, self.report)
        self.progress, self._clock = "", clock
        self.timetable = Timetable(Signalling(problem.moving_block))
        self.at_fault: set[str] = set()
        """The first train that did not fit into the timetable, and those in its way or its rule."""
        self.suspected: set[frozenset[str]] = set()
        """The groups whose refutation has been tried."""

    def report(self, progress: str) -> None:
        self.progress = progress
        self._clock.report(progress)


def fit_staircases(attempt: Attempt, clock: Clock) -> Schedule | Refuted | None:
    """Up to the first knot. A few trains that drive freely get only slots that are free."""
    problem, planner = attempt.problem, attempt.planner
    free = (planner.squeeze_in(name, 0) for name in in_turn(problem, problem.trains))
    if len(problem.trains) <= MANY and not _rigid(problem) and not all(free):
        return None
    return _fit(attempt, 0, clock)


def _rigid(problem: Problem) -> bool:
    """Staircases are best at choosing where a train with a pace makes an extra stop, or turns."""
    return bool(problem.turnrounds) or any(train.pace for train in problem.trains.values())


def count_the_trains(attempt: Attempt, clock: Clock) -> Refuted | None:
    """Near the first knot. A search would have to try every order of the trains."""
    problem = attempt.problem
    if len(wholes(problem.trains)) <= _FEW:
        return None
    enters = {
        name: problem.trains[duty[0]].enter.time.low for name, duty in problem.duty_of.items()
    }
    time = max((enters[name] for name in attempt.at_fault), default=0.0)
    near = sorted(problem.trains, key=lambda name: abs(enters[name] - time))[:MOST_COUNTED]
    if not (found := overload(problem.only(near), clock)):
        return None
    group = problem.with_duties(booking.train for booking in found.load.bookings)
    return Refuted(tuple(name for name in problem.trains if name in group))


def dispatch_in_turn(attempt: Attempt, clock: Clock) -> Schedule | None:
    """The dispatcher drives more freely than staircases allow, but is slow on a whole day."""
    problem, timetable = attempt.problem, attempt.timetable
    if problem.turnrounds:
        return None
    dispatcher = Dispatcher(problem, clock.part(work=SECOND))
    with contextlib.suppress(OutOfTime):
        for name in in_turn(problem, problem.trains):
            if (blockers := dispatcher.insert(timetable, name)) is not None:
                attempt.at_fault = blockers | {name} if dispatcher.alone(name) else {name}
                return None
        if (breakers := next(problem.rule_breakers(timetable.trips), None)) is None:
            return Schedule(timetable.trips, timetable.signalling)
        attempt.at_fault = breakers
    return None


def solve_a_small_timetable(attempt: Attempt, clock: Clock) -> Schedule | Refuted | None:
    problem = attempt.problem
    if len(wholes(problem.trains)) > _FEW:
        return None
    fitted = _fit(attempt, 2, clock) if _rigid(problem) else None
    return fitted or _grow(attempt, set(problem.trains), clock)


def solve_a_lone_train(attempt: Attempt, clock: Clock) -> Refuted | Schedule | None:
    """It fails even on its own, or breaks a rule that speaks of no other."""
    return _grow(attempt, attempt.at_fault, clock) if len(attempt.at_fault) == 1 else None


def fit_with_even_blocks(attempt: Attempt, clock: Clock) -> Schedule | None:
    """Start afresh with ever more added borders, if any are allowed."""
    problem, network = attempt.problem, attempt.problem.network
    if len(problem.trains) <= MANY or not problem.max_vss:
        return None
    links = (link for name in problem.trains for link in problem.routes(name).after)
    use = Counter(network.links[link].section for link in links)
    counts = sorted({int(min(2**power, problem.max_vss)) for power in range(9)})
    for count in counts:
        signalling = Signalling(cuts=evenly(network.sections, use, count))
        planner = DayPlanner(problem, signalling, clock, attempt.catalogue)
        tries = _TURNS[-1][1] if count == counts[-1] else 0
        knots = planner.place(problem.trains, attempt.report)
        if all(knot.tries < tries for knot in knots) and planner.keeps_rules:
            return planner.schedule
    return None


def roll_and_untie_by_turns(attempt: Attempt, clock: Clock) -> Schedule | Refuted | None:
    """Rolling wins where trains must drive to the second, and staircases on a long day."""
    problem = attempt.problem
    rolling = not (problem.conditions or problem.turnrounds or problem.network.period)
    if problem.vast and (found := _fit(attempt, _TURNS[1][1], clock)):
        return found
    for work, tries in _TURNS:
        with contextlib.suppress(OutOfTime):
            if rolling and (found := _roll(problem, attempt.timetable, work, clock)):
                return found
            rolling = False
        if found := _fit(attempt, tries, clock):
            return found
    return None


def grow_a_group(attempt: Attempt, clock: Clock) -> Schedule | Refuted:
    """The last resort: it answers, or raises `Undecided`."""
    return _grow(attempt, attempt.at_fault, clock)


def _fit(attempt: Attempt, tries: int, clock: Clock) -> Schedule | Refuted | None:
    """Go on until a knot has resisted this often. Each time, try to refute more of its trains."""
    problem, planner = attempt.problem, attempt.planner
    for knot in attempt.knots:
        attempt.at_fault = set(knot.trains[:2])
        group = frozenset(problem.with_duties(knot.trains[: knot.tries + 1]))
        if knot.tries and len(wholes(problem.trains)) > _FEW and group not in attempt.suspected:
            attempt.suspected.add(group)
            if _hopeless(problem.only(group), clock.part(work=knot.tries * SECOND)):
                return Refuted(tuple(name for name in problem.trains if name in group))
        if knot.tries >= tries:
            return None
    complete = planner.complete
    if complete and (breakers := planner.rule_breakers()) is not None:
        attempt.at_fault = breakers
    return planner.schedule if complete and planner.keeps_rules else None


def _hopeless(part: Problem, clock: Clock) -> bool:
    with contextlib.suppress(OutOfTime), Relaxation(part, clock) as relaxation:
        return relaxation.rules_out(Target(), clock)
    return False


def _roll(
    problem: Problem, timetable: Timetable, work: float, clock: Clock
) -> Schedule | Refuted | None:
    """Add trains in turn. Where one does not fit, solve the latest few around the others."""
    order, moves, start = in_turn(problem, problem.trains), _DISPLACEMENTS, clock.done
    dispatcher = Dispatcher(problem, clock)
    for done, name in enumerate(order):
        turn = clock.part(work=work + _EARNED * done / len(order) - (clock.done - start))
        turn.patience = _OVERRUN * work / SECOND
        turn.check()
        if name in timetable.trips or (blockers := dispatcher.insert(timetable, name)) is None:
            continue
        if dispatcher.displace(timetable, name, moves):
            continue
        moves = max(moves // 2, _FEW)
        rivals = sorted(order[:done], key=blockers.__contains__)[::-1]
        size = _FEW
        while name not in timetable.trips:
            if size > 2 * len(rivals) + _FEW:
                return None
            part, since = problem.only([name, *rivals[:size]]), turn.done
            with Relaxation(part, turn) as relaxation:
                if trips := reschedule(relaxation, timetable.trips, Target(max_vss=0), turn):
                    timetable.restore({**timetable.trips, **trips})
                    break
                with contextlib.suppress(OutOfTime):
                    if relaxation.rules_out(Target(), turn.part(work=turn.done - since)):
                        return Refuted(tuple(part.trains))
            size += size // 2
    return Schedule(timetable.trips, timetable.signalling)


def _grow(attempt: Attempt, group: set[str], clock: Clock) -> Schedule | Refuted:
    """Solve a group exactly and fit the rest around it. Those that do not fit join it."""
    problem = attempt.problem
    dispatcher, mended = Dispatcher(problem, clock), False
    while True:
        group = problem.with_duties(group)
        together = f"solving {len(wholes(group))} of {len(wholes(problem.trains))} trains together"
        clock.report(f"{attempt.progress}; {together}" if attempt.progress else together)
        whole = len(group) == len(problem.trains)
        try:
            with Relaxation(problem.only(group), clock) as relaxation:
                schedule = Refinement(relaxation).attempt(Target(), clock)
        except TooClose:
            if whole:
                raise
            group = set(problem.trains)
            continue
        if schedule is None:
            return Refuted(tuple(name for name in problem.trains if name in group))
        if not whole and (fitted := _fit_around(attempt, schedule, clock)):
            return fitted
        timetable = Timetable(schedule.signalling, schedule.trips.values())
        stuck = dispatcher.fill(timetable, problem.trains.keys() - group)
        if not stuck and (group >= problem.tied or problem.plan_of(timetable.trips)):
            return Schedule(timetable.trips, schedule.signalling)
        joining = dict.fromkeys(n for name, way in stuck.items() for n in (name, *sorted(way)))
        group = group.union([name for name in joining if name not in group][: 2 + len(group) // 3])
        if not stuck:
            # Mending one rule at a time could take as many rounds as there are rules.
            group = group.union(
                *problem.rule_breakers(timetable.trips), problem.tied if mended else ()
            )
            mended = True


def _fit_around(attempt: Attempt, fixed: Schedule, clock: Clock) -> Schedule | None:
    planner = DayPlanner(attempt.problem, fixed.signalling, clock, attempt.catalogue)
    planner.keep(fixed.trips)
    planner.pinned.update(fixed.trips)
    untied = not any(knot.tries for knot in planner.place(attempt.problem.trains))
    return planner.schedule if untied and planner.keeps_rules else None
