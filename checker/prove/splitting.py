"""Where time windows narrow no further, split a time or a range of speeds and go on.

That admits every real run because each split keeps both halves.
"""

from __future__ import annotations

import math

import numpy as np

from checker.prove.time_windows import FINEST, TimeWindows

_NARROWEST = 0.03
"""A window of fewer seconds is not split."""


def refuted_by_splitting(windows: TimeWindows, nodes: int) -> bool:
    """Whether they can be refuted with this many splits."""
    stack = [windows]
    while stack:
        part = stack.pop()
        if part.settle():
            continue
        if (nodes := nodes - 1) < 0 or not (halves := _halves(part)):
            return False
        stack += halves
    return True


def _halves(windows: TimeWindows) -> list[TimeWindows]:
    """Two parts that share these runs between them; none if all is as fine as can be."""
    best, choice = _NARROWEST, None
    for i in sorted(windows.timed):
        low, high = windows.events[i].span
        width = min(high - low, 1e4)
        if width > best:
            best, choice = width, (i, True)
    for i, event in enumerate(windows.events):
        grid = event.cells.grid
        blur = (
            4
            * (grid[1] - grid[0])
            / (10 if event.cells.kind == "stand" else event.cells.ceiling.accel)
        )
        if blur > best and grid[1] - grid[0] >= FINEST:
            best, choice = blur, (i, False)
    if choice is None:
        return []
    (i, by_time), halves = choice, [windows.fork(), windows.fork()]
    event = windows.events[i]
    if by_time:
        low, high = event.span
        low = low if low > -math.inf else min(high, 0.0) - 1200
        middle = (low + high) / 2 if high < math.inf else low + 600
        halves[0].narrow(i, -math.inf, middle)
        halves[1].narrow(i, middle, math.inf)
    else:
        alive = np.flatnonzero(event.earliest < np.inf)
        lower = np.arange(len(event.earliest)) <= (alive[0] + alive[-1]) // 2
        for half, dropped in zip(halves, (lower, ~lower)):
            half.narrow(i, np.where(dropped, np.inf, -np.inf), math.inf)
    return halves
