"""Write files whole or not at all, and leave them what they were: links, owner and permissions."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from dsl.files import PathLike, cause_of, refuse


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Refuse a file before the work is done, not after. An empty name is one not asked for."""
    taken = {_identity(path): "is also an input" for path in inputs if path}
    for path in filter(None, outputs):
        with _refusing(path):
            if _is_stream(path):
                continue
            if objection := taken.get(_identity(path)):
                refuse(path, f"{objection}: choose another name")
            with _draft(path, b"\n"):
                taken[_identity(path)] = "is named for two outputs"


def write_atomically(path: PathLike, content: str | bytes) -> None:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    with _refusing(path):
        if _is_stream(path):
            Path(path).write_bytes(data)
            return
        with _draft(path, data) as (draft, target):
            if not target.exists() or _can_stand_in(draft, target):
                draft.replace(target)
            else:
                _overwrite(target, data)


@contextlib.contextmanager
def _refusing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        refuse(path, f"cannot be written: {cause_of(error)}")


def _is_stream(path: PathLike) -> bool:
    """A device or a pipe, which must not be replaced."""
    if os.path.isdir(path) or os.fspath(path).endswith(os.sep) or not os.fspath(path):
        refuse(path, "cannot be written: it is a folder")
    return Path(path).exists() and not Path(path).is_file()


def _identity(path: PathLike) -> object:
    """The same for every name of one file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return os.path.normcase(os.path.realpath(os.fspath(path).replace("\0", "")))
    return status.st_dev, status.st_ino


@contextlib.contextmanager
def _draft(path: PathLike, data: bytes) -> Iterator[tuple[Path, Path]]:
    """The data in a new file, and the file beside it to which the path leads."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        refuse(path, "cannot be written: its folder does not exist")
    with contextlib.suppress(FileNotFoundError):
        # The mode counts too, since root may write anything.
        if not target.stat().st_mode & 0o222 or not os.access(target, os.W_OK):
            refuse(path, "cannot be written: it is read-only")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    file = draft.open("xb")
    try:
        with file:
            if target.exists():
                shutil.copystat(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.utime(draft)
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)


def _can_stand_in(draft: Path, target: Path) -> bool:
    """Give the draft the target's owner. False if that fails, or the target has other names."""
    old, new = target.stat(), draft.stat()
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        try:
            os.chown(draft, old.st_uid, old.st_gid)
        except OSError:
            return False
        draft.chmod(stat.S_IMODE(old.st_mode))
    return old.st_nlink <= 1


def _overwrite(target: Path, data: bytes) -> None:
    """In place. If that fails or is interrupted, the old content is put back."""

    def put(content: bytes) -> None:
        with target.open("r+b") as file:
            file.write(content)
            file.truncate()
            os.fsync(file.fileno())

    before = target.read_bytes()
    try:
        put(data)
    except BaseException:
        put(before)
        raise
