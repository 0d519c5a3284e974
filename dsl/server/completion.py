"""What may be typed at the cursor. The parser says which words; the last keyword, which names."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator

from lark import Token
from lsprotocol.types import CompletionItem, TextEdit
from lsprotocol.types import CompletionItemKind as Icon

from dsl import printer
from dsl.server.analysis import Analysis
from dsl.server.parsing import Reader, end_of, starts_declaration
from dsl.server.text import Text
from dsl.syntax import KEYWORDS
from dsl.values import Kind, units_of

_ICONS = {
    "vertex": Icon.Variable,
    "border": Icon.Variable,
    "station": Icon.Struct,
    "stock": Icon.Class,
    "train": Icon.Event,
    "series": Icon.Event,
    "keyword": Icon.Keyword,
    "unit": Icon.Unit,
    "file": Icon.File,
}
_MEASURES: dict[Kind, str] = {
    "length": "track length min_block vss overlap accuracy no_vss",
    "speed": "speed limit release_speed",
    "duration": "headway throw period setup release buffer dwell every report reaction"
    " emergency_time service_time",
    "time": "at arrive depart closed",
    "acceleration": "accel decel brake supervision emergency service",
    "percentage": "pace allowance lambda",
    "gradient": "gradient",
    "mass": "mass",
    "force": "effort resistance",
    "number": "count except weight rotating platforms dry wet kv kr kt",
}
_STEPPED = ("effort", "brake", "emergency", "service", "dry", "wet")
_CLOSED = re.compile(r'(?:[^"#]|"(?:\\.|[^"\\])*")*')
"""A line up to a comment, or to a quotation mark that is still open."""
_WORD = re.compile(r"\w*")
_UNIT = re.compile(r"(?<![\w:])\d+(?:\.\d+)?([^\S\n]*)((?:[^\W\d][\w/]{0,8})?)$")

Suggestion = tuple[str, str]
"""A kind and a word."""


def complete(analysis: Analysis, file: str, offset: int) -> list[CompletionItem]:
    text = analysis.files[file].text
    line = text.line_at(offset)
    before = text.plain[text.starts[line] : offset]
    after = text.lines[line][len(before) :]
    unclosed = before[len(_matched(_CLOSED, before)) :]
    if unclosed.startswith("#"):
        return []
    items = []
    if not unclosed and (number := _UNIT.search(before, max(len(before) - 60, 0))):
        tokens = _read_to(analysis, file, offset - len(number[1] + number[2])).units[-1].tokens
        if tokens and tokens[-1].type == "QUANTITY":
            place = text.range(offset - len(number[2]), offset + len(_matched(_WORD, after)))
            for unit in _units(tokens):
                edit = TextEdit(place, unit if number[1] else f" {unit}")
                items.append(CompletionItem(unit, kind=Icon.Unit, filter_text=unit, text_edit=edit))
            if not number[1] or "/" in number[2]:  # Then no keyword can be meant.
                return items
    start = offset - len(unclosed or _matched(_WORD, before[::-1]))
    rest = _matched(re.compile(r'(?:[^"]*")?') if unclosed else _WORD, after)
    place = text.range(start, offset + len(rest))
    for kind, word in dict.fromkeys(_offers(analysis, file, start)):
        if kind == "keyword" and unclosed:
            continue
        bare = word if kind == "keyword" else printer.name(word)
        edit = TextEdit(place, printer.quoted(word) if unclosed else bare)
        typed = edit.new_text if unclosed else word
        items.append(
            CompletionItem(word, kind=_ICONS[kind], detail=kind, filter_text=typed, text_edit=edit)
        )
    for rank, item in enumerate(items):
        item.sort_text = f"{rank:06}"
    return items


def _matched(pattern: re.Pattern[str], text: str) -> str:
    return match[0] if (match := pattern.match(text)) else ""


def _read_to(analysis: Analysis, file: str, offset: int) -> Reader:
    """From the declaration before, which the text at the cursor may yet continue."""
    parsed = analysis.files[file]
    reader = Reader(Text(parsed.text.plain[:offset]), parsed.unit_at(max(offset - 1, 0)).start)
    reader.advance()
    return reader


def _keywords(tokens: list[Token]) -> list[str]:
    return [token.lower() for token in tokens if token.type.lower() in KEYWORDS]


def _units(tokens: list[Token]) -> list[str]:
    first, *_, last = _keywords(tokens) * 2
    kinds = [kind for kind, words in _MEASURES.items() if last in words.split()]
    if first in ("require", "assert"):
        kinds = ["duration"]
    elif last == "at" and first != "train":
        kinds = ["length"]
    elif last in _STEPPED and tokens[-2] != ":":
        kinds = ["speed"] if tokens[-2] == "," else ["speed", *kinds]
    elif last == "resistance" and tokens[-2] == ",":
        return []
    return [unit for kind in kinds or ["length"] for unit in units_of(kind)]


def _offers(analysis: Analysis, file: str, offset: int) -> Iterator[Suggestion]:
    reader = _read_to(analysis, file, offset)
    tokens = reader.units[-1].tokens
    terminals = [name for name in reader.parser.choices() if name.isupper() and reader.takes(name)]
    if "WORD" in terminals:
        yield from _names(analysis, file, tokens)
    keywords = sorted(name.lower() for name in terminals if name.lower() in KEYWORDS)
    # In the midst of a line, the start of another declaration is lawful but never wanted.
    midst = tokens and tokens[-1] != ";" and "\n" not in reader.text.plain[end_of(tokens[-1]) :]
    if midst and "$END" in terminals:
        keywords = [word for word in keywords if not starts_declaration(word)]
    yield from (("keyword", word) for word in keywords)


def _names(analysis: Analysis, file: str, tokens: list[Token]) -> Iterable[Suggestion]:
    first, *_, last = _keywords(tokens) * 2
    previous, spec = tokens[-1], analysis.latest
    places = {"vertex": [*spec.vertices], "station": [*spec.stations]} if spec else {}

    def every(*kinds: str) -> list[Suggestion]:
        return [(k, name) for k in kinds for name in (*analysis.names.all(k), *places.get(k, ()))]

    if first in ("require", "assert"):
        if previous != "(" or tokens[-2].type not in ("ARRIVE", "DEPART", "PASS", "VIA"):
            return every("series", "train")
        return every("station" if last in ("arrive", "depart") else "vertex")
    if first == "line":
        # Its names are new, but for an end at a branch or a terminus.
        parts = (part for line in analysis.declared["line"] for part in line.all("line_part"))
        ends = [part["name"].name for part in parts if part.keyword in ("branch", "terminus")]
        return [("vertex", name) for name in ends if last in ("from", "to")]
    if last == "include":
        return _files(file)
    if last in ("train", "station", "stock", "title") and previous.type.lower() == last:
        return []
    if last in ("train", "for"):
        return every("stock")
    if first == "train" and last in ("stop", "start", "end"):
        return every("station")
    if first == "train" and last == "from":
        return every("series", "train")
    if last in ("enter", "exit"):
        borders = [n.name for node in analysis.declared["border"] for n in node.all("name")]
        borders += (
            [vertex.name for vertex in spec.vertices.values() if vertex.border] if spec else []
        )
        return [("border", name) for name in borders] or every("vertex")
    near: list[Suggestion] = []
    joined = previous.type in ("TWO_WAY", "ONE_WAY") or (last == "route" and previous == ",")
    if spec and last != "track":
        # The arms of a junction, and the next vertex of a path, are most likely neighbours.
        junction = first in ("turnout", "crossing", "single_slip", "double_slip", "junction")
        hub = tokens[1] if junction and tokens[1:] else tokens[-2] if joined else ""
        near = [("vertex", b) for a, b in spec.track_between if a == hub.strip('"')]
    return [*near, *every("vertex")]


def _files(file: str) -> Iterator[Suggestion]:
    folder, own = os.path.split(file)
    with contextlib.suppress(OSError):
        names = sorted(name for name in os.listdir(folder) if name.endswith(".rail"))
        yield from (("file", name) for name in names if name != own)
