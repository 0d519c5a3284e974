"""Variants of a design side by side: borders, running times, occupancy and the tightest gap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import TypeAlias

from checker.render.services import services
from checker.render.text import Table
from checker.render.tracks import Tracks
from checker.render.traffic import Traffic
from checker.render.usage import Usage
from checker.witness.copies import as_solved
from checker.witness.result import Result
from checker.witness.trip import Trip, trips_of
from dsl.model import Spec
from dsl.words import number

VariantFigures: TypeAlias = dict[str, float | str]
"""By their labels, which have the units."""


def facts_of(
    spec: Spec, result: Result, rates: Mapping[str, float], service: Mapping[str, str]
) -> VariantFigures:
    """For a valid witness, with the occupancy of each line and the service of each train."""
    given = sum(len(track.vss) for track in spec.tracks)
    given += sum(vertex.separates == "vss" for vertex in spec.vertices.values())
    facts: VariantFigures = {
        "signalling": "moving block" if result.moving_block else "fixed block",
        "trains": len(result.trains),
        "given VSS borders": given,
        "added VSS borders": len(result.added_vss),
    }
    if period := as_solved(spec, result).period:
        facts["period (s)"] = round(period, 1)
    times: dict[str, list[float]] = defaultdict(list)
    for name, journey in result.trains.items():
        times[service[name]].append(_running_time(trips_of(spec, name, journey)))
    facts |= {f"mean running time, {own} (s)": round(fmean(times[own]), 1) for own in sorted(times)}
    facts |= {f"occupancy, {line} (%)": round(100 * rate, 1) for line, rate in rates.items()}
    traffic = Traffic(Tracks(spec), result) if result.trains else None
    if traffic and (gaps := Usage(traffic).gaps()):
        spare, _, section, leader, follower = gaps[0]
        facts["tightest gap, to spare (s)"] = spare
        facts["tightest gap"] = f"{follower} behind {leader}, {traffic.sections.name(section)}"
    return facts


def services_of(variants: list[tuple[Spec, Result]]) -> dict[str, str]:
    """A train has the service that it has in the first variant in which it runs."""
    found: dict[str, str] = {}
    for spec, result in variants:
        found = (services(spec, result.trains) if result.trains else {}) | found
    return found


def _running_time(trips: list[Trip]) -> float:
    """From its entry or first departure to its exit or last arrival."""
    first, last = trips[0], trips[-1]
    start = first.halts[0].depart if first.train.starts else first.motion.start
    return (last.halts[-1].arrive if last.train.ends else last.motion.end) - start


def side_by_side(variants: Mapping[str, VariantFigures]) -> Table:
    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else number(value, 1)

    labels = dict.fromkeys(label for facts in variants.values() for label in facts)
    rows = [(label, *(cell(own.get(label, "")) for own in variants.values())) for label in labels]
    return Table("Variants", ("figure", *variants), rows)
