"""The ordinary declarations for each shape on a line. Ends `a` face its start, and `b` its end."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from dsl.printer import metres, name

LEG = 30.0
"""Metres from a turnout to the axle counter on each of its legs."""


@dataclass(frozen=True)
class Line:
    name: str
    double: bool
    two_way: bool
    """Of a double line: trains may run either way on both tracks."""
    speed: str
    min_block: str
    """Both as they are written in a track, or empty."""
    signals: bool = False

    @property
    def one_way(self) -> bool:
        return self.double and not self.two_way

    @property
    def sides(self) -> tuple[str, ...]:
        """What the names on each of its tracks have in them."""
        return ("_dn", "_up") if self.double else ("",)


@dataclass
class WrittenClause:
    """One clause, written out."""

    line: Line
    length: float = 0.0
    """How much of the line it takes."""
    ends: list[list[str]] = field(default_factory=list)
    """At `a` and at `b`, its outermost vertex on each track."""
    vertices: list[str] = field(default_factory=list)
    """Those that it names, and at which no other track can simply go on."""
    stubs: list[str] = field(default_factory=list)
    """Those at which another line may go on."""
    _counters: list[str] = field(default_factory=list)
    _texts: list[str] = field(default_factory=list)
    _edges: dict[tuple[str, str], float] = field(default_factory=dict)
    """Each direction in which its tracks may be run, with its length."""

    @property
    def texts(self) -> list[str]:
        groups = (self._counters[i : i + 6] for i in range(0, len(self._counters), 6))
        return [*self._texts, *(f"ttd {', '.join(map(name, group))}" for group in groups)]

    def vertex(self, called: str) -> str:
        self.vertices.append(called)
        return called

    def counter(self, called: str) -> str:
        self._counters.append(called)
        return self.vertex(called)

    def lay(self, side: str, vertices: Sequence[str], *lengths: float, speed: str = "") -> None:
        """Tracks towards the end of the line. Those of one side of a double line are one-way."""
        for pair, length in zip(pairwise(vertices), lengths):
            track = f"track {self.path(side, pair)} {metres(length)}"
            self._texts.append(track + (speed or self.line.speed) + self.line.min_block)
            for way, barred in ((1, "_up"), (-1, "_dn")):
                if side != barred or self.line.two_way:
                    self._edges[pair[::way][0], pair[::way][1]] = length

    def signal_at(self, vertices: Sequence[str]) -> None:
        """One for each way that leads from these into this shape."""
        for start, end in self._edges if self.line.signals else ():
            if start in vertices:
                self._texts.append(f"signal {name(start)} -> {name(end)}")

    def signal_out(self, start: str, end: str) -> None:
        """At the end of a platform or a loop, if trains may run that way."""
        if self.line.signals and (length := self._edges.get((start, end))):
            self._texts.append(f"signal {name(start)} -> {name(end)} at {metres(length)}")

    def path(self, side: str, vertices: Sequence[str]) -> str:
        if not side or self.line.two_way:
            return " -- ".join(map(name, vertices))
        return " -> ".join(map(name, vertices if side == "_dn" else vertices[::-1]))

    def fork(self, at: str, toes: Sequence[str], legs: Sequence[str]) -> None:
        if sorted((len(toes), len(legs))) == [1, 2]:
            toe, (one, other) = (toes[0], legs) if legs[1:] else (legs[0], toes)
            self._texts.append(f"turnout {name(at)}: {name(toe)} -> {name(one)} | {name(other)}")
        elif toes[1:] or legs[1:]:
            one, other = (" | ".join(map(name, own)) for own in (toes, legs))
            self._texts.append(f"junction {name(at)}: {one} -- {other}")

    def station(self, called: str, paths: Sequence[str]) -> None:
        self._texts.append(f"station {name(called)}: {', '.join(paths)}")


def open_line(
    line: Line, ends: Sequence[list[str]], length: float, blocks: int, first: int
) -> WrittenClause:
    """Equal blocks, whose counters are numbered on from `first`."""
    shape = WrittenClause(line)
    marks = [round(length * i / blocks, 3) for i in range(blocks)] + [length]
    for side, start, end in zip(line.sides, *ends):
        inner = [shape.counter(f"{line.name}{side}_{first + i}") for i in range(blocks - 1)]
        shape.lay(side, [start, *inner, end], *(b - a for a, b in pairwise(marks)))
        shape.signal_at(inner)
    return shape


def through(
    line: Line, called: str, count: int, length: float, speed: str, stops: bool
) -> WrittenClause:
    """A station or a loop. On each side the first track runs straight, and the others are loops."""
    shape, paths, numbers = (
        WrittenClause(line, length + 4 * LEG * (count > len(line.sides))),
        [],
        range(1, count + 1),
    )
    shape.ends, half = [[], []], math.ceil(count / len(line.sides))
    for side, own in zip(line.sides, (numbers[:half], numbers[half:])):
        tracks = [[shape.counter(f"{called}_{number}{end}") for end in "ab"] for number in own]
        for i, track in enumerate(tracks):
            shape.lay(side, track, length, speed=speed * bool(i))
            paths.append(shape.path(side, track))
            shape.signal_out(track[0], track[1])
            shape.signal_out(track[1], track[0])
        for end, letter in enumerate("ab"):
            outer, legs = tracks[0][end], [track[end] for track in tracks]
            if shape.length > length:
                outer = shape.counter(f"{called}{side}_{letter}")
                points, way = shape.vertex(f"{called}{side}_p{letter}"), -1 if end else 1
                shape.lay(side, [outer, points][::way], LEG)
                for i, leg in enumerate(legs):
                    shape.lay(side, [points, leg][::way], LEG, speed=speed * bool(i))
                shape.fork(points, [outer], legs)
            shape.ends[end].append(outer)
    if stops:
        shape.station(called, paths)
    return shape


def terminus(
    line: Line, called: str, count: int, length: float, speed: str, end: int
) -> WrittenClause:
    """At the start (0) or the end (1) of the line. One throat leads to all of its bays."""
    shape, way = WrittenClause(line, length), 1 if end else -1
    near, far = ("a", "b")[::way]
    bays = [
        [shape.counter(f"{called}_{number}{near}"), f"{called}_{number}{far}"]
        for number in range(1, count + 1)
    ]
    outer = [bays[0][0]]
    if count > 1 or line.double:
        shape.length += 2 * LEG
        outer = [shape.counter(f"{called}{side}_{near}") for side in line.sides]
        points = shape.vertex(f"{called}_p{near}")
        for side, vertex in zip(line.sides, outer):
            shape.lay(side, [vertex, points][::way], LEG, speed=speed)
        for mouth, _ in bays:
            shape.lay("", [points, mouth][::way], LEG, speed=speed)
        shape.fork(points, outer, [mouth for mouth, _ in bays])
    for bay in bays:
        shape.lay("", bay[::way], length, speed=speed)
        shape.signal_out(bay[1], bay[0])
    shape.station(called, [shape.path("", bay[::way]) for bay in bays])
    shape.ends = [outer, outer]
    return shape


def crossover(line: Line, called: str, speed: str) -> WrittenClause:
    """Two links, one for each way across. Their counters let trains pass on both tracks."""
    shape, rows = WrittenClause(line, 8 * LEG), []
    for side, lengths in (("_dn", (LEG, 6 * LEG, LEG)), ("_up", (3 * LEG, 2 * LEG, 3 * LEG))):
        a, b = (shape.counter(f"{called}{side}_{end}") for end in "ab")
        rows.append([a, *(shape.vertex(f"{called}{side}_p{end}") for end in "ab"), b])
        shape.lay(side, rows[-1], *lengths)
    down, up = rows
    first, second = (shape.counter(f"{called}_{end}") for end in "ab")
    shape.lay("", [down[1], first, up[1]], LEG, LEG, speed=speed)
    shape.lay("", [up[2], second, down[2]], LEG, LEG, speed=speed)
    shape.fork(down[1], down[:1], [down[2], first])
    shape.fork(down[2], down[3:], [down[1], second])
    shape.fork(up[1], [up[2]], [up[0], first])
    shape.fork(up[2], [up[1]], [up[3], second])
    shape.ends = [[row[end] for row in rows] for end in (0, -1)]
    return shape


def branch(line: Line, called: str, double: bool, trailing: bool, speed: str) -> WrittenClause:
    """A turnout in each track. It faces the start of the line, or if `trailing` its end."""
    shape, way, legs = WrittenClause(line, 2 * LEG, [[], []]), -1 if trailing else 1, []
    sides = ("_dn", "_up") if double else ("",)
    shape.stubs = [f"{called}{side}" for side in sides]
    for i, side in enumerate(line.sides):
        row = [shape.counter(f"{called}{side}_a"), shape.vertex(f"{called}{side}_p")]
        row.append(shape.counter(f"{called}{side}_b"))
        legs.append(shape.stubs[i] if double == line.double else shape.counter(f"{called}{side}_c"))
        shape.lay(side, row, LEG, LEG)
        shape.lay(side, [row[1], legs[-1]][::way], LEG, speed=speed)
        toe, _, straight = row[::way]
        shape.fork(row[1], [toe], [straight, legs[-1]])
        for end in (0, 1):
            shape.ends[end].append(row[-end])
    if double != line.double:  # Two tracks become one, or one becomes two.
        points = shape.vertex(f"{called}_q")
        for side, leg in zip(line.sides, legs):
            shape.lay(side, [leg, points][::way], LEG, speed=speed)
        for side, stub in zip(sides, shape.stubs):
            shape.lay(side, [points, stub][::way], LEG, speed=speed)
        shape.fork(points, legs, shape.stubs)
    return shape
