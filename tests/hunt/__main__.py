"""Hunt for wrong verdicts and crashes: python -m tests.hunt --specs 20000

Each seed gives a world and one property. A find prints its seed, and saves the specs that it asked.
"""

import argparse
import os
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from itertools import count
from pathlib import Path

from tests.hunt.properties import PROPERTIES
from tests.hunt.trial import Trial


def attempt(seed, checks, timeout, keep, features):
    """The verdicts that a seed got, and what went wrong, if anything."""
    check, trial = checks[seed % len(checks)], None
    try:
        trial = Trial(seed, timeout, **features)
        if trial.world.spec.trains:
            check(trial)
    except Exception:
        keep.mkdir(parents=True, exist_ok=True)
        for i, text in enumerate(trial.asked if trial else ()):
            (keep / f"{seed}-{i}.rail").write_text(text, encoding="utf-8")
        return Counter(), f"seed {seed}, {check.__name__}:\n{traceback.format_exc(limit=-2)}"
    return trial.verdicts, None


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.hunt", description=__doc__)
    parser.add_argument("--specs", type=int, default=20_000, help="how many specs to solve")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--timeout", type=float, default=2.0, help="seconds for each spec")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--keep", type=Path, default=Path("build/hunt"), help="where finds go")
    parser.add_argument("--only", default="", help="just the properties with this in their name")
    parser.add_argument("--operations", action="store_true", help="terminals and the like in all")
    parser.add_argument("--curves", action="store_true", help="curves and gradients in all")
    parser.add_argument("--rings", action="store_true", help="rings and odd sections in all")
    parser.add_argument("--etcs", action="store_true", help="signals and supervision in all")
    options = parser.parse_args()
    if not (checks := [check for check in PROPERTIES if options.only in check.__name__]):
        parser.error(f"no property has {options.only} in its name")
    kinds = "operations", "curves", "rings", "etcs"
    features = {name: getattr(options, name) or None for name in kinds}
    settings = options.timeout, options.keep, features
    seeds, start = count(options.seed), time.monotonic()
    verdicts, worlds, finds, running = Counter(), 0, 0, set()

    def summary():
        shares = (f"{n} {v} ({n / verdicts.total():.1%})" for v, n in sorted(verdicts.items()))
        seconds = time.monotonic() - start
        counts = f"{verdicts.total()} specs of {worlds} worlds in {seconds:.0f} s"
        print(f"{counts}: {', '.join(shares)}; {finds} finds", flush=True)

    with ProcessPoolExecutor(options.jobs) as pool:
        while max(verdicts.total(), worlds) < options.specs or running:
            while max(verdicts.total(), worlds) < options.specs and len(running) < options.jobs:
                running.add(pool.submit(attempt, next(seeds), checks, *settings))
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                found, failure = future.result()
                verdicts, worlds, finds = verdicts + found, worlds + 1, finds + bool(failure)
                if failure:
                    print(failure, flush=True)
                if worlds % 250 == 0:
                    summary()
    summary()
    return int(finds > 0)


if __name__ == "__main__":
    sys.exit(main())
