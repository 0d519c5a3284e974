"""Resolve and check signals, and the ranges in which no border may be added."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

from dsl.defaults import Defaults
from dsl.model import Edge, NoVss, Signal, Track
from dsl.syntax import Node
from dsl.values import Findings
from dsl.words import number

TrackFinder: TypeAlias = Callable[[Node, Node], Track | None]
"""The track between two names. It reports why there is none."""


def read_signals(nodes: list[Node], between: TrackFinder, defaults: Defaults) -> tuple[Signal, ...]:
    findings, signals = defaults.findings, dict[tuple[Edge, float], Signal]()
    names: dict[str, Node] = {}
    for node in nodes:
        *label, start, end = node.all("name")
        if not (track := between(start, end)):
            continue
        edge, place = (start.name, end.name), findings.settings(node.all("place")).get("at")
        at = findings.value(place["value"], "length") if place else 0.0
        if node["arrow"].first.type == "TWO_WAY":
            hint = f"write {start.text} -> {end.text}, and a second signal for the other way"
            findings.error("signal", "a signal faces one way", node["arrow"], hint)
        elif edge not in track.edges:
            message = f"this track runs only from {end.name} to {start.name}"
            findings.error("signal", message, node["arrow"])
        elif place and at > track.length:
            message = f"this is beyond the end of the track, which is {number(track.length)} m long"
            findings.error("signal", message, place["value"])
        name = label[0].name if label else None
        if name is not None and (first := names.setdefault(name, label[0])) is not label[0]:
            findings.twice(f"signal {name}", label[0], first.span)
        signal = Signal(edge, at, defaults.setting(node, "overlap"), name, span=node.span)
        if (known := signals.setdefault((edge, at), signal)) is not signal:
            findings.twice("a signal at this place", node, known.span)
    return tuple(signals.values())


def read_no_vss(nodes: list[Node], between: TrackFinder, findings: Findings) -> tuple[NoVss, ...]:
    ranges = []
    for node in nodes:
        start, end = node.all("name")
        window = findings.window(node if node.find("window") else None, "length")
        if not (track := between(start, end)):
            continue
        low, high = window.low, track.length if window.high == math.inf else window.high
        if max(low, high) > track.length:
            message = f"this is beyond the end of the track, which is {number(track.length)} m long"
            findings.error("no_vss", message, node["window"])
        elif low == high:
            hint = "give its start and its end, such as 200 m..650 m"
            findings.error("no_vss", "this range has no length", node["window"], hint)
        if start.name != track.start:
            low, high = round(track.length - high, 6), round(track.length - low, 6)
        ranges.append(NoVss((track.start, track.end), low, high, span=node.span))
    return tuple(ranges)
