"""Move added borders to whole metres, and bend the runs to suit, where that costs nothing."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from random import Random

from checker.find.borders.placement import centred, convoys, is_round, legal
from checker.find.retime.aim import Aim
from checker.find.retime.retiming import retime
from checker.railway.objective import Objective
from checker.railway.problem import Problem, Schedule
from checker.solvers.clock import SECOND, Clock, OutOfTime

_NOTHING = 0.02
"""Seconds of cost that do not show in a printed value."""
_WORK = 3 * SECOND


def on_whole_metres(
    problem: Problem, schedule: Schedule, clock: Clock, objective: Objective | None = None
) -> Schedule:
    """Section by section, since the borders of one may have to stay where they are."""
    if not schedule.signalling.cuts:
        return schedule
    plan, sections = problem.plan_kept_by(schedule), problem.as_in(schedule).network.sections
    most = objective.cost(schedule.trips.values()) + _NOTHING if objective else 0.0
    clock, aim = clock.part(work=_WORK), Aim(objective, pinned=True)
    with contextlib.suppress(OutOfTime):
        for number, at in schedule.signalling.cuts.items():
            section, convoy = sections[number], convoys(plan, schedule.trips).get(number, [])
            if is_round(section, centred(section, convoy, at)):
                continue
            options = (tuple(section.rounded(x + by, 0) for x in at) for by in (0.0, 0.5, -0.5))
            for option in (own for own in dict.fromkeys(options) if legal(section, own)):
                cuts = {**schedule.signalling.cuts, number: option}
                moved = replace(schedule, signalling=replace(schedule.signalling, cuts=cuts))
                found = retime(plan, moved, clock, Random(0), aim, rounds=1)
                if found.kept and not (
                    objective and objective.cost(found.schedule.trips.values()) > most
                ):
                    schedule = found.schedule
                    break
    return schedule
