"""Linear rows with their limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...network.states import Flags, Floats, Ints

_ROUNDING = 2e-10


@dataclass(frozen=True)
class Rows:
    """lower ≤ matrix · x ≤ upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    names: NDArray[Any]

    def take(self, rows: Flags) -> Rows:
        return Rows(self.matrix[np.flatnonzero(rows)], self.lower[rows], self.upper[rows], self.names[rows])

    def touching(self, columns: Flags) -> Flags:
        return abs(self.matrix) @ columns.astype(float) > 0

    def over(self, columns: Ints, others: Floats) -> Rows:
        """The rows over those columns alone, with every other variable at its value in `others`."""
        fixed = others.copy()
        fixed[columns] = 0
        used = self.matrix @ fixed
        return Rows(self.matrix[:, columns], self.lower - used, self.upper - used, self.names)

    def normalised(self) -> Rows:
        """Each row divided by the power of two nearest to its largest coefficient."""
        largest = abs(self.matrix).max(axis=1).toarray().ravel() if self.matrix.nnz else np.ones(len(self.lower))
        scale = 2.0 ** -np.round(np.log2(np.where(largest > 0, largest, 1.0)))
        matrix = sparse.csr_array(sparse.diags_array(scale) @ self.matrix)
        return Rows(matrix, self.lower * scale, self.upper * scale, self.names)

    def hold(self, x: Floats, rounding: float = _ROUNDING) -> bool:
        level, slack = self.matrix @ x, rounding * (abs(self.matrix) @ np.abs(x) + 1e-3)
        return bool(((level >= self.lower - slack) & (level <= self.upper + slack)).all())

    @cached_property
    def _as_upper_limits(self) -> tuple[sparse.coo_array, Floats]:
        limits = np.append(self.upper, -self.lower)
        finite = np.flatnonzero(np.isfinite(limits))
        matrix = sparse.csr_array(sparse.vstack([self.matrix, -self.matrix]))[finite]
        matrix.eliminate_zeros()
        return sparse.coo_array(matrix), limits[finite]

    def implied(self, lower: Floats, upper: Floats, whole: Flags) -> tuple[Floats, Floats] | None:
        """Copies of the limits, tightened row by row where they are `whole`. None if a row cannot hold."""
        matrix, limits = self._as_upper_limits
        row, column, size, rising = matrix.row, matrix.col, np.abs(matrix.data), matrix.data > 0
        lower, upper = lower.copy(), upper.copy()
        while True:
            least = np.bincount(row, matrix.data * np.where(rising, lower[column], upper[column]), len(limits))
            slack = limits - least + _ROUNDING * (1 + np.abs(limits))
            if (slack < 0).any() or (lower > upper).any():
                return None
            reach = np.floor(slack[row] / size)
            tight = (whole[column] | (least >= limits)[row]) & (reach < (upper - lower)[column])
            if not tight.any():
                return lower, upper
            capped, raised = tight & rising, tight & ~rising
            ceilings, floors = lower[column[capped]] + reach[capped], upper[column[raised]] - reach[raised]
            np.minimum.at(upper, column[capped], ceilings)
            np.maximum.at(lower, column[raised], floors)

    def blocked(self, lower: Floats, upper: Floats) -> tuple[Flags, Flags]:
        """The variables whose fall, and those whose rise, could break a row within these limits."""
        matrix, limits = self._as_upper_limits
        ends = np.where(matrix.data > 0, upper[matrix.col], lower[matrix.col])
        live = (np.bincount(matrix.row, matrix.data * ends, len(limits)) > limits)[matrix.row]
        falling, rising = (np.bincount(matrix.col, live & (s * matrix.data > 0), len(lower)) > 0 for s in (-1, 1))
        return falling, rising
