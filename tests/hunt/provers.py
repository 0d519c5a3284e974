"""Properties of the provers alone. A verdict would hide a fault that any other run can save."""

import contextlib
from bisect import bisect
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise, product

from checker.explain.requests import retimed
from checker.prove.block_counts import border_ranges
from checker.prove.counting import overload
from checker.prove.orders import separate
from checker.prove.passing_times import window
from checker.prove.relaxation import Relaxation, Target
from checker.prove.time_windows import TimeWindows
from checker.railway.blocking.plan import Excerpt, Plan, leeway
from checker.railway.blocking.visit import common_ends, trails
from checker.railway.course import Course
from checker.railway.motion.run import Run
from checker.railway.objective import TO_OPTIMIZE, Cap
from checker.railway.parts import part_names, turned_back, whole
from checker.railway.problem import problem_of
from checker.railway.tolerances import NUDGE
from checker.railway.trip import Trip, windows
from checker.search.refinement import Refinement
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, Undecided
from checker.witness.authority import Authority
from checker.witness.sections import Sections
from checker.witness.trip import trips_of
from dsl.model import Window
from tests.hunt.agreement import MEASURES
from tests.hunt.runs import authority_of, when

BLUR = 3e-6
"""Seconds by which a planted time may be off once it is rounded."""


class _Planted:
    """The planted run in the terms of the search. Its borders count as added ones."""

    def __init__(self, trial):
        spec, known = trial.bare()
        spec = trial.read(spec, f"optimize --max-vss {len(known)}")
        self.clock, self.journeys = Clock(600), {}
        """For each part, measured as its course is."""
        self.authorities, self._judges, self._trial = {}, {}, trial
        self.problem = problem_of(
            spec, moving_block=trial.moving_block, max_vss=len(known), weighted=True
        )
        self.trips = {
            name: self._trip(name, part)
            for train, journey in trial.world.run.trains.items()
            for name, part in zip(part_names(spec.trains[train]), journey.parts)
        }
        self.plan = self.problem.plan_of(self.trips) or Plan.of(self.trips)
        entire = Excerpt.among(self.plan, self.trips)
        # Trains that share a platform, or wait beside a closure, keep no plan of the finders.
        self.excerpt = replace(
            entire,
            successions=tuple(pair for pair in entire.successions if self._in_order(*pair)),
            precedences=tuple(
                p
                for p in entire.precedences
                if p in self.plan.rules or leeway(p, self.trips) > -1e-5
            ),
        )
        self.plain = self.excerpt == entire
        network = self.problem.network
        self.borders = defaultdict(list)
        """Their positions along each section."""
        for border in known:
            link = network.links[network.links_of[border.start, border.end][0]]
            into, length = link.into + border.at, network.sections[link.section].length
            self.borders[link.section].append(into if link.heading > 0 else length - into)
        self.counts = Counter({section: len(at) for section, at in self.borders.items()})
        measure = TO_OPTIMIZE[trial.random.choice(MEASURES)]
        self.cap = Cap(measure, measure.cost(self.trips.values()))

    def claim(self, name, place):
        """When it claims a place for good. With signals and the like, `replay` tells that."""
        trip, (authority, shift) = self.trips[name], self._judges[name]
        if trip.course.plain:
            return when(self.journeys[name], place, ahead=self.authorities[name])
        time = authority.claims(trip.course.authorities.claimed_with(place) + shift)[-1][0]
        # The formula counts from the last departure, even if a train without ETCS holds it by then.
        time = max([time, *(own.depart for own in trip.stands if own.position <= place + 1e-6)])
        return min(time, when(self.journeys[name], place, ahead=self.authorities[name]))

    def _in_order(self, leader, follower):
        ahead, behind = self.trips[leader.train], self.trips[follower.train]
        gap = self.problem.network.gap - 1e-5
        if not (leader.partial or follower.partial) or not (leader.heading and follower.heading):
            return True
        ends = [
            (ahead.course.offsets[a], behind.course.offsets[b])
            for a, b in common_ends(leader, follower)
        ]
        return ahead.releases(leader) + gap <= behind.claims(follower.start) or (
            ends and all(ahead.clears(a) + gap <= behind.claims(b) for a, b in ends)
        )

    def _trip(self, name, journey):
        network, train = self.problem.network, self.problem.trains[name]
        links = tuple(link for edge in pairwise(journey.route) for link in network.links_of[edge])
        at = Course(network, train, links, ()).offsets
        first = bisect(at, journey.run[0][1] - train.length + 1e-5) - 1 if train.starts else 0
        links = links[first : bisect(at, journey.run[-1][1] - 1e-5)]
        knots = tuple((t, round(x - at[first], 9) if first else x, v) for t, x, v in journey.run)
        self.journeys[name] = replace(journey, run=knots)
        real = network.spec.trains[whole(name)]
        self.authorities[name] = authority_of(network.spec, real, journey, at[first])
        given, run = self._trial.world.spec, self._trial.world.run
        parts = dict(zip(part_names(real), trips_of(given, real.name, run.trains[real.name])))
        self._judges[name] = Authority(Sections(given), parts[name], run.moving_block), at[first]
        course = Course(network, train, links, ())
        run = Run(*zip(*knots), course.dynamics)
        halts = [(knots[0][0],) * 2] * turned_back(train)
        halts += [(halt.arrive, halt.depart) for halt in journey.stops if not halt.extra]
        berths = tuple(
            (
                bisect(course.offsets, x - train.length + 1e-5) - 1,
                bisect(course.offsets, x - 1e-5) - 1,
            )
            for x in (run.state(arrive)[0] for arrive, _ in halts)
        )
        return Trip(replace(course, berths=berths), run, halts)


def the_formula_admits_the_planted_times(trial):
    planted = _Planted(trial)
    with Relaxation(planted.problem, planted.clock) as relaxation:
        formula, terms, times, claims = relaxation.formula, relaxation.terms, [], []
        for name, trip in planted.trips.items():
            system, journey, train = (
                formula.systems[name],
                planted.journeys[name],
                trip.course.train,
            )
            formula.learn_motion(trip.course)
            times += [(system.times[moment], trip.at(moment)) for moment, _ in windows(train)]
            for i, at in enumerate(trip.course.offsets):
                joint = system.joint(trip.course, i)
                if i and (trip.course.plain or i < len(trip.course.links)):
                    (times if trip.course.plain else claims).append(
                        (joint.claim, planted.claim(name, at))
                    )
                times += [(joint.front, when(journey, at))]
                times += [(joint.rear, when(journey, at + train.length, beyond=False))]
        pinned = [terms.gap(terms.zero, term, time - BLUR) for term, time in times]
        pinned += [terms.gap(term, terms.zero, -time - BLUR) for term, time in times]
        # Replay forgives a millimetre of a claim, which takes a slow train a while.
        pinned += [terms.gap(terms.zero, term, time - 0.2) for term, time in claims]
        pinned += [terms.gap(term, terms.zero, -time - BLUR) for term, time in claims]
        terms.state([formula.follows(planted.excerpt), *pinned])
        assert relaxation.candidate(Target(cap=planted.cap), planted.clock)


def time_windows_contain_the_planted_times(trial):
    planted = _Planted(trial)
    narrowed = TimeWindows(planted.excerpt, planted.clock.check, planted.cap)
    sections = {leader.section for leader, _ in planted.plan.successions}
    blocks = dict.fromkeys(sections if trial.moving_block else planted.counts, 0.0)
    separate(narrowed, blocks, lambda: None)
    assert not narrowed.settle()
    for name, trip in planted.trips.items():
        course, journey = trip.course, planted.journeys[name]
        stands = {x for _, x, speed in journey.run if not speed}
        places = stands | set(trial.random.sample(course.offsets, 2))
        for at, side, kind in product(sorted(places), (-NUDGE, NUDGE), ("front", "claim")):
            if journey.run[0][1] < at + side < journey.run[-1][1]:
                ahead = {"ahead": planted.authorities[name]} if kind == "claim" else {}
                earliest, latest = window(narrowed, name, kind, at + side)
                assert earliest - 2 * BLUR <= when(journey, at + side, **ahead) <= latest + 2 * BLUR


def no_lemma_rules_out_the_planted_plan(trial):
    planted = _Planted(trial)
    plan, counts, cap, clock = planted.plan, planted.counts, planted.cap, planted.clock
    with Relaxation(planted.problem, clock) as relaxation:
        lemmas = relaxation.lemmas
        assert not lemmas.refute([planted.excerpt], planted.trips, counts, cap, 3, clock)
        assert not lemmas.refute([planted.excerpt.trimmed()], planted.trips, counts, None, 3, clock)
        if not planted.plain:
            return
        for section in {a.section for a, b in plan.successions if trails(a, b)} & counts.keys():
            assert lemmas.count(plan, section, counts, counts.total(), clock) <= counts[section]
        assert not (counts and lemmas.refute_counts(plan, counts, cap, 3, clock))


def border_ranges_contain_the_planted_borders(trial):
    planted = _Planted(trial)
    if not planted.borders or not planted.plain:
        return
    narrowed = TimeWindows(planted.excerpt, planted.clock.check)
    separate(narrowed, dict.fromkeys(planted.counts, 0.0), lambda: None)
    assert not narrowed.settle()
    for section, places in planted.borders.items():
        ranges = border_ranges(narrowed, section, len(places))[1:-1]
        for (low, high), place in zip(ranges, sorted(places), strict=True):
            assert low - 0.02 <= place <= high + 0.02


def counting_admits_the_planted_times(trial):
    """With every request closed on them, so that a booking has no room to be wrong in."""
    planted = _Planted(trial)
    trains = {
        name: retimed(
            trip.course.train, lambda m, _, t=trip: Window(t.at(m) - BLUR, t.at(m) + BLUR)
        )
        for name, trip in planted.trips.items()
    }
    assert not overload(planted.problem, planted.clock)
    assert not overload(replace(planted.problem, trains=trains), planted.clock)
    fixed = problem_of(trial.read(trial.world.spec, "verify"), moving_block=trial.moving_block)
    trains = {name: replace(own, stock=fixed.trains[name].stock) for name, own in trains.items()}
    assert not overload(replace(fixed, trains=trains), planted.clock)


def refinement_alone_never_refutes_a_planted_run(trial):
    """The scheduling core, which solves most small specs, is left out."""
    problem, clock = _Planted(trial).problem, Clock(trial.timeout)
    with contextlib.suppress(Undecided), Relaxation(problem, clock) as relaxation:
        schedule = Refinement(relaxation).attempt(Target(), clock)
        assert schedule
        witness(problem.network.spec, "verify", schedule)
