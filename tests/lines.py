"""Small specs whose answers have closed forms."""

import sys
from itertools import pairwise
from pathlib import Path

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
