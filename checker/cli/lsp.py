"""`railcheck lsp`, and the facts for it that the language alone cannot give."""

from __future__ import annotations

import click

from checker.solvers.clock import Clock, OutOfTime
from checker.solvers.threads import in_time
from checker.witness.sections import Sections
from dsl.model import Spec, Track
from dsl.words import counted, duration, number

_PATIENCE = 2.0
"""Seconds for which a hover may keep the server from other work."""


class RailwayFacts:
    def section(self, spec: Spec, track: Track) -> str:
        sections = Sections(spec)
        ttd = sections.along((track.start, track.end))[0].ttd
        pieces = [piece for piece in sections.pieces if piece.ttd == ttd]
        facts = [sections.ttd_name(ttd), f"{number(sum(p.end - p.start for p in pieces))} m"]
        if (count := len({piece.section for piece in pieces})) > 1:
            facts.append(counted(count, "VSS section"))
        if not sections.breakable(ttd):
            facts.append("takes no added border")
        return f"TTD section {', '.join(facts)}"

    def fastest(self, spec: Spec, train: str) -> str:
        from checker.tasks.alone import time_alone

        clock = Clock(_PATIENCE)
        try:
            seconds = in_time(clock, lambda: time_alone(spec, train, clock))
        except OutOfTime:
            return f"Its fastest run was not found within {duration(_PATIENCE)}"
        if seconds is None:
            return "No run was found for it, even alone: `railcheck verify` says more"
        return f"Fastest run: about {duration(seconds, 0)}, alone and with its dwell times"


@click.command()
@click.option("--stdio", is_flag=True, hidden=True, help="Some editors add this. It is implied.")
def lsp(stdio: bool) -> int:
    """Serve an editor, on standard input and output."""
    from dsl.server.connection import serve

    # By number, since `sys.stdout` takes only text here. A thread waits on the input to the last.
    messages = open(0, "rb", closefd=False)  # noqa: SIM115
    return serve(RailwayFacts(), messages, open(1, "wb", closefd=False))
