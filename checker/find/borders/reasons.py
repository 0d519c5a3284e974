"""Why a border is there: the two trains that would lack the most time without it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise, permutations
from typing import NamedTuple

from checker.find.borders.placement import Convoy
from checker.railway.blocking.laps import meeting
from checker.railway.blocking.plan import Trips
from checker.railway.blocking.signalling import Signalling
from checker.railway.network import Network
from checker.railway.parts import akin, whole
from checker.railway.tolerances import FIT, SLACK
from dsl.model import Track


class Shortage(NamedTuple):
    """On the same runs, the follower would claim a block so many seconds too early."""

    seconds: float
    leader: str
    follower: str
    laps: int
    """The follower is its copy that runs so many periods later."""


def without_cut(
    signalling: Signalling, convoy: Convoy, section: int, cut: float
) -> Shortage | None:
    rest = tuple(at for at in signalling.cuts[section] if at != cut)
    without, found = replace(signalling, cuts={**signalling.cuts, section: rest}), []
    for leader, follower in convoy:
        seconds = without.shortage(leader, follower)
        names = whole(leader.visit.train), whole(follower.visit.train)
        found.append(Shortage(seconds, *names, follower.visit.lap - leader.visit.lap))
    return _worst(found)


def without_split(network: Network, trips: Trips, track: Track, at: float) -> Shortage | None:
    """For a border that is built into the network: the sections beside it would be one."""
    beside, found = set(_sections_at(network, track, at)), []
    holds = [
        (name, claim, release + network.gap)
        for name, trip in trips.items()
        for section, (claim, release) in trip.spans
        if section in beside
    ]
    for (leader, *ahead), (follower, *behind) in [*permutations(holds, 2), *zip(holds, holds)]:
        for laps in meeting((ahead[0], ahead[1]), (behind[0], behind[1]), network.period):
            claim = behind[0] + laps * network.period
            same = akin(leader, follower, network.spec.trains)
            if claim >= ahead[0] and (not same or (laps and whole(leader) == whole(follower))):
                found.append(Shortage(ahead[1] - claim, whole(leader), whole(follower), laps))
    return _worst(found)


def _sections_at(network: Network, track: Track, at: float) -> Iterator[int]:
    if not 0 < at < track.length:
        vertex = track.end if at else track.start
        yield from (link.section for link in network.links if vertex in (link.origin, link.target))
    links = [network.links[link] for link in network.links_of[track.start, track.end]]
    for position, pair in zip(accumulate(link.length for link in links), pairwise(links)):
        if abs(position - at) < FIT:
            yield from (link.section for link in pair)


def _worst(found: list[Shortage]) -> Shortage | None:
    worst = max(found, key=lambda own: round(own.seconds, 3), default=None)
    return worst if worst and worst.seconds > SLACK else None
