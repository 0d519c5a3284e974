"""A program in a process of its own, which ends when this process does, however that happens."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence

_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")
"""Its input closes when this process dies, even by SIGKILL. It then kills its process group."""


def python(module: str, *arguments: str) -> list[str]:
    """The command that runs one of our modules, from the same installation."""
    setup = f"import runpy, sys; sys.path[:] = {sys.path!r}; "
    run = f"runpy.run_module({module!r}, run_name='__main__')"
    return [sys.executable, "-c", setup + run, *arguments]


class Child:
    """Raises `OSError` if the program cannot be started. Ctrl-C does not reach it."""

    def __init__(self, command: Sequence[str], errors: int) -> None:
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._guard = None
        if os.name == "posix" and os.path.exists(_GUARD[0]):
            self._guard = subprocess.Popen(
                _GUARD, stdin=pipe, stdout=nowhere, stderr=nowhere, process_group=0
            )
        try:
            group = self._guard.pid if self._guard else None
            self.process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=errors, process_group=group
            )
        except BaseException:
            self._kill_group()
            raise

    def fate(self) -> str:
        """How it ended, once it has closed its output."""
        try:
            status = self.process.wait(1.0)
        except subprocess.TimeoutExpired:
            return "closed its output"
        if status >= 0:
            return f"stopped with exit status {status}"
        name = next((known.name for known in signal.Signals if known == -status), str(-status))
        return f"was killed by {name}" + ", perhaps for lack of memory" * (name == "SIGKILL")

    def finish(self) -> None:
        """Wait for its end, and tidy up."""
        self.process.wait()
        self.kill()

    def kill(self) -> None:
        self._kill_group()
        self.process.kill()
        self.process.wait()
        for stream in filter(None, (self.process.stdin, self.process.stdout, self.process.stderr)):
            with contextlib.suppress(OSError, ValueError):
                stream.close()

    def _kill_group(self) -> None:
        if self._guard and self._guard.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._guard.communicate()
