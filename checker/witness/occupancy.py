"""When a train claims and releases each section along its route."""

from dataclasses import dataclass
from itertools import groupby

from checker.witness.motion import TOLERANCE, Motion
from checker.witness.result import Journey
from checker.witness.route import Route
from checker.witness.sections import Sections
from dsl.model import Edge, Train


@dataclass(frozen=True)
class Hold:
    """One piece of a route, with the times at which the train holds its whole VSS section."""

    train: str
    section: int
    edge: Edge
    start: float
    """In metres along the edge, in the direction of travel; so is `end`."""
    end: float
    offset: float
    """The route position of the edge's first vertex."""
    claim: float
    release: float


def holds(sections: Sections, train: Train, journey: Journey) -> list[Hold]:
    """One hold for each piece along the route, in order."""
    route, motion = Route(sections.spec, journey.route), Motion(train, journey.run)
    placed = [(p, at) for edge, at in zip(route.edges, route.offsets) for p in sections.along(edge)]
    found: list[Hold] = []
    for _, in_ttd in groupby(placed, key=lambda item: item[0].ttd):
        visit = list(in_ttd)
        for section, in_section in groupby(visit, key=lambda item: item[0].section):
            pieces = list(in_section)
            first, first_offset = pieces[0]
            # Without integrity monitoring only the axle counter shows that the rear has gone.
            last, last_offset = (pieces if train.integrity else visit)[-1]
            claim, release = motion.start, motion.end
            if found:
                claim = motion.authority_passes(first_offset + first.start + TOLERANCE)
            if last_offset + last.end < route.length:
                release = motion.rear_passes(last_offset + last.end - TOLERANCE)
            found += [
                Hold(train.name, section, piece.edge, piece.start, piece.end, at, claim, release)
                for piece, at in pieces
            ]
    return found
