"""The scheduling core on small shops, against an independent check and brute force."""

import contextlib
import math
import time
from itertools import combinations, permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checker.schedule import compiled, machine
from checker.schedule.model import (
    Charge,
    Downtime,
    Job,
    Lag,
    Milestone,
    Need,
    Operation,
    Routing,
    Shop,
)
from checker.schedule.scheduler import Scheduler
from checker.solvers.clock import SECOND, Clock, OutOfTime

RESOURCES = 3


def job(steps, ready=0.0, due=math.inf, weight=1.0, absence=math.inf, rigid=False):
    """It takes each (resource, seconds) in turn, and pays for the time at which it is done."""
    operations = [
        Operation(seconds, seconds if rigid else math.inf, (i + 1,), -1 if i else 0)
        for i, (_, seconds) in enumerate(steps)
    ]
    needs = [[Need(resource, release=1.0)] for resource, _ in steps]
    routing = Routing([*operations, Operation(0.0, 0.0, (), 1)], [*needs, []])
    done = Milestone(0.0, due, charges=(Charge(late=weight),))
    return Job([routing], [Milestone(ready), done], absence)


def shop_of(*jobs, **more):
    return Shop(jobs, [0.0] * RESOURCES, **more)


def solved(shop, cycles=4):
    scheduler, clock = Scheduler(shop), Clock(60).part(work=20 * SECOND)
    for _ in scheduler.complete(clock, patience=200):
        pass
    if not scheduler.waiting and scheduler.stuck is None:
        with contextlib.suppress(OutOfTime):
            for _ in zip(range(cycles), scheduler.improve(clock)):
                pass
    return scheduler.solution


def uses(shop, solution):
    for number, (routing, operations, starts) in solution.items():
        needs = shop.jobs[number].routings[routing].needs
        for operation, start, end in zip(operations, starts, starts[1:]):
            for need in needs[operation]:
                yield number, need.resource, start + need.claim, end + need.release


def assert_valid(shop, solution):
    laps = range(-8, 9) if shop.period else [0]
    for (a, one, start, end), (b, other, first, last) in product(uses(shop, solution), repeat=2):
        for lap in laps if one == other else ():
            overlap = min(end, last + lap * shop.period) - max(start, first + lap * shop.period)
            assert overlap < 1e-4 or (a == b and not lap)
    for number, (routing, operations, starts) in solution.items():
        own = shop.jobs[number]
        assert starts[0] >= own.milestones[0].earliest - 1e-4
        assert starts[-1] <= own.milestones[-1].latest + 1e-4
        for index, start, end in zip(operations, starts, starts[1:]):
            operation = own.routings[routing].operations[index]
            assert operation.least - 1e-4 <= end - start <= operation.most + 1e-4


def cost(shop, solution):
    weights = [own.milestones[-1].charges[0].late for own in shop.jobs]
    return sum(weights[number] * way.starts[-1] for number, way in solution.items())


def best_cost(plans):
    """Over every order on every resource, by longest paths. Each plan is (steps, ready, weight)."""
    events = [(j, i) for j, (steps, _, _) in enumerate(plans) for i in range(len(steps) + 1)]
    users = [
        [
            (j, i)
            for j, (steps, _, _) in enumerate(plans)
            for i, (r, _) in enumerate(steps)
            if r == own
        ]
        for own in range(RESOURCES)
    ]
    best = math.inf
    for orders in product(*map(permutations, users)):
        arcs = [((j, i), (j, i + 1), plans[j][0][i][1]) for j, i in events if i < len(plans[j][0])]
        arcs += [((j, i + 1), then, 1) for own in orders for (j, i), then in combinations(own, 2)]
        times = {(j, i): plans[j][1] for j, i in events}
        for _ in range(len(events) + 1):
            late = [(b, times[a] + gap) for a, b, gap in arcs if times[a] + gap > times[b]]
            for event, at in late:
                times[event] = max(times[event], at)
        if not late:
            best = min(best, sum(w * times[j, len(s)] for j, (s, _, w) in enumerate(plans)))
    return best


step = st.tuples(st.integers(0, RESOURCES - 1), st.integers(1, 20))
plan = st.tuples(
    st.lists(step, min_size=1, max_size=RESOURCES, unique_by=lambda own: own[0]),
    st.integers(0, 20),
    st.integers(1, 3),
)


@given(st.lists(plan, min_size=2, max_size=3))
def test_it_finds_the_best_orders(plans):
    shop = shop_of(*(job(steps, ready, weight=weight) for steps, ready, weight in plans))
    solution = solved(shop, cycles=3)
    assert_valid(shop, solution)
    assert cost(shop, solution) == pytest.approx(best_cost(plans), abs=1e-3)


@given(st.lists(plan, min_size=1, max_size=3), st.booleans())
def test_all_copies_keep_apart(plans, rigid):
    jobs = (job(steps, ready, rigid=rigid) for steps, ready, _ in plans)
    shop = shop_of(*jobs, period=200.0)
    solution = solved(shop, cycles=1)
    assert len(solution) == len(plans)
    assert_valid(shop, solution)


def test_a_job_waits_for_its_own_next_copy():
    """Back on resource 0 after 95 s, it would meet the copy that has it from 100 s to 111 s."""
    shop = shop_of(job([(0, 10), (1, 85), (0, 10)]), period=100.0)
    shop.jobs[0].milestones[0] = Milestone(0.0, 0.0)
    shop.jobs[0].routings[0].needs[1].clear()
    assert solved(shop, cycles=0)[0].starts == pytest.approx((0, 10, 111, 121))


@pytest.mark.parametrize(("due", "placed"), [(32, 3), (31.9, 2)])
def test_optional_jobs_fill_the_room_that_there_is(due, placed):
    shop = shop_of(*[job([(0, 10)], due=due, absence=1e6)] * 5)
    solution = solved(shop)
    assert_valid(shop, solution)
    assert len(solution) == placed


def test_a_lag_and_a_downtime_hold_a_job_back():
    jobs = job([(0, 10)]), job([(1, 5)])
    shop = shop_of(*jobs, lags=[Lag(0, 1, 1, 0, 7.0)], downtimes=[Downtime(0, 5.0, 50.0)])
    solution = solved(shop)
    assert [solution[number].starts[0] for number in (0, 1)] == pytest.approx([50, 67])


def test_a_job_with_no_path_is_named():
    scheduler = Scheduler(shop_of(job([(0, 5)]), job([(1, 10)], due=9)))
    list(scheduler.complete(Clock(10), patience=10))
    assert scheduler.stuck == 1


def test_the_compiled_kernel_takes_the_same_steps(monkeypatch):
    shop = shop_of(
        *(job([(j % 3, 5 + j), ((j + 1) % 3, 9 - j)], j, weight=1 + j % 4) for j in range(8))
    )
    deadline = time.monotonic() + 200
    while not compiled.kernel():
        assert time.monotonic() < deadline
        time.sleep(0.2)
    solutions = []
    for worth in (math.inf, -1):
        monkeypatch.setattr(machine, "_WORTH_COMPILING", worth)
        solutions.append(solved(shop, cycles=2))
    assert solutions[0] == solutions[1]
    assert len(solutions[0]) == 8
