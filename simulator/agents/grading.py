"""Splitting batteries into cells of three grades."""

import math

import numpy as np

from ...network.case import Settings


class Grader:
    """One centre's grading: by the mean shares, in whole cells that keep to those shares, or by a draw per cell."""

    def __init__(self, settings: Settings, whole: bool, rng: np.random.Generator | None) -> None:
        lower = settings.share_l2 + settings.share_l3
        self._cells = settings.cells_per_battery * (settings.share_l1 + lower)
        self._l1_of_all = settings.share_l1 / (settings.share_l1 + lower)
        self._l2_of_rest = settings.share_l2 / lower if lower else 0.0
        self._whole, self._rng = whole, rng
        self._fractions = [0.5, 0.5, 0.5]
        """Of a cell, an L1 cell and an L2 cell, carried from batch to batch. Starting at a half rounds to nearest."""

    def grade(self, batteries: float) -> dict[str, float]:
        cells = self._count(0, batteries * self._cells)
        l1 = self._pick(1, cells, self._l1_of_all)
        l2 = self._pick(2, cells - l1, self._l2_of_rest)
        return {"l1": l1, "l2": l2, "l3": cells - l1 - l2}

    def _pick(self, tally: int, cells: float, share: float) -> float:
        if self._rng is None:
            return min(self._count(tally, cells * share), cells)
        part, whole = math.modf(cells)
        return min(float(self._rng.binomial(int(whole), share)) + part * share, cells)

    def _count(self, tally: int, amount: float) -> float:
        if self._whole:
            self._fractions[tally], amount = math.modf(self._fractions[tally] + amount)
        return amount
