"""Series: one train written once, and repeated at an interval."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dsl.model import Train, Window
from dsl.syntax import Node
from dsl.values import Findings
from dsl.words import number

MOST_IN_SERIES = 10_000


@dataclass(frozen=True)
class Series:
    every: float
    count: int
    left_out: frozenset[int]

    @property
    def numbers(self) -> list[int]:
        return [i for i in range(1, self.count + 1) if i not in self.left_out]

    def trains(self, pattern: Train) -> Iterator[Train]:
        for i in self.numbers:
            yield _shifted(pattern, member(pattern.name, i), (i - 1) * self.every)


def member(series: str, place: int) -> str:
    return f"{series}_{place}"


def read_series(train: Node, findings: Findings) -> Series | None:
    if not (node := train.find("series")):
        return None
    every, count = node.all("value")[:: 1 if node.keyword == "every" else -1]
    period = findings.value(every, "duration")
    trains = findings.value(count, "number", positive="a count")
    if trains > MOST_IN_SERIES:
        findings.error("limit", f"a series may have {MOST_IN_SERIES} trains at most", count)
    elif trains % 1 > 0:
        findings.error("range", "a count must be a whole number", count)
    elif trains > 0:
        return Series(period, int(trains), frozenset(_exceptions(node, int(trains), findings)))
    return Series(period, 0, frozenset())


def _exceptions(series: Node, count: int, findings: Findings) -> Iterator[int]:
    for node in (value for clause in series.all("exceptions") for value in clause.all()):
        place = findings.value(node, "number")
        if 1 <= place <= count and not place % 1:
            yield int(place)
        elif place >= 0:
            message = f"the series has no train number {number(place)}"
            findings.error("range", message, node, f"its trains count from 1 to {count}")


def _shifted(train: Train, name: str, seconds: float) -> Train:
    def later(window: Window) -> Window:
        low = window.low if window.open_start else round(window.low + seconds, 6)
        return replace(window, low=low, high=round(window.high + seconds, 6))

    return replace(
        train,
        name=name,
        enter=replace(train.enter, time=later(train.enter.time)),
        exit=replace(train.exit, time=later(train.exit.time)),
        stops=tuple(
            replace(s, arrive=later(s.arrive), depart=later(s.depart)) for s in train.stops
        ),
    )
