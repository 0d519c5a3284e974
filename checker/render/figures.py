"""Choose what to show of a result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from checker.render.charts.diagram import Diagram
from checker.render.charts.marks import demand_marks, event_marks, fault_marks
from checker.render.plan.excerpt import excerpt
from checker.render.plan.trackplan import TrackPlan
from checker.render.scene import Scene, caption, shortened
from checker.render.speed import speed_diagram
from checker.render.sweep import sweep_plot
from checker.render.text import claims_of, headline, sentences
from checker.render.tracks import Tracks
from checker.render.traffic import Traffic
from checker.render.view import View
from checker.witness.fault import Fault
from checker.witness.replay import traceable
from checker.witness.result import Result
from dsl.errors import reject
from dsl.model import Spec
from dsl.words import counted

_MOST_FAULTS = 8
_MOST_NOTES = 3
_LONGEST_SENTENCE = 400


class Figures(NamedTuple):
    """All that there is to show of a spec and perhaps a result."""

    tracks: Tracks
    result: Result | None
    view: View
    title: str
    sentences: list[str]
    diagram: Diagram | None

    @classmethod
    def of(
        cls, spec: Spec, result: Result | None, view: View, faults: Sequence[Fault] = ()
    ) -> Figures:
        """Refuses a view that the result has nothing for."""
        tracks = Tracks(spec)
        if result is None:
            return cls(tracks, None, view, spec.title, [], None)._checked()
        title, said = f"{spec.title} – {headline(result)}", list(sentences(spec, result))
        shown, marks, clash = traceable(spec, result), [], None
        claims = claims_of(spec, result)
        broken = next(((claim, a.counterexample) for claim, a in claims if a.counterexample), None)
        if faults:
            title = title if result.task == "conflicts" else f"{spec.title} – invalid witness"
            said = [f"{i}. {f.message}" for i, f in enumerate(faults[:_MOST_FAULTS], 1)]
            marks = list(fault_marks(faults[:_MOST_FAULTS]))
        elif view.disturbed:
            title, said = f"{spec.title} – disturbed runs over the plan", []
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
        diagram = (
            Diagram(Traffic(tracks, shown, view.during), view, marks, clash)
            if shown.trains
            else None
        )
        return cls(tracks, result, view, title, said, diagram)._checked()

    def _checked(self) -> Figures:
        view, diagram = self.view, self.diagram
        if view.speed is not None and not (diagram and view.speed in diagram.traffic.journeys):
            reject("speed", f"there is no run of {view.speed} to draw")
        if view.during and (view.plan or not diagram):
            reject(
                "during", "a track plan has no times" if view.plan else "there is no run to draw"
            )
        return self

    def track_plan(self, widest: float = math.inf, whole: bool = True) -> TrackPlan:
        spec, conflict = self.tracks.spec, self.result and self.result.conflict
        places = {demand.place for demand in conflict.demands} if conflict else set()
        stations = (s for name, s in spec.stations.items() if name in places)
        alarmed = {edge for station in stations for edge in station.edges}
        if conflict and conflict.clash:
            alarmed = set(conflict.clash.tracks)
        tracks, cuts = (self.tracks, set()) if whole else excerpt(self.tracks, self.view)
        return TrackPlan(
            tracks, self.result.added_vss if self.result else (), alarmed, widest, cuts
        )

    def scene(self, widest: float = math.inf) -> Scene:
        """The diagram if there is one, unless the plan or a train's speed is asked for."""
        view, diagram = self.view, self.diagram
        if diagram and view.speed is not None:
            traffic = diagram.traffic
            parts = [speed_diagram(traffic.trips(view.speed), traffic.colour(view.speed))]
        elif diagram and not view.plan:
            parts = [diagram.scene()]
        else:
            parts = [self.track_plan(widest, whole=False).scene]
        if self.result and self.result.sweep and not view.plan and view.speed is None:
            parts.insert(0, sweep_plot(self.result.sweep))
        notes = self.result.notes if self.result else ()
        more = [note for note in notes[_MOST_NOTES:] if note in self.sentences]
        said = [shortened(s, _LONGEST_SENTENCE) for s in self.sentences if s not in more]
        said += [f"The result has {counted(len(more), 'more note')}."] * bool(more)
        title = shortened(self.title, _LONGEST_SENTENCE)
        scene = caption(title, said, min(max(part.width for part in parts), 1100))
        for part in parts:
            scene.stack(part)
        return scene
