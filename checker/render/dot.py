"""A scene as DOT with pinned positions, and Graphviz's rendering of it."""

from __future__ import annotations

import re
import subprocess
import sys
from functools import partial

import graphviz
from graphviz.quoting import quote

from checker.render.scene import Caption, Scene, Shape
from checker.solvers.child import Child
from checker.solvers.clock import Clock
from checker.solvers.threads import in_time
from dsl.errors import MachineError
from dsl.files import cause_of

MOST_PIXELS = 12_000
_AMPLE_PIXELS = 8e6
"""A picture is not enlarged beyond so many in all: they take long to write."""
_DRAW = """
import sys
sys.path[:] = sys.argv[3:]
import pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
if sys.argv[1] == "png":
    graph.graph_attr["dpi"] = sys.argv[2]
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="nop2"))
"""


def to_dot(scene: Scene) -> str:
    """Shapes go into the background as xdot operations; each label is a node."""
    size = f"{scene.width:.0f},{scene.height:.0f}"
    drawing = " ".join(_operations(shape, scene.height) for shape in scene.shapes)
    graph = graphviz.Graph(
        "railcheck",
        graph_attr={
            "layout": "nop2",
            "bb": f"0,0,{size}",
            "pad": "0",
            "notranslate": "true",
            "bgcolor": "white",
            # Graphviz cannot scan a long string unless its lines are continued.
            "_background": "\\\n".join(re.findall(".{1,1000}", drawing)),
        },
        node_attr={"shape": "plaintext", "margin": "0", "height": "0", "fontname": "Helvetica"},
    )
    for name, corner in (("origin", "0,0"), ("corner", size)):
        graph.node(name, "", pos=corner, width="0")
    # A label with nothing to see crashes Graphviz.
    for i, label in enumerate(label for label in scene.labels if label.text.strip()):
        left, _, right, _ = label.box
        y = scene.height - label.y + 0.7  # Else an underscore lies on the frame.
        # Only the text needs quoting, and a day has thousands of labels.
        graph.body.append(
            f"\tlabel{i} [label={quote(_literal(label))} width={(right - left) / 72:.3f}"
            f' pos="{(left + right) / 2:.1f},{y:.1f}" fontsize={label.size:g}'
            f' fontcolor="{label.colour}"' + ' fontname="Helvetica-Bold"' * label.bold + "]\n"
        )
    return str(graph.source)


def _literal(label: Caption) -> str:
    """Graphviz reads backslashes and entities in a label, and a label in angle brackets as HTML."""
    text = re.sub(r"&(?=#?\w+;)", "&amp;", label.text.replace("\\", "\\\\"))
    return str(
        graphviz.nohtml(text + {"start": "\\l", "middle": "\\n", "end": "\\r"}[label.anchor])
    )


def _operations(shape: Shape, height: float) -> str:
    def text(operation: str, value: str) -> str:
        return f"{operation} {len(value)} -{value}"

    points = " ".join(f"{x:.1f} {height - y:.1f}" for x, y in shape.points)
    return " ".join(
        (
            text("S", shape.style),
            text("S", f"setlinewidth({shape.width:g})"),
            text("c", shape.stroke or "#ffffff00"),
            f"{text('C', shape.fill)} P" if shape.fill else "L",
            f"{len(shape.points)} {points}",
        )
    )


def rendered(scene: Scene, format: str, clock: Clock) -> bytes:
    """Graphviz gets a process of its own: it can crash, never looks up, and writes to stderr."""
    source = in_time(clock, lambda: to_dot(scene)).encode()
    ample = max((_AMPLE_PIXELS / scene.width / scene.height) ** 0.5, 1.0)
    dpi = f"{72 * min(1.6, ample, MOST_PIXELS / max(scene.width, scene.height)):.1f}"
    try:
        child = Child((sys.executable, "-c", _DRAW, format, dpi, *sys.path), subprocess.PIPE)
    except OSError as error:
        raise MachineError(f"Graphviz cannot be started: {cause_of(error)}") from None
    try:
        picture, errors = in_time(clock, partial(child.process.communicate, source))
        if child.process.returncode or not picture:
            last_words = errors.decode(errors="replace").strip().splitlines()[-1:]
            raise MachineError(": ".join([f"Graphviz {child.fate()}", *last_words]))
        return picture
    finally:
        child.kill()
