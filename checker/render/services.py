"""Which trains belong together, and so share a colour."""

from __future__ import annotations

import re
from collections.abc import Mapping

from checker.witness.result import Journey
from dsl.model import Spec

_MOST = 8
"""Colours that a reader can tell apart."""


def services(spec: Spec, journeys: Mapping[str, Journey]) -> dict[str, str]:
    """The service of each train, by the first grouping that gives a few."""

    def relation(name: str) -> str:
        train, parts = spec.trains[name], journeys[name].parts
        first = train.stops[0].station if train.starts else parts[0].route[0]
        return f"{first} – {train.stops[-1].station if train.ends else parts[-1].route[-1]}"

    groupings = [
        {name: re.sub(r"(?<=.)_\d+$", "", name) for name in journeys},
        {name: re.sub(r"(?<=[^\d\s_-])[\d\s_-]+$", "", name) for name in journeys},
        {name: spec.trains[name].stock or "other" for name in journeys},
        {name: relation(name) for name in journeys},
        {name: name for name in journeys},
    ]
    kinds = [len(set(grouping.values())) for grouping in groupings]
    if len(journeys) <= _MOST and kinds[0] < 2:
        return groupings[-1]
    if _same_groups(groupings[1], groupings[2]):
        groupings[1] = groupings[2]  # The stock's name says more than a letter.
    few = [grouping for grouping, count in zip(groupings, kinds) if 2 <= count <= _MOST]
    many = [grouping for grouping, count in zip(groupings, kinds) if 2 <= count < len(journeys)]
    return next(iter(few), None) or min(
        many, key=lambda g: len(set(g.values())), default=groupings[0]
    )


def _same_groups(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    pairs = set(zip(one.values(), other.values()))
    return len(pairs) == len(set(one.values())) == len(set(other.values())) > 1
