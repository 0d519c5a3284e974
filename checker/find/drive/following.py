"""Drive trains behind each other: each waits at signals until the one ahead has cleared."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

from checker.find.drive.driver import Waits, drive
from checker.railway.blocking.handover import Precedence, spacing, turnrounds
from checker.railway.blocking.plan import Plan, Trips, in_place, leeway
from checker.railway.blocking.signalling import Occupant, Signalling
from checker.railway.blocking.visit import Visit, trails
from checker.railway.tolerances import FIT, SLACK
from checker.railway.trip import Moment, Trip

_TICK = 2.0
"""Seconds between the position reports that the driver acts on under moving block."""


def protect(signalling: Signalling, leader: Occupant, follower: Occupant, waits: Waits) -> None:
    """Set the signals that keep the follower behind the leader."""
    trip, ahead, visit = leader.trip, leader.visit, follower.visit
    if signalling.is_void(leader):
        return
    gap = spacing(trip.course.network, ahead, visit)
    for claimed, cleared in signalling.handovers(leader, visit):
        _keep_from(signalling, follower, claimed, leader.frees(cleared) + gap, waits)
    if signalling.moving_block and trails(ahead, visit):
        values, length = trip.course.network.spec.etcs, trip.course.train.length
        shift = visit.start - ahead.start - length - values.accuracy
        start, end = trip.clears(ahead.start), trip.clears(ahead.end)
        ticks = math.ceil((end - start) / _TICK)
        for tick in range(ticks):
            rear = trip.run.state(start + (end - start) * tick / ticks)[0] + shift
            time = start + (end - start) * (tick + 1) / ticks + values.report
            place = max(round(rear, 7), visit.start)
            _keep_from(signalling, follower, place, min(time, end) + gap, waits)
        if values.accuracy or values.report:
            last = max(visit.end - values.accuracy - _TICK * trip.course.train.speed, visit.start)
            _keep_from(signalling, follower, last, end + gap, waits)


def _keep_from(
    signalling: Signalling, follower: Occupant, position: float, until: float, waits: Waits
) -> None:
    """At the end of authority that guards a place or, if that is behind a stop, in the station."""
    trip, signal = follower.trip, signalling.guard(follower.trip.course, position).place
    if not trip.course.plain:
        position = trip.course.authorities.claimed_with(position)
        stand = trip.waits_before(position, follower.visit.resumed)
        if stand and stand.stop is not None and signal < trip.course.stands[stand.stop][1] - FIT:
            waits.hold(Moment(follower.visit.train, "depart", stand.stop), until)
            return
        signal = max(signal, stand.position) if stand else signal
    waits.signal(signal, until)


def drive_punctually(
    plan: Plan, signalling: Signalling, check: Callable[[float], None], fixed: Trips | None = None
) -> dict[str, Trip]:
    """Trains draw up to the buffer stops, unless they would be less late by stopping short."""

    def lateness(trips: Trips) -> float:
        return max((trip.lateness() for trip in trips.values()), default=0.0)

    trips = drive_in_turn(plan, signalling, check, fixed)
    if lateness(trips) <= SLACK or not any(own.train.ends for own in plan.courses.values()):
        return trips
    return min(trips, drive_in_turn(plan, signalling, check, fixed, stops_short=True), key=lateness)


def drive_in_turn(
    plan: Plan,
    signalling: Signalling,
    check: Callable[[float], None],
    fixed: Trips | None = None,
    draws_up: bool = False,
    entries: Trips | None = None,
    stops_short: bool = False,
) -> dict[str, Trip]:
    """Let every train run as early as those ahead of it allow. The trips may be in breach.

    None enters sooner than it does in `entries`. If it `stops_short`, a train that ends or reverses
    does so as soon as it is in its berth, and a supervised one runs flat out to its stops.
    """
    trips = dict(fixed or {})
    waits = {
        name: Waits(draws_up=draws_up, flat_out=stops_short)
        for name in plan.courses
        if name not in trips
    }
    for name in waits if stops_short else ():
        if (course := plan.courses[name]).train.ends and course.places[course.train.starts :]:
            waits[name].end = course.places[-1][0]
    for name, trip in (entries or {}).items():
        if name in waits and trip.course.train.formed_from is None:
            waits[name].hold(Moment(name, "enter"), trip.run.ts[0])
    trips.update({name: drive(plan.courses[name], waits[name]) for name in waits})
    ahead: dict[str, list[tuple[Visit, Visit]]] = defaultdict(list)
    for leader, follower in plan.successions:
        ahead[follower.train].append((leader, follower))
    after: dict[str, list[tuple[Precedence, Moment]]] = defaultdict(list)
    for precedence in plan.precedences:
        if precedence.then:
            after[precedence.then.train].append((precedence, precedence.then))

    taking_over = {after: before for before, after in turnrounds(plan.courses)}
    for _ in range(20 + 2 * len(waits)):
        settled = True
        for name in sorted(waits, key=lambda name: trips[name].run.ts[0]):
            check(2 * len(plan.courses[name].links))
            held = False
            if name in taking_over and not in_place(trips, taking_over[name], name):
                waits[name].start, held = (
                    trips[taking_over[name]].place_for(plan.courses[name]),
                    True,
                )
            for leader, follower in ahead[name]:
                pair = Occupant(trips[leader.train], leader), Occupant(trips[name], follower)
                if not signalling.separates(*pair):
                    protect(signalling, *pair, waits[name])
                    held = True
            for precedence, then in after[name]:
                if (short := leeway(precedence, trips)) < -SLACK:
                    waits[name].hold(then, trips[name].at(then) - short)
                    held = True
            if held:
                before, trips[name] = trips[name], drive(plan.courses[name], waits[name])
                settled &= before.run.ts == trips[name].run.ts and before.halts == trips[name].halts
                settled &= before.run.xs == trips[name].run.xs
        if settled:
            break
    return trips
