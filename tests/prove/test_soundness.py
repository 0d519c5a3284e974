"""No verdict and no bound may contradict a legal run that was made without the search."""

import re
from bisect import bisect
from dataclasses import replace
from itertools import pairwise
from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from checker import capacity, layout, optimize, parse, replay, verify
from checker.explain.requests import widened
from checker.prove.lemmas import Lemmas
from checker.prove.relaxation import Relaxation, Target
from checker.railway.course import Course
from checker.railway.plan import Excerpt, Plan
from checker.railway.problem import problem_of
from checker.railway.run import Run
from checker.railway.trip import Trip
from checker.solvers.clock import Clock
from checker.witness.conditions import satisfied
from checker.witness.result import AddedVss
from tests.worlds import world

seeds = st.integers(0, 10**6)
ROOMY = (1, 1, 20, 500)


@settings(max_examples=40)
@given(seeds, st.booleans())
def test_requests_round_a_legal_run_are_never_infeasible(seed, moving_block):
    made = world(seed, moving_block)
    answer = verify(made.spec, moving_block=moving_block, timeout=5)
    assert answer.verdict != "infeasible"
    assert answer.verdict == "unknown" or replay(made.spec, answer) == []


def trip_of(problem, name, journey):
    """A journey in the terms of the search."""
    network, train = problem.network, problem.trains[name]
    links = tuple(link for edge in pairwise(journey.route) for link in network.links_of[edge])
    at, run = Course(network, train, links, ()).offsets, Run(*zip(*journey.run), train.decel)
    fronts = (run.state(halt.arrive)[0] for halt in journey.stops)
    berths = tuple(
        (bisect(at, x - train.length + 1e-5) - 1, bisect(at, x - 1e-5) - 1) for x in fronts
    )
    return Trip(
        Course(network, train, links, berths), run, [(h.arrive, h.depart) for h in journey.stops]
    )


@settings(max_examples=30)
@given(seeds, st.booleans())
def test_neither_the_formula_nor_the_time_windows_rule_out_the_plan_of_a_legal_run(
    seed, moving_block
):
    """Stricter than asking for a verdict, which any other run could save."""
    made, clock = world(seed, moving_block, slack=(0.001, 0.001, 1), most=3), Clock(300)
    problem = problem_of(made.spec, moving_block=moving_block)
    trips = {name: trip_of(problem, name, journey) for name, journey in made.run.trains.items()}
    excerpt = Excerpt.among(Plan.of(trips), trips)
    with Relaxation(problem, clock) as relaxation:
        for name, trip in trips.items():
            for course in (*problem.routes(name).few_courses, trip.course):
                relaxation.formula.learn_motion(course)
        assert relaxation.candidate(Target(), clock, relaxation.formula.follows(excerpt))
        assert not Lemmas(relaxation.formula).refute([excerpt], trips, (), None, 3, clock)


@settings(max_examples=20)
@given(seeds)
def test_a_second_to_spare_is_enough_to_find_a_run(seed):
    assert verify(world(seed, slack=ROOMY, most=3).spec).verdict == "feasible"


@settings(max_examples=12)
@given(seeds)
def test_the_bound_on_borders_admits_a_known_layout(seed):
    made = world(seed, slack=ROOMY)
    known = tuple(AddedVss(t.start, t.end, at) for t in made.spec.tracks for at in t.vss)
    bare = parse(re.sub(r"(?m)^vss .*", "", made.text))
    assume(known and not replay(bare, replace(made.run, added_vss=known)))
    answer = layout(bare, timeout=3)
    assert answer.verdict != "infeasible"
    assert answer.objective.bound <= len(known)


@settings(max_examples=12)
@given(seeds, st.sampled_from(["travel", "longest", "delay"]), st.integers(0, 1))
def test_the_bound_on_cost_admits_a_known_run(seed, objective, max_vss):
    made = world(seed, slack=ROOMY, most=3)
    costs = [
        journey.run[-1][0]
        - (made.spec.trains[name].exit.time.low if objective == "delay" else journey.run[0][0])
        for name, journey in made.run.trains.items()
    ]
    answer = optimize(made.spec, objective=objective, max_vss=max_vss, timeout=2)
    assume(answer.objective)
    assert (
        answer.objective.bound
        <= (max(costs, default=0) if objective == "longest" else sum(costs)) + 1e-3
    )


@settings(max_examples=12)
@given(seeds)
def test_the_bound_on_capacity_admits_a_known_run(seed):
    made = world(seed, slack=ROOMY)
    answer = capacity(parse(made.text.replace("{\n", "{ optional\n")), timeout=3)
    assert answer.objective.bound == len(made.run.trains)


@settings(max_examples=25)
@given(seeds)
def test_no_legal_run_breaks_an_assertion_that_holds(seed):
    made, random = world(seed, slack=ROOMY, most=3), Random(seed)
    assume(made.run.trains)

    def event():
        name = random.choice(sorted(made.run.trains))
        places = f"pass({random.choice(sorted(made.spec.vertices))})", "arrive(S0)", "depart(S0)"
        return f"{name}.{random.choice(['enter', 'exit', *places])}"

    def comparison():
        relation = random.choice(["<", "<=", ">", ">=", "!="])
        return f"{event()} {relation} {event()} + {random.choice([0, 30, 200])}"

    forms = "{}", "not {}", "{} or {}", "{} implies {}", "not ({} and {})"
    spec = parse(
        made.text + "".join(f"assert {f.format(comparison(), comparison())}\n" for f in forms)
    )
    for claim, assertion in zip(spec.assertions, verify(spec, timeout=8).assertions, strict=True):
        if assertion.status == "holds":
            assert satisfied(spec, made.run, claim.condition)
        elif assertion.status == "violated":
            assert replay(spec, assertion.counterexample) == []
            assert not satisfied(spec, assertion.counterexample, claim.condition)


@settings(max_examples=15)
@given(seeds)
def test_a_conflict_is_infeasible_alone_and_its_repair_verifies(seed):
    made = world(seed, slack=(1, 5), most=3)
    assume(len(made.run.trains) > 1)
    # Moving the last train to the time of the one before it makes a clash.
    *_, before, last = made.run.trains
    shift = made.run.trains[last].run[0][0] - made.run.trains[before].run[0][0]
    head, tail = made.text.split(f"train {last} ")

    def earlier(found):
        return "{} {:.4f}..{:.4f}".format(
            found[1], *(max(float(t) - shift, 0) for t in found.groups()[1:])
        )

    spec = parse(
        f"{head}train {last} "
        + re.sub(r"(at|arrive|depart) (\d+\.\d+)\.\.(\d+\.\d+)", earlier, tail)
    )
    conflict = verify(spec, timeout=20).conflict
    assume(conflict)

    def verdict(names, widenings=()):
        return verify(
            replace(spec, trains={n: widened(spec.trains[n], widenings) for n in names})
        ).verdict

    assert verdict(conflict.trains) == "infeasible"
    for name in conflict.trains if conflict.minimal else ():
        assert verdict(set(conflict.trains) - {name}) == "feasible"
    if conflict.repair:
        assert verdict(spec.trains, conflict.repair.widenings) == "feasible"
