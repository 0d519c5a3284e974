"""Where a VSS border may be added."""

from collections.abc import Iterable, Iterator

from checker.witness.fault import Fault
from checker.witness.motion import TOLERANCE
from checker.witness.result import AddedVss
from checker.witness.route import track_name
from checker.witness.sections import Sections, from_start, marked_vertex
from dsl.model import Edge
from dsl.words import number


def border_faults(sections: Sections, added_vss: Iterable[AddedVss]) -> Iterator[Fault]:
    """`sections` already has the added borders in it."""
    taken: set[str | tuple[Edge, float]] = set()
    for border in added_vss:
        edge = border.start, border.end
        if objection := _objection(sections, border, taken):
            place = f"{track_name(edge)} at {number(border.at)} m"
            known = edge if edge in sections.spec.track_between else None
            yield Fault("border", f"The border added on {place} {objection}.", edge=known)


def _objection(
    sections: Sections, border: AddedVss, taken: set[str | tuple[Edge, float]]
) -> str | None:
    track = sections.spec.track_between.get((border.start, border.end))
    if track is None:
        return "lies on no track of the spec"
    edge, at = (track.start, track.end), from_start(track, border)
    vertex = marked_vertex(track, border)
    if vertex is None:
        if not 0 < at < track.length:
            return f"lies off the track, which is {number(track.length)} m long"
        exists = at in track.vss
        sides = [piece for piece in sections.along(edge) if at in (piece.start, piece.end)]
    else:
        if len(sections.neighbours[vertex]) != 2:
            return f"marks {vertex}, which does not have exactly two neighbours"
        exists = sections.spec.vertices[vertex].separates is not None
        sides = [sections.along((vertex, other))[0] for other in sections.neighbours[vertex]]

    place = (edge, at) if vertex is None else vertex
    if exists or place in taken:
        return "lies where there is a border already"
    taken.add(place)
    if not sections.breakable(sides[0].ttd):
        return f"lies in the unbreakable TTD section {sections.ttd_name(sides[0].ttd)}"
    places = [(edge, at)] if vertex is None else _at_vertex(sections, vertex)
    if all(_barred(sections, *own, closed=vertex is not None) for own in places):
        return "lies in a `no_vss` range"
    # A breakable section has no branches, so its length is the distance to the next border.
    nearest = min(sections.length(side.section) for side in sides)
    if nearest < TOLERANCE:
        return "lies within a millimetre of the next border"
    if nearest < track.min_block - TOLERANCE:
        least = number(track.min_block)
        return f"is {number(nearest)} m from the next border, but min_block is {least} m"
    return None


def _at_vertex(sections: Sections, vertex: str) -> list[tuple[Edge, float]]:
    tracks = (sections.spec.track_between[vertex, other] for other in sections.neighbours[vertex])
    return [((t.start, t.end), 0.0 if t.start == vertex else t.length) for t in tracks]


def _barred(sections: Sections, edge: Edge, at: float, closed: bool) -> bool:
    """A vertex is inside a range only if there is one on either side of it."""
    margin = -TOLERANCE if closed else TOLERANCE
    ranges = (own for own in sections.spec.no_vss if own.edge == edge)
    return any(own.low + margin < at < own.high - margin for own in ranges)
