"""Print the tables of docs/benchmarks.md on a day's traffic.

    python -m tests.benchmarks.days STUDIES.py [TABLE ...] [--beside PYTHON]

Each task is one run of the command with --json. Times include starting it and reading the spec.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.benchmarks.run import measured, row, table
from tests.days import CLASH, EXTRAS, longest_crawl, study, terminus_day, without_counters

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


def main():
    tables = ["verify", "scale", "terminus", "tasks"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("generator", type=Path, help="the script that writes the studies")
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--beside", metavar="PYTHON", help="also run the railcheck that it has")
    arguments = parser.parse_args()
    if not arguments.generator.is_file() or set(arguments.tables) - set(tables):
        parser.error("expected the script, then names of tables")
    with tempfile.TemporaryDirectory() as work:
        for name in arguments.tables or tables:
            getattr(Days(arguments.generator, Path(work), arguments.beside), name)()


if __name__ == "__main__":
    main()
