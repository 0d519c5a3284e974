"""Choose what to show of a result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from checker.render.marks import demand_marks, event_marks, fault_marks
from checker.render.scene import Scene, caption, shortened
from checker.render.spacetime import SpaceTime
from checker.render.sweep import sweep_plot
from checker.render.text import headline, sentences
from checker.render.trackplan import TrackPlan
from checker.witness.fault import Fault
from checker.witness.replay import traceable
from checker.witness.result import Result
from dsl.model import Spec

_MOST_FAULTS = 8
_LONGEST_SENTENCE = 400


class Figures(NamedTuple):
    """All that there is to show of a spec and perhaps a result."""

    spec: Spec
    result: Result | None
    title: str
    sentences: list[str]
    diagram: SpaceTime | None

    @classmethod
    def of(cls, spec: Spec, result: Result | None, faults: Sequence[Fault] = ()) -> Figures:
        if result is None:
            return cls(spec, None, spec.title, [], None)
        title, said = f"{spec.title} – {headline(result)}", list(sentences(spec, result))
        shown, marks, clash = traceable(spec, result), [], None
        claims = zip(spec.assertions, result.assertions)
        broken = next(((claim, a.counterexample) for claim, a in claims if a.counterexample), None)
        if faults:
            title = f"{spec.title} – invalid witness"
            said = [f"{i}. {f.message}" for i, f in enumerate(islice(faults, _MOST_FAULTS), 1)]
            marks = list(fault_marks(faults[:_MOST_FAULTS]))
        elif conflict := result.conflict:
            shown = traceable(spec, replace(result, trains=conflict.wishes))
            marks, clash = list(demand_marks(spec, conflict, shown)), conflict.clash
            said += ["The picture shows how the trains would try to run."] * bool(shown.trains)
        elif broken:
            shown = traceable(spec, broken[1])
            marks = list(event_marks(spec, shown, broken[0].condition))
            said.append(
                f"The picture shows a legal run that breaks the assertion: {broken[0].name}"
            )
        diagram = SpaceTime(spec, shown, marks, clash) if shown.trains else None
        return cls(spec, result, title, said, diagram)

    def track_plan(self, widest: float = math.inf) -> TrackPlan:
        conflict = self.result and self.result.conflict
        places = {demand.place for demand in conflict.demands} if conflict else set()
        stations = (s for name, s in self.spec.stations.items() if name in places)
        alarmed = {edge for station in stations for edge in station.edges}
        if conflict and conflict.clash:
            alarmed = set(conflict.clash.tracks)
        return TrackPlan(self.spec, self.result.added_vss if self.result else (), alarmed, widest)

    def scene(self, plan: bool, widest: float = math.inf) -> Scene:
        """The diagram if there is one, unless the `plan` is asked for."""
        parts = [self.diagram.scene if self.diagram and not plan else self.track_plan(widest).scene]
        if self.result and self.result.sweep and not plan:
            parts.insert(0, sweep_plot(self.result.sweep))
        title, *said = (shortened(s, _LONGEST_SENTENCE) for s in (self.title, *self.sentences))
        scene = caption(title, said, min(max(part.width for part in parts), 1100))
        for part in parts:
            scene.stack(part)
        return scene
