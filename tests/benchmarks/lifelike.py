"""How often small, ordinary specs end as unknown: python -m tests.benchmarks.lifelike

Each has a few trains on a `line`: a single one to a terminus, or a double one. Deadlines come from
a rough running time, so nothing is planted and any verdict may be right. Each spec gets one task.
"""

import argparse
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random

import checker
from dsl.words import clock

STOCK = {
    "EMU": "length 100 m  speed 120 km/h  accel 0.9  decel 0.8",
    "DMU": "length 42 m  speed 120 km/h  mass 88 t  rotating 1.08"
    "  effort 0 km/h: 94 kN, 40 km/h: 37 kN, 120 km/h: 13 kN  resistance 1703, 28.1, 3.37"
    "  brake 0 km/h: 0.9 m/s2, 80 km/h: 0.7 m/s2",
    "Goods": "length 280 m  speed 80 km/h  accel 0.25  decel 0.4  integrity no",
    "Heavy": "length 280 m  speed 80 km/h  mass 900 t  decel 0.4"
    "  effort 0 km/h: 300 kN, 40 km/h: 250 kN, 80 km/h: 130 kN  resistance 9000, 100, 25",
}
SETTINGS = {
    "setup": ["3 s", "10 s"],
    "release": ["3 s"],
    "buffer": ["20 s", "60 s"],
    "pace": ["30 %", "80 %", "100 %"],
    "allowance": ["3 %", "5 %"],
}
TASKS = [
    ("verify", {}),
    ("verify", {"moving_block": True}),
    ("layout", {}),
    ("optimize", {"objective": "travel"}),
    ("optimize", {"objective": "delay", "max_vss": 2}),
]


class Timetable:
    def __init__(self, random, kilometres, stations):
        self.random, self.kilometres, self.stations = random, kilometres, stations
        self.trains = []

    def calls(self, stations, stock):
        """The stops of one way along the line, and about how long that way takes."""
        random, passenger = self.random, stock.endswith("MU")
        dwells = {s: random.choice([30, 45, 60]) for s in stations if random.random() < 0.6}
        dwells = dwells if passenger else {}
        lines = [f"stop {station} dwell {dwell} s" for station, dwell in dwells.items()]
        if random.random() < 0.7:
            lines.append(f"may stop {', '.join(self.stations)}")
        running = self.kilometres * (45 if passenger else 55) + 60
        seconds = running + sum(dwell + 45 for dwell in dwells.values())
        return lines, seconds * random.uniform(1.05, 1.6)

    def entry(self, border, time):
        return f"enter {border} at {clock(time)}..{clock(time + self.random.choice([60, 180]))}"

    def add(self, name, stock, *lines):
        body = "".join(f"  {line}\n" for line in lines)
        self.trains.append(f"train {name}: {stock} {{\n{body}}}")

    def through(self, number, time):
        stock, down = self.random.choice(list(STOCK)), self.random.random() < 0.7
        ends = ("W_dn", "E_dn") if down else ("E_up", "W_up")
        stops, seconds = self.calls(self.stations[:: 1 if down else -1], stock)
        leave = f"exit {ends[1]} at ..{clock(round(time + seconds + 60))}"
        self.add(f"T{number}", stock, self.entry(ends[0], time), *stops, leave)

    def out_and_back(self, number, time):
        stock = self.random.choice(["EMU", "DMU"])
        (out, there), (back, home) = (self.calls(self.stations[::way], stock) for way in (1, -1))
        enter = self.entry("W", time)
        leave = f"exit W at ..{clock(round(time + there + 240 + home))}"
        if self.random.random() < 0.5:
            back = [line for line in back if not line.startswith("may")]
            self.add(f"T{number}", stock, enter, *out, "stop T dwell 3 min reverse", *back, leave)
        else:
            end = f"end T arrive ..{clock(round(time + there + 60))}"
            self.add(f"T{number}", stock, enter, *out, end)
            self.add(f"R{number}", stock, f"start T from T{number} dwell 3 min", *back, leave)


def drawn(seed):
    """The text of a spec, a task, and its options."""
    random = Random(f"lifelike {seed}")
    single, kilometres = random.random() < 0.5, random.choice([8, 10, 15])
    stations = ["A", "B", "C"][: random.choice([1, 2, 2, 3])]
    lines = ["default speed 100 km/h", "default min_block 50 m"]
    for name, values in SETTINGS.items():
        if random.random() < 0.6:
            lines.append(f"default {name} {random.choice(values)}")
    blocks = random.choice(["", " blocks 3 km"])
    way = f"single {kilometres} km from W to T" if single else f"double {kilometres} km from W to E"
    lines.append(f"line M {way}{blocks} {{")
    for i, station in enumerate(stations, 1):
        platforms = random.choice([1, 2, 2] if single else [2, 4])
        speed = " speed 60 km/h" if platforms > 2 - single and random.random() < 0.6 else ""
        at = kilometres * i / (len(stations) + 1)
        lines.append(f"  station {station} at {at:.1f} km platforms {platforms}{speed}")
    lines += ["  terminus T platforms 2 speed 40 km/h", "}"] if single else ["}"]
    if random.random() < 0.3:
        lines.append(f"period {random.choice([1800, 3600])} s")
    lines += (f"stock {name} {{ {values} }}" for name, values in STOCK.items())
    timetable, start = Timetable(random, kilometres, stations), 8 * 3600
    for number in range(random.choice([1, 2, 2, 3] if single else [2, 3, 4, 5])):
        (timetable.out_and_back if single else timetable.through)(number, start)
        start += random.choice([420, 600, 780] if single else [90, 150, 240])
    return "\n".join([*lines, *timetable.trains, ""]), *random.choice(TASKS)


def attempt(options, seed):
    """The verdict, the share by which a time is above its bound, and the seconds that it took."""
    text, task, given = drawn(seed)
    start = time.monotonic()
    answer = getattr(checker, task)(checker.parse(text), timeout=options.timeout, **given)
    seconds, gap = time.monotonic() - start, None
    if task == "optimize" and answer.verdict == "feasible":
        gap = 1 - answer.objective.bound / answer.objective.value
    if answer.verdict == "unknown" or (gap or 0) > 0.05:
        flags = "".join(
            f" --{k.replace('_', '-')} {v}".removesuffix(" True") for k, v in given.items()
        )
        options.keep.mkdir(parents=True, exist_ok=True)
        (options.keep / f"{seed}.rail").write_text(f"# run: {task}{flags}\n{text}", "utf-8")
        print(f"seed {seed}: {task}{flags}: {gap or 'unknown'}", file=sys.stderr, flush=True)
    return answer.verdict, gap, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--specs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument("--timeout", type=float, default=10.0, help="seconds for each spec")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("build/lifelike"))
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.specs)
    with ProcessPoolExecutor(options.jobs) as pool:
        verdicts, gaps, seconds = zip(*pool.map(partial(attempt, options), seeds))
    counts, gaps = Counter(verdicts), [gap for gap in gaps if gap is not None]
    print("| Specs | Feasible | Infeasible | Unknown | Optima within 5 % | Median (s) |")
    print("| --- " * 6 + "|")
    print(
        f"| {len(seeds)} | {counts['feasible']} | {counts['infeasible']} "
        f"| {counts['unknown']} ({counts['unknown'] / len(seeds):.1%}) "
        f"| {sum(gap <= 0.05 for gap in gaps)} of {len(gaps)} | {statistics.median(seconds):.1f} |"
    )


if __name__ == "__main__":
    main()
