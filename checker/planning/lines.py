"""The parts of a network whose occupancy is asked for: lines, each in one direction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from checker.planning.compression import Compression, Occupancy
from checker.planning.places import Places
from checker.witness.occupancy import Hold
from dsl.errors import reject
from dsl.model import Edge

Ends = tuple[str, str]


def occupancies(
    places: Places, along: tuple[Ends, Sequence[Edge]] | None, during: tuple[float, float] | None
) -> list[Occupancy]:
    """The busiest first."""
    lines = {along[0]: _between(places, *along)} if along else _lines(places)
    parts = {ends: Compression(places, sections, during) for ends, sections in lines.items()}
    if not (parts := {ends: part for ends, part in parts.items() if part.entries}):
        reject("during" if during else "along" if along else "result", "has no train on the line")
    if not (during or places.spec.period):  # A line with a single train has no rate of its own.
        parts = {ends: part for ends, part in parts.items() if len(part.entries) > 1} or parts
    return sorted((part.occupancy(ends) for ends, part in parts.items()), key=lambda own: -own.rate)


def _lines(places: Places) -> dict[Ends, set[int]]:
    """All that trains use between the same two ends, unless a longer line has that too."""
    used: dict[Ends, set[int]] = defaultdict(set)
    for held in (part for own in places.held.values() for part in own if part):
        trip = held[0].trip
        calls = [*(trip.before.halts[-1:] if trip.before else ()), *trip.halts]
        first = calls[0].station if trip.starts and calls else trip.journey.route[0]
        last = calls[-1].station if trip.ends and calls else trip.journey.route[-1]
        used[first, last] |= {hold.section for hold in held}
    lines: dict[Ends, set[int]] = {}
    for ends, sections in sorted(used.items(), key=lambda line: -len(line[1])):
        if not any(sections <= longer for longer in lines.values()):
            lines[ends] = sections
    return lines


def _between(places: Places, ends: Ends, way: Sequence[Edge]) -> set[int]:
    """What trains use from the one place to the other or, if none runs so, the shortest way."""
    stations, sections = places.spec.stations, set[int]()

    def at(hold: Hold, place: str, side: int) -> bool:
        if place in stations:
            return not stations[place].edges.isdisjoint((hold.edge, hold.edge[::-1]))
        return hold.edge[side] == place

    for held in (part for own in places.held.values() for part in own):
        first = next((i for i, hold in enumerate(held) if at(hold, ends[0], 0)), len(held))
        last = max((i for i, hold in enumerate(held) if at(hold, ends[1], 1)), default=-1)
        sections |= {hold.section for hold in held[first : last + 1]}
    return sections or {piece.section for edge in way for piece in places.sections.along(edge)}
