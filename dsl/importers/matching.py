"""Match the names of stations as other people spell them."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache

from dsl.importers.account import clean

_SPELT_OUT = {
    "hauptbahnhof": "hbf",
    "hb": "hbf",
    "bahnhof": "bf",
    "bhf": "bf",
    "stn": "station",
    "sankt": "st",
    "saint": "st",
    "bei": "b",
    "centraal": "central",
    "and": "",
    "und": "",
}
_GENERIC = {"hbf", "bf", "station", "railway", "rail", "gare", "stasjon", "stazione", "estacion"}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa", "æ": "ae"})
_STROKES = str.maketrans("øłđ", "old")


@lru_cache(4096)
def _words(name: str) -> set[tuple[str, ...]]:
    """With umlauts written out, and with their marks dropped."""
    spellings = set()
    for table in (_UMLAUTS, _STROKES):
        text = unicodedata.normalize(
            "NFKD", unicodedata.normalize("NFKC", name).casefold().translate(table)
        )
        text = re.sub(r"(?<=\w{3})(?<!haupt)bahnhof\b", "bf", text)
        text = re.sub(r"stra?sse\b", "str", re.sub("[\u0300-\u036f'’]", "", text))
        spellings.add(
            tuple(_SPELT_OUT.get(word, word) for word in re.split(r"[\s!-/:-@\[-`{-~–—]+", text))
        )
    return spellings


def _exact(name: str) -> set[str]:
    return {clean(name)}


def _folded(name: str) -> set[str]:
    return {"".join(words) for words in _words(clean(name))} - {""}


def _bare(name: str) -> set[str]:
    return {"".join(w for w in words if w not in _GENERIC) for words in _words(clean(name))} - {""}


def spelt_alike(one: str, other: str) -> bool:
    return bool(_folded(one) & _folded(other))


LOOSEST = 2
_TIERS: tuple[Callable[[str], set[str]], ...] = (_exact, _folded, _bare)


class Matcher:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._known: dict[tuple[int, str], list[str]] = defaultdict(list)
        for name in self.names:
            for tier, keys in enumerate(_TIERS):
                for key in keys(name):
                    self._known[tier, key].append(name)

    def closest(self, name: str) -> tuple[int, list[str]]:
        """The names that fit best, and how loosely: exactly, but for spelling, or but for a word
        such as Hbf."""
        for tier, keys in enumerate(_TIERS):
            if found := {known for key in keys(name) for known in self._known.get((tier, key), ())}:
                return tier, sorted(found)
        return LOOSEST + 1, []

    def candidates(self, name: str) -> list[str]:
        return self.closest(name)[1]
