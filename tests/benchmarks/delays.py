"""Print the table of delays in docs/benchmarks.md.

python -m tests.benchmarks.delays STUDIES.py
"""

import json
import sys
from statistics import median

from tests.benchmarks.run import main, measured, row, table
from tests.days import study

RUNS = 3


class Delays:
    def __init__(self, generator, work, beside):
        self.generator, self.spec, self.result = generator, work / "day.rail", work / "day.json"
        self.program = beside or sys.executable, "-m", "checker"

    def case(self, *options):
        command = *self.program, "simulate", self.spec, self.result, "--json", *options
        outputs, seconds, memory = zip(*(measured(*command) for _ in range(RUNS)))
        assert len(set(outputs)) == 1
        delay = json.loads(outputs[0])["overall"]["delay"]
        case = f"corridor 360, {' '.join(options)}"
        row(case, delay, median(seconds), max(seconds), round(max(memory)))

    def delays(self):
        table("Delays", "Case", "Mean delay (s)", "Median (s)", "Slowest (s)", "MB")
        self.spec.write_text(study(self.generator, "corridor", 360, 2, "--per-hour", 20))
        self.result.write_text(measured(*self.program, "verify", self.spec, "--json")[0])
        self.case("--late", "F2=20min")
        for mean in ("1min", "10min"):
            self.case("--random", mean, "--runs", "1000", "--seed", "1")


if __name__ == "__main__":
    main(__doc__, Delays, "the script that writes the studies", ["delays"])
