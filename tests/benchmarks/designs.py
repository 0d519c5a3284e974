"""Print the tables of docs/benchmarks.md on designing a line.

    python -m tests.benchmarks.designs SHARED [TABLE ...] [--beside PYTHON]

SHARED has the generator `tools/designs.py`, and the specs of real places in `places/`.
"""

import sys

from tests.benchmarks.run import Bench, main, measured, row, table

TRUNK, DAY = "--trains 14 --slack 10", "--day --trains 60"
STUDIES = [
    *(f"{kind} {seed}" for kind in ("main", "single") for seed in (1, 2, 3)),
    *(f"trunk {seed} {TRUNK}" for seed in (1, 2, 3)),
    f"main 1 {DAY}",
    f"single 1 {DAY}",
    f"trunk 1 {DAY} --slack 10",
    "main 1 --day --trains 240",
]
PLACES = [
    ("layout", "munich", {"timeout": 20}),
    ("verify", "munich", {"timeout": 20, "moving_block": True}),
    ("layout", "cologne-trunk", {"timeout": 20}),
    ("capacity", "erfurt-halle-freight", {"timeout": 30}),
    ("capacity", "high-speed-freight", {"timeout": 30}),
    ("verify", "cologne-day", {}),
    ("verify", "cologne-peak", {}),
]
FIGURES = "Outcome", "First (s)", "Total (s)", "MB"


class Designs(Bench):
    def rows(self, name, task, path, **options):
        for label in self.sides(name):
            result, *figures = self.solve(task, path, **options)
            found = result["verdict"] == "feasible" and result.get("objective")
            outcome = f"{found['value']} (bound {found['bound']})" if found else result["verdict"]
            row(label, outcome, *figures)

    def studies(self):
        table("Design studies", "Study", *FIGURES)
        for study in STUDIES:
            text = measured(sys.executable, self.mtct / "tools" / "designs.py", *study.split())[0]
            self.rows(study, "layout", self.spec("study", text), timeout=15)

    def places(self):
        table("Places", "Case", *FIGURES)
        for task, place, options in PLACES:
            flag = " --moving-block" if options.get("moving_block") else ""
            self.rows(
                f"{task}{flag}, {place}", task, self.mtct / "places" / f"{place}.rail", **options
            )


if __name__ == "__main__":
    main(__doc__, Designs, "the folder that holds tools/ and places/", ["studies", "places"])
