"""What a program can rely on. For a new release: python surface.py > RELEASE/surface.json"""

import dataclasses
import inspect
import json

import click

import checker
from checker.cli.commands import railcheck


def commands(command=railcheck, path="railcheck"):
    """Each command, option and argument, with what it takes."""
    yield path, {}
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    for i, argument in enumerate(arguments):
        yield f"{path} argument {i}", {"required": argument.required, "nargs": argument.nargs}
    for option in (p for p in command.params if p not in arguments):
        default = option.default if isinstance(option.default, int | float | str) else None
        for flag in option.opts:
            yield f"{path} {flag}", {"flag": option.is_flag, "default": default}
            for choice in getattr(option.type, "choices", ()):
                yield f"{path} {flag} {choice}", {}
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def names():
    """Each exported name, with its parameters and, for a class, its bases and members."""
    for name in checker.__all__:
        thing = getattr(checker, name)
        yield f"checker.{name}", {}
        if inspect.isclass(thing):
            members = [member for member in dir(thing) if member[0] != "_"]
            yield from ((f"checker.{name}.{member}", {}) for member in members)
            yield from ((f"checker.{name} is a {base.__name__}", {}) for base in thing.__mro__[1:])
        if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
            for i, p in enumerate(inspect.signature(thing).parameters.values()):
                place = None if p.kind is p.KEYWORD_ONLY else i
                default = None if p.default is p.empty else repr(p.default)
                yield f"checker.{name}({p.name})", {"place": place, "default": default}


def surface():
    return dict([*commands(), *names()])


if __name__ == "__main__":
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface().items())
    print("{", ",\n".join(rows), "}", sep="\n")
