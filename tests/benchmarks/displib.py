"""Solve a DISPLIB problem with the scheduling core, or print the table of docs/benchmarks.md.

python -m tests.benchmarks.displib PROBLEM --timeout S -o SOLUTION
python -m tests.benchmarks.displib FOLDER --timeout S
"""

import argparse
import contextlib
import csv
import json
import lzma
import math
import statistics
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from checker.schedule.model import Charge, Job, Milestone, Need, Operation, Routing, Shop
from checker.schedule.scheduler import Scheduler
from checker.solvers.clock import Clock, OutOfTime

TICK = 2**-14
"""The least release time, so that two trains cannot swap places in one instant."""
CORES = 2
WRITING = 1.5
"""Seconds that are kept for starting Python and for the output."""


def read(path):
    with (lzma.open if str(path).endswith(".xz") else open)(path, "rt", encoding="utf-8") as file:
        return json.load(file)


def shop_of(problem):
    """Each operation is a milestone of its own."""
    resources, charges, jobs = {}, defaultdict(tuple), []
    for part in problem["objective"]:
        charge = Charge(part.get("threshold", 0), part.get("coeff", 0), 0, part.get("increment", 0))
        charges[part["train"], part["operation"]] += (charge,)

    def need(use, last):
        release = math.inf if last else use.get("release_time", 0) + TICK
        return Need(resources.setdefault(use["resource"], len(resources)), release=release)

    for number, train in enumerate(problem["trains"]):
        operations, needs, milestones = [], [], []
        for i, own in enumerate(train):
            onward = tuple(own["successors"])
            operations.append(Operation(own.get("min_duration", 0), math.inf, onward, i))
            needs.append([need(use, not onward) for use in own.get("resources", ())])
            window = own.get("start_lb", 0), own.get("start_ub", math.inf) + 0.5
            milestones.append(Milestone(*window, charges=charges[number, i]))
        jobs.append(Job([Routing(operations, needs)], milestones))
    return Shop(jobs, [0.0] * len(resources))


def written(problem, solution):
    """Rounding down drops the ticks, and keeps every whole gap between two times."""
    times = {(job, own): t for job, way in solution.items() for own, t in zip(*way[1:])}
    events = sorted((time, *key) for key, time in times.items())
    cost = 0
    for part in problem["objective"]:
        time = times.get((part["train"], part["operation"]), -math.inf)
        if time + TICK / 2 >= (threshold := part.get("threshold", 0)):
            late = math.floor(time + TICK / 2) - threshold
            cost += part.get("coeff", 0) * late + part.get("increment", 0)
    return {
        "objective_value": cost,
        "events": [
            {"time": math.floor(time + TICK / 2), "train": job, "operation": own}
            for time, job, own in events
        ],
    }


def solve(problem, clock, **options):
    """The best of one search on each core. None if neither places every train."""

    def search(seed):
        scheduler = Scheduler(shop, seed=seed, **options)
        with contextlib.suppress(OutOfTime):
            for _ in scheduler.complete(clock, patience=10**9):
                pass
            if not scheduler.waiting and scheduler.stuck is None:
                for _ in scheduler.improve(clock):
                    pass
                clock.stop()
        return scheduler.solution

    shop = shop_of(problem)
    with ThreadPoolExecutor(CORES) as pool:
        found = [own for own in pool.map(search, range(CORES)) if len(own) == len(shop.jobs)]
    solutions = (written(problem, own) for own in found)
    return min(solutions, key=lambda own: own["objective_value"], default=None)


def print_table(folder, timeout):
    from tests.benchmarks.run import measured, row, table

    gaps, referee = defaultdict(list), folder.parents[1] / "tools" / "displib.py"
    table("DISPLIB", "instance", "trains", "cost", "best published", "open peer", "s", "MB")
    with tempfile.TemporaryDirectory() as work, open(folder / "best.csv", encoding="utf-8") as file:
        for known in csv.DictReader(file):
            problem, out = folder / f"{known['instance']}.json.xz", Path(work, known["instance"])
            command = "-m", "tests.benchmarks.displib", problem, "--timeout", timeout, "-o", out
            _, seconds, memory = measured(sys.executable, *command)
            cost = int(measured(sys.executable, referee, problem, out)[0].split()[-1])
            best, peer = int(known["best"]), int(known["open_peer"])
            row(known["instance"], known["trains"], cost, best, peer, seconds, round(memory))
            gap = (cost - best) / max(best, 1)
            gaps[known["instance"].split("_")[0]].append((gap, cost <= peer))
    table("By family", "family", "instances", "median gap", "worst gap", "no worse than the peer")
    for family, own in gaps.items():
        shares, peers = zip(*own)
        row(family, len(own), f"{statistics.median(shares):.1%}", f"{max(shares):.1%}", sum(peers))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("--timeout", type=float, default=60.0)
    parser.add_argument("-o", "--output", type=Path)
    arguments = parser.parse_args()
    if arguments.problem.is_dir():
        return print_table(arguments.problem.resolve(), arguments.timeout)
    clock = Clock(max(arguments.timeout - WRITING, arguments.timeout / 2))
    if not (solution := solve(read(arguments.problem), clock)):
        sys.exit("no solution was found")
    if arguments.output:
        arguments.output.write_text(json.dumps(solution), encoding="utf-8")
    print(solution["objective_value"])


if __name__ == "__main__":
    main()
