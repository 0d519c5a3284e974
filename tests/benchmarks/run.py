"""Print the tables of docs/benchmarks.md.

    python tests/benchmarks/run.py MTCT_FOLDER [TABLE ...] [--beside PYTHON]

Each task runs once, in a process of its own. Times include starting it and reading the spec.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import checker
from checker import Account
from checker.solvers.backends import executable
from dsl.importers.mtct import import_mtct
from dsl.printer import with_borders

HERE = Path(__file__).parent
BASELINE_SECONDS = 20
MTCT_BORDERS = {
    "SimpleStation": 1,
    "SingleTrack": 9,
    "SingleTrackWithStation": 5,
    "Overtake": 14,
    "HighSpeedTrack2Trains": 18,
    "HighSpeedTrack5Trains": "none",
    "SimpleNetwork": 13,
    "Stammstrecke4Trains": 6,
    "Stammstrecke8Trains": 14,
    "Stammstrecke16Trains": 15,
}
MTCT_EXIT_TIMES = {
    "GeneralStammstrecke1TrainsDifferentEntries": 2527.2,
    "RasToy": 2024,
    "GeneralSimpleNetworkB3Trains": 17526.6,
}


def measured(*command):
    """Standard output, seconds, and the peak megabytes of the largest process."""
    start = time.time()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    return output, time.time() - start, usage.ru_maxrss / 1024


def row(*cells):
    texts = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def table(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


class Bench:
    def __init__(self, mtct, work, beside):
        self.mtct, self.work, self.beside, self.python = mtct, work, beside, sys.executable

    def sides(self, name):
        """The name of each row for a case. Meanwhile `python` is that of the row's railcheck."""
        if self.beside:
            self.python = self.beside
            yield f"{name} (beside)"
        self.python = sys.executable
        yield name

    def folder(self, name):
        return next(self.mtct.glob(f"*/{name}"), None)

    def spec(self, name, text=None):
        path = self.work / f"{name}.rail"
        path.write_text(text or import_mtct(self.folder(name), Account()), encoding="utf-8")
        return path

    def solve(self, task, path, **options):
        """The result, with the seconds to its verdict or first witness, in all, and megabytes."""
        start = time.time()
        output, seconds, memory = measured(
            self.python, HERE / "task.py", task, path, json.dumps(options)
        )
        result = json.loads(output)
        referee, folder = self.mtct.parent / "tools/referee.py", self.folder(path.stem)
        if result["trains"] and folder and referee.exists():
            (self.work / "r.json").write_text(output)
            subprocess.run(
                [sys.executable, referee, folder, self.work / "r.json"],
                check=True,
                capture_output=True,
            )
        return result, result["first"] - start, seconds, round(memory)

    def baseline(self, path):
        """The whole formula in Z3 at once. Its sat is only a plan, with no witness."""
        if self.python != sys.executable:
            return ""
        script = self.work / "all.smt2"
        compiling = measured(sys.executable, "-m", "checker", "compile", path, "-o", script)[1]
        output, seconds, _ = measured(
            executable("z3-solver", "z3"), f"-T:{BASELINE_SECONDS}", script
        )
        return f"{output.strip()}, {compiling + seconds:.1f}"

    def windows(self):
        return sorted(path.name for path in (self.mtct / "windows").iterdir() if path.is_dir())

    def verify(self):
        table("verify", "Instance", "Verdict", "First (s)", "Total (s)", "MB", "Z3 alone (s)")
        for name in [*MTCT_BORDERS, *self.windows()]:
            self.verdict(name, self.spec(name))
        for witness in sorted((self.mtct.parent / "witnesses").glob("*.json")):
            added = checker.read_result(witness).added_vss
            borders = [((border.start, border.end), border.at) for border in added]
            text = with_borders(
                checker.load(self.spec(witness.stem)), borders, self.work / "a.rail"
            )
            self.verdict(f"{witness.stem} + {len(added)} VSS", self.spec("split", text))

    def verdict(self, name, path):
        for label in self.sides(name):
            result, *figures = self.solve("verify", path)
            row(label, result["verdict"], *figures, self.baseline(path))

    def moving(self):
        table("verify --moving-block", "Instance", "Verdict", "First (s)", "Total (s)", "MB")
        for name in self.windows():
            for label in self.sides(name):
                result, *figures = self.solve("verify", self.spec(name), moving_block=True)
                row(label, result["verdict"], *figures)

    def layout(self):
        table("layout", "Instance", "MTCT", "railcheck", "Bound", "First (s)", "Total (s)", "MB")
        for name, theirs in MTCT_BORDERS.items():
            for label in self.sides(name):
                result, *figures = self.solve("layout", self.spec(name))
                row(label, theirs, *map(result["objective"].get, ("value", "bound")), *figures)

    def optimize(self):
        title = "optimize --objective delay --moving-block"
        table(title, "Instance", "MTCT", "railcheck", "Bound", "First (s)", "Total (s)", "MB")
        for name in self.windows():
            trains = checker.load(path := self.spec(name)).trains.values()
            for label in self.sides(name) if len(trains) <= 12 else ():
                result, *figures = self.solve(
                    "optimize", path, objective="delay", moving_block=True
                )
                offset = sum(train.weight * train.exit.time.low for train in trains)
                sums = (offset + result["objective"][key] for key in ("value", "bound"))
                row(label, MTCT_EXIT_TIMES.get(name, ""), *sums, *figures)

    def scale(self):
        table("Scale", "Case", "Outcome", "Total (s)", "MB")
        line = (HERE.parents[1] / "specs/passing-loop.rail").read_text().split("assert")[0]
        for trains in (16, 160):
            text = line.replace("Local {\n", f"Local every 10 min count {trains // 2} {{\n")
            for label in self.sides(f"verify, {trains} periodic trains"):
                result, _, *figures = self.solve("verify", self.spec("periodic", text))
                row(label, result["verdict"], *figures)

        text = import_mtct(self.folder("RasPractical"), Account())
        head, body = re.split(r"\n(?=border )", text, maxsplit=1)
        names = re.compile(r"\b(v_\d+|tr_\d+|[A-Z]\d*)\b")
        for copies in (1, 10):
            whole = "\n".join([head, *(names.sub(rf"\1_{i}", body) for i in range(copies))])
            main = "import sys, checker; print(len(checker.lint(sys.argv[1])), 'warnings')"
            for label in self.sides(f"lint, RasPractical × {copies}"):
                path = self.spec("big", whole)
                output, seconds, memory = measured(self.python, "-P", "-c", main, path)
                row(label, output.strip(), seconds, round(memory))

        # Four of its trains have stops that no route reaches, and others cannot enter in time.
        text = re.sub(r"train tr_(3|14|23|24) \{.*?\n\}\n", "", text, flags=re.S)
        path = self.spec("mended", re.sub(r"(enter \S+ at [\d:]+)\.\.[\d:]+", r"\1..00:40", text))
        for task, options in (("verify", {}), ("optimize", {"timeout": 10, "max_vss": 3})):
            for label in self.sides(f"{task}{' for 10 s' * bool(options)}, RasPractical mended"):
                result, _, *figures = self.solve(task, path, **options)
                row(label, result["verdict"], *figures)


def main(doc, bench, source, tables):
    """Print the tables that the command line names. `source` says what the first argument is."""
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("source", type=Path, help=source)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--beside", metavar="PYTHON", help="also run the railcheck that it has")
    arguments = parser.parse_args()
    if not arguments.source.exists() or set(arguments.tables) - set(tables):
        parser.error(f"expected {source}, then names of tables")
    with tempfile.TemporaryDirectory() as work:
        for name in arguments.tables or tables:
            getattr(bench(arguments.source, Path(work), arguments.beside), name)()


if __name__ == "__main__":
    TABLES = ["verify", "moving", "layout", "optimize", "scale"]
    main(__doc__, Bench, "the folder that holds exact/ and windows/", TABLES)
