"""Tidy a spec's spacing, indentation and spelling. Its lines, comments and meaning stay."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import groupby, pairwise

from lark import Token

from dsl.files import plain_lines
from dsl.properties import RELATIONS
from dsl.syntax import KEYWORDS, Node, Source, parse_tree
from dsl.values import split_quantity

_MARKS = {"TWO_WAY": "--", "ONE_WAY": "->", "RANGE": ".."}
_LONG = [
    "route",
    "via",
    "stop",
    "may_stop",
    "start_at",
    "end_at",
    "effort",
    "brake",
    "brake_steps",
    "line_part",
]
"""Clauses whose further lines are indented further."""


def format_text(text: str, file: str = "<spec>") -> str:
    """Raises `InputError` for text that does not parse."""
    source = Source(file, plain_lines(text))
    tokens: dict[int, list[Token]] = defaultdict(list)
    indents: dict[int, int] = {}
    clause_starts: set[int | None] = set()
    root = parse_tree(source)
    for token in root.tokens():
        tokens[token.line or 0].append(token)
    for node in root.all():
        _indent(node, indents, clause_starts)

    lines: list[tuple[str, str]] = []
    for number, line in enumerate(source.lines, 1):
        on_line = tokens[number]
        rest = line[(on_line[-1].end_column or 1) - 1 :] if on_line else line
        comment = rest[rest.index("#") :].rstrip() if "#" in rest else ""
        code = _joined(on_line, clause_starts)
        margin = "  " * indents.get(number, 0)
        lines.append((margin + code, comment) if code else (comment and margin + comment, ""))

    tidy: list[str] = []
    for _, group in groupby(lines, key=lambda line: bool(line[1])):
        block = list(group)
        width = max(len(code) for code, _ in block)
        tidy += [f"{code:{width}}  {comment}" if comment else code for code, comment in block]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(tidy)).strip("\n") + "\n"


def _indent(node: Node, indents: dict[int, int], clause_starts: set[int | None]) -> None:
    first, last = node.first.line or 0, node.last.line or 0
    indents.setdefault(first, 0)
    indents.update(dict.fromkeys(range(first + 1, last + 1), 1))
    if node.kind not in ("train", "stock", "line"):
        return
    marks = [child for child in node.tree.children if isinstance(child, Token)]
    for brace in (mark for mark in marks if mark in "{}"):
        if not node.source.lines[(brace.line or 1) - 1][: (brace.column or 1) - 1].strip():
            indents[brace.line or 0] = 0
    for clause in node.all():
        in_head = node.kind == "line" and clause.kind != "line_part"
        if clause.kind not in ("name", "uses", "series") and not in_head:
            clause_starts.add(clause.first.start_pos)
        if clause.kind in _LONG:
            continued = range((clause.first.line or 0) + 1, (clause.last.line or 0) + 1)
            indents.update(dict.fromkeys(continued, 2))


def _joined(tokens: list[Token], clause_starts: set[int | None]) -> str:
    parts = [_spelt(token) for token in tokens[:1]]
    signs = [sign for word, sign in pairwise(tokens) if word.type == "GRADIENT"]
    for before, token in pairwise(tokens):
        values = {before.type, token.type} & {"CLOCK", "QUANTITY"}
        if (
            token in (",", ":", ";", ".", ")")
            or before in (".", "(")
            or (before.type == "SIGN" and any(before is sign for sign in signs))
            or (token == "(" and before.type in ("ARRIVE", "DEPART", "PASS", "VIA"))
            or (values and "RANGE" in (before.type, token.type))
        ):
            gap = ""
        else:
            gap = "  " if token.start_pos in clause_starts and before not in "{;" else " "
        parts += [gap, _spelt(token)]
    return "".join(parts)


def _spelt(token: Token) -> str:
    if token.type.lower() in KEYWORDS:
        return token.lower()
    match token.type:
        case "QUANTITY":
            return " ".join(split_quantity(token)).strip()
        case "CLOCK":
            return re.sub(r"^(\d):", r"0\1:", token)
        case "QUOTED":
            return f'"{token[1:-1]}"'
        case "SIGN":
            return "+" if token == "+" else "-"
        case "RELATION":
            return RELATIONS.get(token, token)
    return _MARKS.get(token.type, token)
