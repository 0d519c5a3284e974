"""Properties of periodic timetables. The judge is `replay` on an ordinary spec with many copies."""

import contextlib
import math
from dataclasses import replace

from checker import capacity, layout, optimize, replay, verify
from checker.prove.relaxation import Relaxation, Target
from checker.railway.problem import problem_of
from checker.search.refinement import Refinement
from checker.solvers.clock import Clock, Undecided
from checker.witness.periodic import periodic_faults
from dsl.model import Window
from tests.hunt.agreement import MEASURES
from tests.hunt.runs import shifted
from tests.hunt.variants import retimed, with_trains

_MOST_LAPS = 40


def _times(journey):
    return journey.run[0][0], journey.parts[-1].run[-1][0]


def _later(train, seconds):
    return retimed(train, lambda w: Window(max(w.low + seconds, 0), w.high + seconds))


def unrolled_faults(spec, run, period):
    """Of enough periods in a row. No train here goes round for ever, so each duty stays whole."""
    spans = {name: _times(journey) for name, journey in run.trains.items()}
    origin = max([end for _, end in spans.values()] + [c.start for c in spec.closures]) + 10_000

    def first_lap(name):
        source = spec.trains[name].formed_from
        if source is None:
            return math.ceil((origin - spans[name][0]) / period)
        return first_lap(source) - round((spans[name][0] - spans[source][1]) / period)

    linked = any(spec.trains[name].forms for name in spans)
    longest = (sum if linked else max)(end - start for start, end in spans.values())
    count = min(math.ceil((longest + 200 + spec.gap) / period) + 2, _MOST_LAPS)
    trains, journeys = {}, {}
    for name, i in ((name, i) for name in spans for i in range(count)):
        train, seconds = spec.trains[name], (first_lap(name) + i) * period
        links = {k: (n := getattr(train, k)) and f"{n} {i}" for k in ("formed_from", "forms")}
        trains[f"{name} {i}"] = replace(_later(train, seconds), name=f"{name} {i}", **links)
        journeys[f"{name} {i}"] = shifted(run.trains[name], seconds)
    closures = tuple(
        replace(c, start=c.start + lap * period, end=c.end + lap * period)
        for c in spec.closures
        for first in [math.floor((origin - c.start) / period)]
        for lap in range(first - 2, first + 2 * count + 2)
    )
    plain = replace(spec, trains=trains, closures=closures, requirements=(), period=None)
    return replay(plain, replace(run, trains=journeys, objective=None))


def _planted(trial):
    """The world with a period that it only just keeps, and its trains moved by whole periods."""
    random, spec, run = trial.random, trial.world.spec, trial.world.run
    times = [time for journey in run.trains.values() for time in _times(journey)]
    span = max(times) - min(times) + 200 + spec.gap
    spec = replace(spec, closures=tuple(c for c in spec.closures if c.end - c.start < span))
    options = sorted(round(span * random.uniform(0.3, 1) ** 2, 2) for _ in range(4))

    def fails(period):
        """Only a quick guide: the copies have the last word."""
        return any(periodic_faults(replace(spec, period=period), run))

    if not (high := next((p for p in (*options, round(span)) if not fails(p)), None)):
        spec, high = replace(spec, closures=()), round(span)
    low = high * 0.8
    while high - low > 0.1:
        middle = round((low + high) / 2, 2)
        low, high = (middle, high) if fails(middle) else (low, middle)
    # Replay forgives a millimetre, which from rest is a tenth of a second or so.
    roomy = (p for p in (high + 0.3, round(span)) if not fails(p - 0.3) and not fails(p + 0.3))
    if not (period := next(roomy, None)):
        spec, period = replace(spec, closures=()), round(span)
    assert unrolled_faults(spec, run, period) == []
    laps = {name: random.choice([0, 0, 1, 5]) * (not spec.requirements) for name in spec.trains}
    spec = with_trains(spec, lambda train: _later(train, laps[train.name] * period))
    journeys = {name: shifted(own, laps[name] * period) for name, own in run.trains.items()}
    return replace(spec, period=period), replace(run, trains=journeys)


def _ask(trial, task, spec, **options):
    answer = trial.ask(task, spec, **options)
    if answer.verdict == "feasible" and answer.trains:
        name = answer.objective and answer.objective.name
        period = answer.objective.value if name == "period" else spec.period
        solved = (
            replace(answer.spec, buffer=answer.objective.value) if name == "buffer" else answer.spec
        )
        assert unrolled_faults(solved, answer, period) == []
    return answer


def periodic_replay_agrees_with_many_copies(trial):
    spec, run = _planted(trial)
    assert replay(spec, run) == []
    for factor in (trial.random.uniform(0.3, 1.5) for _ in range(2)):
        other = replace(trial.world.spec, period=spec.period * factor, closures=spec.closures)
        faults = unrolled_faults(other, trial.world.run, other.period)
        assert bool(replay(other, trial.world.run)) == bool(faults)


def a_planted_periodic_run_is_never_refuted(trial):
    spec, _ = _planted(trial)
    assert _ask(trial, verify, spec).verdict != "infeasible"
    _ask(trial, verify, replace(spec, period=round(spec.period * trial.random.uniform(0.5, 1), 1)))


def periodic_provers_alone_admit_the_planted_period(trial):
    spec, _ = _planted(trial)
    bare, known = trial.bare()
    spec = trial.read(replace(spec, tracks=bare.tracks), f"optimize --max-vss {len(known)}")
    problem = problem_of(spec, moving_block=trial.moving_block, max_vss=len(known))
    below, above = trial.random.choice([(0, 0), (0, 0), (0.5, 0), (0, 0.3), (0.01, 0.01)])
    periods = (round(spec.period * factor, 6) for factor in (1 + above, 1 - below))
    problem, clock = (
        problem.on(problem.network.with_setting("period", *periods)),
        Clock(trial.timeout),
    )
    with contextlib.suppress(Undecided), Relaxation(problem, clock) as relaxation:
        assert Refinement(relaxation).attempt(Target(), clock)


def no_periodic_bound_beats_the_planted_run(trial):
    spec, _ = _planted(trial)
    bare, known = trial.bare()
    spec, kind = replace(spec, tracks=bare.tracks), trial.random.choice("pppbblco")
    if kind == "l" and not trial.moving_block:
        answer = _ask(trial, layout, spec)
        assert not answer.objective or answer.objective.bound <= len(known)
    elif kind == "c":
        spec = with_trains(spec, lambda train: replace(train, optional=True))
        answer = _ask(trial, capacity, spec, max_vss=len(known))
        assert not answer.objective or answer.objective.bound == len(spec.trains)
    else:
        objective = {"p": "period", "b": "buffer"}.get(kind, trial.random.choice(MEASURES))
        answer = _ask(trial, optimize, spec, objective=objective, max_vss=len(known))
        if answer.objective and kind in "pb":
            bound = answer.objective.bound
            assert bound <= spec.period if kind == "p" else bound >= spec.buffer
    assert answer.verdict != "infeasible"


PROPERTIES = (
    periodic_replay_agrees_with_many_copies,
    a_planted_periodic_run_is_never_refuted,
    periodic_provers_alone_admit_the_planted_period,
    no_periodic_bound_beats_the_planted_run,
)
