"""The ends of authority along some links, and which of them guards each place."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

from checker.railway.motion.supervision import EndOfAuthority
from checker.railway.network import Network
from checker.railway.tolerances import FIT

NO_END = EndOfAuthority(-math.inf)


class Authorities:
    """A train claims a place once it can no longer use the last end of authority short of it.

    Added borders are not among these: `Signalling.guard` adds them.
    """

    def __init__(
        self, network: Network, links: Sequence[int], offsets: Sequence[float], etcs: bool
    ) -> None:
        self._links = [network.links[link] for link in links]
        self._offsets, self._etcs, self._overlap = offsets, etcs, network.spec.etcs.overlap
        found = [
            EndOfAuthority(offset + into, overlap)
            for link, offset in zip(links, offsets)
            for into, overlap in network.signals.get(link, ())
        ]
        for link, offset in zip(self._links, offsets[1:]):
            kind = network.spec.vertices[link.target].separates if link.target else "vss"
            if (kind == "vss" and etcs) or (kind == "ttd" and not network.spec.signals):
                found.append(self.before(offset))
        found.sort(key=sum)
        self._supervised = [sum(end) for end in found]
        self._last = list(accumulate(found, max))

    def before(self, border: float) -> EndOfAuthority:
        return EndOfAuthority(border - self._overlap, self._overlap)

    def claimed_with(self, position: float) -> float:
        """A train without ETCS claims a whole TTD section at once, from where that begins."""
        if self._etcs:
            return position
        i = min(max(bisect_right(self._offsets, position + FIT), 1), len(self._links)) - 1
        while i and self._links[i - 1].ttd == self._links[i].ttd:
            i -= 1
        return self._offsets[i] if position < self._offsets[-1] - FIT else position

    def guard(self, position: float) -> EndOfAuthority:
        return self._last_by(self.claimed_with(position))

    @property
    def last_within(self) -> EndOfAuthority:
        """The last whose overlap ends on these links."""
        return self._last_by(self._offsets[-1])

    def _last_by(self, supervised: float) -> EndOfAuthority:
        i = bisect_right(self._supervised, supervised + FIT)
        return self._last[i - 1] if i else NO_END

    def guard_if_divided(self, position: float, touching: bool) -> EndOfAuthority:
        """As if every place in a breakable section had a border: also its start, if `touching`."""
        guard = self.guard(position)
        count = bisect_right(self._offsets, position + (FIT if touching else -FIT))
        for i in reversed(range(min(count, len(self._links)) if self._etcs else 0)):
            if self._links[i].heading:
                return max(guard, self.before(min(position, self._offsets[i + 1])))
            if self._offsets[i] < guard.place:
                break
        return guard
