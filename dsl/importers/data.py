"""JSON or YAML, whatever the file is called."""

from __future__ import annotations

import os
import re

from dsl.errors import did_you_mean
from dsl.files import Field, PathLike, parse_json, read_text
from dsl.importers.account import clean
from dsl.words import listed, number


def read_data(path: PathLike) -> Field:
    from dsl.importers.yaml import parse_yaml

    text = read_text(path)
    is_json = re.match(r"\s*\{\s*[\"“„]", text)
    return (parse_json if is_json else parse_yaml)(text, os.fspath(path))


def label(value: Field) -> str:
    """A name on one line. One of digits alone may have been taken for a number."""
    text = number(value.value, 6) if isinstance(value.value, float) else value.text()
    return re.sub("^[“„](.*)[”“]$", r"\1", clean(text)) or value.refuse("is empty")


def picked(items: Field, called: str, what: str) -> Field:
    """The one of a list that has this `id` or `name`."""
    known: list[str] = []
    for item in items.items():
        labels = [label(item[key]) for key in ("id", "name") if item[key]]
        if called in labels:
            return item
        known += labels[:1]
    hint = did_you_mean(called, known) or f"there are {listed(known[:8]) or 'none with a name'}"
    items.refuse(f"has no {what} called {called}", hint)
