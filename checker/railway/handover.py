"""The handover: who must wait for whom, and for how long, from one release to the next claim."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from checker.railway.course import Course, Move, Visit
from checker.railway.network import Network
from checker.railway.parts import akin, turns_back, whole
from checker.railway.tolerances import SLACK, STRICTLY
from checker.railway.trip import Moment

Courses: TypeAlias = Mapping[str, Course]
When: TypeAlias = Callable[[Moment], float]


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
    """The least time from the leader's release to the follower's claim."""
    return network.gap + (throw(network, leader.moves, follower.moves) if leader.moves else 0.0)


def successions(network: Network, visits: Sequence[Visit]) -> Iterator[tuple[Visit, Visit]]:
    """Of a section's visits in turn, the pairs whose spacing implies that of all the others."""
    trains, seen, alone = network.spec.trains, set[str | None](), list[bool]()
    for i, follower in enumerate(visits):
        nearest, junctions = True, {move.junction for move in follower.moves}
        for k in reversed(range(i)):
            if akin((leader := visits[k]).train, follower.train, trains):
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
    return Moment(course.train.name, "clear", kept + 1)


def after_reversals(courses: Courses, pairs: Iterable[tuple[Visit, Visit]]) -> Iterator[Precedence]:
    for leader, follower in pairs:
        if leader.handed_on and (moment := release(courses, leader)).train != leader.train:
            gap = spacing(courses[leader.train].network, leader, follower)
            yield Precedence(moment, Moment(follower.train, "claim", follower.first), gap)


def at_turnrounds(courses: Courses) -> Iterator[Precedence]:
    """A part appears at the very instant at which the one before it is gone."""
    for before, after in turnrounds(courses):
        moments = Moment(before, "exit"), Moment(after, "enter")
        yield from (Precedence(*moments, 0.0), Precedence(moments[1], moments[0], 0.0))


def turnrounds(courses: Courses) -> list[tuple[str, str]]:
    pairs = ((course.train.formed_from, name) for name, course in courses.items())
    return [(before, after) for before, after in pairs if before is not None and before in courses]


def around_closures(courses: Courses, when: When) -> Iterator[Precedence]:
    """A train is out of a section before a closure begins, or else waits for its end."""
    for name, course in courses.items():
        for visit in course.visits if course.network.closures else ():
            for closure in course.network.closures.get(visit.section, ()):
                clear = release(courses, visit)
                if when(clear) <= closure.start + SLACK or closure.end == math.inf:
                    yield Precedence(clear, None, -closure.start)
                    break
                yield Precedence(None, Moment(name, "claim", visit.first), closure.end)


def at_open_junctions(courses: Courses, when: When) -> Iterator[Precedence]:
    """No section protects a junction that is itself a border. Only its throw time does."""
    passes: dict[str, list[Visit]] = defaultdict(list)
    for name, course in courses.items():
        network = course.network
        for i, move in course.moves.items():
            if network.spec.vertices[move.junction].separates:
                passing = Visit(name, 0, -1, i, i, 0.0, 0.0, i, 0, True, moves=(move,))
                passes[move.junction].append(passing)
    for visits in passes.values():
        visits.sort(key=lambda visit: when(Moment(visit.train, "pass", visit.first)))
        for leader, follower in successions(network, visits):
            if leader.moves != follower.moves:
                clear = Moment(leader.train, "clear", leader.first)
                claim = Moment(follower.train, "claim", follower.first)
                yield Precedence(clear, claim, spacing(network, leader, follower))
