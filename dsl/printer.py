"""Write names, quantities and added borders as `.rail` text."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable

from dsl.files import PathLike, read_text
from dsl.model import Edge, Spec
from dsl.syntax import KEYWORDS, Node, Source, parse_tree
from dsl.words import number


def name(text: str) -> str:
    """Bare if it is a plain word, otherwise in quotes."""
    plain = re.fullmatch(r"[^\W\d]\w*", text) and text.lower() not in KEYWORDS
    return text if plain else quoted(text)


def quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def include(path: PathLike, into: PathLike) -> str:
    """The line with which one file includes another."""
    return f"include {_relative(path, _folder_of(into))}"


def _folder_of(file: PathLike) -> str:
    return os.path.realpath(os.path.dirname(os.path.abspath(file)))


def _relative(path: PathLike, folder: str) -> str:
    return quoted(os.path.relpath(os.path.realpath(path), folder))


def included_path(name: Node) -> str:
    """Backslashes divide folders too, as they do on Windows."""
    return os.path.join(os.path.dirname(name.source.file), name.name.replace("\\", "/"))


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
    text = _moved(spec, _folder_of(destination))
    if not lines:
        return text
    return "\n".join([text.removesuffix("\n"), "", "# Added VSS borders", *lines, ""])


def with_setting(spec: Spec, key: str, seconds: float) -> str:
    """The spec's own text, with this `period` or `buffer` in place of any that it has."""
    text, value = spec.text, f"{number(seconds, 6)} s"
    tree = parse_tree(Source(spec.file, text))
    settings = [*tree.all("period"), *(own for node in tree.all("default") for own in node.all())]
    for old in (node["value"] for node in settings if node.keyword == key):
        return text[: old.first.start_pos] + value + text[old.last.end_pos :]
    return f"{text.rstrip()}\n\n{'default ' * (key != 'period')}{key} {value}\n"


def without_trains(spec: Spec, destination: PathLike) -> list[str]:
    """Its declarations of network, stock and defaults. A file with no trains stays included."""
    seen: set[str] = set()
    defaults: dict[str, Source] = {}

    def copied(source: Source) -> tuple[list[str], bool]:
        """And whether that is all there is."""
        lines, whole = [], True
        for node in parse_tree(source).all():
            if node.kind in ("train", "property"):
                whole = False
            elif node.kind == "default":
                # Each file may have it, but the one copy only once.
                words = " ".join(node.text.split())
                lines += [node.text] * (defaults.setdefault(words, source) is source)
            elif node.kind != "include":
                lines += [node.text] * (node.kind != "title")
            elif (path := os.path.realpath(included_path(node["name"]))) not in seen:
                seen.add(path)
                inner, intact = copied(Source(path, read_text(path)))
                lines += [include(path, destination)] if intact else inner
                whole &= intact
        return lines, whole

    return copied(Source(spec.file, spec.text))[0]


def _moved(spec: Spec, folder: str) -> str:
    """The text with its includes pointing to the same files from another folder."""
    text = spec.text
    if folder == spec.folder:
        return text
    file = os.path.join(spec.folder, os.path.basename(spec.file))
    for node in reversed(parse_tree(Source(file, text)).all("include")):
        written = node["name"]
        if not os.path.isabs(written.name):
            path = _relative(included_path(written), folder)
            text = text[: written.first.start_pos] + path + text[written.last.end_pos :]
    return text
