"""What each name in a spec stands for, and where that is defined."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dsl.model import Located, Span, Spec
from dsl.server.parsing import end_of, start_of
from dsl.syntax import Node

_ROLES = {
    # What a `name` means, by the kind of the node that holds it.
    **dict.fromkeys(("track", "border", "ttd", "vss_vertices", "vss_positions"), "vertex"),
    **dict.fromkeys(("signal", "no_vss", "path", "junction", "side", "arms"), "vertex"),
    **dict.fromkeys(("enter", "exit", "route", "via"), "vertex"),
    **dict.fromkeys(("station", "stop", "may_stop", "start_at", "end_at"), "station"),
    **dict.fromkeys(("stock", "uses", "limit"), "stock"),
    **dict.fromkeys(("train", "formed_from", "event", "passes"), "train"),
    "include": "file",
    "title": "title",
}
_DEFINING = ("track", "station", "stock", "train")
_PLACES = ("station", "vertex")
KINDS = (*_PLACES, "stock", "train", "series")


class Symbol(NamedTuple):
    kind: str
    """One of `KINDS`, or `file`, `title`, or `other` in a `line`."""
    name: str


class Mention(NamedTuple):
    symbol: Symbol
    file: str
    node: Node
    declaration: Node
    defines: bool = False
    suffix: str = ""
    """What makes a member of a series, such as `_2`."""

    @property
    def extent(self) -> tuple[int, int]:
        return start_of(self.node.first), end_of(self.node.first)


def descendants(node: Node) -> Iterator[Node]:
    """Itself first, then in the order of the text. Conditions nest too deeply for recursion."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack += reversed(node.all())


def _mentions(file: str, declaration: Node) -> Iterator[Mention]:
    for parent in descendants(declaration):
        for place, node in enumerate(parent.all("name")):
            kind = _ROLES.get(parent.kind, "other")
            if place and parent.kind in ("event", "passes"):
                verb = str(parent.tree.children[2]).lower()
                kind = "station" if verb in ("arrive", "depart") else "vertex"
            elif parent.kind == "signal" and place < len(parent.all("name")) - 2:
                kind = "title"  # Nothing refers to a signal's own name.
            elif parent.kind == "train" and parent.find("series"):
                kind = "series"
            defines = parent is declaration and parent.kind in _DEFINING
            yield Mention(Symbol(kind, node.name), file, node, declaration, defines)


class Names:
    def __init__(
        self, files: Mapping[str, list[Node]], declared: Mapping[str, list[Node]], spec: Spec | None
    ) -> None:
        self.spec = spec
        written = [m for file, nodes in files.items() for n in nodes for m in _mentions(file, n)]
        own = {id(node.tree) for nodes in files.values() for node in nodes}
        made = (node for nodes in declared.values() for node in nodes if id(node.tree) not in own)
        self.generated = {m.symbol: m for node in made for m in _mentions("", node)}
        """What shorthand names. No edit of a `name` reaches those."""
        self.definitions: dict[Symbol, Mention] = {}
        for mention in written:
            if mention.defines:
                self.definitions.setdefault(mention.symbol, mention)
        self.in_file: dict[str, list[Mention]] = defaultdict(list)
        self.of: dict[Symbol, list[Mention]] = defaultdict(list)
        for mention in map(self._resolved, written):
            self.in_file[mention.file].append(mention)
            self.of[mention.symbol].append(mention)
        for mentions in self.in_file.values():
            mentions.sort(key=lambda mention: mention.extent)
        unclear = {m.symbol.name for m in written if m.symbol.kind == "other"}
        self._unclear = {Symbol(kind, name) for name in unclear for kind in (*_PLACES, "other")}

    def in_shorthand(self, symbol: Symbol) -> bool:
        """Then other names may be made from it, or it from them."""
        unwritten = symbol not in self.definitions and self.span(symbol) is not None
        return unwritten or symbol in self.generated or symbol in self._unclear

    def _resolved(self, mention: Mention) -> Mention:
        kind, name = mention.symbol
        if kind == "other":
            symbols = (Symbol(kind, name) for kind in _PLACES)
            return mention._replace(symbol=next(filter(self.span, symbols), mention.symbol))
        if kind != "train" or mention.symbol in self.definitions:
            return mention
        # As in the reader, a train of that very name comes first, also one of a series.
        parts = re.fullmatch(r"(.*)(_[1-9][0-9]*)", name)
        whole = Symbol("series", name) in self.definitions
        runs = self.spec is not None and name in self.spec.trains
        if parts and Symbol("series", parts[1]) in self.definitions and (runs or not whole):
            return mention._replace(symbol=Symbol("series", parts[1]), suffix=parts[2])
        return mention._replace(symbol=Symbol("series", name)) if whole else mention

    def at(self, file: str, offset: int) -> Mention | None:
        """The cursor may also be just after the name."""
        mentions = self.in_file[file]
        before = bisect_right(mentions, offset, key=lambda mention: mention.extent[0])
        return mentions[before - 1] if before and offset <= mentions[before - 1].extent[1] else None

    def _things(self, kind: str) -> Mapping[str, Located]:
        if not (spec := self.spec):
            return {}
        things: dict[str, Mapping[str, Located]]
        things = {"vertex": spec.vertices, "station": spec.stations, "train": spec.trains}
        return things.get(kind, {})

    def span(self, symbol: Symbol) -> Span | None:
        """Where it is defined: by its name if that is written, and otherwise by its shorthand."""
        if definition := self.definitions.get(symbol):
            return definition.node.span
        if thing := self._things(symbol.kind).get(symbol.name):
            return thing.span
        made = self.generated.get(symbol)
        return made.node.span if made and made.defines else None

    def all(self, kind: str) -> list[str]:
        defined = [*self.definitions, *(s for s, m in self.generated.items() if m.defines)]
        names = [symbol.name for symbol in defined if symbol.kind == kind]
        return list(dict.fromkeys([*names, *self._things(kind)]))
