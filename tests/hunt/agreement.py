"""Every witness that any task finds tests the verdict and the bound of every other."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

from checker import capacity, layout, optimize, verify
from tests.hunt import variants

MEASURES = ("travel", "longest", "delay")
_ROUNDING = 0.01
"""Seconds for each train, from the tolerance of a witness."""


class Question(NamedTuple):
    """What an answer holds for."""

    answer: object
    borders: float
    moving_block: bool

    def admits(self, witness):
        return self.moving_block or (
            not witness.moving_block and len(witness.added_vss) <= self.borders
        )


def cost(spec, result, measure):
    costs = []
    for name, journey in result.trains.items():
        train, enters, leaves = spec.trains[name], journey.run[0][0], journey.parts[-1].run[-1][0]
        costs.append(
            (leaves - (train.exit.time.low if measure == "delay" else enters), train.weight)
        )
    return max(costs)[0] if measure == "longest" else sum(c * weight for c, weight in costs)


def check_agreement(spec, questions, witnesses):
    """Each witness runs all trains of the spec."""
    for question, witness in product(questions, witnesses):
        answer, objective = question.answer, question.answer.objective
        if not question.admits(witness):
            continue
        assert answer.verdict != "infeasible"
        if objective and objective.name == "vss":
            assert objective.bound <= len(witness.added_vss)
        elif objective and objective.name == "optional_trains":
            assert objective.bound == len(spec.trains)
        elif objective:
            weight = sum(max(train.weight, 1) for train in spec.trains.values())
            assert objective.bound <= cost(spec, witness, objective.name) + _ROUNDING * weight


def every_witness_tests_every_other_answer(trial):
    random, (spec, known) = trial.random, trial.bare()
    witnesses = [replace(trial.world.run, added_vss=known)]
    if random.random() < 0.5:
        spec, witnesses = variants.squeezed(random, replace(trial.world, spec=spec)), []
    questions = []

    def ask(task, asked=spec, moving_block=False, **options):
        answer = trial.ask(task, asked, moving_block=moving_block, **options)
        borders = float("inf") if task is layout else options.get("max_vss", 0)
        questions.append(Question(answer, borders, moving_block))
        if answer.verdict == "feasible" and len(answer.trains) == len(spec.trains):
            witnesses.append(answer)
        return answer

    ask(verify)
    ask(verify, moving_block=True)
    borders = len(ask(layout).added_vss) or len(known)
    ask(optimize, objective=random.choice(MEASURES), max_vss=borders)
    optional = variants.with_trains(spec, lambda train: replace(train, optional=True))
    ask(capacity, optional, max_vss=max(borders - random.randint(0, 1), 0))
    check_agreement(spec, questions, witnesses)
