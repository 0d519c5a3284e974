"""What must hold of every answer, with no oracle. A new property is a function in `PROPERTIES`."""

import json
from bisect import bisect
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from random import Random

from checker import capacity, layout, optimize, parse, replay, verify
from checker.explain.requests import widened
from checker.prove.lemmas import Lemmas
from checker.prove.relaxation import Relaxation, Target
from checker.railway.course import Course, trails
from checker.railway.plan import Excerpt, Plan
from checker.railway.problem import Cap, Schedule, problem_of
from checker.railway.run import Run
from checker.railway.signalling import Signalling
from checker.railway.trip import Trip
from checker.render.figures import Figures
from checker.render.report import report
from checker.solvers.clock import Clock
from checker.witness.conditions import satisfied
from checker.witness.result import AddedVss
from dsl.model import Property
from tests.hunt import variants
from tests.hunt.worlds import claim, world
from tests.hunt.writing import written

MEASURES = ("travel", "longest", "delay")


class Trial:
    """One world, and the questions asked about it and its variants."""

    def __init__(self, seed, timeout):
        self.random, self.timeout = Random(f"trial {seed}"), timeout
        self.moving_block = self.random.random() < 0.25
        self.world = world(seed, self.moving_block, conditions=self.random.random() < 0.35)
        self.verdicts = Counter()
        self.asked = []
        """Each spec as text, with its command in a comment."""

    def read(self, spec, command):
        self.asked.append(f"# run: {command}\n{written(spec)}")
        return parse(self.asked[-1])

    def ask(self, task, spec, **options):
        options |= {"moving_block": True} if self.moving_block and task is not layout else {}
        flags = (f" --{k.replace('_', '-')} {'' if v is True else v}" for k, v in options.items())
        spec = self.read(spec, task.__name__ + "".join(flags))
        # A bound is as telling after a short search, and most searches would use all their time.
        answer = task(spec, timeout=self.timeout / (1 if task is verify else 2), **options)
        self.verdicts[answer.verdict] += 1
        json.dumps(answer.to_json(), allow_nan=False)
        if self.random.random() < 0.1:
            report(Figures.of(spec, answer))
        assert answer.verdict != "feasible" or replay(spec, answer) == []
        return answer

    def bare(self):
        """The spec without the borders inside its tracks, if they may be added; and those."""
        spec, run = self.world.spec, self.world.run
        known = tuple(AddedVss(t.start, t.end, at) for t in spec.tracks for at in t.vss)
        bare = variants.without_vss(spec)
        if self.moving_block or replay(bare, replace(run, added_vss=known)):
            return spec, ()
        return bare, known


def a_planted_run_is_never_refuted(trial):
    spec = trial.world.spec
    assert trial.ask(verify, spec).verdict != "infeasible"
    for change in trial.random.sample(variants.EQUIVALENT + variants.EASIER, 2):
        assert trial.ask(verify, change(trial.random, spec)).verdict != "infeasible"


def no_lemma_rules_out_the_planted_plan(trial):
    """Stricter than asking for a verdict, which any other run could save."""
    (spec, known), clock = trial.bare(), Clock(600)
    spec = trial.read(spec, f"optimize --max-vss {len(known)}")
    problem = problem_of(spec, moving_block=trial.moving_block, max_vss=len(known), weighted=True)
    trips = {name: _trip(problem, name, run) for name, run in trial.world.run.trains.items()}
    plan, links = Plan.of(trips), problem.network.links
    plan = replace(plan, rules=(problem.plan_of(trips) or plan).rules)
    counts = Counter(links[problem.network.links_of[b.start, b.end][0]].section for b in known)
    measure = trial.random.choice(MEASURES)
    cap = Cap(measure, Schedule(trips, Signalling()).cost(measure))
    with Relaxation(problem, clock) as relaxation:
        formula, excerpt = relaxation.formula, Excerpt.among(plan, trips)
        for name, trip in trips.items():
            for course in (*problem.routes(name).few_courses, trip.course):
                formula.learn_motion(course)
        lemmas = Lemmas(formula)
        assert relaxation.candidate(Target(cap=cap), clock, formula.follows(excerpt))
        for part in (excerpt, excerpt.trimmed()):
            assert not lemmas.refute(
                [part], trips, counts, cap if part is excerpt else None, 3, clock
            )
        for section in {a.section for a, b in plan.successions if trails(a, b)} & counts.keys():
            assert lemmas.count(plan, section, counts, len(known), clock) <= counts[section]
        assert not (counts and lemmas.refute_counts(plan, counts, cap, 3, clock))


def _trip(problem, name, journey):
    """A journey in the terms of the search."""
    network, train = problem.network, problem.trains[name]
    links = tuple(link for edge in pairwise(journey.route) for link in network.links_of[edge])
    at, run = Course(network, train, links, ()).offsets, Run(*zip(*journey.run), train.decel)
    fronts = (run.state(halt.arrive)[0] for halt in journey.stops)
    berths = tuple(
        (bisect(at, x - train.length + 1e-5) - 1, bisect(at, x - 1e-5) - 1) for x in fronts
    )
    halts = [(halt.arrive, halt.depart) for halt in journey.stops]
    return Trip(Course(network, train, links, berths), run, halts)


def no_bound_on_borders_beats_a_known_layout(trial):
    spec, known = trial.bare()
    answer = trial.ask(capacity if trial.moving_block else layout, spec)
    assert answer.verdict != "infeasible"
    assert not answer.objective or answer.objective.bound <= len(known)


def no_bound_on_cost_beats_a_replayed_run(trial):
    (spec, known), measure = trial.bare(), trial.random.choice(MEASURES)
    spec = variants.widened(trial.random, spec) if trial.random.random() < 0.3 else spec

    def cost(result):
        costs = [
            (run[-1][0] - (train.exit.time.low if measure == "delay" else run[0][0]), train.weight)
            for name, journey in result.trains.items()
            for train, run in [(spec.trains[name], journey.run)]
        ]
        return max(costs)[0] if measure == "longest" else sum(c * weight for c, weight in costs)

    answer = trial.ask(optimize, spec, objective=measure, max_vss=len(known))
    assert answer.verdict != "infeasible"
    if answer.verdict == "feasible":
        assert abs(answer.objective.value - max(cost(answer), 0)) < 1e-3
        assert answer.objective.bound <= cost(trial.world.run) + 1e-9


def no_bound_on_capacity_beats_a_known_run(trial):
    spec, known = trial.bare()
    spec = variants.with_trains(spec, lambda t: replace(t, optional=trial.random.random() < 0.7))
    answer = trial.ask(capacity, spec, max_vss=len(known))
    assert answer.verdict != "infeasible"
    optional = sum(train.optional for train in spec.trains.values())
    assert not answer.objective or answer.objective.bound == optional


def an_assertion_is_judged_as_the_planted_run_shows(trial):
    made = trial.world
    broken, kept = (Property("", claim(trial.random, made, truth)) for truth in (False, True))
    spec = replace(
        made.spec, requirements=(*made.spec.requirements, kept), assertions=(broken, kept)
    )
    answer = trial.ask(verify, spec)
    assert answer.verdict != "infeasible"
    first, second = answer.assertions
    assert first.status != "holds"
    assert second.status != "violated"
    if first.status == "violated":
        assert replay(answer.spec, first.counterexample) == []
        assert not satisfied(answer.spec, first.counterexample, broken.condition, 0.001)


def equivalent_specs_get_one_verdict(trial):
    spec = variants.squeezed(trial.random, trial.world.spec)
    changes = trial.random.sample(variants.EQUIVALENT, 2)
    specs = [spec, *(change(trial.random, spec) for change in changes)]
    assert {trial.ask(verify, one).verdict for one in specs} - {"unknown"} != {
        "feasible",
        "infeasible",
    }


def an_easier_spec_is_never_the_infeasible_one(trial):
    spec = variants.squeezed(trial.random, trial.world.spec)
    easier = trial.random.choice(variants.EASIER)(trial.random, spec)
    if trial.ask(verify, spec).verdict == "feasible":
        assert trial.ask(verify, easier).verdict != "infeasible"


def a_conflict_is_what_it_says(trial):
    spec = variants.squeezed(trial.random, variants.squeezed(trial.random, trial.world.spec))
    answer = trial.ask(verify, spec)
    if not (conflict := answer.conflict):
        return
    if not spec.requirements:
        assert trial.ask(verify, variants.only(spec, conflict.trains)).verdict != "feasible"
    for name in conflict.trains if conflict.minimal else ():
        rest = variants.only(spec, set(conflict.trains) - {name})
        assert trial.ask(verify, rest).verdict != "infeasible"
    if repair := conflict.repair:
        mended = variants.with_trains(answer.spec, lambda train: widened(train, repair.widenings))
        assert replay(mended, repair.witness) == []


PROPERTIES = (
    a_planted_run_is_never_refuted,
    no_lemma_rules_out_the_planted_plan,
    no_bound_on_borders_beats_a_known_layout,
    no_bound_on_cost_beats_a_replayed_run,
    no_bound_on_capacity_beats_a_known_run,
    an_assertion_is_judged_as_the_planted_run_shows,
    equivalent_specs_get_one_verdict,
    an_easier_spec_is_never_the_infeasible_one,
    a_conflict_is_what_it_says,
)
