"""One train as a transition system, unrolled over the graph of its routes.

A state holds the times at which the authority, the front and the rear get to one joint between
links. A step takes the train over a link. No route uses a link twice, so one copy of the step for
each link admits every route, and the bound is the size of the network, not the time of day.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from checker.railway.caching import cached
from checker.railway.course import Course
from checker.railway.motion.time_bounds import Scope
from checker.railway.routes import Berth, Routes
from checker.railway.tolerances import floored
from checker.railway.trip import Moment, windows
from checker.solvers.terms import Term, Terms, Values

_OUTSIDE, _GONE = -1, -2
"""They stand for a link before every route, and for one after it."""


class JointTimes(NamedTuple):
    claim: Term
    """From now on the train holds the place just beyond the joint, until it has passed it."""
    front: Term
    """The front goes beyond it."""
    rear: Term
    """The rear reaches it."""
    release: Term
    """The link before it is released: without integrity, once the TTD section is clear."""


class Transition(NamedTuple):
    taken: Term
    start: JointTimes
    end: JointTimes


class TrainSystem:
    def __init__(self, terms: Terms, routes: Routes, prefix: str) -> None:
        self.terms, self.routes, self.train, self._prefix = terms, routes, routes.train, prefix
        self.links = routes.network.links
        self.runs = terms.flag(f"{prefix}.runs") if self.train.optional else terms.true
        self.times = {
            moment: terms.real(f"{prefix}.{moment.kind}.{moment.number}")
            for moment, _ in windows(self.train)
        }
        self.enter, *_, self.exit = self.times.values()
        self._after, self._before = self._graph()
        self.steps: dict[int, Transition] = {}
        self._moves: dict[tuple[int, int], Term] = {}
        self._taken: dict[int, Term] = {}
        self._unroll()
        self.berths = [
            {berth: terms.flag(f"{prefix}.berth.{stop}.{i}") for i, berth in enumerate(berths)}
            for stop, berths in enumerate(routes.berths)
        ]

    def facts(self) -> Iterator[Term]:
        for family, rule in (
            (self._init, "it claims its first track as it enters"),
            (self._routing, "it takes one route"),
            (self._steps, "it needs time for each track"),
            (self._stops, "it stops"),
            (self._goal, "it goes its whole way"),
        ):
            self.terms.about(rule, self.train.name)
            yield from family()

    def _state(self, name: str) -> JointTimes:
        name = name.replace(f"past.{_OUTSIDE}", "first").replace(f"into.{_GONE}", "last")
        claim, front, rear = (
            self.terms.real(f"{self._prefix}.{v}.{name}") for v in JointTimes._fields[:3]
        )
        release = (
            rear if self.train.integrity else self.terms.real(f"{self._prefix}.release.{name}")
        )
        return JointTimes(claim, front, rear, release)

    def _graph(self) -> tuple[dict[int, tuple[int, ...]], dict[int, list[int]]]:
        routes, exits = self.routes, set(self.routes.exits)
        after = {_OUTSIDE: tuple(link for link in routes.entries if link in routes.after)}
        after |= {i: onward + (_GONE,) * (i in exits) for i, onward in routes.after.items()}
        before: dict[int, list[int]] = {link: [] for link in (*after, _GONE)}
        for link, successors in after.items():
            for following in successors:
                before[following].append(link)
        return after | {_GONE: ()}, before

    def _unroll(self) -> None:
        """Links share a state at a joint that is passed once at most, and a flag on plain line."""
        after, before, taken = self._after, self._before, self._taken
        heads = [i for i in after if len(before[i]) != 1 or len(after[before[i][0]]) != 1]
        for link in heads:
            chain = [link]
            while len(onward := after[chain[-1]]) == 1 and len(before[onward[0]]) == 1:
                chain += onward
            certain = link == _OUTSIDE or chain[-1] == _GONE
            flag = self.runs if certain else self.terms.flag(f"{self._prefix}.takes.{link}")
            taken.update(dict.fromkeys(chain, flag))

        def merges(link: int) -> bool:
            return bool(before[link]) and all(after[i] == (link,) for i in before[link])

        def forks(link: int) -> bool:
            return all(before[i] == [link] for i in after[link])

        for link in self.routes.after:
            start, end = f"into.{link}", f"past.{link}"
            if len(before[link]) == 1 and forks(before[link][0]):
                start = f"past.{before[link][0]}"
            if not forks(link) and merges(after[link][0]):
                end = f"into.{after[link][0]}"
            self.steps[link] = Transition(taken[link], self._state(start), self._state(end))
        for link, successors in after.items():
            for following in successors:
                if forks(link) or merges(following):
                    move = taken[following if forks(link) else link]
                else:
                    move = self.terms.flag(
                        f"{self._prefix}.moves.{link}.{following}".replace("-", "n")
                    )
                self._moves[link, following] = move

    def _init(self) -> Iterator[Term]:
        terms = self.terms
        for link in self._after[_OUTSIDE]:
            begins = self.begins(link) if self.train.starts else terms.true
            yield terms.implies(begins, terms.same(self.enter, self.steps[link].start.claim))
        for moment, window in windows(self.train):
            at_stop = moment.kind in ("arrive", "depart")
            place = f"at {self.train.stops[moment.number].station}" if at_stop else ""
            terms.about(f"its request to {moment.kind}", self.train.name, place=place)
            opens = terms.gap(terms.zero, self.times[moment], window.low)
            closes = terms.gap(self.times[moment], terms.zero, -window.high)
            yield terms.implies(self.runs, terms.every((opens, closes)))

    def _routing(self) -> Iterator[Term]:
        terms = self.terms
        for link, taken in self._taken.items():
            if link != _GONE:
                yield from terms.one_of(taken, [self._moves[link, i] for i in self._after[link]])
            if link != _OUTSIDE:
                yield from terms.one_of(taken, [self._moves[i, link] for i in self._before[link]])
        for (link, following), move in self._moves.items():
            if link in self.steps and following in self.steps:
                end, start = self.steps[link].end, self.steps[following].start
                if end != start:
                    yield terms.implies(move, terms.every(map(terms.same, end, start)))
                if not self.train.integrity and self.links[link].ttd == self.links[following].ttd:
                    # Even past an axle counter, if that leads back into the same section.
                    onward = self.steps[following].end.release
                    yield terms.implies(move, terms.gap(onward, end.release))

    def _steps(self) -> Iterator[Term]:
        """Time passes on every link, which also rules out a cycle apart from the route.

        Only on the links of its start does a train have its claims and its front at once, and on
        those of its end its rear.
        """
        terms, train = self.terms, self.train
        for link, (taken, start, end) in self.steps.items():
            running = floored(self.routes.running_time(link))
            passing = floored(train.length / self.routes.top_speed(link))
            relation = [
                terms.gap(start.claim, start.front),
                terms.gap(start.claim, end.claim),
                terms.gap(end.claim, end.front),
            ]
            running_over = [
                terms.gap(start.front, end.front, running, strict=not running),
                terms.gap(start.rear, end.rear, running),
                terms.gap(start.front, start.rear, passing),
                terms.gap(end.front, end.rear, passing),
            ]
            if (standing := self.stands_on(link, 0, -1)) is terms.false:
                relation += running_over
            else:
                relation += [terms.gap(start.front, end.front), terms.gap(start.rear, end.rear)]
                relation += [terms.gap(state.front, state.rear) for state in (start, end)]
                relation.append(terms.some((standing, terms.every(running_over))))
            if not train.integrity:
                relation.append(terms.gap(end.rear, end.release))
            yield terms.implies(taken, terms.every(relation))

    def _stops(self) -> Iterator[Term]:
        terms, name, ready = self.terms, self.train.name, self.enter
        for i, (stop, berths) in enumerate(zip(self.train.stops, self.berths)):
            arrive, depart = (self.times[Moment(name, kind, i)] for kind in ("arrive", "depart"))
            terms.about("it stands at a platform of", name, place=stop.station)
            yield terms.every((terms.gap(ready, arrive), terms.gap(arrive, depart, stop.dwell)))
            yield from terms.one_of(self.runs, list(berths.values()))
            for berth, chosen in berths.items():
                rear, front = self.steps[berth[0]], self.steps[berth[-1]]
                standing = [
                    terms.gap(front.start.front, arrive),
                    terms.gap(rear.start.rear, arrive),
                    terms.gap(depart, front.end.claim),
                    terms.gap(depart, rear.end.rear),
                ]
                if self.train.starts and not i:
                    standing += [self.begins(berth[0]), terms.same(arrive, self.enter)]
                if self.train.ends and i == len(self.berths) - 1:
                    standing += [self.finishes(berth[-1]), terms.same(depart, self.exit)]
                yield terms.implies(chosen, terms.every([self.follows(berth), *standing]))
            ready = depart

    def _goal(self) -> Iterator[Term]:
        terms = self.terms
        for link in self._before[_GONE]:
            finishes = self.finishes(link) if self.train.ends else terms.true
            yield terms.implies(finishes, terms.same(self.steps[link].end.rear, self.exit))
        for vertex in self.train.via:
            yield terms.implies(self.runs, self.takes(vertex))

    def before(self, link: int) -> list[int]:
        """The links that a route may take just before this one."""
        return [previous for previous in self._before[link] if previous != _OUTSIDE]

    def begins(self, link: int) -> Term:
        """It is the first link of the route."""
        return self._moves.get((_OUTSIDE, link), self.terms.false)

    def finishes(self, link: int) -> Term:
        return self._moves.get((link, _GONE), self.terms.false)

    def terminal(self, stop: int) -> dict[Berth, Term]:
        """The berths of its start (0) or its end (-1), if it has one."""
        return self.berths[stop] if (self.train.ends if stop else self.train.starts) else {}

    def stands_on(self, link: int, *stops: int) -> Term:
        """The link is under the train at its start (0) or its end (-1)."""
        berths = (item for stop in stops for item in self.terminal(stop).items())
        return self.terms.some(chosen for berth, chosen in berths if link in berth)

    def takes(self, vertex: str) -> Term:
        return self.terms.some(
            s.taken for i, s in self.steps.items() if vertex in self.links[i].edge
        )

    @cached
    def passes(self) -> dict[str | None, list[tuple[Term, Term]]]:
        """For each vertex, the ways for the front to go beyond it: whether it does, and when."""
        terms = self.terms
        ways: dict[str | None, list[tuple[Term, Term]]] = defaultdict(list)
        for link, step in self.steps.items():
            moving = terms.every((step.taken, terms.negation(self.stands_on(link, 0))))
            ways[self.links[link].origin].append((moving, step.start.front))
            if link in self.routes.exits and not self.train.ends:
                ways[self.links[link].target].append((step.taken, step.end.front))
        return ways

    def follows(self, links: tuple[int, ...]) -> Term:
        """The route has these links one after the other."""
        moves = [self._moves[move] for move in pairwise(links)]
        return self.terms.every(moves or [self.steps[links[0]].taken])

    def stands(self, course: Course, stop: int) -> Term:
        rear, front = course.berths[stop]
        return self.berths[stop][course.links[rear : front + 1]]

    def keeps_to(self, course: Course, scope: Scope) -> Term:
        """The train runs this part of the course."""
        links, terms = course.links[scope.first : scope.beyond], self.terms
        facts = [self.follows(links), *(self.stands(course, stop) for stop in scope.stops)]
        for stop, berths in enumerate(self.berths if scope.only_these_stops else ()):
            own, near = self.stands(course, stop), set(links)
            others = (chosen for berth, chosen in berths.items() if not near.isdisjoint(berth))
            if stop not in scope.stops:
                facts += (terms.negation(chosen) for chosen in others if chosen is not own)
        return terms.every(facts)

    def shares(self, course: Course, scope: Scope) -> Term:
        """It also starts or ends as the course does, if it may do so on those links."""
        near = set(course.links[scope.first : scope.beyond])
        ends = [end for end in (0, -1) if any(near & set(own) for own in self.terminal(end))]
        return self.keeps_to(course, scope._replace(stops=(*scope.stops, *ends)))

    def joint(self, course: Course, index: int) -> JointTimes:
        """The state at one of the course's offsets."""
        if index < len(course.links):
            return self.steps[course.links[index]].start
        return self.steps[course.links[-1]].end

    def time(self, course: Course, moment: Moment) -> Term:
        if moment in self.times:
            return self.times[moment]
        joint = self.joint(course, moment.number)
        return {"pass": joint.front, "claim": joint.claim}.get(moment.kind, joint.rear)

    def course_in(self, values: Values) -> Course:
        def holds(flag: Term) -> bool:
            return bool(self.terms.value(flag, values))

        links = [next(link for link in self._after[_OUTSIDE] if holds(self.begins(link)))]
        for link in links:
            links += [i for i in self.routes.after[link] if holds(self._moves[link, i])]
        chosen = [next(b for b, flag in berths.items() if holds(flag)) for berths in self.berths]
        berths = tuple((links.index(berth[0]), links.index(berth[-1])) for berth in chosen)
        return Course(self.routes.network, self.train, tuple(links), berths)
