"""Trains that differ only in their names and times. All that is derived for one holds for all."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from dsl.model import Gate, Stop, Train


@lru_cache(1024)
def untimed(train: Train) -> Train:
    """It still takes over vehicles, or hands them on, if the train does."""
    return replace(
        train,
        name="",
        enter=Gate(train.enter.vertex, speed=train.enter.speed),
        exit=Gate(train.exit.vertex, speed=train.exit.speed),
        stops=tuple(Stop(stop.station, reverse=stop.reverse) for stop in train.stops),
        weight=1.0,
        optional=False,
        formed_from=None if train.formed_from is None else "",
        forms=None if train.forms is None else "",
    )
