"""Find real runs, and if allowed added borders, that keep a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from random import Random

from checker.engines.clock import Clock
from checker.engines.shaper import Aim, Shaped, shape, trains_of
from checker.railway.driver import Waits, drive
from checker.railway.network import Network
from checker.railway.placement import Convoy, centred, convoys, legal, place, stab
from checker.railway.plan import Plan, Trips
from checker.railway.problem import Measure, Schedule
from checker.railway.signalling import Signalling

_HOPELESS = 150.0
"""About this many seconds late, a greedy run is a worse start than none."""
_FEW = 6
"""Up to this many trains are all shaped at once."""


def realise(
    plan: Plan, signalling: Signalling, clock: Clock, random: Random, start: Trips | None = None
) -> Shaped:
    """Drive greedily, and if that fails shape the trains at fault and those that hold them up."""
    schedule = Schedule(start or plan.driven(signalling, clock.check), signalling)
    free = set().union(*plan.breaches(schedule.trips, signalling))
    sections = next(iter(plan.courses.values())).network.sections if plan.courses else []
    if not free and all(legal(sections[s], at) for s, at in signalling.cuts.items()):
        return Shaped(schedule, kept=True, shortfall=0.0)
    lateness = max(trip.lateness() for trip in schedule.trips.values())
    if not start and lateness > _HOPELESS * random.random() * 2:
        # Trains that wait for each other in a ring drift ever later. Start them undisturbed.
        schedule, free = Schedule(undisturbed(plan), signalling), set(plan.courses)
    if len(plan.courses) <= _FEW or signalling.cuts:
        free = set(plan.courses)
    while True:
        shaped = shape(plan, schedule, clock, random, free=free)
        involved = set().union(*map(trains_of, shaped.ties))
        if shaped.kept or involved <= free:
            return shaped
        schedule, free = shaped.schedule, free | involved


def undisturbed(plan: Plan, forward: Callable[[], float] = lambda: 1.0) -> Trips:
    """Each train as if it were alone."""
    return {name: drive(course, Waits(), forward()) for name, course in plan.courses.items()}


def hasten(
    plan: Plan, schedule: Schedule, measure: Measure, clock: Clock, random: Random
) -> Shaped:
    """Lower the cost of a schedule that keeps the plan. The result keeps it too."""
    best = Shaped(schedule, kept=True, shortfall=0.0)
    for _ in range(4):
        shaped = shape(plan, best.schedule, clock, random, Aim(measure), rounds=1)
        gain = best.schedule.cost(measure) - shaped.schedule.cost(measure)
        if not shaped.kept or gain <= 0:
            return replace(shaped, schedule=best.schedule, kept=True)
        best = shaped
        if gain < 0.05 + 2e-4 * shaped.schedule.cost(measure):
            break
    return best


class Fitter:
    """Finds few added borders, and runs to match, for one plan."""

    def __init__(self, plan: Plan, network: Network, clock: Clock, random: Random) -> None:
        self.plan, self.clock, self.random = plan, clock, random
        self.sections = network.sections

    def placed(self, trips: Trips, counts: Mapping[int, int]) -> Signalling:
        found = convoys(self.plan, trips)
        wanted = {s: count for s, count in counts.items() if count and s in found}
        return Signalling(cuts={s: place(self.sections[s], found[s], n) for s, n in wanted.items()})

    def attempt(self, trips: Trips, counts: Mapping[int, int], patience: int = 2) -> Shaped:
        """Shape runs and borders together, and place the borders afresh when that stalls."""
        best = None
        for _ in range(patience):
            shaped = realise(self.plan, self.placed(trips, counts), self.clock, self.random, trips)
            if best and not shaped.kept and shaped.shortfall > 0.8 * best.shortfall:
                break
            best, trips = shaped, shaped.schedule.trips
            if shaped.kept:
                break
        assert best
        return best

    def fit(self, counts: Mapping[int, int], most: float) -> Shaped:
        """Start from these numbers of borders, and add one at a time where it helps most."""
        counts = dict(counts)
        trips: Trips = self.plan.driven(Signalling(moving_block=True), self.clock.check)
        if self.random.random() < 0.5 or sum(counts.values()) < most:
            trips = self.plan.driven(self.placed(trips, counts), self.clock.check)
        shortfalls = []
        while True:
            shaped = self.attempt(trips, counts)
            shortfalls.append(shaped.shortfall)
            spare = most - sum(counts.values())
            section = self.most_promising(shaped, counts)
            stuck = len(shortfalls) > 8 and shortfalls[-1] > 0.9 * shortfalls[-8]
            if shaped.kept or spare < 1 or section is None or stuck:
                return shaped
            trips, have = shaped.schedule.trips, counts.get(section, 0)
            counts[section] = have + int(
                min(1 + have // 8, spare, self.sections[section].room - have)
            )

    def most_promising(self, shaped: Shaped, counts: Mapping[int, int]) -> int | None:
        open_ = [s for s, gain in shaped.gains.items() if gain > 0]
        open_ = [s for s in open_ if counts.get(s, 0) < self.sections[s].room]
        return max(open_, key=shaped.gains.__getitem__, default=None)

    def pruned(self, schedule: Schedule) -> Schedule:
        """The same runs, with no border that they do not need."""
        cuts, found = {}, convoys(self.plan, schedule.trips)
        for number, at in schedule.signalling.cuts.items():
            section, convoy = self.sections[number], found.get(number, [])
            options = []
            if (fewest := stab(section, convoy, len(at) - 1)) is not None:
                options.append(place(section, convoy, len(fewest)))
            cuts[number] = next((o for o in options if self._serves(convoy, number, o)), at)
            for cut in cuts[number]:
                fewer = tuple(other for other in cuts[number] if other != cut)
                if self._serves(convoy, number, fewer):
                    cuts[number] = fewer
        return Schedule(schedule.trips, Signalling(cuts={s: at for s, at in cuts.items() if at}))

    def _serves(self, convoy: Convoy, section: int, cuts: tuple[float, ...]) -> bool:
        signalling = Signalling(cuts={section: cuts})
        return legal(self.sections[section], cuts) and all(signalling.separates(*c) for c in convoy)

    def thinner(self, schedule: Schedule, floors: Mapping[int, int]) -> Iterator[Schedule]:
        """Ever fewer borders: drop one, and let the others move."""
        while True:
            counts = {section: len(at) for section, at in schedule.signalling.cuts.items()}
            options = [s for s, count in counts.items() if count > floors.get(s, 0)]
            self.random.shuffle(options)
            for section in options:
                fewer = counts | {section: counts[section] - 1}
                shaped = self.attempt(schedule.trips, fewer, patience=3)
                if shaped.kept:
                    schedule = self.pruned(shaped.schedule)
                    yield schedule
                    break
            else:
                return

    def with_play(self, schedule: Schedule) -> Schedule:
        """Runs that leave each border some metres to move in."""
        roomy = shape(self.plan, schedule, self.clock, self.random, Aim(margin=10.0), rounds=1)
        return roomy.schedule if roomy.kept else schedule

    def tidied(self, schedule: Schedule) -> Schedule:
        """The same runs, with the borders that they need, centred and on whole metres."""
        schedule = self.pruned(schedule)
        found, cuts = convoys(self.plan, schedule.trips), dict(schedule.signalling.cuts)
        for number, at in cuts.items():
            convoy = found.get(number, [])
            neat = centred(self.sections[number], convoy, at)
            cuts[number] = neat if self._serves(convoy, number, neat) else at
        return Schedule(schedule.trips, Signalling(cuts=cuts))
