"""Day-long specs, and what is measured on their witnesses."""

import math
import re
import subprocess
import sys
from itertools import pairwise

CLASH = (
    "train X1: Express { enter west_dn at 14:00..14:00:10 exit east_dn }\n"
    "train X2: Freight { enter west_dn at 14:00..14:00:10 exit east_dn }\n"
)
"""Two trains for a corridor study that cannot both enter."""
EXTRAS = (
    "train X: Freight every 20 min count 40 {\n"
    "  optional  enter west_dn at 06:00..06:15  exit east_dn at ..07:15\n}\n"
)


def study(generator, kind, trains, seed, *flags):
    command = [sys.executable, generator, kind, trains, seed, *flags]
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True
    ).stdout


def without_counters(text):
    """A study without the axle counters between its stations, and how many those were."""
    lines, removed = [], 0
    for line in text.splitlines():
        if line.startswith("ttd "):
            names = line.removeprefix("ttd ").split(", ")
            kept = [name for name in names if not re.search(r"_\d+$", name)]
            removed += len(names) - len(kept)
            line = f"ttd {', '.join(kept)}" if kept else ""
        lines.append(line)
    return "\n".join([*lines, ""]), removed


def longest_crawl(run, slow=2.0):
    """The most seconds on end for which a train moves, but at under `slow`."""
    longest = crawl = 0.0
    for (t0, _, v0), (t1, _, v1) in pairwise(run):
        low, high = sorted((v0, v1))
        if high < 1e-6 or low >= slow:
            crawl = 0.0
            continue
        share = 1.0 if high < slow else (slow - low) / (high - low)
        crawl = share * (t1 - t0) + (crawl if v0 < slow else 0.0)
        longest = max(longest, crawl)
    return longest


def single_line(loops, hours, headway, slack=math.inf):
    """Passing loops 6 km apart. Every `headway` minutes a stopping train enters at either end."""
    ends = ["w", *(f"{side}{i}" for i in range(loops) for side in "ab"), "e"]
    lines = [f"track {a} -- {b} 6 km" for a, b in zip(ends[::2], ends[1::2])]
    for i in range(loops):
        for way in "12":
            west, east = f"p{i}_{way}", f"q{i}_{way}"
            lines += [f"track a{i} -- {west} 40", f"track {west} -- {east} 300"]
            lines += [f"track {east} -- b{i} 40", f"ttd {west}, {east}"]
        lines += [
            f"turnout a{i}: {ends[2 * i]} -> p{i}_1 | p{i}_2",
            f"turnout b{i}: {ends[2 * i + 3]} -> q{i}_1 | q{i}_2",
            f"station S{i}: p{i}_1 -- q{i}_1, p{i}_2 -- q{i}_2",
        ]
    due = "" if slack == math.inf else f" at ..{300 * (loops + 1) + slack}"
    for name, (first, last), order in (("Up", "we", 1), ("Down", "ew", -1)):
        stops = " ".join(f"stop S{i} dwell 30" for i in range(loops)[::order])
        lines.append(
            f"train {name}: Unit every {headway} min count {60 * hours // headway} "
            f"{{ enter {first} at 0..120 {stops} exit {last}{due} }}"
        )
    stock = "stock Unit { length 120  speed 30  accel 0.8  decel 0.8 }"
    return "\n".join(["border w, e", stock, *lines, ""])
