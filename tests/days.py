"""Day-long specs, and what is measured on their witnesses."""

import math
import re
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from random import Random

from checker import parse, read_result
from checker.witness.periodic import periodic_faults

CLASH = (
    "train X1: Express { enter west_dn at 14:00..14:00:10 exit east_dn }\n"
    "train X2: Freight { enter west_dn at 14:00..14:00:10 exit east_dn }\n"
)
"""Two trains for a corridor study that cannot both enter."""
EXTRAS = (
    "train X: Freight every 20 min count 40 {\n"
    "  optional  enter west_dn at 06:00..06:15  exit east_dn at ..07:15\n}\n"
)
_CURVES = {
    # Tonnes, kN at the start, kW, the resistance, and m/s2 of braking at low speed.
    "Local": (250, 290, 4200, "3500, 60, 6", 0.9),
    "Express": (500, 330, 8000, "7000, 120, 9", 0.7),
    "Freight": (1200, 340, 5600, "16000, 110, 50", 0.45),
}


def study(generator, kind, trains, seed, *flags):
    command = [sys.executable, generator, kind, trains, seed, *flags]
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True
    ).stdout


def periodic_hour(generator, seed, folder):
    """Twenty trains of a corridor day whose planted runs can repeat every hour."""
    planted = folder / "planted.json"
    text = study(generator, "corridor", 200, seed, "--per-hour", 20, "--witness", planted)
    network, *trains = re.split(r"(?m)^(?=train )", text)
    spec, run = parse(text + "period 1 h"), read_result(planted)
    chosen = {}
    for name, written in zip(spec.trains, trains):
        trial = {n: run.trains[n] for n in (*chosen, name)}
        if len(chosen) < 20 and not any(periodic_faults(spec, replace(run, trains=trial))):
            chosen[name] = written
    assert len(chosen) == 20
    return network + "".join(chosen.values()) + "period 1 h\n"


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


def with_curves(text, seed):
    """A corridor study with curves for its stock, and up to 10 ‰ either way on its open line."""
    random = Random(seed)

    def stock(match):
        tonnes, force, power, drag, brake = _CURVES[match[2]]
        points = (f"{v} m/s: {min(force, power / max(v, 1)):.1f} kN" for v in range(46))
        return (
            f"{match[1]} mass {tonnes} t  rotating 1.07  resistance {drag}\n"
            f"  effort {', '.join(points)}\n  brake 0 km/h: {brake}, 80 km/h: {0.8 * brake:.2f} }}"
        )

    def track(match):
        return f"{match[0]} gradient {random.randint(-100, 100) / 10} ‰"

    text = re.sub(r"(?m)^(stock (\w+) {.*?) accel .*", stock, text)
    return re.sub(r"(?m)^track \S+ \S+ \S+ \d{4} m.*", track, text)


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


def terminus_day(platforms=6, turnrounds=200, every=300, stay=1380):
    """Two double-track lines meet in a throat of two halves. Each train stays `stay` seconds."""
    lines = ["default speed 25  default setup 8  default release 4  default throw 6"]
    for name in "ns":
        for way, chain in (("in", "{0}0 {0}1 {0}2 {0}3"), ("out", "{0}3 {0}2 {0}1 {0}0")):
            stops = chain.format(f"{name}_{way}").split()
            lines += [f"track {a} -> {b} 900" for a, b in pairwise(stops)]
            lines += [f"ttd {', '.join(stops)}", f"border {name}_{way}0"]
        lines += [
            f"track {name}_in3 -> {name} 80 speed 12",
            f"track {name} -> {name}_out3 80 speed 12",
        ]
    halves = {"n": range(platforms // 2), "s": range(platforms // 2, platforms)}
    lines += ["track n -- x 40 speed 12", "track x -- s 40 speed 12", "ttd x"]
    for name, own in halves.items():
        tracks = " | ".join(f"p{i}" for i in own)
        moves = f"{name}_in3 -> {tracks} | x, {tracks} | x -> {name}_out3, x -- {tracks}"
        lines.append(f"junction {name}: {moves}")
        for i in own:
            lines += [
                f"track {name} -- p{i} 80 speed 12",
                f"track p{i} -- b{i} 320 speed 12",
                f"ttd p{i}",
            ]
    lines.append(f"station T: {', '.join(f'p{i} -- b{i}' for i in range(platforms))}")
    lines.append("stock Unit { length 200  speed 40  accel 0.8  decel 0.7 }")
    for i, (source, target) in enumerate(("nn", "ss", "ns", "sn")):
        enter, series = 5 * 3600 + i * every, f"Unit every {4 * every} count {turnrounds // 4}"
        leave = enter + 180 + stay
        lines += [
            f"train In{i}: {series} {{ enter {source}_in0 at {enter}..{enter + 60}",
            f"  end T arrive ..{enter + 360} dwell 2 min }}",
            f"train Out{i}: {series} {{ start T from In{i} depart {leave}..{leave + 60} ",
            f"dwell 4 min  exit {target}_out0 at ..{leave + 360} }}",
        ]
    return "\n".join([*lines, ""])
