"""Write names, quantities and added borders as `.rail` text."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable

from dsl.files import PathLike
from dsl.model import Edge, Spec
from dsl.reader import included_path
from dsl.syntax import KEYWORDS, Source, parse_tree
from dsl.words import number


def name(text: str) -> str:
    """Bare if it is a plain word, otherwise in quotes."""
    plain = re.fullmatch(r"[^\W\d]\w*", text) and text.lower() not in KEYWORDS
    return text if plain else quoted(text)


def quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def metres(length: float) -> str:
    return f"{number(length, 6)} m"


def with_borders(spec: Spec, borders: Iterable[tuple[Edge, float]], destination: PathLike) -> str:
    """The spec's own text, and `vss` lines for borders at distances along edges."""
    vertices: list[str] = []
    positions: dict[Edge, list[float]] = defaultdict(list)
    for edge, at in borders:
        if 0 < at < spec.track_between[edge].length:
            positions[edge].append(at)
        else:
            vertices.append(edge[at > 0])
    lines = [f"vss {', '.join(map(name, vertices))}"] if vertices else []
    for (start, end), places in positions.items():
        lines.append(
            f"vss {name(start)} -- {name(end)} at {', '.join(map(metres, sorted(places)))}"
        )
    text = _moved(spec, os.path.dirname(os.path.abspath(destination)))
    if not lines:
        return text
    return "\n".join([text.removesuffix("\n"), "", "# Added VSS borders", *lines, ""])


def _moved(spec: Spec, folder: str) -> str:
    """The text with its includes pointing to the same files from another folder."""
    text = spec.text
    if os.path.realpath(folder) == os.path.realpath(os.path.dirname(spec.file)):
        return text
    for node in reversed(parse_tree(Source(spec.file, text)).all("include")):
        written = node["name"]
        if not os.path.isabs(written.name):
            target = os.path.realpath(included_path(written))
            path = quoted(os.path.relpath(target, os.path.realpath(folder)))
            text = text[: written.first.start_pos] + path + text[written.last.end_pos :]
    return text
