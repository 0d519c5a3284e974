"""The handover: who must wait for whom, and for how long, from one release to the next claim."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from checker.railway.blocking.laps import in_one_round
from checker.railway.blocking.visit import Move, Visit
from checker.railway.course import Course
from checker.railway.network import Network
from checker.railway.parts import akin, turns_back, whole
from checker.railway.tolerances import SLACK, STRICTLY
from checker.railway.trip import Moment

Courses: TypeAlias = Mapping[str, Course]
When: TypeAlias = Callable[[Moment], float]
Takeovers: TypeAlias = Mapping[str, int]
"""For a part that takes over vehicles, the lap of the copy that it takes them from."""

_ROUNDS = 3
"""Earlier rounds in which a visit looks for its leader, past those of its own vehicles."""


class Precedence(NamedTuple):
    """`then` comes at least `gap` after `first`. None stands for 00:00."""

    first: Moment | None
    then: Moment | None
    gap: float
    strict: bool = False

    @property
    def trains(self) -> set[str]:
        return {moment.train for moment in (self.first, self.then) if moment}

    @property
    def wanted(self) -> float:
        """The gap that a witness keeps: a strict one must show beyond replay's tolerance."""
        return self.gap + STRICTLY * self.strict


def throw(network: Network, one: Iterable[Move], other: Sequence[Move]) -> float:
    """The longest throw among the junctions that must change."""
    changed = (a.junction for a in one for b in other if a.junction == b.junction and a != b)
    return max((network.throws[junction] for junction in changed), default=0.0)


def spacing(network: Network, leader: Visit, follower: Visit) -> float:
    """The least time from the leader's release to the follower's claim, as their first copies
    have them."""
    gap = network.gap + (throw(network, leader.moves, follower.moves) if leader.moves else 0.0)
    return gap - network.lapse(follower.lap - leader.lap) if network.period else gap


def least_spacing(network: Network, leader: Visit, follower: Visit) -> float:
    """For proofs. At a reversal a throw counts from the arrival, or up to the departure, and not
    from the instant at which the search ends one part and begins the next."""
    if leader.turns or follower.turned:
        leader = leader._replace(moves=())
    return spacing(network, leader, follower)


def in_turn(visits: Sequence[Visit], when: When, period: float) -> list[Visit]:
    """The visits to one place. In a periodic timetable they get the laps of one round."""

    def passes(visit: Visit, joint: int) -> float:
        return when(Moment(visit.train, "pass", joint)) + visit.lap * period

    def entry(visit: Visit) -> tuple[float, Visit]:
        return passes(visit, visit.first), visit

    def entry_and_exit(visit: Visit) -> tuple[float, float, Visit]:
        return round(entry(visit)[0], 4), passes(visit, visit.last + 1), visit

    if period:
        laps = in_one_round(visits, lambda visit: entry(visit)[0], period)
        visits = [visit._replace(lap=lap) for visit, lap in laps]
    # Trains that appear in a section can do so at the same instant.
    return sorted(visits, key=entry_and_exit if any(v.partial for v in visits) else entry)


def successions(
    network: Network, visits: Sequence[Visit], takeovers: Takeovers
) -> Iterator[tuple[Visit, Visit]]:
    """Of a section's visits in turn, the pairs whose spacing implies that of all the others.

    In a periodic timetable they are one round. Each follower is then given as its first copy.
    """
    if not network.period:
        yield from _successions(network, visits, takeovers, 0)
        return
    rounds = [v._replace(lap=v.lap - back) for back in range(_ROUNDS, -1, -1) for v in visits]
    for leader, follower in _successions(network, rounds, takeovers, _ROUNDS * len(visits)):
        yield leader._replace(lap=leader.lap - follower.lap), follower._replace(lap=0)


def same_vehicles(network: Network, leader: Visit, follower: Visit, takeovers: Takeovers) -> bool:
    trains = network.spec.trains
    if not akin(leader.train, follower.train, trains):
        return False
    one, other, laps = whole(leader.train), whole(follower.train), leader.lap - follower.lap
    return (
        not network.period
        or (one == other and not laps)
        or (trains[other].formed_from == one and takeovers.get(other) == laps)
        or (trains[one].formed_from == other and takeovers.get(one) == -laps)
    )


def _successions(
    network: Network, visits: Sequence[Visit], takeovers: Takeovers, first: int
) -> Iterator[tuple[Visit, Visit]]:
    trains, seen, alone = network.spec.trains, set[str | None](), list[bool]()
    for i, follower in enumerate(visits):
        nearest, junctions = True, {move.junction for move in follower.moves}
        for k in reversed(range(i if i >= first else 0)):
            if same_vehicles(network, leader := visits[k], follower, takeovers):
                if network.longest_spacing:
                    continue
                break
            shared = [move for move in leader.moves if move.junction in junctions]
            if nearest or shared:
                yield leader, follower
            # The same move leaves the wait to the leader, unless its own vehicles went before.
            junctions -= {m.junction for m in shared if alone[k] or m not in follower.moves}
            if not junctions:
                break
            nearest = False
        train = trains[whole(follower.train)]
        alone.append(seen.isdisjoint((train.name, train.formed_from)))
        seen.add(train.name)


def release(courses: Courses, visit: Visit) -> Moment:
    """Without integrity, what a train holds when it reverses is released in a later part."""
    course, kept = courses[visit.train], visit.kept
    while not visit.integrity and turns_back(course.train) and kept >= course.berths[-1][0]:
        if not (onward := courses.get(str(course.train.forms))):
            break
        same_place = len(course.links) - 1 - kept
        course, kept = onward, max(v.kept for v in onward.visits if v.first <= same_place)
    return Moment(course.train.name, "release", kept + 1)


def after_reversals(courses: Courses, pairs: Iterable[tuple[Visit, Visit]]) -> Iterator[Precedence]:
    for leader, follower in pairs:
        if leader.handed_on and (moment := release(courses, leader)).train != leader.train:
            gap = spacing(courses[leader.train].network, leader, follower)
            yield Precedence(moment, Moment(follower.train, "claim", follower.first), gap)


def takeovers_of(courses: Courses, when: When, period: float) -> Takeovers:
    return {
        after: round((when(Moment(after, "enter")) - when(Moment(before, "exit"))) / period)
        for before, after in (turnrounds(courses) if period else ())
        if not turns_back(courses[before].train)
    }


def at_turnrounds(courses: Courses, takeovers: Takeovers) -> Iterator[Precedence]:
    """A part appears at the very instant at which the one before it is gone."""
    for before, after in turnrounds(courses):
        gone, appears, laps = (
            Moment(before, "exit"),
            Moment(after, "enter"),
            takeovers.get(after, 0),
        )
        yield Precedence(gone, appears, -courses[after].network.lapse(-laps))
        yield Precedence(appears, gone, -courses[after].network.lapse(laps))


def at_border(
    network: Network, moments: Sequence[Moment], headway: float, when: When, period: float
) -> Iterator[Precedence]:
    """The entries and exits at one vertex keep its headway."""
    laps = in_one_round(moments, when, period)
    laps.sort(key=lambda event: when(event[0]) + event[1] * period)
    if period:
        laps.append((laps[0][0], laps[0][1] + 1))
    for (first, lap), (then, later) in pairwise(laps):
        if whole(first.train) != whole(then.train) or lap != later:
            yield Precedence(first, then, headway - network.lapse(later - lap))


def turnrounds(courses: Courses) -> list[tuple[str, str]]:
    pairs = ((course.train.formed_from, name) for name, course in courses.items())
    return [(before, after) for before, after in pairs if before is not None and before in courses]


def around_closures(courses: Courses, when: When, period: float) -> Iterator[Precedence]:
    """A train is out of a section before a closure begins, or else waits for its end."""
    for name, course in courses.items():
        for visit in course.visits if course.network.closures else ():
            for closure in course.network.closures.get(visit.section, ()):
                clear = release(courses, visit)
                if period:  # It passes between two copies.
                    lap = math.ceil((when(clear) - closure.start - SLACK) / period)
                    claim, lapse = Moment(name, "claim", visit.first), course.network.lapse
                    yield Precedence(clear, None, -closure.start - lapse(lap))
                    yield Precedence(None, claim, closure.end - lapse(1 - lap))
                    continue
                if when(clear) <= closure.start + SLACK or closure.end == math.inf:
                    yield Precedence(clear, None, -closure.start)
                    break
                yield Precedence(None, Moment(name, "claim", visit.first), closure.end)


def beside_the_route(
    courses: Courses, when: When, period: float, takeovers: Takeovers
) -> Iterator[Precedence]:
    """A train without ETCS also holds those sections of a TTD section that it does not touch."""
    untouched: dict[int, list[Visit]] = defaultdict(list)
    for course in (own for own in courses.values() if not own.train.etcs):
        network = course.network
        placed = ((network.detected_with[visit.section], visit) for visit in course.visits)
        for sections, group in groupby(placed, itemgetter(0)):
            first, *_, last = (visits := [visit for _, visit in group]) * 2
            for section in {*sections} - {visit.section for visit in visits}:
                whole_pass = last._replace(number=-1, section=section, first=first.first, moves=())
                untouched[section].append(whole_pass)
    for section, held in sorted(untouched.items()):
        held += (v for course in courses.values() for v in course.visits if v.section == section)
        for leader, follower in successions(network, in_turn(held, when, period), takeovers):
            if min(leader.number, follower.number) < 0:
                claim = Moment(follower.train, "claim", follower.first)
                yield Precedence(
                    release(courses, leader), claim, spacing(network, leader, follower)
                )


def at_open_junctions(
    courses: Courses, when: When, period: float, takeovers: Takeovers
) -> Iterator[Precedence]:
    """No section protects a junction that is itself a border. Only its throw time does."""
    passes: dict[str, list[Visit]] = defaultdict(list)
    for name, course in courses.items():
        network = course.network
        for i, move in course.moves.items():
            if network.is_open(move.junction):
                passing = Visit(name, 0, -1, i, i, 0.0, 0.0, i, 0, True, moves=(move,))
                passes[move.junction].append(passing)
    for visits in passes.values():
        for leader, follower in successions(network, in_turn(visits, when, period), takeovers):
            if leader.moves != follower.moves:
                clear = Moment(leader.train, "clear", leader.first)
                claim = Moment(follower.train, "claim", follower.first)
                yield Precedence(clear, claim, spacing(network, leader, follower))
