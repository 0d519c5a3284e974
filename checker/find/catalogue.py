"""Which service a train gets: by which routes, at what paces, and where it may wait."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from checker.find.duties import Duty
from checker.find.services import Paces, Service
from checker.find.staircases import Staircases
from checker.find.ways import Ways
from checker.parameters import SLOWER_PACES, Freedom
from checker.railway.motion.rates import starting_rates
from checker.railway.network import Network
from checker.railway.parts import whole
from checker.railway.services import untimed
from checker.railway.trip import windows
from dsl.model import Gate, Train

_GENTLEST = 0.15
"""Metres per second squared. A train that starts or stops more gently seems to crawl."""
_SLOWEST = 0.4


def service_for(
    network: Network, duty: Duty, freedom: Freedom, check: Callable[[float], None]
) -> Service:
    """Each is laid out when a train first needs it."""
    # A train's `via` may be passed in any of its parts.
    vias = (network.spec.trains[whole(part.name)].via for part in duty.parts)
    bare = map(untimed, duty.parts)
    parts = tuple(replace(part, via=via) if via else part for part, via in zip(bare, vias))

    def service(paces: Paces, open_line: bool) -> Service:
        def lay_out() -> Service:
            ways = [_ways(network, part, open_line, freedom) for part in parts]
            return Service(ways, duty.firsts, paces, check)

        return network.remembered((Service, parts, paces, open_line, *freedom[:2]), lay_out)

    fastest = service(((1.0,),) * (len(duty.train.stops) + 1), open_line=False)
    paces = []
    for leg, timed in enumerate(_timed_paces(duty.train, fastest)):
        options, train = [1.0], duty.parts[duty.part_in(leg)]
        slower = freedom.slower or (freedom.waits and train.pace)
        if train.pace or not freedom.waits or slower:  # Otherwise it can wait instead.
            slowest = _slowest_pace(train) if timed or slower else 1.0
            options += (pace for pace in timed if pace >= slowest)
            options += (1 - share * (1 - slowest) for share in SLOWER_PACES if slower)
        paces.append(tuple(dict.fromkeys(options)))
    open_line = freedom.waits and not all(part.pace for part in parts)
    if not open_line and all(len(own) == 1 for own in paces):
        return fastest
    return service(tuple(paces), open_line)


def _slowest_pace(train: Train) -> float:
    unhurried = max(math.sqrt(_GENTLEST / min(starting_rates(train))), _SLOWEST)
    return min(max(train.pace, unhurried), 1.0)


def _ways(network: Network, part: Train, open_line: bool, freedom: Freedom) -> Ways:
    enter, leave = (Gate("", speed=gate.speed) for gate in (part.enter, part.exit))
    qualities = part.length, part.speed, part.accel, part.decel
    stock = Train("", *qualities, enter, leave, (), part.integrity, allowance=part.allowance)
    stock = replace(stock, stock=part.stock, curves=part.curves)
    stock = replace(stock, etcs=part.etcs, brake_data=part.brake_data)
    staircases = network.remembered((Staircases, stock), lambda: Staircases(network, stock))
    key = Ways, part, open_line, *freedom[:2]
    return network.remembered(key, lambda: Ways(part, staircases, open_line, freedom))


def _timed_paces(train: Train, fastest: Service) -> Iterator[list[float]]:
    """For each leg, the paces at which it lasts as long as its windows ask, if they ask that."""
    times = [window for _, window in windows(train)]
    for leg, (start, end) in enumerate([*pairwise(times)][::2]):
        least, most = end.low - start.high, end.high - start.low
        if least <= fastest.legs[leg]:
            yield []
            continue
        # A round pace lets more trains share one service.
        wanted = min((least + most) / 2, 1.1 * least)
        options = (seconds for seconds in fastest.running_times(leg) if seconds < least)
        yield [
            rough if least <= seconds / rough <= most else seconds / round(wanted, 6)
            for seconds in options
            for rough in [max(round(seconds / wanted * 20), 1) / 20]
        ]
