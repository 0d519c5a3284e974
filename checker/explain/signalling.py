"""What a conflict owes to overlaps, position reports, supervision and the lack of ETCS or signals.

Each is blamed only if the conflict has a run without it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeAlias

from checker.explain.operations import Cause
from checker.railway.parts import whole, wholes
from checker.railway.problem import Problem, Schedule
from checker.search.decide import try_deciding
from checker.solvers.clock import Clock
from dsl.words import duration, listed, number

Relief: TypeAlias = Callable[[Problem], Problem]


def signalling_causes(problem: Problem, clock: Clock) -> Iterator[Cause]:
    """All that would do alone or, if none would, all together."""

    def helps(*reliefs: Relief) -> bool:
        relieved = reduce(lambda own, relief: relief(own), reliefs, problem)
        return isinstance(try_deciding(relieved, clock.part(share=0.4)), Schedule)

    reliefs = dict(_reliefs(problem))
    if not reliefs or not helps(*reliefs.values()):
        return
    alone = [text for text in reliefs if len(reliefs) == 1 or helps(reliefs[text])]
    yield Cause(f"It would work {listed(alone, 'or') or listed(reliefs)}.", alone=False)


def _reliefs(problem: Problem) -> Iterator[tuple[str, Relief]]:
    network, values = problem.network, problem.network.spec.etcs
    if network.longest_overlap:
        lengths = {values.overlap, *(signal.overlap for signal in network.spec.signals)} - {0}
        most = "up to " * (len(lengths) > 1)
        yield f"without the overlaps of {most}{number(max(lengths))} m", _without_overlaps
    if values.report:
        text = f"without the wait of {duration(values.report)} for a position report"
        yield text, partial(_with_values, report=0.0)
    if values.accuracy:
        text = f"without the margin of {number(values.accuracy)} m on a reported position"
        yield text, partial(_with_values, accuracy=0.0)
    if supervised := wholes(name for name, own in problem.trains.items() if own.brake_data):
        yield f"without the supervised braking of {listed(supervised)}", _unsupervised
    if unfitted := wholes(name for name, own in problem.trains.items() if not own.etcs):
        yield f"if {listed(unfitted)} had ETCS", _fitted
    if network.spec.signals:
        yield "with an end of authority at every detector", _without_signals


def _with_values(problem: Problem, **values: Any) -> Problem:
    spec = problem.network.spec
    return problem.with_spec(replace(spec, etcs=replace(spec.etcs, **values)))


def _without_overlaps(problem: Problem) -> Problem:
    spec = problem.network.spec
    signals = tuple(replace(signal, overlap=0.0) for signal in spec.signals)
    return _with_values(problem.with_spec(replace(spec, signals=signals)), overlap=0.0)


def _without_signals(problem: Problem) -> Problem:
    return problem.with_spec(replace(problem.network.spec, signals=()))


def _unsupervised(problem: Problem) -> Problem:
    trains = {name: replace(own, brake_data=None) for name, own in problem.trains.items()}
    return replace(problem, trains=trains)


def _fitted(problem: Problem) -> Problem:
    written = problem.network.spec.trains
    trains = {
        name: replace(own, etcs=True, integrity=written[whole(name)].integrity)
        for name, own in problem.trains.items()
    }
    return replace(problem, trains=trains)
