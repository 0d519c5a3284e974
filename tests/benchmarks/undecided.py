"""How many small random specs end as unknown: python -m tests.benchmarks.undecided

Each is a world of the hunt with its windows on whole seconds. In four of five, trains are then
moved closer together, so that the verdict is open. The others have a run, and must not be refuted.
"""

import argparse
import math
import os
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

from checker import parse, replay
from checker.railway.problem import Schedule, problem_of
from checker.search.decide import try_deciding
from checker.search.witnesses import witness
from checker.solvers.clock import Clock
from dsl.model import Window
from tests.hunt.variants import retimed, with_trains
from tests.hunt.worlds import world
from tests.hunt.writing import written

SLACK = (0, 10, 60, 300, math.inf, math.inf)


def drawn(seed, extensions):
    """A spec, whether it is for moving block, and whether it is known to have a run."""
    random = Random(f"drawn {seed}")
    moving_block, conditions, planted = (random.random() < share for share in (1 / 4, 1 / 4, 1 / 5))
    features = {} if extensions else {"operations": False, "curves": False}
    made = world(seed, moving_block, SLACK, conditions=conditions, **features)
    spec, starts = made.spec, {name: own.run[0][0] for name, own in made.run.trains.items()}

    def changed(train):
        lead = int(starts[train.name] - min(starts.values()))
        seconds = 0 if planted else -random.randint(0, random.choice([lead, min(lead, 30)]))
        plain = train if extensions else replace(train, pace=0, allowance=0, may_stop=())
        return retimed(plain, partial(_moved, seconds))

    return with_trains(spec, changed), moving_block, planted


def _moved(seconds, window):
    low, high = max(window.low + seconds, 0), max(window.high + seconds, 0)
    return Window(math.floor(low), math.ceil(high) if high < math.inf else high)


def _verdict(spec, moving_block, timeout):
    """As `verify` gives it, without the time for an explanation."""
    outcome = try_deciding(problem_of(spec, moving_block=moving_block), Clock(timeout))
    if not isinstance(outcome, Schedule):
        return "infeasible" if outcome else "unknown"
    return "wrong" if replay(spec, witness(spec, "verify", outcome)) else "feasible"


def attempt(options, seed):
    """The verdict, or `wrong`, and the seconds that it took."""
    spec, moving_block, planted = drawn(seed, options.extensions)
    text = f"# run: verify{' --moving-block' * moving_block}\n{written(spec)}"
    spec, start = parse(text), time.monotonic()
    verdict = _verdict(spec, moving_block, options.timeout)
    seconds = time.monotonic() - start
    if planted and verdict == "infeasible":
        verdict = "wrong"
    if verdict in ("unknown", "wrong"):
        options.keep.mkdir(parents=True, exist_ok=True)
        (options.keep / f"{seed}.rail").write_text(text, encoding="utf-8")
        print(f"seed {seed}: {verdict} after {seconds:.1f} s", file=sys.stderr, flush=True)
    return verdict, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--specs", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--timeout", type=float, default=10.0, help="seconds for each spec")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--extensions", action="store_true", help="pace, terminals, curves")
    parser.add_argument("--keep", type=Path, default=Path("build/undecided"))
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.specs)
    with ProcessPoolExecutor(options.jobs) as pool:
        verdicts, seconds = zip(*pool.map(partial(attempt, options), seeds))
    counts = Counter(verdicts)
    print("| Specs | Feasible | Infeasible | Unknown | Wrong | Median (s) |\n" + "| --- " * 6 + "|")
    print(
        f"| {len(seeds)} | {counts['feasible']} | {counts['infeasible']} "
        f"| {counts['unknown']} ({counts['unknown'] / len(seeds):.2%}) | {counts['wrong']} "
        f"| {statistics.median(seconds):.2f} |"
    )
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
