"""A train's way through one section, and whether two trains can be in it together."""

from __future__ import annotations

from typing import NamedTuple

from checker.railway.network import Network


class Move(NamedTuple):
    """A way through a junction that has a throw time. Its reverse is the same move."""

    junction: str
    arms: frozenset[str]

    @classmethod
    def between(cls, network: Network, link: int, following: int) -> Move | None:
        before, after = network.links[link], network.links[following]
        if before.target not in network.throws:
            return None
        return cls(before.edge[1], frozenset((before.edge[0], after.edge[1])))


class Visit(NamedTuple):
    """A train's way through one section. Positions count from its entry."""

    train: str
    number: int
    section: int
    first: int
    last: int
    """Indices into the course's links."""
    start: float
    end: float
    kept: int
    """The link whose end the rear must pass to release the section: later without integrity."""
    heading: int
    integrity: bool
    moves: tuple[Move, ...] = ()
    starts: bool = False
    ends: bool = False
    """It appears, or is gone, in this section. Positions still span all of a breakable one."""
    handed_on: bool = False
    """It holds the section when another part takes over its vehicles."""
    turns: bool = False
    turned: bool = False
    """It stands in the section as it reverses: at the end of this part, or at its start."""
    lap: int = 0
    """It is the visit of the copy that runs so many periods later."""
    overlap: bool = False
    """It is what the train holds of the section on its way to a stop, up to its arrival there."""
    resumed: bool = False
    """Others pass between that and this, so it counts from the train's departure."""

    @property
    def partial(self) -> bool:
        return self.starts or self.ends


def trails(leader: Visit, follower: Visit) -> bool:
    """Whether one train can follow the other through their section, block by block.

    For this a train that starts or ends there counts as passing the rest of it in no time. So
    nothing follows a train that is handed on: its successor comes next.
    """
    ahead = leader.integrity and not (leader.handed_on or leader.overlap)
    return ahead and leader.heading == follower.heading != 0


def may_share(leader: Visit, follower: Visit) -> bool:
    """Whether any real run has the two in their section at once, given added borders."""
    if leader.overlap or follower.overlap or not follower.heading:
        return False
    following = leader.integrity and leader.heading == follower.heading
    return bool(leader.heading) and (following or leader.partial or follower.partial)


def common_ends(leader: Visit, follower: Visit) -> list[tuple[int, int]]:
    """The ends of a breakable section that both trains pass, by each one's index of offsets."""

    def ends(visit: Visit) -> list[int | None]:
        passed = [None if visit.starts else visit.first, None if visit.ends else visit.last + 1]
        return passed[:: visit.heading]

    pairs = zip(ends(leader), ends(follower))
    return [(one, other) for one, other in pairs if one is not None and other is not None]


def is_real(pair: tuple[Visit, Visit]) -> bool:
    """Both trains pass the section. Neither is there only with an overlap."""
    return not (pair[0].overlap or pair[1].overlap)
