"""A scene as DOT with pinned positions, and Graphviz's rendering of it."""

from __future__ import annotations

import contextlib
import os
import re
import threading
from collections.abc import Iterator

import graphviz

from checker.render.scene import Label, Scene, Shape

_LOCK = threading.Lock()
"""Graphviz keeps its state in globals."""
_MOST_PIXELS = 12_000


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
    for i, label in enumerate(scene.labels):
        left, _, right, _ = label.box
        graph.node(
            f"label{i}",
            _literal(label),
            pos=f"{(left + right) / 2:.1f},{scene.height - label.y:.1f}",
            width=f"{(right - left) / 72:.3f}",
            fontsize=f"{label.size:g}",
            fontcolor=label.colour,
            **({"fontname": "Helvetica-Bold"} if label.bold else {}),
        )
    return str(graph.source)


def _literal(label: Label) -> str:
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


def rendered(scene: Scene, format: str) -> bytes:
    import pygraphviz  # It loads all of Graphviz, which DOT and HTML do not need.

    with _LOCK, _quiet():
        graph = pygraphviz.AGraph(string=to_dot(scene))
        if format == "png":
            graph.graph_attr["dpi"] = (
                f"{72 * min(1.6, _MOST_PIXELS / max(scene.width, scene.height)):.1f}"
            )
        return bytes(graph.draw(format=format, prog="nop2"))


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The bundled Fontconfig writes warnings straight to standard error."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
