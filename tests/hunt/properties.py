"""What must hold of every answer, with no oracle. A new property is a function in `PROPERTIES`."""

from dataclasses import replace

from checker import capacity, layout, optimize, replay, verify
from checker.explain.requests import widened
from checker.witness.conditions import satisfied
from dsl.model import Property
from tests.hunt import delays, periods, provers, timetables, variants
from tests.hunt.agreement import MEASURES, cost, every_witness_tests_every_other_answer
from tests.hunt.worlds import claim


def a_planted_run_is_never_refuted(trial):
    spec = trial.world.spec
    assert trial.ask(verify, spec).verdict != "infeasible"
    for change in trial.random.sample(variants.EQUIVALENT + variants.EASIER, 2):
        assert trial.ask(verify, change(trial.random, spec)).verdict != "infeasible"


def no_bound_on_borders_beats_a_known_layout(trial):
    spec, known = trial.bare()
    answer = trial.ask(capacity if trial.moving_block else layout, spec)
    assert answer.verdict != "infeasible"
    assert not answer.objective or answer.objective.bound <= len(known)


def no_bound_on_cost_beats_a_replayed_run(trial):
    (spec, known), measure = trial.bare(), trial.random.choice(MEASURES)
    spec = variants.widened(trial.random, spec) if trial.random.random() < 0.3 else spec

    answer = trial.ask(optimize, spec, objective=measure, max_vss=len(known))
    assert answer.verdict != "infeasible"
    if answer.verdict == "feasible":
        assert abs(answer.objective.value - max(cost(spec, answer, measure), 0)) < 1e-3
        assert answer.objective.bound <= cost(spec, trial.world.run, measure) + 1e-9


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
    spec = variants.squeezed(trial.random, trial.world)
    changes = trial.random.sample(variants.EQUIVALENT, 2)
    specs = [spec, *(change(trial.random, spec) for change in changes)]
    assert {trial.ask(verify, one).verdict for one in specs} - {"unknown"} != {
        "feasible",
        "infeasible",
    }


def an_easier_spec_is_never_the_infeasible_one(trial):
    spec = variants.squeezed(trial.random, trial.world)
    easier = trial.random.choice(variants.EASIER)(trial.random, spec)
    if trial.ask(verify, spec).verdict == "feasible":
        assert trial.ask(verify, easier).verdict != "infeasible"


def a_conflict_is_what_it_says(trial):
    spec = variants.squeezed(trial.random, trial.world)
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
        assert repair.widenings
        assert replay(mended, repair.witness) == []


PROPERTIES = (
    a_planted_run_is_never_refuted,
    *periods.PROPERTIES,
    provers.the_formula_admits_the_planted_times,
    provers.time_windows_contain_the_planted_times,
    provers.no_lemma_rules_out_the_planted_plan,
    provers.border_ranges_contain_the_planted_borders,
    provers.counting_admits_the_planted_times,
    provers.refinement_alone_never_refutes_a_planted_run,
    no_bound_on_borders_beats_a_known_layout,
    no_bound_on_cost_beats_a_replayed_run,
    no_bound_on_capacity_beats_a_known_run,
    an_assertion_is_judged_as_the_planted_run_shows,
    equivalent_specs_get_one_verdict,
    an_easier_spec_is_never_the_infeasible_one,
    every_witness_tests_every_other_answer,
    a_conflict_is_what_it_says,
    timetables.a_spec_with_no_conflicts_is_feasible,
    timetables.a_compressed_pattern_keeps_its_trains_apart,
    delays.a_disturbed_run_obeys_the_rules,
)
