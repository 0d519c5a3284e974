"""Two trains in a breakable section in which one of them may start or end.

They need not follow each other there: both may stand in it, or face apart. All that holds for every
real run is that they keep their order at each place that both of them touch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

from checker.encode.holds import SectionHold, boundary
from checker.encode.system import TrainSystem
from checker.railway.tolerances import FIT
from checker.railway.trip import Moment
from checker.solvers.terms import Term


class Sharing:
    """For one leader and one follower."""

    def __init__(
        self,
        ahead: TrainSystem,
        leader: SectionHold,
        behind: TrainSystem,
        follower: SectionHold,
        after: Callable[[Term, Term], Term],
    ) -> None:
        """`after` puts a time of the follower the signalling time after one of the leader."""
        self.after = after
        self.ahead, self.leader, self.behind, self.follower = ahead, leader, behind, follower
        self.terms, self.network = ahead.terms, ahead.routes.network

    def in_order(self) -> Term:
        return self.terms.every((*self._at_joints(), *self._at_terminals(), *self._in_berths()))

    def _common_links(self) -> Iterator[tuple[int, int]]:
        """Each piece of track that both may use, as the leader's link and as the follower's."""
        back = self.leader.heading != self.follower.heading
        for link in self.leader.links:
            theirs = self.network.opposite.get(link) if back else link
            if theirs is not None and theirs in self.follower.links:
                yield link, theirs

    def _release(self, link: int, side: int) -> Term:
        """When the leader frees the start (0) or the end (1) of a link."""
        step = self.ahead.steps[link]
        return (step.start, step.end)[side].rear if self.ahead.train.integrity else step.end.release

    def _at_joints(self) -> Iterator[Term]:
        terms, ahead, behind = self.terms, self.ahead, self.behind
        for (link, theirs), side in product(self._common_links(), (0, 1)):
            their_side = side if link == theirs else 1 - side
            claim = (behind.steps[theirs].start, behind.steps[theirs].end)[their_side].claim
            both = terms.every((_touches(ahead, link, side), _touches(behind, theirs, their_side)))
            yield terms.implies(both, self.after(self._release(link, side), claim))

    def _at_terminals(self) -> Iterator[Term]:
        """A train that runs right over a link passes the place where the other starts or ends."""
        terms, ahead, behind = self.terms, self.ahead, self.behind
        for link, theirs in self._common_links():
            appears = terms.every((_runs_over(ahead, link), behind.stands_on(theirs, 0)))
            yield terms.implies(appears, self.after(self._release(link, 0), behind.enter))
            stays = terms.every((ahead.stands_on(link, -1), _runs_over(behind, theirs)))
            yield terms.implies(stays, self.after(ahead.exit, behind.steps[theirs].end.claim))

    def _in_berths(self) -> Iterator[Term]:
        """Where there is no room for both, one has left before the other stands there.

        A train that fills the section leaves no room even for the other's authority.
        """
        terms, lengths = self.terms, self.ahead.train.length + self.behind.train.length
        stands = _stands(self.ahead, self.leader), _stands(self.behind, self.follower)
        length = self.network.sections[self.leader.section].length
        for _, chosen, _, leaves in stands[0] if self.ahead.train.length >= length else ():
            yield terms.implies(chosen, self.after(leaves, self.follower.claim))
        for _, chosen, arrives, _ in stands[1] if self.behind.train.length >= length else ():
            yield terms.implies(chosen, self.after(self.leader.release, arrives))
        for (one, chosen, _, leaves), (other, taken, arrives, _) in product(*stands):
            pieces = {min(i, self.network.opposite.get(i, i)) for i in one + other}
            if sum(self.network.links[i].length for i in pieces) < lengths - FIT:
                in_turn = self.after(leaves, arrives)
                yield terms.implies(terms.every((chosen, taken)), in_turn)

    def following(self) -> Term:
        """As the finders have it: the leader is the first to come in, and the first to go."""
        terms, ahead, behind, facts = self.terms, self.ahead, self.behind, []
        ends = boundary(ahead, self.leader.links), boundary(behind, self.follower.links)
        for side in (0, 1):
            for mine, theirs in product(ends[0][side], ends[1][side]):
                clear = (ahead.steps[mine].start, ahead.steps[mine].end)[side].rear
                claim = (behind.steps[theirs].start, behind.steps[theirs].end)[side].claim
                both = (
                    _outermost(ahead, self.leader, mine, side),
                    _outermost(behind, self.follower, theirs, side),
                )
                facts.append(terms.implies(terms.every(both), self.after(clear, claim)))
        return terms.every(facts)


def _touches(system: TrainSystem, link: int, side: int) -> Term:
    """The train is at the start (0) or the end (1) of a link at some time."""
    terms, train = system.terms, system.train
    short = (system.begins(link), system.finishes(link))[side]
    terminal = (train.starts, train.ends)[side]
    return terms.every(
        (system.steps[link].taken, terms.negation(short) if terminal else terms.true)
    )


def _runs_over(system: TrainSystem, link: int) -> Term:
    return system.terms.every(_touches(system, link, side) for side in (0, 1))


def _outermost(system: TrainSystem, hold: SectionHold, link: int, side: int) -> Term:
    """It is the first (0) or the last (1) of the hold's links that the route takes."""
    inward = (
        [(i, link) for i in system.before(link)],
        [(link, i) for i in system.routes.after[link]],
    )
    within = (system.follows(move) for move in inward[side] if set(move) <= set(hold.links))
    terms = system.terms
    return terms.every((system.steps[link].taken, terms.negation(terms.some(within))))


def _stands(
    system: TrainSystem, hold: SectionHold
) -> list[tuple[tuple[int, ...], Term, Term, Term]]:
    """Each berth wholly on a hold's links, whether it is chosen, and from when to when."""
    name, times = system.train.name, system.times
    return [
        (berth, chosen, times[Moment(name, "arrive", i)], times[Moment(name, "depart", i)])
        for i, berths in enumerate(system.berths)
        for berth, chosen in berths.items()
        if set(berth) <= set(hold.links)
    ]
