"""The holds of trains as the needs of operations: here the railway becomes a job shop."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from weakref import WeakKeyDictionary

from checker.find.borders.placement import short_blocks
from checker.find.duties import Duty
from checker.find.services import Service
from checker.find.staircases import Staircase
from checker.parameters import SHORT_BLOCKS
from checker.railway.blocking.holds import (
    Hold,
    Resource,
    changeover,
    holds_of_duty,
    kept_for,
    whole_section,
)
from checker.railway.blocking.signalling import Signalling
from checker.railway.blocking.visit import Move
from checker.railway.motion.run import Run
from checker.railway.network import Network
from checker.railway.tolerances import SLACK
from checker.railway.trip import Trip
from checker.schedule.model import ANY_SETTING, Downtime, Need, Operation, Routing

_REMEMBERED = 20_000
"""Staircases whose needs are kept."""
_EASED = 0.4 * SLACK
"""Trips that were retimed may overlap by a little more than the core allows."""


class Resources:
    """It numbers those of one network, as they come up."""

    def __init__(self) -> None:
        self.changeovers: list[float] = []
        self._numbers: dict[tuple[type, Resource], int] = {}
        self._settings: dict[Move | None, int] = {None: ANY_SETTING}
        self.of_runs = WeakKeyDictionary[Run, tuple[object, list[Need]]]()
        """By the first run of a duty: what its needs depend on, and they."""
        self.needs_of = lru_cache(_REMEMBERED)(self._needs_of)

    def number(self, network: Network, resource: Resource) -> int:
        if (key := (type(resource), resource)) not in self._numbers:
            self._numbers[key] = len(self.changeovers)
            self.changeovers.append(changeover(network, resource))
        return self._numbers[key]

    def need(self, network: Network, hold: Hold, start: float, end: float, gap: float) -> Need:
        """For an operation that lasts from `start` to `end`."""
        resource, claim, release, move = hold
        setting = self._settings.setdefault(move, len(self._settings))
        release += kept_for(network, resource, gap)
        return Need(self.number(network, resource), claim - start, release - end, setting)

    def _needs_of(
        self, staircase: Staircase, cuts: tuple[tuple[int, tuple[float, ...]], ...], gap: float
    ) -> list[Need]:
        network, holds = staircase.course.network, staircase.holds(Signalling(cuts=dict(cuts)))
        return [self.need(network, hold, 0.0, staircase.seconds, gap) for hold in holds]


class Blocks:
    """The resources under one signalling. Short blocks stand in for moving block."""

    def __init__(self, network: Network, signalling: Signalling) -> None:
        self.network, self._resources = network, network.remembered(Resources, Resources)
        if signalling.moving_block:
            cuts = network.remembered(Blocks, lambda: short_blocks(network, SHORT_BLOCKS[0], True))
            signalling = Signalling(cuts=cuts)
        self._signalling = signalling
        self._routings: dict[Service, Routing] = {}

    @property
    def changeovers(self) -> list[float]:
        return self._resources.changeovers[:]

    def routing(self, service: Service) -> Routing:
        if service not in self._routings:
            needs = (self._needs(own.staircase) for own in service.manoeuvres)
            self._routings[service] = Routing(service.operations, [(), *needs, ()])
        return self._routings[service]

    def _needs(self, staircase: Staircase) -> list[Need]:
        cuts = self._signalling.cuts
        own = tuple((s, cuts[s]) for s in staircase.sections if s in cuts) if cuts else ()
        return self._resources.needs_of(staircase, own, self.network.gap)

    def rigid(self, duty: Duty, trips: Sequence[Trip]) -> Routing:
        """These very runs, at any time. The first operation has all of their needs."""
        times, dwells = duty.times_in(trips), duty.dwells
        operations = [
            Operation(end - start - dwell, end - start, (i + 1,), i)
            for i, ((start, end), dwell) in enumerate(zip(pairwise(times), dwells))
        ]
        operations.append(Operation(0.0, 0.0, (), len(operations)))
        return Routing(operations, [self._held(trips, *times[:2]), *[()] * (len(operations) - 1)])

    def _held(self, trips: Sequence[Trip], start: float, end: float) -> list[Need]:
        network, known, runs = self.network, self._resources.of_runs, [trip.run for trip in trips]
        cuts = self._signalling.cuts
        key = runs[1:], network.gap, [cuts.get(v.section) for t in trips for v in t.course.visits]
        if runs[0] not in known or known[runs[0]][0] != key:
            holds = holds_of_duty(trips, self._signalling)
            needs = (self._resources.need(network, h, -_EASED, _EASED, network.gap) for h in holds)
            known[runs[0]] = key, sorted(needs, key=lambda need: need.claim)
        return [Need(own, a - start, b - end, setting) for own, a, b, setting in known[runs[0]][1]]

    def downtimes(self, fixed: Iterable[Sequence[Trip]]) -> Iterator[Downtime]:
        """For the closures, and for duties whose trips must stay as they are."""
        network = self.network
        for trips in fixed:
            yield from (Downtime(*need[:3]) for need in self._held(trips, 0.0, 0.0))
        for section, closures in network.closures.items():
            for block in whole_section(self._signalling, section):
                for closure in closures:
                    # Needs end a signalling time late, but none is due before a closure. With no
                    # length at all, a closure would fit between two operations.
                    start = min(closure.start + network.gap, max(closure.end - 1, closure.start))
                    yield Downtime(self._resources.number(network, block), start, closure.end)
