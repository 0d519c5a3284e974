"""From a schedule to a result whose witness has passed replay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from checker.find.placement import convoys
from checker.railway.plan import Plan
from checker.railway.problem import Schedule
from checker.railway.tolerances import UNNOTICED
from checker.railway.trip import Trip
from checker.witness.replay import replay
from checker.witness.result import AddedVss, Halt, Journey, Result
from dsl.errors import RailcheckError
from dsl.model import Spec
from dsl.words import clock, listed

_DEEDS = ("comes to rest in", "moves off from")


def journey(trip: Trip) -> Journey:
    run = trip.run
    return Journey(
        tuple(vertex for vertex, _ in trip.course.vertices),
        tuple((_tidy(t), _tidy(x), _tidy(v)) for t, x, v in zip(run.ts, run.xs, run.vs)),
        tuple(
            Halt(stand.station, _tidy(stand.arrive), _tidy(stand.depart), stand.stop is None)
            for stand in trip.stands
            if stand.station is not None
        ),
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


def _standing_longer(trip: Trip) -> str | None:
    """A planner takes `arrive` and `depart` for the instants at which the wheels stop and start."""
    train, facts = trip.course.train, []
    for stop, told, real in zip(train.stops, trip.halts, trip.wheels):
        for deed, label, shown, time in zip(_DEEDS, ("arrive", "depart"), told, real):
            if abs(time - shown) > UNNOTICED:
                digits = 2 * (abs(time - shown) < 1)
                really, by_label = (clock(t, digits=digits) for t in (time, shown))
                facts.append(f"{deed} {stop.station} at {really} ({label} {by_label})")
    remedy = "Without a `pace`, a train may stand longer than its stop."
    return f"{train.name} {listed(facts)}. {remedy}" if facts else None


def witness(spec: Spec, task: str, schedule: Schedule) -> Result:
    result = Result(
        task,
        "feasible",
        schedule.signalling.moving_block,
        tuple(added_borders(schedule)),
        {name: journey(schedule.trips[name]) for name in spec.trains if name in schedule.trips},
        left_out=tuple(name for name in spec.trains if name not in schedule.trips),
        notes=tuple(filter(None, map(_standing_longer, schedule.trips.values()))),
    )
    if faults := replay(spec, result):
        raise RailcheckError(f"a witness failed replay: {faults[0].message}")
    return result
