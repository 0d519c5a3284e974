"""Where lines meet each other and the long form, and where their names clash."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dsl.printer import name
from dsl.shorthand.lines import MOST_BLOCKS, LaidLine, LineEnd
from dsl.syntax import Node, Source, parse_tree
from dsl.values import Findings


class LinePiece(NamedTuple):
    """The declarations that a clause, or the head of a line, stands for."""

    line: Node
    origin: Node
    texts: list[str]

    def parsed(self) -> list[Node]:
        """Their errors point at the shorthand."""
        source = Source(self.origin.source.file, "\n".join(self.texts), self.origin.span)
        return parse_tree(source).all()


def written_out(declared: Mapping[str, Sequence[Node]], findings: Findings) -> list[LinePiece]:
    """An end of a line is a border, unless other track goes on there."""
    findings.named(declared.get("line", ()), "line")
    lines, blocks = list[LaidLine](), 0
    for node in declared.get("line", ()):
        lines.append(LaidLine(node, findings, MOST_BLOCKS - blocks))
        blocks += lines[-1].blocks
    if not lines:
        return []

    def names(kind: str) -> list[Node]:
        return [own for node in declared.get(kind, ()) for own in node.all("name")]

    junctions = {node["name"].name for node in declared.get("junction", ())}
    _check_ends(lines, findings)
    _check_names(lines, [own for own in names("track") if own.name not in junctions], findings)
    uses = Counter(vertex for line in lines for end in line.ends for vertex in end.vertices)
    uses.update(own.name for own in names("track"))
    loose = {vertex for vertex, count in uses.items() if count == 1}
    loose -= {own.name for own in names("border")}
    return [piece for line in lines for piece in _pieces(line, loose)]


def _pieces(line: LaidLine, loose: set[str]) -> list[LinePiece]:
    ends = [vertex for end in line.ends for vertex in end.vertices]
    borders = ", ".join(name(vertex) for vertex in ends if vertex in loose)
    counters = ", ".join(name(vertex) for vertex in ends if vertex not in loose)
    texts = [f"border {borders}{line.headway}"] if borders else []
    texts += [f"ttd {counters}"] if counters else []
    shapes = (LinePiece(line.node, own.node, own.shape.texts) for own in line.placed)
    return [LinePiece(line.node, line.node, texts), *shapes]


def _check_ends(lines: Sequence[LaidLine], findings: Findings) -> None:
    """Ends that share a name must join: otherwise each would be a border, unnoticed."""
    parts = {
        own.node["name"].name: (line, own.node.keyword)
        for line in lines
        for own in line.placed
        if own.node.keyword not in ("line", "branch")
    }
    first: dict[str, LineEnd] = {}
    for line, end in ((own, end) for own in lines for end in own.ends):
        called, other = end.name.name, first.setdefault(end.name.name, end)
        if called in parts and parts[called][0] is not line:
            message = f"no line goes on from {parts[called][1]} {called}"
            hint = "write a `branch` beside it, and name that here"
        elif other.vertices != end.vertices:
            message = f"a single and a double track meet at {called}"
            hint = "a `branch` may be `single` or `double`, to suit the line that goes on from it"
        elif other is not end and end.one_way and other.one_way and end.last == other.last:
            message = f"one-way tracks meet head on at {called}"
            hint = "swap `from` and `to` in one line; only a `trailing` branch is named in `to`"
        else:
            continue
        findings.error("line", message, end.name, hint)


def _check_names(lines: Sequence[LaidLine], tracks: Sequence[Node], findings: Findings) -> None:
    """`tracks` are the ends of long-form tracks, but for those that have their junction."""
    named: dict[str, Node] = {}
    claims: list[tuple[Node, Node | None, list[str]]] = [
        (own.node["name"], own.node, own.shape.vertices) for line in lines for own in line.placed
    ]
    claims += [(end.name, None, end.vertices) for line in lines for end in line.ends]
    claims += [(own, None, [own.name]) for own in tracks]
    for place, owner, vertices in claims:
        if clash := next((v for v in vertices if named.get(v, owner) is not owner), None):
            other = named[clash]
            message = f"the {other.keyword} at {other.span} has a vertex {clash} too"
            hint = "rename one of them" + ", or declare a junction there" * (place in tracks)
            findings.error("duplicate", message, place, hint)
        elif owner:
            named.update(dict.fromkeys(vertices, owner))
