"""One way for a train through the network: its links, and where it stands for each stop."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from checker.railway.blocking.authority import Authorities
from checker.railway.blocking.visit import Move, Visit
from checker.railway.caching import cached, shared
from checker.railway.motion.ceiling import Ceiling
from checker.railway.motion.curved import Profile, dynamics_of
from checker.railway.motion.dynamics import Dynamics
from checker.railway.motion.kinematics import Zone, stopping_distance, top_speed
from checker.railway.motion.rates import BOUND
from checker.railway.motion.road import Road
from checker.railway.motion.run import Run
from checker.railway.motion.supervision import EndOfAuthority, Supervision, supervision_of
from checker.railway.network import Network, same_pass
from checker.railway.parts import terminal_stops, turned_back, turns_back
from checker.railway.services import untimed
from checker.railway.tolerances import AT_REST, CREEP, FIT, NUDGE, snapped
from dsl.model import SimpleBrakes, Train


@dataclass(frozen=True)
class Course:
    """What is `shared` here depends on no name or time, and is derived once for each service."""

    network: Network = field(compare=False, repr=False)
    train: Train
    links: tuple[int, ...]
    berths: tuple[tuple[int, int], ...]
    """For each stop, the indices of the links under the rear and under the front."""

    @cached
    def common(self) -> dict[object, Any]:
        if not self.train.name:  # A piece of a journey. No other has the same.
            return {}
        key = untimed(self.train), self.links, self.berths
        return self.network.remembered(key, dict)

    def __reduce__(self) -> tuple[type[Course], tuple[object, ...]]:
        return Course, (self.network, self.train, self.links, self.berths)

    @shared
    def offsets(self) -> list[float]:
        """Where each link starts, and last of all where the route ends."""
        lengths = (self.network.links[link].length for link in self.links)
        return [0.0, *map(snapped, accumulate(lengths))]

    @property
    def end(self) -> float:
        """The front position at the exit."""
        return self.cleared(len(self.links) - 1)

    @shared
    def vertices(self) -> list[tuple[str, int]]:
        """Each vertex on the way, with its index in `offsets`."""
        names = [self.network.links[link].origin for link in self.links]
        names.append(self.network.links[self.links[-1]].target)
        return [(name, i) for i, name in enumerate(names) if name is not None]

    @shared
    def stands(self) -> list[tuple[float, float]]:
        """For each stop, the least and the greatest front position."""
        at = self.offsets
        lows = [max(at[front], self.cleared(rear - 1)) for rear, front in self.berths]
        highs = [min(at[front + 1], self.cleared(rear)) for rear, front in self.berths]
        return [(min(low, high), high) for low, high in zip(lows, highs)]

    @shared
    def places(self) -> list[tuple[float, float]]:
        """Where finders let it stand: at a start or an end, plainly on each link of its berth."""
        places, at = list(self.stands), self.offsets
        for stop in terminal_stops(self.train):
            (rear, front), (low, high) = self.berths[stop], self.stands[stop]
            margin = min(2 * AT_REST, (high - low) / 2)
            places[stop] = (
                low + margin * (low <= at[front]),
                high - margin * (high >= self.cleared(rear)),
            )
        if self.train.ends and self.last_end.place < places[-1][1]:
            places[-1] = places[-1][0], max(places[-1][0], self.last_end.place)
        return places

    @shared
    def plain(self) -> bool:
        return self.network.is_plain_for(self.train)

    @shared
    def authorities(self) -> Authorities:
        return Authorities(self.network, self.links, self.offsets, self.train.etcs)

    @shared
    def supervision(self) -> Supervision | None:
        if not (data := (train := self.train).brake_data):
            return None
        profile = () if isinstance(data, SimpleBrakes) else self._profile()
        size = train.length, train.speed, train.allowance
        return supervision_of(data, self.network.spec.etcs, size, profile)

    @property
    def most_lenient(self) -> EndOfAuthority:
        """Supervision lets a train come nearest to one with the longest overlap."""
        return EndOfAuthority(0.0, self.network.longest_overlap)

    @property
    def last_end(self) -> EndOfAuthority:
        """For a train that ends at a station: the one that keeps it on these links."""
        if self.plain or self.network.links[self.links[-1]].target:
            return EndOfAuthority(self.offsets[-1])
        return self.authorities.last_within

    @property
    def _furthest_end(self) -> float:
        """Its route goes to the next vertex. If the front stands on that, it may list one more."""
        network, last = self.network, self.links[-1]
        edge = network.links[last].edge
        ahead = network.links_of[edge]
        rest = sum(network.links[i].length for i in ahead[ahead.index(last) + 1 :])
        more = (network.spec.track_between[own].length for own in network.spec.successors[edge])
        touches = not rest and self.stands[-1][1] > self.offsets[-1] - AT_REST
        return self.offsets[-1] + rest + (max(more, default=0.0) if touches else 0.0)

    def loses(self, run: Run, end: EndOfAuthority, since: float = -math.inf) -> float:
        """When a run can no longer use an end of authority, from some time on."""
        since = max(since, run.ts[0])
        time = max(run.claims(end.place), since)
        return self.supervision.loses(run, end, since, time) if self.supervision else time

    def sights(self, run: Run, signal: float) -> float:
        """The same for one with no overlap, which is the soonest."""
        return self.loses(run, EndOfAuthority(signal))

    def counter_after(self, position: float) -> float:
        """Where it leaves the TTD section that lies just before a position, if it does."""
        i = min(max(bisect_left(self.offsets, position - FIT), 1), len(self.links)) - 1
        last, vertices = self.detected_until[i], self.network.spec.vertices
        target = self.network.links[self.links[last]].target
        return (
            self.offsets[last + 1] if target and vertices[target].separates == "ttd" else math.inf
        )

    @property
    def surely_run(self) -> tuple[float, float]:
        """The front positions between which it moves, wherever it stands at a start or an end."""
        first = self.stands[0][1] if self.train.starts else 0.0
        return first, self.stands[-1][0] if self.train.ends else self.end

    @property
    def driven(self) -> range:
        """The legs that it runs. There is none before a start, or after an end."""
        return range(self.train.starts, len(self.berths) + 1 - self.train.ends)

    def passes(self, joint: int) -> bool:
        """Whether the front goes beyond one of the offsets."""
        after_start = not self.train.starts or joint > self.berths[0][1]
        return after_start and (not self.train.ends or joint < len(self.links))

    def takes_over(self, before: Course) -> tuple[int, float] | None:
        """The sign and shift from the other's last position to this one's first, if any."""
        rear = before.berths[-1][0]
        left, taken = before.links[rear:], self.links[: self.berths[0][1] + 1]
        if taken == self.network.backwards(left):
            return -1, before.end
        return (1, -before.offsets[rear]) if taken == left and not turned_back(self.train) else None

    @shared
    def moves(self) -> dict[int, Move]:
        """By the index of their junction in `offsets`."""
        pairs = enumerate(pairwise(self.links) if self.network.throws else (), 1)
        return {i: move for i, pair in pairs if (move := Move.between(self.network, *pair))}

    @cached
    def visits(self) -> list[Visit]:
        """One for each pass of a section. On a ring, two in a row may be to the same one."""
        name = self.train.name
        return [Visit(name, *visit[1:]) for visit in self._visits] if name else self._visits

    @shared
    def _visits(self) -> list[Visit]:
        train, network, at, visits = self.train, self.network, self.offsets, list[Visit]()
        links, terminal = [network.links[link] for link in self.links], train.starts or train.ends
        breaks = [i for i, move in enumerate(pairwise(links), 1) if not same_pass(*move)]
        inside = {i: move for i, move in self.moves.items() if not network.is_open(move.junction)}
        for first, beyond in pairwise([0, *breaks, len(links)]):
            link, last, start, end = links[first], beyond - 1, at[first], at[beyond]
            kept = last if train.integrity else self.detected_until[last]
            if link.heading and (not first or beyond == len(links)):
                start = snapped(start - link.into)
                end = snapped(start + network.sections[link.section].length)
            moves = tuple([inside[i] for i in range(first + 1, beyond) if i in inside])
            heading = link.heading if train.etcs else 0  # Otherwise no border divides it.
            way = first, last, start, end, kept, heading, train.integrity
            visit = Visit("", len(visits), link.section, *way, moves)
            visits.append(self._at_terminals(visit) if terminal else visit)
        return visits

    @shared
    def detected_until(self) -> list[int]:
        """For each link, the one whose end the rear must pass to be out of that TTD section.

        The front may be back in the section before the rear has left it.
        """
        until = list(range(len(self.links)))
        next_in: dict[int, int] = {}
        for i in reversed(range(len(self.links))):
            ttd = self.network.links[self.links[i]].ttd
            if ttd in next_in and self.offsets[next_in[ttd]] < self.cleared(i) - FIT:
                until[i] = until[next_in[ttd]]
            next_in[ttd] = i
        return until

    def _at_terminals(self, visit: Visit) -> Visit:
        train, (_, front), (rear, _) = self.train, self.berths[0], self.berths[-1]
        if front < visit.first and visit.kept < rear:
            return visit
        return visit._replace(
            starts=train.starts and not visit.first,
            ends=train.ends and visit.last == len(self.links) - 1,
            handed_on=train.forms is not None and visit.kept >= rear,
            turns=turns_back(train) and visit.kept >= rear,
            turned=turned_back(train) and visit.first <= front,
        )

    def cleared(self, index: int) -> float:
        """The front position at which the rear is at the end of a link."""
        return snapped(self.offsets[index + 1] + self.train.length)

    def rear_link(self, front: float) -> int:
        """The index of the first link that the train has not cleared."""
        return min(bisect_right(self.offsets, front - self.train.length + FIT), len(self.links)) - 1

    @shared
    def zones(self) -> list[Zone]:
        """The top speed by front position: a limit binds until the rear has left its track."""
        train, links = self.train, self.network.links
        speeds = [links[link].limit(train) for link in self.links]
        changes = [0, *(i for i, (a, b) in enumerate(pairwise(speeds), 1) if a != b), len(speeds)]
        limits = [(self.offsets[i], self.cleared(j - 1), speeds[i]) for i, j in pairwise(changes)]
        zones: list[Zone] = []
        rear = front = 0
        for start, end in pairwise(sorted({x for limit in limits for x in limit[:2]})):
            while limits[rear][1] <= start:
                rear += 1
            while front < len(limits) and limits[front][0] < end:
                front += 1
            top = top_speed(train, min(limit[2] for limit in limits[rear:front]))
            if zones and zones[-1][2] == top:
                start = zones.pop()[0]
            zones.append((start, end, top))
        return zones

    def _profile(self) -> Profile:
        """Beyond its ends the line is level."""
        gradients = [0.0, *(self.network.links[link].gradient for link in self.links), 0.0]
        return tuple((x, b) for x, (a, b) in zip(self.offsets, pairwise(gradients)) if a != b)

    @shared
    def dynamics(self) -> Dynamics:
        return dynamics_of(self.train, self._profile)

    @shared
    def road(self) -> Road:
        """From entry to exit, as if there were no stops."""
        ends = (0.0, self.train.enter.speed.high), (self.end, self.train.exit.speed.high)
        ending = self.supervision and self.train.ends and self.berths
        terminus = (self.last_end, self._furthest_end) if ending else None
        return Road(self.dynamics, self.zones, *ends, self.supervision, terminus)

    @property
    def ceiling(self) -> Ceiling:
        return self.road.ceiling

    @shared
    def legs(self) -> list[Ceiling]:
        """From the entry or a stop to the next stop or the exit, wherever the train stands."""
        starts = [(0.0, self.train.enter.speed.high), *((low, 0.0) for low, _ in self.stands)]
        ends = [*((high, 0.0) for _, high in self.stands), (self.end, self.train.exit.speed.high)]
        return [self.road.ceiling_between(*start, *end) for start, end in zip(starts, ends)]

    @property
    def first_rest(self) -> float:
        """The train enters too fast to stand before here."""
        return self.dynamics.authority(0.0, self.train.enter.speed.low)

    @property
    def last_rest(self) -> float:
        """From beyond here no run-up gets the train to its exit speed."""
        return self.end - stopping_distance(self.train.exit.speed.low, self.dynamics.accel)

    @shared
    def last_start(self) -> float:
        """From here one does, unless a stop leaves too little room for what can be driven."""
        origin = self.dynamics.run_up(self.end, self.train.exit.speed.low)[0][0]
        return max([origin, *(max(low, self.first_rest) for low, _ in self.stands)])

    @shared
    def stall(self) -> tuple[int, float] | None:
        """A leg that no run gets through, and a place in it that none gets beyond."""
        places = [(0.0, 0.0), *self.stands, (self.end, self.end)]
        for leg in () if self.dynamics.steady else self.driven:
            ceiling = self.legs[leg]
            at_rest = ceiling.start if not ceiling.first else None
            for start, end, rate in self.dynamics.creeping(ceiling.corners, BOUND):
                coasts = 0.0 if start == at_rest else CREEP**2 / -rate if rate else math.inf
                at_rest = end if start == at_rest else None
                stalls = max(start, places[leg][1]) + coasts + NUDGE
                if stalls < min(end, places[leg + 1][0]):
                    return leg, stalls
        return None

    @shared
    def tight_loop(self) -> tuple[int, ...]:
        """The links of a loop on which the train would meet its own tail, if there is one."""
        visited: dict[str, tuple[int, float]] = {}
        for vertex, i, position in self._route():
            if vertex in visited and position < visited[vertex][1] + self.train.length - FIT:
                return self.links[visited[vertex][0] : i]
            visited[vertex] = i, position
        return ()

    def _route(self) -> Iterator[tuple[str, int, float]]:
        """Each vertex with its index and position, from behind a start to beyond an end."""
        network, (first, last) = self.network, (self.links[0], self.links[-1])
        behind, ahead = (network.links_of[network.links[link].edge] for link in (first, last))
        if self.train.starts and (rest := behind[: behind.index(first)]):
            yield network.links[first].edge[0], 0, -sum(network.links[i].length for i in rest)
        yield from ((vertex, i, self.offsets[i]) for vertex, i in self.vertices)
        if self.train.ends and (rest := ahead[ahead.index(last) + 1 :]):
            further = sum(network.links[i].length for i in rest)
            yield network.links[last].edge[1], len(self.links), self.offsets[-1] + further

    @property
    def _repeats_a_track(self) -> bool:
        """It starts and ends on different links of one track, with a loop between them."""
        first, last = (self.network.links[self.links[i]].edge for i in (0, -1))
        return first == last and any(self.network.links[i].edge != first for i in self.links)

    @shared
    def drivable(self) -> bool:
        """Whether the train fits its loops, and can make its stops, ramps and speeds."""
        rests = [(self.first_rest, self.end), *self.stands, (0.0, self.last_rest)]
        return (
            not self.tight_loop
            and not self._repeats_a_track
            and self.train.enter.speed.low <= self.legs[0].first + FIT
            and self.train.exit.speed.low <= self.legs[-1].last + FIT
            and (not self.stands or in_order(rests))
            and not self.stall
        )


def in_order(ranges: Sequence[tuple[float, float]]) -> bool:
    """Whether a non-decreasing choice of one value from each range exists."""
    lows = accumulate((low for low, _ in ranges), max)
    return all(low <= high + FIT for low, (_, high) in zip(lows, ranges))
