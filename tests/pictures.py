"""What the tests of pictures measure, and networks whose right picture is known."""

import math
import os
import random
import shutil
from itertools import pairwise
from xml.etree import ElementTree

from selenium import webdriver

from checker.render.figures import Figures
from checker.render.view import View


def figures(spec, result=None, **view):
    return Figures.of(spec, result, View.of(spec, **view))


def graphs(spec, result, **view):
    diagram = figures(spec, result, **view).diagram
    return list(diagram.graphs(*diagram.shown, detailed=True))


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "--headless=new --disable-dev-shm-usage --disable-background-networking"
    for flag in (*flags.split(), "--window-size=1500,2200"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # It does not start as root without.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def overlaps(scene):
    """The pairs of labels that lie on each other."""
    boxes = sorted((label.box, label.text) for label in scene.labels)
    return [
        (text, other)
        for i, ((_, top, right, bottom), text) in enumerate(boxes)
        for (left, other_top, _, other_bottom), other in boxes[i + 1 : i + 200]
        if left < right and other_top < bottom and top < other_bottom
    ]


def crossings(spec):
    """The pairs of tracks that meet in the plan, though they have no vertex in common."""

    def side(a, b, c):
        turn = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        return (turn > 1e-6) - (turn < -1e-6)

    plan = figures(spec).track_plan()
    edges = (track.edges[0] for track in spec.tracks)
    pieces = sorted((*sorted(pair), edge) for edge in edges for pair in pairwise(plan.line(edge)))
    pieces, found = [piece for piece in pieces if math.dist(*piece[:2]) > 1e-3], set()
    for i, (a, b, edge) in enumerate(pieces):
        for c, d, other in pieces[i + 1 :]:
            if c[0] > b[0]:
                break
            touch = side(a, b, c) * side(a, b, d) <= 0 and side(c, d, a) * side(c, d, b) <= 0
            if touch and not set(edge) & set(other):
                found.add((edge, other))
    return found


def planar_network(seed):
    """Parallel lines with crossovers, stations, loops and sidings, declared in any order."""
    rng, lines, count = random.Random(seed), [], iter(range(10**6))
    west, east = {}, {}

    def vertex():
        return f"v{next(count)}"

    def lay(start, length, end=None):
        end = end or vertex()
        lines.append(f"track {' -- '.join(rng.sample((start, end), 2))} {length}")
        east.setdefault(start, []).append(end)
        west.setdefault(end, []).append(start)
        return end

    def platforms(start, number):
        """A fan of them, which closes again."""
        first, last = lay(start, 80), vertex()
        lay(entry := lay(first, 40), 400, beyond := vertex())
        lay(beyond, 40, last)
        if number == 1:
            return last, [f"{entry} -- {beyond}"]
        end, others = platforms(first, number - 1)
        lay(end, 60, last)
        return lay(last, 30), [f"{entry} -- {beyond}", *others]

    tips = [lay(vertex(), 1500) for _ in range(rng.randint(1, 4))]
    for step in range(rng.randint(2, 12)):
        row, kind = rng.randrange(len(tips)), rng.choice("cccsslo")
        if kind == "c" and row + 1 < len(tips):
            one, other = rng.sample((row, row + 1), 2)
            tips[one], tips[other] = lay(tips[one], 80), lay(tips[other], 160)
            lay(lay(tips[one], 40), 40, tips[other])
        elif kind == "s":
            fans = [platforms(tip, rng.randint(1, 3)) for tip in tips]
            tips = [tip for tip, _ in fans]
            lines.append(f"station S{step}: {', '.join(p for _, own in fans for p in own)}")
        elif kind == "l":
            tips = [lay(tip, rng.randint(500, 5000)) for tip in tips]
        elif kind == "o" and row in (0, len(tips) - 1):
            tips[row] = lay(tips[row], 80)
            lay(lay(tips[row], 40), 200)
    for tip in tips:
        lay(tip, 1500)
    for name in sorted(east.keys() & west.keys()):
        if len(east[name]) + len(west[name]) > 2:
            lines.append(f"junction {name}: {' | '.join(west[name])} -- {' | '.join(east[name])}")
    rng.shuffle(lines)
    return "\n".join(lines)
