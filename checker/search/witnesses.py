"""From a schedule to a result whose witness has passed replay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from checker.find.placement import convoys
from checker.railway.plan import Plan
from checker.railway.problem import Schedule
from checker.railway.trip import Trip
from checker.witness.replay import replay
from checker.witness.result import AddedVss, Halt, Journey, Result
from dsl.errors import RailcheckError
from dsl.model import Spec


def journey(trip: Trip) -> Journey:
    run, stops = trip.run, trip.course.train.stops
    return Journey(
        tuple(vertex for vertex, _ in trip.course.vertices),
        tuple((_tidy(t), _tidy(x), _tidy(v)) for t, x, v in zip(run.ts, run.xs, run.vs)),
        tuple(Halt(s.station, _tidy(a), _tidy(d)) for s, (a, d) in zip(stops, trip.halts)),
    )


def _tidy(value: float) -> float:
    return round(float(value), 9) + 0.0


def added_borders(schedule: Schedule) -> Iterator[AddedVss]:
    signalling = schedule.signalling
    if not signalling.cuts:
        return
    following = convoys(Plan.of(schedule.trips), schedule.trips)
    sections = next(iter(schedule.trips.values())).course.network.sections
    for number, cuts in sorted(signalling.cuts.items()):
        for cut in cuts:
            without = replace(signalling, cuts={number: tuple(at for at in cuts if at != cut)})
            pairs = (pair for pair in following.get(number, ()) if not without.separates(*pair))
            track, at = sections[number].locate(cut)
            needed_by = tuple(use.visit.train for use in next(pairs, ()))
            yield AddedVss(track.start, track.end, round(float(at), 6), needed_by)


def witness(spec: Spec, task: str, schedule: Schedule) -> Result:
    result = Result(
        task,
        "feasible",
        schedule.signalling.moving_block,
        tuple(added_borders(schedule)),
        {name: journey(schedule.trips[name]) for name in spec.trains if name in schedule.trips},
        left_out=tuple(name for name in spec.trains if name not in schedule.trips),
    )
    if faults := replay(spec, result):
        raise RailcheckError(f"a witness failed replay: {faults[0].message}")
    return result
