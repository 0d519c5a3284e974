"""Print the table of published running times in docs/traction.md.

python -m tests.benchmarks.running_times RUNTIME_FOLDER
"""

import csv
import json
import sys
from pathlib import Path

from tests.benchmarks.run import main, measured, row, table


class RunningTimes:
    def __init__(self, folder, work, beside):
        self.folder, self.stock, self.spec = folder, work / "stock.rail", work / "run.rail"
        self.program = Path(beside or sys.executable).with_name("railcheck")

    def published(self):
        columns = "Published (s)", "railcheck (s)", "Off by", "Bound (s)", "Solved in (s)"
        table("Running times", "Train", "Path", *columns)
        _, *rows = csv.reader((self.folder / "expected/times.csv").read_text().splitlines())
        for train, path, published in rows:
            stock, line = self.folder / f"trains/{train}.yaml", self.folder / f"paths/{path}.yaml"
            measured(self.program, "import", "stock", stock, "-o", self.stock)
            measured(self.program, "import", "path", line, "--stock", self.stock, "-o", self.spec)
            output, seconds, _ = measured(self.program, "optimize", self.spec, "--json")
            best = json.loads(output)["objective"]
            off = f"{100 * (best['value'] / float(published) - 1):+.2f} %"
            row(train, path, float(published), best["value"], off, best["bound"], seconds)


if __name__ == "__main__":
    main(
        __doc__, RunningTimes, "the folder that holds trains/, paths/ and expected/", ["published"]
    )
