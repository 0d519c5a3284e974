"""What a user asks to simulate, checked before any work is done."""

from __future__ import annotations

import contextlib
import unicodedata
from collections.abc import Mapping
from numbers import Integral, Real
from typing import NamedTuple

from checker.witness.result import Result
from dsl.errors import did_you_mean, reject
from dsl.importers.timetables.cells import duration_of
from dsl.model import Spec

LONGEST = 7 * 86_400
"""Seconds of delay."""
USUAL_RUNS, MOST_RUNS = 100, 100_000


class Draws(NamedTuple):
    """In each of some runs, every train gets an exponential delay."""

    mean: float
    runs: int
    seed: int


def _seconds(given: object, option: str, what: str) -> float:
    """A number of seconds, or a time as a user writes it."""
    seconds = None
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(given, str) and (text := given.strip()):
            seconds = -duration_of(text[1:]) if text[0] in "-−" else duration_of(text)
        elif isinstance(given, Real) and not isinstance(given, bool):
            seconds = float(given)
    if seconds is None or seconds != seconds:
        reject(option, f"{what} is no time: {given!r}", "write it as 90, 90s or 1.5min")
    if seconds < 0:
        reject(option, f"{what} is negative", "no train runs before its planned time")
    if seconds > LONGEST:
        reject(option, f"{what} is more than a week")
    return seconds


def checked_delays(spec: Spec, result: Result, late: Mapping[str, object]) -> dict[str, float]:
    if not isinstance(late, Mapping):
        reject("late", "must map the names of trains to their delays")
    delays = {}
    for given, delay in late.items():
        name = unicodedata.normalize("NFC", str(given))
        if name not in spec.trains and (name := name.strip()) not in spec.trains:
            reject("late", f"there is no train called {name}", did_you_mean(name, spec.trains))
        if name not in result.trains:
            reject("late", f"{name} is optional, and does not run in this result")
        if name in delays:
            reject("late", f"{name} has two delays")
        delays[name] = _seconds(delay, "late", f"the delay of {name}")
    return delays


def checked_draws(random: object, runs: int | None, seed: int | None) -> Draws | None:
    if random is None:
        for option, value in (("runs", runs), ("seed", seed)):
            if value is not None:
                reject(option, "needs `random`, the mean delay")
        return None
    if not (mean := _seconds(random, "random", "the mean delay")):
        reject("random", "the mean delay must be more than zero")
    runs, seed = USUAL_RUNS if runs is None else runs, 0 if seed is None else seed
    if not _whole(runs) or not 1 <= runs <= MOST_RUNS:
        reject("runs", f"must be a whole number from 1 to {MOST_RUNS}")
    if not _whole(seed) or seed < 0:
        reject("seed", "must be a whole number, zero or more")
    return Draws(mean, int(runs), int(seed))


def _whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
