"""Print the tables of docs/benchmarks.md on a day's traffic.

    python -m tests.benchmarks.days STUDIES.py [TABLE ...] [--beside PYTHON]

Each task is one run of the command with --json. Times include starting it and reading the spec.
"""

import json
import sys
from pathlib import Path
from statistics import median

from tests.benchmarks.run import main, measured, row, table
from tests.days import (
    CLASH,
    EXTRAS,
    longest_crawl,
    periodic_hour,
    study,
    terminus_day,
    with_curves,
    without_counters,
)
from tests.lines import line

KINDS = {"single": (100, 5.5), "corridor": (360, 20), "hub": (900, 50)}
"""The trains of each study, and how many enter in an hour."""
WINDOWS = ("--slack 30", "--slack 120", "--slack 600", "--pace")
SEEDS = range(1, 6)


class Days:
    def __init__(self, generator, work, beside):
        self.generator, self.spec, self.beside = generator, work / "day.rail", beside

    def study(self, kind, seed=2, flags="", times=1):
        trains, per_hour = KINDS[kind]
        options = "--per-hour", per_hour, *flags.split()
        return study(self.generator, kind, trains * times, seed, *options)

    def solve(self, text, *command, python=sys.executable):
        """The result, seconds and megabytes."""
        self.spec.write_text(text, encoding="utf-8")
        program = Path(python).with_name("railcheck")
        output, seconds, memory = measured(program, *command or ["verify"], self.spec, "--json")
        return json.loads(output), seconds, round(memory)

    def rival(self, text, *command):
        if not self.beside:
            return ""
        result, seconds, memory = self.solve(text, *command, python=self.beside)
        return f"{_outcome(result)}, {seconds:.1f} s, {memory} MB"

    def verify(self):
        columns = "Feasible", "Median (s)", "Slowest (s)", "MB", "Crawl (s)", "Repeats"
        table("verify", "Study", *columns, "Beside, seed 2")
        for kind, flags in ((kind, flags) for kind in KINDS for flags in WINDOWS):
            texts = [self.study(kind, seed, flags) for seed in SEEDS]
            results, seconds, memory = zip(*map(self.solve, texts))
            runs = (journey["run"] for result in results for journey in result["trains"].values())
            again = (self.solve(text)[0]["trains"] for text in texts)
            row(
                f"{kind} {KINDS[kind][0]} {flags}",
                sum(result["verdict"] == "feasible" for result in results),
                median(seconds),
                max(seconds),
                max(memory),
                max(map(longest_crawl, runs), default=0.0),
                sum(trains == result["trains"] for trains, result in zip(again, results)),
                "" if flags == "--pace" else self.rival(texts[1], "verify", "--timeout", 30),
            )

    def scale(self):
        table("Scale", "Study", "Verdict", "Total (s)", "MB")
        for kind, times in ((kind, times) for kind in KINDS for times in (1, 10)):
            result, *figures = self.solve(self.study(kind, times=times))
            row(f"{kind} {KINDS[kind][0] * times}", result["verdict"], *figures)

    def terminus(self):
        table("A terminus", "Case", "Verdict", "Total (s)", "MB")
        for case, text in (
            ("6 platforms, 200 turnrounds", terminus_day()),
            ("the same, with pace 100 %", terminus_day() + "default pace 100 %"),
            ("6 platforms, 400 turnrounds", terminus_day(6, 400, 180, 660)),
        ):
            result, *figures = self.solve(text)
            row(case, result["verdict"], *figures)

    def curves(self):
        table("With curves", "Study", "Feasible", "Median (s)", "Slowest (s)", "MB")
        for flags in ("--slack 120", "--pace"):
            texts = (with_curves(self.study("corridor", seed, flags), seed) for seed in SEEDS)
            results, seconds, memory = zip(*map(self.solve, texts))
            feasible = sum(result["verdict"] == "feasible" for result in results)
            row(f"corridor 360 {flags}", feasible, median(seconds), max(seconds), max(memory))

    def periodic(self):
        """Planted hours, and the first hour of a day, which may or may not be able to repeat."""
        table(
            "A periodic hour", "Case", "Feasible", "Infeasible", "Median (s)", "Slowest (s)", "MB"
        )
        hours = {
            "planted": (periodic_hour(self.generator, seed, self.spec.parent) for seed in SEEDS),
            "a day's first hour": (
                study(self.generator, "corridor", 20, seed, "--per-hour", 20) + "period 1 h"
                for seed in SEEDS
            ),
        }
        for case, texts in hours.items():
            results, seconds, memory = zip(*map(self.solve, texts))
            verdicts = [result["verdict"] for result in results]
            counts = map(verdicts.count, ("feasible", "infeasible"))
            row(f"corridor 20, {case}", *counts, median(seconds), max(seconds), max(memory))

    def overloads(self):
        table("Overloads", "Case", "Outcome", "Total (s)", "MB")
        crowd = "".join(
            f"train T{i}: S {{ length {100 + i} enter w at 0..{5000 + i} exit e }}\n"
            for i in range(100)
        )
        fast = "enter w at 0..10 min speed 20  exit e speed 20"
        extra = f"train A: S {{ {fast} }} train X: S every 0 s count 11 {{ optional {fast} }}"
        for case, text, *command in (
            ("verify, 100 trains in one section", line(1000) + crowd, "verify"),
            ("the same, as a queue for a second", line(200, 1000) + crowd, "verify"),
            ("capacity --max-vss 1, 3 km", line(3000) + extra, "capacity", "--max-vss", 1),
        ):
            result, *figures = self.solve(text, *command)
            row(case, _outcome(result), *figures)

    def tasks(self):
        table("Other tasks", "Case", "Outcome", "Total (s)", "MB", "Beside")
        day = study(self.generator, "corridor", 240, 2)
        bare, removed = without_counters(day)
        for case, text, *command in (
            ("verify, corridor 360 and two that clash", self.study("corridor") + CLASH, "verify"),
            (f"layout, corridor 240 less {removed} counters", bare, "layout"),
            (f"optimize --max-vss {removed}, the same", bare, "optimize", "--max-vss", removed),
            ("optimize, corridor 240", day, "optimize"),
            ("capacity, corridor 240 and 40 optional", day + EXTRAS, "capacity"),
        ):
            result, *figures = self.solve(text, *command)
            row(case, _outcome(result), *figures, self.rival(text, *command))


def _outcome(result):
    if conflict := result.get("conflict"):
        return f"infeasible: {len(conflict['trains'])} trains{', minimal' * conflict['minimal']}"
    if result["verdict"] == "feasible" and (objective := result.get("objective")):
        return f"{objective['value']:.0f} (bound {objective['bound']:.0f})"
    return result["verdict"]


if __name__ == "__main__":
    TABLES = ["verify", "scale", "terminus", "curves", "periodic", "overloads", "tasks"]
    main(__doc__, Days, "the script that writes the studies", TABLES)
