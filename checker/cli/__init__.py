"""The command line: arguments in, text and an exit status out."""

from checker.cli.commands import main

__all__ = ["main"]
