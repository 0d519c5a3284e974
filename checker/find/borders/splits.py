"""Borders worth trying that do more than let trains follow each other.

They divide a platform on which trains start or end, part a closed track from the rest of its
section, or open a ring that has no border. Each choice becomes a network of its own, on which
the other finders work as ever.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, islice, product, zip_longest

from checker.find.borders.placement import least_block, legal
from checker.railway.blocking.signalling import Cuts
from checker.railway.network import Section
from checker.railway.parts import terminal_stops
from checker.railway.problem import Problem
from checker.railway.tolerances import FIT

_MOST = 12
_OPENINGS = 4
_LENGTHS = 3
"""Only the commonest few lengths of train are paired up."""


def splits(problem: Problem) -> list[Cuts]:
    """The likeliest first. Each has no more borders than the problem allows."""
    most = float("inf") if problem.moving_block else problem.max_vss
    if not most:
        return []
    network, options = problem.network, defaultdict[int, list[tuple[float, ...]]](list)
    for section, (low, high, lengths) in _platforms(problem).items():
        if network.sections[section].endless and not problem.moving_block:
            options[section] += [(at,) for at in _vertices(network.sections[section])]
        options[section] += _divisions(low, high, lengths)
    for section, ends in network.closure_ends.items():
        options[section] += [ends, *((end,) for end in ends)]
    ways = {
        s: [at for at in dict.fromkeys(found) if _allowed(network.sections[s], at)]
        for s, found in options.items()
    }
    ways = {section: found for section, found in ways.items() if found}
    # Each round divides every section in another way. With too few borders, they take turns.
    found: list[Cuts] = []
    for choice in zip_longest(*ways.values()):
        cuts = {s: at or ways[s][0] for s, at in zip(ways, choice)}
        everywhere = sum(map(len, cuts.values())) <= most
        layouts = [cuts] if everywhere else [_as_many(cuts, first, most) for first in cuts]
        found += [layout for layout in layouts if layout and layout not in found]
    return found[:_MOST]


def _vertices(section: Section) -> list[float]:
    """The positions of the first few along a ring."""
    return [*accumulate(piece.length for piece, _ in section.line)][:_OPENINGS]


def _allowed(section: Section, cuts: tuple[float, ...]) -> bool:
    if not section.endless:
        return legal(section, cuts)
    round_the_ring = [cuts[-1] - section.length, *cuts, cuts[0] + section.length]
    return all(
        min(at - before, after - at) >= least_block(section, at)
        for before, at, after in zip(round_the_ring, cuts, round_the_ring[2:])
    )


def _as_many(cuts: Cuts, first: int, most: float) -> Cuts:
    kept = {}
    for section in dict.fromkeys([first, *cuts]):
        if len(cuts[section]) <= most:
            kept[section], most = cuts[section], most - len(cuts[section])
    return kept


def _platforms(problem: Problem) -> dict[int, tuple[float, float, Counter[float]]]:
    """For each breakable section with a terminal berth: where those lie, and who stands there."""
    network, found = problem.network, dict[int, tuple[float, float, Counter[float]]]()
    terminals = (t.stops[i] for t in problem.trains.values() for i in terminal_stops(t))
    for station in dict.fromkeys(stop.station for stop in terminals):
        calling = (
            t.length for t in problem.trains.values() if any(s.station == station for s in t.stops)
        )
        lengths = Counter(calling)
        edges = sorted(network.spec.stations[station].edges)
        for link in (network.links[i] for edge in edges for i in network.links_of[edge]):
            if link.heading:
                total = network.sections[link.section].length
                start = link.into if link.heading > 0 else total - link.into - link.length
                low, high, _ = found.get(link.section, (start, start, None))
                found[link.section] = min(low, start), max(high, start + link.length), lengths
    return found


def _divisions(low: float, high: float, counts: Counter[float]) -> Iterator[tuple[float, ...]]:
    lengths, room = [length for length, _ in counts.most_common(_LENGTHS)], high - low
    pairs = [(a, b) for a, b in product(lengths, repeat=2) if a + b <= room + FIT]
    for one, other in pairs:
        middle = low + one + (room - one - other) / 2
        yield (round(middle) if room - one - other >= 1 else middle,)
    for count in islice(range(3, int(room / min(lengths) + FIT) + 1), 2):
        yield tuple(low + room * i / count for i in range(1, count))
    # A train that stands at one end leaves the rest of the section free.
    for length in (length for length in lengths if length < room + FIT):
        yield from ((high - length,), (low + length,), (low,), (high,), (low, high))
