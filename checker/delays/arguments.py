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
    """In each of some runs, every train gets exponential delays: as it sets off, and at stops."""

    mean: float
    runs: int
    seed: int
    dwell: float = 0.0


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


def checked_delays(
    spec: Spec, result: Result, late: Mapping[str, object]
) -> dict[tuple[str, str | None], float]:
    """By train, and by the station that it leaves late or else None."""
    if not isinstance(late, Mapping):
        reject("late", "must map the names of trains to their delays")
    delays: dict[tuple[str, str | None], float] = {}
    for given, delay in late.items():
        name, station = _train_at(spec, unicodedata.normalize("NFC", str(given)))
        if name not in result.trains:
            reject("late", f"{name} is optional, and does not run in this result")
        if (name, station) in delays:
            reject("late", f"{name} has two delays")
        delays[name, station] = _seconds(delay, "late", f"the delay of {name}")
    return delays


def _train_at(spec: Spec, text: str) -> tuple[str, str | None]:
    """A name may have an @ of its own. Leaving a start late is the same as setting off late."""
    if name := next((own for own in (text, text.strip()) if own in spec.trains), None):
        return name, None
    splits = ((text[:i].strip(), text[i + 1 :].strip()) for i, c in enumerate(text) if c == "@")
    if not (found := [own for own in splits if own[0] in spec.trains]):
        name = text.strip().partition("@")[0]
        reject("late", f"there is no train called {name}", did_you_mean(name, spec.trains))
    (name, station), train = found[-1], spec.trains[found[-1][0]]
    stations = [stop.station for stop in train.stops[: len(train.stops) - train.ends]]
    if station not in stations:
        hint = did_you_mean(station, stations)
        reject("late", f"{name} does not leave from a stop at {station}", hint)
    return name, None if train.starts and station == stations[0] else station


def checked_draws(
    random: object, runs: int | None, seed: int | None, random_dwell: object = None
) -> Draws | None:
    if random is None and random_dwell is None:
        for option, value in (("runs", runs), ("seed", seed)):
            if value is not None:
                reject(option, "needs `random`, the mean delay")
        return None
    mean, dwell = _mean(random, "random"), _mean(random_dwell, "random_dwell")
    runs, seed = USUAL_RUNS if runs is None else runs, 0 if seed is None else seed
    if not _whole(runs) or not 1 <= runs <= MOST_RUNS:
        reject("runs", f"must be a whole number from 1 to {MOST_RUNS}")
    if not _whole(seed) or seed < 0:
        reject("seed", "must be a whole number, zero or more")
    return Draws(mean, int(runs), int(seed), dwell)


def _mean(given: object, option: str) -> float:
    if given is None:
        return 0.0
    if not (mean := _seconds(given, option, "the mean delay")):
        reject(option, "the mean delay must be more than zero")
    return mean


def _whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
