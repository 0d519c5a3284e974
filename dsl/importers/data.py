"""JSON or YAML, whatever the file is called."""

from __future__ import annotations

import os
import re

from dsl.files import Field, PathLike, parse_json, read_text
from dsl.importers.account import clean
from dsl.words import number


def read_data(path: PathLike) -> Field:
    from dsl.importers.yaml import parse_yaml

    text = read_text(path)
    is_json = re.match(r"\s*\{\s*[\"“„]", text)
    return (parse_json if is_json else parse_yaml)(text, os.fspath(path))


def label(value: Field) -> str:
    """A name on one line. One of digits alone may have been taken for a number."""
    text = number(value.value, 6) if isinstance(value.value, float) else value.text()
    return re.sub("^[“„](.*)[”“]$", r"\1", clean(text)) or value.refuse("is empty")
