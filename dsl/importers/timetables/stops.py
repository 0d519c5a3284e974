"""Which station of the network each stop of a timetable is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from dsl.errors import did_you_mean, reject
from dsl.importers.account import Account, clean, some
from dsl.importers.matching import LOOSEST, Matcher, spelt_alike
from dsl.words import counted, listed


class Matches:
    def __init__(
        self, stops: Iterable[str], stations: Collection[str], given: Mapping[str, str]
    ) -> None:
        """`given` has the user's matches. An empty one keeps a stop off the network."""
        self._matcher = matcher = Matcher(stations)
        self.found: dict[str, str] = {}
        self.ambiguous: dict[str, str] = {}
        """Each with the reason."""
        fits = {stop: matcher.closest(stop) for stop in stops if stop not in given}
        claims: dict[str, list[str]] = defaultdict(list)
        for stop, (_, candidates) in fits.items():
            claims[candidates[0] if len(candidates) == 1 else ""].append(stop)
        for stop, (tier, candidates) in fits.items():
            if candidates[1:]:
                self.ambiguous[stop] = f"{stop} may be {listed(candidates, 'or')}"
            elif candidates:
                self._claim(
                    stop, candidates[0], tier, {s: fits[s][0] for s in claims[candidates[0]]}
                )
        self.found.update((stop, self._station(name)) for stop, name in given.items() if name)

    def _claim(self, stop: str, station: str, tier: int, rivals: Mapping[str, int]) -> None:
        """A loose match counts only if no other stop fits as well."""
        if tier < LOOSEST or all(spelt_alike(stop, rival) for rival in rivals):
            self.found[stop] = station
        elif min(rivals.values()) == LOOSEST:
            self.ambiguous[stop] = f"{station} may be {listed(rivals, 'or')}"

    def _station(self, name: str) -> str:
        if len(candidates := self._matcher.candidates(name)) == 1:
            return candidates[0]
        hint = did_you_mean(name, self._matcher.names)
        reject("match", f"the network has no single station called {name}", hint)

    def tell(self, account: Account) -> None:
        pairs = [s if s == station else f"{s} as {station}" for s, station in self.found.items()]
        account.read += [
            f"{counted(len(pairs), 'stop')} on the network: {some(pairs, 200)}"
        ] * bool(pairs)
        account.left_out += [
            f'an ambiguous stop: {why}; choose with --match "STOP=STATION"'
            for _, why in sorted(self.ambiguous.items())
        ]
        served = set(self.found.values())
        if idle := [name for name in self._matcher.names if name not in served]:
            account.left_out.append(
                f"{counted(len(idle), 'station')} that no stop matches: {some(idle, 40)}"
            )


def given_matches(given: Mapping[str, str], known: Collection[str]) -> dict[str, str]:
    """With each stop as the timetable spells it."""
    matcher, found = Matcher(known), {}
    for stop, station in given.items():
        if not (candidates := matcher.candidates(stop)):
            reject("match", f"the timetable has no stop called {stop}", did_you_mean(stop, known))
        found.update(dict.fromkeys(candidates, clean(station)))
    return found
