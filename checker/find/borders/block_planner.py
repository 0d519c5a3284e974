"""Divide sections into blocks: find few added borders, and runs to match, for one plan."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import starmap
from random import Random

from checker.find.borders.placement import (
    Convoy,
    centred,
    convoys,
    legal,
    occupants,
    overlap_of,
    place,
    stab,
)
from checker.find.drive.following import drive_in_turn
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import Retimed, retime
from checker.find.retime.scheduling import schedule_plan
from checker.railway.blocking.plan import Plan, Trips
from checker.railway.blocking.signalling import Cuts, Signalling
from checker.railway.network import Network
from checker.railway.problem import Schedule
from checker.railway.tolerances import INSTANT
from checker.solvers.clock import Clock


class BlockPlanner:
    def __init__(self, plan: Plan, network: Network, clock: Clock, random: Random) -> None:
        self.plan, self.clock, self.random = plan, clock, random
        self.sections = network.sections

    def placed(self, trips: Trips, counts: Mapping[int, int]) -> Signalling:
        found = convoys(self.plan, trips)
        wanted = {s: count for s, count in counts.items() if count and s in found}
        return Signalling(cuts={s: place(self.sections[s], found[s], n) for s, n in wanted.items()})

    def attempt(self, trips: Trips, counts: Mapping[int, int], patience: int = 2) -> Retimed:
        """Retime runs and borders together, and place the borders afresh when that stalls."""
        best = None
        for _ in range(patience):
            retimed = schedule_plan(
                self.plan, self.placed(trips, counts), self.clock, self.random, trips
            )
            if best and not retimed.kept and retimed.shortfall > 0.8 * best.shortfall:
                break
            best, trips = retimed, retimed.schedule.trips
            if retimed.kept:
                break
        assert best
        return best

    def fit(self, counts: Mapping[int, int], most: float) -> Retimed:
        """Start from these numbers of borders, and add one at a time where it helps most."""
        counts = dict(counts)
        trips: Trips = drive_in_turn(self.plan, Signalling(moving_block=True), self.clock.check)
        if self.random.random() < 0.5 or sum(counts.values()) < most:
            trips = drive_in_turn(self.plan, self.placed(trips, counts), self.clock.check)
        shortfalls = []
        while True:
            retimed = self.attempt(trips, counts)
            shortfalls.append(retimed.shortfall)
            spare = most - sum(counts.values())
            section = self.most_promising(retimed, counts)
            stuck = len(shortfalls) > 8 and shortfalls[-1] > 0.9 * shortfalls[-8]
            if retimed.kept or spare < 1 or section is None or stuck:
                return retimed
            trips, have = retimed.schedule.trips, counts.get(section, 0)
            counts[section] = have + int(
                min(1 + have // 8, spare, self.sections[section].room - have)
            )

    def most_promising(self, retimed: Retimed, counts: Mapping[int, int]) -> int | None:
        open_ = [s for s, gain in retimed.gains.items() if gain > 0]
        open_ = [s for s in open_ if counts.get(s, 0) < self.sections[s].room]
        return max(open_, key=retimed.gains.__getitem__, default=None)

    def pruned(self, schedule: Schedule) -> Schedule:
        """The same runs, with no border that they do not need."""
        cuts, trips = dict(schedule.signalling.cuts), schedule.trips
        found = convoys(self.plan, trips, schedule.signalling)
        for number, at in schedule.signalling.cuts.items():
            section, convoy = self.sections[number], found.get(number, [])
            convoy = [pair for pair in convoy if overlap_of(*pair) > 0]
            serves = partial(self._serves, trips, cuts, number, convoy)
            if (fewest := stab(section, convoy, len(at) - 1)) is None:
                continue
            options = (place(section, convoy, len(fewest), step) for step in (0.01, INSTANT))
            cuts[number] = next(filter(serves, options), at)
            for cut in cuts[number] if len(cuts[number]) > len(fewest) else ():
                if serves(fewer := tuple(other for other in cuts[number] if other != cut)):
                    cuts[number] = fewer
        return Schedule(trips, Signalling(cuts={s: at for s, at in cuts.items() if at}))

    def _serves(
        self, trips: Trips, others: Cuts, section: int, convoy: Convoy, cuts: tuple[float, ...]
    ) -> bool:
        """Whether some borders will do for one section, beside the `others` of all sections."""
        signalling = Signalling(cuts={**others, section: cuts})
        pairs = convoy + occupants(self.plan.guarded_from.get(section, ()), trips)
        return legal(self.sections[section], cuts) and all(starmap(signalling.separates, pairs))

    def _slack(self, convoy: Convoy, section: int, cuts: tuple[float, ...]) -> float:
        signalling = Signalling(cuts={section: cuts})
        return -max((signalling.shortage(*pair) for pair in convoy), default=0.0)

    def with_play(self, schedule: Schedule) -> Schedule:
        """Runs that leave each border some metres to move in."""
        roomy = retime(self.plan, schedule, self.clock, self.random, Aim(margin=10.0), rounds=1)
        return roomy.schedule if roomy.kept else schedule

    def tidied(self, schedule: Schedule) -> Schedule:
        """The same runs, with the borders that they need, where they leave the most slack.

        They go on whole metres, and to the middle of their play if that slack is the same anywhere.
        """
        schedule = self.pruned(schedule)
        found, cuts = (
            convoys(self.plan, schedule.trips, schedule.signalling),
            dict(schedule.signalling.cuts),
        )
        for number, at in cuts.items():
            convoy = found.get(number, [])
            section = self.sections[number]
            options = [centred(section, convoy, at), at]
            roomiest = tuple(section.rounded(x, 0) for x in place(section, convoy, len(at), 0.01))
            if (
                self._slack(convoy, number, roomiest)
                > self._slack(convoy, number, options[0]) + 0.1
            ):
                options.insert(0, roomiest)
            serves = partial(self._serves, schedule.trips, cuts, number, convoy)
            cuts[number] = next(filter(serves, options), at)
        return Schedule(schedule.trips, Signalling(cuts=cuts))
