"""Small specs whose answers have closed forms."""

import sys
from itertools import pairwise
from pathlib import Path

from checker import parse, verify

ROOT = Path(__file__).parents[1]
SPECS = ROOT / "specs"
STATION = (SPECS / "station.rail").read_text(encoding="utf-8")
SPLIT_STATION = STATION + "vss n1 -- n2 at 160 m\n"


def line(*lengths, headway=0):
    """TTD sections from w to e, and the stock S: 100 m, 20 m/s, 1 m/s2 either way."""
    vertices = ["w", *(f"x{i}" for i in range(1, len(lengths))), "e"]
    tracks = (f"track {a} -- {b} {length}\n" for (a, b), length in zip(pairwise(vertices), lengths))
    return (
        f"border w, e headway {headway}\nttd {', '.join(vertices)}\n{''.join(tracks)}"
        "stock S { length 100  speed 20  accel 1  decel 1 }\n"
    )


def platform(length):
    """Between 1 km of line on either side."""
    return line(1000, length, 1000) + "station P: x1 -- x2\n"


ENDLESS = line(500, 700, 900, headway=30) + "".join(
    f"train T{i}: S {{ speed {12 + i} weight {1 + i % 5}"
    f" enter {'we'[i % 2]} exit {'ew'[i % 2]} }}\n"
    for i in range(16)
)
"""Its best schedule is not proved in any time that a test has."""
COMMAND = [sys.executable, "-m", "checker"]


def threshold(text, value, feasible_side, **options):
    """With `feasible_side` more, and less, than a value for the `?` in it. Returns both answers."""
    specs = [parse(text.replace("?", f"{value + side * feasible_side:.3f}")) for side in (1, -1)]
    answers = [verify(spec, timeout=30, brief=True, **options) for spec in specs]
    assert [answer.verdict for answer in answers] == ["feasible", "infeasible"]
    return answers[0], answers[1]


def terminus(length=300, platforms=1):
    """1 km from w to each platform, which ends at a buffer stop. The last 20 m are the throat."""
    names = range(1, platforms + 1)
    tracks = "".join(f"track j -- p{i} 10\ntrack p{i} -- b{i} {length}\nttd p{i}\n" for i in names)
    junction = f"junction j: t -- {' | '.join(f'p{i}' for i in names)}\n"
    return (
        f"border w\nttd t\ntrack w -- t 980\ntrack t -- j 10\n{tracks}{junction}"
        f"station T: {', '.join(f'p{i} -- b{i}' for i in names)}\n"
        "stock S { length 100  speed 20  accel 1  decel 1 }\n"
    )
