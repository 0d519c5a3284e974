"""Conflicts that need no deadline: once all trains are in, they wait for each other for ever."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

from checker.explain.operations import without_signalling_times
from checker.explain.requests import limits, without
from checker.find.drive.driver import Waits, drive
from checker.railway.course import Course
from checker.railway.motion.run import Run
from checker.railway.problem import Problem
from checker.railway.tolerances import FIT, SLACK
from checker.railway.trip import Trip
from checker.search.decide import try_deciding
from checker.search.strategies import Refuted
from checker.solvers.clock import Clock, OutOfTime
from checker.witness.result import Clash
from dsl.model import Gate
from dsl.words import clock as clock_time
from dsl.words import listed

LinksSoFar: TypeAlias = tuple[int, ...]
"""The links from a train's entry, through whole sections. It is empty before the train enters."""

_MOST_STATES = 20_000
_FOR_EVER = 1e7
"""Seconds for which a signal stays closed that never clears."""
_SHOWN = 0.25
"""The trips end this share of their time after the last train has come to rest."""


class Deadlock(NamedTuple):
    problem: Problem
    """With no deadline but those for entering. It is proved infeasible."""
    text: str
    clash: Clash
    trips: Mapping[str, Trip]
    """They end where the trains stand."""


class _State(NamedTuple):
    ways: Mapping[str, LinksSoFar]
    moves: tuple[tuple[str, int], ...]
    """How it came about: each train that claimed a section, and the length of its way before."""


def find_deadlock(problem: Problem, clock: Clock) -> Deadlock | None:
    """The proof says that every way of running fails. The words and trips show one of them."""
    spec = problem.network.spec
    if any(train.starts or train.ends for train in problem.trains.values()):
        return None
    if spec.closures or problem.network.longest_spacing:  # They only delay, and lock nothing.
        problem = problem.with_spec(replace(without_signalling_times(spec), closures=()))
    untimed = without(problem, {x for x in limits(problem) if x.moment.kind != "enter"})
    if len(problem.trains) < 2 or any(
        t.enter.time.high == math.inf for t in untimed.trains.values()
    ):
        return None
    board = _Board(untimed)
    locked: list[tuple[_State, dict[str, list[str]]]] = []
    with contextlib.suppress(OutOfTime):
        for state in islice(board.states(), _MOST_STATES):
            clock.check(len(problem.trains) / 2)
            locked += filter(None, [board.locked(state)])
    for state, blockers in sorted(locked, key=lambda found: -_knot(found[1])):
        if not clock.left:
            break
        if trips := board.driven(state):
            if isinstance(try_deciding(untimed, clock), Refuted):
                return board.told(state, blockers, trips)
            break
    return None


def _knot(blockers: Mapping[str, list[str]]) -> int:
    """How many trains each one waits for, directly or not. The tightest knot tells most."""
    total = 0
    for first in blockers:
        reached = [first]
        for name in reached:
            reached += [other for other in blockers[name] if other not in reached]
        total += len(reached)
    return total


class _Board:
    """Trains that move a section at a time, in any order, with no regard to time."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.links = problem, problem.network.links

    def states(self) -> Iterator[_State]:
        stack = [_State(dict.fromkeys(self.problem.trains, ()), ())]
        seen: set[tuple[LinksSoFar, ...]] = set()
        while stack:
            yield (state := stack.pop())
            holders = self._holders(state)
            for name, way in state.ways.items():
                if not way and not self._may_enter(state, name):
                    continue
                for onward in self._onward(name, way):
                    ways = {**state.ways, name: way + onward}
                    free = holders.get(self.links[onward[0]].section, name) == name
                    if free and (key := tuple(ways.values())) not in seen:
                        seen.add(key)
                        stack.append(_State(ways, (*state.moves, (name, len(way)))))

    def _may_enter(self, state: _State, name: str) -> bool:
        """Not before a train that must come in earlier at the same place."""
        gate = self.problem.trains[name].enter
        outside = (self.problem.trains[n].enter for n, way in state.ways.items() if not way)
        return not any(g.vertex == gate.vertex and g.time.high < gate.time.low for g in outside)

    def _onward(self, name: str, way: LinksSoFar) -> Iterator[LinksSoFar]:
        """Each way through the next section."""
        routes = self.problem.routes(name)
        firsts = list(routes.after[way[-1]]) if way else routes.entries
        here = self.links[way[-1]].section if way else None
        firsts = [link for link in firsts if self.links[link].section != here]
        paths: list[LinksSoFar] = [
            (link,) for link in firsts if link in routes.after and link not in way
        ]
        for path in paths:
            section, following = self.links[path[0]].section, routes.after[path[-1]]
            inside = [link for link in following if self.links[link].section == section]
            paths += [(*path, link) for link in inside if link not in way + path]
            if len(inside) < len(following) or not following:
                yield path

    def _holders(self, state: _State) -> dict[int, str]:
        """Each train stands as far forward as it can."""
        holders = {}
        for name, way in state.ways.items():
            train, covered = self.problem.trains[name], 0.0
            for link in (self.links[link] for link in reversed(way)):
                if covered < train.length - FIT:
                    rear = link.ttd
                elif train.integrity or link.ttd != rear:
                    break
                holders[link.section] = name
                covered += link.length
        return holders

    def locked(self, state: _State) -> tuple[_State, dict[str, list[str]]] | None:
        """Whom each train waits for, if all are in and none can move."""
        if not all(state.ways.values()):
            return None
        holders, blockers = self._holders(state), {}
        for name, way in state.ways.items():
            sections = (self.links[onward[0]].section for onward in self._onward(name, way))
            blockers[name] = list(dict.fromkeys(holders.get(section, name) for section in sections))
            if not blockers[name] or name in blockers[name]:
                return None
        return state, blockers

    def driven(self, state: _State) -> dict[str, Trip] | None:
        """Real trips into the state, if every train can enter on time and stop where it must."""
        courses = {name: self._course(name, way) for name, way in state.ways.items()}
        waits = {name: Waits() for name in courses}
        for name, way in state.ways.items():
            if not courses[name].first_rest <= courses[name].offsets[len(way)] + FIT:
                return None
            waits[name].signal(courses[name].offsets[len(way)], _FOR_EVER)
        visits = [next(v for v in courses[n].visits if v.first == i) for n, i in state.moves]
        handovers = [
            (leader, follower)
            for leader, follower in combinations(visits, 2)
            if leader.section == follower.section and leader.train != follower.train
        ]
        for _ in range(len(handovers) + 1):
            trips = {name: drive(course, waits[name]) for name, course in courses.items()}
            for leader, follower in handovers:
                waits[follower.train].signal(follower.start, trips[leader.train].releases(leader))
        on_time = (t.run.ts[0] <= t.course.train.enter.time.high + SLACK for t in trips.values())
        return trips if all(on_time) else None

    def _course(self, name: str, way: LinksSoFar) -> Course:
        """The way, and on from there to the nearest vertex beyond. The train makes no stop."""
        train, links = self.problem.trains[name], [*way, next(self._onward(name, way))[0]]
        while (vertex := self.links[links[-1]].target) is None:
            links += self.problem.network.after[links[-1]]
        leg = replace(train, stops=(), exit=Gate(vertex))
        return Course(self.problem.network, leg, tuple(links), ())

    def told(
        self, state: _State, blockers: Mapping[str, list[str]], trips: Mapping[str, Trip]
    ) -> Deadlock:
        fronts = {name: self.links[way[-1]] for name, way in state.ways.items()}
        places = {
            name: f"at {link.target}" if link.target is not None else f"on {' -- '.join(link.edge)}"
            for name, link in fronts.items()
        }
        waiting = (f"{n} waits {places[n]} for {listed(blockers[n], 'or')}" for n in blockers)
        times = [time for trip in trips.values() for time in trip.run.ts if time < _FOR_EVER]
        start, end = max(times), max(times) + _SHOWN * (max(times) - min(times))
        facing = any(
            self.links[onward[0]].edge[::-1] == self.links[link].edge
            for name, way in state.ways.items()
            for onward in self._onward(name, way)
            for other in blockers[name]
            for link in state.ways[other]
        )
        text = (
            f"{listed(blockers)} {'meet head-on and ' * facing}end in a deadlock, however they run."
            f" For example, from {clock_time(start)} {'; '.join(waiting)}."
        )
        clash = Clash(tuple(dict.fromkeys(link.edge for link in fronts.values())), start, end)
        standing = {name: _until(trip, end) for name, trip in trips.items()}
        return Deadlock(self.problem, text, clash, standing)


def _until(trip: Trip, end: float) -> Trip:
    run = trip.run
    knots = [knot for knot in zip(run.ts, run.xs, run.vs) if knot[0] < end]
    ts, xs, vs = map(list, zip(*knots, (end, *run.state(end))))
    return replace(trip, run=Run(ts, xs, vs, run.dynamics))
