"""Read XML as elements that know their line. Entities are refused, and namespaces dropped."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from dsl.errors import Diagnostic, InputError
from dsl.files import PathLike, read_text, refuse
from dsl.importers.account import clean
from dsl.model import Span
from dsl.values import LARGEST

T = TypeVar("T")

MOST_XML_BYTES = 256 * 2**20
_DEEPEST = 100
_LONGEST_LINE = 2000


@dataclass(frozen=True)
class _Source:
    file: str
    text: str

    def span(self, line: int, column: int, length: int) -> Span:
        text = self.text.split("\n", line)[line - 1 :][:1] or [""]
        return Span(self.file, line, column + 1, length, text[0][: column + _LONGEST_LINE])


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    source: _Source
    line: int
    column: int
    children: list[Element] = field(default_factory=list)

    def all(self, *tags: str) -> Iterator[Element]:
        """At any depth below it."""
        for child in self.children:
            if child.tag in tags:
                yield child
            if child.children:
                yield from child.all(*tags)

    def own(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]

    def first(self, tag: str) -> Element:
        return next(self.all(tag), None) or self.refuse(f"has no {tag}")

    def get(self, key: str) -> str:
        """Empty if it is missing."""
        return clean(self.attributes.get(key, ""))

    def text(self, key: str) -> str:
        return self.get(key) or self.refuse(f"has no {key}")

    def number(self, key: str, default: float | None = None, least: float = -LARGEST) -> float:
        if default is not None and not self.attributes.get(key, "").strip():
            return default
        try:
            value = float(self.attributes.get(key) or self.text(key))
        except ValueError:
            value = math.nan
        if not least <= value <= LARGEST:
            kind = "a number" if math.isnan(value) else f"from {least:g} to {LARGEST:g}"
            self.refuse(f'has {key}="{self.get(key)[:40]}", which must be {kind}')
        return value

    def referred(self, key: str, known: Mapping[str, T], kind: str) -> T:
        if self.text(key) not in known:
            self.refuse(f'has {key}="{self.get(key)}", but there is no such {kind}')
        return known[self.get(key)]

    def diagnostic(self, cause: str) -> Diagnostic:
        subject = f"{self.tag} {self.get('id')}".strip()
        place = self.source.span(self.line, self.column, len(self.tag) + 1)
        return Diagnostic("xml", f"{subject} {cause}", place)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(self.diagnostic(cause))


class _Tree:
    def __init__(self, source: _Source, taken: Callable[[Element], bool]) -> None:
        self.source, self.taken = source, taken
        self.open = [Element("", {}, source, 1, 0)]
        self.expat: Any = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        place = self.expat.CurrentLineNumber, self.expat.CurrentColumnNumber
        self.open.append(Element(tag.rpartition("}")[2], attributes, self.source, *place))
        if len(self.open) > _DEEPEST:
            self.open[-1].refuse(f"is nested more than {_DEEPEST} deep")

    def end(self, tag: str) -> None:
        element = self.open.pop()
        if len(self.open) != 2 or not self.taken(element):
            self.open[-1].children.append(element)


def read_xml(path: PathLike, taken: Callable[[Element], bool] = lambda _: False) -> Element:
    """The root, without those of its children that were `taken` as they were read."""
    text = read_text(path, MOST_XML_BYTES)
    if not text.lstrip().startswith("<"):
        refuse(path, "is not XML" if text.strip() else "is empty")
    # The text is decoded already, and blanks may stand before the declaration.
    source = _Source(os.fspath(path), text)
    text = re.sub(r"\A\s*<\?xml[^>]*>", lambda found: re.sub(".", " ", found[0]), text)
    tree = _Tree(source, taken)
    parser: Any = DefusedXMLParser(target=tree)
    tree.expat = parser.parser
    try:
        parser.feed(text)
        parser.close()
    except DefusedXmlException:
        refuse(path, "declares XML entities, which this format does not use", "xml")
    except ParseError as error:
        cause = str(error).rpartition(": line")[0]
        cause = "it ends too early" if cause in ("no element found", "unclosed token") else cause
        place = source.span(*error.position, 1)
        raise InputError(Diagnostic("xml", f"this is not valid XML: {cause}", place)) from None
    return tree.open[0].children[0]


def by_id(elements: Iterable[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        if found.setdefault(element.text("id"), element) is not element:
            element.refuse("has the id of an earlier one")
    return found
