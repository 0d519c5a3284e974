"""Properties of the provers alone. A verdict would hide a fault that any other run can save."""

import contextlib
from bisect import bisect
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

from checker.prove.relaxation import Relaxation, Target
from checker.prove.time_windows import TimeWindows
from checker.railway.course import Course, trails
from checker.railway.plan import Excerpt, Plan
from checker.railway.problem import Cap, Schedule, problem_of
from checker.railway.run import Run
from checker.railway.signalling import Signalling
from checker.railway.tolerances import NUDGE
from checker.railway.trip import Trip, windows
from checker.search.refinement import Refinement
from checker.search.witnesses import witness
from checker.solvers.clock import Clock, Undecided
from tests.hunt.runs import when
from tests.hunt.trial import MEASURES

BLUR = 3e-6
"""Seconds by which a planted time may be off once it is rounded."""


class _Planted:
    """The planted run in the terms of the search. Its borders count as added ones."""

    def __init__(self, trial):
        spec, known = trial.bare()
        spec = trial.read(spec, f"optimize --max-vss {len(known)}")
        self.journeys, self.clock = trial.world.run.trains, Clock(600)
        self.problem = problem_of(
            spec, moving_block=trial.moving_block, max_vss=len(known), weighted=True
        )
        self.trips = {name: self._trip(name, journey) for name, journey in self.journeys.items()}
        self.plan = self.problem.plan_of(self.trips) or Plan.of(self.trips)
        self.excerpt = Excerpt.among(self.plan, self.trips)
        network = self.problem.network
        links = (network.links_of[border.start, border.end][0] for border in known)
        self.counts = Counter(network.links[link].section for link in links)
        measure = trial.random.choice(MEASURES)
        self.cap = Cap(measure, Schedule(self.trips, Signalling()).cost(measure))

    def _trip(self, name, journey):
        network, train = self.problem.network, self.problem.trains[name]
        links = tuple(link for edge in pairwise(journey.route) for link in network.links_of[edge])
        course, run = Course(network, train, links, ()), Run(*zip(*journey.run), train.decel)
        calls = [halt for halt in journey.stops if not halt.extra]
        berths = tuple(
            (
                bisect(course.offsets, x - train.length + 1e-5) - 1,
                bisect(course.offsets, x - 1e-5) - 1,
            )
            for x in (run.state(halt.arrive)[0] for halt in calls)
        )
        halts = [(halt.arrive, halt.depart) for halt in calls]
        return Trip(replace(course, berths=berths), run, halts)


def the_formula_admits_the_planted_times(trial):
    planted = _Planted(trial)
    with Relaxation(planted.problem, planted.clock) as relaxation:
        formula, terms, times = relaxation.formula, relaxation.terms, []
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
                times += [(joint.claim, when(journey, at, decel=train.decel))] * bool(i)
                times += [(joint.front, when(journey, at))]
                times += [(joint.rear, when(journey, at + train.length, beyond=False))]
        pinned = [terms.gap(terms.zero, term, time - BLUR) for term, time in times]
        pinned += [terms.gap(term, terms.zero, -time - BLUR) for term, time in times]
        follows = formula.follows(planted.excerpt)
        assert relaxation.candidate(Target(cap=planted.cap), planted.clock, follows, *pinned)


def time_windows_contain_the_planted_times(trial):
    planted = _Planted(trial)
    narrowed = TimeWindows(planted.excerpt, planted.clock.check, planted.cap)
    sections = {leader.section for leader, _ in planted.plan.successions}
    narrowed.separate(dict.fromkeys(sections if trial.moving_block else planted.counts, 0.0))
    assert not narrowed.settle()
    for name, trip in planted.trips.items():
        course, journey = trip.course, planted.journeys[name]
        stands = {x for _, x, speed in journey.run if not speed}
        places = stands | set(trial.random.sample(course.offsets, 2))
        for at, side, kind in product(sorted(places), (-NUDGE, NUDGE), ("front", "claim")):
            if 0 < at + side < course.end:
                decel = course.train.decel if kind == "claim" else float("inf")
                earliest, latest = narrowed.window(name, kind, at + side)
                assert (
                    earliest - 2 * BLUR
                    <= when(journey, at + side, decel=decel)
                    <= latest + 2 * BLUR
                )


def no_lemma_rules_out_the_planted_plan(trial):
    planted = _Planted(trial)
    plan, counts, cap, clock = planted.plan, planted.counts, planted.cap, planted.clock
    with Relaxation(planted.problem, clock) as relaxation:
        lemmas = relaxation.lemmas
        assert not lemmas.refute([planted.excerpt], planted.trips, counts, cap, 3, clock)
        assert not lemmas.refute([planted.excerpt.trimmed()], planted.trips, counts, None, 3, clock)
        for section in {a.section for a, b in plan.successions if trails(a, b)} & counts.keys():
            assert lemmas.count(plan, section, counts, counts.total(), clock) <= counts[section]
        assert not (counts and lemmas.refute_counts(plan, counts, cap, 3, clock))


def refinement_alone_never_refutes_a_planted_run(trial):
    """The dispatcher, which solves most small specs, is left out."""
    problem, clock = _Planted(trial).problem, Clock(trial.timeout)
    with contextlib.suppress(Undecided), Relaxation(problem, clock) as relaxation:
        schedule = Refinement(relaxation).attempt(Target(), clock)
        assert schedule
        witness(problem.network.spec, "verify", schedule)
