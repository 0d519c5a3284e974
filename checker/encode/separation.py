"""The rules between two trains: sections, junctions, closures and the headways of borders."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, combinations, product
from typing import NamedTuple

from checker.encode.holds import Passing, SectionHold, holds_of, overlap_hold, passings_of
from checker.encode.period import Period
from checker.encode.sharing import Sharing
from checker.encode.system import TrainSystem
from checker.railway.blocking.handover import throw
from checker.railway.blocking.laps import meeting
from checker.railway.blocking.visit import Visit, common_ends
from checker.railway.course import Course
from checker.railway.motion.time_bounds import overlaps
from checker.railway.parts import akin, part_names, turned_back, turns_back, whole
from checker.railway.problem import Problem
from checker.railway.tolerances import NOISE
from checker.solvers.terms import Term, Terms, Values
from dsl.model import Closure

_ORDER_KEPT = "they cannot change places next to"


class _Neighbour(NamedTuple):
    """A hold that may come just before or after another one of the same train."""

    hold: SectionHold
    move: Term
    """The train goes from the one to the other."""
    near: float
    far: float
    """Where it does so, along the line of the first hold's section and along that of this one's."""


class Separation:
    """Where two trains are given with `laps`, the second is its copy so many periods later."""

    def __init__(
        self,
        terms: Terms,
        problem: Problem,
        systems: Mapping[str, TrainSystem],
        period: Period,
    ) -> None:
        self.terms, self.problem, self.systems, self.period = terms, problem, systems, period
        self.network = problem.network
        self.plain = terms.true
        """Assume it for a plan that finders can keep: trains share a section only by following
        each other, and a closure shuts whole sections. No proof may rest on it."""
        self._splits = problem.moving_block or problem.max_vss > 0
        self.passings: dict[str, list[Passing]] = {}
        self.added: dict[int, Term] = {}
        """The number of borders added to each section in which a train may follow another."""
        self.holds: dict[str, dict[int, list[SectionHold]]] = {}
        self._hold_on: dict[tuple[str, int], SectionHold] = {}
        self._beside: dict[SectionHold, list[_Neighbour]] = defaultdict(list)
        self._overlaps: dict[str, list[SectionHold]] = defaultdict(list)
        self._parted: dict[tuple[str, str, int], Term] = {}
        """For each pair that is kept apart, what waives that."""
        self._kept_out: set[tuple[SectionHold, int, int]] = set()

    def enrol(self, name: str) -> None:
        system = self.systems[name]
        self.holds[name], self.passings[name] = defaultdict(list), list(passings_of(system))
        for hold in holds_of(system):
            self.holds[name][hold.section].append(hold)
            self._hold_on.update({(name, link): hold for link in hold.links})
            for closure in self.network.closures.get(hold.section, ()):
                self.terms.state(self._closure(system, hold, closure, 0))
        for link, successors in system.routes.after.items():
            for following in successors:
                here, there = self._hold_on[name, link], self._hold_on[name, following]
                if here is not there:
                    move = system.follows((link, following))
                    leaves, enters = self.network.span(link)[1], self.network.span(following)[0]
                    self._beside[here].append(_Neighbour(there, move, leaves, enters))
                    self._beside[there].append(_Neighbour(here, move, enters, leaves))

    def learn_overlaps(self, course: Course) -> None:
        """Those that reach a section which no added border can divide."""
        name, system = course.train.name, self.systems[course.train.name]
        found = overlaps(course, system.routes.highest_speed, self._splits)
        whole_ones = (o for o in found if not (self._splits and system.links[o.link].heading))
        for hold in (overlap_hold(system, course, own) for own in whole_ones):
            self._overlaps[name].append(hold)
            for (one, other, laps), waived in self._parted.items():
                for own, rival, later in ((one, other, laps), (other, one, -laps)):
                    facts = self._clear_of(hold, rival, later) if own == name else ()
                    self.terms.state(self.terms.some((waived, fact)) for fact in facts)

    def _clear_of(self, overlap: SectionHold, other: str, laps: int) -> Iterator[Term]:
        terms, section = self.terms, overlap.section
        rivals = [own for own in self._overlaps[other] if own.section == section]
        for hold in (*self.holds[other].get(section, ()), *rivals):
            terms.about("an overlap keeps them apart in", overlap.train.name, other, place=section)
            apart = (
                self._after(laps)(overlap.release, hold.claim),
                self._after(-laps)(hold.release, overlap.claim),
            )
            yield terms.implies(terms.every((overlap.used, hold.used)), terms.some(apart))

    def _unless_plain(self) -> Term:
        self.plain = self.terms.flag("plain")
        return self.terms.negation(self.plain)

    def holds_on(self, name: str, course: Course) -> Iterable[SectionHold]:
        return dict.fromkeys(self._hold_on[name, link] for link in course.links)

    def keep_out(self, name: str, course: Course, values: Values) -> bool:
        """State the later and earlier copies of closures that a model runs into, if any are new."""
        known, period = len(self._kept_out), float(self.period.value(values))
        for hold in self.holds_on(name, course):
            for i, closure in enumerate(self.network.closures.get(hold.section, ())):
                claim, release = (
                    float(self.terms.value(t, values)) for t in (hold.claim, hold.release)
                )
                laps = meeting(
                    (claim - NOISE, release + NOISE), (closure.start, closure.end), period
                )
                for lap in (lap for lap in laps[:3] if (hold, i, lap) not in self._kept_out):
                    self._kept_out.add((hold, i, lap))
                    self.terms.state(self._closure(self.systems[name], hold, closure, lap))
        return len(self._kept_out) > known

    def _closure(
        self, system: TrainSystem, hold: SectionHold, closure: Closure, lap: int
    ) -> Iterator[Term]:
        """An added border can leave a section's other tracks open."""
        terms = self.terms
        terms.about("it keeps out of a closure of", hold.train.name, place=hold.section)

        def outside(claim: Term, release: Term) -> Term:
            if self.network.period and closure.end >= closure.start + self.network.period:
                return terms.false
            before = self.period.gap(release, terms.zero, -closure.start, lap)
            if closure.end == math.inf:
                return before
            return terms.some((before, self.period.gap(terms.zero, claim, closure.end, -lap)))

        clear = terms.implies(hold.used, outside(hold.claim, hold.release))
        if self.problem.max_vss and hold.heading:
            shut = self.network.shut_by(closure)
            for taken, start, end in (system.steps[i] for i in hold.links if i in shut):
                # A train that starts or ends on a link is on it too.
                yield terms.implies(taken, outside(start.claim, end.release))
            if hold.section in self.network.closure_ends:
                split = terms.every((self._unless_plain(), self._divided(hold.section)))
                clear = terms.some((clear, split))
        yield clear

    def _after(self, laps: int) -> Callable[[Term, Term], Term]:
        """A claim comes the signalling time after a release."""
        return lambda release, claim: self.period.gap(release, claim, self.network.gap, laps)

    def _divided(self, section: int) -> Term:
        if self.problem.moving_block:
            return self.terms.true
        if self.network.sections[section].endless:
            # One border does not divide a ring. Finders put the first into the network itself.
            return self.terms.every((self._unless_plain(), self.has_borders(section, 2)))
        return self.has_borders(section, 1)

    def precedes(self, leader: SectionHold, follower: SectionHold, laps: int = 0) -> Term:
        """Added borders are relaxed to moving block, which no layout can beat."""
        terms, after = self.terms, self._after(laps)
        whole = after(leader.release, follower.claim)
        if not self._splits or not leader.heading:
            return whole
        if not (leader.train.etcs and follower.train.etcs):
            return whole
        trails = leader.train.integrity and leader.heading == follower.heading
        if leader.partial or follower.partial:
            if not (leader.links and follower.links):
                return whole
            systems = self.systems[leader.train.name], self.systems[follower.train.name]
            sharing = Sharing(systems[0], leader, systems[1], follower, after)
            closely = terms.some((self._unless_plain(), sharing.following() if trails else whole))
            shared = terms.every((self._divided(leader.section), sharing.in_order(), closely))
            return terms.some((whole, shared))
        if not trails:
            return whole
        behind = terms.every(after(a.rear, b.claim) for a, b in zip(leader.joints, follower.joints))
        return terms.every((behind, terms.some((self._divided(leader.section), whole))))

    def _thrown(self, leader: SectionHold, follower: SectionHold, laps: int) -> Iterator[Term]:
        terms = self.terms
        for (one, taken), (other, chosen) in product(leader.moves.items(), follower.moves.items()):
            if seconds := throw(self.network, [one], [other]):
                wait = self.period.gap(
                    leader.release, follower.claim, self.network.gap + seconds, laps
                )
                excused = terms.some(
                    (wait, self._reverses_in(leader, -1), self._reverses_in(follower, 0))
                )
                yield terms.implies(terms.every((taken, chosen)), excused)

    def _reverses_in(self, hold: SectionHold, stop: int) -> Term:
        """It keeps the hold over the reversal that its part begins (0) or ends (-1) with."""
        if not (turns_back if stop else turned_back)(hold.train):
            return self.terms.false
        links = self.network.links
        berths = self.systems[hold.train.name].terminal(stop).items()
        ttd = links[hold.links[0]].ttd
        return self.terms.some(
            chosen for berth, chosen in berths if any(links[i].ttd == ttd for i in berth)
        )

    def has_borders(self, section: int, count: float) -> Term:
        """At least this many are added."""
        return self.terms.gap(self.terms.zero, self.borders_in(section), count)

    def borders_in(self, section: int) -> Term:
        terms = self.terms
        if section not in self.added:
            added = self.added[section] = terms.real(f"borders.{section}")
            room = self.problem.network.sections[section].room
            with terms.aside("`min_block` leaves room for only so many borders in", place=section):
                terms.state([terms.gap(terms.zero, added), terms.gap(added, terms.zero, -room)])
        return self.added[section]

    def order(self, leader: Visit, follower: Visit, courses: Mapping[str, Course]) -> Term:
        """On these courses, it is true only of runs that make the two visits in this order."""
        ahead = courses[leader.train].links[leader.last]
        behind = courses[follower.train].links[follower.first]
        holds = self._hold_on[leader.train, ahead], self._hold_on[follower.train, behind]
        laps = follower.lap - leader.lap
        # Where one copy takes over from the other, no signalling time parts them anywhere.
        strangers = self.terms.negation(self._same_vehicles(leader.train, follower.train, laps))
        shared = self._splits and leader.heading and follower.heading
        if not shared or not any(hold.partial for hold in holds):
            ways = (
                self._way(v, courses) for v in (leader, follower) if leader.moves and follower.moves
            )
            return self.terms.every((self.precedes(*holds, laps), strangers, *ways))
        terms, after, at_ends = self.terms, self._after(laps), []
        for cleared, claimed in common_ends(leader, follower):
            rear = self.systems[leader.train].joint(courses[leader.train], cleared).rear
            claim = self.systems[follower.train].joint(courses[follower.train], claimed).claim
            at_ends.append(after(rear, claim))
        whole = after(holds[0].release, holds[1].claim)
        sharing = terms.every((self._divided(leader.section), *at_ends))
        ways = (self._way(visit, courses) for visit in (leader, follower))
        return terms.every((terms.some((whole, sharing)), strangers, *ways))

    def _way(self, visit: Visit, courses: Mapping[str, Course]) -> Term:
        """The train comes into the section, runs through it and leaves as in this visit."""
        course, system = courses[visit.train], self.systems[visit.train]
        way = system.follows(course.links[max(visit.first - 1, 0) : visit.last + 2])
        stops = [stop for stop, here in ((0, visit.starts), (-1, visit.ends)) if here]
        return self.terms.every((way, *(system.stands(course, stop) for stop in stops)))

    def keep_apart(self, one: str, other: str, laps: int = 0) -> bool:
        """State the rules between two trains, unless that has been done."""
        one, other, laps = pair = min((one, other, laps), (other, one, -laps))
        if pair in self._parted:
            return False
        terms, waived = self.terms, self._same_vehicles(*pair)
        self._parted[pair] = waived
        if waived is not terms.true:
            facts = chain(
                self._exclusion(*pair),
                self._open_junctions(*pair),
                *(self._clear_of(own, other, laps) for own in self._overlaps[one]),
                *(self._clear_of(own, one, -laps) for own in self._overlaps[other]),
            )
            terms.state(terms.some((waived, fact)) for fact in facts)
        both = terms.every(self.systems[name].runs for name in (one, other))
        if laps or whole(one) != whole(other):
            terms.about("the headway of a border", one, other)
            terms.state(self.headways(self.gates(one), self.gates(other), both, laps))
        return True

    def _same_vehicles(self, one: str, other: str, laps: int) -> Term:
        """They are one train, or one takes over from the other."""
        terms, trains = self.terms, self.network.spec.trains
        if not akin(one, other, trains):
            return terms.false
        if not self.network.period or (whole(one) == whole(other) and not laps):
            return terms.true
        ways = []
        for before, after, later in ((one, other, laps), (other, one, -laps)):
            if trains[whole(before)].forms == whole(after):
                last, first = part_names(trains[whole(before)])[-1], whole(after)
                if last not in self.systems or first not in self.systems:
                    return terms.true
                ways.append(
                    self.period.same(self.systems[last].exit, self.systems[first].enter, later)
                )
        return terms.some(ways)

    def _open_junctions(self, one: str, other: str, laps: int) -> Iterator[Term]:
        terms = self.terms
        for a, b in product(self.passings[one], self.passings[other]):
            if seconds := throw(self.network, [a.move], [b.move]):
                terms.about("time to throw", one, other, place=a.move.junction)
                wait = self.network.gap + seconds
                gap = self.period.gap
                apart = gap(a.clear, b.claim, wait, laps), gap(b.clear, a.claim, wait, -laps)
                yield terms.implies(terms.every((a.used, b.used)), terms.some(apart))

    def _exclusion(self, one: str, other: str, laps: int) -> Iterator[Term]:
        """A flag says who is first in each section that both may use.

        It carries over to the next section wherever the two have no way to change places.
        """
        terms = self.terms
        mine, theirs = self.holds[one], self.holds[other]
        pairs = [
            (a, b) for section in mine for a, b in product(mine[section], theirs.get(section, ()))
        ]
        rivals, first = set(pairs), dict[tuple[SectionHold, SectionHold], Term]()
        for pair in pairs:
            if pair in first:
                continue
            flag = first[pair] = terms.flag(f"first.{len(terms.symbols)}")
            stretch = [pair]
            for a, b in stretch:
                terms.about("one after the other in", one, other, place=a.section)
                both = terms.every((a.used, b.used))
                for order, holds in ((flag, (a, b, laps)), (terms.negation(flag), (b, a, -laps))):
                    apart = terms.every((self.precedes(*holds), *self._thrown(*holds)))
                    yield terms.implies(terms.every((both, order)), apart)
                for own, rival in product(self._beside[a], self._beside[b]):
                    c, d = own.hold, rival.hold
                    if (c, d) not in rivals or not self._keep_their_order(a, b, own, rival):
                        continue
                    certain = own.move is a.used is c.used and rival.move is b.used is d.used
                    if certain and (c, d) not in first and not self.problem.spelt_out:
                        first[c, d] = flag
                        stretch.append((c, d))
                    elif (known := first.get((c, d), flag)) is not flag:
                        terms.about(_ORDER_KEPT, one, other, place=a.section)
                        agree = terms.implies(flag, known), terms.implies(known, flag)
                        yield terms.implies(terms.every((own.move, rival.move)), terms.every(agree))

    def _keep_their_order(
        self, a: SectionHold, b: SectionHold, own: _Neighbour, rival: _Neighbour
    ) -> bool:
        """Whether the order of two holds is that of their neighbours, if both trains make the move.

        Each train is in both sections at once for a while. So the order carries over if, in each
        section, they are never together or they cross its border at the same place.
        """
        here = own.near == rival.near or not self._may_share(a, b)
        return here and (own.far == rival.far or not self._may_share(own.hold, rival.hold))

    def _may_share(self, one: SectionHold, other: SectionHold) -> bool:
        if not self._splits or not one.heading:
            return False
        return one.heading == other.heading or one.partial or other.partial

    def gates(self, name: str) -> Iterator[tuple[str, Term]]:
        system = self.systems[name]
        for gate, time in ((system.train.enter, system.enter), (system.train.exit, system.exit)):
            if gate.vertex is not None:
                yield gate.vertex, time

    def headways(
        self,
        one: Iterable[tuple[str, Term]],
        other: Iterable[tuple[str, Term]],
        both: Term,
        laps: int = 0,
    ) -> Iterator[Term]:
        terms, vertices = self.terms, self.problem.network.spec.vertices
        for (vertex, a), (theirs, b) in product(one, other):
            if vertex == theirs and (headway := vertices[vertex].headway):
                gap = self.period.gap
                apart = terms.some((gap(a, b, headway, laps), gap(b, a, headway, -laps)))
                yield terms.implies(both, apart)

    def possible_meetings(self) -> Iterator[tuple[str, str]]:
        """The pairs of trains whose requests leave them time to meet."""
        slack = self.network.reach
        trains = [system.train for system in self.systems.values()]
        for a, b in combinations(trains, 2):
            if (
                max(a.enter.time.low, b.enter.time.low)
                <= min(a.exit.time.high, b.exit.time.high) + slack
            ):
                yield a.name, b.name
