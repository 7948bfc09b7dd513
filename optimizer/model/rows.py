"""Linear rows with their limits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...network.states import Flags, Floats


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
