"""Which service a train gets: with what paces, and whether it may wait on the open line."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from checker.find.duties import Duty
from checker.find.services import Paces, Service
from checker.find.staircases import Staircases
from checker.find.ways import Ways
from checker.railway.motion.rates import starting_rates
from checker.railway.network import Network
from checker.railway.parts import whole
from checker.railway.trip import windows
from dsl.model import Gate, Stop, Train

_SHARES = (0.2, 0.5, 1.0)
"""The slower paces of a flexible train, as shares of the way down to its slowest."""
_GENTLEST = 0.15
"""Metres per second squared. A train that starts or stops more gently seems to crawl."""
_SLOWEST = 0.4


class Catalogue:
    """Each service is laid out when a train first needs it."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._stocks: dict[Train, Staircases] = {}
        self._services: dict[tuple[tuple[Train, ...], Paces, bool], Service] = {}

    def service(self, duty: Duty, flexible: bool, check: Callable[[float], None]) -> Service:
        """A `flexible` train may run slower and, if it has no pace, wait outside stations."""
        fastest = self._service(duty, ((1.0,),) * (len(duty.train.stops) + 1), False, check)
        paces = []
        for leg, timed in enumerate(_timed_paces(duty.train, fastest)):
            train = duty.parts[duty.part_in(leg)]
            unhurried = max(math.sqrt(_GENTLEST / min(starting_rates(train))), _SLOWEST)
            slowest = min(max(train.pace, unhurried), 1.0)
            general = [1 - share * (1 - slowest) for share in _SHARES if flexible]
            paces.append(tuple(dict.fromkeys([1.0, *(p for p in timed if p >= slowest), *general])))
        open_line = flexible and not all(part.pace for part in duty.parts)
        return self._service(duty, tuple(paces), open_line, check)

    def _service(
        self, duty: Duty, paces: Paces, open_line: bool, check: Callable[[float], None]
    ) -> Service:
        parts = tuple(map(self._untimed, duty.parts))
        if (key := (parts, paces, open_line)) not in self._services:
            ways = [Ways(part, self._staircases(part), open_line) for part in parts]
            self._services[key] = Service(ways, duty.firsts, paces, check)
        return self._services[key]

    def _untimed(self, part: Train) -> Train:
        """With all of its train's `via`, which may be passed in any part."""
        enter, leave = (Gate(gate.vertex, speed=gate.speed) for gate in (part.enter, part.exit))
        stops = tuple(Stop(stop.station, reverse=stop.reverse) for stop in part.stops)
        via = self._network.spec.trains[whole(part.name)].via
        bare = replace(part, name="", weight=1.0, optional=False, formed_from=None, forms=None)
        return replace(bare, enter=enter, exit=leave, stops=stops, via=via)

    def _staircases(self, train: Train) -> Staircases:
        enter, leave = (Gate("", speed=gate.speed) for gate in (train.enter, train.exit))
        qualities = train.length, train.speed, train.accel, train.decel
        stock = Train("", *qualities, enter, leave, (), train.integrity, allowance=train.allowance)
        stock = replace(stock, stock=train.stock, curves=train.curves)
        return self._stocks.setdefault(stock, Staircases(self._network, stock))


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
