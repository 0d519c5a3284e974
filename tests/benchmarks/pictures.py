"""Print the table of pictures in docs/benchmarks.md.

python -m tests.benchmarks.pictures STUDIES.py
"""

import sys
import time
from pathlib import Path
from statistics import median

from tests.benchmarks.run import main, measured, row, table
from tests.days import study
from tests.pictures import chromium

RUNS = 5
DAYS = {"hub": (900, 50), "corridor": (240, 20)}


class Pictures:
    def __init__(self, generator, work, beside):
        self.generator, self.work = generator, work
        self.program = Path(beside or sys.executable).with_name("railcheck")

    def case(self, kind, command, suffix, *options):
        spec, result, output = (self.work / f"{kind}.{end}" for end in ("rail", "json", suffix))
        if not result.exists():
            trains, per_hour = DAYS[kind]
            spec.write_text(study(self.generator, kind, trains, 2, "--per-hour", per_hour))
            result.write_text(measured(self.program, "verify", spec, "--json")[0])
        arguments = command, spec, result, "-o", output, *options
        _, seconds, memory = zip(*(measured(self.program, *arguments) for _ in range(RUNS)))
        case = " ".join((f"{kind} {DAYS[kind][0]}, {command} to .{suffix}", *options))
        row(
            case,
            median(seconds),
            max(seconds),
            f"{output.stat().st_size / 1e6:.2f}",
            round(max(memory)),
        )
        return output

    def pictures(self):
        table("Pictures", "Case", "Median (s)", "Slowest (s)", "File (MB)", "MB")
        self.case("hub", "draw", "svg")
        self.case("hub", "draw", "png")
        self.case("hub", "draw", "svg", "--during", "07:00..09:00")
        self.case("hub", "timetable", "csv")
        reports = {kind: self.case(kind, "draw", "html") for kind in DAYS}
        for kind, report in reports.items():
            seconds = []
            for _ in range(RUNS):
                with chromium() as browser:
                    start = time.time()
                    browser.get(report.as_uri())
                    browser.execute_async_script(
                        "requestAnimationFrame(() => setTimeout(arguments[0]))"
                    )
                    seconds.append(time.time() - start)
            row(f"{kind} {DAYS[kind][0]}, the report opens", median(seconds), max(seconds), "", "")


if __name__ == "__main__":
    main(__doc__, Pictures, "the script that writes the studies", ["pictures"])
