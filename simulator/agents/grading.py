"""Splitting batteries into cells of each grade."""

import math

import numpy as np

from ..routes import Label, Material


class Grader:
    """One centre's grading: by the mean shares, in whole cells that keep to those shares, or by a draw per cell."""

    def __init__(self, packs: Material, whole: bool, rng: np.random.Generator | None) -> None:
        cells = list(packs.yields.values())
        self._cells = math.fsum(cells)
        *self._picked, (self._last, _) = ((name, cells[i] / sum(cells[i:])) for i, name in enumerate(packs.yields))
        """Each grade but the last, with its share of the cells that the grades before it leave."""
        self._whole, self._rng = whole, rng
        self._fractions = [0.5] * len(cells)
        """Of a cell and of each grade, carried from batch to batch. Starting at a half rounds to nearest."""

    def grade(self, batteries: float) -> dict[Label, float]:
        cells, graded = self._count(0, batteries * self._cells), {}
        for tally, (name, share) in enumerate(self._picked, 1):
            graded[name] = self._pick(tally, cells, share)
            cells -= graded[name]
        return graded | {self._last: cells}

    def _pick(self, tally: int, cells: float, share: float) -> float:
        if self._rng is None:
            return min(self._count(tally, cells * share), cells)
        part, whole = math.modf(cells)
        return min(float(self._rng.binomial(int(whole), share)) + part * share, cells)

    def _count(self, tally: int, amount: float) -> float:
        if self._whole:
            self._fractions[tally], amount = math.modf(self._fractions[tally] + amount)
        return amount
