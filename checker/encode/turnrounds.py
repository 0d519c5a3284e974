"""One part takes over the vehicles of another, when and where that is gone."""

from __future__ import annotations

from collections.abc import Iterator

from checker.encode.system import TrainSystem
from checker.railway.parts import turned_back
from checker.solvers.terms import Term


def turnround_facts(before: TrainSystem, after: TrainSystem) -> Iterator[Term]:
    terms, network, reverses = before.terms, before.routes.network, turned_back(after.train)
    yield terms.implies(after.runs, before.runs)
    # It may take over a copy in any period. The formula learns of those in between on demand.
    at_once = terms.same(before.exit, after.enter) if reverses or not network.period else terms.true
    yield terms.implies(before.runs, terms.every((after.runs, at_once)))
    for berth, chosen in before.berths[-1].items():
        back = network.backwards(berth)
        ways = [back] if reverses else [back, berth]
        options = [way for way in ways if way in after.berths[0]]
        yield terms.implies(chosen, terms.some(after.berths[0][way] for way in options))
        for link, same in zip(berth, back[::-1]) if reverses and options else ():
            if not before.train.integrity:
                # It keeps what it holds until the axle counter is clear.
                kept = terms.gap(after.steps[same].end.release, before.steps[link].end.release)
                yield terms.implies(chosen, kept)
