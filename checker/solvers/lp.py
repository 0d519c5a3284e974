"""A linear program for one step away from a current point, solved by HiGHS."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np

from checker.solvers.clock import Clock

Linear: TypeAlias = tuple[float, list[tuple[int, float]]]
"""A value now, and how it changes with the variables."""


class Optimum(NamedTuple):
    steps: list[float]
    prices: list[float]
    """What loosening each row by one would gain."""
    penalty: float
    gain: float
    basis: Any


class Program:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, float]] = []
        self._bounds: list[tuple[float, float]] = []
        self._starts = [0]
        self._entries: list[tuple[int, float]] = []
        self._slacks: list[int] = []
        self._costs: list[tuple[int, float]] = []

    def variable(self, low: float, high: float, drag: float = 0.0) -> int:
        """`drag` is the cost of moving by one in either direction, which keeps steps small."""
        self._columns.append((min(low, high), high, 0.0, drag))
        return len(self._columns) - 1

    def cost(self, variable: int, amount: float) -> None:
        self._costs.append((variable, amount))

    def at_most(
        self, terms: Iterable[tuple[int, float]], limit: float, penalty: float = 0.0
    ) -> int:
        """With a penalty, the row may be broken at that price. Returns its number."""
        return self._row(terms, -math.inf, limit, penalty, (-1.0,))

    def keep(self, low: Linear, high: Linear, gap: float, penalty: float) -> int:
        """`low` stays at least `gap` below `high`."""
        terms: dict[int, float] = defaultdict(float)
        for sign, (_, parts) in ((1.0, low), (-1.0, high)):
            for variable, factor in parts:
                terms[variable] += sign * factor
        return self.at_most(terms.items(), high[0] - low[0] - gap, penalty)

    def equal(self, terms: Iterable[tuple[int, float]], value: float, penalty: float) -> int:
        return self._row(terms, value, value, penalty, (-1.0, 1.0))

    def _row(
        self,
        terms: Iterable[tuple[int, float]],
        low: float,
        high: float,
        penalty: float,
        signs: tuple[float, ...],
    ) -> int:
        self._entries += terms
        for sign in signs if penalty else ():
            self._slacks.append(len(self._columns))
            self._entries.append((len(self._columns), sign))
            self._columns.append((0.0, math.inf, penalty, 0.0))
        self._starts.append(len(self._entries))
        self._bounds.append((low, high))
        return len(self._bounds) - 1

    def solve(self, clock: Clock, basis: Any = None) -> Optimum | None:
        """`basis` is that of an earlier program of the same shape."""
        low, high, penalty, drag = np.array(self._columns).T
        cost = np.zeros(len(low))
        for variable, amount in self._costs:
            cost[variable] += amount
        # A variable with drag is the difference of two that are not negative.
        split = drag > 0
        twin = np.cumsum(split) - 1 + len(low)
        index, value = np.array(self._entries).T
        index = index.astype(np.int32)
        copies = 1 + split[index]
        ends = np.concatenate([[0], np.cumsum(copies)])
        indices, values = np.repeat(index, copies), np.repeat(value, copies)
        second = ends[1:][split[index]] - 1
        indices[second], values[second] = twin[indices[second]], -values[second]

        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_ = len(low) + int(split.sum()), len(self._bounds)
        lp.col_cost_ = np.concatenate([cost + penalty + drag, (drag - cost)[split]])
        lp.col_lower_ = np.concatenate([np.where(split, low.clip(0), low), (-high[split]).clip(0)])
        lp.col_upper_ = np.concatenate([np.where(split, high.clip(0), high), (-low[split]).clip(0)])
        lp.row_lower_, lp.row_upper_ = np.array(self._bounds).T
        matrix = lp.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = ends[self._starts], indices, values

        for start in [basis, None] if basis else [None]:
            clock.check(lp.num_row_)
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False)
            # Simplex uses one thread. By default HiGHS starts more, by the machine's core count.
            highs.setOptionValue("threads", 1)
            highs.setOptionValue("time_limit", min(clock.left, 1e6))
            highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
            highs.passModel(lp)
            if start:
                start.alien = True
                highs.setBasis(start)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                parts = np.array(solution.col_value)
                steps = parts[: len(low)]
                steps[split] -= parts[len(low) :]
                prices = np.abs(solution.row_dual).tolist()
                paid, gain = float(penalty @ steps), float(-cost @ steps)
                return Optimum(steps.tolist(), prices, paid, gain, highs.getBasis())
        return None
