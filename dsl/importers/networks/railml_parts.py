"""What railML 2 and 3 share: stations of platforms and spots, and the speed of a switch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from dsl.importers.account import Account, some
from dsl.importers.markup import Element
from dsl.importers.networks.graph import Rank, SourceTrack
from dsl.values import SMALLEST
from dsl.words import counted

_BRANCH = 20.0
"""Metres of its diverging leg on which the speed of a switch holds."""
_NEAR = 1000.0
"""Metres from a station's spot within which a platform with no owner is one of its own."""


class Stations:
    def __init__(self) -> None:
        self.known: set[str] = set()
        self._built: set[str] = set()
        self._spots: dict[SourceTrack, list[tuple[float, str, str]]] = defaultdict(list)

    def spot(self, station: str, line: SourceTrack, position: float, name: str) -> None:
        self._spots[line].append((position, station, name))

    def near(self, line: SourceTrack, position: float) -> str:
        """Empty if there is none."""
        gaps = ((abs(at - position), station) for at, station, _ in self._spots[line])
        return min([(_NEAR, ""), *gaps])[1]

    def platform(self, station: str, line: SourceTrack, start: float, end: float) -> None:
        if abs(end - start) < SMALLEST:
            line.at(start).halts(f"{line.name}_{start:.0f}", station)
        line.platform(station, start, end)
        self._built.add(station)

    def finish(self, account: Account) -> None:
        """Trains stop at the spots of a station that has no platform."""
        placed = set(self._built)
        for line, spots in self._spots.items():
            for position, station, name in spots:
                node = line.at(position).call(name, Rank.LANDMARK)
                node.stations = (station,) * (station not in self._built)
                placed.add(station)
        if lost := sorted(self.known - placed):
            account.left_out.append(f"places with no platform and no spot on a track: {some(lost)}")


def lay_signals(
    signals: Iterable[tuple[SourceTrack, float, str, bool, Sequence[bool]]], account: Account
) -> None:
    """Each has a place, a name, whether it is a main signal, and whether it faces up or down."""
    others, undirected = 0, []
    for line, position, name, main, directions in signals:
        others += not main
        undirected += [name] * (main and not directions)
        for up in directions if main else ():
            line.signal(name, position, up)
    if others:
        account.left_out.append(f"{counted(others, 'signal')} other than main signals")
    if undirected:
        account.left_out.append(f"main signals with no direction: {some(undirected)}")


def own_name(name: str, platform: Element) -> str:
    """For a platform of no station. One called 1 has nothing to do with another called 1."""
    return (
        name if sum(map(str.isalpha, name)) > 2 and not name[-1].isdigit() else platform.text("id")
    )


def limit_branch(line: SourceTrack, last: bool, speed: float) -> None:
    tip = line.span[last]
    for way in line.between(tip, tip + (-_BRANCH if last else _BRANCH)) if speed else ():
        way.limit(speed, both=True)
