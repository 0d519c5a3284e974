"""The rules between two trains: sections and the headways of border vertices."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

from checker.encode.system import State, TrainSystem
from checker.railway.course import Course, Visit
from checker.railway.problem import Problem
from checker.railway.tolerances import NOISE
from checker.solvers.terms import Term, Terms, Values
from dsl.model import Train


@dataclass(frozen=True, eq=False)
class Hold:
    """A train's time in a section. If it can come that way twice, its time on one link of it."""

    train: Train
    section: int
    used: Term
    claim: Term
    release: Term
    heading: int
    joints: tuple[State, ...]
    """Along a breakable section."""


class Separation:
    def __init__(self, terms: Terms, problem: Problem, systems: Mapping[str, TrainSystem]) -> None:
        self.terms, self.problem, self.systems = terms, problem, systems
        self.added: dict[int, Term] = {}
        """The number of borders added to each section in which a train may follow another."""
        self.holds: dict[str, dict[int, list[Hold]]] = {}
        self._hold_on: dict[tuple[str, int], Hold] = {}
        self._beside: dict[Hold, list[tuple[Hold, Term, int]]] = defaultdict(list)
        """The holds that may come just before (-1) or after (1) one, and the move between them."""
        self._parted: set[tuple[str, str]] = set()

    def enrol(self, name: str) -> None:
        system = self.systems[name]
        twice = _revisited(system)
        groups: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        for link in system.steps:
            section, heading = system.links[link].section, system.links[link].heading
            groups[section, heading, link if section in twice and not heading else -1].append(link)
        self.holds[name] = defaultdict(list)
        for (section, heading, _), links in groups.items():
            hold = self._hold(system, section, heading, links)
            self.holds[name][section].append(hold)
            self._hold_on.update({(name, link): hold for link in links})
        for link, successors in system.routes.after.items():
            for following in successors:
                here, there = self._hold_on[name, link], self._hold_on[name, following]
                if here is not there:
                    move = system.follows((link, following))
                    self._beside[here].append((there, move, 1))
                    self._beside[there].append((here, move, -1))

    def _hold(self, system: TrainSystem, section: int, heading: int, links: list[int]) -> Hold:
        terms, steps, inside = self.terms, system.steps, set(links)
        firsts = [i for i in links if not inside >= set(system.before[i] or [-1])]
        lasts = [i for i in links if not inside >= set(system.routes.after[i] or [-1])]
        claim, release = steps[firsts[0]].start.claim, steps[lasts[0]].end.release
        if any(steps[i].start.claim != claim for i in firsts):
            claim = terms.real(f"hold.{len(terms.symbols)}.claim")
            claims = ((steps[i].taken, terms.gap(claim, steps[i].start.claim)) for i in firsts)
            terms.state(terms.implies(*pair) for pair in claims)
        if any(steps[i].end.release != release for i in lasts):
            release = terms.real(f"hold.{len(terms.symbols)}.release")
            releases = ((steps[i].taken, terms.gap(steps[i].end.release, release)) for i in lasts)
            terms.state(terms.implies(*pair) for pair in releases)
        line = firsts[:1] if heading else []
        for link in line:
            line += [i for i in system.routes.after[link] if i in inside and i not in line]
        joints = (steps[line[0]].start, *(steps[i].end for i in line)) if line else ()
        used = terms.some(steps[i].taken for i in firsts)
        return Hold(system.train, section, used, claim, release, heading, joints)

    def _trails(self, leader: Hold, follower: Hold) -> bool:
        problem = self.problem
        return (
            (problem.moving_block or problem.max_vss > 0)
            and leader.train.integrity
            and leader.heading == follower.heading != 0
        )

    def precedes(self, leader: Hold, follower: Hold) -> Term:
        """Added borders are relaxed to moving block, which no layout can beat."""
        terms = self.terms
        whole = terms.gap(leader.release, follower.claim)
        if not self._trails(leader, follower):
            return whole
        behind = terms.every(
            terms.gap(a.rear, b.claim) for a, b in zip(leader.joints, follower.joints)
        )
        if self.problem.moving_block:
            return behind
        return terms.every((behind, terms.some((self.has_borders(leader.section, 1), whole))))

    def has_borders(self, section: int, count: float) -> Term:
        """At least this many are added."""
        terms = self.terms
        if section not in self.added:
            added = self.added[section] = terms.real(f"borders.{section}")
            room = self.problem.network.sections[section].room
            terms.state([terms.gap(terms.zero, added), terms.gap(added, terms.zero, -room)])
        return terms.gap(terms.zero, self.added[section], count)

    def order(self, leader: Visit, follower: Visit, courses: Mapping[str, Course]) -> Term:
        """On these courses, it is true only of runs that make the two visits in this order."""
        ahead = courses[leader.train].links[leader.last]
        behind = courses[follower.train].links[follower.first]
        holds = self._hold_on[leader.train, ahead], self._hold_on[follower.train, behind]
        return self.precedes(*holds)

    def keep_apart(self, one: str, other: str) -> bool:
        """State the rules between two trains, unless that has been done."""
        if (pair := (min(one, other), max(one, other))) in self._parted:
            return False
        self._parted.add(pair)
        self.terms.state(self._exclusion(*pair))
        both = self.terms.every(self.systems[name].runs for name in pair)
        self.terms.state(self.headways(self.gates(one), self.gates(other), both))
        return True

    def _exclusion(self, one: str, other: str) -> Iterator[Term]:
        """One flag says who is first, for as long as the two have no way to change places."""
        terms = self.terms
        mine, theirs = self.holds[one], self.holds[other]
        pairs = [
            (a, b) for section in mine for a, b in product(mine[section], theirs.get(section, ()))
        ]
        rivals, first = set(pairs), dict[tuple[Hold, Hold], Term]()
        for pair in pairs:
            if pair in first:
                continue
            flag = first[pair] = terms.flag(f"first.{len(terms.symbols)}")
            stretch = [pair]
            for a, b in stretch:
                both = terms.every((a.used, b.used))
                yield terms.implies(terms.every((both, flag)), self.precedes(a, b))
                yield terms.implies(terms.every((both, terms.negation(flag))), self.precedes(b, a))
                for (c, move, way), (d, counterpart, their_way) in product(
                    self._beside[a], self._beside[b]
                ):
                    # Round a loop, a leader can reach a section that its follower has just left.
                    following = a.heading == b.heading != 0 or c.heading == d.heading != 0
                    if (c, d) not in rivals or (following and way != their_way):
                        continue
                    certain = move is a.used is c.used and counterpart is b.used is d.used
                    if certain and (c, d) not in first:
                        first[c, d] = flag
                        stretch.append((c, d))
                    elif (known := first.get((c, d), flag)) is not flag:
                        agree = terms.every(
                            (terms.implies(flag, known), terms.implies(known, flag))
                        )
                        yield terms.implies(terms.every((move, counterpart)), agree)

    def gates(self, name: str) -> Iterator[tuple[str, Term]]:
        system = self.systems[name]
        yield system.train.enter.vertex, system.enter
        yield system.train.exit.vertex, system.exit

    def headways(
        self, one: Iterable[tuple[str, Term]], other: Iterable[tuple[str, Term]], both: Term
    ) -> Iterator[Term]:
        terms, vertices = self.terms, self.problem.network.spec.vertices
        for (vertex, a), (theirs, b) in product(one, other):
            if vertex == theirs and (headway := vertices[vertex].headway):
                apart = terms.some((terms.gap(a, b, headway), terms.gap(b, a, headway)))
                yield terms.implies(both, apart)

    def clashes(self, courses: Mapping[str, Course], values: Values) -> Iterator[tuple[str, str]]:
        """The trains that a model has in one section, or within one headway, at the same time."""
        vertices = self.problem.network.spec.vertices
        spans: dict[int | str, list[tuple[float, float, str]]] = defaultdict(list)

        def when(term: Term) -> float:
            return float(self.terms.value(term, values))

        for name, course in courses.items():
            for hold in dict.fromkeys(self._hold_on[name, link] for link in course.links):
                spans[hold.section].append((when(hold.claim), when(hold.release), name))
            for vertex, time in self.gates(name):
                spans[vertex].append((when(time), when(time) + vertices[vertex].headway, name))
        for here in spans.values():
            present: list[tuple[float, str]] = []
            for start, end, name in sorted(here):
                present = [(until, other) for until, other in present if until > start + NOISE]
                yield from ((other, name) for _, other in present[-2:] if other != name)
                present.append((end, name))

    def possible_meetings(self) -> Iterator[tuple[str, str]]:
        """The pairs of trains whose requests leave them time to meet."""
        slack = self.problem.network.longest_headway
        trains = [system.train for system in self.systems.values()]
        for a, b in combinations(trains, 2):
            if (
                max(a.enter.time.low, b.enter.time.low)
                <= min(a.exit.time.high, b.exit.time.high) + slack
            ):
                yield a.name, b.name


def _revisited(system: TrainSystem) -> set[int]:
    """The sections that some route can leave and come back to."""
    after, links = system.routes.after, system.links
    beyond = {link: 1 << links[link].section for link in after}
    order = sorted(after, key=lambda link: system.routes.remaining.get((link, 0), 0.0))
    changed = True
    while changed:
        changed = False
        for link in order:
            known = beyond[link]
            for following in after[link]:
                beyond[link] |= beyond[following]
            changed |= beyond[link] != known
    return {
        links[link].section
        for link, successors in after.items()
        for i in successors
        if links[i].section != links[link].section and beyond[i] >> links[link].section & 1
    }
