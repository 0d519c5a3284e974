"""Turn a railtoolkit running path into one line, from border `start` to border `end`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from dsl.files import Field, PathLike, read_text, refuse
from dsl.importers.account import Account, checked, spec_text
from dsl.importers.data import label, picked, read_data
from dsl.importers.writing import WrittenNetwork
from dsl.model import Edge, Track, Vertex
from dsl.printer import include, metres, name, quoted
from dsl.reader import parse, stock_in
from dsl.values import SMALLEST
from dsl.words import counted, listed, number

_KEYS = ("position", "speed", "resistance")


class _Row(NamedTuple):
    """What holds from one position to the next."""

    position: float
    speed: float
    """In km/h."""
    gradient: float
    """In ‰."""


def import_path(
    path: PathLike, account: Account, output: PathLike, called: str | None, stock: PathLike | None
) -> str:
    """With a file of `stock`, its first one runs the line from rest to rest."""
    document = read_data(path)
    chosen = _chosen(document, called, account)
    rows = _rows(chosen["characteristic_sections"], account)
    length = abs(rows[-1].position - rows[0].position)
    account.read.append(
        f"a line of {number(length / 1000)} km, in {counted(len(rows) - 1, 'track')}"
    )
    account.assumed.append("the path's resistance is all gradient, and the line is one TTD section")
    if points := len(chosen["points_of_interest"].items()):
        account.left_out.append(f"{counted(points, 'point')} of interest")
    title = next((label(chosen[key]) for key in ("name", "description", "id") if chosen[key]), None)
    network, train = (
        WrittenNetwork([Vertex("start", "ttd", True), Vertex("end", "ttd", True)]),
        list[str](),
    )
    if stock is not None:
        rows, network.stations["Terminus"], train = _with_a_train(rows, stock, output)
    network.tracks += _tracks(rows)
    text = spec_text(account, [f"title {quoted(title)}"] if title else [], *network.blocks(), train)
    return checked(text, path, lambda text: parse(text, os.fspath(output)))


def _chosen(document: Field, called: str | None, account: Account) -> Field:
    if not isinstance(document.value, dict) or not (paths := document["paths"].items()):
        stock = isinstance(document.value, dict) and (document["vehicles"] or document["trains"])
        cause = "has rolling stock: use `import stock`" if stock else "has no railtoolkit `paths`"
        refuse(document.file, cause)
    if paths[1:]:
        account.left_out.append(f"{counted(len(paths) - 1, 'other path')}, which --name can pick")
    return paths[0] if called is None else picked(document["paths"], called, "path")


def _rows(sections: Field, account: Account) -> list[_Row]:
    """Schema 2022.05 has lists. 2024.07 has mappings, in which what is missing stays as it was."""
    rows, last = list[_Row](), _Row(math.nan, math.inf, 0.0)
    items = sections.items()
    for item in items:
        keyed = isinstance(item.value, dict)
        at, speed, slope = [item[k] for k in _KEYS] if keyed else item.items(3)
        gradient = slope.number() if slope else last.gradient
        last = _Row(
            at.number(), speed.amount(last.speed, SMALLEST * (item is not items[-1])), gradient
        )
        for key in sorted(item.entries().keys() - _KEYS) if keyed else ():
            item[key].refuse("is no part of a row", f"a row has {listed(_KEYS)}")
        if rows and last.position == rows[-1].position:
            rows.pop()
        if rows[1:] and (last.position > rows[-1].position) != (rows[1] > rows[0]):
            at.refuse(
                f"is out of order: {metres(last.position)} follows {metres(rows[-1].position)}"
            )
        rows.append(last)
    if len(rows) < 2:
        sections.refuse("must have rows for two positions or more: the last one marks the end")
    if rows[0].speed == math.inf:
        account.assumed.append("there is no speed limit before the first that is given")
    if rows[1] < rows[0]:
        account.assumed.append("positions count down, and gradients are for that direction")
    return rows


def _vertices(rows: list[_Row]) -> list[str]:
    """Named for their positions in metres."""
    inner = (f"m{number(row.position, 6)}".replace(".", "_") for row in rows[1:-1])
    return ["start", *inner, "end"]


def _tracks(rows: list[_Row]) -> Iterator[Track]:
    for edge, (row, following) in zip(pairwise(_vertices(rows)), pairwise(rows)):
        length = abs(following.position - row.position)
        yield Track(*edge, length, speed=row.speed / 3.6, gradient=row.gradient / 1000)


def _with_a_train(
    rows: list[_Row], stock: PathLike, output: PathLike
) -> tuple[list[_Row], list[Edge], list[str]]:
    """Its platform is just as long as it is, so that it stops at the very end."""
    declared = stock_in(read_text(stock), os.fspath(stock))
    kind, (length, _) = next(iter(declared.items()), (None, (math.nan, "")))
    if kind is None or math.isnan(length):
        refuse(stock, "declares no stock, or its first has no length")
    way = math.copysign(1, rows[1].position - rows[0].position)
    rear = round(rows[-1].position - way * length, 6)
    if not (before := [row for row in rows if way * row.position <= way * rear]):
        refuse(stock, f"has a first stock of {metres(length)}, which is longer than the path")
    split = [before[-1]._replace(position=rear)] * (before[-1].position != rear)
    rows = [*before, *split, *rows[len(before) :]]
    platform = _vertices(rows)[len(before) + len(split) - 1 :]
    train = f"train Run: {name(kind)} {{", "  enter start at 00:00 speed 0", "  end Terminus", "}"
    return rows, [*pairwise(platform)], [include(stock, output), *train]
