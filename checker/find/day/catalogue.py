"""Which service a train gets: with what paces, and whether it may wait on the open line."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from checker.find.day.services import Paces, Service
from checker.find.day.staircases import Staircases
from checker.railway.network import Network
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
        self._services: dict[tuple[Train, Paces, bool], Service] = {}

    def service(self, train: Train, flexible: bool, check: Callable[[float], None]) -> Service:
        """A `flexible` train may run slower and, if it has no pace, wait outside stations."""
        fastest = self._service(train, ((1.0,),) * (len(train.stops) + 1), False, check)
        unhurried = max(math.sqrt(_GENTLEST / min(train.accel, train.decel)), _SLOWEST)
        slowest = min(max(train.pace, unhurried), 1.0)
        general = [1 - share * (1 - slowest) for share in _SHARES if flexible]
        paces = tuple(
            tuple(dict.fromkeys([1.0, *(pace for pace in timed if pace >= slowest), *general]))
            for timed in _timed_paces(train, fastest)
        )
        return self._service(train, paces, flexible and not train.pace, check)

    def _service(
        self, train: Train, paces: Paces, open_line: bool, check: Callable[[float], None]
    ) -> Service:
        enter, leave = (Gate(gate.vertex, speed=gate.speed) for gate in (train.enter, train.exit))
        stops = tuple(Stop(stop.station) for stop in train.stops)
        untimed = replace(train, name="", enter=enter, exit=leave, stops=stops, optional=False)
        if (key := (replace(untimed, weight=1.0), paces, open_line)) not in self._services:
            self._services[key] = Service(untimed, self._staircases(train), paces, open_line, check)
        return self._services[key]

    def _staircases(self, train: Train) -> Staircases:
        enter, leave = (Gate("", speed=gate.speed) for gate in (train.enter, train.exit))
        qualities = train.length, train.speed, train.accel, train.decel
        stock = Train("", *qualities, enter, leave, (), train.integrity, allowance=train.allowance)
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
