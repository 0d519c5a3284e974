"""Print the time from a change in an editor to its diagnostics.

python -m tests.benchmarks.editing STUDIES.py
"""

import re
import time
from statistics import median

from tests.benchmarks.run import main, row, table
from tests.days import study
from tests.editor import Editor

RUNS = 9
DAYS = {"hub": (900, 50), "corridor": (360, 20)}
CHANGES = {
    # What is replaced, and by what. Each run takes another place, from the top to the bottom.
    "a new line": (r"(?m)^(?=track|train)", "# a note\n"),
    "a misspelt station": (r"(?<=stop )(?=\w)", "x"),
    "a half-typed line": (r"(?m)^(?= +exit)", "  stop\n"),
    "a lost brace": (r"(?m)^\}", ""),
    "a misspelt vertex": (r"(?m)(?<=^track )", "x"),
}


class Editing:
    def __init__(self, generator, work, beside):
        self.generator, self.work, self.beside = generator, work, beside

    def case(self, name, text, target):
        editor, path = Editor(python=self.beside), self.work / "a.rail"
        name = f"{name}, {len(text.splitlines())} lines"

        def timed(text):
            start = time.perf_counter()
            editor.type(path, text)
            return time.perf_counter() - start

        def report(change, seconds):
            row(name, change, f"{median(seconds):.3f}", f"{max(seconds):.3f}", target)

        report("opening it, once", [timed(text)])
        for change, (pattern, new) in CHANGES.items():
            places, seconds = list(re.finditer(pattern, text)), []
            for run in range(RUNS):
                place = places[run * (len(places) - 1) // (RUNS - 1)]
                seconds += timed(text[: place.start()] + new + text[place.end() :]), timed(text)
            report(f"{change}, and undoing it", seconds)
        editor.quit()

    def editing(self):
        table("Editing", "Spec", "Change", "Median (s)", "Slowest (s)", "Target (s)")
        days = {
            kind: study(self.generator, kind, trains, 2, "--per-hour", per_hour)
            for kind, (trains, per_hour) in DAYS.items()
        }
        first_lines = len("".join(days["hub"].splitlines(True)[:199]))
        self.case(
            "the hub's first trains", days["hub"][: days["hub"].index("}\n", first_lines) + 2], 0.2
        )
        for kind, text in days.items():
            self.case(f"{kind} {DAYS[kind][0]}", text, 1.0)


if __name__ == "__main__":
    main(__doc__, Editing, "the script that writes the studies", ["editing"])
