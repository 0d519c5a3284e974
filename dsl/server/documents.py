"""The files that the server knows: as the editor has them, or else as they are on disk."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from urllib.parse import quote

from pygls.uris import from_fs_path, to_fs_path

from dsl.errors import InputError
from dsl.files import check_size, read_text, refuse
from dsl.server.parsing import Parsed
from dsl.server.text import Text

_MOST_FOLDERS = 2000
_INCLUDE = re.compile(r"(?i)\binclude\b")


def real(path: str) -> str:
    """The one name of a file, however it was reached."""
    try:
        return os.path.realpath(path)
    except ValueError:
        return path


def path_of(uri: str) -> str:
    """A text with no file, such as a new one, gets a name that is nobody else's."""
    with contextlib.suppress(ValueError):
        if (path := to_fs_path(uri)) and b"\0" not in os.fsencode(path):
            return path
    return os.path.abspath(quote(uri, safe="", errors="replace")[-200:] or "untitled")


@dataclass
class Open:
    uri: str
    path: str
    version: int
    text: Text


class Documents:
    def __init__(self) -> None:
        self.encoding = "utf-16"
        self.folders: list[str] = []
        self.open: dict[str, Open] = {}
        """By their real paths, as is all else here."""
        self._saved: dict[str, tuple[tuple[int, int], Text]] = {}
        self._parsed: dict[str, Parsed] = {}

    def put(self, uri: str, version: int, text: str) -> None:
        path = path_of(uri)
        self.open[real(path)] = Open(uri, path, version, Text(text, self.encoding))

    def close(self, uri: str) -> None:
        self.open.pop(real(path_of(uri)), None)

    def find(self, uri: str) -> Open | None:
        return self.open.get(real(path_of(uri)))

    def uri(self, file: str) -> str:
        return self.open[file].uri if file in self.open else from_fs_path(file) or file

    def exists(self, file: str) -> bool:
        return file in self.open or os.path.isfile(file)

    def text(self, file: str) -> Text:
        """Raises `InputError` if it cannot be read."""
        if document := self.open.get(file):
            check_size(file, len(document.text.plain))
            return document.text
        try:
            status = os.stat(file)
        except (OSError, ValueError):
            refuse(file, "cannot be read")
        stamp = status.st_mtime_ns, status.st_size
        if file not in self._saved or self._saved[file][0] != stamp:
            self._saved[file] = stamp, Text(read_text(file), self.encoding)
        return self._saved[file][1]

    def parsed(self, file: str) -> Parsed:
        text = self.text(file)
        if file not in self._parsed or self._parsed[file].text is not text:
            self._parsed[file] = Parsed(text, self._parsed.pop(file, None))
        return self._parsed[file]

    def current(self, file: str) -> Text | None:
        with contextlib.suppress(InputError):
            return self.text(file) if self.exists(file) else None
        return None

    def keep(self, files: Iterable[str]) -> None:
        """Forget the trees of all others, which are large."""
        self._parsed = {file: self._parsed[file] for file in files if file in self._parsed}

    def naming(self, file: str, far: bool) -> Iterator[str]:
        """The specs that may include a file: beside it, one folder up or, if `far`, anywhere."""
        folder, name = os.path.split(file)
        folders = [folder, os.path.dirname(folder), *(self._all_folders() if far else ())]
        paths = [document.path for document in self.open.values()]
        for folder in dict.fromkeys(folders):
            with contextlib.suppress(OSError, ValueError):
                entries = sorted(entry for entry in os.listdir(folder) if entry.endswith(".rail"))
                paths += (os.path.join(folder, entry) for entry in entries)
        for other in dict.fromkeys(map(real, paths)):
            text = self.current(other) if other != file else None
            if text and name in text.plain and _INCLUDE.search(text.plain):
                yield other

    def _all_folders(self) -> Iterator[str]:
        for top in filter(os.path.isdir, self.folders):
            for folder, inner, _ in islice(os.walk(top), _MOST_FOLDERS):
                inner[:] = sorted(n for n in inner if n[0] != "." and n != "node_modules")
                yield folder
